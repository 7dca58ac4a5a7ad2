"""A disk that can fill, fail and lose its power. The files are real; what was synced is remembered apart."""

import errno
import os
from pathlib import Path

from vorvel_hft.storage.disk import Disk

SECTOR_BYTES = 512


class FragileDisk(Disk):
    """What is under the root at first is taken to be on the disk already."""

    full = False
    broken = False

    def __init__(self, root):
        self.root = Path(root)
        self.syncs = 0
        self._remember_all()

    def allocate(self, fd, size):
        if self.full:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        os.ftruncate(fd, size)

    def sync_range(self, path, memory, start, end):
        platter = self._platter(path)
        platter.extend(bytes(len(memory) - len(platter)))
        end = -(-end // SECTOR_BYTES) * SECTOR_BYTES
        platter[start:end] = memory[start:end]

    def sync_file(self, path):
        self._platter(path)[:] = path.read_bytes()

    def sync_folder(self, path):
        self._count(path)
        self._names = {name: inode for name, inode in self._names.items() if name.parent != path}
        self._names |= {name: self._inode(name) for name in sorted(path.iterdir()) if name.is_file()}

    def cut_power(self, random, survival=None):
        """Each sector and name that was not synced is left old or new. Mappings made before go nowhere."""
        survival = random.choice([0, 0.5, 0.9, 0.99]) if survival is None else survival
        now = {name: self._inode(name) for name in self._files()}
        left = {}
        for name in sorted(now.keys() | self._names.keys()):
            inode = (now if random.random() < max(survival, 0.5) else self._names).get(name)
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

    def _files(self):
        return sorted(path for path in self.root.rglob("*") if path.is_file())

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
