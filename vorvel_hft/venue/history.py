"""A shard's past events, newest first: through its archive, and through changes in the number of shards."""

import heapq
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vorvel_hft.operations.ports import Refusal
from vorvel_hft.storage.records import template_of
from vorvel_hft.storage.segments import SegmentGone
from vorvel_hft.storage.shard_folder import ShardFolder, shard_folders
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES, Log, LogReader
from vorvel_hft.wire.codec import Message, decode, frames
from vorvel_hft.wire.internal import Trade, TradeBust
from vorvel_hft.wire.messages import Fill, OrderReport

Blocks = Iterator[tuple[int, bytes]]

_OF_TRADES: dict[int, type[Message]] = {
    kind.HEADER.template: kind for kind in (Fill, Trade, TradeBust, OrderReport)
}


class HistoryGone(Refusal):
    """A search has come to the oldest events that the data folder still holds."""


def event_blocks_backwards(data_dir: Path, segment_bytes: int, shard: int, shards: int, end: int) -> Blocks:
    """Each with the time when it was written. One segment of a log is in memory at a time.

    From before the last change of shards come only the trades and orders of the instruments that are now this
    shard's, wherever they were then.
    """
    own = ShardFolder(data_dir, shard, segment_bytes)
    begin = _last_change(own)
    yield from _backwards(own, begin or 0, end)
    if begin is not None:
        logs = []
        for folder in shard_folders(data_dir, segment_bytes):
            stop = _last_change(folder) if folder.number < shards else folder.segments("events").read_mark()
            logs.append(_backwards(folder, 0, stop or 0))
        for time, block in heapq.merge(*logs, key=lambda one: one[0], reverse=True):
            yield time, b"".join(frame for frame in frames(block) if _trade_shard(frame, shards) == shard)


def _trade_shard(frame: bytes, shards: int) -> int | None:
    event = decode(frame, _OF_TRADES) if template_of(frame) in _OF_TRADES else None
    return event.instrument % shards if isinstance(event, Fill | Trade | TradeBust | OrderReport) else None


def _last_change(folder: ShardFolder) -> int | None:
    return max((snapshot.event_position for snapshot in folder.snapshots() if snapshot.base), default=None)


def _backwards(folder: ShardFolder, begin: int, end: int) -> Blocks:
    """`begin` is the start of a segment."""
    size = folder.segment_bytes
    for index in range(end // size, begin // size - 1, -1):
        start = index * size + SEGMENT_HEADER_BYTES
        reader = LogReader(
            Log(folder.segments("events"), np.array([min(end, start + size)], np.int64)), start
        )
        try:
            blocks = list(iter(reader.read, None))
        except SegmentGone as error:
            raise HistoryGone(f"the search needs events that are no longer kept: {error}") from None
        finally:
            reader.close()
        yield from reversed(blocks)
