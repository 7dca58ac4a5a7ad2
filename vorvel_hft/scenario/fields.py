"""Makes a record from one line's JSON values, reading each as its field's annotation asks."""

import enum
import functools
import json
import re
import types
import typing
from collections.abc import Callable, Collection, Mapping
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Literal, TypeVar

import msgspec

from vorvel_hft.reference.fields import FIRST_DAY, LAST_DAY, FieldError
from vorvel_hft.scenario import times
from vorvel_hft.scenario.commands import OrderId, Uint32

ID_LENGTH_MAX = 20
EXPONENT_MAX = 1000

_SHOWN_LENGTH_MAX = 40
_DIGITS = re.compile(r"-?[0-9]+")
_DECIMAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")

Record = TypeVar("Record", bound=msgspec.Struct)
Value = TypeVar("Value")
Reader = Callable[[object], object]


class _Unreadable(Exception):
    """Its text follows the value: "is not this; write that"."""


def make_record(kind: type[Record], values: Mapping[str, object]) -> Record:
    """Raises ValueError, which names the field."""
    readers, required = _layout(kind)
    for name in unknown_fields(kind, values):
        raise ValueError(describe_unknown(kind, name))
    for name in required:
        if name not in values:
            raise FieldError(name, "it is missing; add it")
    read = {name: _read(name, value, readers[name]) for name, value in values.items() if name != "expire"}
    if "expire" in values and (expiry := _EXPIRY_READERS.get(str(read.get("tif")))):
        read["expire"] = _read("expire", values["expire"], expiry)
    return kind(**read)


def unknown_fields(kind: type[msgspec.Struct], values: Mapping[str, object]) -> list[str]:
    readers, _ = _layout(kind)
    return [name for name in values if name not in readers]


def describe_unknown(kind: type[msgspec.Struct], name: str) -> str:
    return f"{_show(name)} is not a field of this op; {_suggest(name, _layout(kind)[0])}"


def read_word(name: str, value: object, meanings: Mapping[str, Value]) -> Value:
    return _read(name, value, functools.partial(_word, meanings))


def number(text: str) -> Decimal:
    """Exactly as written. The bound keeps whole-number arithmetic on it cheap."""
    try:
        if abs((value := Decimal(text)).adjusted()) <= EXPONENT_MAX:
            return value
    except InvalidOperation:
        pass
    raise ValueError(f"{_show(text)} is out of range; keep its power of ten within {EXPONENT_MAX}")


def _read(name: str, value: object, reader: Callable[[object], Value]) -> Value:
    try:
        return reader(value)
    except _Unreadable as problem:
        raise FieldError(name, f"{_show(value)} {problem}") from None
    except ValueError as problem:
        raise FieldError(name, str(problem)) from None


def _show(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    text = str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _SHOWN_LENGTH_MAX else text[:_SHOWN_LENGTH_MAX] + "..."


def _suggest(word: object, known: Collection[str]) -> str:
    import difflib

    if isinstance(word, str) and (nearest := difflib.get_close_matches(word.lower(), known, 1, cutoff=0.7)):
        return f'did you mean "{nearest[0]}"?'
    return f"choose from {', '.join(known)}"


def _word(meanings: Mapping[str, Value], value: object) -> Value:
    if not isinstance(value, str) or value not in meanings:
        raise _Unreadable(f"is not a known word; {_suggest(value, meanings)}")
    return meanings[value]


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise _Unreadable("is not text; put it in double quotes")
    return value


def _texts(value: object) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(entry, str) for entry in value):
        raise _Unreadable('is not a list of texts; write it as ["LP1", "LP2"]')
    return tuple(value)


def _numbers(reader: Reader, value: object) -> tuple[object, ...]:
    if not isinstance(value, list):
        raise _Unreadable("is not a list; write it as [1, 2]")
    return tuple(map(reader, value))


