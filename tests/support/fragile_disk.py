"""A disk that can fill, fail and lose its power. The files are real; what was synced is remembered apart."""

import errno
import os
from pathlib import Path

from vorvel_hft.storage.disk import Disk
from vorvel_hft.storage.log_buffer import BUFFER_FILE
from vorvel_hft.transport._transport import BUFFER_HEADER_BYTES, checksum

SECTOR_BYTES = 512


def set_boot(content, boot):
    """In a log buffer's header."""
    content[28:44] = boot
    content[60:64] = checksum(bytes(content[:60])).to_bytes(4, "little")


def spoil_buffer(path, random, ways=("lost", "rebooted", "snapshot")):
    """A log buffer is gone, or is from another boot, or is as a snapshot of the file system has it.

    The last two have sectors that were never written back, or that hold other blocks, as an old lap would.
    """
    content, way = bytearray(path.read_bytes()), random.choice(ways)
    path.resolve().unlink()
    if way == "rebooted":
        set_boot(content, bytes(16))
    used = range(BUFFER_HEADER_BYTES, len(content.rstrip(b"\0")) + 1, SECTOR_BYTES)[:-1]
    for start in random.sample(used, min(len(used), random.choice([1, 20, 400]))):
        other = random.choice([SECTOR_BYTES * 8, *random.choices(used)])
        content[start : start + SECTOR_BYTES] = content[other : other + SECTOR_BYTES]
    if way != "lost" and not path.is_symlink():
        path.write_bytes(content)


class QuickDisk(Disk):
    """For tests that cut no power."""

    full = False

    def allocate(self, fd, size):
        if self.full:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        os.ftruncate(fd, size)

    def sync_file(self, path):
        pass

    def sync_folder(self, path):
        pass


class FragileDisk(QuickDisk):
    """What is under the root at first is taken to be on the disk already."""

    broken = False

    def __init__(self, root):
        self.root = Path(root)
        self.syncs = 0
        self._remember_all()

    def sync_file(self, path):
        self._platter(path)[:] = path.read_bytes()

    def sync_folder(self, path):
        self._count(path)
        self._names = {name: inode for name, inode in self._names.items() if name.parent != path}
        self._names |= {name: self._inode(name) for name in self._files(path.iterdir())}

    def cut_power(self, random, survival=None):
        """Each sector and name that was not synced is left old or new. Mappings made before go nowhere."""
        survival = random.choice([0, 0.5, 0.9, 0.99]) if survival is None else survival
        for path in sorted(self.root.rglob(BUFFER_FILE)):
            spoil_buffer(path, random)
        now = {name: self._inode(name) for name in self._files()}
        left = {}
        names = {
            name: (now if random.random() < max(survival, 0.5) else self._names).get(name)
            for name in sorted(now.keys() | self._names.keys())
        }
        for name, inode in now.items():  # a rename is atomic, so it never leaves a file with neither name
            if inode in self._names.values() and inode not in names.values():
                names[name] = inode
        for name, inode in names.items():
            if inode is not None:
                left[name] = self._content(inode, random, survival)
        for name in now:
            name.unlink()
        for name, content in left.items():
            name.write_bytes(content)
        self._remember_all()

    def _content(self, inode, random, survival):
        file, platter = self._inodes[inode]
        new = os.pread(file.fileno(), os.fstat(file.fileno()).st_size, 0)
        content = bytearray(platter.ljust(len(new), b"\0"))
        for start in range(0, len(new) if content != new else 0, SECTOR_BYTES):
            sector = slice(start, start + SECTOR_BYTES)
            if content[sector] != new[sector] and random.random() < survival:
                content[sector] = new[sector]
        return content

    def close(self):
        for file, _ in getattr(self, "_inodes", {}).values():
            file.close()

    __del__ = close

    def _remember_all(self):
        self.close()
        self._inodes = {}
        self._names = {name: self._inode(name) for name in self._files()}
        for name, inode in self._names.items():
            self._inodes[inode][1][:] = name.read_bytes()

    def _files(self, paths=None):
        return sorted(
            path for path in paths or self.root.rglob("*") if path.is_file() and path.name != BUFFER_FILE
        )

    def _inode(self, path):
        """Held open, so that its number is not used again and its content outlives its name."""
        inode = path.stat().st_ino
        if inode not in self._inodes:
            self._inodes[inode] = path.open("rb"), bytearray()
        return inode

    def _platter(self, path):
        self._count(path)
        return self._inodes[self._inode(path)][1]

    def _count(self, path):
        if self.broken:
            raise OSError(errno.EIO, os.strerror(errno.EIO), str(path))
        self.syncs += 1
