"""The worker processes as their supervisor sees them: lines down stdin, lines up stdout, and an exit."""

import os
import select
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from vorvel_hft.venue.interpreter import child_environment, module_command
from vorvel_hft.venue.stop_request import StopRequest

COMMAND = module_command("vorvel_hft.venue.worker")
_KILL_WAIT_S = 5

Interest = tuple[int, int, Callable[[], None]]  # a descriptor, the event to wait for, and what to do then


class Worker:
    def __init__(self, name: str, command: Sequence[str], descriptors: Sequence[int]) -> None:
        self.name = name
        self.said: set[str] = set()
        self.ended = False  # its stdout has closed
        self.killed = False
        self._unsent = b""
        self._partial_line = b""
        # In a group of its own, a Ctrl-C reaches only the supervisor, which stops the workers in order.
        self._process = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=descriptors,
            process_group=0,
            env=child_environment(),
        )
        assert self._process.stdin
        assert self._process.stdout
        self._stdin, self._stdout = self._process.stdin, self._process.stdout
        os.set_blocking(self._stdin.fileno(), False)

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def status(self) -> int | None:
        return self._process.poll()

    def fate(self) -> str:
        status = self.status
        if status is None or self.killed:
            what = "did not stop in time, and was killed"
        elif status < 0:
            what = f"was ended by signal {-status} ({signal.strsignal(-status)})"
        else:
            what = f"exited with status {status}"
        return f'thread "{self.name}" (process {self.pid}) {what}'

    def tell(self, line: bytes) -> None:
        """Never blocks: a plan can be larger than a pipe, and a worker can be frozen."""
        self._unsent += line + b"\n"
        self._write()

    def dismiss(self) -> None:
        """Ends its stdin. One that still lacks part of its plan has begun nothing, and is simply ended."""
        if self._unsent:
            self.kill()
        self._unsent = b""
        self._stdin.close()

    def kill(self) -> None:
        if self.status is None:
            self.killed = True
            self._process.kill()

    def reap(self, timeout_s: float) -> None:
        try:
            self._process.wait(max(timeout_s, 0))
        except subprocess.TimeoutExpired:
            self.kill()
            # One that is stuck in the kernel keeps the data folder locked until it goes.
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_KILL_WAIT_S)
        self._stdout.close()

    def interests(self) -> list[Interest]:
        if self.ended:
            return []
        writing = [(self._stdin.fileno(), select.POLLOUT, self._write)] if self._unsent else []
        return [(self._stdout.fileno(), select.POLLIN, self._read), *writing]

    def _write(self) -> None:
        try:
            self._unsent = self._unsent[os.write(self._stdin.fileno(), self._unsent) :]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self._unsent = b""  # the end of its stdout reports the death

    def _read(self) -> None:
        data = os.read(self._stdout.fileno(), 4096)
        self.ended = not data
        *lines, self._partial_line = (self._partial_line + data).split(b"\n")
        self.said.update(line.decode(errors="replace") for line in lines)


class Workers:
    def __init__(self, stop_request: StopRequest) -> None:
        self.all: list[Worker] = []
        self._stop_request = stop_request
        self._listening = False

    def start(self, name: str, first_line: bytes, descriptors: Sequence[int]) -> Worker:
        worker = Worker(name, COMMAND, descriptors)
        self.all.append(worker)
        worker.tell(first_line)
        return worker

    def keep_running(self, timeout_s: float | None = 0, others: Sequence[Interest] = ()) -> bool:
        """Waits up to the timeout for news. False once a stop was asked for, or a worker has ended."""
        if self._running():
            self._exchange(timeout_s, [*self._stop_request.interests(), *others])
        return self._running()

    def await_recovery(self) -> None:
        """It takes as long as the journal needs. Raises InterruptedError if the venue must stop."""
        while not all("recovered" in worker.said for worker in self.all):
            if not self.keep_running(None):
                raise InterruptedError

    def listen(self) -> None:
        self._listening = True
        for worker in self.all:
            worker.tell(b"listen")

    def stop(self, drain_s: float, exit_s: float) -> list[Worker]:
        """Ends them all, and returns those that failed, the first cause first."""
        self._exchange(0)
        dead = [worker for worker in self.all if worker.ended]
        if self._listening:
            for worker in self.all:
                worker.tell(b"drain")
            # Every shard must run on until every gateway has logged its members out.
            self._await(lambda worker: worker.ended or "drained" in worker.said, time.monotonic() + drain_s)
        for worker in self.all:
            worker.dismiss()
            if not worker.ended and "recovered" not in worker.said:
                worker.kill()  # a replay reads no stdin, and can be started again from the same journal
        deadline = time.monotonic() + exit_s
        self._await(lambda worker: worker.ended, deadline)
        for worker in self.all:
            worker.reap(deadline - time.monotonic())
        started = [worker for worker in self.all if "recovered" in worker.said and worker not in dead]
        return dead + [worker for worker in started if worker.status != 0]

    def _running(self) -> bool:
        return not self._stop_request.made and not any(worker.ended for worker in self.all)

    def _await(self, done: Callable[[Worker], bool], deadline: float) -> None:
        while not all(map(done, self.all)) and (left_s := deadline - time.monotonic()) > 0:
            self._exchange(left_s)

    def _exchange(self, timeout_s: float | None, others: Sequence[Interest] = ()) -> None:
        poller = select.poll()
        actions = {}
        for descriptor, event, action in [*others, *(i for worker in self.all for i in worker.interests())]:
            poller.register(descriptor, event)
            actions[descriptor] = action
        for descriptor, _ in poller.poll(None if timeout_s is None else max(timeout_s, 0) * 1000):
            actions[descriptor]()
