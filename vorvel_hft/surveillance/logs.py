"""Where supervision finds the shards' logs and the ledger, and how it knows its place in them."""

import mmap
from collections.abc import Callable
from pathlib import Path
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.operations.ports import Store
from vorvel_hft.storage._agents import DamagedLog
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.shard_folder import shard_folders
from vorvel_hft.surveillance._tally import Blocks
from vorvel_hft.surveillance.database import Mark
from vorvel_hft.transport._transport import POSITIONS, SEGMENT_HEADER_BYTES, Log

Kind = Literal["events", "journal"]
UNKNOWN_END = 2**63 - 1


class Logs(Protocol):
    @property
    def ledger(self) -> Store: ...

    def shards(self) -> list[int]:
        """All that there have been."""

    def open(self, shard: int, kind: Kind) -> Log: ...

    def first_position(self, shard: int, kind: Kind) -> int:
        """Of the oldest block that is still kept."""

    def position_before(self, shard: int, kind: Kind, time: int) -> int:
        """That of a block from which on there is all that was written since the time."""


def page_ending_at(position: int) -> NDArray[np.int64]:
    page = np.zeros(POSITIONS, np.int64)
    page[0] = position
    return page


def still_holds(logs: Logs, marks: dict[int, Mark]) -> bool:
    """False if a log was cut back or replaced since it was followed this far."""
    for shard, mark in marks.items():
        if not mark.last_position:
            continue
        if shard not in logs.shards():
            return False
        blocks = Blocks(logs.open(shard, "events"), mark.last_position)
        try:
            if not blocks.read() or mark_of(blocks) != mark:
                return False
        except DamagedLog:
            return False
    return True


def mark_of(blocks: Blocks) -> Mark:
    return Mark(blocks.position, blocks.last_position, blocks.last_checksum, blocks.last_time)


class FolderLogs:
    def __init__(
        self,
        data_dir: Path,
        segment_bytes: int,
        ledger: Store,
        page_of: Callable[[int], NDArray[np.int64] | None] = lambda shard: None,
    ) -> None:
        """A running shard has a page that says how far its events may be read. The others are read whole."""
        self.ledger = ledger
        self._data_dir, self._segment_bytes, self._page_of = data_dir, segment_bytes, page_of

    def shards(self) -> list[int]:
        found = [folder.number for folder in shard_folders(self._data_dir, self._segment_bytes)]
        return [shard for shard in found if self._segments(shard, "events").indexes()]

    def open(self, shard: int, kind: Kind) -> Log:
        page = self._page_of(shard) if kind == "events" else None
        return Log(self._segments(shard, kind), page_ending_at(UNKNOWN_END) if page is None else page)

    def first_position(self, shard: int, kind: Kind) -> int:
        return self._segments(shard, kind).first_position()

    def position_before(self, shard: int, kind: Kind, time: int) -> int:
        starts = self._starts(shard, kind)
        for start in reversed(starts):
            block = Blocks(self.open(shard, kind), start).read()
            if block and block[0] < time:
                return start
        return starts[0]

    def _starts(self, shard: int, kind: Kind) -> list[int]:
        indexes = self._segments(shard, kind).indexes() or [0]
        return [index * self._segment_bytes + SEGMENT_HEADER_BYTES for index in indexes]

    def _segments(self, shard: int, kind: Kind) -> Segments:
        return _Passing(self._data_dir, shard, kind, self._segment_bytes)


class _Passing(Segments):
    """A reader that only goes forwards leaves few segments mapped behind it."""

    def open(self, index: int) -> mmap.mmap:
        segment = super().open(index)
        self.tend()
        return segment
