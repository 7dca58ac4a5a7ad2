"""A host's children together: spawning them, watching them, restarting services, and stopping in order."""

import logging
import signal
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from vorvel_hft.venue.ipc.messages import Drain, Message
from vorvel_hft.venue.supervisor.attachments import Attachments
from vorvel_hft.venue.supervisor.child import REAP_S, Child, ChildState, Kind
from vorvel_hft.venue.supervisor.interpreter import module_command
from vorvel_hft.venue.supervisor.loop import TICK_S, Loop

COMMAND = module_command("vorvel_hft.venue.children.main")
CHRONIC_S = 30  # a child that crashes younger than this is started ever later
DELAY_FIRST_S = 0.1
THREAD_DELAY_MAX_S = 5
SERVICE_DELAY_MAX_S = 30
_log = logging.getLogger(__name__)


@dataclass
class _Backoff:
    """The delay before a start: none after the first crash, and then twice as long after each."""

    next_s: float = 0

    def after(self, is_chronic: bool, limit_s: float) -> float:
        delay_s = self.next_s * is_chronic
        self.next_s = min(2 * delay_s or DELAY_FIRST_S, limit_s) * is_chronic
        return delay_s


@dataclass
class _Service:
    make: Callable[[], Child]
    deaths: int = 0
    restart_at: float | None = None  # on the monotonic clock
    backoff: _Backoff = field(default_factory=_Backoff)


class Children:
    def __init__(self, loop: Loop) -> None:
        self.by_name: dict[str, Child] = {}
        self.attachments: Attachments | None = None  # with these, systemd starts the threads and services
        self._loop = loop
        self._services: dict[str, _Service] = {}
        self._thread_backoff = _Backoff()
        self.on_restart: Callable[[Child], None] = lambda ended: None
        loop.sources.append(lambda: [one for child in self.by_name.values() for one in child.interests()])
        loop.ticks.append(self._check_heartbeats)

    @property
    def threads(self) -> list[Child]:
        return [child for child in self.by_name.values() if child.kind is Kind.THREAD]

    @property
    def ended_threads(self) -> list[Child]:
        return [thread for thread in self.threads if thread.has_ended]

    @property
    def services(self) -> list[Child]:
        return [self.by_name[name] for name in self._services]

    def start(self, child: Child) -> Child:
        """Raises OSError if it cannot be spawned."""
        if self.attachments and child.kind is not Kind.PAIR:
            self.attachments.offer(child)
        else:
            child.spawn(COMMAND)
        self.by_name[child.name] = child
        return child

    def start_service(self, name: str, make: Callable[[], Child]) -> None:
        """Unless it is there already. Whenever it dies, `restart_services` makes another."""
        if name not in self._services:
            self.start(make())
            self._services[name] = _Service(make)

    def tell_threads(self, command: Message) -> None:
        for thread in self.threads:
            thread.ask(command)

    def restart_services(self) -> float:
        """Returns the seconds until it should be called again."""
        now = time.monotonic()
        for name, service in self._services.items():
            if not (ended := self.by_name[name]).has_ended:
                continue
            if service.restart_at is None:
                ended.reap(REAP_S)
                service.deaths += 1
                is_chronic = (
                    not self.attachments and now - ended.since < CHRONIC_S
                )  # units set their own pace
                service.restart_at = now + service.backoff.after(is_chronic, SERVICE_DELAY_MAX_S)
                level = logging.INFO if ended.state is ChildState.STOPPED else logging.WARNING
                _log.log(level, "%s; starting it again", ended.fate())
            if now >= service.restart_at:
                service.restart_at, ended.since = None, now
                try:
                    self.start(service.make())
                except OSError as error:
                    _log.error('service "%s" cannot be started: %s', name, error.strerror)
                else:
                    self.on_restart(ended)
        due = [service.restart_at for service in self._services.values() if service.restart_at is not None]
        return min(due, default=now + TICK_S) - now

    def hopeless_service(self, deaths_max: int) -> Child | None:
        """One that has said that it cannot run, or that keeps dying."""
        for child in self.services:
            has_failed = child.state is ChildState.FAILED
            if has_failed or self._services[child.name].deaths >= deaths_max:
                child.reap(REAP_S * has_failed)
                return child
        return None

    def thread_delay_s(self, dead: Collection[Child]) -> float:
        """Signal 9 comes from outside, so it is no crash. Under systemd the units set the pace."""
        crashed = [child for child in dead if child.status not in (None, 0, -signal.SIGKILL)]
        is_chronic = any(time.monotonic() - child.since < CHRONIC_S for child in crashed)
        if delay_s := self._thread_backoff.after(is_chronic, THREAD_DELAY_MAX_S):
            _log.warning("it keeps crashing, so the next start is in %.2f s", delay_s)
        return delay_s

    def remove(self, names: Collection[str], grace_s: float = 0) -> None:
        """Kills those that do not stop within the grace, and returns only when they can touch no ring."""
        leaving = [child for child in self.by_name.values() if child.name in names]
        if grace_s:
            self._dismiss(leaving, grace_s)
        for child in leaving:
            child.kill()
        self._await_exits(leaving, REAP_S)
        for child in leaving:
            del self.by_name[child.name]
            self._services.pop(child.name, None)

    def stop(self, drain_s: float, exit_s: float) -> list[Child]:
        """Ends the threads and the services. Returns the threads that failed, the first cause first."""
        self._loop.poll(0)
        dead = [thread for thread in self.ended_threads if thread.state is not ChildState.STOPPED]
        started = [thread for thread in self.threads if thread.has_started and thread not in dead]
        # Every shard must run on until every gateway has logged its members out.
        answers = [thread.ask(Drain()) for thread in started]
        self._loop.wait_for(lambda: all(answer.done() for answer in answers), drain_s)
        self.remove([thread.name for thread in self.threads], exit_s)
        # The services go last, since the link must carry the shards' last events.
        for service in reversed(self.services):
            self.remove([service.name], drain_s)
        return dead + [thread for thread in started if not thread.is_clean]

    def _dismiss(self, children: Sequence[Child], timeout_s: float) -> None:
        for child in children:
            child.dismiss()
        self._await_exits(children, timeout_s)

    def _await_exits(self, children: Sequence[Child], timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        self._loop.wait_for(lambda: all(child.has_ended for child in children), timeout_s)
        for child in children:
            child.reap(deadline - time.monotonic())

    def _check_heartbeats(self) -> None:
        for child in self.by_name.values():
            child.check_heartbeat()
