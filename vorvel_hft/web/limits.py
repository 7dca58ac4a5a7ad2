"""What one client, and all of them together, may take: connections, streams and requests."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import cast

from vorvel_hft.monitor.descriptors import RESERVE
from vorvel_hft.web.settings import WebSettings

SPARE_CONNECTIONS = 256  # beside the streams'
CLIENT_SPARE_CONNECTIONS = 64
QUIET_S = 10  # to send a request
BURST_S = 2
CLIENTS_REMEMBERED = 10_000

_BUSY = (
    b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
)


class HttpError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Limits:
    def __init__(self, settings: WebSettings) -> None:
        self.streams = Counter[str]()
        self._settings = settings
        self._connections: dict[asyncio.BaseTransport, str] = {}
        self._deadlines: dict[asyncio.BaseTransport, asyncio.TimerHandle] = {}
        self._paid_until: dict[str, float] = {}  # by client, the least recently heard first

    def admit(self, transport: asyncio.Transport) -> bool:
        settings, client = self._settings, (transport.get_extra_info("peername") or [""])[0]
        self._connections = {one: who for one, who in self._connections.items() if not one.is_closing()}
        clients = list(self._connections.values())
        if (
            len(clients) >= settings.streams_max + SPARE_CONNECTIONS
            or clients.count(client) >= settings.client_streams_max + CLIENT_SPARE_CONNECTIONS
            or RESERVE.refuses()
        ):
            return False
        self._connections[transport] = client
        self._deadlines[transport] = asyncio.get_running_loop().call_later(QUIET_S, self._abort, transport)
        return True

    def charge(self, transport: asyncio.BaseTransport | None, client: str) -> None:
        """For a request that has come whole."""
        if transport and (deadline := self._deadlines.pop(transport, None)):
            deadline.cancel()
        rate, now = self._settings.client_requests_per_s, time.monotonic()
        paid_until = max(self._paid_until.pop(client, now), now)
        is_allowed = paid_until - now < BURST_S
        self._paid_until[client] = paid_until + is_allowed / rate
        if len(self._paid_until) > CLIENTS_REMEMBERED:
            del self._paid_until[next(iter(self._paid_until))]
        if not is_allowed:
            raise HttpError(429, f"one address may make {rate} requests a second; slow down, or use a stream")

    @contextmanager
    def stream(self, client: str) -> Iterator[None]:
        most, most_each = self._settings.streams_max, self._settings.client_streams_max
        if self.streams.total() >= most:
            raise HttpError(503, f"all {most} live streams are taken; try again shortly")
        if self.streams[client] >= most_each:
            raise HttpError(429, f"one address may have {most_each} live streams; close one")
        self.streams[client] += 1
        try:
            yield
        finally:
            self.streams -= {client: 1}

    def _abort(self, transport: asyncio.Transport) -> None:
        del self._deadlines[transport]
        transport.abort()


class Acceptor(asyncio.Protocol):
    """Hands a new connection to the HTTP server, or refuses it before reading anything."""

    def __init__(self, limits: Limits, new_handler: Callable[[], asyncio.Protocol]) -> None:
        self._limits = limits
        self._new_handler = new_handler

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport = cast(asyncio.Transport, transport)
        if self._limits.admit(transport):
            transport.set_protocol(handler := self._new_handler())
            handler.connection_made(transport)
        else:
            transport.write(_BUSY)
            transport.close()