def _mapping(reader: Reader, value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise _Unreadable('is not an object; write it as {"LP1": "mifid"}')
    return {key: _read(key, entry, reader) for key, entry in value.items()}


def _records(kind: type[Record], value: object) -> tuple[Record, ...]:
    if not isinstance(value, list) or not all(isinstance(entry, dict) for entry in value):
        raise _Unreadable("is not a list of objects; write it as [{...}, {...}]")
    return tuple(make_record(kind, {k: v for k, v in entry.items() if v is not None}) for entry in value)


def _order_id(value: object) -> str:
    if len(text := _text(value)) > ID_LENGTH_MAX:
        raise _Unreadable(f"has {len(text)} characters; use at most {ID_LENGTH_MAX}")
    return text


def _boolean(value: object) -> bool:
    if not isinstance(value, bool):
        raise _Unreadable("is not a yes or a no; write true or false, with no quotes")
    return value


def _integer(value: object) -> int:
    if isinstance(value, str) and _DIGITS.fullmatch(value):  # in quotes, "1.000" could be a thousand
        value = number(value)
    if not isinstance(value, Decimal) or value != int(value):
        raise _Unreadable("is not a whole number; write it in digits alone, as 1000")
    return int(value)


def _uint32(value: object) -> int:
    if not 0 <= (integer := _integer(value)) < 2**32:
        raise _Unreadable(f"is out of range; give a number from 0 to {2**32 - 1}")
    return integer


def _decimal(value: object) -> Decimal:
    if isinstance(value, Decimal):
        return value
    if not isinstance(value, str) or not _DECIMAL.fullmatch(value.strip()):
        raise _Unreadable('is not a decimal; write it with a point and no separators, as "1234.5"')
    return number(value)


def _parsed(parse: Callable[[str], Value], what: str, example: str) -> Callable[[object], Value]:
    def read(value: object) -> Value:
        try:
            return parse(_text(value).strip())
        except (ValueError, _Unreadable):
            raise _Unreadable(f'is not {what}; write it as "{example}"') from None

    return read


_date = _parsed(date.fromisoformat, "a date", "2026-03-02")
_time_of_day = _parsed(times.parse_time_of_day, "a time of day", "15:30:00")
_any_moment = _parsed(times.parse_moment, "a date and time", "2026-03-02T09:00:00.250")


def _moment(value: object) -> times.Moment:
    if not FIRST_DAY <= (moment := _any_moment(value)).day <= LAST_DAY:
        raise _Unreadable(f"is out of range; choose a day from {FIRST_DAY} to {LAST_DAY}")
    return moment


def _datetime(value: object) -> datetime:
    moment = _moment(value)
    return datetime.combine(moment.day, moment.time_of_day.whole)


_READERS: dict[object, Reader] = {
    str: _text,
    tuple[str, ...]: _texts,
    OrderId: _order_id,
    bool: _boolean,
    int: _integer,
    Uint32: _uint32,
    Decimal: _decimal,
    date: _date,
    datetime: _datetime,
    times.Moment: _moment,
}
# What `expire` holds depends on `tif`, and with any other it is ignored.
_EXPIRY_READERS: dict[str, Reader] = {"gtd": _date, "gtt": _time_of_day}


def _reader(annotation: Any) -> Reader:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (types.UnionType, typing.Union, Annotated):
        return _reader(arguments[0])
    if origin is tuple and arguments[0] is not str and not isinstance(arguments[0], type(msgspec.Struct)):
        return functools.partial(_numbers, _reader(arguments[0]))
    if origin is tuple and issubclass(arguments[0], msgspec.Struct):
        return functools.partial(_records, arguments[0])
    if origin is dict:
        return functools.partial(_mapping, _reader(arguments[1]))
    if origin is Literal:
        return functools.partial(_word, {word: word for word in arguments})
    if isinstance(annotation, enum.EnumType):
        entries: list[enum.Enum] = list(annotation)
        return functools.partial(_word, {entry.name.lower(): entry for entry in entries})
    return _READERS[annotation]


@functools.cache
def _layout(kind: type[msgspec.Struct]) -> tuple[dict[str, Reader], list[str]]:
    """Each field's reader, and the fields that have no default."""
    fields = msgspec.structs.fields(kind)
    return {field.name: _reader(field.type) for field in fields}, [f.name for f in fields if f.required]
