"""What the venue makes public. Nothing here says who traded (Book 2, arts. 3, 15 and 27)."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from vorvel_hft.operations.state import State
from vorvel_hft.posttrade.money import shown
from vorvel_hft.posttrade.trades import Past, Trade, uncancelled_trades
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import ONE_DAY, time_text
from vorvel_hft.reference.data import Agreement
from vorvel_hft.surveillance.basis import agreements_of
from vorvel_hft.surveillance.figures import quotient
from vorvel_hft.surveillance.report_data import ReportData, Selection
from vorvel_hft.wire.codec import SCALE, from_fixed

_DAYS = """
SELECT date, instrument, previous_reference_price, close, phase, (
    SELECT price FROM prices
    WHERE prices.date = days.date AND prices.instrument = days.instrument AND kind = 'reference'
    ORDER BY rowid DESC
) AS reference_price, (
    SELECT reference_price FROM periods
    WHERE periods.date = days.date AND periods.instrument = days.instrument ORDER BY rowid DESC
) AS period_price
FROM instrument_days AS days JOIN instruments ON id = instrument
WHERE has_opened AND date BETWEEN :first AND :last AND coalesce(isin = :isin, 1) ORDER BY date, isin, segment
"""


class DayStatistics(NamedTuple):
    date: date
    isin: str
    segment: str
    currency: str
    trades: int
    qty: int
    countervalue: Decimal  # without accrued interest
    first: Decimal | None
    low: Decimal | None
    high: Decimal | None
    last: Decimal | None
    average: Decimal | None  # weighted by quantity
    previous_reference_price: Decimal
    reference_price: Decimal | None  # from the close on
    final: bool


class PublicTrade(NamedTuple):
    date: date
    time: str
    isin: str
    segment: str
    trade_id: int
    price: Decimal
    qty: int
    currency: str
    countervalue: Decimal


class EsgInstrument(NamedTuple):
    isin: str
    segment: str
    name: str | None
    issuer: str | None
    esg_class: str
    macro_class: str
    currency: str
    maturity: date | None


class Provider(NamedTuple):
    isin: str
    segment: str
    name: str | None
    provider: str
    provider_name: str | None
    role: str
    agreement: str | None  # the Equity Auction and RFQ have none


class PublicAgreement(NamedTuple):
    isin: str
    segment: str
    provider: str
    role: str
    agreement: str
    first_day: date | None
    last_day: date | None
    in_force: bool
    rfe: bool
    min_quote_qty: int | None
    min_quote_value: int | None


@dataclass
class _Totals:
    trades: int = 0
    qty: int = 0
    value: int = 0
    weighted: int = 0
    prices: tuple[int, int, int, int] | None = None  # first, low, high and last

    def add(self, trade: Trade) -> None:
        price, qty = trade.row["price"], trade.row["qty"]
        first, low, high, _ = self.prices or (price,) * 4
        self.prices = first, min(low, price), max(high, price), price
        self.trades += 1
        self.qty += qty
        self.value += trade.value
        self.weighted += price * qty


def daily_statistics(data: ReportData, selection: Selection) -> Iterator[DayStatistics]:
    """For each day and each instrument that had a session, traded or not."""
    past, trades = Past(data), uncancelled_trades(data, selection)
    trade = next(trades, None)
    for day, rows in groupby(data.query(_DAYS, selection), lambda row: date.fromisoformat(row["date"])):
        totals: dict[int, _Totals] = defaultdict(_Totals)
        while trade and trade.day <= day:
            if trade.day == day:
                totals[trade.row["instrument"]].add(trade)
            trade = next(trades, None)
        for row in rows:
            id, previous = row["instrument"], row["previous_reference_price"]
            is_closed = _has_closed(row, day, data)
            instrument, total = past.at(row["close"], id).instrument(id), totals[id]
            first, low, high, last = map(from_fixed, total.prices) if total.prices else (None,) * 4
            reference = row["period_price"] or row["reference_price"] or previous
            yield DayStatistics(
                day, *instrument.key, instrument.currency, total.trades, total.qty,
                shown(total.value, instrument.currency), first, low, high, last,
                quotient(total.weighted, total.qty * SCALE) if total.qty else None, from_fixed(previous),
                from_fixed(reference) if is_closed else None, is_closed,
            )  # fmt: skip


def _has_closed(row: sqlite3.Row, day: date, data: ReportData) -> bool:
    """The phase decides, since an auction share keeps other hours, and the close sets the reference price."""
    if row["phase"] == "suspended" and row["close"] <= data.now:
        return True
    return row["phase"] == "closed" or day < data.today


def public_trades(data: ReportData, selection: Selection) -> Iterator[PublicTrade]:
    return map(as_public, uncancelled_trades(data, selection))


def as_public(trade: Trade) -> PublicTrade:
    row, currency = trade.row, trade.instrument.currency
    return PublicTrade(
        trade.day, time_text(row["time"]), row["isin"], row["segment"], row["trade_id"],
        from_fixed(row["price"]), row["qty"], currency, shown(trade.value, currency),
    )  # fmt: skip


def listed_on(state: State, day: date) -> list[Instrument]:
    every = (state.instruments[key].now for key in sorted(state.keys))
    return [one for one in every if one.is_listed_on(day) and not state.is_delisted(one, day)]


def esg_instruments(state: State, day: date) -> Iterator[EsgInstrument]:
    for one in listed_on(state, day):
        if one.esg_class:
            yield EsgInstrument(
                *one.key, one.name, one.issuer, one.esg_class, one.macro_class, one.currency, one.maturity
            )


def providers(state: State, day: date) -> Iterator[Provider]:
    for one in listed_on(state, day):
        kinds = {each.member: each.kind for each in agreements_of(state, one) if each.is_in_force(day)}
        for code, is_specialist in sorted(state.reference.with_listings(one, day).listed.items()):
            role = (
                "specialist" if is_specialist else "market_maker" if code in kinds else "liquidity_provider"
            )
            yield Provider(*one.key, one.name, code, state.members[code].now.name, role, kinds.get(code))


def agreements(data: ReportData, selection: Selection) -> Iterator[PublicAgreement]:
    """Each has its own days, cut to those on which its instrument is listed."""
    state = data.state
    for one in (state.instruments[key].now for key in sorted(state.keys) if selection.isin in (None, key[0])):
        delisted = state.delisted_from(one)
        for each in _distinct_agreements(state, one):
            first = max(filter(None, (each.start, one.listed_from)), default=None)
            last = min(filter(None, (each.end, delisted and delisted - ONE_DAY)), default=None)
            if selection.overlaps(first, last):
                in_force = (first or date.min) <= data.today <= (last or date.max)
                yield PublicAgreement(
                    *one.key, each.member, each.role, each.kind, first, last, in_force, one.is_rfe_instrument,
                    one.min_quote_qty, one.min_quote_value,
                )  # fmt: skip


def _distinct_agreements(state: State, instrument: Instrument) -> list[Agreement]:
    """A configuration's own `agreements` are held twice: in the instrument, and as records with no dates."""
    records = state.reference.agreements_on(instrument)
    undated = {one.member for one in records if not (one.start or one.end)}
    found = (one for one in agreements_of(state, instrument) if one in records or one.member not in undated)
    return list(dict.fromkeys(found))
