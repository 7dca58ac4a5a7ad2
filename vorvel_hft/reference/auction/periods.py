"""Makes Period records: a share's first, the one that follows another, and one corrected for a trade."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from vorvel_hft.reference import guide
from vorvel_hft.reference.auction import tables, thresholds
from vorvel_hft.reference.band import HUNDRED_PCT, NO_LIMIT_PCT, Band, band_around
from vorvel_hft.reference.calendar import Calendar, months_after
from vorvel_hft.reference.instrument import Instrument
from vorvel_hft.reference.ticks import Grid, table_grid
from vorvel_hft.wire.codec import from_day, to_day, to_fixed
from vorvel_hft.wire.internal import Period, PeriodReason

NO_REDUCTIONS = HUNDRED_PCT
"""The free float of a share whose issuer has not opted for the reductions."""

_HALF_BITS = 64


def first_period(instrument: Instrument, id: int, today: date, calendar: Calendar) -> Period:
    """Arts. 14 and 18: it runs from the first day of trading, on the terms of the reference data."""
    assert instrument.shares_outstanding is not None
    declared = instrument.free_float_pct
    free_float_pct = NO_REDUCTIONS if declared is None else to_fixed(declared)
    period = Period(
        instrument=id,
        reference_price=to_fixed(instrument.reference_price),
        limit_pct=to_fixed(instrument.limit_pct),
        opening_limit_pct=to_fixed(instrument.limit_pct),
        gate=instrument.gate,
        first_day=to_day(calendar.open_day_from(max(today, instrument.listed_from or today))),
        shares_outstanding=instrument.shares_outstanding,
        threshold_pct=to_fixed(instrument.threshold_pct),
        next_threshold_pct=to_fixed(instrument.threshold_pct),
        free_float_pct=free_float_pct,
        next_free_float_pct=free_float_pct,
    )
    return with_band(period, instrument)


def is_ahead(period: Period, today: date) -> bool:
    """Whether its first day is still to come, as it is from a threshold auction to the next open day."""
    return to_day(today) < period.first_day


def awaits_listing(period: Period, today: date) -> bool:
    return period.ordinal == 0 and not period.auctions and is_ahead(period, today)


def boundary_day(period: Period, months: int, calendar: Calendar) -> date:
    """Art. 14."""
    return calendar.open_day_from(months_after(from_day(period.first_day), months))


def grid_of(instrument: Instrument) -> Grid:
    """Art. 17."""
    return table_grid(guide.editions()[-1].ticks[tables.TICK_TABLE], instrument.liquidity_band)


def band_of(period: Period, instrument: Instrument) -> Band:
    limit_pct = NO_LIMIT_PCT if instrument.limits_off else period.limit_pct
    return band_around(period.reference_price, limit_pct, grid_of(instrument))


def with_band(period: Period, instrument: Instrument) -> Period:
    floor, ceiling, low, high = band_of(period, instrument)
    return replace(period, floor=floor, ceiling=ceiling, low=low, high=high)


def as_command(period: Period) -> Period:
    """A restated record as a command that applies at once and announces nothing."""
    return replace(period, time=0, restated=False, reason=PeriodReason.NONE)


def traded_value(period: Period) -> int:
    return period.value_high << _HALF_BITS | period.value_low


def weighted_price(period: Period) -> int:
    """Art. 19, rounded half up. With no trades it is the reference price."""
    if not period.volume:
        return period.reference_price
    return (2 * traded_value(period) + period.volume) // (2 * period.volume)


def ended(period: Period, reason: PeriodReason, first_day: date) -> Period:
    """What follows a period that ran its course (arts. 13, 19 and 21). Its band is still to be set."""
    gate = thresholds.granted_gate(period) or thresholds.earned_gate(period)
    following = _following(period, first_day, weighted_price(period), gate, _earned_limit_pct(period, gate))
    return replace(following, reason=reason)


def cut_short(period: Period, price: int, first_day: date, limit_pct: int | None = None) -> Period:
    """What follows a period that a price from the issuer ends (arts. 19, 24 and 25), likewise with no band.

    Part of a period says little of a share's liquidity, so it keeps its gate and only loses its widenings.
    """
    gate = thresholds.granted_gate(period) or period.gate
    if gate != period.gate:
        limit_pct = _earned_limit_pct(period, gate)
    elif limit_pct is None:
        limit_pct = period.opening_limit_pct
    following = _following(period, first_day, price, gate, limit_pct)
    return replace(following, reason=PeriodReason.REQUEST, previous_cut_short=True)


def without_trade(period: Period, price: Decimal, qty: int, day: date) -> Period:
    """The command that takes a cancelled trade of that day out of the period's figures.

    What a past boundary decided stands, so a trade of an earlier period changes nothing. Like any Period, it
    displaces one that is waiting: send what `due` gives after it.
    """
    period = as_command(period)
    value = traded_value(period) - to_fixed(price) * qty
    # An auction can come between a new price from the issuer and the first day of the period that it opens.
    if to_day(day) < min(period.first_day, period.last_auction_day) or qty > period.volume or value < 0:
        return period
    is_recent = not period.months_done or day >= months_after(from_day(period.first_day), period.months_done)
    value_high, value_low = divmod(value, 1 << _HALF_BITS)
    return replace(
        period,
        volume=period.volume - qty,
        intermediate_volume=period.intermediate_volume - (qty if is_recent else 0),
        value_high=value_high,
        value_low=value_low,
    )


def _earned_limit_pct(period: Period, gate: int) -> int:
    reduction = thresholds.gate1_divisor(period)
    return thresholds.earned_limit_pct(gate, period.volume, period.shares_outstanding, reduction)


def _following(period: Period, first_day: date, price: int, gate: int, limit_pct: int) -> Period:
    return Period(
        instrument=period.instrument,
        auctions=period.auctions,
        last_auction_day=period.last_auction_day,
        reference_price=price,
        limit_pct=limit_pct,
        opening_limit_pct=limit_pct,
        gate=gate,
        first_day=to_day(first_day),
        ordinal=period.ordinal + 1,
        shares_outstanding=period.shares_outstanding,
        threshold_pct=period.next_threshold_pct,
        next_threshold_pct=period.next_threshold_pct,
        free_float_pct=period.next_free_float_pct,
        next_free_float_pct=period.next_free_float_pct,
        gate3_periods=period.gate3_periods + 1 if gate == period.gate == 3 else 0,
        previous_volume=period.volume,
        previous_shares=period.shares_outstanding,
    )
