"""A gateway's listeners, binary and FIX alike: they accept connections, and limit those not logged in."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from vorvel_hft.gateway._gateway import Gateway
from vorvel_hft.gateway.connection_log import RateLimitedLog, logger, one_line
from vorvel_hft.gateway.login import Account, Presence
from vorvel_hft.gateway.login_limiter import Failures, LoginLimiter
from vorvel_hft.gateway.peer import FEW_WAITING, Peer, choose_eviction
from vorvel_hft.gateway.tls_front import TlsFront
from vorvel_hft.monitor.descriptors import REFUSAL, RESERVE, Margin
from vorvel_hft.transport._transport import Clock, Runner
from vorvel_hft.wire.messages import LogoutReason

__all__ = ["Acceptor", "AcceptorSettings", "Account"]

DROP_COPY_RATE = 100  # requests for one instrument, a second; none of it is the member's

MakeProtocol = Callable[[], asyncio.BaseProtocol]


@dataclass(frozen=True)
class AcceptorSettings:
    epoch: int
    shards: int
    login_timeout_ms: int
    pending_logins_max: int
    resume_epoch: int | None = None  # the oldest whose positions still hold
    paired: bool = False  # with a standby, which may have superseded this venue
    failed_logins_max: int = 10
    failed_logins_period_ms: int = 60_000


class Accepted(Protocol):
    """A connection, as the acceptor sees it."""

    session_name: str | None  # once its password is accepted
    transport_name: str

    @property
    def logging_in(self) -> bool: ...

    def load(self) -> tuple[int, int, int] | None:
        """If it is logged in: its window, the units in flight, and the bytes by which its reports lag."""

    def log_out(self, reason: LogoutReason, text: str) -> None:
        """It must have left within a few seconds."""

    def hang_up(self) -> None: ...


class Acceptor:
    def __init__(
        self,
        gateway: Gateway,
        runner: Runner,
        clock: Clock,
        settings: AcceptorSettings,
        password_checker: Executor,
    ) -> None:
        self.gateway = gateway
        self.runner = runner
        self.clock = clock
        self.settings = settings
        self._log = RateLimitedLog()
        failures = Failures(settings.failed_logins_max, settings.failed_logins_period_ms / 1000)
        self._limiter = LoginLimiter(gateway, failures, password_checker, self._log)
        self._servers: list[asyncio.Server] = []
        self._fronts: list[TlsFront] = []
        self._fronted: dict[asyncio.BaseProtocol | Accepted, Peer] = {}  # about to arrive from a front
        self._connections: dict[Accepted, Peer] = {}
        self._pending: dict[Accepted, Peer] = {}  # no password has been accepted; oldest first
        self._empty = asyncio.Event()
        self._closed_because: str | None = None
        self._draining = False

    @property
    def accounts(self) -> dict[str, Account]:
        return self._limiter.accounts

    def set_accounts(self, accounts: dict[str, Account]) -> None:
        """A password and a window hold from the next login. One that may no longer be here is logged out."""
        for name, account in accounts.items():
            if account != self.accounts.get(name):
                rate = DROP_COPY_RATE if account.drop_copy else account.rate
                self.gateway.set_session(account.session, account.window, rate, account.drop_copy)
        self._limiter.accounts = accounts
        for connection, peer in list(self._connections.items()):
            if connection.session_name is None:
                continue
            if connection.session_name not in accounts:
                connection.log_out(LogoutReason.BAD_CREDENTIALS, "the session was removed from this gateway")
            elif not peer.is_within(accounts[connection.session_name].allow):
                connection.log_out(LogoutReason.BAD_CREDENTIALS, "the session no longer allows this address")

    def presences(self) -> list[Presence]:
        return [
            Presence(one.session_name, one.transport_name, peer.name, *load)
            for one, peer in self._connections.items()
            if one.session_name and (load := one.load())
        ]

    async def listen(
        self,
        listener: socket.socket,
        make_protocol: MakeProtocol,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        """The protocol is an Accepted connection. A Unix socket never has TLS."""
        loop = asyncio.get_running_loop()
        if listener.family == socket.AF_UNIX:
            self._servers.append(await loop.create_unix_server(make_protocol, sock=listener))
        elif tls:
            limits = self.settings.login_timeout_ms / 1000, self.settings.pending_logins_max
            self._fronts.append(TlsFront(listener, tls, partial(self._take_over, make_protocol), *limits))
        else:
            self._servers.append(await loop.create_server(make_protocol, sock=listener))

    def turn_away(self, text: str | None) -> None:
        """Sends everyone away, and newcomers too, with the listeners still open. None admits them again."""
        if self._draining:
            return
        self._closed_because = text
        for connection in list(self._connections) if text else ():
            connection.log_out(LogoutReason.SHUTDOWN, text or "")

    async def drain(self) -> None:
        """Logs everyone out. Each connection's own time limit bounds the wait."""
        self.turn_away("the venue is stopping")
        self._draining = True
        fronts, self._fronts = self._fronts, []
        for server in self._servers:
            server.close()
        for front in fronts:
            front.stop_listening()
        while self._connections:
            self._empty.clear()
            await self._empty.wait()
        for front in fronts:
            await front.close()

    def arrived(self, connection: Accepted, transport: asyncio.BaseTransport) -> Peer:
        peer = self._fronted.get(connection) or Peer.of(transport.get_extra_info("socket"))
        self._connections[connection] = self._pending[connection] = peer
        if self._closed_because:  # in a drain, it was accepted just before the listener closed
            connection.log_out(LogoutReason.SHUTDOWN, self._closed_because)
        if len(self._pending) > (limit := self.settings.pending_logins_max):
            self._evict(f"more than {limit} connections are waiting to log in")
        elif RESERVE.refuses(Margin.CROWD if len(self._pending) > FEW_WAITING else Margin.CONNECTION):
            self._evict(REFUSAL)
        return peer

    def _evict(self, text: str) -> None:
        idlest = choose_eviction(self._pending, lambda pending: pending.logging_in)
        del self._pending[idlest]
        idlest.log_out(LogoutReason.BUSY, text)
        idlest.hang_up()

    def left(self, connection: Accepted) -> None:
        self._connections.pop(connection, None)
        self._pending.pop(connection, None)
        if not self._connections:
            self._empty.set()

    async def authenticate(self, connection: Accepted, name: str, password: str) -> Account:
        """Raises a LoginRefused."""
        account = await self._limiter.authenticate(self._connections[connection], name, password)
        self._pending.pop(connection, None)
        return account

    def note_login(self, connection: Accepted) -> None:
        peer = self._connections.get(connection)
        logger.info(
            "session %s logged in from %s by %s", connection.session_name, peer, connection.transport_name
        )

    def note_logout(self, connection: Accepted, reason: LogoutReason | None, text: str = "") -> None:
        """With no reason, the connection was lost."""
        peer = self._connections.get(connection)
        cause = "the connection was lost" if reason is None else str(reason)
        cause += f": {one_line(text)}" if text else ""
        if connection.session_name is not None:
            logger.info("session %s from %s ended: %s", connection.session_name, peer, cause)
        elif reason not in (None, LogoutReason.BAD_CREDENTIALS):  # the limiter logs the latter
            self._log.note(logging.INFO, f"a connection from {peer} was refused: {cause}")

    async def _take_over(self, make_protocol: MakeProtocol, plain: socket.socket, peer: Peer) -> None:
        protocol = make_protocol()
        self._fronted[protocol] = peer
        try:
            await asyncio.get_running_loop().connect_accepted_socket(lambda: protocol, plain)
        finally:
            del self._fronted[protocol]
