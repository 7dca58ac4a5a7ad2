"""The duty cycle of the service: follow, commit, and keep the metrics up to date."""

import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.errors import UserError
from vorvel_hft.monitor.catalogue import ALERTS
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.surveillance import member_counters
from vorvel_hft.surveillance.checksums import Damaged, is_damage, may_be_damage
from vorvel_hft.surveillance.database import Database, Unusable, connect_to_read, set_aside
from vorvel_hft.surveillance.follower import Follower
from vorvel_hft.surveillance.inspection import PeriodicCheck, damage_in
from vorvel_hft.surveillance.logs import Logs, lost_history
from vorvel_hft.surveillance.obligations import presences
from vorvel_hft.surveillance.report_data import ReportData, Selection
from vorvel_hft.surveillance.settings import SupervisionSettings

_OPEN_ALERTS = (
    "SELECT kind, count(*) FROM alerts WHERE id NOT IN (SELECT alert FROM acknowledgements) GROUP BY kind"
)
_log = logging.getLogger(__name__)


class _PeriodicTask:
    """Runs at most once an interval, and less often if it would take more than its share of the CPU."""

    def __init__(self, interval_s: float, share: float) -> None:
        self._interval_s, self._share, self._due = interval_s, share, 0.0

    def run_if_due(self, work: Callable[[], None]) -> None:
        if (began := time.monotonic()) >= self._due:
            used = time.thread_time()
            work()
            self._due = began + max(self._interval_s, (time.thread_time() - used) / self._share)


def open_follower(
    path: Path, logs: Logs, settings: SupervisionSettings, on_rebuild: Callable[[], None] = lambda: None
) -> Follower:
    database = None
    try:
        database = Database.to_write(path)
        return Follower(logs, database, settings)
    except (Unusable, sqlite3.Error) as error:
        if database:
            database.close()
        _discard(path, logs, error)
        on_rebuild()
    return Follower(logs, Database.to_write(path), settings)


def _discard(path: Path, logs: Logs, error: Unusable | sqlite3.Error) -> None:
    """Raises the error again if the file is not its cause."""
    cause: object = error
    if isinstance(error, sqlite3.Error) and not is_damage(error):
        cause = may_be_damage(error) and damage_in(path, connect_to_read(path))
    if not cause:
        raise error
    kept = set_aside(path)
    _log.warning("%s: %s, so it is made again; the old one is %s", path, cause, kept)
    if lost := lost_history(logs):
        _log.error("%s, so earlier figures cannot be made again; take them from a backup or %s", lost, kept)


class Service:
    def __init__(
        self,
        path: Path,
        logs: Logs,
        settings: SupervisionSettings,
        now: Callable[[], int],
        counters: NDArray[np.int64],
        run_dir: Path,
    ) -> None:
        self._path, self._logs, self._settings = path, logs, settings
        self._now, self._counters, self._run_dir = now, counters, run_dir
        self._commits, self._gauges = _PeriodicTask(0.25, 0.1), _PeriodicTask(1, 0.02)
        self._checkpoints = _PeriodicTask(3600, 0.01)
        self._open()

    def _open(self) -> None:
        self.follower = open_follower(self._path, self._logs, self._settings, self._count_rebuild)
        self._file = self._path.stat().st_ino
        self._is_committed = False
        self._check = PeriodicCheck(self._path)

    def _count_rebuild(self) -> None:
        self._counters[slot_of("rebuilds")] += 1

    def work(self) -> int:
        """0 if no event was waiting."""
        try:
            return self._work()
        except sqlite3.Error as error:
            self.close(is_sound=False)
            _discard(self._path, self._logs, error)
            self._count_rebuild()
            self._open()
            return 0

    def _work(self) -> int:
        follower, counters = self.follower, self._counters
        if self._check.damage:
            raise Damaged(self._check.damage)
        count = follower.step()
        self._is_committed &= not count
        counters[slot_of("events")] += count
        if (backlog := follower.backlog_bytes()) < 0:
            raise UserError("an event log was cut back while it was being followed")
        counters[slot_of("backlog_bytes")] = backlog
        if not follower.is_repeating:
            if not self._is_committed:
                self._commits.run_if_due(self._commit)
            if self._is_committed:
                self._gauges.run_if_due(self._show)
                self._checkpoints.run_if_due(lambda: follower.commit(with_checkpoint=True))
        if not count and self._is_deleted():
            self.close(is_sound=False)
            set_aside(self._path)
            self._open()
        return count

    def _is_deleted(self) -> bool:
        with suppress(FileNotFoundError):
            return self._path.stat().st_ino != self._file
        return True

    def _commit(self) -> None:
        self.follower.commit()
        self._is_committed = True
        for kind, count in self.follower.take_raised().items():
            self._counters[slot_of("alerts", kind)] += count

    def _show(self) -> None:
        data = ReportData(self.follower.database, self._logs, self._now())
        data.takes_partial = True
        unseen = Counter(dict(map(tuple, data.query(_OPEN_ALERTS))))
        for kind in ALERTS:
            self._counters[slot_of("open_alerts", kind)] = unseen[kind]
        today = presences(data, Selection(first_day=data.today))
        member_counters.publish(self._run_dir, ((one.member, one.standing) for one in today))
        data.database.commit()

    def close(self, is_sound: bool) -> None:
        """After a failure, what is in memory may be half of an event's work, and is dropped."""
        self._check.stop()
        try:
            if is_sound and not self.follower.is_repeating:
                self.follower.commit(with_checkpoint=True)
        finally:
            self.follower.database.close()
