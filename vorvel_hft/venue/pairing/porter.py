"""Turns callers away from the listeners that no process serves yet, so that they try the other host."""

import select
import socket
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial

from vorvel_hft.venue.process import Interest
from vorvel_hft.wire.messages import Logout, LogoutReason

LINGERING_MAX = 64


class Porter:
    def __init__(self, listeners: Mapping[str, socket.socket], binary: Collection[str], text: str) -> None:
        """Callers of the binary listeners are told why. Any other gets only the end of the stream."""
        logout = Logout(reason=LogoutReason.SHUTDOWN, text=text).encode()
        self._last_words = {listener: logout * (name in binary) for name, listener in listeners.items()}
        self._lingering: list[socket.socket] = []  # to close one with unread input could destroy the Logout
        for listener in self._last_words:
            listener.setblocking(False)

    def interests(self) -> list[Interest]:
        return [
            *((one.fileno(), select.POLLIN, partial(self._drain, one)) for one in self._lingering),
            *((one.fileno(), select.POLLIN, partial(self._greet, one)) for one in self._last_words),
        ]

    def close(self) -> None:
        while self._lingering:
            self._lingering.pop().close()

    def _greet(self, listener: socket.socket) -> None:
        with suppress(OSError):
            caller, _ = listener.accept()
            self._lingering.append(caller)
            if len(self._lingering) > LINGERING_MAX:
                self._lingering.pop(0).close()
            caller.setblocking(False)
            caller.send(self._last_words[listener], socket.MSG_NOSIGNAL)
            caller.shutdown(socket.SHUT_WR)

    def _drain(self, caller: socket.socket) -> None:
        """One read takes a login, and is all that a caller gets."""
        if caller in self._lingering:
            self._lingering.remove(caller)
            with caller, suppress(OSError):
                caller.recv(1 << 16)
