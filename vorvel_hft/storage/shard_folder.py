"""What a shard keeps in the data folder: two logs, and snapshots."""

import logging
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import NamedTuple

from vorvel_hft.market._engine import Engine, LaterSnapshot
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import DISK, Disk
from vorvel_hft.storage.durable_log import cut_log
from vorvel_hft.storage.log_buffer import BufferSettings
from vorvel_hft.storage.reader import END, StoredLog, Words
from vorvel_hft.storage.records import records_in
from vorvel_hft.storage.sealing import drain
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.snapshot_file import (
    HEADER_BYTES,
    SUFFIX,
    LaterFormat,
    Snapshot,
    read_header,
    snapshot_name,
)
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES
from vorvel_hft.wire.codec import CodecError
from vorvel_hft.wire.internal import TakeSnapshot

_log = logging.getLogger(__name__)


class Restored(NamedTuple):
    engine: Engine
    journal_position: int  # the journal's blocks from here on bring it up to date
    event_position: int
    snapshot: Snapshot | None
    damaged: tuple[Path, ...] = ()  # the later snapshots that were passed over


@dataclass(frozen=True)
class ShardFolder:
    data_dir: Path
    number: int
    segment_bytes: int
    _: KW_ONLY
    disk: Disk = DISK

    @property
    def snapshot_folder(self) -> Path:
        return self.data_dir / f"shard-{self.number}" / "snapshots"

    def segments(self, kind: str, writable: bool = False, buffer: BufferSettings | None = None) -> Segments:
        size, disk = self.segment_bytes, self.disk
        return Segments(self.data_dir, self.number, kind, size, writable=writable, disk=disk, buffer=buffer)

    def log(self, kind: str, page: Words | None = None) -> StoredLog:
        return StoredLog(self.segments(kind), page)

    def drain(self) -> None:
        """Before a stopped shard's files are changed, or its buffers would bring back what they had."""
        for kind in ("journal", "events"):
            drain(segments := self.segments(kind, True))
            segments.end_buffer()

    def snapshot_paths(self) -> list[Path]:
        """Oldest first."""
        return sorted(self.snapshot_folder.glob("[0-9]" * 20 + SUFFIX))

    def snapshots(self) -> list[Snapshot]:
        """Those whose headers are sound, oldest first."""
        found = []
        for path in self.snapshot_paths():
            with suppress(DamagedLog, FileNotFoundError):
                found.append(self.read_snapshot(path))
        return found

    def last_change(self) -> Snapshot | None:
        """The snapshot of the last change of shards. It raises if a damaged one may be that."""
        for path in reversed(self.snapshot_paths()):
            try:
                if (snapshot := self.read_snapshot(path)).base:
                    return snapshot
            except FileNotFoundError:  # a running venue has pruned it
                pass
            except DamagedLog:
                if not self._has_cut_at(int(path.stem)):
                    raise
        return None

    def read_snapshot(self, path: Path) -> Snapshot:
        snapshot = read_header(path)
        if snapshot.shard != self.number or path.name != snapshot_name(snapshot.journal_position):
            raise DamagedLog(f"{path}, offset 0: the header is that of another snapshot")
        return snapshot

    def restore(
        self,
        new_engine: Callable[[], Engine],
        position: int | None = None,
        time: int | None = None,
        usable: Callable[[Snapshot], bool] = lambda _: True,
    ) -> Restored:
        """From the newest sound snapshot at or before a journal position and an instant. It only reads."""
        damaged: list[Path] = []
        for path in reversed(self.snapshot_paths()):
            snapshot = None
            if position is not None and int(path.stem) > position:
                continue
            try:
                snapshot = self.read_snapshot(path)
                if (time is None or snapshot.time <= time) and usable(snapshot):
                    engine = restored_engine(new_engine(), snapshot)
                    return Restored(
                        engine, snapshot.journal_position, snapshot.event_position, snapshot, (*damaged,)
                    )
            except FileNotFoundError:  # a running venue has pruned it
                pass
            except DamagedLog as error:
                if isinstance(error, LaterFormat):
                    raise
                if snapshot.base if snapshot else not self._has_cut_at(int(path.stem)):
                    problem = "the journal does not lead to it, as after a change of shards"
                    raise DamagedLog(f"{error}; {problem}; restore the data folder from a backup") from None
                _log.warning("%s; going back to an earlier snapshot, or to the journal's start", error)
                damaged.append(path)
        return Restored(new_engine(), SEGMENT_HEADER_BYTES, SEGMENT_HEADER_BYTES, None, (*damaged,))

    def _has_cut_at(self, position: int) -> bool:
        """Whether the journal has a TakeSnapshot here. Every snapshot has one at its position but a base."""
        if position % 8 or position > END:
            return False
        with suppress(DamagedLog, CodecError):
            if block := self.log("journal").scan(position).read():
                return next(records_in(block[2])).template == TakeSnapshot.HEADER.template
        return False

    def logs_reach(self, snapshot: Snapshot) -> bool:
        """Whether both logs go as far as its cut. If not, as when the events were lost, it is of no use."""
        for kind, position in (("journal", snapshot.journal_position), ("events", snapshot.event_position)):
            segments = self.segments(kind)
            start = max(segments.read_mark() or 0, segments.first_position())
            with suppress(DamagedLog):
                if start >= position or self.log(kind).reach(start, position) >= position:
                    continue
            if snapshot.base:
                raise DamagedLog(f"{snapshot.path}, offset 16: {segments.folder} ends before this snapshot")
            return False
        return True

    def check_before(self, snapshot: Snapshot) -> None:
        """Checks both segments up to the snapshot's positions, since a replay starts after that part."""
        self.log("journal").check_boundary(snapshot.journal_position)
        self.log("events").check_boundary(snapshot.event_position)

    def drop_snapshots_after(self, position: int) -> None:
        for path in reversed(self.snapshot_paths()):
            if int(path.stem) > position:
                path.unlink()
                self.disk.sync_folder(self.snapshot_folder)

    def cut_back(self, position: int) -> None:
        """Takes a stopped shard back to the end of a journal block. The next recovery cuts the later events.

        The order is such that a crash on the way leaves a folder that opens, and can be cut again.
        """
        self.drain()
        journal, events = self.segments("journal", True), self.segments("events", True)
        self.log("journal").check_boundary(position)
        earlier = [snapshot for snapshot in self.snapshots() if snapshot.journal_position <= position]
        if not earlier:
            journal.open(0)  # or nothing would be left to recover from
        mark = events.read_mark()
        known = earlier[-1].event_position if earlier else SEGMENT_HEADER_BYTES
        self.drop_snapshots_after(position)
        events.keep_mark(known if mark is None else min(mark, known))
        cut_log(journal, position)


def shard_folders(data_dir: Path, segment_bytes: int) -> list[ShardFolder]:
    """Those of shards that are gone too."""
    names = (re.fullmatch("shard-(0|[1-9][0-9]?)", path.name) for path in data_dir.glob("shard-*"))
    return [ShardFolder(data_dir, number, segment_bytes) for number in sorted(int(n[1]) for n in names if n)]


def restored_engine(engine: Engine, snapshot: Snapshot) -> Engine:
    try:
        engine.restore([snapshot.records()])
    except ValueError as error:
        kind = LaterFormat if isinstance(error, LaterSnapshot) else DamagedLog
        raise kind(f"{snapshot.path}, offset {HEADER_BYTES}: {error}") from None
    return engine
