"""Turns the engine's messages into a script's events."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

import msgspec

from vorvel_hft.operations import views
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.shards import Listed
from vorvel_hft.reference.auction import ShareStatus
from vorvel_hft.scenario import commands, times
from vorvel_hft.scenario.directory import Directory
from vorvel_hft.scenario.operations import Operation
from vorvel_hft.scenario.rfqs import Rfqs
from vorvel_hft.wire import codec
from vorvel_hft.wire.internal import (
    Auction,
    Notice,
    Period,
    PhaseChange,
    PriceChange,
    PriceKind,
    Trade,
    TradeBust,
)
from vorvel_hft.wire.messages import (
    CancelReason,
    Fill,
    InstrumentInfo,
    OrderReport,
    OrderStatus,
    Phase,
    QuoteReport,
    QuoteStatus,
    RejectReason,
    RfeClosed,
    RfeNotice,
    RfqAnswerReport,
    RfqReport,
    Segment,
    Side,
)

Event = dict[str, object]
BookEntry = tuple[int, int, int, str, int | None]
_Printed = (
    OrderReport
    | QuoteReport
    | Trade
    | RfeNotice
    | RfeClosed
    | PhaseChange
    | PriceChange
    | Auction
    | Period
    | RfqReport
    | RfqAnswerReport
    | Notice
    | TradeBust
)

_OPS = {kind: op for op, kind in commands.COMMANDS.items()}
_PRICE_EVENTS = {
    PriceKind.REFERENCE: "reference_price",
    PriceKind.INTRADAY_REFERENCE: "intraday_reference_price",
}


class Translator:
    def __init__(self, directory: Directory, rfqs: Rfqs) -> None:
        self._directory = directory
        self._rfqs = rfqs
        self._fills: dict[Side, Fill] = {}
        self._suspended: set[int] = set()

    def translate(
        self, line: int, messages: Iterable[codec.Message], at: times.Moment | None = None
    ) -> Iterator[Event]:
        """What the market did, at each message's own time unless one is given.

        Refusals and the answers to queries have functions of their own.
        """
        for message in messages:
            if isinstance(message, Fill):
                self._fills[message.side] = message  # both come just before their Trade
            elif isinstance(message, _Printed) and (described := self._describe(message)):
                name, details = described
                isin = self._directory.isin(message.instrument) if message.instrument else None
                yield _event(line, at or times.from_ns(message.time), name, isin) | details

    def book(self, line: int, query: commands.Query, bids: list[BookEntry], asks: list[BookEntry]) -> Event:
        sides = {"bids": [self._entry(*bid) for bid in bids], "asks": [self._entry(*ask) for ask in asks]}
        return _event(line, query.at, "book", query.isin) | sides

    def _entry(self, price: int, qty: int, member: int, ref: str, slot: int | None) -> list[object]:
        return [
            _plain(codec.from_fixed(price)),
            qty,
            self._directory.code(member),
            self._directory.entry_id(ref, slot),
        ]

    def _describe(self, message: _Printed) -> tuple[str, Event] | None:
        match message:
            case OrderReport():
                return str(message.status), self._order(message)
            case QuoteReport():
                return f"quote_{message.status}", self._quote(message)
            case Trade():
                return "trade", self._trade(message)
            case RfeNotice():
                return "rfe_opened", {
                    "deadline": str(times.from_ns(message.deadline)),
                    "phase_id": message.phase_id,
                }
            case RfeClosed():
                return "rfe_closed", {"outcome": str(message.outcome), "phase_id": message.phase_id}
            case PhaseChange(phase=Phase.SUSPENDED):
                self._suspended.add(message.instrument)
                return "suspended", {}
            case PhaseChange() if message.instrument in self._suspended:
                self._suspended.remove(message.instrument)
                return "resumed", {"phase": str(message.phase)}
            case Notice():
                return "notice", {"kind": message.kind, "text": message.text}
            case TradeBust():
                terms = {"price": _plain(message.price), "qty": message.qty}
                return "trade_cancelled", {"trade_id": message.trade_id, **terms}
            case PhaseChange(phase=Phase.HALTED, until=int(until)):
                return "halted", {"until": str(times.from_ns(until))}
            case PriceChange() if message.kind in _PRICE_EVENTS:
                return _PRICE_EVENTS[message.kind], {"price": _plain(message.price)}
            case Auction():
                crossing = {"price": _plain(message.price), "qty": message.qty} if message.qty else {}
                return "auction", {"outcome": str(message.outcome), **crossing}
            case Period(restated=False) if message.reason:
                return "period", _period(message)
            case RfqReport():
                return "rfq", self._request(message)
            case RfqAnswerReport():
                return "rfq_answer", self._answer(message)
        return None

    def _request(self, report: RfqReport) -> Event:
        request: Event = {
            "to": self._directory.owner(report.session),
            "request": self._rfqs.request_name(report.rfq_id),
            "status": str(report.status),
            "side": str(report.sides),
            "qty": report.qty,
            "deadline": str(times.from_ns(report.deadline)),
        }
        return request if report.reason == CancelReason.NONE else request | {"reason": str(report.reason)}

    def _answer(self, report: RfqAnswerReport) -> Event:
        return {
            "to": self._directory.owner(report.session),
            "request": self._rfqs.request_name(report.rfq_id),
            "answer": self._rfqs.answer_name(report.answer_id),
            "provider": self._rfqs.provider(report),
            "status": str(report.status),
            "bid": _plain(report.bid),
            "ask": _plain(report.ask),
            "deadline": None if report.deadline is None else str(times.from_ns(report.deadline)),
        }

    def _order(self, report: OrderReport) -> Event:
        order: Event = {
            "member": self._directory.owner(report.session),
            "id": self._directory.entry_id(report.ref),
        }
        match report.status:
            case OrderStatus.MODIFIED:
                return order | {"price": _plain(report.price), "open_qty": report.open_qty}
            case OrderStatus.CANCELLED:
                return order | {"qty": report.open_qty, "reason": str(report.reason)}
            case OrderStatus.STAGED | OrderStatus.RELEASED:
                return order | {"open_qty": report.open_qty}
        return order

    def _quote(self, report: QuoteReport) -> Event:
        quote: Event = {"member": self._directory.owner(report.session), "slot": report.slot}
        return quote | {"reason": str(report.reason)} if report.status == QuoteStatus.REMOVED else quote

    def _trade(self, trade: Trade) -> Event:
        details: Event = {
            "price": _plain(trade.price),
            "qty": trade.qty,
            "buyer": self._directory.code(trade.buyer),
            "buy_id": self._filled_id(Side.BUY),
            "seller": self._directory.code(trade.seller),
            "sell_id": self._filled_id(Side.SELL),
            "trade_id": trade.trade_id,
        }
        is_rfq = self._directory.instruments[trade.instrument].segment == "rfq"
        return details | {"segment": "rfq"} if is_rfq else details

    def _filled_id(self, side: Side) -> str:
        fill = self._fills.pop(side)
        return self._directory.entry_id(fill.ref, fill.slot if fill.is_quote else None)


def refusal(line: int, command: commands.MemberCommand | commands.Query, reason: RejectReason) -> Event:
    """It echoes the command as written, which the engine may have seen only through stand-ins."""
    name = "rejected"
    subject: Event = {"member": None, "id": None}
    if isinstance(command, commands.QuoteCommand):
        name, subject = "quote_rejected", {"member": command.member, "slot": command.slot}
    elif isinstance(command, commands.OrderCommand):
        subject = {"member": command.member, "id": command.id}
    elif isinstance(command, commands.RfqRequest | commands.OnRequest):
        request = command.id if isinstance(command, commands.RfqRequest) else command.request
        name = "rfq_rejected"
        subject = {"member": command.member, "op": _OPS[type(command)], "request": request}
    return _event(line, command.at, name, command.isin) | subject | {"reason": str(reason)}


def params(line: int, query: commands.Query, state: Listed) -> Event:
    info, period = state
    event = _event(line, query.at, "params", query.isin)
    if info.segment == Segment.RFQ:
        return event | {"min_qty": info.min_qty, "max_qty": info.max_qty}
    event |= {
        "static_price": _plain(info.static_price),
        "limit1_pct": _plain(info.limit1_pct),
        "low": _plain(info.low),
        "high": _plain(info.high),
        "max_qty": info.max_qty,
    }
    if period:
        return event | {"gate": period.gate}
    return event | {"dynamic_price": _plain(info.dynamic_price), "limit2_pct": _plain(info.limit2_pct)}


def indicative(line: int, query: commands.Query, info: InstrumentInfo) -> Event:
    crossing = {
        "price": _plain(info.indicative_price),
        "qty": info.indicative_qty,
        "imbalance": info.imbalance,
    }
    return _event(line, query.at, "indicative", query.isin) | crossing


def share_status(line: int, query: commands.Query, view: ShareStatus) -> Event:
    details: Event = msgspec.to_builtins(view)
    return _event(line, query.at, "standing", query.isin) | details


def action(line: int, command: Operation, outcome: views.Outcome) -> Event:
    event = _operation(line, command, "action" if outcome.refusal is None else "action_refused")
    event |= {name: getattr(command.op, name) for name in ("who", "why")} | {"serial": outcome.serial}
    if isinstance(outcome, views.MistradeOutcome):
        event["mistrade"] = msgspec.to_builtins(outcome.mistrade)
    return event if outcome.refusal is None else event | {"reason": outcome.refusal}


def answer(line: int, command: Operation, view: views.Answer) -> Event:
    return _operation(line, command, "answer") | {"answer": msgspec.to_builtins(view)}


def refused_query(line: int, command: Operation, refusal: Refusal) -> Event:
    return _operation(line, command, "query_refused") | {"reason": str(refusal)}


def _operation(line: int, command: Operation, name: str) -> Event:
    return _event(line, command.at, name, getattr(command.op, "isin", None)) | {"op": command.op.op}


def _period(period: Period) -> Event:
    return {
        "reason": str(period.reason),
        "reference_price": _plain(codec.from_fixed(period.reference_price)),
        "gate": period.gate,
        "limit_pct": _plain(codec.from_fixed(period.limit_pct)),
    }


def _event(line: int, at: times.Moment, name: str, isin: str | None) -> Event:
    return {"line": line, "at": str(at), "event": name, "isin": isin}


def _plain(value: Decimal | None) -> str | None:
    return None if value is None else format(value, "f")
