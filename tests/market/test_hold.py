"""The operator's hold, a restart's order of events, and a command that is set aside."""

import dataclasses
from random import Random

import pytest

from tests.market.journals import SOURCES, disturbed, recorded
from tests.support import segments_engine as segments
from tests.support.bare_engine import START, Market, new_engine
from tests.support.segments_engine import AUCTION, BANK, FUND, LP1, UNCROSS, SegmentsMarket, of_kind, order
from tests.support.shorthand import (
    BOND,
    BROKER1,
    BROKER2,
    MAKER,
    RFE_ETP,
    SECOND,
    SHARE,
    SPECIALIST,
    briefly,
    buy,
    cancel,
    decoded,
    flagged_quote,
    mass_quote,
    quote,
    request_for_quotes,
    sell,
    validation,
)
from vorvel_hft.wire import internal
from vorvel_hft.wire import messages as m

HOLD, RELEASE = internal.Hold(held=True), internal.Hold(held=False)
RESTART = internal.Start(epoch=1, shard=0, shards=1)


def restored(market):
    market.engine, original = new_engine(), market.engine
    market.engine.restore([original.snapshot()])
    return market


def but_phases(events):
    return briefly(event for event in events if not isinstance(event, internal.PhaseChange))


def test_a_hold_shows_as_a_halt_refuses_orders_and_lets_members_cancel():
    market = Market()
    market.send(BROKER1, buy("a"), buy("b"), buy("c"))
    events = market.control(HOLD)
    assert briefly(events) == [f"instrument {id} halted" for id in range(1, 6)]
    assert {event.until for event in events} == {None}
    assert market.control(HOLD) + restored(market).control(RESTART) == []
    events = market.send(BROKER2, sell("s")) + market.send(MAKER, quote(BOND))
    events += market.send(BROKER1, m.Modify(instrument=BOND, ref="a", qty=1), cancel("a"))
    assert briefly(events) == [
        "reject s halted",
        "reject would_cross",
        "reject a halted",
        "cancelled a member",
    ]
    assert market.control(internal.EndHalt(instrument=BOND)) == []
    assert briefly(market.control(RELEASE)) == [f"instrument {id} continuous" for id in range(1, 6)]
    assert briefly(market.send(BROKER2, sell("s")))[:2] == ["accepted s", "fill b 10"]


def market_in_a_phase():
    """Two staged orders would trade with each other if they were released."""
    market = Market()
    market.control(internal.OpenSession(session=SPECIALIST, cancel_on_disconnect=True))
    market.send(SPECIALIST, flagged_quote())
    market.send(BROKER1, buy("b", instrument=RFE_ETP))
    market.send(BROKER2, sell("s", instrument=RFE_ETP))
    return market


def test_a_restart_under_a_hold_releases_no_staged_order_until_the_hold_ends():
    market = restored(market_in_a_phase())
    assert but_phases(market.control(HOLD) + market.control(RESTART)) == ["quote 4 removed disconnect"]
    market.now += 60 * SECOND
    assert briefly(restored(market).settle() + market.send(SPECIALIST, validation())) == ["reject halted"]
    assert but_phases(market.control(RELEASE)) == [
        "phase 1 quote_cancelled",
        "fill b 10",
        "fill s 10",
        "Trade",
    ]


def test_a_phase_that_ran_out_under_a_hold_times_out_at_the_release():
    market = market_in_a_phase()
    market.control(HOLD)
    market.now += 60 * SECOND
    assert briefly(market.settle() + market.send(BROKER2, cancel("s", RFE_ETP))) == ["cancelled s member"]
    events = market.control(RELEASE)
    assert but_phases(events) == ["quote 4 removed rfe_timeout", "phase 1 timeout", "released b"]
    assert {event.time for event in events} == {market.now}


def test_the_close_comes_under_a_hold_and_ends_a_phase_with_no_trade():
    market = market_in_a_phase()
    market.control(HOLD)
    market.now += 12 * 3600 * SECOND
    events = [event for event in market.settle() if event.instrument == RFE_ETP]
    assert briefly(event for event in events if not isinstance(event, internal.PriceChange)) == [
        "cancelled b suspended",
        "cancelled s suspended",
        "phase 1 suspended",
        "instrument 4 closed",
        "quote 4 removed expired",
    ]
    assert market.control(RELEASE) == []


@pytest.fixture
def market():
    market = SegmentsMarket()
    for number in range(3):
        market.send(BANK, order(f"b{number}", m.Side.BUY, 10, 100))
        market.send(FUND, order(f"s{number}", m.Side.SELL, 10, 100))
    return market


def test_an_auction_waits_for_the_release_and_members_may_cancel_meanwhile(market):
    market.control(HOLD)
    assert market.run_until(UNCROSS + 60 * SECOND) == []
    market.send(BANK, m.Cancel(instrument=AUCTION, ref="b0"))
    events = market.control(RELEASE)
    assert [(one.qty, one.time) for one in of_kind(internal.Auction, events)] == [(20, market.now)]
    assert len(of_kind(internal.Trade, events)) == 2


def begin_uncrossing(market):
    market.run_until(UNCROSS - 1)
    market.now = UNCROSS
    assert len(of_kind(internal.Trade, market.execute(0, internal.Advance(budget=2)))) == 1


def test_an_uncrossing_under_way_stays_frozen_and_goes_on_at_the_release(market):
    begin_uncrossing(market)
    market.execute(BANK, m.MassCancel())
    assert not of_kind(internal.Trade | m.OrderReport, market.control(HOLD))
    assert market.refusal(BANK, m.Cancel(instrument=AUCTION, ref="b2")) == "auction_phase"
    assert len(of_kind(internal.Trade, market.control(RELEASE))) == 2


