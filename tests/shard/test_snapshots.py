"""Snapshots are whole or absent, shorten a recovery, and let old log files go."""

import os

import pytest

from tests.support.bare_engine import new_engine
from tests.support.durable_shard import QuickDisk, SteppedDurableShard, new_ports
from tests.support.shorthand import BOND, BROKER1, SECOND, briefly, buy
from tests.support.stepped_venue import SEGMENT_BYTES
from vorvel_hft.storage._storage import FIRST, DamagedLog, SegmentGone
from vorvel_hft.storage.history import event_blocks_backwards
from vorvel_hft.storage.retention import DAY_NS
from vorvel_hft.storage.snapshot_file import HEADER_BYTES
from vorvel_hft.transport._transport import COMMITTED, REPLICATED, LogReader, checksum
from vorvel_hft.wire.internal import TakeSnapshot
from vorvel_hft.wire.messages import MassCancel, Side


def count_after(durable, step):
    step()
    durable.shard.tend()
    return durable.metric("snapshots")


def test_a_snapshot_is_taken_by_bytes_by_time_on_request_and_at_a_clean_stop(tmp_path):
    durable = SteppedDurableShard(tmp_path, snapshot_bytes=1 << 16, snapshot_interval_s=60, snapshots_kept=2)
    steps = [
        lambda: durable.trade(2),
        lambda: durable.trade(5),
        lambda: (durable.trade(), durable.pass_time(59 * SECOND)),
        lambda: durable.pass_time(SECOND),
        lambda: durable.pass_time(120 * SECOND),  # with nothing journalled
        lambda: durable.control(TakeSnapshot()),
        durable.shard.close,
    ]
    assert [count_after(durable, step) for step in steps] == [0, 1, 1, 2, 2, 3, 4]
    assert [snapshot.final for snapshot in durable.folder.snapshots()] == [False, True]


def test_after_a_clean_stop_no_command_is_replayed(tmp_path):
    durable = SteppedDurableShard(tmp_path)
    durable.trade(20)
    durable.offer(BROKER1, MassCancel())
    durable.shard.close()
    restored = durable.folder.restore(new_engine)
    assert restored.event_position == durable.shard.events.committed
    assert restored.engine.snapshot() == durable.engine.snapshot()
    assert restored.engine.book(BOND, Side.BUY) == []


def test_a_snapshot_waits_for_the_events_before_its_cut(tmp_path):
    durable = SteppedDurableShard(tmp_path, level="replica")
    durable.trade()
    durable.snapshot()
    assert durable.folder.snapshots() == []
    durable.page[REPLICATED] = durable.page[COMMITTED]
    assert count_after(durable, durable.run) == 1


@pytest.mark.parametrize("offset", [0, 20, HEADER_BYTES + 100, None])
def test_a_damaged_snapshot_gives_way_to_the_one_before(tmp_path, offset, caplog):
    durable = SteppedDurableShard(tmp_path)
    for _ in range(2):
        durable.trade(3)
        durable.snapshot()
    first, path = (snapshot.path for snapshot in durable.folder.snapshots())
    data = bytearray(path.read_bytes())
    if offset is None:
        del data[-1]
    else:
        data[offset] ^= 1
    path.write_bytes(data)
    assert SteppedDurableShard(tmp_path).engine.book(BOND, Side.BUY) == durable.engine.book(BOND, Side.BUY)
    assert sorted(path.parent.iterdir()) == [first, path.with_suffix(".damaged")]
    assert f"{path}, offset" in caplog.text


def test_a_snapshot_of_a_later_release_stops_the_start(tmp_path):
    durable = SteppedDurableShard(tmp_path)
    durable.snapshot()
    [path] = durable.folder.snapshot_paths()
    data = bytearray(path.read_bytes())
    data[8] = 2
    data[HEADER_BYTES - 4 : HEADER_BYTES] = checksum(bytes(data[: HEADER_BYTES - 4])).to_bytes(4, "little")
    path.write_bytes(data)
    with pytest.raises(DamagedLog, match="offset 8: format version 2 needs a later release"):
        SteppedDurableShard(tmp_path)


