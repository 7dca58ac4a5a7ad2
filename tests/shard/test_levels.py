"""Nothing is published before its command is as durable as the level asks."""

import logging
import random

import pytest

from tests.support.durable_shard import SteppedDurableShard, new_ports
from tests.support.fragile_disk import FragileDisk
from tests.support.memory_logs import flip_bit
from tests.support.shorthand import BOND, BROKER1, BROKER2, briefly, buy, sell
from tests.support.stepped_venue import SEGMENT_BYTES
from tests.support.waiting import wait_until
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import Disk
from vorvel_hft.storage.durable_log import DurableLog, cut_log
from vorvel_hft.transport._transport import COMMITTED, RELEASED, REPLICATED, REQUIRED, SYNCED
from vorvel_hft.wire.internal import Hold
from vorvel_hft.wire.messages import Side


def test_at_disk_the_shard_applies_at_once_and_publishes_after_the_sync(tmp_path):
    durable = SteppedDurableShard(tmp_path, level="disk")
    durable.shard.sync_now()
    durable.run()
    published, released = durable.shard.events.committed, durable.page[RELEASED]
    assert durable.ask(BROKER1, buy("a")) == durable.ask(BROKER1, buy("b")) == []
    assert len(durable.engine.book(BOND, Side.BUY)) == 2
    assert durable.page[RELEASED] == released == durable.page[COMMITTED] - durable.metric("journal_lag_bytes")
    assert durable.metric("commands") == 0

    durable.shard.sync_now()
    assert (
        briefly(durable.ask(BROKER1, buy("c")))
        == briefly(durable.events(published))
        == ["accepted a", "accepted b"]
    )
    assert durable.page[RELEASED] == durable.page[SYNCED] < durable.page[COMMITTED]
    assert durable.metric("commands") == 2


def test_at_replica_a_sync_is_not_enough_until_the_level_is_switched(tmp_path):
    durable = SteppedDurableShard(tmp_path, level="replica")
    durable.ask(BROKER1, buy("a"))
    first = durable.page[COMMITTED]
    durable.ask(BROKER1, buy("b"))
    durable.shard.sync_now()
    assert durable.ask(BROKER1) == []
    durable.page[REPLICATED] = first
    assert briefly(durable.ask(BROKER1))[-1:] == ["accepted a"]
    durable.page[REQUIRED] = SYNCED
    assert briefly(durable.ask(BROKER1)) == ["accepted b"]
    durable.page[REQUIRED] = REPLICATED
    assert durable.ask(BROKER1, buy("c")) == []


@pytest.mark.parametrize("same_pages", [False, True])
def test_a_restart_does_not_publish_what_the_standby_lacks(tmp_path, same_pages):
    durable = SteppedDurableShard(tmp_path, level="replica")
    durable.trade()
    durable.page[REPLICATED] = confirmed = durable.page[COMMITTED]
    durable.ask(BROKER1, buy("unconfirmed"))
    durable.shard.sync_now()
    published = durable.blocks()
    for _ in range(2):
        durable = SteppedDurableShard(tmp_path, ports=durable.ports if same_pages else None, level="replica")
        durable.shard.sync_now()
        durable.run()
        assert (durable.blocks(), durable.page[RELEASED]) == (published, confirmed)
    durable.page[REPLICATED] = durable.page[COMMITTED]
    assert briefly(durable.ask(BROKER1)) == ["accepted unconfirmed"]


def test_a_full_backlog_leaves_commands_in_their_ring_until_it_drains(tmp_path):
    durable = SteppedDurableShard(tmp_path, level="disk", backlog_bytes_max=1 << 16)
    durable.trade(20)
    assert 1 << 16 <= durable.metric("journal_lag_bytes") < 1 << 17
    assert durable.metric("ring_bytes") > 0
    assert len(durable.engine.book(BOND, Side.BUY)) < 1000
    for _ in range(5):
        durable.shard.sync_now()
        durable.run()
    assert durable.metric("commands") == 2020


def test_a_restarted_worker_applies_nothing_that_was_left_in_its_rings(tmp_path):
    durable = SteppedDurableShard(tmp_path)
    durable.ask(BROKER1, buy("taken"))
    durable.offer(BROKER1, buy("left"))
    durable = SteppedDurableShard(tmp_path, ports=durable.ports)
    assert briefly(durable.ask(BROKER1, buy("next"))) == ["accepted next"]
    assert [row[3] for row in durable.engine.book(BOND, Side.BUY)] == ["taken", "next"]


