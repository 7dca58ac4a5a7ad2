"""Replays and downloads over segments that have been deleted, or are only on the disk."""

import os

import pytest

from tests.support.shorthand import BROKER1, BROKER2, MILLISECOND, SECOND, briefly, buy, cancel
from tests.support.stepped_drop_copy import Reader, fill_segments
from vorvel_hft.wire.messages import Download


@pytest.fixture
def stepped(make_with_copies):
    return make_with_copies()


def delete_before(stepped, index):
    segments = stepped.shards[0].events.segments
    segments.tend()
    for old in range(index):
        segments.path(old).unlink()


def test_a_login_whose_replay_was_deleted_is_told_so_and_a_download_says_where_its_fills_begin(stepped):
    one, two = stepped.log_in(BROKER1), stepped.log_in(BROKER2)
    one.ask(buy("old"))
    midnight = one.ask(Download())[-1].day_start
    one.drop()
    stepped.pass_time(SECOND)
    fill_segments(two, 5)
    delete_before(stepped, 2)

    one = stepped.log_in(BROKER1, [0])
    assert (one.replay_complete, one.read()) == (False, [])
    one.ask(buy("new"))
    reports = one.ask(Download())
    assert briefly(reports) == ["fill new 10 (download)", "done download 0"]
    assert midnight < reports[-1].day_start <= reports[0].time

    reader = Reader(stepped, positions=[0])
    assert (reader.connection.replay_complete, reader.read()) == (
        False,
        ["ONE: accepted new", "ONE: fill new 10"],
    )


def test_a_slow_reader_whose_reports_are_deleted_is_logged_out_alone(stepped):
    slow, other = stepped.log_in(BROKER1), stepped.log_in(BROKER2)
    slow.trade(*[cancel("none")] * 12_000)
    delete_before(stepped, 9)
    *reports, logout = slow.read()
    assert [report.report_seq for report in reports] == list(range(1, len(reports) + 1))
    assert briefly([logout]) == ["logout too_slow"]
    assert briefly(other.ask(cancel("a"))) == ["reject a unknown_order"]


def test_a_replay_from_segments_that_have_left_memory_is_whole(stepped):
    one = stepped.log_in(BROKER1)
    expected = one.ask(*[cancel("none")] * 8000)
    one.drop()
    segments = stepped.shards[0].events.segments
    segments.tend()
    for index in range(5):
        with segments.path(index).open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    plain_run = stepped.run

    def run_with_time(shards=True):
        for _ in range(30):
            plain_run(shards)
            stepped.pass_time(101 * MILLISECOND)

    stepped.run = run_with_time
    assert stepped.log_in(BROKER1, [0]).read() == expected
