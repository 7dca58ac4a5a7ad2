"""The public side of an auction share's observation period (Equity Auction Book 2, arts. 14 and 16)."""

from vorvel_hft.reference.auction import periods, tables, thresholds
from vorvel_hft.reference.calendar import months_after
from vorvel_hft.wire import codec, feed, internal


def describe_period(frame: bytes) -> bytes:
    """What the issuer has only asked for stays out of it."""
    period = codec.decode(frame, internal.TEMPLATES)
    assert isinstance(period, internal.Period)
    first_day = codec.from_day(period.first_day)
    return feed.Period(
        gate=period.gate,
        first_day=first_day,
        term_day=months_after(first_day, tables.TERM_MONTHS[period.gate]),
        boundary_day=months_after(first_day, period.months_done + tables.INTERMEDIATE_MONTHS),
        auctions=period.auctions,
        shares_outstanding=period.shares_outstanding,
        volume=period.volume,
        reference_threshold=thresholds.reference_threshold(period),
        intermediate_volume=period.intermediate_volume,
        minimum_threshold=thresholds.minimum_threshold(period),
        average_price=codec.from_fixed(periods.weighted_price(period)) if period.volume else None,
    ).encode()
