"""How the supervisor tells a worker its sessions, or asks who is logged in: a line of JSON each way."""

import select
import socket
from collections.abc import Callable
from typing import Self

import msgspec

from vorvel_hft.gateway.login import Presence
from vorvel_hft.venue.config.plan import Plan, SessionPlan

LINE_BYTES_MAX = 1 << 24
_POLL_MS = 20


class Seating(msgspec.Struct, frozen=True, kw_only=True):
    """All the sessions of a worker's gateways, so that repeating it changes nothing."""

    sessions: list[SessionPlan]
    session_members: dict[int, int]
    traders: dict[int, str] = {}
    listings: str = ""

    @classmethod
    def of(cls, plan: Plan) -> Self:
        return cls(**{name: getattr(plan, name) for name in cls.__struct_fields__})


class SeatingRequest(msgspec.Struct, frozen=True, kw_only=True):
    serial: int
    seating: Seating | None = None  # without one, it asks who is logged in


class Receipt(msgspec.Struct, frozen=True, kw_only=True):
    serial: int
    present: list[Presence]


class SeatingLine:
    """The supervisor's end. It stays in step even if the wait for a receipt was given up."""

    def __init__(self, thread: str, connection: socket.socket) -> None:
        self.thread = thread
        self._socket = connection
        self._socket.setblocking(False)
        self._serial = 0
        self._unsent = self._unread = b""

    def ask(self, seating: Seating | None, keep_waiting: Callable[[], bool]) -> Receipt:
        """Returns once the worker has obeyed. Raises InterruptedError if it has gone, or the wait is over."""
        self._serial += 1
        self._unsent += msgspec.json.encode(SeatingRequest(serial=self._serial, seating=seating)) + b"\n"
        while keep_waiting() and self._exchange():
            *lines, self._unread = self._unread.split(b"\n")
            if lines and (receipt := msgspec.json.decode(lines[-1], type=Receipt)).serial == self._serial:
                return receipt
        raise InterruptedError(f'thread "{self.thread}" does not answer')

    def close(self) -> None:
        self._socket.close()

    def _exchange(self) -> bool:
        """False if the worker has gone."""
        poller = select.poll()
        poller.register(self._socket, select.POLLIN | (select.POLLOUT if self._unsent else 0))
        try:
            for _, events in poller.poll(_POLL_MS):
                if events & select.POLLOUT:
                    self._unsent = self._unsent[self._socket.send(self._unsent) :]
                if events & ~select.POLLOUT:
                    self._unread += (data := self._socket.recv(1 << 20))
                    return bool(data)
        except ConnectionError:
            return False
        return True
