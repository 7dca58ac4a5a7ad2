"""What other threads do for a log's writer: they make its segments ready, and sync them."""

from array import array

import pytest

from tests.support.durable_shard import QuickDisk, SteppedDurableShard
from tests.support.stepped_venue import SEGMENT_BYTES
from tests.support.waiting import wait_until
from vorvel_hft.storage.disk import Disk
from vorvel_hft.storage.segments import Segments
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES, fill_cache

MIB = 1 << 20


class CountingDisk(QuickDisk):
    syncs = 0

    def sync_file(self, path):
        self.syncs += 1


def test_the_background_syncs_both_logs_across_segments_and_loses_nothing_that_it_unmaps(tmp_path):
    durable = SteppedDurableShard(tmp_path, Disk(), sync_interval_ms=10)
    logs = durable.shard.journal, durable.shard.events
    durable.shard.start()
    while durable.shard.journal.committed < 2 * SEGMENT_BYTES:
        durable.trade(rounds=3)
        wait_until(lambda: all(log.segments.read_mark() == log.committed for log in logs))
    published = durable.blocks()
    durable.shard.close()
    assert SteppedDurableShard(tmp_path).blocks()[: len(published)] == published


@pytest.mark.parametrize(("awaits_syncs", "syncs"), [(False, 0), (True, 4)])
def test_a_segment_for_commits_goes_to_the_disk_in_steps_unless_the_writer_waits(
    tmp_path, awaits_syncs, syncs
):
    disk = CountingDisk()
    segments = Segments(tmp_path, 0, "journal", 4 * MIB, writable=True, disk=disk, awaits_syncs=awaits_syncs)
    before = disk.syncs
    segments.tend()
    segments.create(2)
    assert disk.syncs - before == syncs
    for index in range(3):
        assert segments.open(index)[SEGMENT_HEADER_BYTES:] == bytes(4 * MIB - SEGMENT_HEADER_BYTES)


@pytest.mark.parametrize("by_the_page", [False, True])
@pytest.mark.parametrize(("wanted", "filled"), [(0, 200_000), (1, 0)])
def test_a_file_is_filled_between_two_places_until_it_is_wanted(tmp_path, by_the_page, wanted, filled):
    path = tmp_path / "segment"
    path.write_bytes(b"x" * 300_000)
    with path.open("r+b") as file:
        fill_cache(file.fileno(), 4096, 204_096, by_the_page, array("q", [wanted]))
    assert path.read_bytes() == (b"x" * 4096 + bytes(filled)).ljust(300_000, b"x")
