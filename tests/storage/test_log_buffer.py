"""A log buffer outlives its process, pushes back, and never passes an old lap or another history as new."""

import os
import random
import shutil
from pathlib import Path

import pytest

from tests.support.durable_shard import SteppedDurableShard
from tests.support.fragile_disk import spoil_buffer
from tests.support.memory_logs import flip_bit
from tests.support.shorthand import BOND, BROKER1, buy, cancel
from tests.support.stepped_venue import SEGMENT_BYTES
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import Disk
from vorvel_hft.storage.log_buffer import BUFFER_FILE, remove_buffer
from vorvel_hft.transport._transport import BUFFER_HEADER_BYTES, SEGMENT_HEADER_BYTES, LogReader
from vorvel_hft.wire.messages import Side

CAPACITY = 1 << 18
both_places = pytest.mark.parametrize("place", ["data_folder", "shared_memory"])


@pytest.fixture(autouse=True)
def _nothing_stays_in_shared_memory(tmp_path):
    yield
    for path in tmp_path.rglob(BUFFER_FILE):
        remove_buffer(path.parent)


def started(folder, **settings):
    return SteppedDurableShard(folder, log_buffer_bytes=CAPACITY, **settings)


def refs(durable):
    return [row[3] for row in durable.engine.book(BOND, Side.BUY)]


def with_a_tail(folder, **settings):
    """A shard that has died, with one order synced and one in its buffers alone."""
    durable = started(folder, **settings)
    durable.ask(BROKER1, buy("synced"))
    durable.shard.sync_now()
    durable.ask(BROKER1, buy("tail"))
    assert b"tail" not in durable.folder.segments("journal").path(0).read_bytes()
    return durable


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@both_places
def test_a_dead_shards_tail_is_read_in_place_and_recovered_whatever_the_settings_are_now(tmp_path, place):
    dead = with_a_tail(tmp_path, log_buffer=place)
    before, buffers = contents(tmp_path), [path.resolve() for path in tmp_path.rglob(BUFFER_FILE)]
    assert [block[2] for block in dead.folder.log("events").forwards()] == [one[1] for one in dead.blocks()]
    assert contents(tmp_path) == before
    again = SteppedDurableShard(tmp_path)
    assert refs(again) == ["synced", "tail"]
    again.shard.close()
    assert [path.exists() for path in buffers] == [False, False]
    assert again.folder.segments("journal").indexes() == [0]


@pytest.mark.parametrize(
    ("place", "way"), [("shared_memory", "lost"), ("data_folder", "lost"), ("data_folder", "rebooted")]
)
def test_a_buffer_that_is_gone_or_from_another_boot_is_a_power_cut(tmp_path, caplog, place, way):
    with_a_tail(tmp_path, log_buffer=place)
    spoil_buffer(tmp_path / "shard-0/journal" / BUFFER_FILE, random.Random(1), [way])
    assert refs(started(tmp_path)) == ["synced"]
    assert ("counts as a power cut" in caplog.text) == ((place, way) != ("data_folder", "lost"))


def test_a_tail_goes_on_into_a_file_that_was_made_ahead_and_lost_its_header(tmp_path):
    dead = started(tmp_path)
    journal, placed = dead.folder.segments("journal"), []
    while dead.shard.journal.committed < SEGMENT_BYTES:
        placed.append(f"o{len(placed)}")
        dead.ask(BROKER1, buy(placed[-1]), *[cancel("none")] * 100)
    assert journal.read_mark() < SEGMENT_BYTES
    journal.path(1).write_bytes(bytes(SEGMENT_BYTES))  # as a snapshot of the file system can have it
    assert refs(started(tmp_path)) == placed


def test_a_copy_of_a_folder_neither_reads_nor_removes_the_originals_buffer(tmp_path):
    with_a_tail(tmp_path / "original", log_buffer="shared_memory")
    shutil.copytree(tmp_path / "original", tmp_path / "copy", symlinks=True)
    assert refs(started(tmp_path / "copy")) == ["synced"]
    (tmp_path / "original").rename(tmp_path / "moved")
    assert refs(started(tmp_path / "moved")) == ["synced", "tail"]


