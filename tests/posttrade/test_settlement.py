"""Countervalues, dates, segments and counterparties; aggregates, the filter, and distribution fees."""

from datetime import date

import pytest

from tests.posttrade.books import report, texts
from tests.support.mistrade_scripts import trade
from tests.support.surveillance_scripts import (
    AUCTIONED,
    ISIN,
    bond,
    clock,
    instrument,
    line,
    order,
    quote,
    share,
)
from vorvel_hft.errors import UserError

COUPON = {"coupon_pct": "4", "coupon_frequency": 2}  # on 1 June and 1 December
AMOUNTS = "clean_value accrued countervalue"


def test_a_bonds_countervalue_has_the_interest_up_to_its_settlement_date():
    """93 of 182 days of a coupon of 2% on 10,000 is 102.1978."""
    found = report("settlement", bond(**COUPON), *trade("10:00:00", "99.5", 10_000))
    assert texts(found, f"version member side counterparty settlement_date accrued_pct {AMOUNTS}") == [
        "1 A buy B 2026-03-04 1.021978022 9950.00 102.20 10052.20",
        "1 B sell A 2026-03-04 1.021978022 9950.00 102.20 10052.20",
    ]


@pytest.mark.parametrize(
    ("listing", "price", "qty", "amounts"),
    [
        (share(), "10.005", 1, "10.01 0.00 10.01"),
        (share(), "10.0049", 1, "10.00 0.00 10.00"),
        (bond(), "100.0005", 1000, "1000.01 0.00 1000.01"),
        (bond(currency="JPY", **COUPON), "99.955", 10_000, "9996 102 10098"),
    ],
)
def test_an_amount_is_rounded_half_up_to_its_currencys_minor_unit(listing, price, qty, amounts):
    assert texts(report("settlement", listing, *trade("10:00:00", price, qty), member="A"), AMOUNTS) == [
        amounts
    ]


@pytest.mark.parametrize(
    ("traded", "settles", "accrued"),
    [
        ("2026-04-01", "2026-04-07", "139.56"),  # over Good Friday and Easter Monday: 127 days
        ("2026-05-27", "2026-05-29", "196.70"),  # 179 days
        ("2026-05-28", "2026-06-01", "0.00"),  # the day of the coupon, which stays with the seller
        ("2026-12-22", "2026-12-24", "25.27"),  # the market is closed, but TARGET is open: 23 days
    ],
)
def test_settlement_is_two_target_days_on(traded, settles, accrued):
    found = report("settlement", bond(**COUPON), *trade(f"{traded}T10:00:00", "100", 10_000), member="A")
    assert texts(found, "settlement_date accrued") == [f"{settles} {accrued}"]


@pytest.mark.parametrize(
    ("listing", "expected"),
    [
        (bond(settlement_segment="domestic_ccp"), "domestic_ccp CLEARER True True False"),
        (bond(settlement_segment="icsd_ccp"), "icsd_ccp CLEARER True True False"),
        (bond(settlement_segment="domestic"), "domestic B True False False"),
        (bond(settlement_segment="domestic_manual"), "domestic_manual B False False False"),
        (bond(), "icsd_manual B False False False"),
        (share(), "domestic_manual B False False True"),
        (share(settlement_segment="icsd_manual"), "icsd_manual B False False True"),
    ],
)
def test_the_segment_decides_the_counterparty_and_the_mode(listing, expected):
    settings = {"ccp": "CLEARER", "bond_settlement_segment": "icsd_manual"}
    found = report(
        "settlement", listing, *trade("10:00:00", listing["reference_price"]), settings=settings, member="A"
    )
    assert texts(found, "settlement_segment counterparty automatic guaranteed aggregated") == [expected]


def test_an_auction_trade_settles_by_hand_at_home():
    lines = AUCTIONED | {"settlement_segment": "icsd_ccp"}, *trade("2026-03-06T11:00:00", "10", tif="auction")
    found = report("settlement", *lines, clock("2026-03-06T12:00:00"), member="A")
    assert texts(found, "settlement_date settlement_segment counterparty") == ["2026-03-10 domestic_manual B"]


def test_a_later_load_changes_no_earlier_trade():
    terms = {name: value for name, value in bond(**COUPON | {"coupon_pct": "8"}).items() if name != "op"}
    load = line(
        "load", "11:00:00", instruments=[terms], holidays=[{"day": "2026-03-04", "kind": "no_settlement"}]
    )
    lines = bond(**COUPON), *trade("10:00:00", "100", 10_000), load, *trade("12:00:00", "100", 10_000)
    found = report("settlement", *lines, member="A")
    assert texts(found, "settlement_date accrued") == ["2026-03-04 102.20", "2026-03-05 206.59"]


