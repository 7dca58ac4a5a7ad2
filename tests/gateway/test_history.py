"""Replays and downloads over segments that have been deleted, or are only on the disk."""

import os

import pytest

from tests.gateway.test_drop_copy import Reader, fill_segments, make_rig  # noqa: F401
from tests.support.shorthand import BROKER1, BROKER2, MILLISECOND, SECOND, briefly, buy, cancel
from vorvel_hft.wire.messages import Download


@pytest.fixture
def rig(make_rig):  # noqa: F811
    return make_rig()


def delete_before(rig, index):
    segments = rig.shards[0].events.segments
    segments.tend()
    for old in range(index):
        segments.path(old).unlink()


def test_a_login_whose_replay_was_deleted_is_told_so_and_a_download_says_where_its_fills_begin(rig):
    one, two = rig.log_in(BROKER1), rig.log_in(BROKER2)
    one.ask(buy("old"))
    midnight = one.ask(Download())[-1].day_start
    one.drop()
    rig.pass_time(SECOND)
    fill_segments(two, 5)
    delete_before(rig, 2)

    one = rig.log_in(BROKER1, [0])
    assert (one.replay_complete, one.read()) == (False, [])
    one.ask(buy("new"))
    reports = one.ask(Download())
    assert briefly(reports) == ["fill new 10 (download)", "done download 0"]
    assert midnight < reports[-1].day_start <= reports[0].time

    reader = Reader(rig, positions=[0])
    assert (reader.seat.replay_complete, reader.read()) == (False, ["ONE: accepted new", "ONE: fill new 10"])


def test_a_slow_reader_whose_reports_are_deleted_is_logged_out_alone(rig):
    slow, other = rig.log_in(BROKER1), rig.log_in(BROKER2)
    slow.trade(*[cancel("none")] * 12_000)
    delete_before(rig, 9)
    *reports, logout = slow.read()
    assert [report.report_seq for report in reports] == list(range(1, len(reports) + 1))
    assert briefly([logout]) == ["logout too_slow"]
    assert briefly(other.ask(cancel("a"))) == ["reject a unknown_order"]


def test_a_replay_from_segments_that_have_left_memory_is_whole(rig):
    one = rig.log_in(BROKER1)
    expected = one.ask(*[cancel("none")] * 8000)
    one.drop()
    segments = rig.shards[0].events.segments
    segments.tend()
    for index in range(5):
        with segments.path(index).open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    plain_run = rig.run

    def run_with_time(shards=True):
        for _ in range(30):
            plain_run(shards)
            rig.pass_time(101 * MILLISECOND)

    rig.run = run_with_time
    assert rig.log_in(BROKER1, [0]).read() == expected
