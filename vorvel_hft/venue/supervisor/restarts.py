"""A service's process, and when to start another in its place."""

import logging
import time
from collections.abc import Callable

from vorvel_hft.venue.supervisor.child import REAP_S, Process

REVIVAL_DELAY_MAX_S = 30
_log = logging.getLogger(__name__)


class KeptService:
    def __init__(self, start: Callable[[], Process], is_paced: bool) -> None:
        """One under systemd is not paced here, since its unit sets the delays."""
        self.process = start()
        self.deaths = 0
        self.revival: float | None = None  # when a dead one is next started, on the monotonic clock
        self._start, self._is_paced = start, is_paced
        self._since = time.monotonic()
        self._delay_s = 0.0

    def revive(self, now: float) -> bool:
        """At once if it had lived a while, and ever later if it keeps dying. True if it has a new process."""
        if self.revival is None:
            self.process.reap(REAP_S)
            self.deaths += 1
            is_chronic = self._is_paced and now - self._since < REVIVAL_DELAY_MAX_S
            self._delay_s = min(2 * self._delay_s + 0.05, REVIVAL_DELAY_MAX_S) if is_chronic else 0
            self.revival = now + self._delay_s
            level = logging.INFO if "stopped" in self.process.said else logging.WARNING
            _log.log(level, "%s; starting it again", self.process.fate("service"))
        if now < self.revival:
            return False
        self.revival, self._since = None, now
        try:
            self.process = self._start()
        except OSError as error:
            _log.error('service "%s" cannot be started: %s', self.process.name, error.strerror)
            return False
        return True
