"""One child as its supervisor sees it: a control channel, a state, a heartbeat and an exit."""

import enum
import os
import select
import signal
import socket
import subprocess
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress

from vorvel_hft.venue.config.plan import PairPlan, Plan
from vorvel_hft.venue.ipc.channel import ControlChannel
from vorvel_hft.venue.ipc.messages import Assignment, Done, Failed, Message, Ready, Stopped
from vorvel_hft.venue.ipc.pair_messages import PairUpdate
from vorvel_hft.venue.supervisor.interpreter import child_environment
from vorvel_hft.venue.supervisor.loop import Interest

FROZEN_TICKS = 60
REAP_S = 5  # for a process that is ending, or was killed, to go

_REPORTS = Ready | Done | Stopped | Failed | PairUpdate


class Kind(enum.StrEnum):
    THREAD = "thread"  # the venue cannot trade without it
    SERVICE = "service"  # it is started again while trading goes on
    PAIR = "process"


class ChildState(enum.Enum):
    ABSENT = enum.auto()  # systemd has yet to start it
    STARTING = enum.auto()
    RUNNING = enum.auto()
    STOPPED = enum.auto()  # it has said that it ends cleanly
    FAILED = enum.auto()  # it has said that another start would not help


class Child:
    def __init__(
        self,
        name: str,
        kind: Kind,
        plan: Callable[[], Plan | PairPlan],
        descriptors: Mapping[str, int],
        heartbeat: Callable[[], int],
    ) -> None:
        """The plan is asked for once there is a process, which under systemd can be much later."""
        self.name, self.kind, self.state, self.pid = name, kind, ChildState.ABSENT, 0
        self.has_ended = False  # its channel has closed, whatever it said before
        self.since = time.monotonic()
        self.problem = ""
        self.on_message: Callable[[Message | None], None] = lambda message: None  # None at the end
        self._plan, self._descriptors, self._heartbeat = plan, descriptors, heartbeat
        self._unanswered: deque[Future[Done | None]] = deque()
        self._last_beat = self._still_ticks = 0
        self._is_dismissed = self._was_killed = False
        self._channel: ControlChannel | None = None
        self._process: subprocess.Popen[bytes] | None = None

    def spawn(self, command: Sequence[str]) -> None:
        own_end, childs_end = socket.socketpair()
        with own_end, childs_end:
            # In a group of its own, a Ctrl-C reaches only the supervisor, which stops them all in order.
            self._process = subprocess.Popen(
                command, stdin=childs_end.fileno(), process_group=0, env=child_environment()
            )
            self.attach(ControlChannel(socket.socket(fileno=own_end.detach())), self._process.pid)

    def attach(self, channel: ControlChannel, pid: int) -> None:
        self._channel, self.pid, self.state = channel, pid, ChildState.STARTING
        channel.send_descriptors(list(self._descriptors.values()))
        channel.send(Assignment(self.name, self._plan(), list(self._descriptors)))

    @property
    def has_started(self) -> bool:
        return self.state not in (ChildState.ABSENT, ChildState.STARTING)

    @property
    def is_ready(self) -> bool:
        return self.state is ChildState.RUNNING and not self._unanswered

    @property
    def status(self) -> int | None:
        """Only one that was spawned has an exit status."""
        return self._process.poll() if self._process else None

    @property
    def is_clean(self) -> bool:
        return self.state is ChildState.STOPPED or self.status == 0

    @property
    def is_frozen(self) -> bool:
        return self._still_ticks >= FROZEN_TICKS

    def fate(self) -> str:
        status = self.status
        if self.is_frozen:
            what = f"finished no duty cycle for {FROZEN_TICKS} s, and was killed"
        elif self._was_killed:
            what = "did not stop in time, and was killed"
        elif status is None:
            what = "ended"
        elif status < 0:
            what = f"was ended by signal {-status} ({signal.strsignal(-status)})"
        else:
            what = f"exited with status {status}"
        return f'{self.kind} "{self.name}" (process {self.pid}) {what}'

    def ask(self, command: Message) -> Future[Done | None]:
        """The answer is None if there is no process, or if it ends first."""
        answer: Future[Done | None] = Future()
        if self._channel and not (self.has_ended or self._is_dismissed):
            self._unanswered.append(answer)
            self._channel.send(command)
        else:
            answer.set_result(None)
        return answer

    def check_heartbeat(self) -> None:
        """The watchdog of a spawned child, which systemd does not watch.

        It counts the supervisor's ticks and not the time, so a host that was paused as a whole kills nobody.
        """
        if self._process and self.state is ChildState.RUNNING and not (self.has_ended or self._is_dismissed):
            beat = self._heartbeat()
            self._last_beat, self._still_ticks = beat, self._still_ticks + 1 if beat == self._last_beat else 0
            if self.is_frozen:
                self.kill()

    def dismiss(self) -> None:
        """Ends its commands. One that is still starting has begun nothing that a later start needs."""
        if not (self._channel and self.has_started) or self._channel.unsent:
            self.kill()
        else:
            with suppress(OSError):
                self._channel.socket.shutdown(socket.SHUT_WR)
        self._is_dismissed = True

    def kill(self) -> None:
        if not self._channel:
            self.has_ended = True
        elif not self.has_ended:
            self._was_killed = self._is_dismissed = True
            with suppress(ProcessLookupError):
                self._process.kill() if self._process else os.kill(self.pid, signal.SIGKILL)

    def reap(self, timeout_s: float) -> None:
        """Waits for the exit, and after the timeout forces it."""
        if self._process:
            try:
                self._process.wait(max(timeout_s, 0))
            except subprocess.TimeoutExpired:
                self._was_killed = True
                self._process.kill()
                # One that is stuck in the kernel keeps the data folder locked until it goes.
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(REAP_S)
        else:
            self.kill()
        self._end()

    def interests(self) -> list[Interest]:
        if self.has_ended or not (channel := self._channel):
            return []
        return [(channel.socket.fileno(), select.POLLIN | select.POLLOUT * bool(channel.unsent), self._read)]

    def _read(self) -> None:
        assert self._channel
        self._channel.flush()
        while message := self._channel.receive(_REPORTS):
            match message:
                case Ready():
                    self.state = ChildState.RUNNING
                case Done():
                    self._unanswered.popleft().set_result(message)
                case Stopped():
                    self.state = ChildState.STOPPED
                case Failed(problem):
                    self.state, self.problem = ChildState.FAILED, problem
            self.on_message(message)
        if self._channel.has_ended:
            self._end()
            self.on_message(None)

    def _end(self) -> None:
        self.has_ended = True
        if self._channel:
            self._channel.close()
        while self._unanswered:
            self._unanswered.popleft().set_result(None)
