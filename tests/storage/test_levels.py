"""Nothing is published before its command is as durable as the level asks."""

import logging
import random

import pytest

from tests.support.durable_shard import Kept, new_wiring
from tests.support.fragile_disk import FragileDisk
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
    kept = Kept(tmp_path, level="disk")
    kept.shard.sync_now()
    kept.run()
    published, released = kept.shard.events.committed, kept.page[RELEASED]
    assert kept.ask(BROKER1, buy("a")) == kept.ask(BROKER1, buy("b")) == []
    assert len(kept.engine.book(BOND, Side.BUY)) == 2
    assert kept.page[RELEASED] == released == kept.page[COMMITTED] - kept.metric("journal_lag_bytes")
    assert kept.metric("commands") == 0

    kept.shard.sync_now()
    assert (
        briefly(kept.ask(BROKER1, buy("c")))
        == briefly(kept.events(published))
        == ["accepted a", "accepted b"]
    )
    assert kept.page[RELEASED] == kept.page[SYNCED] < kept.page[COMMITTED]
    assert kept.metric("commands") == 2


def test_at_replica_a_sync_is_not_enough_until_the_level_is_switched(tmp_path):
    kept = Kept(tmp_path, level="replica")
    kept.ask(BROKER1, buy("a"))
    first = kept.page[COMMITTED]
    kept.ask(BROKER1, buy("b"))
    kept.shard.sync_now()
    assert kept.ask(BROKER1) == []
    kept.page[REPLICATED] = first
    assert briefly(kept.ask(BROKER1))[-1:] == ["accepted a"]
    kept.page[REQUIRED] = SYNCED
    assert briefly(kept.ask(BROKER1)) == ["accepted b"]
    kept.page[REQUIRED] = REPLICATED
    assert kept.ask(BROKER1, buy("c")) == []


@pytest.mark.parametrize("same_pages", [False, True])
def test_a_restart_does_not_publish_what_the_standby_lacks(tmp_path, same_pages):
    kept = Kept(tmp_path, level="replica")
    kept.trade()
    kept.page[REPLICATED] = confirmed = kept.page[COMMITTED]
    kept.ask(BROKER1, buy("unconfirmed"))
    kept.shard.sync_now()
    published = kept.blocks()
    for _ in range(2):
        kept = Kept(tmp_path, wiring=kept.wiring if same_pages else None, level="replica")
        kept.shard.sync_now()
        kept.run()
        assert (kept.blocks(), kept.page[RELEASED]) == (published, confirmed)
    kept.page[REPLICATED] = kept.page[COMMITTED]
    assert briefly(kept.ask(BROKER1)) == ["accepted unconfirmed"]


def test_a_full_backlog_leaves_commands_in_their_ring_until_it_drains(tmp_path):
    kept = Kept(tmp_path, level="disk", backlog_bytes_max=1 << 16)
    kept.trade(20)
    assert 1 << 16 <= kept.metric("journal_lag_bytes") < 1 << 17
    assert kept.metric("ring_bytes") > 0
    assert len(kept.engine.book(BOND, Side.BUY)) < 1000
    for _ in range(5):
        kept.shard.sync_now()
        kept.run()
    assert kept.metric("commands") == 2020


def test_a_restarted_worker_applies_nothing_that_was_left_in_its_rings(tmp_path):
    kept = Kept(tmp_path)
    kept.ask(BROKER1, buy("taken"))
    kept.offer(BROKER1, buy("left"))
    kept = Kept(tmp_path, wiring=kept.wiring)
    assert briefly(kept.ask(BROKER1, buy("next"))) == ["accepted next"]
    assert [row[3] for row in kept.engine.book(BOND, Side.BUY)] == ["taken", "next"]


def test_a_halted_start_holds_the_market_and_a_later_restart_of_the_worker_does_not(tmp_path):
    Kept(tmp_path).ask(BROKER1, buy("a"))
    kept = Kept(tmp_path, halted=True)
    assert briefly(kept.ask(BROKER2, sell("s"))) == ["reject s halted"]
    kept.control(Hold(held=False))
    assert not Kept(tmp_path, wiring=kept.wiring, halted=True).engine.held


