"""Reads logs and snapshots out of one data folder as pieces, and puts those into another."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from vorvel_hft.errors import UserError
from vorvel_hft.replication.messages import Piece
from vorvel_hft.replication.ports import PIECE_BYTES_MAX
from vorvel_hft.storage.disk import Disk, naming
from vorvel_hft.storage.reader import StoredLog
from vorvel_hft.storage.retention import first_needed_event_segment
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES

_SHARD = re.compile(r"shard-([0-9]+)")
_SNAPSHOT = re.compile(r"snapshots/[0-9]{20}\.snapshot")


def shard_of(log: str) -> int | None:
    return int(match[1]) if (match := _SHARD.fullmatch(log)) else None


class LogCopies:
    def __init__(self, data_dir: Path, logs: list[str], segment_bytes: int, disk: Disk) -> None:
        self._data_dir, self._logs, self._segment_bytes, self._disk = data_dir, logs, segment_bytes, disk
        self._written: dict[tuple[str, str], tuple[Segments, int, int]] = {}  # with the span of positions
        self._snapshots: set[Path] = set()

    def segments(self, log: str, kind: str = "journal", writable: bool = False, first: int = 0) -> Segments:
        owner = log if (shard := shard_of(log)) is None else shard
        size, disk = self._segment_bytes, self._disk
        return Segments(self._data_dir, owner, kind, size, writable=writable, disk=disk, first=first)

    def shard_folder(self, log: str) -> ShardFolder | None:
        if (shard := shard_of(log)) is None:
            return None
        return ShardFolder(self._data_dir, shard, self._segment_bytes, disk=self._disk)

    def span(self, log: str, kind: str, start: int, end: int) -> Iterator[Piece]:
        """Checked blocks, as files have them. Each segment that it touches gives a piece, if empty."""
        size = self._segment_bytes
        blocks = StoredLog(self.segments(log, kind)).scan(
            max(start, start // size * size + SEGMENT_HEADER_BYTES)
        )
        while stored := blocks.read_stored(end, PIECE_BYTES_MAX):
            position, data = stored
            for offset in range(0, len(data), PIECE_BYTES_MAX):
                piece = data[offset : offset + PIECE_BYTES_MAX]
                yield Piece(log=log, part=kind, offset=position + offset, data=piece)
        if end % size == SEGMENT_HEADER_BYTES:
            yield Piece(log=log, part=kind, offset=end, data=b"")

    def from_snapshot(self, log: str, end: int, replay_window_bytes: int) -> Iterator[Piece]:
        """The latest snapshot, and the logs from before it that a replay and the day's records need.

        Only the journal has the commands as received, and the short codes of a request for quotes.
        """
        folder, size = self.shard_folder(log), self._segment_bytes
        snapshots = [one for one in folder.snapshots() if one.journal_position <= end] if folder else []
        start = self.segments(log).first_position()
        if snapshots:
            snapshot = snapshots[-1]
            with snapshot.path.open("rb") as file:
                while data := file.read(PIECE_BYTES_MAX):
                    offset = file.tell() - len(data)
                    yield Piece(log=log, part=f"snapshots/{snapshot.path.name}", offset=offset, data=data)
            events, cut = self.segments(log, "events"), snapshot.event_position
            first = first_needed_event_segment(events, cut, replay_window_bytes, snapshot.time)
            yield from self.span(log, "events", first * size, cut)
            journal = self.segments(log)
            start = first_needed_event_segment(journal, snapshot.journal_position, 0, snapshot.time) * size
        yield from self.span(log, "journal", start, end)

    def put(self, piece: Piece) -> None:
        is_snapshot = _SNAPSHOT.fullmatch(piece.part)
        index, offset = divmod(piece.offset, self._segment_bytes)
        fits = SEGMENT_HEADER_BYTES <= offset <= self._segment_bytes - len(piece.data)
        is_log = piece.part in ("journal", "events") and fits
        if piece.log not in self._logs or piece.offset < 0 or not (is_snapshot or is_log):
            raise UserError(
                f"the other host sent a piece of {piece.log!r}, {piece.part!r}, that has no place here"
            )
        if is_snapshot:
            self._put_snapshot(self._data_dir / piece.log / piece.part, piece)
            return
        key = piece.log, piece.part
        segments, start, _ = self._written.get(key) or (self.segments(*key, True, index), piece.offset, 0)
        segments.write(piece.offset, piece.data)
        self._written[key] = segments, start, piece.offset + len(piece.data)

    def sync(self) -> None:
        for (_, kind), (segments, start, end) in self._written.items():
            segments.sync(start, end)
            if kind == "events":  # a journal's mark moves once its blocks have been checked
                segments.keep_mark(end)
        for path in self._snapshots:
            self._disk.sync_file(path)
            self._disk.sync_folder(path.parent)
        self.forget()

    def forget(self) -> None:
        self._written.clear()
        self._snapshots.clear()

    def _put_snapshot(self, path: Path, piece: Piece) -> None:
        self._disk.make_folder(path.parent)
        with naming(path), open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.seek(piece.offset)
            file.write(piece.data)
        self._snapshots.add(path)
