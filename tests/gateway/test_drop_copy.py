"""Drop copies in a real gateway on a held clock, across many small segments."""

import random

import pytest

from tests.support.bare_engine import BROKER1_AGAIN
from tests.support.shorthand import (
    BOND,
    BROKER1,
    BROKER2,
    SHARE,
    brief,
    briefly,
    buy,
    cancel,
    quote,
    sell,
)
from tests.support.stepped_drop_copy import COPIER, OTHER_COPIER, Reader, fill_segments
from tests.support.stepped_venue import SEGMENT_BYTES
from vorvel_hft.wire.messages import (
    Download,
    DropCopy,
    InstrumentRequest,
    MassCancel,
    ReportFlags,
)


def test_it_gets_each_report_of_its_members_sessions_once_and_none_of_anothers(make_with_copies):
    stepped = make_with_copies()
    reader, second = Reader(stepped), Reader(stepped, OTHER_COPIER)
    one, again, two = map(stepped.log_in, (BROKER1, BROKER1_AGAIN, BROKER2))
    originals = one.ask(buy("a", price="99.95"))
    two.ask(sell("x", qty=4, price="99.95"), cancel("nothing"))
    again.ask(Download(), InstrumentRequest(), cancel("a"), cancel("a"))
    expected = [
        "ONE: accepted a",
        "ONE: fill a 4",
        "AGAIN: cancelled a member",
        "AGAIN: reject a unknown_order",
    ]
    assert reader.read() == second.read() == expected
    originals += one.read()
    assert briefly(originals[2:]) == ["cancelled a member (copy)"]
    assert [report for _, report in reader.copies[:2]] == originals[:2]
    assert reader.own == []


@pytest.mark.parametrize("command", [buy("a"), cancel("a"), MassCancel(), quote(BOND)], ids=brief)
def test_it_cannot_trade_or_cancel(make_with_copies, command):
    stepped = make_with_copies()
    one, reader = stepped.log_in(BROKER1), Reader(stepped)
    one.ask(buy("a", price=99))
    assert briefly(reader.connection.ask(command))[-1] == "logout read_only"
    assert briefly(one.ask(Download())) == ["open a (download)", "done download 1"]


def test_its_own_queries_are_answered_among_the_copies_and_never_replayed(make_with_copies):
    stepped = make_with_copies()
    one, reader = stepped.log_in(BROKER1), Reader(stepped, positions=[0])
    one.ask(buy("a", qty=3), buy("b", price=99))
    fill_segments(stepped.log_in(BROKER2), 2)
    reader.connection.trade(Download(), InstrumentRequest(instrument=BOND))
    one.ask(cancel("b"))
    copies = ["ONE: accepted a", "ONE: fill a 3", "ONE: accepted b", "ONE: cancelled b member"]
    assert reader.read() == copies
    assert sorted(briefly(reader.own)) == [
        "done download 1",
        "done instrument_request 1",
        "fill a 3 (download)",
        "info 1 continuous",
        "open b (download)",
    ]
    reader.connection.drop()
    again = Reader(stepped, positions=[0])
    assert (again.read(), again.own) == (copies, [])


def test_one_that_stops_reading_holds_nobody_up_and_loses_nothing(make_with_copies):
    stepped = make_with_copies()
    one, reader = stepped.log_in(BROKER1), Reader(stepped)
    reports = one.ask(*[cancel("none")] * 6000)
    assert len(reports) == 6000
    reader.read()
    assert [report for _, report in reader.copies] == reports


@pytest.mark.parametrize("seed", range(3))
def test_with_drops_at_random_each_report_comes_once_and_in_order(make_with_copies, seed):
    draw, stepped = random.Random(seed), make_with_copies(shards=2)
    connections, reader, made = (
        list(map(stepped.log_in, (BROKER1, BROKER1_AGAIN, BROKER2))),
        Reader(stepped),
        [],
    )
    reader.read()
    for round in range(25):
        for connection in connections:
            count, instrument = draw.choice([1, 5, 150]), draw.choice([BOND, SHARE])
            commands = [draw.choice([buy, sell])(f"{round}.{n}", 1, None, instrument) for n in range(count)]
            connection.trade(*commands, cancel(f"{round}.0", instrument), MassCancel())
        made += connections[0].read() + connections[1].read()
        connections[2].read()
        if draw.random() < 0.5:
            arrived = reader.connection.arrived()
            reader.take(arrived[: draw.randrange(len(arrived) + 1)])
            reader.connection.drop()
            reader.connect()
            assert reader.connection.replay_complete
    reader.read()
    copies = [report for _, report in reader.copies]
    assert min(reader.positions) > 2 * SEGMENT_BYTES
    by_stream = lambda report: (report.shard, report.session)  # noqa: E731
    originals = [report for report in made if not report.report_flags & ReportFlags.COPY]
    assert sorted(copies, key=by_stream) == sorted(originals, key=by_stream)


def test_a_quiet_members_position_keeps_up_with_the_log(make_with_copies):
    stepped = make_with_copies(replay_window_bytes=2 * SEGMENT_BYTES)
    reader = Reader(stepped)
    fill_segments(stepped.log_in(BROKER2), 5)
    assert reader.read() == []
    reader.connection.drop()
    reader.connect()
    assert reader.connection.replay_complete


def test_past_the_window_the_login_says_so_and_the_rest_is_replayed(make_with_copies):
    stepped = make_with_copies(replay_window_bytes=SEGMENT_BYTES)
    one = stepped.log_in(BROKER1)
    one.ask(buy("old", price=99))
    fill_segments(stepped.log_in(BROKER2), 4)
    one.ask(buy("new", price=99))
    reader = Reader(stepped, positions=[0])
    assert (reader.connection.replay_complete, reader.read()) == (False, ["ONE: accepted new"])


def test_any_number_is_safe_as_a_position(make_with_copies):
    stepped = make_with_copies()
    stepped.log_in(BROKER1).ask(*[cancel("none")] * 1500)
    whole = Reader(stepped, positions=[0])
    notices = [message.position for message in whole.connection.read() if isinstance(message, DropCopy)]
    whole.connection.drop()
    for position in (
        1,
        63,
        65,
        notices[9] - 1,
        notices[9] + 1,
        SEGMENT_BYTES - 1,
        SEGMENT_BYTES,
        notices[-1],
    ):
        connection = stepped.log_in(COPIER, [position])
        got = [message.position for message in connection.read() if isinstance(message, DropCopy)]
        assert got == [one for one in notices if one > position]
        connection.drop()
