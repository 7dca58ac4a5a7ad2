"""SBE with the Simple Open Framing Header, for the classes that are generated from the schemas."""

import datetime
import enum
import operator
import struct
from collections.abc import Callable, Iterator, Mapping
from decimal import Context, Decimal
from typing import Any, ClassVar, NamedTuple, Self

ENCODING = 0xEB50  # SBE 1.0, little-endian
FRAME_BYTES_MAX = 8192
SCALE = 10_000

_FRAMING = struct.Struct(">IH")
_HEADER = struct.Struct("<HHHH")
_GROUP = struct.Struct("<HH")
HEADER_BYTES = _FRAMING.size + _HEADER.size

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NULLS = {"q": -(2**63), "H": 2**16 - 1}
_EXACT = Context(prec=40)  # the caller's context might round

Buffer = bytes | bytearray | memoryview


class CodecError(ValueError):
    """A value does not fit its field, or bytes are not a frame."""


def to_fixed(value: Decimal) -> int:
    """A decimal as a whole number of ten-thousandths. It never rounds."""
    if isinstance(value, int):
        return value * SCALE
    if not isinstance(value, Decimal):
        raise CodecError(f"{value!r} is not a Decimal")
    if not value.is_finite() or (value and value.adjusted() > 18):
        raise CodecError(f"{value} is out of range")
    fixed = int(value.scaleb(4, _EXACT))
    if from_fixed(fixed) != value:
        raise CodecError(f"{value} has more than 4 decimals")
    return fixed


def from_fixed(fixed: int) -> Decimal:
    """Ten-thousandths as a decimal with no trailing zeros after the point."""
    return _EXACT.divide(Decimal(fixed), SCALE)


def to_day(day: datetime.date) -> int:
    return day.toordinal() - _EPOCH


def from_day(number: int) -> datetime.date:
    return datetime.date.fromordinal(number + _EPOCH)


class OpenEnum(enum.IntEnum):
    """An enum that a later venue may extend. A value unknown here decodes as UNKNOWN_n."""

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, int):
            return None
        member = int.__new__(cls, value)
        member._name_, member._value_ = f"UNKNOWN_{value}", value
        return member

    def __str__(self) -> str:
        return self.name.lower()

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)

    def __repr__(self) -> str:
        return f"{type(self).__name__}.{self.name}"


class Flags(enum.IntFlag):
    """A set of bits. Those unknown here are kept."""


class Converter(NamedTuple):
    format: str
    to_wire: Callable[[Any], Any]
    from_wire: Callable[[Any], Any]


def integer(code: str) -> Converter:
    return Converter(code, operator.index, int)


def boolean(code: str) -> Converter:
    return Converter(code, bool, bool)


def decimal(code: str) -> Converter:
    return Converter(code, to_fixed, from_fixed)


def date(code: str) -> Converter:
    return Converter(code, to_day, from_day)


def choice(code: str, kind: type[enum.Enum]) -> Converter:
    return Converter(code, operator.index, kind)


def text(length: int) -> Converter:
    def to_wire(value: str) -> bytes:
        if len(value) > length or not (value.isascii() and value.isprintable()):
            raise CodecError(f"must be at most {length} printable ASCII characters")
        return value.encode()

    return Converter(f"{length}s", to_wire, lambda raw: raw.rstrip(b"\0").decode("latin-1"))


def optional(inner: Converter) -> Converter:
    null = _NULLS[inner.format]

    def to_wire(value: Any) -> Any:
        if value is None:
            return null
        if (raw := inner.to_wire(value)) == null:
            raise CodecError(f"{value} is out of range")
        return raw

    return Converter(inner.format, to_wire, lambda raw: None if raw == null else inner.from_wire(raw))


class Header(NamedTuple):
    template: int
    schema: int
    version: int


