"""Checks and copies the whole database, beside the service that writes it."""

import os
import shutil
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

from vorvel_hft.errors import UserError
from vorvel_hft.storage.disk import DISK, open_private
from vorvel_hft.surveillance.checksums import expecting_damage, is_damage, may_be_damage
from vorvel_hft.surveillance.database import Database, Unusable, connect_to_read

CHECK_INTERVAL_S = 60
_CHECK_SHARE = 0.02  # of the time, at most
_STEPS_BETWEEN_POLLS = 100_000  # of SQLite's virtual machine
_ATTEMPTS = 3

_Result = TypeVar("_Result")


def damage_in(path: Path, connection: sqlite3.Connection) -> str | None:
    """It closes the connection. Raises sqlite3.Error or UserError if there is no telling."""
    try:
        with closing(connection), expecting_damage():
            if connection.execute("SELECT 1 FROM sqlite_master").fetchall():  # or it is yet to be made
                Database(connection, str(path)).opened(to_write=False).check_whole()
    except (Unusable, sqlite3.Error) as error:
        if isinstance(error, sqlite3.Error) and not is_damage(error):
            raise
        return str(error)
    return None


class PeriodicCheck:
    """On a thread and a connection of its own, so that it reads the file and not the writer's cache."""

    def __init__(self, path: Path) -> None:
        self.damage: str | None = None
        self._path = path
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="check", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        pause_s = 0.0
        while not (self.damage or self._stopping.wait(pause_s)):
            began = time.monotonic()
            with suppress(sqlite3.Error, UserError):  # the writer meets the same, and reports it
                connection = connect_to_read(self._path)
                connection.set_progress_handler(self._stopping.is_set, _STEPS_BETWEEN_POLLS)
                self.damage = damage_in(self._path, connection)
            pause_s = max(CHECK_INTERVAL_S, (time.monotonic() - began) / _CHECK_SHARE)


def read_untouched(path: Path, job: Callable[[sqlite3.Connection], _Result]) -> _Result:
    """Runs the job on a connection that writes nothing in the folder, as even a read-only one would."""
    wal, index = Path(f"{path}-wal"), Path(f"{path}-shm")

    def run(source: Path, options: str) -> _Result:
        with closing(connect_to_read(source, options)) as connection:
            return job(connection)

    def state() -> tuple[int, bool]:
        return path.stat().st_mtime_ns, index.exists()

    for _ in range(_ATTEMPTS):
        before = state()
        if wal.exists() and index.exists():
            try:
                return run(path, "&readonly_shm=1")
            except sqlite3.OperationalError:
                if index.exists():
                    raise
                continue  # the service has just stopped
        if wal.exists():  # SQLite cannot read it without making the index
            with tempfile.TemporaryDirectory() as folder:
                shutil.copy(wal, folder)
                result = run(Path(shutil.copy(path, folder)), "")
        else:
            result = run(path, "&immutable=1")
        if state() == before:  # those two took no lock, so the service must not have started meanwhile
            return result
    raise UserError(f"{path}: its service keeps starting and stopping; try again once it has settled")


def copy_database(path: Path, target: Path) -> None:
    """As of one commit, in one file. One that SQLite cannot open is copied as it is, for a check to find."""
    draft = target.with_name(f"{target.name}.new")

    def copy(source: sqlite3.Connection) -> None:
        open_private(draft).close()
        try:
            source.execute("BEGIN")
            source.execute("PRAGMA user_version").fetchone()  # this fixes the commit that is copied
            with closing(sqlite3.connect(draft)) as connection:
                connection.execute("PRAGMA journal_mode = OFF")
                source.backup(connection)
        except sqlite3.Error as error:
            if not may_be_damage(error):
                raise
            shutil.copyfile(path, draft)

    DISK.make_folder(target.parent)
    try:
        read_untouched(path, copy)
        DISK.put_in_place(draft, target)
    except sqlite3.Error as error:
        raise UserError(f"{path}: cannot be copied to {target}: {error}") from None
    finally:
        with suppress(OSError):
            os.unlink(draft)
