"""What every command of the asyncio client rests on: the session, the instruments and the reports."""

import asyncio
import itertools
import secrets
import string
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import replace
from typing import Any, Self, TypeVar, cast

from vorvel_hft.client.directory import Directory
from vorvel_hft.client.errors import Disconnected, Rejected
from vorvel_hft.client.link import Link
from vorvel_hft.client.session import Exchange, Session
from vorvel_hft.client.settings import Addresses, Settings, parse_addresses
from vorvel_hft.client.stream import ReportStream
from vorvel_hft.client.values import Instrument
from vorvel_hft.wire.messages import (
    Cancel,
    CancelQuote,
    Command,
    Done,
    InstrumentInfo,
    InstrumentRequest,
    MassCancel,
    MassQuote,
    Modify,
    NewOrder,
    Quote,
    Reject,
    Report,
    ReportFlags,
    Request,
    RfeNotice,
    RfqAccept,
    RfqAnswer,
    RfqCancel,
    RfqRequest,
    RfqWithdraw,
    Segment,
)

REF_PREFIX_LENGTH = 10  # 59 random bits, which leave 9 hex digits of a 20-character ref for a counter

RfqCommand = RfqRequest | RfqAnswer | RfqWithdraw | RfqAccept | RfqCancel
TradingCommand = NewOrder | Modify | Cancel | Quote | CancelQuote | MassQuote | MassCancel | RfqCommand
AnyCommand = TypeVar("AnyCommand", bound=TradingCommand)
AnyOnRfe = Callable[[Any, RfeNotice], Awaitable[object] | None]


class Core:
    def __init__(
        self, address: Addresses, session: Session, settings: Settings, on_rfe: AnyOnRfe | None
    ) -> None:
        self._settings = settings
        self._on_rfe = on_rfe
        self._stream = ReportStream(settings.reports_max)
        self._link = Link(parse_addresses(address), session, settings, self._stream, self._on_report)
        self._callbacks: set[asyncio.Task[None]] = set()
        self._directory = Directory(self.instruments, settings.timeout_s)
        alphabet = string.ascii_letters + string.digits
        prefix = "".join(secrets.choice(alphabet) for _ in range(REF_PREFIX_LENGTH))
        self._refs = (f"{prefix}-{number:x}" for number in itertools.count(1))

    async def close(self) -> None:
        """Logs out after the outstanding answers. Raises CallbackFailed if `reports` has not yet done so."""
        try:
            await self._link.close()
            if running := self._callbacks - {asyncio.current_task()}:
                await asyncio.wait(running, timeout=self._settings.timeout_s)
        finally:
            for task in self._callbacks - {asyncio.current_task()}:
                task.cancel()
        self._stream.raise_callback_failure()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    @property
    def member(self) -> str:
        """The code of the member that the session belongs to."""
        return self._link.session.member

    @property
    def connected(self) -> bool:
        """False while it reconnects, and once the session is over."""
        return self._link.session.logged_in

    def now_ns(self) -> int:
        """The venue's clock in UTC nanoseconds. It lags by about the time that a report takes to arrive."""
        return self._link.session.venue_time_ns(time.monotonic_ns())

    # Instruments

    async def instruments(self) -> list[InstrumentInfo]:
        """Every instrument with today's parameters, in the order of their ids."""
        parts = (await self._exchange(InstrumentRequest())).parts
        found = sorted((p for p in parts if isinstance(p, InstrumentInfo)), key=lambda info: info.instrument)
        self._directory.replace(found)
        return found

    async def instrument(self, instrument: Instrument, *, segment: Segment | None = None) -> InstrumentInfo:
        """One instrument's parameters and phase, as they are now.

        An ISIN that has an order book and is also on RFQ means the book, unless `segment` says otherwise.
        """
        directory = self._directory
        finding = directory.main_id(instrument) if segment is None else directory.id_on(instrument, segment)
        parts = (await self._exchange(InstrumentRequest(instrument=await finding))).parts
        return next(part for part in parts if isinstance(part, InstrumentInfo))

    # Pipelining

    async def send(self, command: AnyCommand) -> AnyCommand:
        """Sends a command without waiting for its answer, which comes in `reports`, even if it is a Reject.

        It waits only for room in the window. Returns the command as sent, with its `seq` and its `ref`.
        """
        if not isinstance(command, TradingCommand):
            raise TypeError(f"send takes a command that trades or cancels, not {type(command).__name__}")
        named: TradingCommand = command
        if isinstance(named, NewOrder | Quote | MassQuote | RfqRequest | RfqAnswer) and not named.ref:
            named = replace(named, ref=next(self._refs))
        return cast(AnyCommand, (await self._link.send(named)).command)

    async def flush(self) -> None:
        """Waits until the commands now in flight are answered."""
        await self._link.flush()

    async def reports(self, timeout_s: float | None = None) -> AsyncIterator[Report]:
        """Every report since the login, once, but for those that answer a query.

        It ends when the client is closed, or when none has come for `timeout_s`. After ReportsLost or
        CallbackFailed, another call carries on from the same place.
        """
        while True:
            if report := self._stream.pop():
                yield report
            elif not await self._stream.wait(timeout_s):
                return

    async def _exchange(self, command: Command) -> Exchange:
        exchange = await self._link.request(command)
        for answer in exchange.answers:
            if isinstance(answer, Reject):
                raise Rejected(answer)
        return exchange

    async def _answer(self, command: Command) -> Report:
        return (await self._exchange(command)).answers[0]

    def _on_report(self, report: Report) -> None:
        if not _answers_query(report):
            self._stream.put(report)
        if isinstance(report, RfeNotice) and self._on_rfe and not self._link.closing:
            task = asyncio.create_task(self._call_back(self._on_rfe, report))
            self._callbacks.add(task)
            task.add_done_callback(self._callbacks.discard)

    async def _call_back(self, on_rfe: AnyOnRfe, notice: RfeNotice) -> None:
        try:
            if isinstance(result := on_rfe(self, notice), Awaitable):
                await result
        except Exception as error:
            self._callback_failed(notice, error)

    def _callback_failed(self, notice: RfeNotice, error: BaseException) -> None:
        if not (self._link.closing and isinstance(error, Disconnected)):  # being cut short is no fault
            self._stream.callback_failed(notice, error)


def _answers_query(report: Report) -> bool:
    """These restate what is known. In the stream, a downloaded fill would pass for a new one."""
    if isinstance(report, Done | Reject):
        return report.request in (Request.DOWNLOAD, Request.INSTRUMENT_REQUEST)
    if isinstance(report, InstrumentInfo):
        return report.command_seq != 0
    return ReportFlags.DOWNLOAD in report.report_flags
