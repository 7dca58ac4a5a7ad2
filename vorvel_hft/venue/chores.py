"""A worker's slow jobs, on threads that keep out of the trading thread's way."""

import contextlib
import os
import threading
from collections.abc import Set
from concurrent.futures import ThreadPoolExecutor

from vorvel_hft.agents._agents import DamagedLog
from vorvel_hft.agents.segments import Segments

_PASSWORD_NICENESS = 10


class Chores:
    def __init__(self, cores: Set[int]) -> None:
        self.logs: list[Segments] = []
        self.passwords = ThreadPoolExecutor(1, "passwords", self._stand_aside, (_PASSWORD_NICENESS,))
        self.cores = cores
        self._wanted = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._tend_logs, name="logs", daemon=True)

    def wake(self) -> None:
        self._wanted.set()

    def start(self) -> None:
        for segments in self.logs:
            segments.tend()
        self._thread.start()

    def stop(self) -> None:
        self.passwords.shutdown(wait=False, cancel_futures=True)
        self._stopping = True
        self.wake()
        self._thread.join()
        for segments in self.logs:
            segments.close()

    def _tend_logs(self) -> None:
        self._stand_aside(0)
        while self._wanted.wait():
            self._wanted.clear()
            if self._stopping:  # after the clearing, which may have swallowed the wake-up of stop()
                return
            for segments in self.logs:
                # The shard tries again when it needs the segment, and stops with the cause if that fails.
                with contextlib.suppress(OSError, DamagedLog):
                    segments.tend()

    def _stand_aside(self, niceness: int) -> None:
        """On Linux both settings are the calling thread's alone."""
        os.sched_setaffinity(0, self.cores)
        os.nice(niceness)
