"""Writes the schemas as Cython: constants, packed structs, and checks of what members send."""

from collections.abc import Iterable, Iterator, Sequence

from codegen.schema import Block, Field, Schema, Type, constant_name


def messages(public: Schema, internal: Schema) -> Iterator[str]:
    yield "cdef enum:"
    for prefix, schema in (("PUBLIC", public), ("INTERNAL", internal)):
        yield f"    {prefix}_SCHEMA = {schema.id}"
        yield f"    {prefix}_VERSION = {schema.version}"
        yield from (f"    {constant_name(m.name)} = {m.template}" for m in schema.messages)
    yield f"    PUBLIC_TEMPLATE_MAX = {max(m.template for m in public.messages)}"
    for named in internal.types.values():
        if named.kind in ("enum", "set"):
            prefix = constant_name(named.name)
            yield from (f"    {prefix}_{choice.name.upper()} = {choice.value}" for choice in named.choices)
    everything = public.messages + internal.messages
    for message in everything:
        yield from _struct(message.name, message.fields, framed=True)
        for entry in message.groups.values():
            yield from _struct(entry.name, entry.fields, framed=False)
    for kind in ("command", "report", "event"):
        common = _common_fields([message for message in everything if message.kind == kind])
        yield from _struct(f"Any{kind.title()}", common, framed=True)


def checks(public: Schema) -> Iterator[str]:
    commands = [message for message in public.messages if message.kind == "command"]
    for message in commands:
        for block in (message, *message.groups.values()):
            yield f"\ncdef inline const char* {_checker(block)}(const {block.name}* m) noexcept nogil:"
            for field in block.fields:
                if fault := _fault(f"m.{field.name}", field.type):
                    yield f'    if {fault}:\n        return "{field.name}"'
            yield "    return NULL"
    yield "\ncdef inline size_t command_size(uint16_t template) noexcept nogil:"
    for message in commands:
        yield f"    if template == {message.template}:\n        return sizeof({message.name})"
    yield "    return 0"
    yield "\ncdef inline const char* bad_field(const Frame* frame) noexcept nogil:"
    for message in commands:
        yield f"    if frame.template == {message.template}:"
        yield f"        return {_checker(message)}(<const {message.name}*>frame)"
    yield "    return NULL"


def constants(values: dict[str, int]) -> Iterator[str]:
    yield "cdef enum:"
    yield from (f"    {name} = {value}" for name, value in values.items())


def _checker(block: Block) -> str:
    return f"bad_field_of_{constant_name(block.name).lower()}"


def _fault(value: str, of: Type) -> str | None:
    if of.kind == "text":
        return f"not is_text({value}, {of.length})"
    if of.kind in ("enum", "boolean"):
        return f"{value} > {max(choice.value for choice in of.choices)}"
    if of.kind == "set":
        return f"{value} & ~{sum(choice.value for choice in of.choices)}"
    return None


def _struct(name: str, fields: Iterable[Field], framed: bool) -> Iterator[str]:
    yield f"\ncdef packed struct {name}:"
    if framed:
        yield "    Frame frame"
    for field in fields:
        if field.type.kind == "text":
            yield f"    char {field.name}[{field.type.length}]"
        else:
            yield f"    {field.type.primitive}_t {field.name}"


def _common_fields(blocks: Sequence[Block]) -> list[Field]:
    """The fields that all the blocks begin with."""
    common = []
    for column in zip(*(block.fields for block in blocks), strict=False):
        if len({(field.name, field.type) for field in column}) > 1:
            break
        common.append(column[0])
    return common
