"""The bounded queue of unread reports, which says where it has gaps."""

import asyncio
import contextlib
import logging
import threading
from collections import deque

from vorvel_hft.client.errors import CallbackFailed, Disconnected, ReportsLost
from vorvel_hft.wire.messages import Report, RfeNotice

logger = logging.getLogger("vorvel_hft.client")


class ReportStream:
    """Filled on the event loop's thread. Any thread may `pop`."""

    def __init__(self, reports_max: int) -> None:
        self._reports_max = reports_max
        self._lock = threading.Lock()
        self._items: deque[Report | ReportsLost] = deque()
        self._overflow = 0  # items dropped from the front since the last pop
        self._failure: CallbackFailed | None = None
        self._cause: Disconnected | None = None
        self._changed = asyncio.Event()
        self._ended = False

    def put(self, item: Report | ReportsLost) -> None:
        # Pushing back instead would hold up the answers of a program that never reads the stream.
        with self._lock:
            if len(self._items) == self._reports_max:
                self._items.popleft()
                self._overflow += 1
            self._items.append(item)
        self._changed.set()

    def end(self, cause: Disconnected | None) -> None:
        """No more will come. The reader gets the cause, if any, after the last report."""
        self._cause, self._ended = cause, True
        self._changed.set()

    def callback_failed(self, notice: RfeNotice, error: BaseException) -> None:
        """Logs every failure, and keeps the first one until it is raised."""
        text = f"on_rfe failed for phase {notice.phase_id} of instrument {notice.instrument}: {error!r}"
        logger.error("%s", text, exc_info=error)
        with self._lock:
            if self._failure is None:
                self._failure = CallbackFailed(text)
                self._failure.__cause__ = error
        self._changed.set()

    def raise_callback_failure(self) -> None:
        with self._lock:
            failure, self._failure = self._failure, None
        if failure:
            raise failure

    def pop(self) -> Report | None:
        """The next report, if one has arrived."""
        self.raise_callback_failure()
        with self._lock:
            if dropped := self._overflow:
                self._overflow = 0
                raise ReportsLost(
                    f"{dropped} unread reports were dropped; reports_max is {self._reports_max}"
                )
            item = self._items.popleft() if self._items else None
            if item is None and self._cause:
                raise Disconnected(str(self._cause), self._cause.reason)
        if isinstance(item, ReportsLost):
            raise item
        return item

    async def wait(self, timeout_s: float | None) -> bool:
        """True once `pop` has something to give or raise. False if the stream or the time has run out."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while not (self._is_ready() or self._ended):
                    self._changed.clear()
                    await self._changed.wait()
        return self._is_ready()

    def _is_ready(self) -> bool:
        return bool(self._items or self._failure or self._cause)
