"""The descriptors that a process keeps from its connections, for its logs, snapshots and other files.

The kernel counts those that are open, so every listener of a process shares one reserve, on any thread.
"""

import logging
import os
import resource
import time
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.errors import DESCRIPTORS_MEND, UserError, is_out_of_descriptors
from vorvel_hft.monitor.counters import slot_of

RESERVED_MIN = 24
RESERVED_PER_LOG = 8
REFUSAL = "the venue has reached its limit on open files; try again later, or ask its operator"

_RESERVED_SHARE = 16  # a sixteenth of the limit, if that is more
_OPEN_FILES = "/proc/self/fd"
_LOG_INTERVAL_S = 10
_log = logging.getLogger(__name__)


class Margin(IntEnum):
    """What must be free beyond the reserve. The steps leave room to log in, and to be told why not."""

    CONNECTION = 0
    LOGIN = 8
    CROWD = 24  # for more than a few connections that have not logged in


def raise_limit() -> None:
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def _limit() -> int:
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0]


class Reserve:
    def __init__(self) -> None:
        self.logs = 0  # that the process reads or writes
        self.counters: NDArray[np.int64] | None = None  # the process's
        self._next_line_s = 0.0

    @property
    def size(self) -> int:
        return max(RESERVED_MIN + RESERVED_PER_LOG * self.logs, _limit() // _RESERVED_SHARE)

    def is_short(self, margin: Margin = Margin.CONNECTION) -> bool:
        try:
            used = os.stat(_OPEN_FILES).st_size or len(os.listdir(_OPEN_FILES))  # no size before Linux 6.2
        except OSError as error:
            return is_out_of_descriptors(error)
        return used >= _limit() - self.size - margin

    def refuses(self, margin: Margin = Margin.CONNECTION) -> bool:
        """If so the caller must drop a connection, which is counted and logged here."""
        if not self.is_short(margin):
            return False
        if self.counters is not None:
            self.counters[slot_of("descriptor_refusals")] += 1
        if (now_s := time.monotonic()) >= self._next_line_s:
            self._next_line_s = now_s + _LOG_INTERVAL_S
            _log.warning("connections are being refused: %s", self._explanation())
        return True

    def check_start(self) -> None:
        if self.is_short(Margin.LOGIN):
            raise UserError(f"no descriptor is left for a connection: {self._explanation()}")

    def _explanation(self) -> str:
        limit = f"the limit on open files is {_limit()}, and {self.size} are kept for the venue's own"
        return f"{limit}; {DESCRIPTORS_MEND}"


RESERVE = Reserve()
