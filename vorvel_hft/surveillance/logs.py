"""Where surveillance finds the shards' logs and the ledger, and how it knows its place in them."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal, Protocol

from vorvel_hft.operations.ports import Store
from vorvel_hft.reference.calendar import time_text
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.durable_log import block_of
from vorvel_hft.storage.reader import BLOCK, END, Block, StoredLog, Words
from vorvel_hft.storage.shard_folder import ShardFolder, shard_folders
from vorvel_hft.surveillance.database import Mark

Kind = Literal["events", "journal"]


class Logs(Protocol):
    @property
    def ledger(self) -> Store: ...

    def shards(self) -> list[int]:
        """All that there have been."""

    def open(self, shard: int, kind: Kind) -> StoredLog: ...


def still_holds(logs: Logs, marks: dict[int, Mark]) -> bool:
    """False if a log was cut back or replaced since it was followed this far. Damage there raises."""
    for shard, mark in marks.items():
        if not mark.last_position:
            continue
        if shard not in logs.shards():
            return False
        log = logs.open(shard, "events")
        try:
            if not (block := next(log.forwards(mark.last_position), None)) or mark_after(block) != mark:
                return False
        except DamagedLog:  # the mark may lie within a block of another history
            log.check_segment_to(mark.position)
            return False
    return True


def deleted_until(logs: Logs, kind: Kind = "events") -> int | None:
    """The time up to which some shard's log has been deleted, if any has."""
    return max(
        filter(None, (logs.open(shard, kind).deleted_until() for shard in logs.shards())), default=None
    )


def lost_history(logs: Logs) -> str | None:
    """Says which events have been deleted, if any."""
    for shard in logs.shards():
        if until := logs.open(shard, "events").deleted_until():
            return f"shard {shard}'s events are deleted{f' up to {time_text(until)}' if until < END else ''}"
    return None


def mark_after(block: Block) -> Mark:
    position, time, payload = block
    stored = block_of(time, payload)
    return Mark(position + len(stored), position, BLOCK.unpack_from(stored)[1], time)


class FolderLogs:
    def __init__(
        self, data_dir: Path, segment_bytes: int, ledger: Store, page_of: Callable[[int], Words | None]
    ) -> None:
        """A running shard has a page that says how far its events may be read. The others are read whole."""
        self.ledger = ledger
        self._data_dir, self._segment_bytes, self._page_of = data_dir, segment_bytes, page_of

    def shards(self) -> list[int]:
        folders = shard_folders(self._data_dir, self._segment_bytes)
        return [folder.number for folder in folders if folder.segments("events").indexes()]

    def open(self, shard: int, kind: Kind) -> StoredLog:
        page = self._page_of(shard) if kind == "events" else None
        return ShardFolder(self._data_dir, shard, self._segment_bytes).log(kind, page)
