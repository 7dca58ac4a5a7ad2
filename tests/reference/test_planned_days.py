"""The days that the planner gives auction shares, RFQ bonds and instruments in other currencies."""

from datetime import date
from decimal import Decimal

import pytest

from vorvel_hft.reference import Instrument, MarketSettings, Planner
from vorvel_hft.reference.calendar import from_ns
from vorvel_hft.reference.model import AuctionHours
from vorvel_hft.reference.planner import NO_NEXT_DAY
from vorvel_hft.wire.codec import SCALE

MONDAY, FRIDAY = date(2026, 3, 2), date(2026, 3, 6)
SHARE = {"segment": "auction", "shares_outstanding": 10**6}
BOND = {"segment": "bonds", "macro_class": "IGB", "maturity": date(2030, 6, 1)}
RFQ = BOND | {"segment": "rfq"}


def instrument(fields):
    return Instrument(**{"isin": "IT1", "reference_price": Decimal(10)} | fields)


def plan(fields, day=MONDAY, rate="1", **settings):
    planner = Planner(MarketSettings(**settings))
    return planner.start_day(instrument(fields), 1, day, Decimal(10), Decimal(rate))


def hours(day):
    times = (day.pre_open_time, day.open_time, day.freeze_time, day.close_time)
    return " ".join(f"{from_ns(time):%R}" if time else "-" for time in times)


@pytest.mark.parametrize(
    ("day", "special", "expected"),
    [
        (MONDAY, None, "- 09:00 - 17:30"),
        (FRIDAY, None, "- 09:00 11:45 12:00"),
        (date(2026, 4, 2), None, "- 09:00 11:45 12:00"),
        (MONDAY, {"open": "10:00", "freeze": "12:00", "close": "13:00"}, "- 10:00 - 13:00"),
        (FRIDAY, {"open": "10:00", "freeze": "12:00", "close": "13:00"}, "- 10:00 12:00 13:00"),
        (FRIDAY, {"open": "10:00", "close": "13:00"}, "- 10:00 12:45 13:00"),
    ],
)
def test_an_auction_shares_hours(day, special, expected):
    auction_hours = (AuctionHours(day=day, **special),) if special else ()
    assert hours(plan(SHARE, day, auction_hours=auction_hours)) == expected


@pytest.mark.parametrize(
    ("macro_class", "lot", "min_qty"),
    [("IGB", 1000, 1_000_000), ("CB", 1, 200_000), ("EB", 150_000, 300_000)],
)
def test_an_rfq_minimum_is_rounded_up_to_the_lot_and_not_converted(macro_class, lot, min_qty):
    day = plan(RFQ | {"macro_class": macro_class, "lot": lot}, rate="2")
    assert (day.min_qty, day.max_qty, day.low, hours(day)) == (min_qty, 300_000_000, 1, "- 09:00 - 17:30")


@pytest.mark.parametrize(
    ("fields", "max_qty", "max_value"),
    [
        (BOND, 54_250_000, 10_850_000 * 100),
        ({"segment": "equities", "macro_class": "FEQ"}, 8_000_000, 10_850_000),
        ({"segment": "certificates", "macro_class": "CALL"}, 2_500_000, 25_000_000),
        (BOND | {"max_qty": 7, "max_value": 9}, 7, 900),
        (SHARE | {"max_qty": 7, "max_value": 9}, 7, 9),
    ],
)
def test_only_the_guides_amounts_in_euro_follow_the_rate(fields, max_qty, max_value):
    day = plan(fields, rate="1.085")
    assert (day.max_qty, day.max_value) == (max_qty, max_value * SCALE)


@pytest.mark.parametrize("fields", [BOND, SHARE, RFQ])
def test_listing_dates_and_limits_off_hold_in_every_segment(fields):
    listed = fields | {"listed_from": date(2026, 3, 3), "listed_until": date(2026, 3, 4), "limits_off": True}
    days = [plan(listed, date(2026, 3, day)) for day in (2, 3, 4, 5)]
    assert [day.open_time is not None for day in days] == [False, True, True, False]
    assert [day.next_day == NO_NEXT_DAY for day in days] == [False, False, True, True]
    assert (days[1].floor, days[1].ceiling) == (1, 10**8 * SCALE)