@pytest.mark.parametrize(
    "command",
    [
        internal.SetBlock(member=FUND, blocked=True),
        internal.Suspend(instrument=AUCTION, suspended=True),
        dataclasses.replace(segments.start_day(AUCTION), day=segments.start_day(AUCTION).day + 1),
    ],
    ids=["kill", "suspension", "next day"],
)
def test_what_is_left_of_a_held_uncrossing_can_be_given_up(market, command):
    begin_uncrossing(market)
    events = market.control(HOLD) + market.control(command) + market.control(RELEASE)
    assert not of_kind(internal.Trade, events)
    assert [market.engine.book(AUCTION, side) for side in m.Side] == [[], []]


def test_the_next_day_closes_a_share_whose_auction_was_held_back(market):
    market.control(HOLD)
    market.run_until(UNCROSS + 3600 * SECOND)
    day = segments.start_day(AUCTION)
    later = {
        name: getattr(day, name) + 7 * 86400 * SECOND for name in ("open_time", "freeze_time", "close_time")
    }
    events = market.control(dataclasses.replace(day, day=day.day + 7, next_day=day.next_day + 7, **later))
    assert [str(report.reason) for report in of_kind(m.OrderReport, events)] == ["expired"] * 6
    assert not of_kind(internal.Auction, events + market.control(RELEASE))


def test_an_answer_cannot_be_accepted_under_a_hold():
    market = SegmentsMarket()
    rfq = market.send(BANK, segments.request(LP1))[0]
    seen = market.send(LP1, segments.answer(rfq, ask=100))[-1]
    market.control(HOLD)
    assert market.refusal(BANK, segments.accept(seen)) == "halted"
    market.control(RELEASE)
    assert len(of_kind(internal.Trade, market.send(BANK, segments.accept(seen)))) == 1


@pytest.mark.parametrize("source", SOURCES)
def test_nothing_trades_under_a_hold_in_any_scenario(source):
    journal, held_commands = recorded(source, 0), 0
    engine = journal.engine()
    for command in disturbed(journal, Random(1), holds=0.05):
        events = engine.execute(*command)
        if engine.held:
            held_commands += 1
            assert not of_kind(internal.Trade | internal.Auction, decoded(events))
            engine.check()
    assert held_commands


@pytest.mark.parametrize("start", [lambda market: market, restored], ids=["journal", "snapshot"])
def test_a_restart_cancels_as_of_the_last_instant_and_then_overdue_timers_fire_in_order(start):
    market = Market()
    market.control(internal.OpenSession(session=BROKER1, cancel_on_disconnect=True))
    market.send(SPECIALIST, flagged_quote())
    market.send(BROKER2, buy("staged", instrument=RFE_ETP))
    market.send(BROKER1, sell("stale", instrument=RFE_ETP))
    timed = {"instrument": SHARE, "validity": m.Validity.GTT}
    market.send(BROKER2, *(buy(f"gtt{n}", expire_time=START + n * SECOND, **timed) for n in (20, 10)))
    events = start(market).control(RESTART)
    market.now += 60 * SECOND
    events += market.settle()
    assert briefly(events) == [
        "cancelled stale disconnect",
        "quote 4 removed rfe_timeout",
        "phase 1 timeout",
        "released staged",
        "cancelled gtt10 expired",
        "cancelled gtt20 expired",
    ]
    times = [event.time for event in events]
    assert (times[0], times) == (START, sorted(times))


@pytest.mark.parametrize(
    "command",
    [
        sell("s"),
        m.Modify(instrument=BOND, ref="a", qty=1),
        cancel("a"),
        quote(BOND, slot=2, ref="q"),
        m.CancelQuote(instrument=BOND, slot=2),
        mass_quote(BOND, SHARE),
        m.MassCancel(instrument=BOND),
        m.Download(),
        m.InstrumentRequest(instrument=BOND),
        request_for_quotes("MAKER"),
        m.RfqWithdraw(instrument=BOND, rfq_id=2**40),
    ],
    ids=lambda command: type(command).__name__,
)
def test_a_command_that_is_set_aside_is_answered_as_a_strangers_is_and_is_not_run_when_resent(command):
    market, stranger = Market(), 6
    market.send(BROKER1, buy("a"))
    frame = market.frame(BROKER1, command)
    events = decoded(market.engine.execute(frame, market.now, BROKER1, set_aside=True))
    assert market.engine.execute(frame, market.now, BROKER1) == b""
    assert (market.settle(), market.refs(BOND, m.Side.BUY)) == ([], ["a"])

    def form(reports):
        names = ("instrument", "request", "ref", "slot", "count", "report_flags")
        return [[type(report), *(getattr(report, name, None) for name in names)] for report in reports]

    assert form(events) == form(market.send(stranger, command))
    assert {(event.command_seq, str(event.reason)) for event in of_kind(m.Reject, events)} == {
        (2, "not_permitted")
    }


def test_a_control_command_that_is_set_aside_is_refused():
    market, suspend = Market(), internal.Suspend(instrument=BOND, suspended=True)
    events = decoded(market.engine.execute(suspend.encode(), START, set_aside=True))
    assert events == [internal.ControlRefused(time=START, template=suspend.HEADER.template, subject=BOND)]
    assert briefly(market.send(BROKER1, buy("a"))) == ["accepted a"]


def test_a_start_takes_a_higher_epoch_and_refuses_a_lower_one():
    market = Market(epoch=2)
    [before] = market.send(BROKER1, buy("a"))
    assert briefly(market.control(RESTART)) == ["ControlRefused"]
    market.control(dataclasses.replace(RESTART, epoch=3))
    [after] = market.send(BROKER1, buy("b"))
    assert (before.order_id >> 51, after.order_id >> 51, after.report_seq) == (2, 3, 2)
