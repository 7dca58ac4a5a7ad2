"""Where surveillance finds the shards' logs and the ledger, and how it knows its place in them."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal, Protocol

from vorvel_hft.operations.ports import Store
from vorvel_hft.reference.calendar import time_text
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.durable_log import block_of
from vorvel_hft.storage.reader import BLOCK, Block, StoredLog, Words
from vorvel_hft.storage.shard_folder import ShardFolder, shard_folders
from vorvel_hft.surveillance.database import Mark
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES

Kind = Literal["events", "journal"]


class Logs(Protocol):
    @property
    def ledger(self) -> Store: ...

    def shards(self) -> list[int]:
        """All that there have been."""

    def open(self, shard: int, kind: Kind) -> StoredLog: ...


def still_holds(logs: Logs, marks: dict[int, Mark]) -> bool:
    """False if a log was cut back or replaced since it was followed this far."""
    for shard, mark in marks.items():
        if not mark.last_position:
            continue
        if shard not in logs.shards():
            return False
        blocks = logs.open(shard, "events").forwards(mark.last_position)
        try:
            if not (block := next(blocks, None)) or mark_after(block) != mark:
                return False
        except DamagedLog:
            return False
    return True


def lost_history(logs: Logs) -> str | None:
    """Says which events have been deleted, if any."""
    for shard in logs.shards():
        log = logs.open(shard, "events")
        if (first := log.first_position()) > SEGMENT_HEADER_BYTES:
            block = next(log.forwards(first), None)
            return f"shard {shard}'s events are deleted{f' up to {time_text(block[1])}' if block else ''}"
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
