"""Copies a data folder while its venue runs, in an order that leaves a folder as a power cut might."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from vorvel_hft.errors import UserError
from vorvel_hft.storage.disk import DISK
from vorvel_hft.storage.segments import ARCHIVE_FOLDER, MAGIC
from vorvel_hft.venue.folders.data_folder import LEDGER_FILE, REGISTRY_FILE
from vorvel_hft.venue.folders.endpoints import ENDPOINTS_FILE

# What tells of a log comes before the log. The archive follows, since files move there meanwhile. The ledger
# is after them all, so that no shard is ahead of it.
_MARKS, _LOGS, _ARCHIVE, _LEDGER = _STAGES = range(4)


def back_up(data_dir: Path, target: Path) -> None:
    """The registry is copied last, so that a copy that was cut short does not open."""
    if target.exists() or data_dir.resolve() in target.resolve().parents:
        raise UserError(f"{target}: it exists, or is inside the data folder; name a new folder elsewhere")
    for stage in _STAGES:
        for name in [name for name in _files(data_dir) if _stage_of(name) == stage]:
            _copy(data_dir / name, target / name)
    _copy(data_dir / REGISTRY_FILE, target / REGISTRY_FILE)


def _files(data_dir: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise error

    for folder, _, names in os.walk(data_dir, onerror=fail, followlinks=True):
        for path in (Path(folder, name) for name in sorted(names)):
            if path.is_file() and path.suffix != ".new" and path.name not in (REGISTRY_FILE, ENDPOINTS_FILE):
                yield path.relative_to(data_dir)


def _stage_of(name: Path) -> int:
    if name.parts[0] == ARCHIVE_FOLDER:
        return _ARCHIVE
    if name.suffix == ".log" and name.parent.name in MAGIC:
        return _LOGS
    return _LEDGER if name == Path(LEDGER_FILE) else _MARKS


def _copy(source: Path, target: Path) -> None:
    DISK.make_folder(target.parent)
    with suppress(FileNotFoundError), source.open("rb") as file, DISK.writing(target) as copy:  # if pruned
        shutil.copyfileobj(file, copy)
