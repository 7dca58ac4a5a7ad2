"""The floor under the venue's TCP latency: a process that only answers, pinned and idling as the venue is."""

import asyncio
import gc
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvloop

from bench._echo import Echo
from bench._loops import Link
from bench.live_venue import WINDOW, choose_cores, pinned
from vorvel_hft.errors import UserError
from vorvel_hft.venue.supervisor.interpreter import child_environment


@contextmanager
def running_echo() -> Iterator[Link]:
    """Meanwhile the caller is pinned to the client's core. The echo ends with its one connection."""
    cores = choose_cores()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        near = socket.create_connection(listener.getsockname())
        far, _ = listener.accept()
    with far:
        for end in (near, far):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        process = subprocess.Popen(
            [sys.executable, "-m", "bench.echo", str(far.fileno()), str(cores.server)],
            stdout=subprocess.PIPE,
            pass_fds=[far.fileno()],
            cwd=Path(__file__).parents[1],
            start_new_session=True,  # as a venue is, so that the kernel schedules the two alike
            env=child_environment(),
        )
    with process, near, pinned(cores.client):
        if not (process.stdout and process.stdout.readline()):
            raise UserError(f"the echo ended with status {process.wait()} before it was ready")
        yield Link(near, None, WINDOW)


async def _serve(connection: socket.socket) -> None:
    loop = asyncio.get_running_loop()
    ended: asyncio.Future[None] = loop.create_future()
    await loop.connect_accepted_socket(lambda: Echo(loop, connection.fileno(), ended), connection)
    gc.freeze()
    print("ready", flush=True)
    await ended


def main() -> None:
    descriptor, core = map(int, sys.argv[1:])
    os.sched_setaffinity(0, {core})
    uvloop.run(_serve(socket.socket(fileno=descriptor)))


if __name__ == "__main__":
    main()
