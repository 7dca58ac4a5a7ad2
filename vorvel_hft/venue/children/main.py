"""The start and the end of each process under a supervisor, whether it runs a trading thread or a service.

On its line come the names of its descriptors with the descriptors themselves, its assignment, and then
`listen` and `drain`. The line's end is the order to stop, so it never outlives its supervisor. It answers
`recovered`, `drained`, and at last `stopped`, or `failed` if another start would not help.
"""

import asyncio
import contextlib
import ctypes
import gc
import os
import resource
import signal
import socket
import sys
from collections.abc import AsyncIterator, Callable

import msgspec
import uvloop

from vorvel_hft.errors import UserError, file_and_cause
from vorvel_hft.monitor import logs
from vorvel_hft.monitor.notify import Notifier
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.ipc.attach import NOT_WANTED_STATUS, NotWanted, attach

BEAT_S = 0.5
_DESCRIPTORS_MAX = 253  # the kernel's, for one message
_PR_SET_PDEATHSIG = 1
_MCL_CURRENT = 1


class Assignment(msgspec.Struct, frozen=True, kw_only=True):
    plan: Plan
    name: str
    is_service: bool = False


class Line:
    """This process's end of its line to the supervisor, and of its notices to systemd."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        self._notifier = Notifier()
        self.descriptors: dict[str, int] = {}

    def take_assignment(self) -> Assignment | None:
        """Nothing follows it until this process has recovered."""
        data, fds, _, _ = socket.recv_fds(self._socket, 1 << 16, _DESCRIPTORS_MAX, socket.MSG_CMSG_CLOEXEC)
        while data.count(b"\n") < 2:
            if not (more := self._socket.recv(1 << 20)):
                return None
            data += more
        names, assignment, _ = data.split(b"\n")
        self.descriptors = dict(zip(msgspec.json.decode(names), fds, strict=True))
        return msgspec.json.decode(assignment, type=Assignment)

    def say(self, word: str) -> None:
        with contextlib.suppress(OSError):
            os.write(self._socket.fileno(), f"{word}\n".encode())

    def ready(self) -> None:
        self.say("recovered")
        self._notifier.ready()

    def keep_beating(self, beat: Callable[[], None]) -> None:
        """The watchdog is fed by the thread that it watches, and only after a duty cycle has returned."""
        beat()
        self._notifier.feed_watchdog()
        asyncio.get_running_loop().call_later(BEAT_S, self.keep_beating, beat)

    async def orders(self) -> AsyncIterator[bytes]:
        """They end when the supervisor says so or dies, or when systemd stops this process's unit."""
        loop = asyncio.get_running_loop()
        self._socket.setblocking(False)
        unread = b""
        with contextlib.suppress(ConnectionError):
            while data := await loop.sock_recv(self._socket, 4096):
                *lines, unread = (unread + data).split(b"\n")
                for line in lines:
                    yield line
        self._notifier.stopping()


def lock_memory() -> None:
    """What is mapped now, which is the books and the rings. Later segments of logs are not locked."""
    if ctypes.CDLL(None, use_errno=True).mlockall(_MCL_CURRENT):
        cause = os.strerror(ctypes.get_errno())
        raise UserError(f"venue.lock_memory: {cause}; raise the limit with LimitMEMLOCK= or ulimit -l")


def serve(connection: socket.socket) -> int:
    # Connections and segments draw on one limit, and a shard that cannot open its next segment stops.
    _, descriptors_max = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (descriptors_max, descriptors_max))
    line = Line(connection)
    if not (assignment := line.take_assignment()):
        line.say("stopped")
        return 0
    try:
        with logs.to_standard_error(assignment.plan.logs, assignment.name):
            if assignment.is_service:
                from vorvel_hft.venue.children.service_context import run_service

                uvloop.run(run_service(assignment, line))
            else:
                from vorvel_hft.venue.children.worker import Worker

                uvloop.run(Worker(assignment, line).run())
    except (DamagedLog, UserError) as error:
        problem = str(error)
    except OSError as error:
        problem = file_and_cause(error)
    except MemoryError:
        problem = "there is not enough memory for the sizes under [capacity]"
    else:
        line.say("stopped")
        return 0
    print(f"vorvel: {problem}", file=sys.stderr, flush=True)
    line.say("failed")
    return 1


def work(rings_folder: str, name: str) -> int:
    """As a process that systemd started."""
    try:
        line = attach(rings_folder, name)
    except NotWanted as error:
        print(f"vorvel: {error}", file=sys.stderr)
        return NOT_WANTED_STATUS
    _end_orders_on_sigterm(line)
    os.dup(line.fileno())  # open until the very end, which is how the supervisor knows
    return serve(line)


def _end_orders_on_sigterm(line: socket.socket) -> None:
    """A process that is still loading finishes that first, so that it stops as cleanly as any other."""
    signal.signal(signal.SIGTERM, lambda *_: line.shutdown(socket.SHUT_RD))
    signal.siginterrupt(signal.SIGTERM, False)


def main() -> int:
    # A signal to the whole group must not stop a shard before its gateways: the supervisor keeps the order.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    # The line itself stays open on descriptor 0 until the very end, which is how the supervisor knows.
    connection = socket.socket(fileno=os.dup(0))
    # If the supervisor is killed, so is this process, even when it is stuck or deep in a replay.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    status = serve(connection)
    gc.freeze()  # the supervisor waits for the exit, which need not collect what the kernel will free
    return status


if __name__ == "__main__":
    sys.exit(main())
