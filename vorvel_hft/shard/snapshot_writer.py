"""Writes a shard's snapshots to their files, off the trading thread."""

import logging
from collections.abc import Callable

from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.shard._shard import SnapshotBuffer
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.reader import Words
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.storage.snapshot_file import DRAFT_SUFFIX, Draft, Snapshot, snapshot_name
from vorvel_hft.transport._transport import Log

_log = logging.getLogger(__name__)


class SnapshotWriter:
    """A snapshot gets its name once the events before its cut are published, and both logs are synced."""

    def __init__(
        self,
        folder: ShardFolder,
        shards: int,
        buffer: SnapshotBuffer,
        events: Log,
        sync_logs: Callable[[], None],
        counters: Words,
        snapshots_kept: int,
    ) -> None:
        self._shards = shards
        self._folder = folder
        self._buffer = buffer
        self._events = events
        self._sync_logs = sync_logs
        self._counters = counters
        self._snapshots_kept = snapshots_kept
        self._draft: Draft | None = None
        self._position = 0  # of the last cut that was seen
        self._overflows = 0
        folder.disk.make_folder(folder.snapshot_folder)
        for path in folder.snapshot_folder.glob(f"*{DRAFT_SUFFIX}"):
            path.unlink()

    @property
    def waiting(self) -> bool:
        return self._draft is not None

    def step(self) -> Snapshot | None:
        """Writes what the shard has made so far, and returns the snapshot that this completed, if any."""
        overflows = self._buffer.overflows  # first: all the chunks of one that overflowed are taken below
        done = None
        try:
            while not (done := self._complete()) and (chunk := self._buffer.take()):
                self._write(*chunk)
        except (OSError, DamagedLog) as error:
            self._count_failure(str(error))
            self.close()
        if overflows > self._overflows and not done:
            self._overflows = overflows
            self._count_failure("the disk did not keep up")
            if self._draft and self._position == self._buffer.abandoned:
                self.close()
        return done

    def close(self) -> None:
        if self._draft:
            self._draft.discard()
        self._draft = None

    def _write(self, cut: tuple[int, int, int, bool], records: bytes, last: bool) -> None:
        position, event_position, time, final = cut
        if position != self._position:
            self.close()
            self._position, folder = position, self._folder
            path = folder.snapshot_folder / snapshot_name(position)
            self._draft = Draft(
                Snapshot(path, folder.number, self._shards, position, event_position, time, final=final)
            )
        if self._draft:
            self._draft.write(records)
            if last:
                self._draft.end()

    def _complete(self) -> Snapshot | None:
        draft = self._draft
        if not draft or not draft.whole or self._events.committed < draft.snapshot.event_position:
            return None
        self._sync_logs()
        self._folder.disk.put_in_place(draft.path, draft.snapshot.path)
        self._draft = None
        self._counters[slot_of("snapshots")] += 1
        ordinary = [snapshot for snapshot in self._folder.snapshots() if not snapshot.base]
        for old in ordinary[: -self._snapshots_kept]:
            old.path.unlink(missing_ok=True)
        return draft.snapshot

    def _count_failure(self, cause: str) -> None:
        _log.error("shard %d: a snapshot was not written: %s", self._folder.number, cause)
        self._counters[slot_of("snapshot_failures")] += 1
