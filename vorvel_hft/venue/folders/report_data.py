"""Opens what reports read from a data folder, whether or not a venue and its surveillance are running."""

import functools
import mmap
import os
import sqlite3
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.errors import UserError
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.reader import END
from vorvel_hft.surveillance.database import Database, Mark, Unusable, path_in
from vorvel_hft.surveillance.follower import Follower
from vorvel_hft.surveillance.logs import FolderLogs, Logs, lost_history, still_holds
from vorvel_hft.surveillance.report_data import ReportData
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.venue.folders.data_folder import REGISTRY_FILE, DataFolder
from vorvel_hft.venue.folders.endpoints import Endpoints, read_endpoints
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER

SERVICE_WAIT_S = 5  # after which a report follows the rest of the logs by itself
_POLL_S = 0.05


def folder_logs(data_dir: Path, segment_bytes: int, rings_folder: Path | None) -> FolderLogs:
    """The rings' folder is that of a running venue."""

    @functools.cache
    def page_of(shard: int) -> NDArray[np.int64] | None:
        if rings_folder:
            with suppress(FileNotFoundError), (rings_folder / f"shard-{shard}.events").open("r+b") as file:
                return np.frombuffer(mmap.mmap(file.fileno(), 0), np.int64)
        return None

    return FolderLogs(data_dir, segment_bytes, DataFolder(data_dir).ledger, page_of)


def open_report_data(data_dir: Path, settings: SupervisionSettings | None = None) -> ReportData:
    """It has all that was committed at the call. `settings` apply to the events that it follows itself."""
    if not (data_dir / REGISTRY_FILE).exists() or not (registry := DataFolder(data_dir).read_registry()):
        raise UserError(f"{data_dir}: no venue has run on this folder; name its data folder or its TOML file")
    venue = _running_venue(data_dir)
    now = time.monotonic_ns() + registry.clock.offset_ns() if venue else 0
    logs = folder_logs(data_dir, registry.segment_bytes, Path(venue.run_dir, RINGS_FOLDER) if venue else None)
    if registry.opened and (lacking := set(range(registry.shards)).difference(logs.shards())):
        raise DamagedLog(f"{data_dir / f'shard-{min(lacking)}' / 'events'}: missing or empty")
    ends = {shard: logs.open(shard, "events").end for shard in logs.shards()}
    deadline = time.monotonic() + (SERVICE_WAIT_S if venue and "supervision" in venue.services else 0)
    while not ((stored := _stored(data_dir)) and _is_current(stored.marks(), logs, ends)):
        with ExitStack() as stack:
            stack.callback(stored.close if stored else lambda: None)
            if time.monotonic() >= deadline:
                stored = _brought_up_to_date(path_in(data_dir), stored, logs, settings)
                break
        time.sleep(_POLL_S)
    return ReportData(stored, logs, max([now, *(mark.last_time for mark in stored.marks().values())]))


def _running_venue(data_dir: Path) -> Endpoints | None:
    with suppress(OSError, ValueError):
        if os.path.exists(f"/proc/{(endpoints := read_endpoints(data_dir)).pid}"):
            return endpoints
    return None


def _stored(data_dir: Path) -> Database | None:
    with suppress(Unusable, sqlite3.OperationalError):
        return Database.to_read(path_in(data_dir))
    return None


def _is_current(marks: dict[int, Mark], logs: Logs, ends: dict[int, int]) -> bool:
    if not still_holds(logs, marks):
        return False
    for shard, end in ends.items():
        log = logs.open(shard, "events")
        position = marks[shard].position if shard in marks else log.first_position()
        if position < end and (end != END or log.scan(position).read()):
            return False
    return True


def _brought_up_to_date(
    path: Path, stored: Database | None, logs: Logs, settings: SupervisionSettings | None
) -> Database:
    """Follows the rest of the logs into a private copy of the database."""
    settings = settings or (stored and stored.settings()) or SupervisionSettings()
    follower = None
    with suppress(Unusable, sqlite3.DatabaseError):
        follower = stored and Follower(logs, Database.temporary(stored), settings)
    if not follower:
        if path.exists() and (lost := lost_history(logs)):
            mend = "restore it from a backup, or move it away to report on the later days"
            raise UserError(f"{path}: it cannot be used or made again, since {lost}; {mend}")
        follower = Follower(logs, Database.temporary(), settings)
    follower.catch_up()
    return follower.database
