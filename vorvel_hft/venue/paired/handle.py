"""The pair process as its supervisor sees it."""

import logging
import os
import select
import socket
import subprocess
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from vorvel_hft.admin.pair import PairStatus
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.replication.ports import Mode, RoleState
from vorvel_hft.venue.ipc.pair_counters import PairCounters
from vorvel_hft.venue.ipc.pair_messages import Charter, News, Order, as_line, read_news
from vorvel_hft.venue.supervisor.child import FROZEN_TICKS, Interest
from vorvel_hft.venue.supervisor.children import TICK_S
from vorvel_hft.venue.supervisor.interpreter import child_environment, module_command
from vorvel_hft.venue.supervisor.stop_request import StopRequest

COMMAND = module_command("vorvel_hft.venue.children.pair.process")
EXIT_S = 10
CHRONIC_S = 2  # a process that dies younger than this would only die again
_log = logging.getLogger(__name__)


class PairHandle(StopRequest):
    """It is also the request to stop: the host's shards stop when the pair starts over, or has gone."""

    def __init__(self, outer: StopRequest) -> None:
        self._outer = outer
        self.role_state = RoleState()
        self.status: PairStatus | None = None
        self.on_news: Callable[[], None] = lambda: None  # on the thread that polls the interests
        self.failure: UserError | None = None
        self.pid = 0
        self._has_ended = False
        self._lock = threading.Lock()
        self._serial = 0
        self._receipts: dict[int, Future[News]] = {}
        self._changed = threading.Condition()
        self._woken = -1

    @property
    def made(self) -> bool:  # type: ignore[override]
        return self._outer.made or self._has_ended or self.role_state.mode == Mode.START_OVER

    @property
    def starts_over(self) -> bool:
        return self.made and not (self._outer.made or self.failure)

    def start_over(self) -> None:
        self._has_ended = True

    def interests(self) -> list[Interest]:
        own = [(self._woken, select.POLLIN, self._take_note)] if self._woken >= 0 else []
        return [*self._outer.interests(), *own]

    def start(self, charter: Charter) -> None:
        counters = PairCounters(charter.run_dir)
        self._line, childs_end = socket.socketpair()
        with childs_end:
            try:
                self._child = subprocess.Popen(
                    COMMAND,
                    stdin=childs_end.fileno(),
                    pass_fds=[charter.lock_fd],
                    process_group=0,
                    env=child_environment(),
                )
            except OSError as error:
                self._line.close()
                raise UserError(f"the pair's process cannot be started: {error.strerror}") from None
        self.pid, self._since = self._child.pid, time.monotonic()
        self._woken, self._wake = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self._is_dismissed = False
        self._reader = threading.Thread(target=self._read, name="pair", daemon=True)
        self._reader.start()
        threading.Thread(target=self._watch, args=(counters,), name="pair pulse", daemon=True).start()
        with suppress(OSError):
            self._line.sendall(as_line(charter))

    def stop(self) -> None:
        self._is_dismissed = True
        with suppress(OSError):
            self._line.shutdown(socket.SHUT_WR)
        try:
            self._child.wait(EXIT_S)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        self._reader.join()
        with self._lock:
            self._line.close()
        os.close(self._wake)
        os.close(self._woken)
        self._woken = -1

    def order(self, **fields: Any) -> Future[News]:
        """From any thread. The future fails with InterruptedError if the process ends first."""
        receipt: Future[News] = Future()
        with self._lock, suppress(OSError):
            self._serial += 1
            self._receipts[self._serial] = receipt
            self._line.sendall(as_line(Order(serial=self._serial, **fields)))
        if not self._reader.is_alive() or self._has_ended:
            self._fail_receipts()
        return receipt

    def await_news(self, timeout_s: float, condition: Callable[[], bool]) -> bool:
        with self._changed:
            return self._changed.wait_for(condition, timeout_s)

    def _take_note(self) -> None:
        with suppress(BlockingIOError):
            os.read(self._woken, 4096)
        self.on_news()

    def _read(self) -> None:
        try:
            with suppress(OSError), self._line.makefile("rb") as lines:
                for line in lines:
                    if line.endswith(b"\n"):
                        self._take(read_news(line))
            if not self._is_dismissed and time.monotonic() - self._since < CHRONIC_S:
                self.failure = UserError("the pair's process ended as soon as it had started")
        except UserError as failure:
            self.failure = failure
        self._has_ended |= not self._is_dismissed or self.failure is not None
        self._fail_receipts()
        self._ring()

    def _watch(self, counters: PairCounters) -> None:
        """On a thread of its own, since any other may be stuck in an order to a frozen process.

        While no shard may run, the process copies, scans and syncs the logs for as long as that takes.
        """
        last_beat = still_ticks = 0
        while still_ticks < FROZEN_TICKS:
            self._reader.join(TICK_S)
            if not self._reader.is_alive():
                return
            beat = int(counters.process[slot_of("heartbeat")])
            is_still = beat == last_beat and self.role_state.mode != Mode.WAIT
            last_beat, still_ticks = beat, still_ticks + 1 if is_still else 0
        _log.warning(
            "the pair's process %d finished no duty cycle for %d s, and is killed", self.pid, FROZEN_TICKS
        )
        self._child.kill()

    def _take(self, news: News) -> None:
        self.role_state, self.status = news.role_state, news.status
        if receipt := self._receipts.pop(news.serial, None):
            receipt.set_result(news)
        self._ring()

    def _fail_receipts(self) -> None:
        with suppress(KeyError):
            while True:
                self._receipts.popitem()[1].set_exception(InterruptedError("the pair's process has ended"))

    def _ring(self) -> None:
        with self._changed:
            self._changed.notify_all()
        with suppress(BlockingIOError):
            os.write(self._wake, b"!")
