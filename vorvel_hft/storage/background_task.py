"""A slow job on a thread of its own, away from the trading thread's core."""

import logging
import os
import threading
from collections.abc import Callable, Set

_log = logging.getLogger(__name__)
_RETRY_S = 1.0


class BackgroundTask:
    """Calls `step` when it is woken, and after the seconds that the last step returned, unless None."""

    def __init__(self, name: str, step: Callable[[], float | None]) -> None:
        self._name = name
        self._step = step
        self._wanted = threading.Event()
        self._stopping = False
        self._thread: threading.Thread | None = None

    def wake(self) -> None:
        self._wanted.set()

    def start(self, cores: Set[int] | None) -> None:
        self._thread = threading.Thread(target=self._run, args=(cores,), name=self._name, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self.wake()
        if self._thread:
            self._thread.join()

    def _run(self, cores: Set[int] | None) -> None:
        if cores:
            os.sched_setaffinity(0, cores)  # on Linux, the calling thread's alone
        while not self._stopping:  # after the clearing, which may have swallowed the wake-up of stop()
            try:
                pause_s = self._step()
            except Exception:
                _log.exception("the %s thread met an error, and will try again", self._name)
                pause_s = _RETRY_S
            self._wanted.wait(pause_s)
            self._wanted.clear()
