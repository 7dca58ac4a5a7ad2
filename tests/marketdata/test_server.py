"""The feed's listeners and limits, with no venue behind them."""

import asyncio
import ctypes
import mmap
import os
import socket
from contextlib import asynccontextmanager

import numpy as np
import pytest

from tests.support.feed_scripts import ISIN, crossing, example, listed
from tests.support.stepped_feed import Follower, SteppedFeed, decoded, play, record
from vorvel_hft.marketdata import AsyncSubscriber, Market, Subscriber, server, subscriber
from vorvel_hft.marketdata._subscriber import Subscription
from vorvel_hft.marketdata.settings import FeedSettings
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.transport._transport import COUNTERS, Clock
from vorvel_hft.wire import codec, feed, internal, messages

SUBSCRIBE = feed.Subscribe().encode()


@pytest.fixture
def stepped():
    return play(listed() + crossing(1, 10, "50"), ring_bytes=1 << 16)


@asynccontextmanager
async def serving(stepped, path=None, **settings):
    """The TCP address, and the counters."""
    counters = np.zeros(COUNTERS, np.int64)
    feed_server = server.Server(
        stepped.memory, stepped.memory_fd, FeedSettings(**settings), Clock(), counters
    )

    async def relay():
        while True:
            await asyncio.sleep(0 if feed_server.relay.work() else 0.002)

    with socket.create_server(("127.0.0.1", 0)) as tcp, socket.socket(socket.AF_UNIX) as unix:
        tasks = [asyncio.create_task(relay()), asyncio.create_task(feed_server.serve_tcp(tcp))]
        if path:
            unix.bind(str(path))
            unix.listen()
            tasks.append(asyncio.create_task(feed_server.serve_memory(unix)))
        try:
            async with asyncio.timeout(60):
                yield tcp.getsockname(), counters
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
        assert all(task.cancelled() for task in tasks)


async def answer_to(address, data):
    reader, writer = await asyncio.open_connection(*address)
    writer.write(data)
    try:
        return decoded(await reader.read())
    finally:
        writer.close()


@pytest.mark.parametrize(
    "data",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        b"\x7f\xff\xff\xff\xeb\x50",
        messages.Heartbeat().encode(),
        feed.Heartbeat().encode(),
        SUBSCRIBE + SUBSCRIBE,
        SUBSCRIBE[:-2] + b"\xff\xff",
        feed.Subscribe(instruments=(feed.SubscribeInstrument(isin=ISIN),) * 257).encode(),
    ],
    ids=range(7),
)
def test_anything_but_one_subscribe_costs_that_connection_only(stepped, data):
    async def main():
        async with serving(stepped) as (address, _), AsyncSubscriber("{}:{}".format(*address)) as other:
            assert [goodbye.reason for goodbye in await answer_to(address, data)] == [feed.Farewell.MALFORMED]
            await other.synchronize()
            assert other.market.find(ISIN).statistics.volume == 10

    asyncio.run(main())


def test_silent_connections_time_out_and_keep_nobody_out(stepped, monkeypatch):
    async def main():
        async with serving(stepped) as (address, _), AsyncSubscriber("{}:{}".format(*address)) as other:
            monkeypatch.setattr(server, "SUBSCRIBE_TIMEOUT_S", 600)
            silent = [await asyncio.open_connection(*address) for _ in range(server.PENDING_MAX + 1)]
            assert await silent[0][0].read() == b""
            await other.synchronize()
            monkeypatch.setattr(server, "SUBSCRIBE_TIMEOUT_S", 0.01)
            assert (await answer_to(address, SUBSCRIBE[:9]))[0].reason == feed.Farewell.TIMEOUT
            for _, writer in silent:
                writer.close()

    asyncio.run(main())


