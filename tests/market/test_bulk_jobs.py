"""A bulk job runs in slices, yet takes effect as of its own instant."""

from tests.support.bare_engine import BROKER1_AGAIN, Market, start_day
from tests.support.shorthand import (
    BOND,
    BROKER1,
    BROKER2,
    CERTIFICATE,
    MILLISECOND,
    SHARE,
    SPECIALIST,
    briefly,
    buy,
    cancel,
    flagged_quote,
    sell,
)
from vorvel_hft.wire.internal import CloseSession, OpenSession
from vorvel_hft.wire.messages import Download, MassCancel, Side

JOBS_MAX = 1024


def test_a_mass_cancel_runs_in_slices_that_bear_its_own_time():
    market = Market()
    market.send(BROKER1, *(buy(ref) for ref in "abcde"))
    asked = market.now
    assert market.send(BROKER1, MassCancel()) == []
    market.now += MILLISECOND
    first, rest = market.advance(3), market.settle()
    assert 0 < len(first) <= 3
    assert briefly(first + rest) == [*(f"cancelled {ref} member" for ref in "edcba"), "done mass_cancel 5"]
    assert {event.time for event in first + rest} == {asked}


def test_a_later_order_survives_a_pending_mass_cancel():
    market = Market()
    market.send(BROKER1, buy("old"), buy("elsewhere", instrument=SHARE), MassCancel())
    assert briefly(market.send(BROKER1, buy("new"))) == ["cancelled old member", "accepted new"]
    assert briefly(market.settle()) == ["cancelled elsewhere member", "done mass_cancel 2"]
    assert market.refs(BOND, Side.BUY) == ["new"]


def test_a_later_order_cannot_trade_with_what_a_running_mass_cancel_covers():
    market = Market()
    market.send(BROKER1, buy("a"), buy("b"), buy("c"), MassCancel())
    assert briefly(market.advance(1)) == ["cancelled c member"]
    events = market.send(BROKER2, sell("late"))
    assert briefly(events) == ["cancelled b member", "cancelled a member", "accepted late"]
    assert [(event.session, event.command_seq) for event in events] == [(1, 4), (1, 4), (2, 1)]
    assert briefly(market.settle()) == ["done mass_cancel 3"]


def test_a_download_shows_the_orders_as_of_its_instant():
    market = Market()
    market.send(BROKER1, buy("a"), Download())
    events = market.send(BROKER1, cancel("a"), buy("b")) + market.settle()
    assert briefly(events) == ["open a (download)", "cancelled a member", "accepted b", "done download 1"]


def test_a_disconnect_spares_other_sessions_and_the_next_connection():
    market = Market()
    market.control(OpenSession(session=BROKER1, token=1, cancel_on_disconnect=True))
    market.send(BROKER1, buy("mine"))
    market.send(BROKER1_AGAIN, buy("colleague"))
    market.control(CloseSession(session=BROKER1, token=1))
    market.control(OpenSession(session=BROKER1, token=2, cancel_on_disconnect=True))
    events = market.send(BROKER1, buy("next")) + market.settle()
    assert briefly(events) == ["cancelled mine disconnect", "accepted next", "SessionClosed"]
    assert market.refs(BOND, Side.BUY) == ["colleague", "next"]


def test_a_full_queue_of_bulk_jobs_ends_the_oldest_and_loses_none():
    market = Market()
    market.send(BROKER1, buy("a"))
    assert market.send(BROKER1, *[MassCancel()] * JOBS_MAX) == []
    early = market.send(BROKER2, MassCancel())
    assert briefly(early[:2]) == ["cancelled a member", "done mass_cancel 1"]
    answers = [(event.session, event.command_seq) for event in early[1:] + market.settle()]
    assert answers == [*((BROKER1, seq) for seq in range(2, JOBS_MAX + 2)), (BROKER2, 1)]


def test_a_big_close_is_sliced_and_does_not_delay_an_rfe_timeout_elsewhere():
    market = Market(changes={CERTIFICATE: {"close": "20:00"}})
    market.send(BROKER1, *(buy(str(number)) for number in range(2000)))
    close = start_day(BOND).close_time
    market.now = close - 599 * MILLISECOND
    market.settle()
    market.send(SPECIALIST, flagged_quote(CERTIFICATE))
    market.send(BROKER2, buy("staged", instrument=CERTIFICATE))
    market.now = close
    slices = [market.advance(100)]
    market.now = close + MILLISECOND
    slices.append(market.advance(100))
    assert briefly(event for event in slices[1] if event.instrument == CERTIFICATE)[-3:] == [
        "quote 5 removed rfe_timeout",
        "phase 1 timeout",
        "released staged",
    ]
    assert len(market.refs(BOND, Side.BUY)) >= 1800
    while market.engine.due <= market.now:
        slices.append(market.advance(100))
    expired = [[e for e in events if briefly([e])[0].endswith("expired")] for events in slices]
    assert max(map(len, expired)) <= 100
    assert [(e.ref, e.time) for events in expired for e in events] == [(str(n), close) for n in range(2000)]
