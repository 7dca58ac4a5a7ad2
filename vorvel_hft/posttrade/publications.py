"""What the venue makes public. Nothing here says who traded (Book 2, arts. 3, 15 and 27)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from vorvel_hft.operations.state import State
from vorvel_hft.posttrade.money import shown
from vorvel_hft.posttrade.trades import Past, Trade, standing_trades
from vorvel_hft.reference import Instrument
from vorvel_hft.supervision.basis import agreements_of
from vorvel_hft.supervision.books import Books, Selection
from vorvel_hft.supervision.figures import instant, quotient
from vorvel_hft.wire.codec import SCALE, from_fixed

_DAYS = """
SELECT date, instrument, previous_reference_price, close, (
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


def daily_statistics(books: Books, selection: Selection) -> Iterator[DayStatistics]:
    """For each day and each instrument that had a session, traded or not."""
    past, trades = Past(books), standing_trades(books, selection)
    trade = next(trades, None)
    for day, rows in groupby(books.query(_DAYS, selection), lambda row: date.fromisoformat(row["date"])):
        totals: dict[int, _Totals] = defaultdict(_Totals)
        while trade and trade.day <= day:
            if trade.day == day:
                totals[trade.row["instrument"]].add(trade)
            trade = next(trades, None)
        for row in rows:
            id, previous, is_closed = (
                row["instrument"],
                row["previous_reference_price"],
                row["close"] <= books.now,
            )
            instrument, total = past.at(row["close"], id).instrument(id), totals[id]
            first, low, high, last = map(from_fixed, total.prices) if total.prices else (None,) * 4
            reference = row["period_price"] or row["reference_price"] or previous
            yield DayStatistics(
                day, *instrument.key, instrument.currency, total.trades, total.qty,
                shown(total.value, instrument.currency), first, low, high, last,
                quotient(total.weighted, total.qty * SCALE) if total.qty else None, from_fixed(previous),
                from_fixed(reference) if is_closed else None, is_closed,
            )  # fmt: skip


def public_trades(books: Books, selection: Selection) -> Iterator[PublicTrade]:
    return map(as_public, standing_trades(books, selection))


def as_public(trade: Trade) -> PublicTrade:
    row, currency = trade.row, trade.instrument.currency
    return PublicTrade(
        trade.day, instant(row["time"]), row["isin"], row["segment"], row["trade_id"],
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
