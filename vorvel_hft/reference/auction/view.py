"""Where a share stands in its period, for people to read."""

from datetime import date
from decimal import Decimal
from typing import Literal

import msgspec

from vorvel_hft.reference.auction import boundaries, periods, tables, thresholds
from vorvel_hft.reference.calendar import ONE_DAY, Calendar, day_of
from vorvel_hft.wire.codec import from_day, from_fixed
from vorvel_hft.wire.internal import Period, PeriodReason
from vorvel_hft.wire.messages import InstrumentInfo, Phase

_Status = Literal["trading", "not_yet_listed", "suspended", "rights_issue", "delisted"]


class Outlook(msgspec.Struct, frozen=True, kw_only=True):
    """What the next boundary would do if nothing more traded."""

    day: date
    outcome: Literal["unchanged", "widened", "term"]
    reference_price: Decimal
    gate: int
    limit_pct: Decimal


class ShareStatus(msgspec.Struct, frozen=True, kw_only=True):
    """Volumes and thresholds are numbers of shares."""

    status: _Status
    gate: int
    first_day: date
    term_day: date
    """The next period starts on it, unless the Reference Threshold is reached before."""
    intermediate_first_day: date
    shares_outstanding: int
    volume: int
    reference_threshold: int
    intermediate_volume: int
    minimum_threshold: int | None
    reference_price: Decimal
    weighted_price: Decimal | None
    """Of the period's trades so far."""
    limit_pct: Decimal
    low: Decimal
    high: Decimal
    requested_gate: int | None
    next_auction: date | None
    next_boundary: Outlook | None


def share_status(period: Period, info: InstrumentInfo, today: date, calendar: Calendar) -> ShareStatus:
    """From the InstrumentInfo and the Period that a shard restated together."""
    status = _status(period, info, today)
    return ShareStatus(
        status=status,
        gate=period.gate,
        first_day=from_day(period.first_day),
        term_day=periods.boundary_day(period, tables.TERM_MONTHS[period.gate], calendar),
        intermediate_first_day=periods.boundary_day(period, period.months_done, calendar),
        shares_outstanding=period.shares_outstanding,
        volume=period.volume,
        reference_threshold=thresholds.reference_threshold(period),
        intermediate_volume=period.intermediate_volume,
        minimum_threshold=thresholds.minimum_threshold(period),
        reference_price=from_fixed(period.reference_price),
        weighted_price=from_fixed(periods.weighted_price(period)) if period.volume else None,
        limit_pct=from_fixed(period.limit_pct),
        low=info.low,
        high=info.high,
        requested_gate=period.next_gate or None,
        next_auction=_next_auction(info, today, calendar) if status == "trading" else None,
        next_boundary=None if boundaries.is_stopped(period) else _outlook(period, calendar),
    )


def _status(period: Period, info: InstrumentInfo, today: date) -> _Status:
    if boundaries.is_stopped(period):
        return "delisted" if period.delisted else "rights_issue"
    if info.phase == Phase.SUSPENDED:
        return "suspended"
    return "not_yet_listed" if periods.awaits_listing(period, today) else "trading"


def _next_auction(info: InstrumentInfo, today: date, calendar: Calendar) -> date:
    is_over = info.close_time is None or info.time >= info.close_time
    return calendar.auction_day_from(today + ONE_DAY if is_over else today)


def _outlook(period: Period, calendar: Calendar) -> Outlook:
    following = boundaries.at_next_boundary(period, calendar)
    reason = following.reason
    return Outlook(
        day=day_of(following.time),
        outcome="term" if reason == PeriodReason.TERM else "widened" if reason else "unchanged",
        reference_price=from_fixed(following.reference_price),
        gate=following.gate,
        limit_pct=from_fixed(following.limit_pct),
    )
