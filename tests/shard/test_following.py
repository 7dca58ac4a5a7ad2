"""A shard that follows another's journal has the same events, at the same positions, and can take over."""

import shutil

import pytest

from tests.support.durable_shard import SteppedDurableShard
from tests.support.memory_logs import flip_bit
from tests.support.shorthand import BOND, BROKER1, BROKER2, briefly, buy, sell
from tests.support.stepped_venue import SEGMENT_BYTES
from vorvel_hft.storage._storage import FIRST, DamagedLog
from vorvel_hft.transport._transport import COMMITTED, SEGMENT_HEADER_BYTES
from vorvel_hft.wire.internal import Advance, Start
from vorvel_hft.wire.messages import Side


@pytest.fixture
def primary(tmp_path):
    """Its blocks have no events, a few, and more than one block of the event log holds."""
    primary = SteppedDurableShard(tmp_path / "primary")
    for _ in range(3):
        primary.trade(6)
        primary.control(Advance())
        primary.ask(BROKER2, sell("sweep", 5000))
    return primary


@pytest.fixture
def follower(tmp_path, primary):
    follower = SteppedDurableShard(tmp_path / "standby", follow=True)
    follower.mirror(primary)
    return follower


def test_events_lie_at_the_same_positions_live_on_a_follower_and_when_made_again(tmp_path, primary, follower):
    assert follower.blocks() == primary.blocks()
    assert max(len(payload) for _, payload in primary.blocks()) > 64_000
    shutil.rmtree(tmp_path / "standby" / "shard-0" / "events")
    again = SteppedDurableShard(tmp_path / "standby", follow=True)
    assert (again.blocks(), again.shard.events.committed) == (
        primary.blocks(),
        primary.shard.events.committed,
    )


def test_a_follower_fires_no_timer_takes_no_ring_and_leaves_the_journal_alone(primary, follower):
    follower.offer(BROKER1, buy("ring"))
    follower.pass_time(86_400 * 10**9)
    follower.shard.close()
    assert follower.page[COMMITTED] == primary.page[COMMITTED]
    assert follower.engine.snapshot() == primary.engine.snapshot()


def test_a_follower_writes_the_same_snapshot(primary, follower):
    primary.trade(5)
    primary.shard.agent.request_snapshot()
    primary.shard.agent.work()
    primary.ask(BROKER2, sell("meanwhile", 200))
    primary.shard.tend()
    follower.mirror(primary)
    follower.shard.tend()
    [ours], [theirs] = follower.folder.snapshots(), primary.folder.snapshots()
    assert ours.path.read_bytes() == theirs.path.read_bytes()


def test_a_follower_leads_from_the_end_of_what_it_was_given(primary, follower):
    primary.ask(BROKER1, buy("last", price=101))
    work, follower.run = follower.run, lambda: None
    follower.mirror(primary)
    follower.run = work
    follower.shard.lead(Start(epoch=2, shard=0, shards=1))
    follower.seqs = primary.seqs
    assert "fill last 10" in briefly(follower.ask(BROKER2, sell("s")))


def test_a_restarted_follower_leaves_the_buffer_that_the_link_is_writing(tmp_path, primary, follower):
    run = follower.folder.segments("journal").open_buffer().run
    primary.trade(2)
    follower.mirror(primary)
    again = SteppedDurableShard(tmp_path / "standby", ports=follower.ports, follow=True)
    assert again.folder.segments("journal").open_buffer().run == run
    primary.trade(20)
    again.mirror(primary)
    assert again.blocks() == primary.blocks()


def test_a_follower_that_was_lapped_stops_at_a_damaged_block(primary, follower):
    position, run, follower.run = int(follower.page[COMMITTED]), follower.run, lambda: None
    primary.trade(100)
    follower.mirror(primary)
    flip_bit(follower.folder.segments("journal"), position + 20)
    with pytest.raises(DamagedLog, match="checksum is wrong"):
        run()


def test_a_shard_that_is_cut_back_is_as_it_was_then(tmp_path, primary):
    primary.snapshot()
    primary.trade(2)
    position, then = int(primary.page[COMMITTED]), (primary.blocks(), primary.engine.snapshot())
    primary.trade(12)
    primary.shard.close()
    primary.folder.cut_back(position)
    again = SteppedDurableShard(tmp_path / "primary", follow=True)
    assert (again.blocks(), again.engine.snapshot()) == then
    assert (again.page[COMMITTED], len(again.folder.snapshots())) == (position, 1)


def test_a_folder_that_begins_at_a_snapshot_opens(tmp_path, primary):
    primary.snapshot()
    primary.trade(3)
    [snapshot] = primary.folder.snapshots()
    for kind, position in (("journal", snapshot.journal_position), ("events", snapshot.event_position)):
        for index in range(position // SEGMENT_BYTES):
            primary.folder.segments(kind).path(index).unlink()
    again = SteppedDurableShard(tmp_path / "primary")
    assert again.engine.book(BOND, Side.BUY) == primary.engine.book(BOND, Side.BUY)
    first = snapshot.event_position // SEGMENT_BYTES * SEGMENT_BYTES + SEGMENT_HEADER_BYTES
    assert again.ports.events_page[FIRST] == first > SEGMENT_BYTES