class Layout:
    """The fixed fields of a block, and the groups that follow it."""

    def __init__(
        self,
        fields: dict[str, Converter],
        groups: dict[str, type["Block"]],
        since: Mapping[str, int] | None = None,
    ) -> None:
        """`since` has the schema's version for each field that was appended."""
        self._since = since or {}
        self.fields = fields
        self.groups = groups
        self.struct = struct.Struct("<" + "".join(converter.format for converter in fields.values()))
        self.names = (*fields, *groups)
        self._decoded = [(name, c.from_wire) for name, c in fields.items() if c.from_wire is not int]

    def as_of(self, version: int) -> "Layout":
        """Without the fields that later versions appended."""
        if all(since <= version for since in self._since.values()):
            return self
        known = {name: c for name, c in self.fields.items() if self._since.get(name, 0) <= version}
        return Layout(known, self.groups)

    def pack(self, block: "Block") -> bytes:
        try:
            data = self.struct.pack(*[c.to_wire(getattr(block, name)) for name, c in self.fields.items()])
        except (CodecError, TypeError, struct.error):
            raise self._first_fault(block) from None
        for name, entry in self.groups.items():
            entries = getattr(block, name)
            data += _GROUP.pack(entry.LAYOUT.struct.size, len(entries))
            data += b"".join(map(entry.LAYOUT.pack, entries))
        return data

    def unpack(self, frame: Buffer, offset: int, length: int) -> tuple[dict[str, Any], int]:
        """The values, and the offset after them. A later version's longer block is skipped over."""
        if length < self.struct.size or offset + length > len(frame):
            raise CodecError(f"a block of {length} bytes is too short for its fields or leaves its frame")
        values = dict(zip(self.fields, self.struct.unpack_from(frame, offset), strict=True))
        for name, from_wire in self._decoded:
            values[name] = from_wire(values[name])
        offset += length
        for name, entry in self.groups.items():
            if offset + _GROUP.size > len(frame):
                raise CodecError(f"the group {name} is missing")
            entry_length, count = _GROUP.unpack_from(frame, offset)
            offset += _GROUP.size
            entries = []
            for _ in range(count):
                entry_values, offset = entry.LAYOUT.unpack(frame, offset, entry_length)
                entries.append(entry(**entry_values))
            values[name] = tuple(entries)
        return values, offset

    def _first_fault(self, block: "Block") -> CodecError:
        for name, converter in self.fields.items():
            try:
                struct.pack("<" + converter.format, converter.to_wire(getattr(block, name)))
            except (CodecError, TypeError, struct.error) as error:
                cause = _cause(getattr(block, name), converter, error)
                return CodecError(f"{type(block).__name__}.{name}: {cause}")
        raise AssertionError("every field packs by itself")


def _cause(value: object, converter: Converter, error: Exception) -> str:
    if isinstance(error, struct.error):
        return f"{value} is out of range"
    if isinstance(error, TypeError) and isinstance(kind := converter.from_wire, enum.EnumType):
        return f"{value!r} is not one of " + ", ".join(f"{kind.__name__}.{name}" for name in kind.__members__)
    return str(error)


class Block:
    """The generated dataclasses share these methods, since making them for each class slows every import."""

    __slots__ = ()
    LAYOUT: ClassVar[Layout]

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(getattr(self, name) == getattr(other, name) for name in self.LAYOUT.names)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)!r}" for name in self.LAYOUT.names)
        return f"{type(self).__qualname__}({values})"


class Message(Block):
    __slots__ = ()
    HEADER: ClassVar[Header]

    def encode(self, version: int | None = None) -> bytes:
        """The whole frame, by default in the schema's newest version."""
        layout, header = self.LAYOUT, self.HEADER
        if version is not None:
            layout, header = layout.as_of(version), header._replace(version=version)
        body = layout.pack(self)
        length = HEADER_BYTES + len(body)
        if length > FRAME_BYTES_MAX:
            raise CodecError(f"{type(self).__name__}: {length} bytes are over the limit of {FRAME_BYTES_MAX}")
        return _FRAMING.pack(length, ENCODING) + _HEADER.pack(layout.struct.size, *header) + body


def frame_length(data: Buffer, offset: int = 0) -> int | None:
    """The length of the frame at the offset, or None until all of it is there."""
    if len(data) - offset < _FRAMING.size:
        return None
    length, encoding = _FRAMING.unpack_from(data, offset)
    if encoding != ENCODING or not HEADER_BYTES <= length <= FRAME_BYTES_MAX:
        raise CodecError(f"not a frame: length {length}, encoding type {encoding:#06x}")
    return int(length) if len(data) - offset >= length else None


def frames(data: Buffer) -> Iterator[bytes]:
    """The whole frames at the start of the data."""
    offset = 0
    while length := frame_length(data, offset):
        yield bytes(data[offset : offset + length])
        offset += length


def decode(frame: Buffer, templates: Mapping[int, type[Message]]) -> Message | None:
    """One whole frame's message, or None if its template is not among those given.

    A field that the frame's version lacks has its default.
    """
    block_length, template, schema, version = _HEADER.unpack_from(frame, _FRAMING.size)
    kind = templates.get(template)
    if kind is None or kind.HEADER.schema != schema:
        return None
    layout = kind.LAYOUT if version >= kind.HEADER.version else kind.LAYOUT.as_of(version)
    return kind(**layout.unpack(frame, HEADER_BYTES, block_length)[0])
