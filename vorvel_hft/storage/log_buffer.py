"""A log buffer's file: the ring that holds a log's newest blocks, and outlives the process that wrote them.

It is `buffer` in the log's folder, or lies in shared memory with `buffer` as a symbolic link to it. Each
recovery makes a new one, with a random number for its run, and a clean stop removes it.
"""

import fcntl
import os
import struct
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple
from uuid import UUID

from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import Disk, naming
from vorvel_hft.transport._transport import BUFFER_HEADER_BYTES, LogBuffer, checksum, first_buffer_words

BUFFER_FILE = "buffer"
BUFFER_BYTES_MIN = 1 << 18
SHARED_MEMORY = Path("/dev/shm")
_MAGIC, _VERSION = b"VRVLBUFF", 1
_HEADER = struct.Struct("<8sIqq16sQQ")  # then a CRC-32C
_GET_FLAGS, _SET_FLAGS, _NO_COPY_ON_WRITE = 0x80086601, 0x40086602, 0x00800000  # as `chattr +C` has them


class BufferSettings(NamedTuple):
    capacity: int = 4 * BUFFER_BYTES_MIN
    in_shared_memory: bool = False


class _Header(NamedTuple):
    magic: bytes
    version: int
    capacity: int
    run: int
    boot: bytes
    device: int  # and the inode: of the log's folder
    inode: int

    def packed(self) -> bytes:
        fields = _HEADER.pack(*self)
        return fields + checksum(fields).to_bytes(4, "little")


@cache
def boot_id() -> bytes:
    return UUID(Path("/proc/sys/kernel/random/boot_id").read_text().strip()).bytes


def create_buffer(
    folder: Path, position: int, segment_bytes: int, mark: int, settings: BufferSettings, disk: Disk
) -> None:
    """An empty one, for a log that ends at `position`. It takes all its room now, and shares none of it."""
    remove_buffer(folder)
    status, run = folder.stat(), 1 + int.from_bytes(os.urandom(7))
    header = _Header(_MAGIC, _VERSION, settings.capacity, run, boot_id(), status.st_dev, status.st_ino)
    content = header.packed() + first_buffer_words(position, segment_bytes, mark)[len(header.packed()) :]
    path = _shared_path(run) if settings.in_shared_memory else folder / BUFFER_FILE
    if settings.in_shared_memory:
        (folder / BUFFER_FILE).symlink_to(path)
    with naming(path):
        fd = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            _forbid_copy_on_write(fd)
            disk.allocate(fd, BUFFER_HEADER_BYTES + settings.capacity)
            os.pwrite(fd, content, 0)
        except OSError:
            path.unlink()
            (folder / BUFFER_FILE).unlink(missing_ok=True)
            raise
        finally:
            os.close(fd)


def open_buffer(
    folder: Path, writable: bool, known: LogBuffer | None, read_mark: Callable[[], int | None]
) -> LogBuffer | None:
    """None if the log has none, or one that must not be read. It may be the `known` one again."""
    try:
        fd = os.open(folder / BUFFER_FILE, (os.O_RDWR if writable else os.O_RDONLY) | os.O_NONBLOCK)
    except FileNotFoundError:
        return None
    try:
        if not (header := _own_header(folder, fd)) or header.boot != boot_id():
            return None
        if known and known.run == header.run:
            return known
        buffer = LogBuffer(fd, header.capacity, header.run, writable)
    finally:
        os.close(fd)
    reached, mark = buffer.mark, read_mark()
    return None if mark is not None and mark < reached else buffer  # older files were put back under it


def remove_buffer(folder: Path) -> None:
    """A copy of a folder links to the buffer of the original, which it must leave alone."""
    path = folder / BUFFER_FILE
    if path.is_symlink():
        with suppress(OSError), path.open("rb") as file:
            if header := _own_header(folder, file.fileno()):
                _shared_path(header.run).unlink()
    path.unlink(missing_ok=True)


def _shared_path(run: int) -> Path:
    return SHARED_MEMORY / f"vorvel-{run:015x}.buffer"


def _own_header(folder: Path, fd: int) -> _Header | None:
    path, status, home = folder / BUFFER_FILE, os.fstat(fd), folder.stat()
    if status.st_size < BUFFER_HEADER_BYTES:
        return None
    with naming(path):
        data = os.pread(fd, _HEADER.size + 4, 0)
    header = _Header(*_HEADER.unpack_from(data))
    if header.magic != _MAGIC or header.packed() != data:
        return None
    if header.version > _VERSION:
        raise DamagedLog(f"{path}, offset 8: format version {header.version} needs a later release")
    if status.st_size != BUFFER_HEADER_BYTES + header.capacity or header.capacity.bit_count() != 1:
        return None
    with suppress(FileNotFoundError):
        # After a reboot anybody can make a file of that name in shared memory.
        is_trusted = status.st_uid == path.lstat().st_uid
        is_at_home = (header.device, header.inode) == (home.st_dev, home.st_ino)
        if header.capacity >= BUFFER_BYTES_MIN and (not path.is_symlink() or (is_trusted and is_at_home)):
            return header
    return None


def _forbid_copy_on_write(fd: int) -> None:
    """On btrfs, where each store to a page that has been written back would otherwise need new room."""
    with suppress(OSError):
        (flags,) = struct.unpack_from("i", fcntl.ioctl(fd, _GET_FLAGS, bytes(8)))
        fcntl.ioctl(fd, _SET_FLAGS, struct.pack("i4x", flags | _NO_COPY_ON_WRITE))
