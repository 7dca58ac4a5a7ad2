"""What a scenario cannot express: capacities, sequence numbers, ids, and the days that a venue missed."""

import dataclasses
from datetime import time, timedelta
from decimal import Decimal

import pytest

from tests.support.bare_engine import INSTRUMENTS_MAX, START, TODAY, Market, definition, start_day
from tests.support.shorthand import (
    BOND,
    BROKER1,
    BROKER2,
    CERTIFICATE,
    MAKER,
    SECOND,
    SHARE,
    SPECIALIST,
    briefly,
    buy,
    cancel,
    flagged_quote,
    quote,
    sell,
)
from vorvel_hft.reference.calendar import midnight, time_on
from vorvel_hft.wire import internal
from vorvel_hft.wire.messages import Download, InstrumentRequest, OrderFlags, Side, Validity


def test_a_member_that_has_used_its_share_is_refused_and_no_other_is():
    market = Market(member_orders_max=2)
    events = market.send(BROKER1, buy("a"), buy("b"), buy("c"), cancel("a"), buy("d"))
    events += market.send(BROKER2, buy("e"))
    assert briefly(events) == [
        "accepted a",
        "accepted b",
        "reject c too_many_orders",
        "cancelled a member",
        "accepted d",
        "accepted e",
    ]


def test_a_full_pool_refuses_before_any_change():
    market = Market(orders_max=3)
    market.send(BROKER1, buy("a"), buy("b"))
    timed = buy("timed", instrument=SHARE, validity=Validity.GTT, expire_time=START + SECOND)
    assert briefly(market.send(MAKER, quote(BOND)) + market.send(BROKER2, timed)) == [
        "reject too_many_orders",
        "reject timed too_many_orders",
    ]
    market.send(BROKER1, buy("c"))
    assert briefly(market.send(BROKER2, sell("crossing"))) == ["reject crossing too_many_orders"]
    assert market.refs(BOND, Side.BUY) == ["a", "b", "c"]
    market.engine.check()


def test_a_quote_can_be_replaced_in_a_full_pool():
    market = Market(orders_max=2)
    better = dataclasses.replace(quote(BOND), bid_qty=200, ask_qty=200)
    assert briefly(market.send(MAKER, quote(BOND), better)) == ["quote 1 accepted"] * 2
    market.engine.check()


def test_a_command_whose_seq_was_applied_is_dropped():
    market = Market()
    market.send(BROKER1, buy("a"), buy("b"))
    market.seqs[BROKER1] = 0
    assert briefly(market.send(BROKER1, buy("x"), cancel("a"), buy("c"))) == ["accepted c"]


def test_short_codes_and_flags_come_back_in_every_report_of_an_order_or_quote():
    market = Market()
    origin = {
        "flags": OrderFlags.ALGO | OrderFlags.DEA,
        "client_code": 2**32 - 1,
        "decision_code": 2,
        "executor_code": 3,
    }
    events = market.send(BROKER1, buy("a", price=99, **origin), Download(), cancel("a"))
    events += market.send(MAKER, quote(BOND, **origin))
    assert briefly(events) == ["accepted a", "open a (download)", "cancelled a member", "quote 1 accepted"]
    assert [{name: getattr(event, name) for name in origin} for event in events] == [origin] * 4


def test_order_and_trade_ids_differ_across_shards_and_epochs():
    orders, trades = set(), set()
    for epoch in (1, 2):
        for shard, instrument in enumerate((SHARE, BOND)):
            market = Market(shard, 2, epoch)
            market.send(BROKER1, buy("a", instrument=instrument))
            trade = market.send(BROKER2, sell("b", instrument=instrument))[-1]
            orders |= {trade.buy_order_id, trade.sell_order_id}
            trades.add(trade.trade_id)
    assert (len(orders), len(trades)) == (8, 4)


def test_gtd_orders_whose_last_close_was_missed_expire_at_the_next_start_day():
    market = Market()
    for days in (1, 2, 3):
        market.send(BROKER1, buy(str(days), validity=Validity.GTD, expire_date=TODAY + timedelta(days)))
    market.now = midnight(TODAY + timedelta(3))
    market.settle()
    events = market.control(start_day(BOND, TODAY + timedelta(3))) + market.settle()
    assert briefly(events) == ["cancelled 1 expired", "cancelled 2 expired"]
    assert market.refs(BOND, Side.BUY) == ["3"]


@pytest.mark.parametrize(("macro_class", "expected"), [("FIXLEV", Decimal("99.95")), ("INV CP", None)])
def test_only_a_fixed_leverage_certificate_gets_an_intraday_reference_price(macro_class, expected):
    changes = {"macro_class": macro_class, "close": "22:55"}
    market = Market(changes={CERTIFICATE: changes})
    market.send(SPECIALIST, flagged_quote(CERTIFICATE))

    def price_at(now):
        market.now = now
        market.settle()
        market.send(BROKER1, InstrumentRequest(instrument=CERTIFICATE))
        return market.settle()[0].intraday_reference_price

    due = time_on(TODAY, time(17, 30))
    assert [price_at(due - 1), price_at(due)] == [None, expected]
    market.send(SPECIALIST, dataclasses.replace(flagged_quote(CERTIFICATE), ask=Decimal(101)))
    tomorrow = TODAY + timedelta(1)
    assert price_at(midnight(tomorrow)) == expected
    market.control(start_day(CERTIFICATE, tomorrow, **changes))
    assert price_at(market.now) is None


@pytest.mark.parametrize(
    ("command", "subject"),
    [
        (internal.Start(epoch=1, shard=0, shards=2), 0),
        (internal.DefineMember(member=9), 9),
        (internal.DefineMember(member=BROKER1, role=internal.Role.LIQUIDITY_PROVIDER), BROKER1),
        (internal.DefineSession(session=9, member=1), 9),
        (internal.DefineSession(session=BROKER1, member=BROKER2), BROKER1),
        (internal.OpenSession(session=9), 9),
        (internal.CloseSession(session=0), 0),
        (dataclasses.replace(definition(BOND), instrument=INSTRUMENTS_MAX + 1), INSTRUMENTS_MAX + 1),
        (dataclasses.replace(definition(BOND), lot=0), BOND),
        (dataclasses.replace(definition(SHARE), instrument=BOND), BOND),
        (start_day(BOND, TODAY - timedelta(1)), BOND),
        (start_day(BOND, TODAY + timedelta(1)), BOND),
        (dataclasses.replace(start_day(BOND), instrument=6), 6),
    ],
)
def test_a_control_command_that_does_not_fit_is_refused_and_changes_nothing(command, subject):
    market, untouched = Market(), Market()
    for each in (market, untouched):
        each.send(BROKER1, buy("a"))
    refusal = internal.ControlRefused(time=START, template=command.HEADER.template, subject=subject)
    assert market.control(command) == [refusal]
    probe = (sell("b", 5), InstrumentRequest(), Download())
    seen, expected = (each.send(BROKER1, *probe) + each.settle() for each in (market, untouched))
    assert seen == expected
