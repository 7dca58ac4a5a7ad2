"""The window, the rate and heartbeats, on a clock that moves only when the test says."""

import pytest

from tests.support.shorthand import (
    BOND,
    BROKER1,
    BROKER2,
    ETP,
    MAKER,
    MILLISECOND,
    RFE_ETP,
    SECOND,
    SHARE,
    SPECIALIST,
    briefly,
    buy,
    cancel,
    flagged_quote,
    mass_quote,
    quote,
    request_for_quotes,
    validation,
)
from vorvel_hft.wire.messages import (
    CancelQuote,
    Download,
    Heartbeat,
    InstrumentRequest,
    LoginRequest,
    Logout,
    MassCancel,
    ReportFlags,
)

WINDOW = 128


def admitted(rig, seat, commands):
    """How many reach the shards while those stand still. Their stamps tell."""
    seat.send(*commands)
    rig.run(shards=False)
    sent = rig.clock.now()
    rig.pass_time(1)
    answers = [report for report in seat.read() if report.report_flags & ReportFlags.ANSWER]
    assert len({answer.command_seq for answer in answers}) == len(commands)
    return len({answer.command_seq for answer in answers if answer.time == sent})


@pytest.mark.parametrize(
    ("shards", "command", "expected"),
    [
        (1, cancel("none"), 128),
        (2, buy("unknown instrument", instrument=99), 128),
        (2, request_for_quotes("MAKER1"), 128),
        (1, mass_quote(BOND, SHARE, ETP), 32),
        (2, mass_quote(BOND, SHARE, ETP), 26),
        (2, mass_quote(), 64),
        (1, MassCancel(), 4),
        (2, MassCancel(instrument=99), 2),
        (2, Download(), 2),
        (2, InstrumentRequest(), 2),
    ],
)
def test_a_command_is_admitted_while_the_units_in_flight_are_below_the_window(
    make_rig, shards, command, expected
):
    rig = make_rig(shards=shards)
    seat = rig.log_in(MAKER)
    assert [admitted(rig, seat, [command] * (expected + 10)) for _ in range(3)] == [expected] * 3


def test_a_validation_has_a_reserve_beyond_the_window(make_rig):
    rig = make_rig()
    seat = rig.log_in(SPECIALIST)
    filling = [cancel("none")] * WINDOW
    assert admitted(rig, seat, [*filling, flagged_quote()]) == WINDOW
    assert admitted(rig, seat, filling + [validation()] * 20) == WINDOW + 16
    assert admitted(rig, seat, [*filling, mass_quote(RFE_ETP, rfe=validation().rfe)]) == WINDOW + 1


BIG_VALIDATION = mass_quote(*[RFE_ETP] * 100, rfe=validation().rfe)


@pytest.mark.parametrize("shards", [1, 2])
@pytest.mark.parametrize("big", [mass_quote(*[BOND] * 100), MassCancel(), Download(), BIG_VALIDATION])
def test_the_reserve_is_whole_after_a_command_that_overshoots_the_window(make_rig, shards, big):
    rig = make_rig(shards=shards)
    commands = [*[cancel("none")] * (WINDOW - 1), big, *[validation()] * 20]
    assert admitted(rig, rig.log_in(SPECIALIST), commands) == WINDOW + 16


def test_a_mass_quote_takes_one_place_in_the_reserve_but_many_cannot_widen_the_window(make_rig):
    rig = make_rig()
    seat, filling = rig.log_in(SPECIALIST), [cancel("none")] * WINDOW
    assert admitted(rig, seat, [*filling, BIG_VALIDATION, *[validation()] * 20]) == WINDOW + 16
    assert admitted(rig, seat, filling + [BIG_VALIDATION] * 5) == WINDOW + 2


@pytest.mark.parametrize(
    ("command", "ahead_max"),
    [(buy("a", 1), 128), (cancel("none"), 128), (MassCancel(), 4), (mass_quote(*[BOND] * 31), 4)],
    ids=["orders", "cancels", "mass cancels", "mass quotes"],
)
def test_however_long_a_flood_lasts_another_member_waits_for_one_window_and_keeps_its_rate(
    make_rig, command, ahead_max
):
    rig = make_rig(rate=20)
    flooder, other, shard = rig.log_in(BROKER1), rig.log_in(BROKER2), rig.shards[0]
    answered = 0
    for turn in range(20):
        while not (flooder.pauses and flooder.pauses[-1]):
            flooder.send(command)
        rig.run(shards=False)
        other.send(buy(str(turn), instrument=SHARE))
        rig.run(shards=False)
        shard.new_events()
        answers = [e.session for e in shard.run() if getattr(e, "report_flags", 0) & ReportFlags.ANSWER]
        assert answers.index(BROKER2) <= ahead_max
        answered += answers.count(BROKER1)
        rig.run(shards=False)
        assert briefly(other.arrived()) == [f"accepted {turn}"]
    assert answered == 20 * ahead_max < flooder.next_seq - 1


