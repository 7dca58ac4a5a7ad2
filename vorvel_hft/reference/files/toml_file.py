"""Reads a TOML file into Structs, and names the key and the cause of the first fault."""

import datetime
import difflib
import functools
import json
import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import msgspec
from msgspec import inspect

from vorvel_hft.errors import UserError
from vorvel_hft.reference.fields import FieldError
from vorvel_hft.reference.files.faults import Unreadable, printable
from vorvel_hft.reference.files.raw import marked_encoding, read_bytes

FILE_BYTES_MAX = 16 * 2**20
_SHOWN_CHARACTERS_MAX = 60
_PLAIN_TYPES = {
    inspect.BoolType: "true or false",
    inspect.DecimalType: "a number such as 12.5",
    inspect.DateType: "a date such as 2030-12-31",
    inspect.TimeType: "a time of day such as 09:00:00",
    inspect.DateTimeType: "a date and time with no offset, such as 2026-03-02T10:00:00",
    inspect.StrType: "text in quotes",
}

T = TypeVar("T")


class Fault(Exception):
    """What is wrong at a key such as sessions[2].member, or with the whole file if the key is empty."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}" if key else cause)


@contextmanager
def faults_of(path: Path) -> Iterator[None]:
    """Turns a Fault into the user's error, with the name of the file."""
    try:
        yield
    except Fault as fault:
        raise UserError(printable(f"{path}: {fault}")) from None  # a quoted value may hold a line break


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path))


def parse_toml(text: str) -> dict[str, Any]:
    """Its tables, with every fractional number as the exact Decimal that was written. Raises a Fault."""
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise Fault("", f"not valid TOML: {error}{_odd_character(text, str(error))}") from None
    except (RecursionError, ValueError, ArithmeticError):
        raise Fault("", "not valid TOML: a value is too long or nested too deeply") from None


_type_info: Callable[[type], inspect.Type] = functools.cache(inspect.type_info)


def convert(tables: Mapping[str, Any], kind: type[T]) -> T:
    try:
        return msgspec.convert(tables, kind)
    except msgspec.ValidationError as error:
        # msgspec's message serves programmers, so the fault is looked for again, to explain it.
        _explain(tables, kind, _type_info(kind), "")
        raise Fault("", str(error)) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the first few."""
    by_folded = {name.casefold(): name for name in known}
    if nearest := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f'did you mean "{by_folded[nearest[0]]}"?'
    names = list(by_folded.values())
    return f"known: {', '.join(names[:20]) or 'none'}{', ...' * (len(names) > 20)}"


def shown(value: object) -> str:
    """A value as its author would recognise it, on one short line."""
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int) and value.bit_length() > 128:
        return "so large a number"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
    return text if len(text) <= _SHOWN_CHARACTERS_MAX else text[:_SHOWN_CHARACTERS_MAX] + "..."


def read_text(path: Path) -> str:
    """In any of Unicode's encodings, with its line ends made plain. Raises a Fault."""
    try:
        data = read_bytes(path, FILE_BYTES_MAX)
    except Unreadable as problem:
        raise Fault("", str(problem)) from None
    return _decode(data).replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    # TOML opens with an ASCII character, so a NUL beside it shows UTF-16 that has no mark.
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    encoding = marked_encoding(data) or unmarked
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise Fault("", f"line {line} is not {encoding.upper()} text; save the file as UTF-8") from None


def _odd_character(text: str, complaint: str) -> str:
    """Word processors put in spaces and quotes that look right on the screen."""
    if place := re.search(r"at line (\d+), column (\d+)", complaint):
        character = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not character.isascii():
            return f"; there is a {unicodedata.name(character, ascii(character))} there, so retype it"
    return ""


def _explain(value: Any, annotation: Any, info: inspect.Type, key: str) -> None:
    """Raises the innermost fault in the value, if it has one."""
    try:
        msgspec.convert(value, annotation)
        return
    except msgspec.ValidationError as error:
        cause = error.__cause__ or error
    bare = _bare(info)
    if isinstance(bare, inspect.StructType) and isinstance(value, dict):
        _explain_table(value, bare, key)
        if isinstance(cause, FieldError):
            raise Fault(f"{key}.{cause.field}", cause.problem)
        raise Fault(key, str(cause))
    if isinstance(bare, inspect.CollectionType) and isinstance(value, list):
        item = _bare(bare.item_type)
        if isinstance(item, inspect.StructType):
            for index, entry in enumerate(value):
                _explain(entry, item.cls, item, f"{key}[{index}]")
        raise Fault(key, f"must be {_expected(info)}")
    if isinstance(bare, inspect.DictType) and isinstance(value, dict) and get_origin(annotation) is dict:
        for name, entry in value.items():
            _explain(entry, get_args(annotation)[1], bare.value_type, f"{key}.{_as_key(name)}")
    raise Fault(key, f"must be {_expected(info)}, not {shown(value)}")


def _explain_table(table: dict[str, Any], info: inspect.StructType, key: str) -> None:
    prefix = f"{key}." if key else ""
    fields = {field.encode_name: field for field in info.fields}
    annotations = {field.encode_name: field.type for field in msgspec.structs.fields(info.cls)}
    for name in table:
        if name not in fields:
            raise Fault(prefix + _as_key(name), f"unknown key; {suggestion(name, fields)}")
    for name, field in fields.items():
        if name in table:
            _explain(table[name], annotations[name], field.type, prefix + name)
        elif field.required:
            raise Fault(prefix + name, f"missing; it must be {_expected(field.type)}")


def _as_key(name: str) -> str:
    return name if name.isidentifier() else shown(name)


def _bare(info: inspect.Type) -> inspect.Type:
    """The type without its notes, and without the None that TOML cannot write."""
    if isinstance(info, inspect.Metadata):
        return _bare(info.type)
    if isinstance(info, inspect.UnionType):
        return _bare(next(choice for choice in info.types if not isinstance(choice, inspect.NoneType)))
    return info


def _expected(info: inspect.Type) -> str:
    match info:
        case inspect.Metadata(extra_json_schema={"description": str(description)}):
            return description
        case inspect.Metadata():
            return _expected(info.type)
        case inspect.UnionType():
            return " or ".join(_expected(one) for one in info.types if not isinstance(one, inspect.NoneType))
        case inspect.IntType(ge=int(least), le=int(most)):
            return f"a whole number from {least} to {most}"
        case inspect.IntType():
            return "a whole number"
        case inspect.LiteralType():
            return "one of " + ", ".join(map(shown, info.values))
        case inspect.EnumType():
            return "one of " + ", ".join(shown(choice.value) for choice in info.cls)
        case inspect.StructType():
            return "a table"
        case inspect.DictType():
            return f"a table, in which each is {_expected(info.value_type)}"
        case inspect.TupleType():
            return f"a list of {len(info.item_types)}, in which each is {_expected(info.item_types[0])}"
        case inspect.CollectionType() if isinstance(info.item_type, inspect.StructType):
            return "tables, each under its own [[heading]] in double brackets"
        case inspect.CollectionType():
            most_entries = f" of at most {info.max_length}" if info.max_length else ""
            return f"a list{most_entries}, in which each is {_expected(info.item_type)}"
    return _PLAIN_TYPES.get(type(info), "of another type")