@pytest.mark.parametrize("level", ["process", "disk"])
@pytest.mark.parametrize("seed", range(6))
def test_power_cuts_lose_nothing_that_the_level_promised(tmp_path, level, seed):
    chance, disk, promised = random.Random(seed), FragileDisk(tmp_path), []
    for _ in range(5):
        kept = Kept(tmp_path, disk, level=level)
        kept.shard.sync_now()
        kept.run()
        assert kept.blocks()[: len(promised)] == promised
        for _ in range(chance.randrange(12)):
            kept.trade(chance.randrange(1, 4), chance.choice([1, 100]))
            if chance.random() < 0.2:
                kept.snapshot()
            if chance.random() < 0.3:
                kept.shard.sync_now()
                kept.run()
                promised = kept.blocks()
        if level == "disk":
            promised = kept.blocks()
        disk.cut_power(chance)
    kept = Kept(tmp_path, disk)
    assert kept.blocks()[: len(promised)] == promised
    kept.engine.check()


def test_a_block_that_reached_the_disk_beyond_a_torn_one_never_comes_back(tmp_path):
    kept = Kept(tmp_path)
    kept.shard.sync_now()
    torn = kept.page[COMMITTED]
    kept.ask(BROKER1, buy("torn"))
    beyond = kept.page[COMMITTED]
    kept.ask(BROKER1, buy("beyond"))
    end = kept.page[COMMITTED]
    journal = kept.folder.segments("journal", True).open(0)
    journal[torn + 20] ^= 1
    kept = Kept(tmp_path)
    assert kept.engine.book(BOND, Side.BUY) == []
    assert "accepted torn" not in briefly(kept.events())
    assert not any(journal[beyond:end])
    assert not any(kept.folder.segments("events").open(0)[kept.shard.events.committed :])


@pytest.mark.parametrize("level", ["process", "disk"])
def test_after_a_failed_sync_nothing_is_accepted_even_if_the_disk_comes_back(tmp_path, level, caplog):
    disk = FragileDisk(tmp_path)
    kept = Kept(tmp_path, disk, level=level)
    kept.ask(BROKER1, buy("a"))
    published = kept.blocks()
    disk.broken = True
    with pytest.raises(OSError, match="Input/output error"):
        kept.shard.sync_now()
    disk.broken = False
    with pytest.raises(OSError, match="a sync failed"):
        kept.shard.sync_now()
    kept.ask(BROKER1, buy("b"))
    assert (kept.blocks(), kept.metric("storage_failed")) == (published, 1)
    assert [(r.levelno, "shard 0 accepts nothing more" in r.message) for r in caplog.records] == [
        (logging.CRITICAL, True)
    ]
    with pytest.raises(OSError, match="a sync failed"):
        kept.shard.close()

    kept = Kept(tmp_path, disk, kept.wiring, level=level)
    assert ([row[3] for row in kept.engine.book(BOND, Side.BUY)], kept.metric("storage_failed")) == (["a"], 0)


def test_the_keepers_thread_commits_across_segments(tmp_path):
    kept = Kept(tmp_path, Disk(), level="disk", sync_interval_ms=60_000)
    kept.shard.start()
    for _ in range(30):
        kept.trade()
        wait_until(lambda: kept.run() or kept.page[RELEASED] == kept.page[COMMITTED])
    assert kept.page[SYNCED] == kept.folder.segments("journal").read_mark() > 2 * SEGMENT_BYTES
    kept.shard.close()
    assert kept.metric("commands") == 3030


def test_another_log_is_cut_and_kept_as_a_journal_is(tmp_path):
    source = Kept(tmp_path / "source")
    ends = [source.trade() or source.page[COMMITTED] for _ in range(3)]

    def opened():
        return DurableLog(tmp_path, "fix-main", SEGMENT_BYTES, new_wiring().journal_page, [], "disk")

    log = opened()
    memory = log.segments.open(0)
    memory[log.end : ends[2] - 100] = source.folder.segments("journal").open(0)[log.end : ends[2] - 100]
    assert opened().end == ends[1]
    with pytest.raises(DamagedLog, match="no block of the log ends here"):
        cut_log(log.segments, ends[0] + 8)
    cut_log(log.segments, ends[0])
    assert opened().end == log.segments.read_mark() == ends[0]
