"""Replays and downloads through the background reader, over segments that are deleted or damaged."""

import os
import resource

import pytest

from tests.support.memory_logs import BLOCK, block_offsets
from tests.support.shorthand import BROKER1, BROKER2, SECOND, briefly, buy, cancel
from tests.support.stepped_drop_copy import Reader, fill_segments
from tests.support.stepped_venue import CONTROL
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.wire.messages import Download


@pytest.fixture
def stepped(make_with_copies):
    return make_with_copies()


def delete_before(stepped, index):
    segments = stepped.shards[0].events.segments
    stepped.shards[0].lap_readers()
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


def flip_a_bit(stepped, index, block=-1):
    """Gives the place of the block. Doing it again mends it."""
    stepped.shards[0].lap_readers()
    path = stepped.shards[0].events.segments.path(index)
    offset = block_offsets(path)[block]
    with path.open("r+b") as file:
        byte = os.pread(file.fileno(), 1, offset + BLOCK.size + 40)[0]
        os.pwrite(file.fileno(), bytes([byte ^ 4]), offset + BLOCK.size + 40)
    return f"{path}, offset {offset}"


def numbers(reports):
    return [report.report_seq for report in reports]


def run_without_the_reader(stepped):
    while stepped.gateway.work() + stepped.shards[0].agent.work():
        pass


def test_a_download_that_meets_damage_is_refused_with_no_fill_and_works_once_the_file_is_mended(stepped):
    one, two = stepped.log_in(BROKER1), stepped.log_in(BROKER2)
    one.ask(buy("early"))
    fill_segments(two, 20)
    place = flip_a_bit(stepped, 15)
    [reject] = one.ask(Download())
    assert (str(reject.request), str(reject.reason), reject.report_seq) == ("download", "not_permitted", 3)
    assert [str(error) for error in stepped.damage] == [f"{place}: the block's checksum is wrong"]
    assert numbers(one.ask(cancel("a"))) == [4]
    assert briefly(two.ask(cancel("a"))) == ["reject a unknown_order"]
    flip_a_bit(stepped, 15)
    assert briefly(one.ask(Download())) == ["fill early 10 (download)", "done download 0"]


@pytest.mark.parametrize("is_missing", [False, True])
def test_a_slow_reader_that_meets_damage_is_logged_out_and_then_told_what_is_lost(stepped, is_missing):
    slow, other = stepped.log_in(BROKER1), stepped.log_in(BROKER2)
    slow.trade(*[cancel("none")] * 12_000)
    stepped.shards[0].lap_readers()
    path = stepped.shards[0].events.segments.path(8)
    sound = path.read_bytes()
    path.unlink() if is_missing else flip_a_bit(stepped, 8)
    *reports, logout = slow.read()
    assert numbers(reports) == list(range(1, len(reports) + 1))
    assert (briefly([logout]), logout.text) == (
        ["logout too_slow"],
        "the venue's log of its unread reports is damaged",
    )
    assert str(path) in str(stepped.damage[0])
    assert briefly(other.ask(cancel("a"))) == ["reject a unknown_order"]

    for last in (len(reports), 0):
        again = stepped.log_in(BROKER1, [last])
        assert (again.replay_complete, again.read()) == (False, [])
        again.drop()
    path.write_bytes(sound)
    assert numbers(stepped.log_in(BROKER1, [len(reports)]).read()) == list(range(len(reports) + 1, 12_001))


def test_damage_after_a_sessions_last_report_does_not_touch_its_replay(stepped):
    one, two = stepped.log_in(BROKER1), stepped.log_in(BROKER2)
    expected = one.ask(*[cancel("none")] * 3)
    one.drop()
    fill_segments(two, 1)
    one = stepped.log_in(BROKER1, [3])
    flip_a_bit(stepped, 0)
    assert numbers(expected + one.ask(cancel("a"))) == [1, 2, 3, 4]
    assert not stepped.damage


def test_a_drop_copy_that_meets_damage_goes_on_after_it_and_is_told_so(stepped):
    one, two = stepped.log_in(BROKER1), stepped.log_in(BROKER2)
    for ref in ("before", "after"):
        one.ask(buy(ref, price=99))
        fill_segments(two, 3)
    flip_a_bit(stepped, 1)
    reader = Reader(stepped, positions=[0])
    assert (reader.read(), briefly(reader.own)) == (["ONE: accepted before"], ["logout too_slow"])
    reader.connect()
    assert (reader.connection.replay_complete, reader.read()) == (False, ["ONE: accepted after"])


def test_a_reader_that_is_held_up_delays_only_the_session_that_waits_for_it(stepped):
    one, two = stepped.log_in(BROKER1), stepped.log_in(BROKER2)
    one.send(Download())
    two.send(cancel("a"))
    run_without_the_reader(stepped)
    assert (one.arrived(), briefly(two.arrived())) == ([], ["reject a unknown_order"])
    assert briefly(one.read()) == ["done download 0"]


def test_a_session_whose_reports_never_pause_catches_up(stepped):
    one, reports = stepped.log_in(BROKER1), []
    one.send(Download())
    for _ in range(10):
        one.send(cancel("none"))
        run_without_the_reader(stepped)
        one.send(cancel("none"))
        run_without_the_reader(stepped)
        reports += one.arrived()
        is_reading = stepped.reader.work()
    assert not is_reading
    assert numbers(reports) == list(range(1, 22))


def test_a_read_waits_out_a_shortage_of_descriptors(stepped):
    one = stepped.log_in(BROKER1)
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
    try:
        reports = one.ask(Download())
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert (reports, briefly(one.read()), stepped.damage) == ([], ["done download 0"], [])


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_head_that_was_lapped_is_fed_by_the_reader(stepped, is_damaged):
    one, reader = stepped.log_in(BROKER1), Reader(stepped)
    stepped.shards[0].offer(BROKER1, *[cancel("none")] * 5000, ring=CONTROL)
    stepped.shards[0].run()
    stepped.shards[0].lap_readers()
    run_without_the_reader(stepped)
    assert one.arrived() == []
    if is_damaged:
        place = flip_a_bit(stepped, 1)
        with pytest.raises(DamagedLog, match=place):
            stepped.run()
    else:
        assert numbers(one.read()) == list(range(1, 5001))
        assert len(reader.read()) == 5000
