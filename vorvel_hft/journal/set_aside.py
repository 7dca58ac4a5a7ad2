"""Finds the command at which a shard's recovery crashes, and marks it so that it is refused instead."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.journal.apart import EngineCrash, run_apart
from vorvel_hft.market._engine import Engine
from vorvel_hft.shard._shard import Replay
from vorvel_hft.storage._storage import SET_ASIDE
from vorvel_hft.storage.durable_log import block_of
from vorvel_hft.storage.reader import Words
from vorvel_hft.storage.records import ENVELOPE, Record, records_in
from vorvel_hft.storage.shard_folder import ShardFolder

RECORD_FILE = "set-aside.jsonl"
RECORD_VERSION = 1


@dataclass(frozen=True)
class Culprit:
    folder: ShardFolder
    crash: EngineCrash
    written: int  # the time of its block
    payload: bytes
    record: Record


def find_culprit(folder: ShardFolder, new_engine: Callable[[], Engine]) -> Culprit | None:
    """None if the shard recovers. Raises UserError if it crashes at a command that must stand."""
    try:
        run_apart(folder.segments("journal"), partial(_recover, folder, new_engine))
    except EngineCrash as error:
        crash = error
    else:
        return None
    if not crash.position:
        if any(newest.base for newest in folder.snapshots()[-1:]):  # nothing earlier leads to its state
            raise UserError(f"{crash}; restore the data folder from a backup, and report the fault")
        raise UserError(f"{crash}; move the newest snapshot away, so that an earlier one is used")
    blocks = folder.log("journal").scan(crash.position)
    block, is_last = blocks.read(), blocks.read() is None
    assert block
    _, written, payload = block
    record = next(record for record in records_in(payload) if record.offset == crash.offset)
    if crash.has_later_events or not is_last:
        problem = "the venue once got past it, and what it answered cannot change"
        raise UserError(
            f"{crash}, but {problem}; start and stop the release that wrote the journal, then upgrade"
        )
    if record.marks & SET_ASIDE:
        raise UserError(
            f"{crash}, although it is already set aside; keep the data folder, and report the fault"
        )
    return Culprit(folder, crash, written, payload, record)


def set_aside(culprit: Culprit, who: str, why: str, now: str) -> None:
    """The record comes first. The mark and the block's new checksum are then one write."""
    folder, record, position = culprit.folder, culprit.record, culprit.crash.position
    path = folder.snapshot_folder.parent / RECORD_FILE
    line = {
        "version": RECORD_VERSION,
        "at": now,
        "who": who,
        "why": why,
        "crash": str(culprit.crash),
        "position": position,
        "offset": record.offset,
        "time_ns": record.time,
        "session": record.session,
        "frame": record.frame.hex(),
    }
    earlier = path.read_bytes() if path.exists() else b""
    with folder.disk.writing(path) as file:
        file.write(earlier + msgspec.json.encode(line) + b"\n")

    payload = bytearray(culprit.payload)
    time, size, session, marks = ENVELOPE.unpack_from(payload, record.offset)
    ENVELOPE.pack_into(payload, record.offset, time, size, session, marks | SET_ASIDE)
    folder.drain()
    journal = folder.segments("journal", True)
    journal.write(position, block_of(culprit.written, bytes(payload)))
    journal.sync(position, position + 1)


def _recover(folder: ShardFolder, new_engine: Callable[[], Engine], progress: Words) -> None:
    restored = folder.restore(new_engine, usable=folder.logs_reach)
    events = folder.log("events").scan(restored.event_position)
    journal = folder.log("journal").scan(restored.journal_position)
    Replay(restored.engine, journal, events).step_through(progress)
