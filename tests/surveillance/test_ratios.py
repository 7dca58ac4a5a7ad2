from contextlib import closing
from decimal import Decimal

import pytest

from tests.support.surveillance_scripts import (
    ISIN,
    bond,
    cancel,
    clock,
    figures,
    instrument,
    line,
    order,
    quote,
    report_data_of,
    rows,
    rows_of,
    share,
    unquote,
)  # fmt: skip

AT = "10:00:00"


def modify(id, **terms):
    return line("modify", AT, member="A", isin=ISIN, id=id, **terms)


@pytest.mark.parametrize(
    ("member", "lines", "orders", "volume", "trades"),
    [
        ("A", [order(AT, "1")], 1, 10, 0),
        ("A", [order(AT, "1"), cancel(AT, "1")], 2, 20, 0),
        ("A", [order(AT, "1"), modify("1", qty=7)], 3, 27, 0),
        ("A", [order(AT, "1"), order(AT, "s", "sell", 4, member="B"), modify("1", qty=4)], 2, 16, 1),
        ("A", [order(AT, "1"), order(AT, "2", price="1"), cancel(AT, "none")], 1, 10, 0),
        ("A", [order(AT, "1"), line("kill", AT, member="A")], 1, 10, 0),
        ("A", [order(AT, "1"), line("suspend", AT, isin=ISIN)], 1, 10, 0),
        ("A", [order(AT, "1", tif="ioc")], 2, 20, 0),
        ("A", [quote(AT), order(AT, "1", price="10", tif="ioc")], 1, 10, 1),
        ("A", [quote(AT), order(AT, "1", qty=130, price="10", tif="ioc")], 2, 160, 1),
        ("A", [quote(AT), order(AT, "1", qty=130, price="10", tif="fok")], 2, 260, 0),
        ("A", [quote(AT), order(AT, "1", qty=130, price=None)], 1, 130, 1),
        ("A", [quote(AT), quote(AT, slot=1), order(AT, "1", qty=130, price="10")], 1, 130, 2),
        ("A", [quote(AT, "11", "12"), order(AT, "1", price="12", tif="ioc")], 2, 20, 0),
        ("A", [quote(AT, "11", "12"), order(AT, "1", price="12")], 1, 10, 0),
        ("LP", [quote(AT)], 2, 200, 0),
        ("LP", [quote(AT), unquote(AT)], 4, 400, 0),
        ("LP", [quote(AT), quote(AT)], 6, 600, 0),
        ("LP", [quote(AT), quote(AT, slot=3)], 4, 400, 0),
        ("LP", [quote(AT, ask=None), quote(AT, ask=None), unquote(AT)], 4, 400, 0),
        ("LP", [quote(AT), order(AT, "1", qty=100, price="10"), quote(AT)], 5, 500, 1),
    ],
)
def test_orders_are_counted_as_in_the_regulation(member, lines, orders, volume, trades):
    (row,) = [row for row in rows("otr", share(), *lines, clock("18:00:00")) if row["member"] == member]
    assert (row["orders"], row["order_volume"], row["trades"], row["breach"]) == (
        orders,
        volume,
        trades,
        False,
    )
    assert row["ratio"] == Decimal(orders) / (trades or 1) - 1


def test_with_no_trade_the_volume_is_set_against_one_lot():
    (row,) = rows("otr", bond(lot=1000), order(AT, "1", qty=5000, price="99"), cancel(AT, "none"))
    assert (row["ratio"], row["volume_ratio"], row["refused"]) == (0, 4, 1)


def test_each_day_is_counted_by_itself():
    rests, fills = (
        order(AT, "1", tif="gtd", expire="2026-03-04"),
        order("2026-03-03T10:00:00", "s", "sell", member="B"),
    )
    found = rows("otr", share(), rests, fills)
    assert figures(found, "member", "orders", "trades") == [("A", 1, 0), ("A", 0, 1), ("B", 1, 1)]


