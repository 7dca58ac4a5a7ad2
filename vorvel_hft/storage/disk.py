"""Every call by which a file takes room on the disk or becomes durable, for a simulator to replace."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


class Disk:
    """A log writer makes these calls itself, without the GIL, unless it is given a subclass."""

    def allocate(self, fd: int, size: int) -> None:
        os.posix_fallocate(fd, 0, size)

    def write(self, fd: int, data: bytes, offset: int) -> None:
        done = 0
        while done < len(data):
            done += os.pwrite(fd, memoryview(data)[done:], offset + done)

    def sync_file(self, path: Path) -> None:
        _sync(path)

    def sync_folder(self, path: Path) -> None:
        _sync(path)

    def make_folder(self, path: Path) -> None:
        if not path.is_dir():
            self.make_folder(path.parent)
            path.mkdir(mode=0o700, exist_ok=True)
            self.sync_folder(path.parent)

    def put_in_place(self, draft: Path, path: Path) -> None:
        """After a crash or a power cut, the path is the old file or the new one, whole."""
        self.sync_file(draft)
        draft.replace(path)
        self.sync_folder(path.parent)

    @contextmanager
    def writing(self, path: Path) -> Iterator[BinaryIO]:
        """A file that appears whole and durable, or not at all."""
        draft = path.with_name(f"{path.name}.new")
        try:
            with naming(path), open_private(draft) as file:
                yield file
            self.put_in_place(draft, path)
        finally:
            with suppress(OSError):
                draft.unlink()


def open_private(path: Path) -> BinaryIO:
    return open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600))


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Gives an OSError the file that it is about."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _sync(path: Path) -> None:
    fd = os.open(path, os.O_RDONLY)
    try:
        with naming(path):
            os.fsync(fd)
    finally:
        os.close(fd)


DISK = Disk()
