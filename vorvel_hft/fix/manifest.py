"""What a data folder knows of a FIX log. It lies outside the log's folder, so that the log's loss shows."""

import os
import struct
import threading
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from vorvel_hft.storage._storage import DamagedLog, mark_record
from vorvel_hft.storage.disk import DISK, naming
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES, checksum

MANIFESTS_FOLDER = "manifests"
MANIFEST_VERSION = 1
SUFFIX = ".manifest"
MARK_OFFSET = 16
UNKNOWN = 0  # as a position: there is no log, and nothing says whether there ever was
LOGOUT, LOGOUT_AFTER_GAP = 1, 2
_MAGIC = b"VRVLFIXM"
_SESSION_NUMBERS = 4097
_HEADER = struct.Struct("<8sII24s")  # magic, version, checksum of the body, the position as a mark
_BODY = struct.Struct(f"<qq{_SESSION_NUMBERS}s")
_READS = 3  # a read can overlap a write


@dataclass
class Manifest:
    path: Path
    position: int = SEGMENT_HEADER_BYTES  # the disk has had the log up to here
    first_segment: int = 2**63 - 1  # retention has left this one and the later ones in the log's folder
    lost_at: int = 0  # the time of the last loss: a log that ends earlier is from before it
    logouts: dict[int, int] = field(default_factory=dict)  # by session: one that the log could not record
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def write(self) -> None:
        """Whole and durable."""
        DISK.make_folder(self.path.parent)
        with DISK.writing(self.path) as file:
            file.write(self._encoded())

    def overwrite(self, fd: int) -> None:
        """In place, which a full disk allows. A power cut may leave an earlier position, which is as true."""
        with self._lock, naming(self.path):
            os.pwrite(fd, self._encoded(), 0)

    def _encoded(self) -> bytes:
        logouts = bytearray(_SESSION_NUMBERS)
        for session, kind in list(self.logouts.items()):
            logouts[session] = kind
        body = _BODY.pack(self.first_segment, self.lost_at, logouts)
        return _header(self.position, body) + body


def _header(position: int, body: bytes) -> bytes:
    return _HEADER.pack(_MAGIC, MANIFEST_VERSION, checksum(body), mark_record(position))


def manifest_path(data_dir: Path, log: str) -> Path:
    return data_dir / MANIFESTS_FOLDER / f"{log}{SUFFIX}"


def read_manifest(data_dir: Path, log: str) -> Manifest | None:
    path = manifest_path(data_dir, log)
    for _ in range(_READS):
        try:
            with path.open("rb") as file:
                header, body = file.read(_HEADER.size), file.read(_BODY.size + 1)
        except FileNotFoundError:
            return None
        magic, version, _, mark = _HEADER.unpack(header.ljust(_HEADER.size, b"\0"))
        position = int.from_bytes(mark[8:16], "little", signed=True)
        if magic == _MAGIC and version > MANIFEST_VERSION:
            raise DamagedLog(
                f"{path}, offset 8: format version {version} needs a later release than this one"
            )
        if len(body) == _BODY.size and header == _header(position, body):
            first_segment, lost_at, logouts = _BODY.unpack(body)
            by_session = {session: kind for session, kind in enumerate(logouts) if kind}
            return Manifest(path, position, first_segment, lost_at, by_session)
    raise DamagedLog(f"{path}, offset 0: the manifest is damaged; remove it, and a start writes it again")


def prepare_manifests(data_dir: Path, gateways: Collection[str], may_have_run: bool) -> None:
    """Before the gateways with FIX start. From now on, one that has no manifest is known to be new."""
    folder, logs = data_dir / MANIFESTS_FOLDER, {f"fix-{name}" for name in gateways}
    is_unknown = may_have_run and not folder.exists()
    for log in sorted(logs):
        has_log = any((data_dir / log).glob("journal/*.log"))
        if not (path := manifest_path(data_dir, log)).exists() and (has_log or is_unknown):
            Manifest(path, SEGMENT_HEADER_BYTES if has_log else UNKNOWN).write()
    DISK.make_folder(folder)
    for path in folder.glob(f"*{SUFFIX}"):
        if path.stem not in logs and not (data_dir / path.stem).exists():  # FIX was taken away, with its log
            path.unlink()
