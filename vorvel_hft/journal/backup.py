"""Copies a data folder while its venue runs, in an order that leaves a folder as a power cut might."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from vorvel_hft.errors import UserError
from vorvel_hft.replication.log_copies import LogCopies
from vorvel_hft.replication.role_file import read_role
from vorvel_hft.storage.disk import DISK
from vorvel_hft.storage.log_buffer import BUFFER_FILE
from vorvel_hft.storage.reader import StoredLog
from vorvel_hft.storage.sealing import copy_tail
from vorvel_hft.storage.segments import ARCHIVE_FOLDER, MAGIC
from vorvel_hft.surveillance.database import path_in
from vorvel_hft.surveillance.inspection import copy_database
from vorvel_hft.venue.folders.data_folder import LEDGER_FILE, REGISTRY_FILE, DataFolder
from vorvel_hft.venue.folders.endpoints import ENDPOINTS_FILE

# What tells of a log comes before the log, and a snapshot before the marks that must reach it. The archive
# follows, since files move there meanwhile. The ledger is after them all, so that no shard is ahead of it.
_SNAPSHOTS, _MARKS, _LOGS, _ARCHIVE, _LEDGER = _STAGES = range(5)
_LISTINGS_MAX = 10  # of the snapshots, while new ones replace them


def back_up(data_dir: Path, target: Path) -> None:
    """The registry is copied last, so that a copy that was cut short does not open."""
    if target.exists() or data_dir.resolve() in target.resolve().parents:
        raise UserError(f"{target}: it exists, or is inside the data folder; name a new folder elsewhere")
    identity = _identity(data_dir)
    _copy_snapshots(data_dir, target)
    with suppress(FileNotFoundError):
        copy_database(path_in(data_dir), path_in(target))
    for stage in _STAGES[_MARKS:]:
        for name in [name for name in _files(data_dir) if _stage_of(name) == stage]:
            _copy(data_dir / name, target / name)
        if stage == _ARCHIVE:
            _copy_tails(data_dir, target)
    if _identity(data_dir) != identity:
        problem = "the venue's epoch, shards or role changed during the copy, so its files may not agree"
        raise UserError(f"{data_dir}: {problem}; remove {target}, and take the backup again")
    _copy(data_dir / REGISTRY_FILE, target / REGISTRY_FILE)


def _identity(data_dir: Path) -> object:
    """While it holds, the logs and the ledger only grow."""
    role = read_role(data_dir)
    return DataFolder(data_dir).read_registry(), role and (role.primary, role.terms, role.has_logs)


def _copy_snapshots(data_dir: Path, target: Path) -> None:
    """Newest first. If all of a shard's were replaced before their turn, they are listed again."""
    for _ in range(_LISTINGS_MAX):
        names = sorted((name for name in _files(data_dir) if _stage_of(name) == _SNAPSHOTS), reverse=True)
        for name in names:
            if not (target / name).exists():
                _copy(data_dir / name, target / name)
        if {name.parent for name in names} == {name.parent for name in names if (target / name).exists()}:
            return


def _copy_tails(data_dir: Path, target: Path) -> None:
    """What the log buffers hold goes into the copy's files. Events come first, so no journal lacks theirs."""
    if not (registry := DataFolder(data_dir).read_registry()):
        return
    own, copies = (LogCopies(path, [], registry.segment_bytes, DISK) for path in (data_dir, target))
    for kind in ("events", "journal"):
        for log in sorted({path.parts[-3] for path in target.glob(f"*/{kind}/*.log")}):
            copy_tail(StoredLog(own.segments(log, kind)), copies.segments(log, kind, writable=True))


def _files(data_dir: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise error

    database = path_in(data_dir).name
    apart = REGISTRY_FILE, ENDPOINTS_FILE, BUFFER_FILE, database, f"{database}-wal", f"{database}-shm"
    for folder, _, names in os.walk(data_dir, onerror=fail, followlinks=True):
        for path in (Path(folder, name) for name in sorted(names)):
            if path.is_file() and path.suffix != ".new" and path.name not in apart:
                yield path.relative_to(data_dir)


def _stage_of(name: Path) -> int:
    if name.parts[0] == ARCHIVE_FOLDER:
        return _ARCHIVE
    if name.parent.name == "snapshots":
        return _SNAPSHOTS
    if name.suffix == ".log" and name.parent.name in MAGIC:
        return _LOGS
    return _LEDGER if name == Path(LEDGER_FILE) else _MARKS


def _copy(source: Path, target: Path) -> None:
    DISK.make_folder(target.parent)
    with suppress(FileNotFoundError), source.open("rb") as file, DISK.writing(target) as copy:  # if pruned
        shutil.copyfileobj(file, copy)