def test_a_snapshot_whose_writer_is_stuck_is_given_up_and_matching_goes_on(tmp_path):
    durable = SteppedDurableShard(tmp_path, ports=new_ports(snapshot_buffer_bytes=1 << 18))
    durable.trade(60)
    durable.shard.agent.request_snapshot()
    durable.run()
    assert durable.engine.snapshot_running  # it has slowed down
    assert briefly(durable.ask(BROKER1, buy("a"))) == ["accepted a"]
    while durable.engine.snapshot_running:
        durable.pass_time(SECOND // 1000)
    durable.shard.tend()
    assert (durable.metric("snapshot_failures"), list(durable.folder.snapshot_folder.iterdir())) == (1, [])
    durable.snapshot()
    assert durable.folder.restore(new_engine).engine.book(BOND, Side.BUY) == durable.engine.book(
        BOND, Side.BUY
    )


def test_a_snapshot_that_cannot_be_written_leaves_no_file_and_stops_nothing(tmp_path):
    class NoRoom(QuickDisk):
        def sync_file(self, path):
            if path.parent.name == "snapshots":
                raise OSError(28, "No space left on device", str(path))

    durable = SteppedDurableShard(tmp_path, NoRoom())
    durable.snapshot()
    assert (durable.metric("snapshot_failures"), list(durable.folder.snapshot_folder.iterdir())) == (1, [])
    assert briefly(durable.ask(BROKER1, buy("a"))) == ["accepted a"]


def live_for_days(tmp_path, ports=None, **settings):
    """Ten days, each with more than a segment of both logs, and a snapshot."""
    ports = new_ports(**{"replay_window_bytes": 1 << 16} | (ports or {}))
    durable = SteppedDurableShard(
        tmp_path, ports=ports, archive_after_days=2, snapshot_interval_s=86_400 * 31, **settings
    )
    for _ in range(10):
        durable.trade(16)
        durable.snapshot()
        durable.pass_time(DAY_NS)
    return durable


def backwards(durable):
    return event_blocks_backwards(
        durable.folder.data_dir, SEGMENT_BYTES, 0, 1, durable.shard.events.committed
    )


@pytest.mark.parametrize("other_disk", [False, True])
def test_old_files_are_archived_and_still_read(tmp_path, other_disk, monkeypatch):
    def link(*_):
        raise OSError(18, "Invalid cross-device link")

    if other_disk:
        monkeypatch.setattr(os, "link", link)
    durable = live_for_days(tmp_path)
    oldest = durable.folder.snapshots()[0]
    for kind, needed in (("journal", oldest.journal_position), ("events", oldest.event_position)):
        segments = durable.folder.segments(kind)
        assert 0 == segments.indexes()[0] < segments.indexes(archived=False)[0] <= needed // SEGMENT_BYTES
    assert [block for _, block in backwards(durable)] == [block for _, block in reversed(durable.blocks())]
    for path in durable.folder.snapshot_paths():
        path.unlink()
    assert SteppedDurableShard(tmp_path).blocks() == durable.blocks()


def test_only_the_operators_policy_deletes_and_a_search_then_says_so(tmp_path):
    durable = live_for_days(tmp_path, delete_after_days=5)
    events = durable.folder.segments("events")
    assert durable.ports.events_page[FIRST] == events.first_position() > SEGMENT_BYTES
    assert (
        LogReader(durable.shard.events, events.first_position()).read()[0] < durable.clock.now() - 5 * DAY_NS
    )
    with pytest.raises(SegmentGone):
        events.open(0)
    with pytest.raises(SegmentGone, match="no longer kept"):
        list(backwards(durable))
    for path in durable.folder.snapshot_paths()[1:]:
        path.unlink()
    assert SteppedDurableShard(tmp_path, follow=True).engine.snapshot() == durable.engine.snapshot()


def test_an_absent_standby_holds_back_only_the_journal_that_it_could_go_on_from(tmp_path):
    ports = {"has_standby": True, "replay_window_bytes": 7 * SEGMENT_BYTES}
    durable = live_for_days(tmp_path, ports, delete_after_days=1)
    first = durable.folder.segments("journal").indexes()[0]
    assert 0 < first <= durable.shard.journal.committed // SEGMENT_BYTES - 7
    assert first < durable.folder.snapshots()[0].journal_position // SEGMENT_BYTES
