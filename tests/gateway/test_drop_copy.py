"""Drop copies in a real gateway on a held clock, across many small segments."""

import random

import pytest

from tests.support.bare_engine import BROKER1_AGAIN
from tests.support.shorthand import (
    BOND,
    BROKER1,
    BROKER2,
    SHARE,
    SPECIALIST,
    brief,
    briefly,
    buy,
    cancel,
    quote,
    sell,
)
from tests.support.stepped_venue import SEGMENT_BYTES, SteppedVenue
from vorvel_hft.wire.internal import DefineSession
from vorvel_hft.wire.messages import (
    Download,
    DropCopy,
    DropCopyPosition,
    InstrumentRequest,
    MassCancel,
    ReportFlags,
)

COPIER, OTHER_COPIER = 7, 8
NAMES = {BROKER1: "ONE", BROKER1_AGAIN: "AGAIN", BROKER2: "TWO", SPECIALIST: "SPECIALIST"}


@pytest.fixture
def make_rig(tmp_path):
    rigs = []

    def make(**terms):
        rigs.append(rig := SteppedVenue(tmp_path, **terms))
        for shard in rig.shards:
            for session in (COPIER, OTHER_COPIER):
                shard.rings[0].offer(DefineSession(session=session, member=1).encode(), rig.clock.now())
        rig.gateway.set_members({COPIER: 1, OTHER_COPIER: 1})
        rig.gateway.set_traders(NAMES)
        for session in (COPIER, OTHER_COPIER):
            rig.gateway.set_session(session, 128, 0, True)
        rig.log_in(SPECIALIST).ask(*(quote(one) for one in (BOND, SHARE)))
        return rig

    yield make
    for rig in rigs:
        rig.sockets.close()


class Reader:
    """A drop copy's member. It keeps positions as the protocol says."""

    def __init__(self, rig, session=COPIER, positions=()):
        self.rig, self.session = rig, session
        self.positions = list(positions) or [0] * len(rig.shards)
        self.copies, self.own = [], []
        self.connect(positions)

    def connect(self, positions=None):
        self.seat = self.rig.log_in(self.session, self.positions if positions is None else positions)
        self._notice = None

    def take(self, messages):
        for message in messages:
            if isinstance(message, DropCopyPosition):
                assert message.position >= self.positions[message.shard]
                self.positions[message.shard] = message.position
            elif isinstance(message, DropCopy):
                assert message.position > self.positions[message.shard]
                self._notice = message
            elif notice := self._notice:
                self.copies.append((notice.session_name, message))
                self.positions[notice.shard], self._notice = notice.position, None
            else:
                self.own.append(message)

    def read(self):
        start = len(self.copies)
        self.take(self.seat.read())
        return [f"{name}: {brief(report)}" for name, report in self.copies[start:]]


def fill_segments(seat, count):
    seat.ask(*[cancel("none")] * (count * 1000))


def test_it_gets_each_report_of_its_members_sessions_once_and_none_of_anothers(make_rig):
    rig = make_rig()
    reader, second = Reader(rig), Reader(rig, OTHER_COPIER)
    one, again, two = map(rig.log_in, (BROKER1, BROKER1_AGAIN, BROKER2))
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
def test_it_cannot_trade_or_cancel(make_rig, command):
    rig = make_rig()
    one, reader = rig.log_in(BROKER1), Reader(rig)
    one.ask(buy("a", price=99))
    assert briefly(reader.seat.ask(command))[-1] == "logout read_only"
    assert briefly(one.ask(Download())) == ["open a (download)", "done download 1"]


def test_its_own_queries_are_answered_among_the_copies_and_never_replayed(make_rig):
    rig = make_rig()
    one, reader = rig.log_in(BROKER1), Reader(rig, positions=[0])
    one.ask(buy("a", qty=3), buy("b", price=99))
    fill_segments(rig.log_in(BROKER2), 2)
    reader.seat.trade(Download(), InstrumentRequest(instrument=BOND))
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
    reader.seat.drop()
    again = Reader(rig, positions=[0])
    assert (again.read(), again.own) == (copies, [])


def test_one_that_stops_reading_holds_nobody_up_and_loses_nothing(make_rig):
    rig = make_rig()
    one, reader = rig.log_in(BROKER1), Reader(rig)
    reports = one.ask(*[cancel("none")] * 6000)
    assert len(reports) == 6000
    reader.read()
    assert [report for _, report in reader.copies] == reports


@pytest.mark.parametrize("seed", range(3))
def test_with_drops_at_random_each_report_comes_once_and_in_order(make_rig, seed):
    draw, rig = random.Random(seed), make_rig(shards=2)
    seats, reader, made = list(map(rig.log_in, (BROKER1, BROKER1_AGAIN, BROKER2))), Reader(rig), []
    reader.read()
    for round in range(25):
        for seat in seats:
            count, instrument = draw.choice([1, 5, 150]), draw.choice([BOND, SHARE])
            commands = [draw.choice([buy, sell])(f"{round}.{n}", 1, None, instrument) for n in range(count)]
            seat.trade(*commands, cancel(f"{round}.0", instrument), MassCancel())
        made += seats[0].read() + seats[1].read()
        seats[2].read()
        if draw.random() < 0.5:
            arrived = reader.seat.arrived()
            reader.take(arrived[: draw.randrange(len(arrived) + 1)])
            reader.seat.drop()
            reader.connect()
            assert reader.seat.replay_complete
    reader.read()
    copies = [report for _, report in reader.copies]
    assert min(reader.positions) > 2 * SEGMENT_BYTES
    by_stream = lambda report: (report.shard, report.session)  # noqa: E731
    originals = [report for report in made if not report.report_flags & ReportFlags.COPY]
    assert sorted(copies, key=by_stream) == sorted(originals, key=by_stream)


def test_a_quiet_members_position_keeps_up_with_the_log(make_rig):
    rig = make_rig(replay_window_bytes=2 * SEGMENT_BYTES)
    reader = Reader(rig)
    fill_segments(rig.log_in(BROKER2), 5)
    assert reader.read() == []
    reader.seat.drop()
    reader.connect()
    assert reader.seat.replay_complete


def test_past_the_window_the_login_says_so_and_the_rest_is_replayed(make_rig):
    rig = make_rig(replay_window_bytes=SEGMENT_BYTES)
    one = rig.log_in(BROKER1)
    one.ask(buy("old", price=99))
    fill_segments(rig.log_in(BROKER2), 4)
    one.ask(buy("new", price=99))
    reader = Reader(rig, positions=[0])
    assert (reader.seat.replay_complete, reader.read()) == (False, ["ONE: accepted new"])


def test_any_number_is_safe_as_a_position(make_rig):
    rig = make_rig()
    rig.log_in(BROKER1).ask(*[cancel("none")] * 1500)
    whole = Reader(rig, positions=[0])
    notices = [message.position for message in whole.seat.read() if isinstance(message, DropCopy)]
    whole.seat.drop()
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
        seat = rig.log_in(COPIER, [position])
        got = [message.position for message in seat.read() if isinstance(message, DropCopy)]
        assert got == [one for one in notices if one > position]
        seat.drop()
