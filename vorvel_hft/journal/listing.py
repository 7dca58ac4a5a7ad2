"""A data folder's commands and events as plain rows, in the order in which they were written."""

import enum
import heapq
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from vorvel_hft.errors import UserError
from vorvel_hft.journal.stored import TEMPLATES, StoredVenue
from vorvel_hft.reference.calendar import time_text
from vorvel_hft.storage._storage import SET_ASIDE, THROTTLED, DamagedLog, SegmentGone
from vorvel_hft.storage.history import positions_of
from vorvel_hft.storage.reader import END
from vorvel_hft.storage.records import Record, records_in, template_of
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.wire.codec import Block, CodecError, decode, frames

Row = dict[str, Any]
_MARKS = {"throttled": THROTTLED, "set_aside": SET_ASIDE}


@dataclass(frozen=True)
class Choice:
    """An empty collection chooses all."""

    logs: Collection[str] = ("journal", "events")
    shards: Collection[int] = ()
    templates: Collection[int] = ()
    instruments: Collection[int] = ()
    sessions: Collection[int] = ()
    since: int = -(2**63)
    until: int = 2**63

    def takes(self, row: Row) -> bool:
        instruments = [part.get("instrument") for part in (row, *row.get("entries", ()))]
        session = row["subject"] if row["type"] in ("SessionOpened", "SessionClosed") else row["session"]
        return (
            self.since <= row["time_ns"] <= self.until
            and (not self.instruments or any(id in self.instruments for id in instruments))
            and (not self.sessions or session in self.sessions)
        )


def rows(venue: StoredVenue, choice: Choice) -> Iterator[Row]:
    """After the last row that is kept, it raises UserError if the time that was chosen began earlier."""
    state = venue.state
    names = (
        ("instrument", "isin", {id: isin for (isin, _), id in state.ids.items()}),
        ("session", "session_name", {number: name for name, number in state.session_numbers.items()}),
        ("member", "member_code", {number: code for code, number in state.member_numbers.items()}),
    )
    chosen = [
        (folder, kind)
        for kind in choice.logs
        for folder in venue.shards
        if not choice.shards or folder.number in choice.shards
    ]
    logs = [_rows_of(folder, kind, choice) for folder, kind in chosen]
    for _, row in heapq.merge(*logs, key=lambda one: one[0]):
        yield row | {label: known[row[field]] for field, label, known in names if row.get(field) in known}
    for folder, kind in chosen:
        try:
            (log := folder.log(kind)).position_of(choice.since)
        except SegmentGone as error:
            until = log.deleted_until() or END
            later = f"give a --since after {time_text(until)}, or " if until < END else ""
            raise UserError(f"the list is incomplete: {error}; {later}name a backup that has it") from None


def command_row(record: Record) -> Row:
    fields = _fields(record.frame)
    marks = {name: True for name, bit in _MARKS.items() if record.marks & bit}
    return _row(record.time, record.session or fields.get("session", 0), fields) | marks


def _rows_of(folder: ShardFolder, kind: str, choice: Choice) -> Iterator[tuple[int, Row]]:
    log = folder.log(kind)
    earlier = [snapshot for snapshot in folder.snapshots() if snapshot.time < choice.since]
    start = positions_of(earlier[-1] if earlier else None)[kind == "events"]
    for position, written, payload in log.forwards(max(start, log.first_position())):
        try:
            found = list((_commands if kind == "journal" else _events)(payload, written, choice))
        except (ValueError, OverflowError, OSError) as error:
            raise DamagedLog(f"{log.place(position)}: the block cannot be read: {error}") from None
        head = {"shard": folder.number, "log": kind, "position": position}
        yield from ((written, head | row | head) for row in found if choice.takes(row))


def _commands(payload: bytes, _: int, choice: Choice) -> Iterator[Row]:
    for record in records_in(payload):
        if not choice.templates or record.template in choice.templates:
            yield command_row(record)


def _events(payload: bytes, written: int, choice: Choice) -> Iterator[Row]:
    whole = list(frames(payload))
    if sum(map(len, whole)) != len(payload):
        raise CodecError("it ends within an event")
    for frame in whole:
        if not choice.templates or template_of(frame) in choice.templates:
            fields = _fields(frame)
            yield _row(fields.get("time", written), fields.get("session", 0), fields)


def _row(time: int, session: int, fields: Row) -> Row:
    head = {"time": time_text(time), "time_ns": time, "type": fields["type"], "session": session}
    return head | fields | head


def _fields(frame: bytes) -> Row:
    if (message := decode(frame, TEMPLATES)) is None:
        return {"type": "Unknown", "template": template_of(frame)}
    return {**_plain(message), "type": type(message).__name__}


def _plain(value: object) -> Any:
    match value:
        case Block():
            return {
                name: _plain(getattr(value, name)) for name in (*value.LAYOUT.fields, *value.LAYOUT.groups)
            }
        case tuple():
            return [_plain(entry) for entry in value]
        case enum.Flag():
            return [str(bit.name).lower() for bit in value]
        case Decimal():
            return f"{value:f}"
        case enum.Enum() | date():
            return str(value)
    return value