@pytest.mark.parametrize("over_tcp", [True, False])
def test_one_subscriber_too_many_is_told_why_and_gets_the_next_place(stepped, folder, over_tcp):
    async def main():
        async with serving(stepped, folder / "feed.sock", subscribers_max=1) as (tcp, _):
            address = "{}:{}".format(*tcp) if over_tcp else folder / "feed.sock"
            async with AsyncSubscriber(address) as first, AsyncSubscriber(address) as second:
                await first.synchronize()
                while "the feed has its 1 subscribers" not in (second.problem or ""):
                    await second.poll(0.01)
                first.close()
                await second.synchronize()
                assert second.problem is None

    asyncio.run(main())


def test_a_slow_subscriber_gets_a_gap_and_a_snapshot_in_place_of_its_backlog(stepped):
    async def main():
        async with serving(stepped, slow_timeout_ms=600_000) as (address, counters):
            async with AsyncSubscriber("{}:{}".format(*address)) as slow:
                await slow.synchronize()
                for step in range(2000):
                    stepped.execute(internal.Notice(step=2**40 + step, text=str(step)).encode(), stepped.time)
                updates = await slow.poll()
                await slow.synchronize()
            assert (updates[0].kind, updates[0].message.lost) == (feed.Gap, 2000)
            assert [notice.text for notice in slow.market.notices] == [str(n) for n in range(976, 2000)]
            assert (slow.market.gaps, counters[slot_of("slow_subscribers")]) == (1, 1)

    asyncio.run(main())


def test_a_silent_feed_is_stale_and_is_then_given_up_for_the_next_address(stepped, monkeypatch):
    standby = play(listed() + crossing(1, 7, "50"), run=2)

    async def main():
        async with serving(stepped) as (one, _), serving(standby) as (other, _):
            addresses = ["{}:{}".format(*one), "{}:{}".format(*other)]
            async with AsyncSubscriber(addresses) as follower:
                await follower.synchronize()
                with monkeypatch.context() as hasty:
                    hasty.setattr(subscriber, "STALE_S", 0)
                    assert follower.stale
                    hasty.setattr(subscriber, "_SILENCE_MAX_S", 0)
                    assert (await follower.poll())[0].kind is feed.Gap
                await follower.synchronize()
                assert [trade.qty for trade in follower.market.find(ISIN).trades] == [7]

    asyncio.run(main())


def test_one_poll_passes_over_a_backlog_of_other_instruments(folder):
    stepped = play(listed() + crossing(1, 10, "50"))
    prices = [internal.SetPrice(instrument=1, kind=1, price=price).encode() for price in (499_000, 501_000)]

    async def main():
        async with (
            serving(stepped, folder / "feed.sock"),
            AsyncSubscriber(folder / "feed.sock", isins=["QUIET"]) as quiet,
        ):
            await quiet.synchronize()
            for price in prices * 2500:
                stepped.builder.apply(0, record(price, stepped.time), stepped.time)
            stepped.builder.beat(stepped.time)
            assert [(one.kind, one.seq) for one in await quiet.poll(0)] == [
                (feed.Heartbeat, stepped.builder.seq)
            ]
            assert stepped.builder.seq > 5000

    asyncio.run(main())


def test_another_venues_run_leaves_nothing_of_the_last_under_the_same_ids():
    market, told = Market(), []
    for run, lines in enumerate([example("auction"), listed() + crossing(1, 7, "50")], 1):
        stepped = play(lines, run=run)
        stepped.execute(internal.Notice(step=2**40, text=f"of run {run}").encode(), stepped.time)
        subscription = Subscription(stepped.memory)
        while not subscription.drained:
            told += [one.message.text for one in market.apply(subscription.read()) if one.kind is feed.Notice]
    assert told == ["of run 1", "of run 2"]
    assert [notice.text for notice in market.notices] == ["of run 2"]
    assert (market.find(ISIN).period, market.find(ISIN).auction) == (None, None)


