"""A worker's slow jobs, on threads that keep out of the trading thread's way."""

import os
from collections.abc import Set
from concurrent.futures import ThreadPoolExecutor

from vorvel_hft.storage._storage import BackgroundReader
from vorvel_hft.storage.background_task import BackgroundTask

_PASSWORD_NICENESS = 10


class BackgroundWork:
    def __init__(self, cores: Set[int], reader: BackgroundReader) -> None:
        self.passwords = ThreadPoolExecutor(1, "passwords", self._stand_aside)
        self.cores = cores
        self.reader = reader
        self._reading = BackgroundTask("reader", reader.run)

    def start(self) -> None:
        self._reading.start(self.cores)

    def stop(self) -> None:
        self.passwords.shutdown(wait=False, cancel_futures=True)
        self.reader.stop()
        self._reading.stop()

    def _stand_aside(self) -> None:
        """On Linux both settings are the calling thread's alone."""
        os.sched_setaffinity(0, self.cores)
        os.nice(_PASSWORD_NICENESS)