def test_a_cancelled_trade_drops_out():
    bust = line("cancel_trade", "2026-03-03T10:00:00", trade_id=1)
    found = rows(
        "otr", share(), quote(AT), order(AT, "1", price="10"), order(AT, "2", qty=3, price="10"), bust
    )
    assert figures(found, "trades", "traded_volume") == [(1, 3), (1, 3)]


CERTIFICATE = instrument("certificates", "CALL", "10", specialists=["LP"])
ETP = instrument("equities", "EEE", "10", market_makers=["LP"])


@pytest.mark.parametrize(
    ("terms", "member", "number", "least", "volume"),
    [
        (bond(price="10", market_makers=["LP"], limit1_pct="50"), "A", 75_000, 100_000, 10_000_000),
        (bond(price="10", market_makers=["LP"]), "LP", 250_000, 300_000, 30_000_000),
        (share(), "A", 20_000, 75_000, 5_000_000),
        (share(), "LP", 300_000, 2_000_000, 300_000_000),
        (ETP, "A", 15_000, 100_000, 50_000_000),
        (ETP, "LP", 150_000, 600_000, 500_000_000),
        (CERTIFICATE, "A", 5_000, 100_000, 50_000_000),
        (CERTIFICATE, "LP", 50_000, 500_000, 500_000_000),
    ],
)
def test_a_breach_is_a_ratio_above_either_limit_with_enough_orders(terms, member, number, least, volume):
    with closing(report_data_of(terms, quote(AT), order(AT, "1"))) as data:

        def is_breach(orders, fills, order_volume=1):
            counts = "orders = ?, fills = ?, order_volume = ?, fill_volume = 3"
            data.database.execute(f"UPDATE member_days SET {counts}", [orders, fills, order_volume])
            return rows_of(data, "otr", member=member)[0]["breach"]

        assert [is_breach(least - 1, 0), is_breach(least, 0)] == [False, True]
        assert [is_breach(20 * (number + 1) + more, 20) for more in (0, 1)] == [False, True]
        assert [is_breach(least, least, 3 * (volume + 1) + more) for more in (0, 1)] == [False, True]
        assert not is_breach(least - 1, least, 9 * volume)


@pytest.mark.parametrize(
    ("orders", "trades", "qty", "kinds"),
    [
        (749, 0, 99, []),
        (750, 0, 66, ["number"]),
        (804, 4, 1, []),
        (805, 4, 1, ["number"]),
        (900, 0, 67, ["number", "volume"]),
    ],
)
def test_an_alert_is_raised_once_when_a_ratio_passes_its_limit(orders, trades, qty, kinds):
    """At 1% of the limits for shares: 200 by number and 50,000 by volume, from 750 orders."""
    lines = [order(AT, f"{n}", qty=qty, price="10" if n < trades else "9") for n in range(orders)]
    found = rows("alerts", share(), quote(AT), *lines, otr_alert_pct=1)
    found = [row for row in found if row["kind"].startswith("otr")]
    assert sorted(row["kind"] for row in found) == [f"otr_{kind}" for kind in kinds]
    assert all(row["evidence"]["orders"] == (805 if trades else 750) for row in found)


@pytest.mark.parametrize(("before", "after", "orders"), [(804, 0, 804), (700, 104, 750)])
def test_a_cancelled_trade_can_leave_a_ratio_over_its_limit(before, after, orders):
    """At 1% of the limits, 4 trades allow 804 orders, and 3 allow fewer than the least number."""
    lines = [order(AT, f"{n}", qty=1, price="10" if n < 4 else "9") for n in range(before + after)]
    lines.insert(before, line("cancel_trade", AT, trade_id=1))
    found = rows("alerts", share(), quote(AT), *lines, otr_alert_pct=1)
    (alert,) = (row for row in found if row["kind"].startswith("otr"))
    assert (alert["member"], alert["evidence"]["orders"], alert["evidence"]["trades"]) == ("A", orders, 3)
