"""Brings a new run of the feed to where the shards are, from their files, which it only reads."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from mmap import mmap
from pathlib import Path

import numpy as np

from vorvel_hft.market._engine import Engine
from vorvel_hft.marketdata._feed import FeedBuilder
from vorvel_hft.marketdata.periods import describe_period
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.transport._transport import POSITIONS, SEGMENT_HEADER_BYTES, Log, LogReader

_END = 2**62  # a log that no shard writes any more is read until it stops


def restore(
    folders: Sequence[ShardFolder],
    released: Sequence[int],
    new_engine: Callable[[], Engine],
    memory: mmap,
    *,
    instruments_max: int,
    ring_bytes: int,
    now: int,
) -> tuple[FeedBuilder, list[int]]:
    """From each shard's newest snapshot that is durable, with the positions at which the journals go on."""
    restored = [folder.restore(new_engine, limit) for folder, limit in zip(folders, released, strict=True)]
    builder = FeedBuilder(
        [one.engine for one in restored],
        memory,
        describe_period,
        run=secrets.randbelow(2**32 - 1) + 1,
        instruments_max=instruments_max,
        ring_bytes=ring_bytes,
    )
    if any(one.snapshot for one in restored):
        ends = {shard: one.event_position for shard, one in enumerate(restored)}
        builder.recall(
            list(_days(folders[0].data_dir, folders[0].segment_bytes, ends, builder.day_start)), now
        )
    return builder, [one.journal_position for one in restored]


def _days(
    data_dir: Path, segment_bytes: int, ends: dict[int, int], day_start: int
) -> Iterator[tuple[Log, int, int]]:
    """Of each event log that there has ever been, the whole segments that hold the day."""
    for folder in data_dir.glob("shard-*"):
        if not (number := folder.name.removeprefix("shard-")).isdecimal():
            continue
        segments, end = Segments(data_dir, int(number), "events", segment_bytes), ends.get(int(number), _END)
        log = Log(segments, np.full(POSITIONS, end, np.int64))
        starts = [index * segment_bytes + SEGMENT_HEADER_BYTES for index in segments.indexes()]
        if starts := [start for start in starts if start < end]:
            yield (
                log,
                next((s for s in reversed(starts) if _begins_before(log, s, day_start)), starts[0]),
                end,
            )


def _begins_before(log: Log, position: int, time: int) -> bool:
    reader = LogReader(log, position)
    try:
        block = reader.read()
    finally:
        reader.close()
    return block is not None and bool(block[1]) and block[0] < time