def test_a_halted_start_holds_the_market_and_a_later_restart_of_the_worker_does_not(tmp_path):
    SteppedDurableShard(tmp_path).ask(BROKER1, buy("a"))
    durable = SteppedDurableShard(tmp_path, halted=True)
    assert briefly(durable.ask(BROKER2, sell("s"))) == ["reject s halted"]
    durable.control(Hold(held=False))
    assert not SteppedDurableShard(tmp_path, ports=durable.ports, halted=True).engine.held


@pytest.mark.parametrize("level", ["process", "disk"])
@pytest.mark.parametrize("seed", range(6))
def test_power_cuts_lose_nothing_that_the_level_promised(tmp_path, level, seed):
    chance, disk, promised = random.Random(seed), FragileDisk(tmp_path), []
    for _ in range(5):
        durable = SteppedDurableShard(tmp_path, disk, level=level)
        durable.shard.sync_now()
        durable.run()
        assert durable.blocks()[: len(promised)] == promised
        for _ in range(chance.randrange(12)):
            durable.trade(chance.randrange(1, 4), chance.choice([1, 100]))
            if chance.random() < 0.2:
                durable.snapshot()
            if chance.random() < 0.3:
                durable.shard.sync_now()
                durable.run()
                promised = durable.blocks()
        if level == "disk":
            promised = durable.blocks()
        disk.cut_power(chance)
    durable = SteppedDurableShard(tmp_path, disk)
    assert durable.blocks()[: len(promised)] == promised
    durable.engine.check()


def test_a_block_that_reached_the_disk_beyond_a_torn_one_never_comes_back(tmp_path):
    durable = SteppedDurableShard(tmp_path)
    durable.shard.sync_now()
    torn = durable.page[COMMITTED]
    durable.ask(BROKER1, buy("torn"))
    beyond = durable.page[COMMITTED]
    durable.ask(BROKER1, buy("beyond"))
    end = durable.page[COMMITTED]
    durable.folder.drain()
    flip_bit(durable.folder.segments("journal"), torn + 20)
    journal = durable.folder.segments("journal").open(0)
    durable = SteppedDurableShard(tmp_path)
    assert durable.engine.book(BOND, Side.BUY) == []
    assert "accepted torn" not in briefly(durable.events())
    assert not any(journal[beyond:end])
    assert not any(durable.folder.segments("events").open(0)[durable.shard.events.committed :])


@pytest.mark.parametrize("level", ["process", "disk"])
def test_after_a_failed_sync_nothing_is_accepted_even_if_the_disk_comes_back(tmp_path, level, caplog):
    disk = FragileDisk(tmp_path)
    durable = SteppedDurableShard(tmp_path, disk, level=level)
    durable.ask(BROKER1, buy("a"))
    published = durable.blocks()
    disk.broken = True
    with pytest.raises(OSError, match="Input/output error"):
        durable.shard.sync_now()
    disk.broken = False
    with pytest.raises(OSError, match="a sync failed"):
        durable.shard.sync_now()
    durable.ask(BROKER1, buy("b"))
    assert (durable.blocks(), durable.metric("storage_failed")) == (published, 1)
    assert [(r.levelno, "shard 0 accepts nothing more" in r.message) for r in caplog.records] == [
        (logging.CRITICAL, True)
    ]
    with pytest.raises(OSError, match="a sync failed"):
        durable.shard.close()

    durable = SteppedDurableShard(tmp_path, disk, durable.ports, level=level)
    assert ([row[3] for row in durable.engine.book(BOND, Side.BUY)], durable.metric("storage_failed")) == (
        ["a"],
        0,
    )


def test_the_log_writers_thread_commits_across_segments(tmp_path):
    durable = SteppedDurableShard(tmp_path, Disk(), level="disk", sync_interval_ms=60_000)
    durable.shard.start()
    for _ in range(30):
        durable.trade()
        wait_until(lambda: durable.run() or durable.page[RELEASED] == durable.page[COMMITTED])
    assert durable.page[SYNCED] == durable.folder.segments("journal").read_mark() > 2 * SEGMENT_BYTES
    durable.shard.close()
    assert durable.metric("commands") == 3030


def test_another_log_is_cut_and_kept_as_a_journal_is(tmp_path):
    source = SteppedDurableShard(tmp_path / "source")
    ends = [source.trade() or source.page[COMMITTED] for _ in range(3)]

    def opened():
        return DurableLog(tmp_path, "fix-main", SEGMENT_BYTES, new_ports().journal_page, [], "disk")

    log = opened()
    source.folder.drain()
    log.segments.write(log.end, source.folder.segments("journal").open(0)[log.end : ends[2] - 100])
    assert opened().end == ends[1]
    with pytest.raises(DamagedLog, match="no block of the log ends here"):
        cut_log(log.segments, ends[0] + 8)
    cut_log(log.segments, ends[0])
    assert opened().end == log.segments.read_mark() == ends[0]
