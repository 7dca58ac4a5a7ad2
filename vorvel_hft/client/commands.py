"""What the session must know about a command before it sends it: its faults, and its share of the window."""

import enum
from collections.abc import Iterator
from functools import cache

from vorvel_hft.wire.codec import Block, CodecError
from vorvel_hft.wire.messages import (
    Command,
    Download,
    InstrumentRequest,
    MassCancel,
    MassQuote,
    NewOrder,
    Quote,
    Report,
    RfeFlag,
    RfqRequest,
)

MASS_QUOTE_ENTRIES_MAX = 100
RFQ_PROVIDERS_MAX = 8
BULK_UNITS = 32  # what a mass cancel or a query takes of the window, for each shard
VALIDATION_UNITS = 16  # how far past the window a validation may go

Spanning = MassQuote | MassCancel | Download | InstrumentRequest


def window_units(command: Command, shards: int) -> int:
    if isinstance(command, MassQuote):
        return shards + len(command.entries)
    return shards * BULK_UNITS if isinstance(command, Spanning) else 1


def is_validation(command: Command) -> bool:
    if isinstance(command, MassQuote):
        return any(entry.rfe == RfeFlag.VALIDATE for entry in command.entries)
    return isinstance(command, Quote) and command.rfe == RfeFlag.VALIDATE


def may_answer(report: Report, command: Command) -> bool:
    """An answer repeats the ref of a command that has one, except for the Done of a mass quote."""
    ref = "" if isinstance(command, MassQuote) else getattr(command, "ref", "")
    return not ref or ref == getattr(report, "ref", "")


def encode(command: Command) -> bytes:
    """The frame. What the venue would answer with a Logout is refused here, where it costs no session."""
    if isinstance(command, NewOrder | RfqRequest) and not command.ref:
        raise CodecError(f"{type(command).__name__}.ref: must not be empty")
    if isinstance(command, RfqRequest) and not 1 <= (count := len(command.providers)) <= RFQ_PROVIDERS_MAX:
        raise CodecError(f"RfqRequest.providers: {count} given; name 1 to {RFQ_PROVIDERS_MAX}")
    entries = command.entries if isinstance(command, MassQuote) else ()
    if isinstance(command, MassQuote) and not 1 <= len(entries) <= MASS_QUOTE_ENTRIES_MAX:
        raise CodecError(f"MassQuote.entries: {len(entries)} given; send 1 to {MASS_QUOTE_ENTRIES_MAX}")
    frame = command.encode()
    for block in (command, *entries):
        kind: type = type(block)
        for name, known in _choices(kind).items():
            if (value := getattr(block, name)) not in known:
                raise CodecError(f"{kind.__name__}.{name}: {value!r} is not one of its values")
    return frame


@cache
def _choices(kind: type[Block]) -> dict[str, frozenset[int]]:
    """The values that each enum or set of the block may have."""
    return {
        name: frozenset(_values(converter.from_wire))
        for name, converter in kind.LAYOUT.fields.items()
        if isinstance(converter.from_wire, enum.EnumType)
    }


def _values(kind: enum.EnumType) -> Iterator[int]:
    members: list[int] = list(kind)
    if issubclass(kind, enum.Flag):
        mask = sum(members)
        return (value for value in range(mask + 1) if not value & ~mask)
    return iter(members)