DAY = (
    share(),
    *trade("10:00:00", "10.005", 1),
    *trade("10:01:00", "10.005", 1),
    *trade("10:02:00", "10", 5, buyer="B", seller="A"),
    *trade("10:03:00", "10", 7, seller="GOLD"),
    *trade("10:04:00", "10", 9, seller="A"),
    *trade("10:05:00", "10", 1000),
    *trade("2026-03-03T10:00:00", "10", 3),
    line("cancel_trade", "2026-03-03T11:00:00", trade_id=6),
)


def test_aggregates_are_by_day_instrument_counterparty_and_side_and_are_not_netted():
    assert texts(
        report("aggregates", *DAY, member="A"), "date counterparty side trades qty countervalue"
    ) == [
        "2026-03-02 A buy 1 9 90.00",
        "2026-03-02 A sell 1 9 90.00",
        "2026-03-02 B buy 2 2 20.02",
        "2026-03-02 B sell 1 5 50.00",
        "2026-03-02 GOLD buy 1 7 70.00",
        "2026-03-03 B buy 1 3 30.00",
    ]


@pytest.mark.parametrize(("filtering", "settled", "filtered"), [(["A"], 0, 2), (["B"], 2, 0)])
def test_only_a_member_that_asks_has_its_trades_with_itself_filtered(filtering, settled, filtered):
    def own(name):
        found = report(name, *DAY, settings={"self_trade_filter": filtering})
        return sum(row["member"] == row["counterparty"] for row in found), len(found)

    assert own("settlement") == (settled, 10 + settled)
    assert own("aggregates") == (settled, 8 + settled)
    assert own("settlement-filtered") == (filtered, filtered)


def test_a_cancelled_trade_is_withdrawn_on_the_day_of_its_cancellation():
    assert 6 not in {row["trade_id"] for row in report("settlement", *DAY)}
    assert report("settlement-cancellations", *DAY, last_day=date(2026, 3, 2)) == []
    found = report("settlement-cancellations", *DAY, first_day=date(2026, 3, 3))
    assert texts(found, "date member trade_id countervalue") == [
        "2026-03-02 A 6 10000.00",
        "2026-03-02 B 6 10000.00",
    ]


def bought(at, qty, member="A", side="buy"):
    return [quote(at, "99", "99.5", 10**6, 10**6), order(at, "1", side, qty, None, member)]


PLACING = (
    bond(specialists=["LP"], **COUPON),
    *bought("2026-02-27T10:00:00", 1000),
    *bought("10:00:00", 10_000),
    *bought("10:01:00", 5000),
    *bought("10:02:00", 2000, side="sell"),
    *bought("10:03:00", 3000, member="GOLD"),
    *bought("10:04:00", 4000),
    *trade("10:05:00", "99.2", 1000),
    line("cancel_trade", "10:06:00", trade_id=6),
    *bought("2026-03-03T10:00:00", 1000, member="B"),
    *bought("2026-03-04T10:00:00", 1000),
)
TERMS = {"isin": ISIN, "organizer": "LP", "distributors": ["A", "B"], "fee_pct": "0.5"}
TERMS |= {"first_day": date(2026, 3, 2), "last_day": date(2026, 3, 3)}


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, ["A 2 15000 74.63 0.00 74.63", "B 1 1000 4.98 0.00 4.98"]),
        (
            {"fee_on": "nominal", "rebate_per_trade": "1.5"},
            ["A 2 15000 75.00 3.00 78.00", "B 1 1000 5.00 1.50 6.50"],
        ),
        ({"side": "sell"}, ["A 1 2000 9.90 0.00 9.90"]),
    ],
)
def test_a_distributor_earns_on_what_it_took_from_the_organizer_in_the_period(terms, expected):
    found = report("distribution-fees", *PLACING, settings={"distributions": [TERMS | terms]})
    assert texts(found[::2], "member trades qty commission rebate receivable") == expected
    assert [(row["member"], row["receivable"], row["final"]) for row in found[1::2]] == [
        ("LP", -row["receivable"], True) for row in found[::2]
    ]


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("settlement", {"self_trade_filter": ["AA"]}, 'self_trade_filter: there is no member "AA"'),
        ("distribution-fees", {"distributions": [TERMS | {"isin": "X"}]}, 'no instrument "X"'),
        ("distribution-fees", {"distributions": [TERMS | {"fee_on": "nominal"}]}, "has no nominal amount"),
    ],
)
def test_a_slip_in_the_settings_is_an_error(name, settings, cause):
    with pytest.raises(UserError, match=cause):
        report(name, instrument("equities", "EEE", "10"), *trade("10:00:00", "10"), settings=settings)
