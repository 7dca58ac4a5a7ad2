"""Tells the operator of damage that a running venue meets when it reads its logs back."""

import logging
import time

from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.storage.reader import Words

_log = logging.getLogger(__name__)
_REPEAT_S = 60  # a member can ask for the same bytes again and again


class DamageReporter:
    """Counts each failed read in a metric, and logs its file and offset. It is for one thread."""

    def __init__(self, counters: Words, metric: str = "damaged_reads") -> None:
        self._counters, self._slot = counters, slot_of(metric)
        self._logged: dict[str, float] = {}

    def __call__(self, error: Exception) -> None:
        self._counters[self._slot] += 1
        now_s = time.monotonic()
        self._logged = {text: at_s for text, at_s in self._logged.items() if now_s - at_s < _REPEAT_S}
        if str(error) not in self._logged:
            self._logged[str(error)] = now_s
            _log.error("a read of the logs failed: %s; restore that file from a backup or the standby", error)
