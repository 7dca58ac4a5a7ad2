"""A venue's processes together: starting them, waiting on them, reviving services, and stopping in order."""

import logging
import select
import signal
import socket
import time
from collections.abc import Callable, Collection, Mapping, Sequence

from vorvel_hft.venue.ipc.attach import Attachments
from vorvel_hft.venue.supervisor.child import REAP_S, Interest, Process
from vorvel_hft.venue.supervisor.interpreter import module_command
from vorvel_hft.venue.supervisor.restarts import KeptService
from vorvel_hft.venue.supervisor.stop_request import StopRequest

COMMAND = module_command("vorvel_hft.venue.children.main")
TICK_S = 1
CHRONIC_S = 30  # a thread that crashes younger than this is started ever later
DELAY_FIRST_S = 0.1
DELAY_MAX_S = 5
SERVICE_FALSE_STARTS_MAX = 5
_log = logging.getLogger(__name__)


class Workers:
    """The venue cannot trade without each of `all`. It can without a service, which is revived apart."""

    def __init__(self, stop_request: StopRequest) -> None:
        self.all: list[Process] = []
        self.on_tick: Callable[[], None] = lambda: None
        self.on_revival: Callable[[Process], None] = lambda ended: None
        self._services: dict[str, KeptService] = {}
        self._stop_request = stop_request
        self._attachments: Attachments | None = None
        self._next_tick = self._delay_s = 0.0

    @property
    def services(self) -> list[Process]:
        return [service.process for service in self._services.values()]

    @property
    def stop_was_asked(self) -> bool:
        return self._stop_request.made

    def take_attachments(self, listener: socket.socket) -> Attachments:
        """From now on nothing is spawned: each process is waited for."""
        self._attachments = Attachments(listener, lambda: [*self.all, *self.services])
        return self._attachments

    def make(self, name: str, assignment: bytes, descriptors: Mapping[str, int]) -> Process:
        process = Process(name, assignment, descriptors)
        if self._attachments:
            self._attachments.offer(process)
        else:
            try:
                process.spawn(COMMAND)
            except OSError:
                process.reap(0)
                raise
        return process

    def start(self, name: str, assignment: bytes, descriptors: Mapping[str, int]) -> Process:
        self.all.append(process := self.make(name, assignment, descriptors))
        return process

    def keep_service(self, name: str, start: Callable[[], Process]) -> None:
        if name not in self._services:
            self._services[name] = KeptService(start, is_paced=not self._attachments)

    def keep_running(self, timeout_s: float | None = 0, others: Sequence[Interest] = ()) -> bool:
        """Waits up to the timeout for news. False once a stop was asked for, or one of `all` has ended."""
        if self._running():
            wait_s = self._tend()
            attaching = self._attachments.interests() if self._attachments else []
            interests = [*self._stop_request.interests(), *attaching, *others]
            self._exchange(wait_s if timeout_s is None else min(timeout_s, wait_s), interests)
        return self._running()

    def await_recovery(self) -> None:
        """It takes as long as the journal needs. Raises InterruptedError if that will not come."""
        while not all("recovered" in worker.said for worker in self.all):
            if not self.keep_running(None):
                raise InterruptedError

    def await_services(self) -> Process | None:
        """Returns when each has started, or with one that has said that it cannot, or that keeps dying."""
        while not self._attachments and not all("recovered" in one.said for one in self.services):
            for service in self._services.values():
                if "failed" in service.process.said or service.deaths >= SERVICE_FALSE_STARTS_MAX:
                    service.process.reap(REAP_S if "failed" in service.process.said else 0)
                    return service.process
            if not self.keep_running(None):
                raise InterruptedError
        return None

    def listen(self) -> None:
        for worker in self.all:
            worker.tell(b"listen")

    def remove(self, names: Collection[str], grace_s: float = 0) -> None:
        """Kills those that do not stop within the grace, and returns only when they can touch no ring."""
        leaving = [one for one in [*self.all, *self.services] if one.name in names]
        if grace_s:
            self._dismiss(leaving, grace_s)
        for process in leaving:
            process.kill()
        self._await(leaving, lambda one: one.ended, time.monotonic() + REAP_S)
        for process in leaving:
            process.reap(REAP_S)
        self.all = [worker for worker in self.all if worker not in leaving]
        self._services = {name: one for name, one in self._services.items() if name not in names}

    def back_off(self, casualties: Collection[Process]) -> None:
        """Signal 9 comes from outside, so it is no crash. Under systemd the units set the pace."""
        now = time.monotonic()
        if not any(
            one.status not in (None, 0, -signal.SIGKILL) and now - one.since < CHRONIC_S for one in casualties
        ):
            self._delay_s = 0
            return
        if self._delay_s:
            _log.warning("it keeps crashing, so the next start is in %.2f s", self._delay_s)
        until, self._delay_s = now + self._delay_s, min(2 * self._delay_s or DELAY_FIRST_S, DELAY_MAX_S)
        while (left_s := until - time.monotonic()) > 0 and self.keep_running(left_s):
            pass

    def stop(self, drain_s: float, exit_s: float) -> list[Process]:
        """Ends them all, and returns those that failed, the first cause first."""
        self._exchange(0)
        dead = [worker for worker in self.all if worker.ended and "stopped" not in worker.said]
        started = [worker for worker in self.all if "recovered" in worker.said and worker not in dead]
        for worker in started:
            worker.tell(b"drain")
        # Every shard must run on until every gateway has logged its members out.
        self._await(started, lambda one: one.ended or "drained" in one.said, time.monotonic() + drain_s)
        self._dismiss(self.all, exit_s)
        # The services go last, since a standby's link must carry the shards' last words.
        for service in reversed(self.services):
            self._dismiss([service], drain_s)
        return dead + [worker for worker in started if not worker.is_clean]

    def _dismiss(self, processes: Sequence[Process], timeout_s: float) -> None:
        for process in processes:
            process.dismiss()
        deadline = time.monotonic() + timeout_s
        self._await(processes, lambda one: one.ended, deadline)
        for process in processes:
            process.reap(deadline - time.monotonic())

    def _running(self) -> bool:
        return not self._stop_request.made and not any(worker.ended for worker in self.all)

    def _tend(self) -> float:
        """Returns the seconds until it next has work."""
        now = time.monotonic()
        if self._tick(now):
            for process in [*self.all, *self.services]:
                process.check_pulse()
        for service in self._services.values():
            if (before := service.process).ended and service.revive(now):
                self.on_revival(before)
        revivals = [service.revival for service in self._services.values() if service.revival is not None]
        return min([self._next_tick, *revivals]) - now

    def _tick(self, now: float) -> bool:
        if is_due := now >= self._next_tick:
            self._next_tick = now + TICK_S
            self.on_tick()
        return is_due

    def _await(self, processes: Sequence[Process], done: Callable[[Process], bool], deadline: float) -> None:
        while not all(map(done, processes)) and (left_s := deadline - time.monotonic()) > 0:
            self._tick(time.monotonic())
            self._exchange(min(left_s, TICK_S))

    def _exchange(self, timeout_s: float, others: Sequence[Interest] = ()) -> None:
        poller = select.poll()
        actions = {}
        own = [interest for one in [*self.all, *self.services] for interest in one.interests()]
        for descriptor, event, action in [*others, *own]:
            poller.register(descriptor, event)
            actions[descriptor] = action
        for descriptor, _ in poller.poll(max(timeout_s, 0) * 1000):
            actions[descriptor]()
