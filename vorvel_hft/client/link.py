"""Keeps a session connected: login, heartbeats, reconnection, and the waits for room and for answers."""

import asyncio
import contextlib
import socket
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from vorvel_hft.client.commands import is_validation
from vorvel_hft.client.dialer import RETRY_FIRST_S, Dialer
from vorvel_hft.client.errors import Disconnected, NotSent, OutcomeUnknown, ReportsLost
from vorvel_hft.client.session import Event, Exchange, Gap, ProtocolError, Session, Superseded
from vorvel_hft.client.settings import Address, Settings
from vorvel_hft.client.stream import ReportStream, logger
from vorvel_hft.client.tls import transport_under_tls
from vorvel_hft.client.transport import Transport, transport_over
from vorvel_hft.wire.messages import Command, LoginResponse, Logout, LogoutReason, Report

CLOSED = "the client is closed"
PAST_REPLAY_WINDOW = "the venue's replay window has passed; download the present state"

# Another login would only end in the same way.
FINAL_REASONS = {
    LogoutReason.BAD_CREDENTIALS,
    LogoutReason.WRONG_EPOCH,
    LogoutReason.NOT_LOGGED_IN,
    LogoutReason.MALFORMED,
    LogoutReason.OVERSIZED,
    LogoutReason.UNSUPPORTED_VERSION,
    LogoutReason.OUT_OF_SEQUENCE,
    LogoutReason.READ_ONLY,
}


