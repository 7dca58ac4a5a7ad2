"""A log's files: its segments, its mark and its buffer. A segment is mapped only to be read."""

import errno
import mmap
import os
import re
import shutil
import struct
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.storage import log_buffer
from vorvel_hft.storage._storage import DamagedLog, SegmentGone, SegmentWriter, mark_record
from vorvel_hft.storage.disk import DISK, Disk, naming
from vorvel_hft.storage.log_buffer import BUFFER_FILE, BufferSettings
from vorvel_hft.transport._transport import COMMITTED, SEGMENT_HEADER_BYTES, SYNCED, LogBuffer

FORMAT_VERSION = 1
MAGIC = {"journal": b"VRVLJRNL", "events": b"VRVLEVNT"}
ARCHIVE_FOLDER = "archive"
MARK_FILE = "synced"
_HEADER = struct.Struct("<8sIIQQ")  # magic, format version, shard, index, segment size
_NAME = re.compile(r"[0-9]{10}\.log")
_MARK_READS = 3  # a read can overlap a write


class Segments:
    """The owner is a shard's number, or the name of another log's folder. A new log begins at `first`."""

    def __init__(
        self,
        data_dir: Path,
        owner: int | str,
        kind: str,
        segment_bytes: int,
        *,
        writable: bool = False,
        disk: Disk = DISK,
        first: int = 0,
        buffer: BufferSettings | None = None,
    ) -> None:
        name, shard = (owner, 0) if isinstance(owner, str) else (f"shard-{owner}", owner)
        self.segment_bytes = segment_bytes
        self.folder = data_dir / name / kind
        self.archive_folder = data_dir / ARCHIVE_FOLDER / name / kind
        self.mark_path = self.folder / MARK_FILE
        self.buffer_path = self.folder / BUFFER_FILE
        self._identity = (MAGIC[kind], FORMAT_VERSION, shard)
        self._disk, self._buffer_settings = disk, buffer or BufferSettings()
        self._writable = writable
        self._buffer: LogBuffer | None = None
        self._mark: int | None = None
        if writable and not self.mark_path.exists() and not _indexes_in(self.folder):
            self._begin(first)

    @cached_property
    def writer(self) -> SegmentWriter:
        simulated = None if type(self._disk) is Disk else self._disk
        return SegmentWriter(self.folder, self._header(0), self.segment_bytes, simulated)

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
        """It stays mapped only while a reader is in it."""
        with self._open_file(index) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_SEQUENTIAL)
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

    def read(self, start: int, end: int, chunk_bytes: int) -> Iterator[tuple[int, bytes]]:
        """Unchecked bytes and their positions, for sealing, but for stretches that were never written."""
        size = self.segment_bytes
        for index in range(start // size, -(-end // size)):
            offset, stop = max(start - index * size, 0), min(end - index * size, size)
            with self._open_file(index) as file, naming(self.path(index)):
                while (offset := _next_data(file.fileno(), offset)) < stop:
                    length = min(
                        chunk_bytes, stop - offset, os.lseek(file.fileno(), offset, os.SEEK_HOLE) - offset
                    )
                    yield index * size + offset, os.pread(file.fileno(), length, offset)
                    offset += length

    def create(self, index: int) -> None:
        """Allocates a segment whole, unless it is there."""
        if not self.path(index).exists():
            self.writer.create(index)

    def renew(self, index: int) -> None:
        """Creates a segment that the log has yet to reach. One made ahead of use may have lost its header."""
        try:
            self._open_file(index).close()
        except DamagedLog:
            self.path(index).unlink(missing_ok=True)
            self.writer.forget()
            self.create(index)

    def write(self, position: int, data: bytes) -> None:
        """Within one segment, of a log that nobody is appending to."""
        index, offset = divmod(position, self.segment_bytes)
        self.create(index)
        with naming(path := self.path(index)), path.open("r+b", buffering=0) as file:
            self._disk.write(file.fileno(), data, offset)

    def sync(self, start: int, end: int) -> None:
        """Puts the files on the disk between two positions."""
        self.writer.sync(max(start, min(self.indexes(archived=False), default=0) * self.segment_bytes), end)

    def open_buffer(self) -> LogBuffer | None:
        buffer = log_buffer.open_buffer(self.folder, self._writable, self._buffer, self.read_mark)
        self._buffer = buffer
        return buffer

    def begin_buffer(self, position: int) -> LogBuffer:
        """For an appender that goes on from where the files end."""
        self.writer.forget()
        mark = min(self.read_mark() or 0, position)
        log_buffer.create_buffer(
            self.folder, position, self.segment_bytes, mark, self._buffer_settings, self._disk
        )
        if not (buffer := self.open_buffer()):
            raise DamagedLog(f"{self.buffer_path}, offset 0: it was removed as soon as it was made")
        return buffer

    def write_out(self, buffer: LogBuffer) -> None:
        """Copies all that the buffer has to the files."""
        self.writer.write_out(buffer)

    def sync_running(self, page: NDArray[np.int64]) -> None:
        """Puts all that is committed on the disk, from any process, and leaves the mark to the log writer."""
        if (start := int(page[SYNCED])) < (end := int(page[COMMITTED])):
            if buffer := log_buffer.open_buffer(self.folder, True, None, self.read_mark):
                buffer.report_to(page)
                self.write_out(buffer)
            self.sync(start, end)

    def end_buffer(self) -> None:
        log_buffer.remove_buffer(self.folder)
        self._buffer = None

    def close(self) -> None:
        """At the appender's clean stop: removes the buffer, and the segment that was only allocated."""
        if buffer := self.open_buffer():
            self.write_out(buffer)
            self.end_buffer()
            self.path(buffer.head // self.segment_bytes + 1).unlink(missing_ok=True)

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

    def keep_mark(self, position: int) -> None:
        if self.mark_path.exists():
            with naming(self.mark_path):
                self._disk.write(self.mark_descriptor(), mark_record(position), 0)
            self._disk.sync_file(self.mark_path)
        else:
            with self._disk.writing(self.mark_path) as file:
                file.write(mark_record(position))

    def drop_after(self, last: int) -> None:
        for index in reversed(self.indexes()):
            if index > last:
                self.path(index).unlink()
        self._disk.sync_folder(self.folder)
        self.writer.forget()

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
            self._disk.allocate(file.fileno(), self.segment_bytes)
            file.write(self._header(index))
        self.keep_mark(index * self.segment_bytes + SEGMENT_HEADER_BYTES)

    def _open_file(self, index: int) -> BinaryIO:
        name = f"{index:010}.log"
        for path in (self.folder / name, self.archive_folder / name):
            with suppress(FileNotFoundError), ExitStack() as stack:
                file = stack.enter_context(path.open("rb", buffering=0))
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)  # the header alone
                self._check(path, index, file.read(_HEADER.size), os.fstat(file.fileno()).st_size)
                stack.pop_all()
                return file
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


def _indexes_in(folder: Path) -> set[int]:
    try:
        return {int(name[:10]) for name in os.listdir(folder) if _NAME.fullmatch(name)}
    except FileNotFoundError:
        return set()


def _next_data(fd: int, offset: int) -> int:
    try:
        return os.lseek(fd, offset, os.SEEK_DATA)
    except OSError as error:
        if error.errno != errno.ENXIO:
            raise
        return os.fstat(fd).st_size
