"""One process of a venue as its supervisor sees it: lines each way on a socket, and an exit."""

import os
import select
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import msgspec

from vorvel_hft.venue.supervisor.interpreter import child_environment

FROZEN_TICKS = 60
REAP_S = 5  # for a process that is ending, or was killed, to go

Interest = tuple[int, int, Callable[[], None]]  # a descriptor, the event to wait for, and what to do then


class Process:
    """It waits, with its assignment, until it is spawned or until one that systemd started attaches."""

    def __init__(self, name: str, assignment: bytes, descriptors: Mapping[str, int]) -> None:
        self.name = name
        self.pid = 0
        self.said: set[str] = set()
        self.ended = False  # its end of the line has closed
        self.killed = False
        self.since = time.monotonic()
        self.heartbeat: Callable[[], int] | None = None
        self._last_beat = self._still_ticks = 0
        self._descriptors = {key: os.dup(fd) for key, fd in descriptors.items()}
        self._unsent = assignment + b"\n"
        self._partial_line = b""
        self._line: socket.socket | None = None
        self._child: subprocess.Popen[bytes] | None = None

    def spawn(self, command: Sequence[str]) -> None:
        own_end, childs_end = socket.socketpair()
        with childs_end:
            try:
                # In a group of its own, a Ctrl-C reaches only the supervisor, which stops them all in order.
                self._child = subprocess.Popen(
                    command, stdin=childs_end.fileno(), process_group=0, env=child_environment()
                )
            except OSError:
                own_end.close()
                raise
        self.attach(own_end, self._child.pid)

    def attach(self, line: socket.socket, pid: int) -> None:
        self._line, self.pid = line, pid
        line.setblocking(False)
        names = msgspec.json.encode(list(self._descriptors)) + b"\n"
        with suppress(ConnectionError):  # the end of the line reports the death
            socket.send_fds(line, [names], list(self._descriptors.values()))
        self._let_go_of_descriptors()
        self._write()

    @property
    def status(self) -> int | None:
        """Only a child has one."""
        return self._child.poll() if self._child else None

    @property
    def is_clean(self) -> bool:
        return "stopped" in self.said or self.status == 0

    def fate(self, kind: str = "thread") -> str:
        status = self.status
        if self._still_ticks >= FROZEN_TICKS:
            what = f"finished no duty cycle for {FROZEN_TICKS} s, and was killed"
        elif self.killed:
            what = "did not stop in time, and was killed"
        elif status is None:
            what = "ended"
        elif status < 0:
            what = f"was ended by signal {-status} ({signal.strsignal(-status)})"
        else:
            what = f"exited with status {status}"
        return f'{kind} "{self.name}" (process {self.pid}) {what}'

    def check_pulse(self) -> None:
        """The watchdog of a child, which systemd does not watch.

        It counts the supervisor's ticks and not the time, so a host that was paused as a whole kills nobody.
        """
        if self._child and self.heartbeat and "recovered" in self.said and not (self.ended or self.killed):
            beat = self.heartbeat()
            self._last_beat, self._still_ticks = beat, self._still_ticks + 1 if beat == self._last_beat else 0
            if self._still_ticks >= FROZEN_TICKS:
                self.kill()

    def tell(self, line: bytes) -> None:
        """Never blocks: a plan can be larger than a socket's buffer, and a process can be frozen."""
        self._unsent += line + b"\n"
        self._write()

    def dismiss(self) -> None:
        """Ends its orders. One that has not recovered has begun nothing that a later start needs."""
        if self._unsent or "recovered" not in self.said:
            self.kill()
        elif self._line:
            with suppress(OSError):
                self._line.shutdown(socket.SHUT_WR)
        self._unsent = b""

    def kill(self) -> None:
        if not self._line:
            self.ended = True
        elif not self.ended:
            self.killed = True
            with suppress(ProcessLookupError):
                self._child.kill() if self._child else os.kill(self.pid, signal.SIGKILL)

    def reap(self, timeout_s: float) -> None:
        if self._child:
            try:
                self._child.wait(max(timeout_s, 0))
            except subprocess.TimeoutExpired:
                self.killed = True
                self._child.kill()
                # One that is stuck in the kernel keeps the data folder locked until it goes.
                with suppress(subprocess.TimeoutExpired):
                    self._child.wait(REAP_S)
        else:
            self.kill()
        self.ended = True
        self._let_go_of_descriptors()
        if self._line:
            self._line.close()

    def interests(self) -> list[Interest]:
        if self.ended or not self._line:
            return []
        events = select.POLLIN | (select.POLLOUT if self._unsent else 0)
        return [(self._line.fileno(), events, self._exchange)]

    def _let_go_of_descriptors(self) -> None:
        while self._descriptors:
            os.close(self._descriptors.popitem()[1])

    def _write(self) -> None:
        try:
            if self._line and self._unsent and not self.ended:
                self._unsent = self._unsent[self._line.send(self._unsent) :]
        except BlockingIOError:
            pass
        except ConnectionError:
            self._unsent = b""

    def _exchange(self) -> None:
        assert self._line
        self._write()
        try:
            data = self._line.recv(4096)
        except BlockingIOError:
            return
        except ConnectionError:
            data = b""
        self.ended = not data
        *lines, self._partial_line = (self._partial_line + data).split(b"\n")
        self.said.update(line.decode(errors="replace") for line in lines)
