"""A gateway's listeners: who may come in, and how many may wait to."""

import asyncio
import socket
from concurrent.futures import Executor
from dataclasses import dataclass

import argon2

from vorvel_hft.gateway._gateway import Gateway
from vorvel_hft.gateway.connection import MemberConnection
from vorvel_hft.gateway.login import Account, Presence
from vorvel_hft.transport._transport import Clock, Runner
from vorvel_hft.wire.messages import LogoutReason

__all__ = ["Account", "Door", "DoorSettings"]


@dataclass(frozen=True)
class DoorSettings:
    epoch: int
    shards: int
    login_timeout_ms: int
    pending_logins_max: int


class Door:
    def __init__(
        self,
        gateway: Gateway,
        runner: Runner,
        clock: Clock,
        settings: DoorSettings,
        password_checker: Executor,
    ) -> None:
        self.gateway = gateway
        self.runner = runner
        self.clock = clock
        self.settings = settings
        self._accounts: dict[str, Account] = {}
        self._password_checker = password_checker
        self._servers: list[asyncio.Server] = []
        self._connections: set[MemberConnection] = set()
        self._strangers: dict[MemberConnection, None] = {}  # no password has been accepted; oldest first
        self._empty = asyncio.Event()
        self._draining = False

    def set_accounts(self, accounts: dict[str, Account]) -> None:
        """A password and a window hold from the next login. A session that is gone is logged out."""
        for name, account in accounts.items():
            if account != self._accounts.get(name):
                self.gateway.set_session(account.session, account.window, account.rate)
        self._accounts = accounts
        for connection in list(self._connections):
            if connection.session_name is not None and connection.session_name not in accounts:
                connection.log_out(LogoutReason.BAD_CREDENTIALS, "the session was removed from this gateway")

    def presences(self) -> list[Presence]:
        return [
            Presence(one.session_name, "shared_memory" if one.shared_memory else "tcp", one.peer, *load)
            for one in self._connections
            if one.session_name and (load := self.gateway.load_of(one))
        ]

    async def listen(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        if listener.family == socket.AF_UNIX:
            server = await loop.create_unix_server(lambda: MemberConnection(self, True), sock=listener)
        else:
            server = await loop.create_server(lambda: MemberConnection(self, False), sock=listener)
        self._servers.append(server)

    async def drain(self) -> None:
        """Logs everyone out. Each connection's own time limit bounds the wait."""
        self._draining = True
        for server in self._servers:
            server.close()
        for connection in list(self._connections):
            _send_away(connection)
        while self._connections:
            self._empty.clear()
            await self._empty.wait()

    def arrived(self, connection: MemberConnection) -> None:
        """At the limit a silent connection gives way, so that holding sockets open keeps nobody out."""
        self._connections.add(connection)
        self._strangers[connection] = None
        if self._draining:  # it was accepted just before the listener closed
            _send_away(connection)
        if len(self._strangers) > self.settings.pending_logins_max:
            idlest = next(stranger for stranger in self._strangers if not stranger.logging_in)
            del self._strangers[idlest]
            limit = self.settings.pending_logins_max
            idlest.log_out(LogoutReason.BUSY, f"more than {limit} connections are waiting to log in")
            idlest.hang_up()

    def left(self, connection: MemberConnection) -> None:
        self._connections.discard(connection)
        self._strangers.pop(connection, None)
        if not self._connections:
            self._empty.set()

    async def authenticate(self, connection: MemberConnection, name: str, password: str) -> Account | None:
        """An unknown name takes as long as a wrong password, and gets the same answer."""
        stand_in = self._accounts.get(name) or next(iter(self._accounts.values()), None)
        loop = asyncio.get_running_loop()
        if not stand_in:
            return None
        good = await loop.run_in_executor(self._password_checker, _matches, stand_in.password_hash, password)
        account = self._accounts.get(name)  # the operator may have changed it meanwhile
        if not (good and account and account.password_hash == stand_in.password_hash):
            return None
        self._strangers.pop(connection, None)
        return account


def _send_away(connection: MemberConnection) -> None:
    connection.log_out(LogoutReason.SHUTDOWN, "the venue is stopping")


def _matches(password_hash: str, password: str) -> bool:
    try:
        return argon2.PasswordHasher().verify(password_hash, password)
    except argon2.exceptions.VerificationError:
        return False
