"""A restart gives the same books and events, or stops with the file and the offset."""

import os
import re
import shutil
import struct

import pytest

from tests.support.memory_logs import BLOCK, block_offsets
from tests.support.shorthand import BOND, BROKER1, BROKER2, buy, cancel, decoded, sell
from tests.support.stepped_venue import SEGMENT_BYTES, SteppedShard, encoded_buy, payloads
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.transport._transport import LogReader, checksum
from vorvel_hft.wire.messages import Side


def trade(shard):
    for round in range(20):
        shard.offer(BROKER1, *(encoded_buy(f"{round}.{number}") for number in range(100)))
        shard.offer(BROKER2, sell("s", 3))
        while shard.agent.work():
            pass


def state(shard):
    return shard.engine.book(BOND, Side.BUY), payloads(LogReader(shard.events))


def segment(folder, kind, index):
    return folder / "shard-0" / kind / f"{index:010}.log"


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def refusal(folder):
    with pytest.raises(DamagedLog) as caught:
        SteppedShard(folder)
    return str(caught.value)


@pytest.fixture
def before(tmp_path):
    """The state of a shard that has filled several segments of each log, and died."""
    shard = SteppedShard(tmp_path)
    trade(shard)
    assert min(shard.journal.committed, shard.events.committed) > 2 * SEGMENT_BYTES
    found = state(shard)
    shard.write_out()
    return found


@pytest.fixture
def synced(tmp_path):
    shard = SteppedShard(tmp_path)
    trade(shard)
    shard.sync()
    shard.write_out()


def test_each_restart_gives_the_same_book_and_adds_no_event(tmp_path, before):
    assert [state(SteppedShard(tmp_path)) for _ in range(2)] == [before] * 2


@pytest.mark.parametrize(("index", "block"), [(0, 0), (0, 2), (1, 0), (2, -1)])
def test_a_cut_event_log_is_made_again(tmp_path, before, index, block):
    path = segment(tmp_path, "events", index)
    overwrite(path, block_offsets(path)[block], bytes(4))
    assert [state(SteppedShard(tmp_path)) for _ in range(2)] == [before] * 2


def test_a_lost_event_log_is_made_again(tmp_path, before):
    shutil.rmtree(tmp_path / "shard-0" / "events")
    assert state(SteppedShard(tmp_path)) == before


@pytest.mark.parametrize("kind", ["journal", "events"])
def test_half_a_block_from_a_crash_is_written_over(tmp_path, kind):
    shard = SteppedShard(tmp_path)
    end = getattr(shard, kind).committed
    overwrite(segment(tmp_path, kind, 0), end + 4, b"\xa5" * 5000)
    shard = SteppedShard(tmp_path)
    shard.offer(BROKER1, buy("a"))
    shard.run()
    assert state(SteppedShard(tmp_path)) == state(shard)


@pytest.mark.parametrize("kind", ["journal", "events"])
class TestDamage:
    @pytest.mark.parametrize("within", [4, 8, 40])
    def test_a_changed_byte(self, tmp_path, synced, kind, within):
        path = segment(tmp_path, kind, 1)
        offset = block_offsets(path)[1]
        overwrite(path, offset + within, bytes([path.read_bytes()[offset + within] ^ 1]))
        assert refusal(tmp_path) == f"{path}, offset {offset}: the block's checksum is wrong"

    @pytest.mark.parametrize("size", [60_000, 2**31])
    def test_a_block_that_leaves_its_segment(self, tmp_path, synced, kind, size):
        path = segment(tmp_path, kind, 1)
        offset = block_offsets(path)[-1]
        overwrite(path, offset, struct.pack("<I", size))
        assert refusal(tmp_path).startswith(f"{path}, offset {offset}: ")

    @pytest.mark.parametrize("index", [0, 1, 2])
    def test_a_missing_segment(self, tmp_path, synced, kind, index):
        path = segment(tmp_path, kind, index)
        path.unlink()
        assert refusal(tmp_path).startswith(f"{path}, offset 0: the segment is missing")

    def test_a_short_segment(self, tmp_path, synced, kind):
        path = segment(tmp_path, kind, 1)
        os.truncate(path, 5000)
        assert refusal(tmp_path) == f"{path}, offset 5000: the file should have {SEGMENT_BYTES} bytes"

    def test_a_segment_in_the_place_of_another(self, tmp_path, synced, kind):
        path = segment(tmp_path, kind, 1)
        shutil.copy(segment(tmp_path, kind, 0), path)
        assert refusal(tmp_path) == f"{path}, offset 0: the header is not that of this segment"

    def test_a_newer_format(self, tmp_path, synced, kind):
        path = segment(tmp_path, kind, 0)
        overwrite(path, 8, struct.pack("<I", 2))
        assert refusal(tmp_path) == f"{path}, offset 8: format version 2 needs a later release than this one"


