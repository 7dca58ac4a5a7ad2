"""The feed behind a real shard and its files, one duty cycle at a time."""

import pytest

from tests.marketdata.checks import assert_books, bids, picture
from tests.support.bare_engine import new_engine
from tests.support.durable_shard import SteppedDurableShard
from tests.support.memory_logs import flip_bit, lap_readers
from tests.support.shorthand import BOND, BROKER1, BROKER2, buy, cancel, sell
from tests.support.stepped_feed import Follower
from tests.support.stepped_venue import words
from vorvel_hft.marketdata import recovery
from vorvel_hft.marketdata._feed import Publisher, memory_bytes
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.transport._transport import COUNTERS, RELEASED
from vorvel_hft.wire import feed

GEOMETRY = {"instruments_max": 8, "ring_bytes": 1 << 20}
SECOND = 10**9


class Feed:
    def __init__(self, durable):
        self.clock, self.counters = durable.clock, words(COUNTERS)
        memory = bytearray(memory_bytes(**GEOMETRY))
        builder, (position,) = recovery.restore(
            [durable.folder], [durable.page[RELEASED]], new_engine, memory, now=self.clock.now(), **GEOMETRY
        )
        journals = [(durable.shard.journal, position)]
        self.publisher = Publisher(
            builder, journals, self.clock, self.counters, heartbeat_ns=SECOND, nap_max_ns=0
        )
        self.follower = Follower(memory, trades_kept=100)

    def market(self):
        while self.publisher.work():
            self.follower.read()
        return self.follower.catch_up()


def test_nothing_shows_before_it_is_durable(tmp_path):
    durable = SteppedDurableShard(tmp_path, level="disk")
    durable.shard.sync_now()
    durable.control()
    durable.shard.sync_now()
    durable.run()
    running = Feed(durable)
    committed = durable.shard.journal.committed
    durable.ask(BROKER1, buy("a", 10, 99))
    assert durable.shard.journal.committed > committed
    assert bids(running.market()) == bids(Feed(durable).market()) == []
    durable.shard.sync_now()
    durable.run()
    assert bids(running.market()) == [(99, 10, 1)]


def test_heartbeats_keep_their_pace_whatever_the_shard_does(tmp_path):
    durable = SteppedDurableShard(tmp_path)
    running, start = Feed(durable), durable.clock.now()
    for step in range(10):
        running.market()
        durable.pass_time(SECOND // 4)
        durable.ask(BROKER1, cancel(f"unknown {step}"))
    beats = [update.message.time for update in running.follower.updates if update.kind is feed.Heartbeat]
    assert beats[-2:] == [start + SECOND, start + 2 * SECOND]


def trade_for_segments(durable, rounds):
    for number in range(rounds):
        price = 100 + number % 3
        durable.offer(BROKER1, *(buy(f"b{n}", 1, price) for n in range(60)))
        durable.offer(BROKER2, *(sell(f"s{n}", 1, price) for n in range(60)))
        durable.run()
    durable.ask(BROKER1, buy(f"stays {durable.seqs[BROKER1]}", 1, 99))


def test_a_feed_that_starts_from_a_snapshot_or_far_behind_shows_the_same_as_one_that_kept_up(tmp_path):
    durable = SteppedDurableShard(tmp_path)
    prompt, behind = Feed(durable), Feed(durable)
    behind.market()
    for _ in range(30):
        trade_for_segments(durable, 4)
        prompt.market()
    durable.snapshot()
    trade_for_segments(durable, 2)
    assert durable.folder.snapshots()[-1].event_position > 2 * durable.folder.segment_bytes
    assert behind.publisher.behind_bytes > 1 << 20
    assert picture(prompt.market()) == picture(behind.market()) == picture(Feed(durable).market())
    assert prompt.market().instruments[BOND].statistics.trades == 122 * 60
    assert_books(behind.market(), durable.engine)
    assert behind.counters[slot_of("behind_bytes")] == 0
    assert behind.counters[slot_of("published_messages")] < prompt.counters[slot_of("published_messages")]


def test_damage_in_the_days_events_is_named_and_never_published(tmp_path):
    durable = SteppedDurableShard(tmp_path)
    trade_for_segments(durable, 1)
    durable.snapshot()
    lap_readers(events := durable.shard.events)
    flip_bit(events.segments, events.committed - 1000)
    with pytest.raises(DamagedLog, match=r"0000000000\.log, offset \d+: the block's checksum is wrong"):
        Feed(durable)
