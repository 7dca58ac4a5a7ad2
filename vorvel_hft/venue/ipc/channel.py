"""The control channel between a supervisor and one child: tagged messages, as lines of JSON."""

import select
import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import msgspec

_READ_BYTES = 1 << 16
_DESCRIPTORS_MAX = 253  # the kernel's limit for one message


class ControlChannel:
    """One end. It never blocks unless asked to, since a plan can exceed the socket's buffer and the other
    process can be frozen."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self.socket = connection
        self.has_ended = False  # the other end will send nothing more
        self.descriptors: list[int] = []  # those that have arrived
        self.unsent = bytearray()
        self._unread = bytearray()

    def send(self, message: msgspec.Struct) -> None:
        self.unsent += msgspec.json.encode(message) + b"\n"
        self.flush()

    def send_descriptors(self, descriptors: Sequence[int]) -> None:
        """They travel with a space, which the JSON of the next message can begin with."""
        with suppress(ConnectionError):  # the next read finds the end
            socket.send_fds(self.socket, [b" "], descriptors)

    def flush(self) -> None:
        """Sends as much as the socket has room for."""
        try:
            if self.unsent:
                del self.unsent[: self.socket.send(self.unsent)]
        except (BlockingIOError, TimeoutError):
            pass
        except ConnectionError:
            self.unsent.clear()

    def receive(self, kinds: Any) -> Any:
        """The next message, which must be one of a union of types. None if no whole one has come."""
        searched = 0
        while (end := self._unread.find(b"\n", searched)) < 0:
            searched = len(self._unread)
            if not self._read():
                return None
        line, self._unread = self._unread[:end], self._unread[end + 1 :]
        return msgspec.json.decode(line, type=kinds)

    def await_message(self, kinds: Any, timeout_s: float | None = None) -> Any:
        """None if the channel ends first, or is silent for that long."""
        poller = select.poll()
        poller.register(self.socket, select.POLLIN)
        while (message := self.receive(kinds)) is None:
            if self.has_ended or not poller.poll(timeout_s and timeout_s * 1000):
                break
        return message

    def close(self) -> None:
        self.has_ended = True
        self.socket.close()

    def _read(self) -> bool:
        try:
            data, descriptors, _, _ = socket.recv_fds(self.socket, _READ_BYTES, _DESCRIPTORS_MAX)
        except BlockingIOError:
            return False
        except ConnectionError:
            data, descriptors = b"", []
        self._unread += data
        self.descriptors += descriptors
        self.has_ended = not data
        return bool(data)