def test_files_that_were_put_back_under_a_buffer_do_not_get_its_blocks(tmp_path):
    durable = started(tmp_path)
    durable.shard.sync_now()
    older = {path: data for path, data in contents(tmp_path).items() if path.name != BUFFER_FILE}
    durable.ask(BROKER1, buy("later"))
    durable.shard.sync_now()
    for path, data in older.items():
        path.write_bytes(data)
    assert refs(started(tmp_path)) == []


@pytest.mark.parametrize("origin", ["lap", "run"])
def test_a_whole_block_of_another_lap_or_run_ends_the_log(tmp_path, origin):
    """As in a snapshot of the file system that has the buffer's header, and an older page of its blocks."""
    durable = started(tmp_path)
    path, start = tmp_path / "shard-0/journal" / BUFFER_FILE, durable.shard.journal.committed
    durable.shard.sync_now()
    durable.ask(BROKER1, buy("old"))
    block = path.read_bytes()[
        BUFFER_HEADER_BYTES + start : BUFFER_HEADER_BYTES + durable.shard.journal.committed
    ]
    if origin == "run":
        durable.folder.cut_back(start)
        durable = started(tmp_path, follow=True)
        primary = started(tmp_path / "primary")
        primary.ask(BROKER1, buy("new"))
        durable.mirror(primary)
    else:
        start = durable.shard.journal.committed
        durable.ask(BROKER1, buy("new"))
    with path.open("r+b") as file:
        os.pwrite(file.fileno(), block, BUFFER_HEADER_BYTES + start)
    assert durable.folder.log("journal").reach(0) == start
    assert refs(started(tmp_path)) == (["old"] if origin == "lap" else [])


def test_a_slow_disk_leaves_commands_in_their_ring_and_loses_none(tmp_path):
    durable = started(tmp_path)
    writers = durable.shard.journal_writer, durable.shard.event_writer
    for writer in writers:
        writer.work()
    durable.trade(30)
    assert durable.metric("ring_bytes") > 0
    assert durable.shard.events.committed < CAPACITY
    assert durable.folder.segments("events").open_buffer().written == SEGMENT_HEADER_BYTES
    while sum(writer.work() for writer in writers):
        durable.run()
    assert durable.metric("commands") == 3030
    assert started(tmp_path).blocks()[: len(durable.blocks())] == durable.blocks()


def test_a_lapped_reader_goes_on_from_the_files_and_checks_them(tmp_path):
    durable = started(tmp_path, disk=Disk())
    keeping_up, lapped, seen = LogReader(durable.shard.events), LogReader(durable.shard.events), []
    while durable.shard.events.committed < 3 * CAPACITY:
        durable.trade()
        seen += iter(keeping_up.read, None)
    assert list(iter(lapped.read, None)) == seen
    flip_bit(durable.folder.segments("events"), SEGMENT_BYTES + SEGMENT_HEADER_BYTES + 40)
    with pytest.raises(DamagedLog, match=r"0000000001\.log, offset 64: the block's checksum is wrong"):
        durable.blocks()


def test_the_log_writer_writes_directly_and_pads_with_zeros(tmp_path):
    durable = started(tmp_path, disk=Disk())
    durable.trade(12)
    durable.shard.sync_now()
    index, offset = divmod(durable.shard.journal.committed, SEGMENT_BYTES)
    path = durable.folder.segments("journal").path(index)
    assert index > 0
    assert not any(path.read_bytes()[offset:])
    try:
        os.close(os.open(path, os.O_RDONLY | os.O_DIRECT))
    except OSError:
        pytest.skip("this file system has no O_DIRECT")
    [link] = (link for link in Path("/proc/self/fd").iterdir() if link.resolve() == path)
    assert int(Path("/proc/self/fdinfo", link.name).read_text().split()[3], 8) & os.O_DIRECT
