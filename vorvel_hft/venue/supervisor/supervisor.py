"""Takes a host through the table of states, and does the work that all kinds of host share."""

import logging
import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, suppress
from typing import TextIO

from vorvel_hft.errors import UserError
from vorvel_hft.monitor.notify import Notifier
from vorvel_hft.venue.folders.endpoints import Endpoints
from vorvel_hft.venue.ipc.messages import Listen
from vorvel_hft.venue.supervisor.child import Child, ChildState
from vorvel_hft.venue.supervisor.children import Children
from vorvel_hft.venue.supervisor.launcher import Launcher
from vorvel_hft.venue.supervisor.loop import Loop
from vorvel_hft.venue.supervisor.role import HostRole
from vorvel_hft.venue.supervisor.states import INTERRUPTIONS, Condition, State, next_state
from vorvel_hft.venue.supervisor.stop_request import StopRequest

DRAIN_S = 5
EXIT_S = 30  # a thread syncs its logs as it exits
FALSE_STARTS_MAX = 5  # in a row, before the host gives up
_log = logging.getLogger(__name__)


class Supervisor:
    _role: HostRole
    _launcher: Launcher

    def __init__(self, stop_request: StopRequest) -> None:
        self.state = State.JOINING  # the one thing here that other threads read
        self.loop, self.notifier = Loop(), Notifier()
        self.children = Children(self.loop)
        self.resources = ExitStack()  # held until the host stops or starts over, and the children have gone
        self.servers = ExitStack()  # likewise, but closed before the children are stopped
        self.has_opened = False
        self.failed: list[Child] = []
        self.stop_request, self._false_starts = stop_request, 0
        self.children.on_restart = self._note_restart
        self.loop.sources.append(stop_request.interests)
        self.loop.ticks.append(self.notifier.feed_watchdog)

    def run(self, role: HostRole) -> int:
        """Returns 0 after a clean stop, and 1 if a thread failed. A refusal to start is a UserError."""
        self._role = role
        work: dict[State, Callable[[ExitStack], object]] = {
            State.JOINING: role.join,
            State.PLANNING: self._plan,
            State.RECOVERING: self._recover,
            State.WAITING: self._wait,
            State.TAKING_OVER: lambda _: role.take_over(),
            State.OPENING: lambda _: role.prepare(),
            State.OPEN: self._open,
            State.RESTARTING: self._restart,
            State.STARTING_OVER: self._start_over,
        }
        try:
            while self.state is not State.STOPPED:
                with ExitStack() as state:
                    with suppress(InterruptedError):  # the table has a row for each cause
                        work[self.state](state)
                    while not (following := next_state(self.state, self.conditions())):
                        self.keep_running(role.tend())
                    left, self.state = self.state, following
                self.state = next_state(left, self.conditions()) or following  # leaving it can take a while
            self.notifier.stopping()
        finally:
            self.release()
        if self.failed:
            say(f"vorvel: {role.when_stopped}: {self.failed[0].fate()}", sys.stderr)
        return int(bool(self.failed))

    def conditions(self) -> Condition:
        threads, has_ended = self.children.threads, bool(self.children.ended_threads)
        gives_up = self._false_starts >= FALSE_STARTS_MAX and not self.children.attachments
        has_failed = any(thread.state is ChildState.FAILED for thread in threads)
        holding = self._role.conditions()
        for condition, holds in (
            (Condition.STOP_ASKED, self.stop_request.made),
            (Condition.THREAD_ENDED, has_ended),
            (Condition.THREADS_READY, all(thread.is_ready for thread in threads)),
            (Condition.HOPELESS, self.failed or (has_ended and (gives_up or has_failed))),
        ):
            holding |= condition if holds else holding
        return holding

    def keep_running(self, timeout_s: float | None = 0) -> bool:
        """Waits up to the timeout for something to happen. False once the state's work must end."""
        if not self.conditions() & INTERRUPTIONS:
            due_s = self.children.restart_services()
            self.loop.poll(due_s if timeout_s is None else min(timeout_s, due_s))
        return not self.conditions() & INTERRUPTIONS

    def wait_for(self, condition: Callable[[], object]) -> None:
        """Raises InterruptedError if the state's work is cut short first."""
        while not condition():
            if not self.keep_running(None):
                raise InterruptedError

    def pause(self, delay_s: float) -> None:
        until = time.monotonic() + delay_s
        while (left_s := until - time.monotonic()) > 0 and self.keep_running(left_s):
            pass

    def publish(self) -> Endpoints:
        endpoints = self._launcher.endpoints()
        with suppress(UserError) if self.has_opened else nullcontext():  # a full disk has its own alert
            self._launcher.folder.publish(endpoints)
        return endpoints

    def release(self) -> None:
        """Stops the children in order, and lets go of all that the host took since it joined."""
        with self.resources:
            try:
                self.servers.close()
            finally:
                self.failed += self.children.stop(DRAIN_S, EXIT_S)

    def _plan(self, _: ExitStack) -> None:
        self._launcher = self._role.plan()

    def _recover(self, _: ExitStack) -> None:
        self._false_starts += 1
        self.notifier.status("recovering")
        self._launcher.start_threads()

    def _wait(self, state: ExitStack) -> None:
        if Condition.FOLLOWING in self._role.conditions():
            self._false_starts = 0  # a standby gets no further, however long it runs
        self._role.wait(state)

    def _open(self, state: ExitStack) -> None:
        self.children.tell_threads(Listen())
        self._role.open(state)
        self._launcher.start_services()
        if not (self.has_opened or self.children.attachments):
            self._await_services()
        endpoints = self.publish()  # whoever reads the ready line may look for the file at once
        self._false_starts = 0
        self.notifier.status("open")
        _log.info("%s", self._role.when_open, extra={"epoch": self._launcher.memory.plan.epoch})
        if not self.has_opened:
            self.has_opened = True
            say(f"ready: {endpoints.summary()}", sys.stdout)
            if not self.children.attachments:
                self.notifier.ready()

    def _await_services(self) -> None:
        while not all(service.state is ChildState.RUNNING for service in self.children.services):
            if hopeless := self.children.hopeless_service(FALSE_STARTS_MAX):
                if self._launcher.began_as_standby:  # no service may undo a promotion
                    return
                raise UserError(f'the service "{hopeless.name}" cannot start')
            if not self.keep_running(None):
                raise InterruptedError

    def _restart(self, _: ExitStack) -> None:
        self.pause(self.children.thread_delay_s(self._launcher.remove_the_dead(self.keep_running)))

    def _start_over(self, _: ExitStack) -> None:
        if not self.children.ended_threads:
            self._false_starts = 0
        self._role.start_over()

    def _note_restart(self, ended: Child) -> None:
        self._launcher.count_restart(ended)
        if self.has_opened:
            self.publish()


def say(line: str, stream: TextIO | None) -> None:
    """A reader that has gone, or a full log disk, is no reason to stop trading or to skip the cleaning up."""
    if stream:
        with suppress(OSError):
            os.write(stream.fileno(), os.fsencode(line + "\n"))
