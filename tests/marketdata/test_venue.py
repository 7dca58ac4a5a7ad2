"""The feed of a real venue, on each transport."""

import asyncio
import os
import signal
import socket
from contextlib import ExitStack
from decimal import Decimal

import pytest

from tests.marketdata.checks import bids, picture, trade
from tests.support import small_venue
from tests.support.aeron_drivers import free_channel, needs_aeron
from tests.support.operator import Operator
from tests.support.real_pair import Pair
from tests.support.shorthand import BOND, SHARE, buy, cancel, sell
from tests.support.waiting import kill_and_await_restart, metric, wait_until
from vorvel_hft.marketdata import AsyncSubscriber, Subscriber, memory
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER
from vorvel_hft.wire import feed
from vorvel_hft.wire.messages import Phase

FEED = {"socket": "feed.sock", "ring_bytes": 2**16}


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def until(subscriber, condition):
    """The updates on the way."""
    updates = []

    def is_there():
        while more := subscriber.poll(0):
            updates.extend(more)
        return not subscriber.stale and condition(subscriber.market)

    wait_until(is_there, 60)
    return updates


def aeron_directory(venue):
    return os.path.join(venue.endpoints.run_dir, RINGS_FOLDER, "aeron")


def churn(operator, rounds):
    """Each command changes the book, and waits for its answer so that it has a block to itself."""
    member = operator.member("BROKER1")
    for _ in range(rounds):
        member.ask(buy("churn", 1, "99.9"))
        member.ask(cancel("churn"))


def live_through_a_kill(venue, operator, subscribe):
    early = subscribe()
    early.synchronize(60)
    operator.member().ask(buy("a", 10, 99), buy("b", 5, 99), buy("c", 7, 98))
    ids = [trade(operator, 3, "100.5"), trade(operator, 4, 101), trade(operator, 2, 10, SHARE)]
    operator.do("cancel_trade", trade_id=ids[1])
    operator.do("suspend", isin=small_venue.ETP)
    updates = until(early, lambda market: len(market.notices) >= 2 and market.instruments[SHARE].trades)
    assert sorted(u.message.trade_id for u in updates if u.kind is feed.Trade and not u.restated) == sorted(
        ids
    )
    until(early, lambda market: market.find(small_venue.ETP).status.phase == Phase.SUSPENDED)
    bond = early.market.find(small_venue.BOND)
    assert bids(early.market) == [(99, 15, 2), (98, 7, 1)]
    assert (bond.statistics.volume, bond.statistics.high_price) == (3, Decimal("100.5"))
    assert (bond.value, early.market.gaps) == (Decimal("3.015"), 0)

    late = subscribe()
    late.synchronize(60)
    until(early, lambda market: picture(market) == picture(late.market))
    before = picture(early.market)

    kill_and_await_restart(venue, "feed")
    until(early, lambda market: market.gaps)
    assert picture(early.market) == before
    operator.member().ask(cancel("a"))
    until(early, lambda market: bids(market) == [(99, 5, 1), (98, 7, 1)])


@pytest.mark.parametrize("name", ["feed.tcp", pytest.param("feed.unix", marks=pytest.mark.system)])
def test_subscribers_follow_join_late_and_outlive_the_feed(start_venue, stack, name):
    venue = start_venue(shards=2, idle="block", feed=FEED)
    operator, address = stack.enter_context(Operator(venue)), venue.endpoints.addresses[name]
    live_through_a_kill(venue, operator, lambda: stack.enter_context(Subscriber(address)))
    assert metric(venue, "vorvel_feed_published_messages_total") > 20
    assert venue.stop() == 0, venue.stderr


@needs_aeron
@pytest.mark.system
def test_so_they_do_over_aeron(start_venue, stack):
    channel = free_channel()
    venue = start_venue(aeron={}, feed=FEED | {"aeron_channel": channel, "aeron_stream": 7})
    options = {"aeron_directory": aeron_directory(venue), "aeron_stream": 7}
    operator = stack.enter_context(Operator(venue))
    live_through_a_kill(venue, operator, lambda: stack.enter_context(Subscriber(channel, **options)))
    assert venue.stop() == 0, venue.stderr


def test_the_day_is_the_same_after_the_venue_restarts_with_other_shards(start_venue, stack):
    venue = start_venue(shards=2, idle="block", feed=FEED)
    subscriber = stack.enter_context(Subscriber(venue.endpoints.addresses["feed.unix"]))
    with Operator(venue) as operator:
        ids = [trade(operator, qty, price) for qty, price in ((1, 100), (2, 101), (3, "99.5"), (4, "100.2"))]
        operator.do("cancel_trade", trade_id=ids[2])
        highest = [trade(operator, 1, price, SHARE) for price in (10, "10.1", "9.9")][1]
        operator.member().ask(buy("stays", 10, 99), buy("stays", 1, "9.8", SHARE))
    resting = [[(99, 10, 1)], [(Decimal("9.8"), 1, 1)]]
    until(subscriber, lambda market: [bids(market, id) for id in (BOND, SHARE)] == resting)
    before = picture(subscriber.market)
    assert venue.stop() == 0, venue.stderr
    wait_until(lambda: subscriber.poll(0) is None or subscriber.stale)

    venue = start_venue(shards=1, feed=FEED)  # so the bond's day lies in the log of a shard that is gone
    subscriber.synchronize(60)
    assert picture(subscriber.market) == before
    stack.enter_context(Operator(venue)).do("cancel_trade", trade_id=highest)
    until(subscriber, lambda market: market.instruments[SHARE].statistics.trades == 2)
    bond, share = (subscriber.market.instruments[id].statistics for id in (BOND, SHARE))
    assert (bond.high_price, bond.low_price, bond.volume) == (101, 100, 7)
    assert (share.high_price, share.last_price) == (10, Decimal("9.9"))


