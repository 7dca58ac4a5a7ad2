"""Real processes: kills under load at level `disk`, a halted start, and a disk that takes no more."""

import os
import resource
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import pytest

from tests.support.journal_command import status_of
from tests.support.operator import Operator
from tests.support.shorthand import buy, cancel, sell
from tests.support.small_venue import PASSWORD, write_config
from tests.support.waiting import kill_all, kill_and_await_restart, metric, wait_until
from vorvel_hft.client import Client, ClientError
from vorvel_hft.journal.backup import back_up
from vorvel_hft.storage.log_buffer import BUFFER_FILE
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire.messages import Logout, OrderReport, Report


def live_refs(operator):
    return [row["ref"] for row in operator.show("show_orders", member="BROKER1")]


@pytest.mark.system
def test_kills_amid_syncs_and_snapshots_lose_no_answer_and_repeat_no_command(start_venue, folder):
    settings = {"durability": {"level": "disk", "snapshot_bytes": 1 << 16}}
    venue, member, heard = start_venue(**settings), None, []
    orders = [buy(str(seq), 1) for seq in range(1, 1801)]
    for end in (600, 1200, 1800):
        with Operator(venue) as operator:
            member = operator.resume(member, len(heard) + 1) if member else operator.log_in("BROKER1")
            member.send(*orders[member.next_seq - 1 : end])
            heard += member.take(end - len(heard) - (200 if end < 1800 else 0))
            if end == 600:
                kill_and_await_restart(venue, "main")
            elif end == 1200:
                kill_all(venue)
                venue = start_venue(**settings)
    assert [report.ref for report in heard if isinstance(report, OrderReport)] == [one.ref for one in orders]
    with Operator(venue) as operator:
        assert sorted(live_refs(operator), key=int) == [one.ref for one in orders]
    assert venue.stop() == 0
    assert status_of("verify", folder / "data") == 0


@pytest.mark.system
def test_a_backup_taken_amid_trading_opens_with_all_that_was_answered_before(start_venue, folder):
    venue = start_venue(durability={"snapshot_bytes": 1 << 16, "sync_interval_ms": 10})
    with Operator(venue) as operator, ThreadPoolExecutor(1) as thread:
        operator.says(buy("before"))
        copying = thread.submit(back_up, folder / "data", folder / "copy")
        while not copying.done():
            operator.member().ask(*[cancel("none")] * 200)
        copying.result()
    assert (venue.stop(), status_of("verify", folder / "copy")) == (0, 0)
    with Operator(start_venue(venue={"data_dir": "copy"})) as operator:
        assert live_refs(operator) == ["before"]


def test_a_crashed_venue_is_read_and_backed_up_through_its_buffers_in_shared_memory(start_venue, folder):
    venue = start_venue(durability={"log_buffer": "shared_memory", "sync_interval_ms": 60_000})
    with Operator(venue) as operator:
        operator.says(buy("unwritten"))
        kill_all(venue)
    journal = "shard-0/journal/0000000000.log"
    assert (status_of("verify", folder / "data"), status_of("backup", folder / "data", folder / "copy")) == (
        0,
        0,
    )
    assert [b"unwritten" in (folder / name / journal).read_bytes() for name in ("data", "copy")] == [
        False,
        True,
    ]
    assert not list((folder / "copy").rglob(BUFFER_FILE))
    with Operator(venue := start_venue()) as operator:
        assert live_refs(operator) == ["unwritten"]
    assert (venue.stop(), list((folder / "data").rglob(BUFFER_FILE))) == (0, [])


def test_a_market_that_was_released_is_not_halted_again_when_its_worker_restarts(folder):
    with launch(write_config(folder), halted=True) as venue:
        with Operator(venue) as operator:
            assert operator.says(sell("a")) == ["reject a halted"]
            assert operator.show("status")["is_held"]
            operator.do("release_market")
        kill_and_await_restart(venue, "main")
        with Operator(venue) as operator:
            assert operator.says(sell("b")) == ["accepted b"]
            assert not operator.show("status")["is_held"]


