"""Brings a new run of the feed to where the shards are, from their files, which it only reads."""

import secrets
from collections.abc import Callable, Sequence
from mmap import mmap

from vorvel_hft.market._engine import Engine
from vorvel_hft.marketdata._feed import FeedBuilder
from vorvel_hft.marketdata.periods import describe_period
from vorvel_hft.storage.history import event_blocks_since
from vorvel_hft.storage.shard_folder import ShardFolder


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
        ends = [one.event_position for one in restored]
        day = event_blocks_since(folders[0].data_dir, folders[0].segment_bytes, builder.day_start, ends)
        builder.recall(day, now)
    return builder, [one.journal_position for one in restored]
