"""A snapshot's file: a header, and the engine's records."""

import hashlib
import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import naming, open_private
from vorvel_hft.transport._transport import checksum

FORMAT_VERSION = 1
SUFFIX = ".snapshot"
DRAFT_SUFFIX = ".new"
_MAGIC = b"VRVLSNAP"
_FIELDS = struct.Struct("<8sIHHqqqq32s??10x")  # the magic, the version, then those of a Snapshot
HEADER_BYTES = _FIELDS.size + 4  # with the CRC-32C of the fields


class LaterFormat(DamagedLog):
    """The file is sound, for all that this release can tell."""


class Snapshot(NamedTuple):
    path: Path
    shard: int
    shards: int
    journal_position: int  # a replay goes on from here
    event_position: int
    time: int
    size: int = 0  # of the records
    digest: bytes = b""  # their SHA-256
    final: bool = False  # taken at a clean stop
    base: bool = False  # made by a change of shards, so it does not follow from the journal before it

    def header(self) -> bytes:
        fields = _FIELDS.pack(_MAGIC, FORMAT_VERSION, *self[1:])
        return fields + checksum(fields).to_bytes(4, "little")

    def records(self) -> bytes:
        """Raises DamagedLog unless they are the ones that were written."""
        with self.path.open("rb") as file:
            if (size := os.fstat(file.fileno()).st_size) != HEADER_BYTES + self.size:
                problem = f"the file should have {HEADER_BYTES + self.size} bytes"
                raise DamagedLog(f"{self.path}, offset {min(size, HEADER_BYTES + self.size)}: {problem}")
            file.seek(HEADER_BYTES)
            records = file.read(self.size)
        if hashlib.sha256(records).digest() != self.digest:
            raise DamagedLog(f"{self.path}, offset {HEADER_BYTES}: the hash of the records is wrong")
        return records


def snapshot_name(journal_position: int) -> str:
    return f"{journal_position:020}{SUFFIX}"


def read_header(path: Path) -> Snapshot:
    with path.open("rb") as file:
        header = file.read(HEADER_BYTES).ljust(HEADER_BYTES, b"\0")
    magic, version, *fields = _FIELDS.unpack_from(header)
    if magic != _MAGIC or checksum(header[: _FIELDS.size]).to_bytes(4, "little") != header[_FIELDS.size :]:
        raise DamagedLog(f"{path}, offset 0: the header is not that of a snapshot")
    if version > FORMAT_VERSION:
        raise LaterFormat(f"{path}, offset 8: format version {version} needs a later release than this one")
    snapshot = Snapshot(path, *fields)
    if any(
        position <= 0 or position % 8 for position in (snapshot.journal_position, snapshot.event_position)
    ):
        raise DamagedLog(f"{path}, offset 16: no log has such positions")
    return snapshot


class Draft:
    """A snapshot that is being written, under a name that recovery passes over."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.path = snapshot.path.with_suffix(DRAFT_SUFFIX)
        self.whole = False
        self._hash = hashlib.sha256()
        self._file = open_private(self.path)
        self._file.seek(HEADER_BYTES)

    def write(self, records: bytes) -> None:
        with naming(self.path):
            self._file.write(records)
        self._hash.update(records)

    def end(self) -> None:
        self.snapshot = self.snapshot._replace(
            size=self._file.tell() - HEADER_BYTES, digest=self._hash.digest()
        )
        with naming(self.path), self._file:
            self._file.seek(0)
            self._file.write(self.snapshot.header())
        self.whole = True

    def discard(self) -> None:
        with suppress(OSError):
            self._file.close()
        with suppress(OSError):
            self.path.unlink()
