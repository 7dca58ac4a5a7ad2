"""The client for asyncio programs, on which the blocking one is built."""

import asyncio
import datetime
import itertools
import secrets
import string
import time
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Generator, Iterable
from dataclasses import replace
from typing import Any, Generic, Self, TypeVar, Unpack, cast

from vorvel_hft.client.errors import Disconnected, NotSent, OutcomeUnknown, Rejected, UnknownInstrument
from vorvel_hft.client.link import Link
from vorvel_hft.client.prices import Price, to_optional_decimal
from vorvel_hft.client.session import Exchange, Session
from vorvel_hft.client.settings import Options, Settings, StrPath, parse_address, read_credentials
from vorvel_hft.client.stream import ReportStream
from vorvel_hft.client.values import DownloadResult, Instrument, Origin, QuoteEntry
from vorvel_hft.wire.messages import (
    Cancel,
    CancelQuote,
    CancelScope,
    Capacity,
    Command,
    Done,
    Download,
    Fill,
    InstrumentInfo,
    InstrumentRequest,
    MassCancel,
    MassQuote,
    MassQuoteEntry,
    Modify,
    NewOrder,
    OrderReport,
    OrderStatus,
    OrderType,
    QtyKind,
    Quote,
    QuoteReport,
    QuoteStatus,
    Reject,
    RejectReason,
    Report,
    ReportFlags,
    Request,
    RfeFlag,
    RfeNotice,
    Side,
    Validity,
)

LOOKUP_RETRY_S = 0.25
REF_PREFIX_LENGTH = 10  # 59 random bits, which leave 9 hex digits of a 20-character ref for a counter

TradingCommand = NewOrder | Modify | Cancel | Quote | CancelQuote | MassQuote | MassCancel
AnyCommand = TypeVar("AnyCommand", bound=TradingCommand)
AnyClient = TypeVar("AnyClient", bound="AsyncClient")
OnRfe = Callable[[AnyClient, RfeNotice], Awaitable[object] | None]


class Connecting(Generic[AnyClient]):
    """Gives the client to `await`, or to `async with`, which also closes it."""

    def __init__(self, opening: Coroutine[Any, Any, AnyClient]) -> None:
        self._opening = opening

    def __await__(self) -> Generator[Any, None, AnyClient]:
        return self._opening.__await__()

    async def __aenter__(self) -> AnyClient:
        self._client = await self._opening
        return self._client

    async def __aexit__(self, *_: object) -> None:
        await self._client.close()


