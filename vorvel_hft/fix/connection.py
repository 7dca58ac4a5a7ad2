"""The life of a FIX connection, from the Logon to the disconnect. No later message comes through here."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import cast

from vorvel_hft.fix._fix import BadLogon, FixConnection, FixGateway, LogonReader, SessionState
from vorvel_hft.fix.resumption import (
    LOST,
    Resumption,
    Start,
    fresh_positions,
    is_ahead,
    positions_to_ask,
    start_from,
)
from vorvel_hft.gateway.acceptor import Acceptor
from vorvel_hft.gateway.connection import LOGOUT_S, Positions
from vorvel_hft.gateway.local import LocalSession
from vorvel_hft.gateway.login import Account, LoginRefused
from vorvel_hft.monitor.descriptors import REFUSAL, RESERVE, Margin
from vorvel_hft.transport._transport import take_page_faults
from vorvel_hft.wire.messages import LogoutReason

LOGON_BYTES_MAX = 4096
_MSG_SEQ_NUM, _SENDER_COMP_ID, _USERNAME, _PASSWORD, _CANCEL_ON_DISCONNECT = 34, 49, 553, 554, 9001
_LAST_SYNC_S = 0.2  # once the log has failed, for what it has taken to become durable
_LOG_ROOM_S = 0.001
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FixAcceptor:
    """What the connections of one FIX gateway share."""

    acceptor: Acceptor
    gateway: FixGateway
    logon_reader: LogonReader
    executor: Executor
    leaving: dict[int, asyncio.Event] = field(default_factory=dict)  # set once its commands are handed over


class FixProtocol(FixConnection, asyncio.BufferedProtocol):
    transport_name = "fix"

    def __init__(self, shared: FixAcceptor) -> None:
        super().__init__(shared.gateway, shared.acceptor.runner)
        self.session_name: str | None = None  # once its password is accepted
        self._shared = shared
        self._acceptor = shared.acceptor
        self._loop = asyncio.get_running_loop()
        self._logon: asyncio.Task[None] | None = None
        self._local: LocalSession | None = None
        self._session: int | None = None  # once the session layer has the connection
        self._is_linked = False
        self._is_ending = False
        self._is_noted = False
        self._is_lost = False
        self._finished = asyncio.Event()
        self._deadline: asyncio.TimerHandle | None = None

    @property
    def logging_in(self) -> bool:
        return self._logon is not None and not self._is_ending

    def load(self) -> tuple[int, int, int] | None:
        return self._local.load() if self._local and self._is_linked else None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        timeout_ms = self._acceptor.settings.login_timeout_ms
        text = f"no FIX Logon within {timeout_ms} ms"
        self._at_the_latest(timeout_ms / 1000, lambda: self.log_out(LogoutReason.TIMEOUT, text))
        self._acceptor.arrived(self, transport)

    def connection_lost(self, error: Exception | None) -> None:
        """The commands that it had sent still reach the shards, ahead of any cancel-on-disconnect."""
        self._is_ending = self._is_lost = True
        self._note(None, self.ending)
        self.leave_socket()
        if self._is_linked and self._session is not None:
            self._shared.leaving[self._session] = self._finished
            self._at_the_latest(LOGOUT_S, self._finish)
            self._acceptor.runner.run_now()
        else:
            self._finish()

    def log_out(self, reason: LogoutReason, text: str) -> None:
        """One that has not logged on is told nothing: a Logout would disturb the real session's numbers."""
        if self._is_ending:
            return
        self._is_ending = True
        self._note(reason, text)
        if self._session is None:
            self.hang_up()
        else:
            self.begin_logout(text)
            self._at_the_latest(_LAST_SYNC_S if self._shared.gateway.error else LOGOUT_S, self._stop_waiting)
            self._acceptor.runner.run_now()

    def hang_up(self) -> None:
        """The gateway writes to the socket by its number, so it lets go first."""
        if self._logon:
            self._logon.cancel()
        self.discard_input()
        self.leave_socket()
        self._transport.close()

    # The compiled base class calls the next three.

    def on_pause(self, paused: bool) -> None:
        if not self._transport.is_closing():
            (self._transport.pause_reading if paused else self._transport.resume_reading)()

    def on_logon_bytes(self, data: bytes) -> None:
        if self._logon:
            return
        try:
            logon = self._shared.logon_reader.read(data[:LOGON_BYTES_MAX], time.time_ns())
        except BadLogon as flaw:
            self.log_out(LogoutReason.MALFORMED, f"on the FIX port, {flaw}")
            return
        if logon:
            self._logon = self._loop.create_task(self._log_on(logon))
        elif len(data) >= LOGON_BYTES_MAX:
            self.log_out(LogoutReason.OVERSIZED, f"a FIX Logon may have {LOGON_BYTES_MAX} bytes at most")

    def on_closing(self, flushed: bool) -> None:
        """Closing a socket with unread input resets it, which could destroy the Logout on its way."""
        self._is_ending = True
        self._note(LogoutReason.REQUESTED if self.is_leaving else LogoutReason.MALFORMED, self.ending)
        self.discard_input()
        self._at_the_latest(LOGOUT_S, self.hang_up)
        if flushed:
            self.leave_socket()
            if not self._transport.is_closing():
                self._transport.write_eof()
            if not self._is_linked:
                if self._logon:  # it may be waiting for room in the log
                    self._logon.cancel()
                self.leave()
            self._acceptor.runner.run_now()

    async def _log_on(self, logon: dict[int, str]) -> None:
        name = logon.get(_SENDER_COMP_ID, "")
        password = logon.get(_PASSWORD, "") if logon.get(_USERNAME, name) == name else ""
        cancel_on_disconnect = logon.get(_CANCEL_ON_DISCONNECT) == "Y"
        digits = logon.get(_MSG_SEQ_NUM, "")
        seq = int(digits) if digits.isascii() and digits.isdigit() else 1
        try:
            account = await self._acceptor.authenticate(self, name, password)
            self.session_name = name
            state = self._shared.gateway.state_of(account.session)
            await self._loop.run_in_executor(self._shared.executor, take_page_faults, state.memory)
            if before := self._shared.leaving.get(account.session):
                await before.wait()
            # Only a session that has logged on can be told why, and this one must cancel nothing as it goes.
            if is_refused := RESERVE.refuses(Margin.LOGIN):
                cancel_on_disconnect = False
            start = await self._open(account, state, cancel_on_disconnect, seq)
        except LoginRefused as refusal:
            self.log_out(refusal.reason, refusal.text)
            return
        assert self._local
        self._session = account.session
        fd = self._transport.get_extra_info("socket").fileno()
        if start.log_lost and Resumption(*state.resumption).epoch != LOST:
            _log.error("session %s has a past that the FIX log lacks; it must reset, and is restated", name)
            state.forget_positions(LOST, self._acceptor.clock.now())
        if self.accept_logon(state, fd, name, account.member, account.rate, start.log_lost):
            self._at_the_latest(None, self.hang_up)
            while not self.link(self._local.memory, start, cancel_on_disconnect):
                await asyncio.sleep(_LOG_ROOM_S)
            self._is_linked = True
            self._local.admit(start.next_seq)
            self._acceptor.note_login(self)
            if is_refused:
                self.log_out(LogoutReason.BUSY, REFUSAL)
        else:  # it was never admitted, so nothing is cancelled
            self._local.leave()

    async def _open(
        self, account: Account, state: SessionState, cancel_on_disconnect: bool, seq: int
    ) -> Start:
        settings, saved = self._acceptor.settings, Resumption(*state.resumption)
        if state.is_in_use:
            raise LoginRefused(LogoutReason.ALREADY_LOGGED_IN, "the session has another connection")

        async def open_at(last_reports: Sequence[int] | None) -> tuple[Positions, bool]:
            self._local = LocalSession(self._acceptor.gateway, self._acceptor.runner, self._on_binary_end)
            last_reports = last_reports or fresh_positions(account.drop_copy, settings.shards)
            return await self._local.open(account, last_reports, cancel_on_disconnect)

        epochs = range(settings.resume_epoch or settings.epoch, settings.epoch + 1)
        asked = positions_to_ask(saved, account.drop_copy, epochs, settings.shards)
        positions, complete = await open_at(asked)
        if self._local and asked and is_ahead(asked, positions):
            self._local.leave()
            positions, complete = await open_at(asked := None)
        return start_from(
            saved,
            asked,
            positions,
            complete,
            epoch=settings.epoch,
            drop_copy=account.drop_copy,
            logon_seq=seq,
        )

    def _on_binary_end(self, reason: LogoutReason, text: str) -> None:
        self._is_linked = False
        if self._is_lost:
            self._finish()
        elif reason != LogoutReason.REQUESTED:
            self.log_out(reason, text)
        elif not self.has_socket:
            self.leave()

    def _stop_waiting(self) -> None:
        """For the shards, or for the member's Logout."""
        self.log_out_now()
        self._acceptor.runner.run_now()
        self.hang_up()

    def _finish(self) -> None:
        self._at_the_latest(None, self.hang_up)
        if self._logon:
            self._logon.cancel()
        self._is_linked = False
        self.leave()
        if self._local:
            self._local.leave()
        self._finished.set()
        self._acceptor.left(self)

    def _note(self, reason: LogoutReason | None, text: str) -> None:
        if not self._is_noted:
            self._is_noted = True
            self._acceptor.note_logout(self, reason, text)

    def _at_the_latest(self, delay_s: float | None, action: Callable[[], None]) -> None:
        """It replaces the deadline before it. None only does that."""
        if self._deadline:
            self._deadline.cancel()
        self._deadline = None if delay_s is None else self._loop.call_later(delay_s, action)
