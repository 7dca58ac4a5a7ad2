"""The one reader of stored logs: in both directions, from a time, and over damaged or deleted segments."""

import pytest

from tests.support.fragile_disk import QuickDisk
from tests.support.memory_logs import BLOCK, SEGMENT_BYTES, MemoryLog, flip_bit, write_files
from vorvel_hft.storage._storage import DamagedLog, SegmentGone
from vorvel_hft.storage.reader import page_ending_at
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES

WRITTEN = [(time, bytes([time]) * 60_000) for time in range(1, 11)]  # four to a segment


@pytest.fixture
def stored(tmp_path):
    """A folder whose event log has WRITTEN, with its first segment in the archive."""
    memory, folder = MemoryLog(), ShardFolder(tmp_path, 0, SEGMENT_BYTES, disk=QuickDisk())
    for time, payload in WRITTEN:
        memory.append(payload, time)
    segments = folder.segments("events", True)
    segments.keep_mark(write_files(segments, memory))
    segments.archive(0)
    return folder


def test_both_directions_give_the_same_blocks_through_the_archive(stored):
    log = stored.log("events")
    blocks = list(log.forwards())
    assert [block[1:] for block in blocks] == WRITTEN
    assert list(log.backwards(0, log.reach(0))) == blocks[::-1]


@pytest.mark.parametrize("count", range(len(WRITTEN)))
def test_nothing_past_the_committed_position_is_given(stored, count):
    blocks = list(stored.log("events").forwards())
    log = stored.log("events", page_ending_at(blocks[count][0]))
    assert list(log.forwards()) == blocks[:count]
    assert list(log.backwards(0, log.end)) == blocks[:count][::-1]


@pytest.mark.parametrize(("time", "first"), [(0, 1), (5, 1), (6, 5), (9, 5), (10, 9), (99, 9)])
def test_a_time_leads_to_the_last_segment_that_began_before_it(stored, time, first):
    log = stored.log("events")
    assert next(log.forwards(log.position_before(time)))[1] == first


def test_a_changed_byte_is_reported_in_both_directions(stored):
    log = stored.log("events")
    end = log.reach(0)
    flip_bit(stored.segments("events"), SEGMENT_BYTES + SEGMENT_HEADER_BYTES + BLOCK.size)
    for blocks in (log.forwards(), log.backwards(0, end)):
        with pytest.raises(DamagedLog, match=r"0000000001\.log, offset 64: the block's checksum is wrong"):
            list(blocks)


def test_a_log_that_ends_before_its_committed_position_is_damaged(stored):
    end = stored.log("events").reach(0)
    with pytest.raises(DamagedLog, match="the block is committed, but cannot be read"):
        list(stored.log("events", page_ending_at(end + 64)).forwards())


def test_a_deleted_segment_is_said_to_be_gone(stored):
    log = stored.log("events")
    end = log.reach(0)
    stored.segments("events").path(0).unlink()
    assert log.position_before(0) == log.first_position() == SEGMENT_BYTES + SEGMENT_HEADER_BYTES
    for blocks in (log.forwards(), log.backwards(0, end)):
        with pytest.raises(SegmentGone):
            list(blocks)
