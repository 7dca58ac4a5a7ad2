"""What time and the auctions do to a period: its threshold, its intermediate boundaries and its term."""

from dataclasses import replace

from vorvel_hft.reference.auction import periods, tables, thresholds
from vorvel_hft.reference.calendar import AUCTION_OPEN, Calendar, day_of, time_on
from vorvel_hft.reference.instrument import Instrument
from vorvel_hft.wire.codec import from_day
from vorvel_hft.wire.internal import Period, PeriodReason


def due(period: Period, instrument: Instrument, now: int, calendar: Calendar) -> list[Period]:
    """The commands that bring a period up to the end of today, in order.

    Only the last can have a time after `now`. The shard holds that one back, and drops it if another Period
    comes first, so call this again after sending any. No boundary is sent before its own day, since an
    auction could still change it.
    """
    commands: list[Period] = []
    if is_stopped(period):
        return commands
    if period.volume >= thresholds.reference_threshold(period):
        first_day = calendar.next_open_day(from_day(period.last_auction_day))
        period = periods.ended(period, PeriodReason.THRESHOLD, first_day)
        commands.append(period)
    today = day_of(now)
    while periods.boundary_day(period, period.months_done + tables.INTERMEDIATE_MONTHS, calendar) <= today:
        period = at_next_boundary(period, calendar)
        commands.append(period)
    return [periods.with_band(command, instrument) for command in commands]


def is_stopped(period: Period) -> bool:
    return period.rights_issue or period.delisted


def at_next_boundary(period: Period, calendar: Calendar) -> Period:
    """The period as its next boundary would leave it, with that boundary's time (arts. 14 and 16 a)."""
    months = period.months_done + tables.INTERMEDIATE_MONTHS
    day = periods.boundary_day(period, months, calendar)
    time = time_on(day, min(AUCTION_OPEN, calendar.auction_session(day).open))
    minimum = thresholds.minimum_threshold(period)
    if minimum is None or months >= tables.TERM_MONTHS[period.gate]:
        return replace(periods.ended(period, PeriodReason.TERM, day), time=time)
    following = replace(periods.as_command(period), time=time, months_done=months, intermediate_volume=0)
    if period.intermediate_volume >= minimum:
        return following
    return replace(following, reason=PeriodReason.WIDENED, limit_pct=period.limit_pct + tables.WIDENING_PCT)
