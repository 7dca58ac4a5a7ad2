"""A byte stream to the gateway on the running event loop, over TCP or through shared memory."""

import asyncio
import contextlib
import os
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vorvel_hft.client._pipe import MemberPipe
from vorvel_hft.client.settings import Address
from vorvel_hft.wire import codec

READ_BYTES_MAX = 65536
CLOSED_BY_VENUE = "the venue closed the connection"

OnData = Callable[[bytes], None]
OnLost = Callable[[str], None]


class Transport(ABC):
    """Calls `on_data` with what arrives and then, unless it was closed first, `on_lost` with a cause."""

    def __init__(self, connection: socket.socket, on_data: OnData, on_lost: OnLost) -> None:
        self._loop = asyncio.get_running_loop()
        self._socket = connection
        self._on_data = on_data
        self._on_lost = on_lost
        self._unsent = bytearray()  # bounded by the session's window
        self._closed = False
        self._loop.add_reader(connection.fileno(), self.poll)

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Never blocks and never calls back."""

    @abstractmethod
    def poll(self) -> None:
        """Takes what has arrived, if anything has."""

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._loop.remove_reader(self._socket.fileno())
            self._loop.remove_writer(self._socket.fileno())
            self._socket.close()

    def _lose(self, cause: str) -> None:
        if not self._closed:
            self.close()
            self._on_lost(cause)


class TcpTransport(Transport):
    def write(self, data: bytes) -> None:
        waiting = bool(self._unsent)
        self._unsent += data
        if not waiting:
            self._send()
            if self._unsent:
                self._loop.add_writer(self._socket.fileno(), self._on_writable)

    def poll(self) -> None:
        try:
            data = self._socket.recv(READ_BYTES_MAX)
        except BlockingIOError:
            return
        except OSError as error:
            self._lose(describe(error))
            return
        if data:
            self._on_data(data)
        else:
            self._lose(CLOSED_BY_VENUE)

    def _on_writable(self) -> None:
        self._send()
        if not self._unsent:
            self._loop.remove_writer(self._socket.fileno())

    def _send(self) -> None:
        try:
            del self._unsent[: self._socket.send(self._unsent, socket.MSG_NOSIGNAL)]
        except BlockingIOError:
            pass
        except OSError:
            self._unsent.clear()  # the reading side reports the loss, after any Logout that explains it


class SharedMemoryTransport(Transport):
    """The login and its answer cross the Unix socket. After them it carries only wake-ups."""

    def __init__(self, connection: socket.socket, on_data: OnData, on_lost: OnLost) -> None:
        super().__init__(connection, on_data, on_lost)
        self._pipe: MemberPipe | None = None
        self._first_frame = bytearray()
        self._has_first_frame = False
        self._next_pump: asyncio.Handle | None = None

    def write(self, data: bytes) -> None:
        if self._pipe is None:
            self._send_on_socket(data)  # a LoginRequest always fits the buffer of a new socket
            return
        self._unsent += data
        with contextlib.suppress(ConnectionError):  # the pump meets it again, and may call back
            self._write_pipe(self._pipe)
        if self._unsent:
            self._pump_soon()

    def poll(self) -> None:
        try:
            data, descriptors, _, _ = socket.recv_fds(self._socket, READ_BYTES_MAX, 1)
        except BlockingIOError:
            self._pump()
            return
        except OSError:
            data, descriptors = b"", []  # a reset, if the venue left with wake-ups unread
        for descriptor in descriptors:
            self._map(descriptor)
        if not data:
            with contextlib.suppress(ConnectionError):
                while self._pipe and (rest := self._pipe.read()):
                    self._on_data(rest)
            self._lose(CLOSED_BY_VENUE)
        elif self._has_first_frame:
            self._pump()
        elif not self._closed:
            self._take_first_frame(data)

    def close(self) -> None:
        super().close()
        self._pipe = None  # unmaps the memory

    def _map(self, descriptor: int) -> None:
        try:
            self._pipe = MemberPipe(descriptor)
        except (OSError, ValueError) as error:
            self._lose(f"its shared memory cannot be mapped: {error}")
        finally:
            os.close(descriptor)

    def _take_first_frame(self, data: bytes) -> None:
        """Passes on the first frame without the wake-ups that may follow it."""
        self._first_frame += data
        try:
            length = codec.frame_length(self._first_frame)
        except codec.CodecError:
            length = len(self._first_frame)  # the session says what is wrong with it
        if length:
            self._has_first_frame = True
            self._on_data(bytes(self._first_frame[:length]))
            self._pump()

    def _pump(self) -> None:
        """One round each way, so that a busy pipe cannot starve the event loop."""
        if self._next_pump:
            self._next_pump.cancel()
            self._next_pump = None
        if not (self._has_first_frame and (pipe := self._pipe)):
            return
        try:
            self._write_pipe(pipe)
            data = pipe.read()
        except ConnectionError as error:  # the memory is corrupt
            self._lose(str(error))
            return
        if data:
            self._wake_venue(pipe)
            self._on_data(data)
        if not self._closed and not pipe.prepare_to_sleep(bool(self._unsent)):
            self._pump_soon()

    def _pump_soon(self) -> None:
        self._next_pump = self._next_pump or self._loop.call_soon(self._pump)

    def _write_pipe(self, pipe: MemberPipe) -> None:
        if self._unsent and (written := pipe.write(self._unsent)):
            del self._unsent[:written]
            self._wake_venue(pipe)

    def _wake_venue(self, pipe: MemberPipe) -> None:
        if pipe.venue_needs_waking():
            self._send_on_socket(b"\0")

    def _send_on_socket(self, data: bytes) -> None:
        # A full socket already holds a wake-up, and the reading side reports a closed one.
        with contextlib.suppress(OSError):
            self._socket.send(data, socket.MSG_NOSIGNAL)


def transport_over(connection: socket.socket, on_data: OnData, on_lost: OnLost) -> Transport:
    kind = SharedMemoryTransport if connection.family == socket.AF_UNIX else TcpTransport
    return kind(connection, on_data, on_lost)


async def connect(address: Address) -> socket.socket:
    if isinstance(address, Path):
        return await _connect(socket.AF_UNIX, str(address))
    candidates = await asyncio.get_running_loop().getaddrinfo(*address, type=socket.SOCK_STREAM)
    failures = []
    for family, _, _, _, target in candidates:
        try:
            connection = await _connect(family, target)
        except OSError as error:
            failures.append(error)
        else:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            return connection
    raise failures[0]


def describe(error: OSError) -> str:
    """The system's own words, which asyncio replaces with an address."""
    text = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or str(error)
    return text[:1].lower() + text[1:]


async def _connect(family: int, target: Any) -> socket.socket:
    connection = socket.socket(family, socket.SOCK_STREAM)
    try:
        connection.setblocking(False)
        await asyncio.get_running_loop().sock_connect(connection, target)
    except BaseException:
        connection.close()
        raise
    return connection
