"""Writes a schema as typed Python classes for vorvel_hft.wire.codec."""

from collections.abc import Iterator

from codegen.schema import Block, Field, Schema, Type

IMPORTS = """\
import datetime
from dataclasses import dataclass
from decimal import Decimal

from vorvel_hft.wire import codec
"""
PLAIN = {"integer": "int", "decimal": "Decimal", "date": "datetime.date", "text": "str", "boolean": "bool"}
ZERO = {"integer": "0", "decimal": "Decimal(0)", "text": '""', "boolean": "False"}


def module(schema: Schema, base: Schema | None = None) -> Iterator[str]:
    yield IMPORTS
    for named in schema.types.values():
        if named.kind not in ("enum", "set"):
            continue
        if base and named.name in base.types:
            yield f"from vorvel_hft.wire.messages import {named.name}"
        else:
            yield from _enum(named)
    yield f"\nSCHEMA_ID = {schema.id}\nSCHEMA_VERSION = {schema.version}"
    for message in schema.messages:
        for entry in message.groups.values():
            yield from _class(entry, "codec.Block")
        yield from _class(message, "codec.Message")
        yield f"    HEADER = codec.Header({message.template}, {schema.id}, {schema.version})"
    yield ""
    for kind in dict.fromkeys(message.kind for message in schema.messages):
        if kind != "session":
            yield f"{kind.title()} = {' | '.join(m.name for m in schema.messages if m.kind == kind)}"
    classes = ", ".join(f"{message.template}: {message.name}" for message in schema.messages)
    yield f"TEMPLATES: dict[int, type[codec.Message]] = {{{classes}}}"


def _enum(named: Type) -> Iterator[str]:
    yield f"\n\nclass {named.name}(codec.{'Flags' if named.kind == 'set' else 'OpenEnum'}):"
    yield f'    """{named.description}"""\n'
    for choice in named.choices:
        yield f"    {choice.name.upper()} = {choice.value}"
        if choice.description:
            yield f'    """{choice.description}"""'


def _class(block: Block, base: str) -> Iterator[str]:
    """Its __init__ is written out, since dataclass would compile one in every process that imports it."""
    declarations = {field.name: _annotation(field.type) + _default(field) for field in block.fields}
    declarations |= {name: f"tuple[{entry.name}, ...] = ()" for name, entry in block.groups.items()}
    descriptions = {field.name: field.description for field in block.fields}
    yield "\n\n@dataclass(slots=True, kw_only=True, init=False, repr=False, eq=False)"
    yield f"class {block.name}({base}):"
    yield f'    """{block.description}"""\n'
    for name, declaration in declarations.items():
        yield f"    {name}: {declaration}"
        if descriptions.get(name):
            yield f'    """{descriptions[name]}"""'
    if declarations:
        parameters = ", ".join(f"{name}: {declaration}" for name, declaration in declarations.items())
        yield f"\n    def __init__(self, *, {parameters}) -> None:"
        yield from (f"        self.{name} = {name}" for name in declarations)
    fields = ", ".join(f"{field.name}={_converter(field.type)}" for field in block.fields)
    groups = ", ".join(f"{name}={entry.name}" for name, entry in block.groups.items())
    since = {field.name: field.since for field in block.fields if field.since}
    yield f"\n    LAYOUT = codec.Layout(dict({fields}), dict({groups}), {since})"


def _annotation(of: Type) -> str:
    return PLAIN.get(of.kind, of.name) + (" | None" if of.optional else "")


def _default(field: Field) -> str:
    if field.type.name == "Side":
        return ""  # no side is a safe guess
    if field.type.optional:
        return " = None"
    return " = " + ZERO.get(field.type.kind, f"{field.type.name}(0)")


def _converter(of: Type) -> str:
    if of.kind in ("enum", "set"):
        return f'codec.choice("{of.format}", {of.name})'
    if of.kind == "text":
        return f"codec.text({of.length})"
    converter = f'codec.{of.kind}("{of.format}")'
    return f"codec.optional({converter})" if of.optional else converter