def test_a_frozen_feed_and_subscribers_that_stop_reading_hold_up_nobody(start_venue, stack):
    venue = start_venue(feed=FEED | {"slow_timeout_ms": 200})
    operator, addresses = stack.enter_context(Operator(venue)), venue.endpoints.addresses
    sleeper = stack.enter_context(Subscriber(addresses["feed.unix"]))
    sleeper.synchronize(60)
    deaf = stack.enter_context(socket.socket())
    deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
    deaf.connect(("127.0.0.1", int(addresses["feed.tcp"].rpartition(":")[2])))
    deaf.sendall(feed.Subscribe().encode())
    wait_until(lambda: metric(venue, "vorvel_feed_subscribers") == 1)
    operator.member().ask(*(buy(f"deep {n}", 1, 90 + n) for n in range(5)))
    operator.member("BROKER2").ask(*(sell(f"deep {n}", 1, 101 + n) for n in range(5)))

    os.kill(frozen := venue.endpoints.services["feed"], signal.SIGSTOP)
    try:
        churn(operator, 100)
    finally:
        os.kill(frozen, signal.SIGCONT)
    wait_until(lambda: churn(operator, 200) or metric(venue, "vorvel_feed_subscribers") == 0, 60)
    assert metric(venue, "vorvel_feed_slow_subscribers_total") >= 1

    operator.member().ask(buy("last", 42, "99.5"))
    updates = until(sleeper, lambda market: bids(market)[0][1] == 42)
    assert next(update.message.lost for update in updates if update.kind is feed.Gap) > 100


@pytest.mark.system
def test_asyncio_subscribers_and_the_venues_own_processes_follow_too(start_venue, stack):
    venue = start_venue(feed={})
    operator = stack.enter_context(Operator(venue))
    inner = memory.inner_socket(os.path.join(venue.endpoints.run_dir, RINGS_FOLDER))

    async def follow(address):
        async with AsyncSubscriber(address, isins=[small_venue.SHARE]) as subscriber:
            await subscriber.synchronize(60)
            assert list(subscriber.market.instruments) == [SHARE]
            trade(operator, 1, 100)
            id = trade(operator, 2, 10, SHARE)
            async for update in subscriber:
                if update.kind is feed.Trade and not update.restated:
                    assert (update.message.trade_id, subscriber.market.gaps) == (id, 0)
                    break

    async def main():
        changes = asyncio.Queue()
        following = asyncio.create_task(memory.follow(inner, changes.put_nowait))
        await follow(inner)
        await follow([venue.endpoints.run_dir + "/absent.sock", venue.endpoints.addresses["feed.tcp"]])
        first = await changes.get()
        await asyncio.to_thread(kill_and_await_restart, venue, "feed")
        assert await changes.get() is None
        assert (await changes.get())[12:16] != first[12:16]  # the run
        following.cancel()

    asyncio.run(asyncio.wait_for(main(), 100))


@needs_aeron
@pytest.mark.system
def test_an_aeron_subscriber_that_falls_behind_sees_the_gap_and_recovers(start_venue, stack):
    channel = "aeron:ipc?term-length=64k"
    venue = start_venue(aeron={}, feed=FEED | {"aeron_channel": channel})
    operator = stack.enter_context(Operator(venue))
    slow = stack.enter_context(Subscriber(channel, aeron_directory=aeron_directory(venue)))
    slow.synchronize(60)
    churn(operator, 1000)
    operator.member().ask(buy("last", 42, "99.5"))
    until(slow, lambda market: bids(market) == [(Decimal("99.5"), 42, 1)])
    assert slow.market.gaps


@needs_aeron
@pytest.mark.system
def test_a_subscriber_follows_a_failover(folder):
    with Pair(folder, feed={"socket": "feed.sock"}, lease_ms=600_000) as pair:
        pair.start()
        subscriber = pair.enter_context(Subscriber([host.folder / "feed.sock" for host in (pair.a, pair.b)]))
        with Operator(pair.a.venue) as operator:
            trade(operator, 3, 100)
            operator.member().ask(buy("stays", 10, 99))
        until(subscriber, lambda market: bids(market) == [(99, 10, 1)])
        before = picture(subscriber.market)
        pair.b.until(whole=True)
        pair.a.kill()
        pair.b.do("promote")
        until(subscriber, lambda market: market.gaps)
        assert picture(subscriber.market) == before
