"""The reconnect loop of every client: it tries a venue's addresses in rounds, until one takes the login."""

import asyncio
import socket
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path

from vorvel_hft.client.errors import Disconnected
from vorvel_hft.client.session import SILENT_INTERVALS_MAX
from vorvel_hft.client.settings import Address, Settings
from vorvel_hft.client.transport import connect, describe
from vorvel_hft.wire.messages import LogoutReason

CONNECT_PATIENCE_S = 0.1  # before the next address is tried beside one that has not answered
LOGIN_PATIENCE_MIN_S = 1.0
RETRY_FIRST_S = 0.02
RETRY_MAX_S = 0.25

# A first login is tried again only for these, so that a wrong address fails at once.
PASSING_REASONS = {LogoutReason.ALREADY_LOGGED_IN, LogoutReason.BUSY}

LogIn = Callable[[socket.socket], Awaitable[None]]
"""Takes over a new connection, and logs in on it. Raises Disconnected or OSError, and may be cancelled."""


class Dialer:
    """A host that does not answer holds up none of the others."""

    def __init__(self, addresses: Sequence[Address], settings: Settings) -> None:
        self.has_several = len(addresses) > 1
        self._addresses = addresses
        self._settings = settings
        self._index = 0
        self._connecting: dict[int, asyncio.Task[socket.socket]] = {}

    @property
    def address(self) -> Address:
        return self._addresses[self._index]

    @property
    def name(self) -> str:
        """The current address, for a message."""
        return str(self.address) if isinstance(self.address, Path) else "{}:{}".format(*self.address)

    def move_on(self) -> None:
        self._index = (self._index + 1) % len(self._addresses)

    def may_retry_first_login(self, errors: list[Disconnected]) -> bool:
        """Of several addresses, one that is slow to connect may yet be the right one."""
        may_answer = self.has_several and bool(self._connecting)
        return may_answer or any(error.reason in PASSING_REASONS for error in errors)

    async def log_in(
        self,
        log_in: LogIn,
        limit_s: float,
        may_retry: Callable[[list[Disconnected]], bool],
        is_final: Callable[[], bool] = lambda: False,
    ) -> None:
        """Raises Disconnected. `is_final` is asked after each failure, and `may_retry` after each round."""
        now_s, timeout_s = asyncio.get_running_loop().time, self._settings.timeout_s
        deadline_s, pause_s = now_s() + limit_s, RETRY_FIRST_S
        # A host that takes the connection and then says nothing must not keep the session from the others.
        patience_s = max(SILENT_INTERVALS_MAX * self._settings.heartbeat_ms / 1000, LOGIN_PATIENCE_MIN_S)
        try:
            while True:
                began_s, errors = now_s(), []
                wait_s = min(patience_s, timeout_s) if self.has_several else timeout_s
                for _ in self._addresses:
                    if not (error := await self._attempt(log_in, wait_s)):
                        return
                    if is_final():
                        raise error
                    errors.append(error)
                    self.move_on()
                causes = "; ".join(map(str, errors))
                reason = next((error.reason for error in errors if error.reason), None)
                if not may_retry(errors):
                    raise Disconnected(causes, reason)
                if (left_s := deadline_s - now_s()) <= 0:
                    raise Disconnected(f"{causes}; gave up after {limit_s:g} s", reason)
                if now_s() - began_s >= patience_s:
                    patience_s *= 2  # the venue may only be slow
                await asyncio.sleep(min(pause_s, left_s))
                pause_s = min(2 * pause_s, RETRY_MAX_S)
        finally:
            for task in self._connecting.values():
                if not (task.cancel() or task.cancelled() or task.exception()):
                    task.result().close()
            self._connecting.clear()

    async def _attempt(self, log_in: LogIn, wait_s: float) -> Disconnected | None:
        """Gives the failure, if there is one."""
        try:
            async with asyncio.timeout(wait_s):
                await log_in(await self._dial())
        except Disconnected as error:
            return error
        except TimeoutError:
            return Disconnected(f"{self.name}: no answer to the login within {wait_s:g} s")
        except OSError as error:
            return Disconnected(f"{self.name}: cannot connect: {describe(error)}")
        return None

    async def _dial(self) -> socket.socket:
        """A slow connect goes on in the background, and the next round takes it up again."""
        if self._index not in self._connecting:
            self._connecting[self._index] = asyncio.create_task(self._connect(self.address))
        task = self._connecting[self._index]
        await asyncio.wait([task], timeout=CONNECT_PATIENCE_S if self.has_several else None)
        if not task.done():
            raise ConnectionError("its host has not answered")
        return self._connecting.pop(self._index).result()

    async def _connect(self, address: Address) -> socket.socket:
        async with asyncio.timeout(self._settings.timeout_s):
            return await connect(address)
