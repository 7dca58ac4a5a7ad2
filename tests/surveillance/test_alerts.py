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
    rfe_etp,
    rows,
    rows_of,
    share,
)  # fmt: skip


def kinds(*lines, **settings):
    return [row["kind"] for row in rows("alerts", *lines, **settings)]


def burst(last, client_code=7, member="A"):
    return [
        order("10:00:00", "1", member=member, client_code=7),
        line("modify", "10:00:00.5", member=member, isin=ISIN, id="1", qty=5),
        cancel("10:00:00.6", "1", member),
        order(last, "2", member=member, client_code=client_code),
    ]


def test_orders_in_rapid_succession_are_counted_by_end_client():
    (alert,) = rows("alerts", share(), *burst("10:00:01"), rapid_orders=4)
    assert (alert["kind"], alert["member"], alert["client"], alert["isin"]) == ("rapid_orders", "A", 7, ISIN)
    assert [(one["event"], one["qty"]) for one in alert["evidence"]["orders"]] == [
        ("accepted", 10), ("modified", 5), ("cancelled", 5), ("accepted", 10),
    ]  # fmt: skip
    assert not kinds(share(), *burst("10:00:01.000000001"), rapid_orders=4)
    assert not kinds(share(), *burst("10:00:01", client_code=8), rapid_orders=4)


def test_only_a_provider_with_no_agreement_on_a_bond_is_held_to_the_rules_of_conduct():
    assert kinds(bond(price="9"), *burst("10:00:01", member="LP"), rapid_orders=4) == ["rapid_orders"]
    assert not kinds(bond(price="9", market_makers=["LP"]), *burst("10:00:01", member="LP"), rapid_orders=4)


def test_conduct_raises_one_alert_a_day():
    starts = ("2026-03-02T10", "2026-03-02T11", "2026-03-03T10")
    lines = [order(f"{start}:00:00", f"{start[8:]}{n}") for start in starts for n in range(3)]
    assert [row["time"][:13] for row in rows("alerts", share(), *lines, rapid_orders=2)] == [
        starts[0],
        starts[2],
    ]


@pytest.mark.parametrize(
    ("at", "side", "qty", "raised"),
    [
        ("10:01:00", "buy", 20_000, True),
        ("10:01:00", "buy", 19_999, False),
        ("10:01:00.001", "buy", 20_000, False),
        ("10:01:00", "sell", 20_000, False),
    ],
)
def test_a_split_order_is_five_on_one_side_worth_100000_in_a_minute(at, side, qty, raised):
    first = [order(f"10:00:{10 * n:02}", f"{n}", qty=20_000, price="100") for n in range(4)]
    assert kinds(bond(), *first, order(at, "last", side, qty, "100")) == ["split_orders"] * raised


def test_one_large_order_is_not_split():
    assert not kinds(bond(), *(order(f"10:00:0{n}", f"{n}", qty=10**6, price="100") for n in range(4)))


def trips(at, price, id="x"):
    return [order(at, f"s{id}", "sell", 10, price, "B"), order(at, f"b{id}", "buy", 10, price)]


@pytest.mark.parametrize(
    ("terms", "highest"),
    [
        (share(), "11"),
        (bond(price="10", limit1_pct="50"), "11"),
        (instrument("equities", "EEE", "10", leveraged=True), "12"),
        (instrument("certificates", "INV CP", "10", specialists=["LP"]), "11"),
        (instrument("certificates", "FIXLEV", "10", specialists=["LP"]), "12"),
    ],
)
def test_stress_is_a_move_of_over_10_or_20_percent_at_a_circuit_breaker(terms, highest):
    terms = terms | {"limit2_pct": "1"}
    corridor = [quote("10:00:00", "9", "13")] * (terms["segment"] == "certificates")
    beyond = str(Decimal(highest) + Decimal("0.0001"))
    assert not kinds(terms, *corridor, *trips("10:00:00", highest))
    (alert,) = rows("alerts", terms, *corridor, *trips("10:00:00", beyond))
    assert (alert["kind"], alert["evidence"]["price"], alert["evidence"]["dynamic_price"]) == (
        "stress",
        beyond,
        "10",
    )


