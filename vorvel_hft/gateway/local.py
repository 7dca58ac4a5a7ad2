"""A session whose member is another agent of the gateway's thread, such as the FIX gateway."""

import asyncio
from collections.abc import Callable, Sequence

from vorvel_hft.gateway._gateway import PIPE_MEMORY_BYTES, Connection, Gateway, format_pipe
from vorvel_hft.gateway.connection import Positions
from vorvel_hft.gateway.login import Account, LoginRefused
from vorvel_hft.transport._transport import Runner
from vorvel_hft.wire.messages import Logout, LogoutReason

_NO_SOCKET = -1
_NO_HEARTBEATS = 0


class LocalSession(Connection):
    """Commands and reports cross `memory`, a pipe with no LoginResponse, heartbeats or wake-ups.

    `on_end` is called once the final Logout is in the pipe. It waits for the shards and for room, without a
    limit: an owner that will wait no longer calls `leave`.
    """

    def __init__(self, gateway: Gateway, runner: Runner, on_end: Callable[[LogoutReason, str], None]) -> None:
        super().__init__(runner)
        self.memory = bytearray(PIPE_MEMORY_BYTES)
        format_pipe(self.memory)
        self._gateway = gateway
        self._runner = runner
        self._on_end = on_end
        self._positions: asyncio.Future[tuple[Positions, bool]] | None = None
        self._admitted = False
        self._logout = Logout()

    async def open(
        self, account: Account, last_reports: Sequence[int], cancel_on_disconnect: bool
    ) -> tuple[Positions, bool]:
        """Each shard's last command and last report, and whether the replay is complete."""
        if not self._gateway.is_free(account.session):
            raise LoginRefused(LogoutReason.ALREADY_LOGGED_IN, "the session has another connection")
        self._positions = asyncio.get_running_loop().create_future()
        self._gateway.open(self, account.session, last_reports, cancel_on_disconnect)
        self._runner.run_now()
        try:
            return await self._positions
        except asyncio.CancelledError:
            self.leave()
            raise

    def admit(self, next_seq: int) -> None:
        self._gateway.admit(self, _NO_SOCKET, b"", next_seq, _NO_HEARTBEATS, self.memory)
        self._admitted = True
        self._runner.run_now()

    def load(self) -> tuple[int, int, int] | None:
        return self._gateway.load_of(self)

    def log_out(self, reason: LogoutReason, text: str = "") -> None:
        """The commands that the gateway has taken are answered first. Before `admit` it is `leave`."""
        if not self._admitted:
            self.leave()
            return
        self._logout = Logout(reason=reason, text=text)
        self._gateway.close(self, reason)
        self._runner.run_now()

    def leave(self) -> None:
        self._admitted = False
        if self._positions:
            self._positions.cancel()
        self._gateway.leave(self)
        self._runner.run_now()

    # The compiled base class calls the rest.

    def on_positions(self, positions: Positions, replay_complete: bool) -> None:
        if self._positions and not self._positions.done():
            self._positions.set_result((positions, replay_complete))

    def on_closing(self, reason: int, text: str, settled: bool) -> None:
        if settled:
            self._logout = Logout(reason=LogoutReason(reason), text=text or self._logout.text)
            self._gateway.count_logout(reason)
            self._gateway.finish(self, self._logout.encode())
            self._runner.run_now()

    def on_flushed(self) -> None:
        self.leave()
        self._on_end(self._logout.reason, self._logout.text)