def test_a_journal_that_ends_before_its_last_sync_stops_every_recovery(tmp_path, synced):
    path = segment(tmp_path, "journal", 2)
    offset = block_offsets(path)[-1]
    overwrite(path, offset, bytes(4))
    assert all(refusal(tmp_path).startswith(f"{path}, offset {offset}: the log ends here") for _ in range(2))


def test_a_damaged_record_of_the_last_sync_stops_the_recovery_until_it_is_removed(tmp_path, before):
    path = tmp_path / "shard-0" / "journal" / "synced"
    overwrite(path, 9, b"x")
    assert refusal(tmp_path).startswith(f"{path}, offset 0: the record of the last sync is damaged")
    path.unlink()
    assert state(SteppedShard(tmp_path)) == before


@pytest.mark.parametrize("marked", [["events"], []])
def test_a_journal_shorter_than_the_event_log_stops_every_recovery(tmp_path, synced, marked):
    for kind in {"journal", "events"}.difference(marked):
        (tmp_path / "shard-0" / kind / "synced").unlink()
    path = segment(tmp_path, "journal", 2)
    offset = block_offsets(path)[-1]
    overwrite(path, offset, bytes(4))
    cause = "the journal ends here, but the event log has events of later commands"
    assert [refusal(tmp_path) for _ in range(2)] == [f"{path}, offset {offset}: {cause}"] * 2


def test_events_other_than_those_reported_stop_the_recovery(tmp_path, before):
    path = segment(tmp_path, "events", 1)
    offset, data = block_offsets(path)[1], bytearray(path.read_bytes())
    size = BLOCK.unpack_from(data, offset)[0]
    data[offset + BLOCK.size + size - 1] ^= 1
    struct.pack_into("<I", data, offset + 4, checksum(bytes(data[offset + 8 : offset + BLOCK.size + size])))
    path.write_bytes(data)
    assert refusal(tmp_path) == f"{path}, offset {offset}: the journal gives other events than those reported"


@pytest.mark.parametrize("kind", ["journal", "events"])
def test_a_full_disk_stops_the_shard_with_nothing_acknowledged_that_a_restart_forgets(tmp_path, kind):
    shard = SteppedShard(tmp_path)
    getattr(shard, kind).segments.full = True
    with pytest.raises(OSError, match=re.escape(str(segment(tmp_path, kind, 1)))):
        trade(shard)
    reported = payloads(LogReader(shard.events))
    getattr(shard, kind).segments.full = False
    shard.offer(BROKER1, cancel("0.99"))
    assert shard.agent.work() == 0
    assert payloads(LogReader(shard.events)) == reported

    restarted = SteppedShard(tmp_path)
    assert len(decoded(reported)) > 100
    assert payloads(LogReader(restarted.events)).startswith(reported)
    assert state(restarted)[0] == shard.engine.book(BOND, Side.BUY)


def test_a_long_recovery_keeps_few_files_open(tmp_path):
    shard = SteppedShard(tmp_path)
    frames = [cancel("none").encode()] * 2000
    while shard.journal.committed < 40 * SEGMENT_BYTES:
        shard.offer(BROKER1, *frames)
        while shard.agent.work():
            pass
    open_before = len(os.listdir("/proc/self/fd"))
    restarted = SteppedShard(tmp_path)
    assert len(os.listdir("/proc/self/fd")) - open_before <= 36
    assert restarted.journal.committed > shard.journal.committed