@pytest.mark.parametrize(
    ("terms", "lines", "price"),
    [
        (
            share(),
            [order("10:00:00", "b", price="8"), order("10:00:00", "s", "sell", price=None, member="B")],
            "8",
        ),
        (share(), [order("10:00:00", "b", price="8.5"), quote("10:00:00", "7", "8")], "8.5"),
        (rfe_etp("mifid"), [quote("10:00:00"), order("10:00:00", "b"), quote("10:00:00", "7.5", "8")], "8"),
        (
            share(),
            [
                *(quote("10:00:00", "9", ask, slot=slot) for slot, ask in enumerate(("10", "12", "13"))),
                order("10:00:00", "b", qty=150, price="14", tif="fok"),
            ],
            "12",
        ),
    ],
)
def test_the_price_that_tripped_a_circuit_breaker_is_read_off_the_book(terms, lines, price):
    assert figures(rows("halts", terms, *lines), "dynamic_price", "breaching_price") == [(10, Decimal(price))]


@pytest.mark.parametrize(
    ("at", "price", "raised"), [("06:00", "11.01", 1), ("06:00", "11", 0), ("06:01", "11.01", 0)]
)
def test_stress_is_also_such_a_move_in_the_minutes_after_the_halt(at, price, raised):
    halt = *trips("10:00:00", "10.7"), cancel("10:00:01", "sx", "B")
    steps = *trips("10:02:00", "10.5", "1"), *trips(f"10:{at}", price, "2")
    assert kinds(share(limit2_pct="6"), *halt, *steps) == ["stress"] * raised


@pytest.mark.parametrize(("third", "raised"), [("11:00:00", 1), ("11:00:01", 0)])
def test_three_halts_in_an_hour_are_repeated(third, raised):
    lines = *trips("10:00:00", "10.5"), order("10:30:00", "2", price="10.5"), order(third, "3", price="10.5")
    assert kinds(share(limit2_pct="1"), *lines) == ["repeated_halts"] * raised


@pytest.mark.parametrize(
    ("capacity", "seller", "raised"),
    [("own_account", "GOLD", 1), ("agency", "GOLD", 0), ("own_account", "LP", 0)],
)
def test_a_trade_with_itself_counts_if_both_sides_are_for_its_own_account(capacity, seller, raised):
    buy = order("10:00:00", "b", price="100", member="GOLD", capacity="own_account")
    found = rows("alerts", bond(), buy, order("10:00:00", "s", "sell", 4, "100", seller, capacity=capacity))
    assert [(row["kind"], row["member"], row["evidence"]["qty"]) for row in found] == [
        ("self_trade", "GOLD", 4)
    ] * raised


def outside(price, qty):
    return line("record_outside_price", "10:00:00", isin=ISIN, venue="EuroTLX", price=price, qty=qty)


@pytest.mark.parametrize(
    ("price", "qty", "raised"),
    [
        ("121", 10**6, 0),
        ("121.0001", 10**6, 1),
        ("81", 10**6, 0),
        ("80.9999", 10**6, 1),
        ("125", 80_000, 1),
        ("125", 79_999, 0),
    ],
)
def test_another_venues_trade_of_100000_euros_over_10_percent_beyond_limit_1(price, qty, raised):
    assert kinds(bond(limit1_pct="10"), outside(price, qty)) == ["outside_price"] * raised


def test_an_outside_trade_is_valued_in_euros():
    rate = line(
        "load", "09:30:00", rates=[{"currency": "USD", "day": "2026-02-27", "units_per_euro": "1.25"}]
    )
    assert kinds(bond(currency="USD"), rate, outside("125", 100_000)) == ["outside_price"]
    assert not kinds(bond(currency="USD"), rate, outside("125", 99_999))


def test_an_acknowledged_alert_is_no_longer_open_and_a_member_is_not_shown_the_reason():
    lines = share(), *burst("10:00:01"), *burst("10:00:01", member="B")
    lines = lines[0], *sorted(lines[1:], key=lambda one: one["at"])
    first, second = rows("open-alerts", *lines, rapid_orders=4)
    seen = line("acknowledge", "11:00:00", alert=first["id"], who="anna", why="called the desk")
    with closing(report_data_of(*lines, seen, clock("12:00:00"), rapid_orders=4)) as data:
        assert rows_of(data, "open-alerts") == [second]
        assert figures(rows_of(data, "alerts"), "who", "why") == [("anna", "called the desk"), (None, None)]
        assert figures(rows_of(data, "alerts", member=first["member"]), "id", "why") == [(first["id"], None)]