def test_nobody_can_write_or_resize_the_memory_that_is_handed_out(stepped):
    libc, size = ctypes.CDLL(None), len(stepped.memory)
    for attempt in (
        lambda: mmap.mmap(stepped.memory_fd, size),
        lambda: os.pwrite(stepped.memory_fd, b"x", 0),
        lambda: os.ftruncate(stepped.memory_fd, 0),
    ):
        with pytest.raises(PermissionError):
            attempt()
    with mmap.mmap(stepped.memory_fd, size, access=mmap.ACCESS_READ) as shared:
        start = np.frombuffer(shared, np.uint8).ctypes.data
        assert libc.mprotect(ctypes.c_void_p(start), 4096, mmap.PROT_READ | mmap.PROT_WRITE) == -1


def test_memory_that_is_not_a_feeds_is_refused(stepped):
    whole = bytes(stepped.memory)
    for wrong, words in (
        (bytes(len(whole)), "not the memory"),
        (whole[:-1], "shorter"),
        (whole[:8] + b"\2" + whole[9:], "later release"),
        (whole[:24] + b"\1" + whole[25:], "impossible"),
    ):
        with pytest.raises(ValueError, match=words):
            Subscription(wrong)


def test_a_later_versions_messages_and_fields_are_passed_over(stepped):
    market = Follower(stepped.memory).catch_up()
    unknown = bytearray(feed.Heartbeat(run=1, seq=stepped.builder.seq + 1).encode())
    unknown[8] = 250
    longer = bytearray(
        feed.Trade(run=1, seq=stepped.builder.seq + 2, instrument=1, qty=3).encode() + bytes(8)
    )
    longer[3], longer[6] = longer[3] + 8, longer[6] + 8
    assert [update.message.qty for update in market.apply(bytes(unknown + longer))] == [3]
    assert market.whole
    with pytest.raises(codec.CodecError):
        Market().apply(messages.Logout().encode())


@pytest.mark.parametrize(
    ("address", "options", "words"),
    [
        ("localhost", {}, "no address"),
        ("localhost:65536", {}, "no address"),
        ("localhost:00000170000", {}, "no address"),
        ([], {}, "needs an address"),
        ("aeron:ipc", {}, "media driver"),
        ("localhost:1", {"isins": ["IT000VRVB015 "]}, "not an ISIN"),
        ("localhost:1", {"isins": [str(number) for number in range(257)]}, "more than 256"),
    ],
)
def test_wrong_arguments_are_named(address, options, words):
    with pytest.raises(ValueError, match=words):
        Subscriber(address, **options)


def test_a_feed_that_is_not_there_is_named_at_the_time_out(folder):
    with Subscriber(folder / "feed.sock") as lonely:
        while not lonely.problem:
            assert lonely.poll(0.01) == []
        with pytest.raises(TimeoutError, match=r"feed\.sock: No such file"):
            lonely.synchronize(0)


def test_twenty_thousand_instruments_come_in_slices_between_live_messages():
    count = 20_000
    stepped = SteppedFeed(
        instruments_max=count, members_max=1, sessions_max=1, orders_max=8, listings_max=1, on_command=id
    )
    stepped.execute(internal.Start(epoch=1, shards=1).encode(), 1)
    for number in range(1, count + 1):
        stepped.execute(
            internal.DefineInstrument(instrument=number, isin=str(number), lot=1, reference_price=1).encode(),
            1,
        )
    stepped.publish()
    everything, one = Follower(stepped.memory), Follower(stepped.memory, ["19999"])
    prices = {}
    while not everything.market.whole:
        everything.read()
        prices[number := 1 + len(prices) * 7919 % count] = 2 + len(prices)
        stepped.execute(internal.SetPrice(instrument=number, price=prices[number]).encode(), 1)
        stepped.publish()
    market = everything.catch_up()
    assert (len(market.instruments), market.gaps) == (count, 0)
    assert len(prices) > 100
    assert {n: codec.to_fixed(market.instruments[n].status.reference_price) for n in prices} == prices
    assert list(one.catch_up().instruments) == [19_999]
