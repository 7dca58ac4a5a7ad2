"""A worker's slow jobs, on threads that keep out of the trading thread's way."""

import contextlib
import os
from collections.abc import Set
from concurrent.futures import ThreadPoolExecutor

from vorvel_hft.storage._storage import BackgroundReader, DamagedLog
from vorvel_hft.storage.background_task import BackgroundTask
from vorvel_hft.storage.segments import Segments

_PASSWORD_NICENESS = 10


class BackgroundWork:
    def __init__(self, cores: Set[int], reader: BackgroundReader) -> None:
        self.logs: list[Segments] = []
        self.passwords = ThreadPoolExecutor(1, "passwords", self._stand_aside)
        self.cores = cores
        self.reader = reader
        self._reading = BackgroundTask("reader", reader.run)
        self._readying = BackgroundTask("logs", self._tend_logs)

    def wake(self) -> None:
        self._readying.wake()

    def start(self) -> None:
        for segments in self.logs:
            segments.tend()
        self._readying.start(self.cores)
        self._reading.start(self.cores)

    def stop(self) -> None:
        self.passwords.shutdown(wait=False, cancel_futures=True)
        self._readying.stop()
        self.reader.stop()
        self._reading.stop()
        for segments in self.logs:
            segments.close()

    def _tend_logs(self) -> None:
        for segments in self.logs:
            # Whoever needs the segment tries again, and stops with the cause if that fails.
            with contextlib.suppress(OSError, DamagedLog):
                segments.tend()

    def _stand_aside(self) -> None:
        """On Linux both settings are the calling thread's alone."""
        os.sched_setaffinity(0, self.cores)
        os.nice(_PASSWORD_NICENESS)