class Link:
    """Lives on the event loop on which it is made."""

    def __init__(
        self,
        addresses: Sequence[Address],
        session: Session,
        settings: Settings,
        stream: ReportStream,
        on_report: Callable[[Report], None],
    ) -> None:
        if settings.tls and any(isinstance(address, Path) for address in addresses):
            raise ValueError("tls is for TCP; leave it out for shared memory")
        self.session = session
        self._dialer = Dialer(addresses, settings)
        self._settings = settings
        self._stream = stream
        self._on_report = on_report
        self._loop = asyncio.get_running_loop()
        self._send_lock = asyncio.Lock()  # commands that wait for room keep their order
        self._waiting = 0  # how many do; the lock is briefly free between two of them
        self._progress = asyncio.Event()
        self._answers: dict[int, asyncio.Future[None]] = {}
        self._reconnecting: asyncio.Task[None] | None = None
        self._end: Disconnected | None = None
        self._broken = False  # the last connection ended in a way that another cannot mend
        self._log_in_within = partial(self._dialer.log_in, self._log_in, is_final=lambda: self._broken)
        self.closing = False
        # These belong to the current connection.
        self._transport: Transport | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._logged_in: asyncio.Future[None] = self._loop.create_future()
        self._lost: asyncio.Future[Disconnected] = self._loop.create_future()

    async def open(self) -> None:
        await self._log_in_within(self._settings.timeout_s, self._dialer.may_retry_first_login)
        self._reconnecting = asyncio.create_task(self._keep_connected(), name="vorvel-client")

    async def close(self) -> None:
        """Logs out, which the venue answers after every outstanding command."""
        first, self.closing = not self.closing, True
        try:
            if self._reconnecting:
                self._reconnecting.cancel()
            if self.session.logged_in:
                if first:
                    self.session.log_out()
                    self._write()
                await asyncio.wait([self._lost], timeout=self._settings.timeout_s)
        finally:
            self._finish(Disconnected(CLOSED))

    # Commands

    async def send(self, command: Command) -> Exchange:
        """A command is numbered only when it can leave at once, so none is sent after its caller gave up."""
        if self.closing or self._waiting or not self.session.has_room(command):
            in_order = contextlib.nullcontext() if is_validation(command) else self._send_lock
            self._waiting += 1
            try:
                async with asyncio.timeout(self._settings.timeout_s), in_order:
                    await self._until(lambda: self.closing or self.session.has_room(command))
            except TimeoutError:
                cause = "the window stayed full" if self.session.logged_in else "there was no connection"
                raise NotSent(f"{cause} for {self._settings.timeout_s:g} s") from None
            finally:
                self._waiting -= 1
            if end := self._end or (Disconnected(CLOSED) if self.closing else None):
                raise Disconnected(str(end), end.reason)
        exchange = self.session.submit(command)
        self._write()
        return exchange

    async def request(self, command: Command) -> Exchange:
        """Sends the command, and returns once every answer to it is in."""
        exchange = await self.send(command)
        self._answers[exchange.command.seq] = settled = self._loop.create_future()
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._settings.timeout_s):
                    await settled
        finally:
            del self._answers[exchange.command.seq]
        self._require_answer(exchange)
        return exchange

    async def flush(self) -> None:
        exchanges = list(self.session.unsettled.values())
        unsettled = self.session.unsettled
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self._settings.timeout_s):
                await self._until(lambda: not any(e.command.seq in unsettled for e in reversed(exchanges)))
        for exchange in exchanges:
            self._require_answer(exchange)

    def _require_answer(self, exchange: Exchange) -> None:
        if exchange.answered:
            return
        if exchange.command.seq not in self.session.unsettled:
            raise OutcomeUnknown(exchange.command, PAST_REPLAY_WINDOW)
        cause = str(self._end or f"no answer within {self._settings.timeout_s:g} s")
        raise OutcomeUnknown(exchange.command, cause)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not (self._end or condition()):
            self._progress.clear()
            await self._progress.wait()

    # Connections

    async def _keep_connected(self) -> None:
        try:
            while True:
                cause = await asyncio.shield(self._lost)
                if self._broken or not self._settings.reconnect_s:
                    raise cause
                logger.warning("%s; reconnecting", cause)
                await asyncio.sleep(RETRY_FIRST_S)
                self._dialer.move_on()
                await self._log_in_within(self._settings.reconnect_s, lambda _: True)
                logger.info("the session has resumed")
        except Disconnected as error:
            logger.error("the session is over: %s", error)
            self._finish(error)

    async def _log_in(self, connection: socket.socket) -> None:
        self._logged_in, self._lost = self._loop.create_future(), self._loop.create_future()
        try:
            self._transport = await self._transport_over(connection)
            self.session.connected()
            self._write()
            outcomes: list[asyncio.Future[Any]] = [self._logged_in, self._lost]
            await asyncio.wait(outcomes, return_when=asyncio.FIRST_COMPLETED)
        except (OSError, asyncio.CancelledError):
            if not self.closing:  # otherwise close() is using the connection, and will drop it
                self._drop("the login was given up")
            raise
        if not self._logged_in.done():
            raise self._lost.result()

    async def _transport_over(self, connection: socket.socket) -> Transport:
        address, tls = self._dialer.address, self._settings.tls
        if tls and not isinstance(address, Path):
            return await transport_under_tls(connection, address[0], tls, self._on_data, self._drop)
        return transport_over(connection, self._on_data, self._drop)

    def _drop(self, cause: str, reason: LogoutReason | None = None) -> None:
        """Ends the current connection, if there is one."""
        if self._transport:
            self._transport.close()
        if self._timer:
            self._timer.cancel()
        self._transport = self._timer = None
        self.session.disconnected()
        if not self._lost.done():
            self._lost.set_result(Disconnected(f"{self._dialer.name}: {cause}", reason))

    def _finish(self, cause: Disconnected) -> None:
        """Ends the session for good, and wakes everything that waits on it."""
        if self._end:
            return
        self._end = cause
        self._drop(str(cause))
        if self.session.unsettled:
            logger.warning("%d commands were never answered", len(self.session.unsettled))
        for settled in self._answers.values():
            _resolve(settled)
        self._progress.set()
        self._stream.end(None if self.closing else cause)

    def _write(self) -> None:
        if self._transport and (data := self.session.take_output(time.monotonic_ns())):
            self._transport.write(data)

    def _on_timer(self) -> None:
        if self._transport and self.session.venue_is_silent(time.monotonic_ns()):
            self._transport.poll()  # the silence may be that of our own event loop
            if self.session.venue_is_silent(time.monotonic_ns()):
                self._drop("the venue has stopped sending heartbeats")
        if self.session.logged_in and not self.closing:
            self._write()
            delay_ns = self.session.next_check_ns() - time.monotonic_ns()
            self._timer = self._loop.call_later(max(delay_ns / 1e9, 0.001), self._on_timer)

    def _on_data(self, data: bytes) -> None:
        try:
            for event in self.session.receive(data, time.monotonic_ns()):
                self._on_event(event)
        except ProtocolError as error:
            self._broken = not (isinstance(error, Superseded) and self._dialer.has_several)
            self._drop(str(error))
        self._progress.set()

    def _on_event(self, event: Event) -> None:
        if isinstance(event, Exchange):
            if settled := self._answers.get(event.command.seq):
                _resolve(settled)
        elif isinstance(event, Gap):
            self._stream.put(ReportsLost(f"{event.reports} reports were missed: {PAST_REPLAY_WINDOW}"))
        elif isinstance(event, LoginResponse):
            _resolve(self._logged_in)
            self._on_timer()  # resends what is unanswered, and starts the heartbeats
        elif isinstance(event, Logout):
            self._broken = event.reason in FINAL_REASONS
            self._drop(f"{event.reason}: {event.text}" if event.text else str(event.reason), event.reason)
        else:
            self._on_report(event)


def _resolve(future: asyncio.Future[None]) -> None:
    if not future.done():
        future.set_result(None)