class AsyncClient:
    """One session with a venue, which resumes by itself after a lost connection. Make it with `connect`.

    Any number of tasks of one event loop may use it at once.
    """

    def __init__(
        self, address: StrPath, session: Session, settings: Settings, on_rfe: OnRfe[Any] | None
    ) -> None:
        self._settings = settings
        self._on_rfe = on_rfe
        self._stream = ReportStream(settings.reports_max)
        self._link = Link(parse_address(address), session, settings, self._stream, self._on_report)
        self._callbacks: set[asyncio.Task[None]] = set()
        self._ids: dict[str, list[int]] = {}  # by ISIN
        self._lookup = asyncio.Lock()
        alphabet = string.ascii_letters + string.digits
        prefix = "".join(secrets.choice(alphabet) for _ in range(REF_PREFIX_LENGTH))
        self._refs = (f"{prefix}-{number:x}" for number in itertools.count(1))

    @classmethod
    def connect(
        cls,
        address: StrPath,
        session: str,
        password: str,
        *,
        on_rfe: OnRfe[Self] | None = None,
        **options: Unpack[Options],
    ) -> Connecting[Self]:
        """Logs in over TCP, at "HOST:PORT", or through shared memory, at the path of the gateway's socket.

        `on_rfe(client, notice)` runs in a task of its own for each RFE notice.
        """
        settings = Settings(**options)
        core = Session(session, password, settings.heartbeat_ms, settings.cancel_on_disconnect)

        async def opening() -> Self:
            client = cls(address, core, settings, on_rfe)
            await client._link.open()
            return client

        return Connecting(opening())

    @classmethod
    def from_credentials(
        cls,
        path: StrPath,
        session: str,
        *,
        shared_memory: bool = False,
        on_rfe: OnRfe[Self] | None = None,
        **options: Unpack[Options],
    ) -> Connecting[Self]:
        """Like `connect`, with the address and password from the credentials.toml of `vorvel init`."""
        address, password = read_credentials(path, session, shared_memory)
        return cls.connect(address, session, password, on_rfe=on_rfe, **options)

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

    # Orders

    async def order(
        self,
        instrument: Instrument,
        side: Side,
        qty: int,
        price: Price | None = None,
        *,
        ref: str = "",
        order_type: OrderType = OrderType.LIMIT,
        validity: Validity = Validity.DAY,
        expire_date: datetime.date | None = None,
        expire_time: int | None = None,
        capacity: Capacity = Capacity.AGENCY,
        **origin: Unpack[Origin],
    ) -> OrderReport:
        """Enters an order, and returns its acceptance. Its fills follow in `reports`."""
        command = NewOrder(
            price=to_optional_decimal(price),
            instrument=await self._id_of(instrument),
            ref=ref or next(self._refs),
            side=side,
            qty=qty,
            order_type=order_type,
            validity=validity,
            expire_date=expire_date,
            expire_time=expire_time,
            capacity=capacity,
            **origin,
        )
        return cast(OrderReport, await self._answer(command))

    async def modify(
        self,
        instrument: Instrument,
        ref: str,
        *,
        price: Price | None = None,
        qty: int | None = None,
        open_qty: int | None = None,
    ) -> OrderReport:
        """Changes a live order. `qty` is its new total, fills included; `open_qty` its new unfilled part."""
        if qty is not None and open_qty is not None:
            raise ValueError("give qty or open_qty, not both")
        command = Modify(
            price=to_optional_decimal(price),
            instrument=await self._id_of(instrument),
            ref=ref,
            qty=qty if open_qty is None else open_qty,
            qty_kind=QtyKind.TOTAL if open_qty is None else QtyKind.OPEN,
        )
        return cast(OrderReport, await self._answer(command))

    async def cancel(self, instrument: Instrument, ref: str) -> OrderReport:
        """Cancels a live order of any of the member's sessions."""
        return cast(
            OrderReport, await self._answer(Cancel(instrument=await self._id_of(instrument), ref=ref))
        )

    # Quotes

    async def quote(
        self,
        instrument: Instrument,
        *,
        bid: Price | None = None,
        bid_qty: int | None = None,
        ask: Price | None = None,
        ask_qty: int | None = None,
        slot: int = 0,
        rfe: RfeFlag = RfeFlag.OFF,
        ref: str = "",
        **origin: Unpack[Origin],
    ) -> QuoteReport:
        """Replaces the member's quote in a slot. A side that is left out is removed."""
        command = Quote(
            bid=to_optional_decimal(bid),
            bid_qty=bid_qty,
            ask=to_optional_decimal(ask),
            ask_qty=ask_qty,
            instrument=await self._id_of(instrument),
            slot=slot,
            rfe=rfe,
            ref=ref or next(self._refs),
            **origin,
        )
        return cast(QuoteReport, await self._answer(command))

    async def validate(
        self,
        notice: RfeNotice,
        *,
        bid: Price,
        bid_qty: int,
        ask: Price | None = None,
        ask_qty: int | None = None,
        ref: str = "",
        **origin: Unpack[Origin],
    ) -> QuoteReport:
        """Answers the notice's phase, and no other, with the quote that is to trade.

        If no phase is open any more, it is accepted as a flagged quote. RfeClosed gives the outcome.
        """
        command = Quote(
            instrument=notice.instrument,
            rfe=RfeFlag.VALIDATE,
            phase_id=notice.phase_id,
            bid=to_optional_decimal(bid),
            bid_qty=bid_qty,
            ask=to_optional_decimal(ask),
            ask_qty=ask_qty,
            ref=ref or next(self._refs),
            **origin,
        )
        return cast(QuoteReport, await self._answer(command))

    async def cancel_quote(self, instrument: Instrument, *, slot: int = 0) -> QuoteReport:
        """Removes the member's quote from a slot."""
        command = CancelQuote(instrument=await self._id_of(instrument), slot=slot)
        return cast(QuoteReport, await self._answer(command))

    async def mass_quote(
        self, entries: Iterable[QuoteEntry], *, ref: str = "", **origin: Unpack[Origin]
    ) -> list[QuoteReport | Reject]:
        """Sends 1 to 100 quotes. Returns what became of each, in the order given."""
        quotes = [
            MassQuoteEntry(
                bid=to_optional_decimal(entry.bid),
                bid_qty=entry.bid_qty,
                ask=to_optional_decimal(entry.ask),
                ask_qty=entry.ask_qty,
                instrument=await self._id_of(entry.instrument),
                slot=entry.slot,
                rfe=entry.rfe,
                phase_id=entry.phase_id,
            )
            for entry in entries
        ]
        command = MassQuote(ref=ref or next(self._refs), entries=tuple(quotes), **origin)
        results: defaultdict[int, deque[QuoteReport | Reject]] = defaultdict(deque)
        for part in (await self._exchange(command)).parts:
            accepted = isinstance(part, QuoteReport) and part.status == QuoteStatus.ACCEPTED
            if accepted or isinstance(part, Reject):
                results[part.instrument].append(cast(QuoteReport | Reject, part))
        # Shards interleave, but each answers its own entries in order.
        return [results[quote.instrument].popleft() for quote in quotes]

    # Everything at once

    async def mass_cancel(
        self,
        instrument: Instrument | None = None,
        *,
        scope: CancelScope = CancelScope.ALL,
        session_only: bool = False,
    ) -> list[OrderReport | QuoteReport]:
        """Cancels the member's orders and quotes on one instrument or on all. Returns what was taken away."""
        target = 0 if instrument is None else await self._id_of(instrument)
        exchange = await self._exchange(MassCancel(instrument=target, scope=scope, session_only=session_only))
        return [
            part
            for part in exchange.parts
            if (isinstance(part, OrderReport) and part.status == OrderStatus.CANCELLED)
            or (isinstance(part, QuoteReport) and part.status == QuoteStatus.REMOVED)
        ]

    async def download(self) -> DownloadResult:
        """The open orders, the quotes and the day's fills of all the member's sessions."""
        parts = (await self._exchange(Download())).parts
        return DownloadResult(
            orders=[part for part in parts if isinstance(part, OrderReport)],
            quotes=[part for part in parts if isinstance(part, QuoteReport)],
            fills=sorted((part for part in parts if isinstance(part, Fill)), key=lambda fill: fill.time),
        )

    async def instruments(self) -> list[InstrumentInfo]:
        """Every instrument with today's parameters, in the order of their ids."""
        parts = (await self._exchange(InstrumentRequest())).parts
        found = sorted((p for p in parts if isinstance(p, InstrumentInfo)), key=lambda info: info.instrument)
        self._ids = {}
        for info in found:
            self._ids.setdefault(info.isin, []).append(info.instrument)
        return found

    async def instrument(self, instrument: Instrument) -> InstrumentInfo:
        """One instrument's parameters and phase, as they are now."""
        parts = (await self._exchange(InstrumentRequest(instrument=await self._id_of(instrument)))).parts
        return next(part for part in parts if isinstance(part, InstrumentInfo))

    # Pipelining

    async def send(self, command: AnyCommand) -> AnyCommand:
        """Sends a command without waiting for its answer, which comes in `reports`, even if it is a Reject.

        It waits only for room in the window. Returns the command as sent, with its `seq` and its `ref`.
        """
        if not isinstance(command, TradingCommand):
            raise TypeError(
                f"send takes an order, a quote, a modify or a cancel, not {type(command).__name__}"
            )
        named: TradingCommand = command
        if isinstance(named, NewOrder | Quote | MassQuote) and not named.ref:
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

    async def _id_of(self, instrument: Instrument) -> int:
        if not isinstance(instrument, str):
            number = instrument.instrument if isinstance(instrument, InstrumentInfo) else instrument
            if number == 0:  # on the wire it would mean every instrument
                raise UnknownInstrument("no instrument has the id 0")
            return number
        if instrument not in self._ids:
            async with self._lookup:
                if instrument not in self._ids:
                    await self._load_instruments()
        ids = self._ids.get(instrument)
        if not ids:
            raise UnknownInstrument(f"the venue lists no instrument with the ISIN {instrument!r}")
        if len(ids) > 1:
            raise UnknownInstrument(f"{instrument} is on {len(ids)} segments; pass one of its InstrumentInfo")
        return ids[0]

    async def _load_instruments(self) -> None:
        """The caller never asked for this query, so its failures are reported as the caller's own."""
        deadline = time.monotonic() + self._settings.timeout_s
        while True:
            try:
                await self.instruments()
                return
            except (Rejected, OutcomeUnknown) as error:
                throttled = isinstance(error, Rejected) and error.reason == RejectReason.THROTTLED
                if not throttled or time.monotonic() >= deadline:
                    raise NotSent(f"the ISIN could not be looked up: {error}") from error
            await asyncio.sleep(LOOKUP_RETRY_S)

    def _on_report(self, report: Report) -> None:
        if not _answers_query(report):
            self._stream.put(report)
        if isinstance(report, RfeNotice) and self._on_rfe and not self._link.closing:
            task = asyncio.create_task(self._call_back(self._on_rfe, report))
            self._callbacks.add(task)
            task.add_done_callback(self._callbacks.discard)

    async def _call_back(self, on_rfe: OnRfe[Any], notice: RfeNotice) -> None:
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
