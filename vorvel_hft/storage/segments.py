"""A log's files. A segment is allocated whole before it is mapped, so a full disk is no SIGBUS."""

import fcntl
import mmap
import os
import re
import shutil
import struct
import weakref
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from vorvel_hft.storage._storage import DamagedLog, SegmentGone, mark_record
from vorvel_hft.storage.disk import DISK, Disk, naming, open_private
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES, fill_cache, take_page_faults

FORMAT_VERSION = 1
MAGIC = {"journal": b"VRVLJRNL", "events": b"VRVLEVNT"}
ARCHIVE_FOLDER = "archive"
MARK_FILE = "synced"
_HEADER = struct.Struct("<8sIIQQ")  # magic, format version, shard, index, segment size
_NAME = re.compile(r"[0-9]{10}\.log")
_MAPPED_MAX = 16  # each holds a descriptor, and nothing calls tend() during a recovery
_WRITE_THROUGH_BYTES = 1 << 20  # at a time, since the commits wait behind it
_MARK_READS = 3  # a read can overlap a write


class Segments:
    """open() and create() are called on the trading thread, and are quick if tend() has been there first.

    The owner is a shard's number, or the name of another log's folder. A new log begins at segment `first`.
    One whose appender `awaits_syncs` is laid out for many small ones.
    """

    def __init__(
        self,
        data_dir: Path,
        owner: int | str,
        kind: str,
        segment_bytes: int,
        *,
        writable: bool = False,
        on_move: Callable[[], None] = lambda: None,
        disk: Disk = DISK,
        first: int = 0,
        awaits_syncs: bool = False,
    ) -> None:
        name, shard = (owner, 0) if isinstance(owner, str) else (f"shard-{owner}", owner)
        self.segment_bytes = segment_bytes
        self.folder = data_dir / name / kind
        self.archive_folder = data_dir / ARCHIVE_FOLDER / name / kind
        self.mark_path = self.folder / MARK_FILE
        self._identity = (MAGIC[kind], FORMAT_VERSION, shard)
        self._writable = writable
        self._on_move = on_move
        self._disk = disk
        self._awaits_syncs = awaits_syncs
        self._mapped: dict[int, mmap.mmap] = {}
        self._newest = 0
        self._touched: set[int] = set()
        self._wanted = array("q", [0])  # the appender is waiting for the segment that tend() is making
        self._named = -1  # the newest segment whose name and header are known to be on the disk
        self._mark: int | None = None
        if writable and not self.mark_path.exists() and not _indexes_in(self.folder):
            self._begin(first)

    def path(self, index: int) -> Path:
        """Where the segment is, or else where it should be."""
        path = self.folder / f"{index:010}.log"
        archived = self.archive_folder / path.name
        return archived if not path.exists() and archived.exists() else path

    def indexes(self, archived: bool = True) -> list[int]:
        live = _indexes_in(self.folder)  # first, so that one which is being archived is not missed
        return sorted(live | _indexes_in(self.archive_folder) if archived else live)

    def first_position(self) -> int:
        return min(self.indexes(), default=0) * self.segment_bytes + SEGMENT_HEADER_BYTES

    def open(self, index: int) -> mmap.mmap:
        segment = self._mapping(index)
        self._newest = max(self._newest, index)
        self._on_move()
        return segment

    def create(self, index: int) -> mmap.mmap:
        if index not in self._mapped:
            self._wanted[0] = True
            try:
                self._make(index)
            finally:
                self._wanted[0] = False
        return self._mapping(index)

    def tend(self) -> None:
        """Unmaps old segments and readies the next. It is slow, so it runs off the trading thread."""
        newest = self._newest
        self._unmap_old()
        if self._writable:
            for index in sorted({newest, newest + 1} - self._touched):
                if index not in self._mapped:
                    self._make(index)
                take_page_faults(self._mapping(index))
            self._touched = {newest, newest + 1}

    def close(self) -> None:
        """Removes the segment that was only readied."""
        if self._writable:
            self.path(self._newest + 1).unlink(missing_ok=True)

    def sync(self, start: int, end: int) -> None:
        """Puts the log on the disk between two positions."""
        size = self.segment_bytes
        for index in range(start // size, (end - 1) // size + 1):
            low, high = max(start - index * size, 0) & -mmap.PAGESIZE, min(end - index * size, size)
            self._disk.sync_range(self.path(index), self._mapping(index), low, high)
            if index > self._named:
                self._disk.sync_range(self.path(index), self._mapping(index), 0, SEGMENT_HEADER_BYTES)
                self._disk.sync_folder(self.folder)
                self._named = index

    def read_mark(self) -> int | None:
        """How far the log is known to be on the disk. None in a folder of version 1, which has no marks."""
        for _ in range(_MARK_READS):
            try:
                with self.mark_path.open("rb") as file:
                    record = file.read(SEGMENT_HEADER_BYTES)
            except FileNotFoundError:
                return None
            position = int.from_bytes(record[8:16], "little", signed=True)
            if record == mark_record(position) and position >= 0 and not position % 8:
                return position
        mend = "remove it, and any damage to the log will stop the recovery"
        raise DamagedLog(f"{self.mark_path}, offset 0: the record of the last sync is damaged; {mend}")

    def mark_descriptor(self) -> int:
        if self._mark is None:
            self._mark = os.open(self.mark_path, os.O_WRONLY)
            weakref.finalize(self, os.close, self._mark)
        return self._mark

    def write_mark(self, position: int) -> None:
        """Until sync_mark(), a power cut may leave an earlier mark, which is as true."""
        with naming(self.mark_path):
            os.pwrite(self.mark_descriptor(), mark_record(position), 0)

    def sync_mark(self) -> None:
        self._disk.sync_file(self.mark_path)

    def keep_mark(self, position: int) -> None:
        if self.mark_path.exists():
            self.write_mark(position)
            self.sync_mark()
        else:
            with self._disk.writing(self.mark_path) as file:
                file.write(mark_record(position))

    def drop_after(self, last: int) -> None:
        for index in reversed(self.indexes()):
            if index > last:
                self._mapped.pop(index, None)
                self.path(index).unlink()
        self._disk.sync_folder(self.folder)
        self._newest, self._named, self._touched = last, min(self._named, last), set()

    def archive(self, index: int) -> None:
        """The archive may be on another disk. A reader finds the segment in one place or both throughout."""
        path = self.path(index)
        archived = self.archive_folder / path.name
        if path == archived:
            return
        self._disk.make_folder(self.archive_folder)
        try:
            os.link(path, archived)
            self._disk.sync_folder(self.archive_folder)
        except OSError:
            with path.open("rb") as source, self._disk.writing(archived) as copy:
                shutil.copyfileobj(source, copy)
        path.unlink()

    def _begin(self, index: int) -> None:
        self._disk.make_folder(self.folder)
        with self._disk.writing(self.folder / f"{index:010}.log") as file:
            self._fill(file, index, cached=False)  # it is synced at once, and would take every zero along
        self.keep_mark(index * self.segment_bytes + SEGMENT_HEADER_BYTES)

    def _unmap_old(self) -> None:
        for index in list(self._mapped):
            if index < self._newest - 1:
                self._mapped.pop(index, None)

    def _mapping(self, index: int) -> mmap.mmap:
        if (segment := self._mapped.get(index)) is not None:
            return segment
        if len(self._mapped) >= _MAPPED_MAX:
            self._unmap_old()
        return self._mapped.setdefault(index, self._map(index))

    def _map(self, index: int) -> mmap.mmap:
        with self._open_file(index) as file:
            self._check(Path(file.name), index, file.read(_HEADER.size), os.fstat(file.fileno()).st_size)
            access = mmap.ACCESS_WRITE if self._writable else mmap.ACCESS_READ
            return mmap.mmap(file.fileno(), 0, access=access)

    def _open_file(self, index: int) -> BinaryIO:
        name = f"{index:010}.log"
        for folder in (self.folder, self.archive_folder):
            with suppress(FileNotFoundError):
                return (folder / name).open("r+b") if self._writable else (folder / name).open("rb")
        problem = f"{self.folder / name}, offset 0: the segment is missing"
        if index < (oldest := min(self.indexes(), default=0)):
            raise SegmentGone(f"{problem}: the log and its archive now begin at {oldest:010}.log")
        raise DamagedLog(problem)

    def _check(self, path: Path, index: int, header: bytes, size: int) -> None:
        magic, version, *_ = _HEADER.unpack(header.ljust(_HEADER.size, b"\0"))
        if magic == self._identity[0] and version > FORMAT_VERSION:
            raise DamagedLog(
                f"{path}, offset 8: format version {version} needs a later release than this one"
            )
        if header != self._header(index):
            raise DamagedLog(f"{path}, offset 0: the header is not that of this segment")
        if size != self.segment_bytes:
            raise DamagedLog(f"{path}, offset {size}: the file should have {self.segment_bytes} bytes")

    def _header(self, index: int) -> bytes:
        return _HEADER.pack(*self._identity, index, self.segment_bytes)

    def _fill(self, file: BinaryIO, index: int, cached: bool) -> None:
        self._disk.allocate(file.fileno(), self.segment_bytes)
        if self._awaits_syncs:
            self._write_through(file)
        elif cached:
            fill_cache(file.fileno(), 0, self.segment_bytes, False, self._wanted)
        file.write(self._header(index))

    def _write_through(self, file: BinaryIO) -> None:
        """Zeros on the disk, so that a commit writes only its own pages, and nothing of the file system's."""
        for start in range(0, self.segment_bytes, _WRITE_THROUGH_BYTES):
            if not self._wanted[0]:
                end = min(start + _WRITE_THROUGH_BYTES, self.segment_bytes)
                fill_cache(file.fileno(), start, end, True, self._wanted)
                self._disk.sync_file(Path(file.name))

    def _make(self, index: int) -> None:
        """A segment appears under its name whole or not at all. It is synced once the log reaches it."""
        path = self.path(index)
        draft = path.with_suffix(".new")
        with naming(path), _locked(self.folder):
            if path.exists():
                return
            try:
                with open_private(draft) as file:
                    self._fill(file, index, cached=True)
                draft.rename(path)
            finally:
                draft.unlink(missing_ok=True)


class UncachedSegments(Segments):
    """For reading through a log: a segment stays mapped only while a scan is in it."""

    def open(self, index: int) -> mmap.mmap:
        return self._map(index)


def _indexes_in(folder: Path) -> set[int]:
    try:
        return {int(name[:10]) for name in os.listdir(folder) if _NAME.fullmatch(name)}
    except FileNotFoundError:
        return set()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Against other threads, and against the process that copies a primary's journal to a standby."""
    fd = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(fd, fcntl.LOCK_EX)
        yield
    finally:
        os.close(fd)
