"""A log's files. A segment is allocated whole before it is mapped, so a full disk is an error, no crash."""

import mmap
import os
import struct
import threading
from collections.abc import Callable
from pathlib import Path

from vorvel_hft.agents._agents import DamagedLog
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES, take_page_faults

FORMAT_VERSION = 1
MAGIC = {"journal": b"VRVLJRNL", "events": b"VRVLEVNT"}
_HEADER = struct.Struct("<8sIIQQ")  # magic, format version, shard, index, segment size
_MAPPED_MAX = 16  # each holds a descriptor, and nothing calls tend() during a recovery


class Segments:
    """open() and create() are called on the trading thread, and are quick if tend() has been there first."""

    def __init__(
        self,
        data_dir: Path,
        shard: int,
        kind: str,
        segment_bytes: int,
        *,
        writable: bool = False,
        on_move: Callable[[], None] = lambda: None,
    ) -> None:
        self.segment_bytes = segment_bytes
        self._folder = data_dir / f"shard-{shard}" / kind
        self._identity = (MAGIC[kind], FORMAT_VERSION, shard)
        self._writable = writable
        self._on_move = on_move
        self._mapped: dict[int, mmap.mmap] = {}
        self._newest = 0
        self._touched: set[int] = set()
        self._making = threading.Lock()
        if writable and not any(self._folder.glob("*.log")):
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._make(0)

    def path(self, index: int) -> Path:
        return self._folder / f"{index:010}.log"

    def open(self, index: int) -> mmap.mmap:
        if len(self._mapped) >= _MAPPED_MAX:
            self._unmap_old()
        segment = self._mapping(index)
        self._newest = max(self._newest, index)
        self._on_move()
        return segment

    def create(self, index: int) -> mmap.mmap:
        if index not in self._mapped:
            self._make(index)
        return self._mapping(index)

    def tend(self) -> None:
        """The slow part, for another thread: unmaps what no cursor holds, and readies the next segment."""
        newest = self._newest
        self._unmap_old()
        if self._writable:
            for index in sorted({newest, newest + 1} - self._touched):
                take_page_faults(self.create(index))
            self._touched = {newest, newest + 1}

    def close(self) -> None:
        """Puts what was written on the disk, and removes the segment that was only readied."""
        if self._writable:
            self.path(self._newest + 1).unlink(missing_ok=True)
            for path in (*self._folder.glob("*.log"), self._folder, *self._folder.parents[:2]):
                _sync(path)

    def _unmap_old(self) -> None:
        for index in list(self._mapped):
            if index < self._newest - 1:
                self._mapped.pop(index, None)

    def _mapping(self, index: int) -> mmap.mmap:
        if (segment := self._mapped.get(index)) is not None:
            return segment
        path = self.path(index)
        try:
            file = path.open("r+b" if self._writable else "rb")
        except FileNotFoundError:
            raise DamagedLog(f"{path}, offset 0: the segment is missing") from None
        with file:
            self._check(path, index, file.read(_HEADER.size), os.fstat(file.fileno()).st_size)
            access = mmap.ACCESS_WRITE if self._writable else mmap.ACCESS_READ
            return self._mapped.setdefault(index, mmap.mmap(file.fileno(), 0, access=access))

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

    def _make(self, index: int) -> None:
        """A segment appears under its name whole or not at all."""
        path = self.path(index)
        draft = path.with_suffix(".new")
        with self._making:
            if path.exists():
                return
            try:
                with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                    os.posix_fallocate(file.fileno(), 0, self.segment_bytes)
                    file.write(self._header(index).ljust(SEGMENT_HEADER_BYTES, b"\0"))
                draft.rename(path)
            except OSError as error:
                draft.unlink(missing_ok=True)
                raise OSError(error.errno, error.strerror, str(path)) from None


def _sync(path: Path) -> None:
    fd = os.open(path, os.O_RDONLY)
    try:
        os.fsync(fd)
    finally:
        os.close(fd)
