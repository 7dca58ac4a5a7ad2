"""The loop of the supervisor's main thread, which alone touches the children and the host's state."""

import os
import queue
import select
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any

TICK_S = 1

Interest = tuple[int, int, Callable[[], object]]  # a descriptor, the event to wait for, and what to do then


class Loop:
    """A step that must wait calls `poll` itself, so that the ticks and the children's messages go on."""

    def __init__(self) -> None:
        self.sources: list[Callable[[], list[Interest]]] = []
        self.ticks: list[Callable[[], None]] = []
        self._calls: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._called = os.eventfd(0, os.EFD_SEMAPHORE | os.EFD_CLOEXEC)
        self._next_tick = 0.0

    def __del__(self) -> None:  # not before, since another thread may call for as long as it has the loop
        os.close(self._called)

    def call(self, function: Callable[[], object]) -> None:
        """From any thread: has the main thread run the function."""
        self._calls.put(function)
        os.eventfd_write(self._called, 1)

    @contextmanager
    def watching(self, source: Callable[[], list[Interest]]) -> Iterator[None]:
        yield from _listed(self.sources, source)

    @contextmanager
    def ticking(self, tick: Callable[[], None]) -> Iterator[None]:
        """Calls it now, and then once a second."""
        tick()
        yield from _listed(self.ticks, tick)

    def poll(self, timeout_s: float | None = None) -> None:
        """Waits until something has happened, but never past the next tick."""
        if (now := time.monotonic()) >= self._next_tick:
            self._next_tick = now + TICK_S
            for tick in self.ticks:
                tick()
        poller, actions = select.poll(), {}
        interests = [interest for source in self.sources for interest in source()]
        for descriptor, event, action in [*interests, (self._called, select.POLLIN, self._run_call)]:
            poller.register(descriptor, event)
            actions[descriptor] = action
        wait_s = min(self._next_tick - now, TICK_S if timeout_s is None else max(timeout_s, 0))
        for descriptor, _ in poller.poll(wait_s * 1000):
            actions[descriptor]()

    def wait_for(self, condition: Callable[[], object], timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        while not condition() and (left_s := deadline - time.monotonic()) > 0:
            self.poll(left_s)

    def await_futures(self, awaited: Collection[futures.Future[Any]], timeout_s: float) -> None:
        """From any thread, for futures that the main thread completes."""
        if threading.current_thread() is threading.main_thread():
            self.wait_for(lambda: all(future.done() for future in awaited), timeout_s)
        else:
            futures.wait(awaited, timeout_s)

    def _run_call(self) -> None:
        os.eventfd_read(self._called)
        self._calls.get()()


def _listed(entries: list[Any], entry: object) -> Iterator[None]:
    entries.append(entry)
    try:
        yield
    finally:
        entries.remove(entry)
