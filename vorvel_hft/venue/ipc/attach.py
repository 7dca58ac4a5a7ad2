"""How a process that systemd started finds its supervisor: it says its name, and is told yes or why not.

One whose turn has not come, as on a standby, is kept on the line and gets its yes the moment that it has.
"""

import os
import select
import socket
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial

from vorvel_hft.admin.sockets import peer_process, short_path
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.notify import Notifier
from vorvel_hft.venue.supervisor.child import Interest, Process

ATTACH_SOCKET = "attach.sock"
ATTACH_S = 30
NOT_WANTED_STATUS = 78  # EX_CONFIG, after which the units do not start it again
_YES, _IDLE, _TAKEN, _NEVER = b"+", b"~", b"?", b"-"
_NAME_S = 1
_RETRY_S = 0.1


class NotWanted(UserError):
    """The configuration has no such thread or service."""


class Attachments:
    """Only the venue's own user can reach the socket."""

    def __init__(self, listener: socket.socket, processes: Callable[[], Sequence[Process]]) -> None:
        self._listener, self._processes = listener, processes
        listener.setblocking(False)
        self._threads: Collection[str] = ()
        self._wanted: Collection[str] | None = None  # unknown until there is a plan
        self._held: dict[str, socket.socket] = {}

    def expect(self, threads: Collection[str], services: Collection[str]) -> None:
        self._threads, self._wanted = threads, {*threads, *services}
        for name in self._held.keys() - self._wanted:
            with suppress(OSError), self._held.pop(name) as line:
                line.sendall(_NEVER)

    def offer(self, process: Process) -> None:
        """Gives it to the one that is waiting under its name, if any."""
        if line := self._held.pop(process.name, None):
            with suppress(OSError), line:
                line.sendall(_YES)
                process.attach(line.dup(), peer_process(line))

    def interests(self) -> list[Interest]:
        """One that is held says nothing more, so a readable line means that it has gone."""
        held = [
            (line.fileno(), select.POLLIN, partial(self._drop, name)) for name, line in self._held.items()
        ]
        return [*held, (self._listener.fileno(), select.POLLIN, self._accept)]

    def close(self) -> None:
        for name in list(self._held):
            self._drop(name)

    def _drop(self, name: str) -> None:
        if line := self._held.pop(name, None):
            line.close()

    def _accept(self) -> None:
        with suppress(OSError), self._listener.accept()[0] as line:
            line.settimeout(_NAME_S)
            name = line.recv(256).decode(errors="replace")
            process = next((one for one in self._processes() if one.name == name and not one.ended), None)
            if self._wanted is not None and name not in self._wanted:
                line.sendall(_NEVER)
            elif name in self._held or (process and process.pid):
                line.sendall(_TAKEN)
            else:
                if not process and name not in self._threads:  # a planned thread's turn is moments away
                    line.sendall(_IDLE)
                self._held[name] = line.dup()
                if process:
                    self.offer(process)


def attach(rings_folder: str, name: str) -> socket.socket:
    """It waits for its turn without limit, but only a while for a supervisor or for its name to be free."""
    deadline = time.monotonic() + ATTACH_S
    while True:
        answer = b""
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as line:
            with short_path(os.path.join(rings_folder, ATTACH_SOCKET)) as address:
                line.connect(address)
            line.sendall(name.encode(errors="replace"))
            if (answer := line.recv(1)) == _IDLE:
                Notifier().idle("waiting until this host has work for it")
                try:
                    answer = line.recv(1)
                finally:
                    deadline = time.monotonic() + ATTACH_S  # the supervisor may be starting over
            if answer == _YES:
                return line.dup()
        if answer == _NEVER:
            raise NotWanted(f'"{name}": the configuration has no such thread or service; disable its unit')
        if time.monotonic() > deadline:
            cause = "no supervisor answers; start `vorvel run --managed` with this configuration"
            raise UserError(f'"{name}": {"another process already runs it" if answer == _TAKEN else cause}')
        time.sleep(_RETRY_S)