def fill_until_mute(venue, after_first_order=lambda: None):
    """Returns the last order that was accepted. Each is followed by enough cancels to fill a log soon."""
    with Operator(venue) as operator:
        member, last = operator.log_in("BROKER1"), None
        member.socket.settimeout(0.25)
        for number in range(1500):
            member.send(buy(str(number), 1), *[cancel("none")] * 199)
            owed = 200
            while owed:
                try:
                    report = member.receive()
                except TimeoutError:
                    report = None
                if not isinstance(report, Report) and (
                    isinstance(report, Logout) or metric(venue, "vorvel_shard_storage_failed")
                ):
                    return last
                owed -= isinstance(report, Report)
                last = report.ref if isinstance(report, OrderReport) else last
            if not number:
                after_first_order()
    raise AssertionError("the disk never filled")


def check_stop_and_restart(venue, last, cause, start_again):
    assert metric(venue, "vorvel_shard_storage_failed") == 1
    wait_until(lambda: "shard 0 accepts nothing more" in venue.stderr)
    wait_until(lambda: metric(venue, "vorvel_gateway_sessions") == 0)
    with pytest.raises(ClientError, match="cannot write to its disk"):
        wait_until(lambda: Client.connect(venue.address, "BROKER2", PASSWORD, reconnect_s=0).close())
    assert (venue.stop(), cause in venue.stderr) == (1, True)
    venue = start_again()
    with Operator(venue) as operator:
        assert {str(number) for number in range(int(last) + 1)} <= set(live_refs(operator))
        assert operator.says(buy("after")) == ["accepted after"]


def test_a_file_that_cannot_grow_stops_the_accepting_with_an_alert_and_loses_no_answer(start_venue):
    venue = start_venue()
    resource.prlimit(venue.endpoints.workers["main"], resource.RLIMIT_FSIZE, (1 << 19, 1 << 19))
    check_stop_and_restart(venue, fill_until_mute(venue), "File too large", start_venue)


@pytest.mark.system
def test_a_full_disk_does_too(start_venue, folder):
    def mount(*options):
        return subprocess.run(["mount", *options, folder / "data"], capture_output=True, check=False)

    (folder / "data").mkdir()
    if mount("-t", "tmpfs", "-o", "size=8m,mode=700", "tmpfs").returncode:
        pytest.skip("it needs root, to mount a small disk")
    try:
        venue = start_venue(durability={"level": "disk", "log_buffer_bytes": 1 << 20})
        last = fill_until_mute(venue)
        assert mount("-o", "remount,size=64m").returncode == 0
        check_stop_and_restart(venue, last, "No space left on device", start_venue)
    finally:
        subprocess.run(["umount", "--lazy", folder / "data"], check=True)


@pytest.mark.system
@pytest.mark.parametrize(("system", "is_copied"), [("btrfs", False), ("btrfs", True), ("xfs", True)])
def test_a_full_copy_on_write_disk_does_too(start_venue, folder, system, is_copied):
    """A reflink copy makes the running venue's log buffers and files share their blocks."""
    image, disk = folder / "image", folder / "disk"
    disk.mkdir()
    image.touch()
    os.truncate(image, 300 << 20)
    steps = [f"mkfs.{system}", "-q", image], ["mount", "-o", "loop", image, disk]
    if not shutil.which(steps[0][0]) or any(subprocess.run(step, check=False).returncode for step in steps):
        pytest.skip(f"it needs root and mkfs.{system}")
    try:
        start = partial(start_venue, venue={"data_dir": "disk/data"})
        venue = start()

        def fill_the_disk():
            if is_copied:
                subprocess.run(["cp", "-a", "--reflink=auto", disk / "data", disk / "copy"], check=True)
            with (disk / "filler").open("wb", buffering=0) as filler:
                for size in (1 << 24, 1 << 20, 1 << 16, 1 << 12):
                    with suppress(OSError):
                        while True:
                            os.posix_fallocate(filler.fileno(), os.fstat(filler.fileno()).st_size, size)

        def start_with_room():
            (disk / "filler").unlink()
            os.sync()
            return start()

        last = fill_until_mute(venue, fill_the_disk)
        check_stop_and_restart(venue, last, "No space left on device", start_with_room)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)
