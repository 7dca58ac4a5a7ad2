"""Turns callers away from the listeners that no process serves yet, so that they try the other host."""

import select
import socket
from contextlib import suppress
from functools import partial

from vorvel_hft.monitor.descriptors import RESERVE, Margin
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.ipc.listeners import Listeners
from vorvel_hft.venue.supervisor.loop import Interest
from vorvel_hft.wire.messages import Logout, LogoutReason

LINGERING_MAX = 64


class Rejector:
    def __init__(self, listeners: Listeners, config: Config, text: str) -> None:
        """Callers of the binary protocol without TLS are told why. Any other gets only the stream's end."""
        logout = Logout(reason=LogoutReason.SHUTDOWN, text=text).encode()
        plain = [f"gateway-{number}.tcp" for number, gateway in enumerate(config.gateways) if not gateway.tls]
        self._replies = {
            listener: logout if name in plain or name.endswith(".unix") else b""
            for name, listener in listeners.sockets.items()
            if name != "metrics.http"
        }
        self._lingering: list[socket.socket] = []  # to close one with unread input could destroy the Logout
        for listener in self._replies:
            listener.setblocking(False)

    def interests(self) -> list[Interest]:
        return [
            *((one.fileno(), select.POLLIN, partial(self._drain, one)) for one in self._lingering),
            *((one.fileno(), select.POLLIN, partial(self._reject, one)) for one in self._replies),
        ]

    def close(self) -> None:
        while self._lingering:
            self._lingering.pop().close()

    def _reject(self, listener: socket.socket) -> None:
        with suppress(OSError):
            caller, _ = listener.accept()
            self._lingering.append(caller)
            if len(self._lingering) > (1 if RESERVE.is_short(Margin.CROWD) else LINGERING_MAX):
                self._lingering.pop(0).close()
            caller.setblocking(False)
            caller.send(self._replies[listener], socket.MSG_NOSIGNAL)
            caller.shutdown(socket.SHUT_WR)

    def _drain(self, caller: socket.socket) -> None:
        """One read takes a login, and is all that a caller gets."""
        if caller in self._lingering:
            self._lingering.remove(caller)
            with caller, suppress(OSError):
                caller.recv(1 << 16)
