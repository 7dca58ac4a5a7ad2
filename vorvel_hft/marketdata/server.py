"""Accepts subscribers. Over TCP they get the relay's stream, and on a Unix socket the shared memory."""

import asyncio
import logging
import mmap
import socket
from collections.abc import Callable, Coroutine
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.marketdata._feed import Outlet, Relay, TcpOutlet
from vorvel_hft.marketdata.memory import readable
from vorvel_hft.marketdata.settings import FeedSettings
from vorvel_hft.marketdata.subscriber import ISINS_MAX
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.monitor.descriptors import REFUSAL, RESERVE, Margin
from vorvel_hft.transport._transport import Clock
from vorvel_hft.wire import codec, feed
from vorvel_hft.wire.feed import Farewell

SUBSCRIBE_TIMEOUT_S = 5
PENDING_MAX = 64  # connections that have not subscribed
PENDING_FEW = 4  # the same, while descriptors are short
SEND_BUFFER_BYTES = 1 << 18

_AERON_OUTLETS = 2
_ACCEPT_AGAIN_S = 0.1

_log = logging.getLogger(__name__)


class Rejection(Exception):
    def __init__(self, reason: Farewell, text: str) -> None:
        self.frame = feed.Goodbye(reason=reason, text=text).encode()


def parse_request(data: bytes) -> list[str] | None:
    """The ISINs of a connection's only frame, or None until all of it is there."""
    try:
        if not (length := codec.frame_length(data)):
            return None
        request = codec.decode(data[:length], {feed.Subscribe.HEADER.template: feed.Subscribe})
    except codec.CodecError:
        request = None
    if not isinstance(request, feed.Subscribe) or length != len(data):
        raise Rejection(Farewell.MALFORMED, "send one Subscribe of the feed's schema, and nothing else")
    if len(request.instruments) > ISINS_MAX:
        raise Rejection(Farewell.MALFORMED, f"name up to {ISINS_MAX} ISINs, or none for the whole market")
    return [entry.isin for entry in request.instruments]


class Server:
    """Its `relay` must be run after the publisher, and `wake` must run them."""

    def __init__(
        self,
        memory: mmap.mmap,
        memory_fd: int,
        settings: FeedSettings,
        clock: Clock,
        counters: NDArray[np.int64],
    ) -> None:
        capacity, patience_ns = settings.subscribers_max + _AERON_OUTLETS, settings.slow_timeout_ms * 10**6
        self.relay = Relay(clock, counters, self._on_end, capacity=capacity, patience_ns=patience_ns)
        self.wake: Callable[[], object] = lambda: None
        self._memory, self._memory_fd = memory, memory_fd
        self._subscribers_max = settings.subscribers_max
        self._counters = counters
        self._counters[slot_of("subscribers")] = 0
        self._pending: dict[socket.socket, None] = {}  # oldest first
        self._remote: dict[Outlet, socket.socket] = {}
        self._local_count = 0

    async def serve_tcp(self, listener: socket.socket) -> None:
        await _accept(listener, self._serve_remote)

    async def serve_memory(self, listener: socket.socket) -> None:
        await _accept(listener, self._serve_local)

    async def serve_venue(self, listener: socket.socket) -> None:
        """The venue's own processes never find the feed full."""
        await _accept(listener, self._hand_over, may_refuse=False)

    async def _serve_local(self, connection: socket.socket) -> None:
        self._check_capacity(self._local_count)
        self._local_count += 1
        try:
            await self._hand_over(connection)
        finally:
            self._local_count -= 1

    async def _hand_over(self, connection: socket.socket) -> None:
        socket.send_fds(connection, [b"\0"], [self._memory_fd], socket.MSG_NOSIGNAL)
        await readable(connection.fileno())

    async def _serve_remote(self, connection: socket.socket) -> None:
        isins = await self._read_request(connection)
        self._check_capacity(len(self._remote))
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        if connection.family != socket.AF_UNIX:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        outlet = TcpOutlet(self._memory, isins, connection.fileno())
        self.relay.add(outlet)
        self._remote[outlet] = connection
        self._counters[slot_of("subscribers")] = len(self._remote)
        try:
            self.wake()
            await readable(connection.fileno())  # its end, or a byte too many
        finally:
            self.relay.remove(outlet)
            del self._remote[outlet]
            self._counters[slot_of("subscribers")] = len(self._remote)

    async def _read_request(self, connection: socket.socket) -> list[str]:
        """The oldest of too many silent connections makes way, so they cannot keep a subscriber out."""
        is_crowded = len(self._pending) >= PENDING_FEW and RESERVE.refuses(Margin.CROWD)
        if is_crowded or len(self._pending) == PENDING_MAX:
            oldest = next(iter(self._pending))
            del self._pending[oldest]
            _hang_up(oldest)
        self._pending[connection], data = None, b""
        try:
            async with asyncio.timeout(SUBSCRIBE_TIMEOUT_S):
                while (isins := parse_request(data)) is None:
                    await readable(connection.fileno())
                    if not (more := connection.recv(codec.FRAME_BYTES_MAX)):
                        raise ConnectionResetError
                    data += more
                return isins
        except TimeoutError:
            raise Rejection(Farewell.TIMEOUT, f"send a Subscribe within {SUBSCRIBE_TIMEOUT_S} s") from None
        finally:
            self._pending.pop(connection, None)

    def _check_capacity(self, count: int) -> None:
        if count >= self._subscribers_max:
            raise Rejection(Farewell.BUSY, f"the feed has its {self._subscribers_max} subscribers; try later")
        if RESERVE.refuses(Margin.LOGIN):
            raise Rejection(Farewell.BUSY, REFUSAL)

    def _on_end(self, outlet: Outlet, slow: bool) -> None:
        connection = self._remote[outlet]
        if slow:
            with suppress(OSError):
                _log.warning(
                    "dropped a subscriber that stopped reading", extra={"peer": connection.getpeername()}
                )
        _hang_up(connection)


def _hang_up(connection: socket.socket) -> None:
    """Its task then finds it readable, and closes it."""
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


async def _accept(
    listener: socket.socket,
    serve: Callable[[socket.socket], Coroutine[None, None, None]],
    may_refuse: bool = True,
) -> None:
    async def attend(connection: socket.socket) -> None:
        with connection, suppress(OSError):
            connection.setblocking(False)
            try:
                if may_refuse and RESERVE.refuses():
                    raise Rejection(Farewell.BUSY, REFUSAL)
                await serve(connection)
            except Rejection as rejection:
                connection.send(rejection.frame, socket.MSG_NOSIGNAL)

    listener.setblocking(False)
    async with asyncio.TaskGroup() as tasks:
        while True:
            await readable(listener.fileno())
            try:
                tasks.create_task(attend(listener.accept()[0]))
            except (BlockingIOError, ConnectionError):
                pass
            except OSError as error:  # out of descriptors or memory, which a departure may mend
                _log.warning("cannot take a subscriber: %s", error.strerror)
                await asyncio.sleep(_ACCEPT_AGAIN_S)
