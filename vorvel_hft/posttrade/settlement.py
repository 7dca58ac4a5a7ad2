"""What each side of a trade must settle: how much, when and with whom (Book 2, arts. 12, 13 and 26)."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from vorvel_hft.posttrade.accrual import accrued_pct
from vorvel_hft.posttrade.money import minor_units
from vorvel_hft.posttrade.settings import PostTradeSettings
from vorvel_hft.posttrade.trades import Trade
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import Calendar
from vorvel_hft.reference.instrument import SettlementSegment
from vorvel_hft.reference.parameters import FACE_VALUE

_TERMS_CACHED = 4096


class Leg(NamedTuple):
    """One member's side of a trade. Amounts are in minor units."""

    trade: Trade
    side: str
    member: str
    counterparty: str
    settlement_date: date
    settlement_segment: SettlementSegment
    accrued_pct: Fraction
    value: int
    accrued: int
    is_filtered: bool

    @property
    def is_guaranteed(self) -> bool:
        return self.settlement_segment.endswith("_ccp")

    @property
    def is_automatic(self) -> bool:
        return not self.settlement_segment.endswith("_manual")

    @property
    def is_aggregated(self) -> bool:
        """Book 2, art. 26, and for certificates the Guide, ch. 1, s. 3."""
        return self.trade.instrument.segment in ("equities", "certificates")


class Aggregate(NamedTuple):
    first: Leg
    trades: int
    qty: int
    value: int
    accrued: int


def settlement_segment(instrument: Instrument, settings: PostTradeSettings) -> SettlementSegment:
    if instrument.segment == "auction":  # Equity Auction Book 2, art. 13
        return "domestic_manual"
    usual = settings.bond_settlement_segment if instrument.is_debt else "domestic_manual"
    return instrument.settlement_segment or usual


def legs(trades: Iterable[Trade], settings: PostTradeSettings) -> Iterator[Leg]:
    @functools.lru_cache(_TERMS_CACHED)
    def terms(instrument: Instrument, calendar: Calendar, day: date) -> tuple[date, Fraction]:
        settles = calendar.settlement_date(day)
        return settles, accrued_pct(instrument, settles)

    filtering = set(settings.self_trade_filter)
    for trade in trades:
        instrument = trade.instrument
        settles, pct = terms(instrument, trade.calendar, trade.day)
        segment = settlement_segment(instrument, settings)
        amounts = pct, trade.value, minor_units(pct * trade.row["qty"] / FACE_VALUE, instrument.currency)
        for side, member, other in trade.sides:
            leg = Leg(trade, side, member, other, settles, segment, *amounts, member == other in filtering)
            yield leg._replace(counterparty=settings.ccp) if leg.is_guaranteed else leg


def aggregates(all_legs: Iterable[Leg]) -> Iterator[Aggregate]:
    """The legs are in time order. Purchases and sales are not netted, and only one day is held at a time."""
    for _, of_day in groupby(all_legs, lambda leg: leg.trade.day):
        firsts: dict[tuple[object, ...], Leg] = {}
        totals: dict[tuple[object, ...], Counter[str]] = defaultdict(Counter)
        for leg in of_day:
            instrument = leg.trade.instrument
            key = leg.member, instrument.key, leg.counterparty, leg.side
            whole_key = *key, leg.settlement_date, leg.settlement_segment, instrument.currency
            firsts.setdefault(whole_key, leg)
            totals[whole_key].update(trades=1, qty=leg.trade.row["qty"], value=leg.value, accrued=leg.accrued)
        yield from (Aggregate(firsts[key], **totals[key]) for key in sorted(totals))
