"""Reads across changes in the number of shards, after which an instrument's past lies in other logs."""

import heapq
import logging
from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from vorvel_hft.market._engine import LIMITS
from vorvel_hft.storage._storage import DamagedLog, SegmentGone
from vorvel_hft.storage.reader import END, Block
from vorvel_hft.storage.records import records_in, template_of
from vorvel_hft.storage.shard_folder import ShardFolder, shard_folders
from vorvel_hft.storage.snapshot_file import Snapshot
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES
from vorvel_hft.wire import internal
from vorvel_hft.wire.codec import Message, decode, frames
from vorvel_hft.wire.internal import Trade, TradeBust
from vorvel_hft.wire.messages import Fill, OrderReport

_OF_TRADES: dict[int, type[Message]] = {
    kind.HEADER.template: kind for kind in (Fill, Trade, TradeBust, OrderReport)
}
_time_of = itemgetter(1)
_log = logging.getLogger(__name__)


class Era(NamedTuple):
    """A stretch of one shard's logs with one number of shards. No replay can cross from one to the next."""

    folder: ShardFolder
    shards: int
    base: Snapshot | None  # the first era begins with an empty engine
    snapshots: list[Snapshot]  # the others, oldest first
    end: int  # in the journal


def positions_of(snapshot: Snapshot | None) -> tuple[int, int]:
    """In the journal and the event log."""
    if snapshot is None:
        return SEGMENT_HEADER_BYTES, SEGMENT_HEADER_BYTES
    return snapshot.journal_position, snapshot.event_position


def eras(folder: ShardFolder) -> Iterator[Era]:
    """Those of which something is left to replay, oldest first."""
    snapshots = folder.snapshots()
    bases = [snapshot for snapshot in snapshots if snapshot.base]
    for base, end in zip([None, *bases], [*(base.journal_position for base in bases), END], strict=True):
        begin = positions_of(base)[0]
        own = [one for one in snapshots if not one.base and begin <= one.journal_position < end]
        if begin < end and (shards := _shard_count(folder, base or next(iter(own), None))):
            yield Era(folder, shards, base, own, end)


def event_blocks_since(data_dir: Path, segment_bytes: int, time: int, ends: Sequence[int]) -> Iterator[Block]:
    """The events of every shard that there has been, merged by time, from the segments that hold `time`.

    `ends` has a position for each present shard. The log of a shard that is gone is read until it ends.
    A log whose start is deleted gives what it has, with a warning.
    """
    logs = []
    for folder in shard_folders(data_dir, segment_bytes):
        log, end = folder.log("events"), ends[folder.number] if folder.number < len(ends) else END
        if folder.segments("events").indexes():
            try:
                log.position_of(time)
            except SegmentGone as error:
                _log.warning("%s, so the day's statistics lack any trade before it", error)
            logs.append(log.forwards(log.position_before(time, end), end))
    return heapq.merge(*logs, key=_time_of)


def event_blocks_backwards(
    data_dir: Path, segment_bytes: int, shard: int, shards: int, end: int
) -> Iterator[tuple[int, bytes]]:
    """One shard's events, newest first, each block with its time. Raises SegmentGone where they were deleted.

    From before the last change of shards come only the trades and orders of the instruments that are now this
    shard's, wherever they were then.
    """
    own = ShardFolder(data_dir, shard, segment_bytes)
    begin = _last_change(own)
    try:
        yield from (block[1:] for block in own.log("events").backwards(begin or 0, end))
        if begin is None:
            return
        logs = []
        for folder in shard_folders(data_dir, segment_bytes):
            log = folder.log("events")
            stop = _last_change(folder) if folder.number < shards else log.reach(log.position_before(END))
            logs.append(log.backwards(0, stop or 0))
        for _, time, block in heapq.merge(*logs, key=_time_of, reverse=True):
            yield time, b"".join(frame for frame in frames(block) if _trade_shard(frame, shards) == shard)
    except SegmentGone as error:
        raise SegmentGone(f"the search needs events that are no longer kept: {error}") from None


def _trade_shard(frame: bytes, shards: int) -> int | None:
    event = decode(frame, _OF_TRADES) if template_of(frame) in _OF_TRADES else None
    return event.instrument % shards if isinstance(event, Fill | Trade | TradeBust | OrderReport) else None


def _last_change(folder: ShardFolder) -> int | None:
    return base.event_position if (base := folder.last_change()) else None


def _shard_count(folder: ShardFolder, snapshot: Snapshot | None) -> int | None:
    """From a snapshot of the era, or else from the journal's first command. None if neither is left."""
    journal = folder.log("journal")
    if snapshot:
        shards, where = snapshot.shards, f"{snapshot.path}, offset 14"
    elif journal.first_position() > SEGMENT_HEADER_BYTES or not (first := journal.scan().read()):
        return None
    else:
        where = journal.place(SEGMENT_HEADER_BYTES)
        with journal.decoding(SEGMENT_HEADER_BYTES):
            commands = [decode(record.frame, internal.TEMPLATES) for record in records_in(first[2])]
        shards = next((one.shards for one in commands if isinstance(one, internal.Start)), 0)
    if not 0 < shards <= LIMITS["shards"]:
        raise DamagedLog(f"{where}: it does not say how many shards there were")
    return shards