def test_a_new_rate_holds_at_once_and_a_new_window_from_the_next_login(make_rig):
    rig = make_rig()
    seat = rig.log_in(BROKER1)
    rig.gateway.set_session(BROKER1, 200, 1)
    assert briefly(seat.ask(buy("a"), buy("b"))) == ["accepted a", "reject b throttled"]
    assert admitted(rig, seat, [cancel("none")] * 210) == WINDOW
    seat.drop()
    assert admitted(rig, rig.log_in(BROKER1), [cancel("none")] * 210) == 200


def test_a_sessions_load_is_what_it_has_in_flight_and_what_it_has_not_read(make_rig):
    rig = make_rig()
    seat = rig.log_in(BROKER1)
    seat.send(buy("a"), MassCancel())
    rig.run(shards=False)
    assert rig.gateway.load_of(seat) == (WINDOW, 33, 0)
    seat.trade(*[cancel("none")] * 8000)
    assert rig.gateway.load_of(seat)[2] > 1 << 18
    seat.read()
    assert rig.gateway.load_of(seat) == (WINDOW, 0, 0)
    seat.drop()
    assert rig.gateway.load_of(seat) is None


def test_a_flooder_is_paused_and_loses_nothing_while_another_member_goes_ahead(make_rig):
    rig = make_rig()
    flooder, other = rig.log_in(BROKER1), rig.log_in(BROKER2)
    count = 0
    while not flooder.pauses:
        flooder.send(buy(str(count)))
        rig.run(shards=False)
        count += 1
    other.send(buy("other"))
    rig.run(shards=False)
    [accepted], flood = other.read(), flooder.read()
    assert briefly(flood) == [f"accepted {number}" for number in range(count)]
    assert accepted.order_id == flood[0].order_id + WINDOW
    assert flooder.pauses == [True, False]


def test_a_full_ring_holds_commands_back_and_drops_none(make_rig):
    rig = make_rig(window=4096, ring_capacity=1 << 14)
    seat = rig.log_in(BROKER1)
    assert 0 < admitted(rig, seat, [buy(str(number)) for number in range(500)]) < 500


