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
from vorvel_hft.surveillance.database import Database, Unusable, is_damage, set_aside
from vorvel_hft.surveillance.follower import Follower
from vorvel_hft.surveillance.logs import Logs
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
            used = time.process_time()
            work()
            self._due = began + max(self._interval_s, (time.process_time() - used) / self._share)


def open_follower(path: Path, logs: Logs, settings: SupervisionSettings) -> Follower:
    database = None
    try:
        database = Database.to_write(path)
        return Follower(logs, database, settings)
    except (Unusable, sqlite3.Error) as error:
        if database:
            database.close()
        if isinstance(error, sqlite3.Error) and not is_damage(error):
            raise
        _log.warning("%s: %s, so it is made again; the old one is %s", path, error, set_aside(path))
    return Follower(logs, Database.to_write(path), settings)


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
        self.follower = open_follower(self._path, self._logs, self._settings)
        self._file = self._path.stat().st_ino
        self._is_committed = False

    def work(self) -> int:
        """0 if no event was waiting."""
        try:
            return self._work()
        except sqlite3.Error as error:
            if not is_damage(error):
                raise
            self.follower.database.close()
            _log.warning("%s: %s; it is kept as %s", self._path, error, set_aside(self._path))
            self._open()
            return 0

    def _work(self) -> int:
        follower, counters = self.follower, self._counters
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
            follower.database.close()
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
        unseen = Counter(dict(map(tuple, data.query(_OPEN_ALERTS))))
        for kind in ALERTS:
            self._counters[slot_of("open_alerts", kind)] = unseen[kind]
        today = presences(data, Selection(first_day=data.today))
        member_counters.publish(self._run_dir, ((one.member, one.standing) for one in today))
        data.database.commit()

    def close(self, is_sound: bool) -> None:
        """After a failure, what is in memory may be half of an event's work, and is dropped."""
        try:
            if is_sound and not self.follower.is_repeating:
                self.follower.commit(with_checkpoint=True)
        finally:
            self.follower.database.close()
