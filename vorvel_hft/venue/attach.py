"""How a process that systemd started finds its supervisor: it says its name, and is told yes or why not."""

import os
import select
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from vorvel_hft.admin.sockets import peer_process, short_path
from vorvel_hft.errors import UserError
from vorvel_hft.venue.process import Interest, Process

ATTACH_SOCKET = "attach.sock"
ATTACH_S = 30
_YES, _LATER, _NEVER = b"+", b"?", b"-"
_NAME_S = 1
_RETRY_S = 0.1


class Attachments:
    """Only the venue's own user can reach the socket."""

    def __init__(self, listener: socket.socket, processes: Callable[[], Sequence[Process]]) -> None:
        self._listener, self._processes = listener, processes

    def interests(self) -> list[Interest]:
        return [(self._listener.fileno(), select.POLLIN, self._accept)]

    def _accept(self) -> None:
        with suppress(OSError), self._listener.accept()[0] as line:
            line.settimeout(_NAME_S)
            name = line.recv(256).decode(errors="replace")
            process = next((one for one in self._processes() if one.name == name), None)
            if process and not process.pid and not process.ended:
                line.sendall(_YES)
                process.attach(line.dup(), peer_process(line))
            else:
                line.sendall(_LATER if process else _NEVER)


def attach(rings_folder: str, name: str) -> socket.socket:
    """It waits a while, since the supervisor may still be starting, or clearing up after the last one."""
    deadline = time.monotonic() + ATTACH_S
    while True:
        answer = b""
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as line:
            with short_path(os.path.join(rings_folder, ATTACH_SOCKET)) as address:
                line.connect(address)
            line.sendall(name.encode(errors="replace"))
            if (answer := line.recv(1)) == _YES:
                return line.dup()
        if time.monotonic() > deadline:
            cause = {
                _LATER: "another process already runs it",
                _NEVER: "the supervisor is waiting for no such thread or service",
            }.get(answer, "no supervisor answers; start `vorvel run --managed` with this configuration")
            raise UserError(f'"{name}": {cause}')
        time.sleep(_RETRY_S)