def test_orders_over_the_rate_are_throttled_until_the_allowance_has_grown(make_rig):
    rig = make_rig(rate=2)
    seat = rig.log_in(BROKER1)
    assert briefly(seat.ask(buy("a"), buy("b"), buy("c"))) == [
        "accepted a",
        "accepted b",
        "reject c throttled",
    ]
    rig.pass_time(SECOND // 2 - 1)
    assert briefly(seat.ask(buy("d"))) == ["reject d throttled"]
    rig.pass_time(1)
    assert briefly(seat.ask(buy("e"), buy("f"))) == ["accepted e", "reject f throttled"]
    rig.pass_time(60 * SECOND)
    assert briefly(seat.ask(buy("g"), buy("h"), buy("i"))) == [
        "accepted g",
        "accepted h",
        "reject i throttled",
    ]


def test_a_new_login_brings_no_new_allowance(make_rig):
    rig = make_rig(rate=1)
    seat = rig.log_in(BROKER1)
    seat.ask(buy("a"))
    seat.drop()
    assert briefly(rig.log_in(BROKER1).ask(buy("b"))) == ["reject b throttled"]


def test_cancels_are_never_throttled(make_rig):
    seat = make_rig(rate=3).log_in(MAKER)
    seat.ask(buy("a", price=99), buy("b", price=99), quote(BOND))
    assert briefly(seat.ask(buy("c"), cancel("a"), CancelQuote(instrument=BOND), MassCancel())) == [
        "reject c throttled",
        "cancelled a member",
        "quote 1 removed member",
        "cancelled b member",
        "done mass_cancel 1",
    ]


def test_a_validation_is_spared_the_rate_only_during_a_phase(make_rig):
    rig = make_rig(rate=1)
    specialist = rig.log_in(SPECIALIST)
    assert briefly(specialist.ask(flagged_quote(), validation())) == ["quote 4 accepted", "reject throttled"]
    rig.log_in(BROKER1).ask(buy("a", instrument=RFE_ETP))
    assert briefly(specialist.ask(validation(1))) == [
        "notice 1",
        "quote 4 accepted",
        "phase 1 validated",
        "fill quote 10",
    ]


def test_each_entry_of_a_mass_quote_counts_once_against_the_rate(make_rig):
    seat = make_rig(shards=2, rate=4).log_in(MAKER)
    accepted = ["quote 2 accepted", "done mass_quote 1", "quote 1 accepted", "quote 3 accepted"]
    assert briefly(seat.ask(mass_quote(BOND, SHARE, ETP))) == [*accepted, "done mass_quote 2"]
    assert briefly(seat.ask(mass_quote(BOND, SHARE))) == ["reject throttled", "done mass_quote 1"] * 2
    assert briefly(seat.ask(quote(BOND), quote(BOND))) == ["quote 1 accepted", "reject throttled"]


def test_queries_have_a_burst_of_ten_and_then_one_a_second(make_rig):
    rig = make_rig()
    seat = rig.log_in(BROKER1)
    assert briefly(seat.ask(*[Download()] * 10)) == ["done download 0"] * 10
    assert briefly(seat.ask(Download(), InstrumentRequest())) == ["reject throttled"] * 2
    assert briefly(seat.ask(InstrumentRequest(instrument=BOND))) == [
        "info 1 continuous",
        "done instrument_request 1",
    ]
    rig.pass_time(SECOND)
    assert briefly(seat.ask(Download()) + seat.ask(Download())) == ["done download 0", "reject throttled"]


def each_interval(rig, seat, count, speak=lambda: None):
    heard = []
    for _ in range(count):
        rig.pass_time(100 * MILLISECOND - 1)
        assert seat.read() == []
        rig.pass_time(1)
        heard += briefly(seat.read())
        speak()
    return heard


def test_the_gateway_sends_heartbeats_and_logs_out_a_member_after_three_silent_intervals(make_rig):
    rig = make_rig()
    seat = rig.log_in(BROKER1, heartbeat_ns=100 * MILLISECOND)
    assert each_interval(rig, seat, 3) == ["Heartbeat", "Heartbeat", "logout timeout"]


def test_a_members_heartbeats_keep_it_logged_in(make_rig):
    rig = make_rig()
    seat = rig.log_in(BROKER1, heartbeat_ns=100 * MILLISECOND)
    assert each_interval(rig, seat, 9, lambda: seat.feed(Heartbeat().encode())) == ["Heartbeat"] * 9


def test_a_gateway_that_was_held_up_does_not_blame_the_members_for_the_silence(make_rig):
    rig = make_rig()
    alive, dead = (rig.log_in(session, heartbeat_ns=100 * MILLISECOND) for session in (BROKER1, BROKER2))
    alive.feed(Heartbeat().encode())
    rig.pass_time(10 * SECOND)
    rig.run()
    rig.pass_time(100 * MILLISECOND)
    assert briefly(alive.read()) == ["Heartbeat", "Heartbeat"]
    assert briefly(dead.read()) == ["Heartbeat", "logout timeout"]


def test_a_member_held_by_its_window_does_not_time_out(make_rig):
    rig = make_rig()
    seat = rig.log_in(BROKER1, heartbeat_ns=100 * MILLISECOND)
    seat.send(*[cancel("none")] * (WINDOW + 1))
    for _ in range(10):
        rig.run(shards=False)
        rig.pass_time(100 * MILLISECOND)
    assert seat.closing is None


def test_a_logout_waits_for_the_answers_of_a_shard_that_is_behind(make_rig):
    rig = make_rig()
    seat = rig.log_in(BROKER1)
    seat.send(buy("a"), MassCancel())
    seat.feed(Logout().encode())
    seat.send(buy("too late"))
    rig.run(shards=False)
    assert briefly(seat.read()) == [
        "accepted a",
        "cancelled a member",
        "done mass_cancel 1",
        "logout requested",
    ]


def test_frames_split_at_every_byte_are_each_taken_once(make_rig):
    rig = make_rig()
    seat = rig.log_in(MAKER)
    for command in (buy("a", price=99), mass_quote(BOND, SHARE), cancel("a")):
        for cut in range(1, len(command.encode())):
            frame = seat.frame(command)
            seat.feed(Heartbeat().encode() + frame[:cut])
            assert seat.read() == []
            seat.feed(frame[cut:])
            answers = [r.command_seq for r in seat.read() if r.report_flags & ReportFlags.ANSWER]
            assert answers == [seat.next_seq - 1]

    login, stranger = LoginRequest(session_name="A").encode(), type(seat)(rig)
    for byte in login:
        assert stranger.logins == []
        stranger.feed(bytes([byte]))
    assert stranger.logins == [login]
