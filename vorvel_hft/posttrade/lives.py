"""Follows each order, each side of a quote and each request for quotes from its entry to its end."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from vorvel_hft.posttrade.commands import Commands
from vorvel_hft.posttrade.life import RFQ_SIDES, Happening, Life, ended, entered, follow, refused
from vorvel_hft.reference.calendar import ONE_DAY, day_of, midnight
from vorvel_hft.reference.definitions import wire_code
from vorvel_hft.surveillance.report_data import Logged, ReportData, Selection
from vorvel_hft.wire import messages
from vorvel_hft.wire.messages import (
    OrderStatus,
    QuoteStatus,
    RfeFlag,
    RfqAnswerStatus,
    RfqStatus,
    Side,
    Validity,
)

_LONGEST_LIFE = timedelta(61)  # Equity Auction Book 2, art. 17

Key = tuple[int, Side]  # an answer's two sides share an id


class Step(NamedTuple):
    """The life is as the event left it, until the next step is taken."""

    logged: Logged
    life: Life
    event: str
    reason: str | None = None


class Lives:
    """Only what is live is held."""

    def __init__(self, data: ReportData, selection: Selection) -> None:
        self._data, self._selection = data, selection
        self._commands = Commands(data, selection)
        self._live: dict[Key, Life] = {}
        self._sides: dict[tuple[object, ...], dict[Side, Key]] = {}  # of each quote and each answer
        self._requests: dict[tuple[str, int, str], Life] = {}  # by member, instrument and ref
        self._asked: dict[tuple[str, int], int] = {}  # the quantity, by provider and request

    def steps(self) -> Iterator[Step]:
        events = self._data.order_events(self._selection)
        return (Step(logged, *happening) for logged in events for happening in self._take(logged))

    def _take(self, logged: Logged) -> Iterator[Happening]:
        match report := logged.message:
            case messages.OrderReport():
                yield self._order(report)
            case messages.Fill():
                yield self._fill(logged.member, report)
            case messages.QuoteReport():
                yield from self._quote(logged.member, report)
            case messages.RfqReport():
                yield from self._request(logged, report)
            case messages.RfqAnswerReport():
                yield from self._answer(logged, report)
            case messages.Reject():
                yield from self._refusal(logged, report)

    def _order(self, report: messages.OrderReport) -> Happening:
        key, status = (report.order_id, report.side), report.status
        if status == OrderStatus.ACCEPTED:
            life = self._live[key] = entered(report)
            return life, "NEWO", None
        if not self._find(key) and report.validity == Validity.GTD:
            self._require_older()
        life = self._find(key) or Life("order", id=report.order_id, ref=report.ref, side=report.side)
        follow(life, report)
        if status == OrderStatus.CANCELLED:
            self._live.pop(key, None)
            return ended(life, report.reason)
        self._live[key] = life
        return (life, "REME", None) if status == OrderStatus.MODIFIED else (life, "CHMO", str(status))

    def _fill(self, member: str, fill: messages.Fill) -> Happening:
        key = fill.order_id, fill.side
        life = (
            self._live.get(key) or self._requests.get((member, fill.instrument, fill.ref)) or self._find(key)
        )
        if not life and not fill.is_quote:
            self._require_older()
        life = life or Life("quote" if fill.is_quote else "order", id=fill.order_id, ref=fill.ref)
        life.side, life.open_qty = fill.side, fill.open_qty
        if not fill.open_qty:
            self._live.pop(key, None)
        return life, "PARF" if fill.open_qty else "FILL", None

    def _find(self, key: Key) -> Life | None:
        if key not in self._live and key in self._older:
            self._live[key] = self._older.pop(key)
        return self._live.get(key)

    def _require_older(self) -> None:
        """An order's entry was not found, so its record is whole only if those days are."""
        if (first := self._selection.first_day) and not self._data.gaps:
            self._data.require_log("events", midnight(first - _LONGEST_LIFE))

    @functools.cached_property
    def _older(self) -> dict[Key, Life]:
        """The orders that outlasted the days before the first. They are read only if one of them turns up."""
        found: dict[Key, Life] = {}
        if first := self._selection.first_day:
            days = replace(self._selection, first_day=first - _LONGEST_LIFE, last_day=first - ONE_DAY)
            for report in (logged.message for logged in self._data.order_events(days, must_be_whole=False)):
                if isinstance(report, messages.OrderReport) and report.validity == Validity.GTD:
                    follow(found.setdefault((report.order_id, report.side), entered(report)), report)
                    if report.status == OrderStatus.CANCELLED:
                        del found[report.order_id, report.side]
                elif isinstance(report, messages.Fill) and (
                    life := found.get((report.order_id, report.side))
                ):
                    life.open_qty = report.open_qty
                    if not report.open_qty:
                        del found[report.order_id, report.side]
        return found

    def _quote(self, member: str, report: messages.QuoteReport) -> Iterator[Happening]:
        given = {
            Side.BUY: (report.bid_order_id, report.bid, report.bid_qty),
            Side.SELL: (report.ask_order_id, report.ask, report.ask_qty),
        }
        sides = {side: terms for side, terms in given.items() if terms[0]}
        if report.status == QuoteStatus.REMOVED:
            for side, (id, price, _) in sides.items():
                life = self._live.pop((id, side), None) or Life("quote", report, id, report.ref, side, price)
                yield ended(life, report.reason)
            return
        model = Life(
            "quote", report, ref=report.ref, slot=report.slot, is_indicative=report.rfe != RfeFlag.OFF
        )
        yield from self._replace_sides((member, report.instrument, report.slot), model, sides, report.time)

    def _replace_sides(
        self,
        place: tuple[object, ...],
        model: Life,
        sides: dict[Side, tuple[int, Decimal | None, int | None]],
        time: int,
    ) -> Iterator[Happening]:
        """A side that loses its priority has a new id, so one life ends and another begins."""
        keys: dict[Side, Key] = {side: (id, side) for side, (id, _, _) in sides.items()}
        yield from self._end_sides(place, "CAME", "replaced", spared=keys)
        self._sides[place] = keys
        for side, (id, price, qty) in sides.items():
            old = self._live.get((id, side))
            life = self._live[id, side] = replace(
                model,
                id=id,
                side=side,
                price=price,
                open_qty=qty,
                initial_qty=old.initial_qty if old else qty,
                received=day_of(time),
                priority_time=old.priority_time if old else time,
            )
            yield life, "REME" if old else "NEWO", None

    def _end_sides(
        self, place: tuple[object, ...], event: str, reason: str, spared: dict[Side, Key] | None = None
    ) -> Iterator[Happening]:
        for side, key in self._sides.pop(place, {}).items():
            if key != (spared or {}).get(side) and (life := self._live.pop(key, None)):
                life.open_qty = 0
                yield life, event, reason

    def _request(self, logged: Logged, report: messages.RfqReport) -> Iterator[Happening]:
        key = logged.member, report.instrument, report.ref
        if report.asked:
            self._asked[logged.member, report.rfq_id] = report.qty
            if report.status != RfqStatus.OPEN:
                del self._asked[logged.member, report.rfq_id]
                yield from self._end_sides((logged.member, report.rfq_id), "CAMO", "over")
        elif report.status == RfqStatus.OPEN:
            self._requests[key] = Life(
                "rfq_request", self._commands.cause_of(logged), report.rfq_id, report.ref,
                RFQ_SIDES.get(report.sides), None, report.qty, report.qty, day_of(report.time),
                expires=report.deadline,
            )  # fmt: skip
            yield self._requests[key], "RFQS", None
        elif (life := self._requests.pop(key, None)) and report.status != RfqStatus.TRADED:
            life.open_qty = 0
            if report.status == RfqStatus.CANCELLED:
                yield ended(life, report.reason)
            else:
                yield life, "EXPI" if report.status == RfqStatus.EXPIRED else "CAMO", str(report.status)

    def _answer(self, logged: Logged, report: messages.RfqAnswerReport) -> Iterator[Happening]:
        """The requester gets the same report, but the answer is its provider's order alone."""
        if report.provider != wire_code(logged.member, self._data.state.member_numbers[logged.member]):
            return
        place = logged.member, report.rfq_id
        if report.status != RfqAnswerStatus.LIVE:
            event = "EXPI" if report.status == RfqAnswerStatus.EXPIRED else "CAME"
            yield from self._end_sides(place, event, str(report.status))
            return
        qty, prices = self._asked.get(place), {Side.BUY: report.bid, Side.SELL: report.ask}
        sides = {side: (report.answer_id, price, qty) for side, price in prices.items() if price is not None}
        model = Life("rfq_answer", self._commands.cause_of(logged), ref=report.ref, expires=report.deadline)
        for life, event, reason in self._replace_sides(place, model, dict(sides), report.time):
            yield life, "RFQR" if event == "NEWO" else event, reason

    def _refusal(self, logged: Logged, reject: messages.Reject) -> Iterator[Happening]:
        if reject.request in (messages.Request.DOWNLOAD, messages.Request.INSTRUMENT_REQUEST):
            return
        for life in refused(reject, self._commands.cause_of(logged)):
            yield life, "REMO", f"{reject.request}: {reject.reason}"
