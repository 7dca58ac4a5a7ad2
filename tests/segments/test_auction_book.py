"""An auction share's book on a bare engine: its indicative price, and its freeze."""

import random
from datetime import timedelta
from decimal import Decimal

import pytest

from tests.support.segments_engine import (
    AUCTION,
    BANK,
    FREEZE,
    FUND,
    LP1,
    TODAY,
    UNCROSS,
    SegmentsMarket,
    of_kind,
    order,
)
from vorvel_hft.wire import internal
from vorvel_hft.wire import messages as m
from vorvel_hft.wire.messages import Side

UNCROSSED = (None, 0, 0)


def books(market):
    return [market.engine.book(AUCTION, side) for side in Side]


def indicative_by_search(market):
    """Equity Auction Book 2, art. 20, over every limit price."""
    buys, sells = ([(Decimal(price) / 10_000, qty) for price, qty, *_ in book] for book in books(market))
    crossings = []
    for price, _ in buys + sells:
        demand = sum(qty for limit, qty in buys if limit >= price)
        supply = sum(qty for limit, qty in sells if limit <= price)
        if demand and supply:
            crossings.append((price, min(demand, supply), demand - supply))
    return max(crossings, key=lambda c: (c[1], -abs(c[2]), -abs(c[0] - 100), c[0]), default=UNCROSSED)


def change_book(rng, market):
    member, ref = rng.choice([BANK, FUND, LP1]), str(rng.randrange(6))
    qty, price = rng.randint(1, 4), Decimal(rng.randint(97, 103))
    kind = rng.choices(
        ["order", "price", "qty", "cancel", "mass_cancel", "drop", "kill", "suspend"],
        [30, 8, 8, 6, 1, 1, 1, 1],
    )[0]
    if kind == "drop":
        return market.drop(member)
    if kind == "kill":
        controls = [internal.SetBlock(member=member, blocked=blocked) for blocked in (True, False)]
    elif kind == "suspend":
        controls = [internal.Suspend(instrument=AUCTION, suspended=suspended) for suspended in (True, False)]
    else:
        commands = {
            "order": order(ref, rng.choice(list(Side)), qty, price),
            "price": m.Modify(instrument=AUCTION, ref=ref, price=price),
            "qty": m.Modify(instrument=AUCTION, ref=ref, qty=qty),
            "cancel": m.Cancel(instrument=AUCTION, ref=ref),
            "mass_cancel": m.MassCancel(),
        }
        return market.send(member, commands[kind])
    return [event for control in controls for event in market.control(control)]


@pytest.mark.parametrize("seed", range(3))
def test_an_indicative_event_follows_every_change_and_nothing_else(seed):
    rng, market, shown, changes = random.Random(seed), SegmentsMarket(), UNCROSSED, 0
    for _ in range(500):
        events = change_book(rng, market)
        expected = indicative_by_search(market)
        published = [(e.price, e.qty, e.imbalance) for e in of_kind(internal.Indicative, events)]
        assert published == [expected] * (expected != shown)
        assert not of_kind(m.Fill, events)
        info, _ = market.send(BANK, m.InstrumentRequest(instrument=AUCTION))
        assert (info.indicative_price, info.indicative_qty, info.imbalance) == expected
        shown, changes = expected, changes + len(published)
    assert changes > 50


@pytest.fixture
def frozen():
    market = SegmentsMarket()
    next_week = {"validity": m.Validity.GTD, "expire_date": TODAY + timedelta(7)}
    market.send(BANK, order("b", Side.BUY, 30, 101))
    market.send(BANK, order("later", Side.BUY, 5, 95, **next_week))
    market.send(FUND, order("s", Side.SELL, 20, 99))
    market.run_until(FREEZE)
    return market


def test_the_frozen_book_refuses_orders_modifies_and_cancels(frozen):
    for command in [
        order("new", Side.SELL, 1, 100),
        m.Modify(instrument=AUCTION, ref="b", qty=1),
        m.Modify(instrument=AUCTION, ref="b", qty=0),
        m.Cancel(instrument=AUCTION, ref="b"),
    ]:
        assert frozen.refusal(BANK, command) == "auction_phase"


def test_the_frozen_book_resists_a_mass_cancel_a_disconnect_and_an_outage(frozen):
    before = books(frozen)
    for instrument in (0, AUCTION):
        [done] = frozen.send(BANK, m.MassCancel(instrument=instrument))
        assert done.count == 0
    assert [type(event) for event in frozen.drop(BANK)] == [internal.SessionClosed]
    frozen.control(internal.OpenSession(session=FUND, cancel_on_disconnect=True))
    assert frozen.control(internal.Start(epoch=1, shard=0, shards=2)) == []
    assert books(frozen) == before

    events = frozen.run_until(UNCROSS)
    fills = {(fill.ref, fill.qty, fill.price, fill.aggressor) for fill in of_kind(m.Fill, events)}
    assert fills == {("b", 20, 101, False), ("s", 20, 101, False)}
    assert [(e.ref, e.open_qty, str(e.reason)) for e in of_kind(m.OrderReport, events)] == [
        ("b", 10, "expired")
    ]
    assert [(e.price, e.qty, e.imbalance) for e in of_kind(internal.Indicative, events)] == [UNCROSSED]
    assert [e.ref for e in of_kind(m.OrderReport, frozen.send(BANK, m.MassCancel()))] == ["later"]


def test_a_mass_cancel_from_just_before_the_freeze_counts_however_late_it_runs():
    market = SegmentsMarket()
    market.send(BANK, order("b", Side.BUY, 30, 101))
    market.now = FREEZE - 1
    assert market.execute(BANK, m.MassCancel()) == []
    assert [str(e.reason) for e in of_kind(m.OrderReport, market.run_until(UNCROSS))] == ["member"]


def test_the_operators_kill_reaches_into_the_frozen_book(frozen):
    report, indicative = frozen.control(internal.SetBlock(member=FUND, blocked=True))
    assert (report.ref, report.reason, indicative.price) == ("s", m.CancelReason.KILLED, None)
    [auction] = of_kind(internal.Auction, frozen.run_until(UNCROSS))
    assert auction.outcome == internal.AuctionOutcome.NO_CROSS
