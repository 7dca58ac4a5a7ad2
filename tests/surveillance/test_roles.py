from datetime import date
from decimal import Decimal

import pytest

from tests.support.surveillance_scripts import bond, cancel, clock, figures, instrument, line, order, rows


def own(at, id, side="buy", price="99", member="GOLD", **more):
    return order(at, id, side, 10, price, member, capacity="own_account", **more)


@pytest.mark.parametrize(("until", "exceeded"), [("10:10:12", False), ("10:10:12.000000001", True)])
def test_a_gold_member_has_612_seconds_of_a_session(until, exceeded):
    lines = own("10:00:00", "b"), own("10:01:00", "s", "sell", "101"), cancel("10:02:00", "b", "GOLD")
    (row,) = rows("gold", bond(), *lines, cancel(until, "s", "GOLD"), clock("18:00:00"))
    assert (row["resting_pct"], row["exceeded"], row["two_sided_s"]) == (2, exceeded, 60)


def test_a_gold_members_time_ends_with_a_fill_and_goes_on_overnight():
    found = rows(
        "gold",
        bond(),
        own("17:00:00", "b", tif="gtd", expire="2026-03-05"),
        order("2026-03-03T09:05:00", "s", "sell", 10, "99"),
    )
    assert figures(found, "resting_s", "exceeded", "final") == [(1800, True, True), (300, False, False)]


def test_clients_orders_and_the_open_class_are_free():
    assert not rows("gold", bond(), order("10:00:00", "b", price="99", member="GOLD"), clock("18:00:00"))
    assert not rows("gold", bond("BSS"), own("10:00:00", "b"), clock("18:00:00"))


@pytest.mark.parametrize(("until", "exceeded"), [("15T17:30:00", False), ("16T09:00:00.000000001", True)])
def test_after_the_month_of_admission_a_provider_has_half_of_the_hours(until, exceeded):
    """June 2026 has 22 open days, and the 15th is the eleventh."""
    rests = own("2026-05-28T09:00:00", "b", member="LP", tif="gtd", expire="2026-06-20")
    found = rows(
        "warm-up", bond(), rests, cancel(f"2026-06-{until}", "b", "LP"), clock("2026-07-01T08:00:00")
    )
    assert figures(found, "month", "warm_up_until", "in_warm_up", "resting_pct", "exceeded", "days") == [
        ("2026-05", date(2026, 5, 31), True, 100, False, 2),
        ("2026-06", date(2026, 5, 31), False, 50, exceeded, 22),
    ]


@pytest.mark.parametrize(("until", "days"), [("13:15:00", 11), ("13:14:59", 10)])
def test_both_sides_for_half_of_half_of_the_days_pass_the_mifid_threshold(until, days):
    """March 2026 has 22 open days, and the 16th is the eleventh."""
    rests = {"member": "LP", "tif": "gtd", "expire": "2026-03-16"}
    both = own("09:00:00", "b", **rests), own("09:00:00", "s", "sell", "101", **rests)
    end = cancel(f"2026-03-16T{until}", "s", "LP"), clock("2026-03-16T18:00:00")
    (row,) = rows("warm-up", bond(listed_from="2026-02-27"), *both, *end)
    assert (row["in_warm_up"], row["two_sided_days"], row["mifid_exceeded"]) == (False, days, days == 11)
    assert (row["resting_pct"], row["final"]) == (Decimal(50), False)


@pytest.mark.parametrize(
    ("terms", "now", "days", "pct"),
    [
        ({}, "18:00:00", 22, "4.5454"),
        ({}, "2026-03-03T08:00:00", 22, "4.5454"),
        ({}, "2026-03-03T12:00:00", 22, "4.5454"),
        ({}, "2026-03-31T18:00:00", 22, "4.5454"),
        ({"maturity": "2026-03-10"}, "18:00:00", 4, "25"),
    ],
)
def test_a_month_that_is_not_over_is_measured_on_all_of_its_hours(terms, now, days, pct):
    both = own("09:00:00", "b", member="LP"), own("09:00:00", "s", "sell", "101", "LP")
    (row,) = rows("warm-up", bond(listed_from="2026-02-27", **terms), *both, clock(now))
    assert (row["days"], row["resting_pct"]) == (days, Decimal(pct))
    assert not row["exceeded"]
    assert not row["mifid_exceeded"]


def test_a_provider_with_an_agreement_has_no_such_limit():
    assert not rows(
        "warm-up", bond(market_makers=["LP"]), own("09:00:00", "b", member="LP"), clock("18:00:00")
    )


def portfolio(macro_class, count):
    terms = instrument("equities", macro_class, "10", market_makers=["LP"], listed_elsewhere="italy")
    return [terms | {"isin": f"{macro_class}{number}"} for number in range(count)]


@pytest.mark.parametrize(
    ("shares", "etps", "funds", "met"),
    [
        (30, 0, 0, True),
        (29, 0, 0, False),
        (0, 10, 0, True),
        (0, 9, 1, False),
        (30, 1, 1, True),
        (29, 10, 0, False),
    ],
)
def test_a_market_maker_needs_30_shares_or_10_etps(shares, etps, funds, met):
    listed = *portfolio("MIB", shares), *portfolio("EEE", etps), *portfolio("QFI", funds)
    (row,) = rows("portfolios", *listed, clock("10:00:00"))
    assert (row["shares"], row["etps"], row["funds"], row["met"], row["final"]) == (
        shares,
        etps,
        funds,
        met,
        False,
    )


@pytest.mark.parametrize(("last_day", "met"), [("2026-05-29", True), ("2026-05-28", False)])
def test_a_portfolio_is_counted_on_the_months_last_trading_day(last_day, met):
    leaves = line("end_agreement", "2026-05-20T10:00:00", isin="EEE0", member="LP", last_day=last_day)
    found = rows("portfolios", *portfolio("EEE", 10), leaves, clock("2026-06-01T10:00:00"))
    assert figures(found, "date", "met", "final") == [
        (date(2026, 5, 29), met, True),
        (date(2026, 6, 1), False, False),
    ]
