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


def admitted(stepped, connection, commands):
    """How many reach the shards while those stand still. Their stamps tell."""
    connection.send(*commands)
    stepped.run(shards=False)
    sent = stepped.clock.now()
    stepped.pass_time(1)
    answers = [report for report in connection.read() if report.report_flags & ReportFlags.ANSWER]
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
    make_stepped, shards, command, expected
):
    stepped = make_stepped(shards=shards)
    connection = stepped.log_in(MAKER)
    assert [admitted(stepped, connection, [command] * (expected + 10)) for _ in range(3)] == [expected] * 3


def test_a_validation_has_a_reserve_beyond_the_window(make_stepped):
    stepped = make_stepped()
    connection = stepped.log_in(SPECIALIST)
    filling = [cancel("none")] * WINDOW
    assert admitted(stepped, connection, [*filling, flagged_quote()]) == WINDOW
    assert admitted(stepped, connection, filling + [validation()] * 20) == WINDOW + 16
    assert admitted(stepped, connection, [*filling, mass_quote(RFE_ETP, rfe=validation().rfe)]) == WINDOW + 1


BIG_VALIDATION = mass_quote(*[RFE_ETP] * 100, rfe=validation().rfe)


@pytest.mark.parametrize("shards", [1, 2])
@pytest.mark.parametrize("big", [mass_quote(*[BOND] * 100), MassCancel(), Download(), BIG_VALIDATION])
def test_the_reserve_is_whole_after_a_command_that_overshoots_the_window(make_stepped, shards, big):
    stepped = make_stepped(shards=shards)
    commands = [*[cancel("none")] * (WINDOW - 1), big, *[validation()] * 20]
    assert admitted(stepped, stepped.log_in(SPECIALIST), commands) == WINDOW + 16


def test_a_mass_quote_takes_one_place_in_the_reserve_but_many_cannot_widen_the_window(make_stepped):
    stepped = make_stepped()
    connection, filling = stepped.log_in(SPECIALIST), [cancel("none")] * WINDOW
    assert admitted(stepped, connection, [*filling, BIG_VALIDATION, *[validation()] * 20]) == WINDOW + 16
    assert admitted(stepped, connection, filling + [BIG_VALIDATION] * 5) == WINDOW + 2


@pytest.mark.parametrize(
    ("command", "ahead_max"),
    [(buy("a", 1), 128), (cancel("none"), 128), (MassCancel(), 4), (mass_quote(*[BOND] * 31), 4)],
    ids=["orders", "cancels", "mass cancels", "mass quotes"],
)
def test_however_long_a_flood_lasts_another_member_waits_for_one_window_and_keeps_its_rate(
    make_stepped, command, ahead_max
):
    stepped = make_stepped(rate=20)
    flooder, other, shard = stepped.log_in(BROKER1), stepped.log_in(BROKER2), stepped.shards[0]
    answered = 0
    for turn in range(20):
        while not (flooder.pauses and flooder.pauses[-1]):
            flooder.send(command)
        stepped.run(shards=False)
        other.send(buy(str(turn), instrument=SHARE))
        stepped.run(shards=False)
        shard.new_events()
        answers = [e.session for e in shard.run() if getattr(e, "report_flags", 0) & ReportFlags.ANSWER]
        assert answers.index(BROKER2) <= ahead_max
        answered += answers.count(BROKER1)
        stepped.run(shards=False)
        assert briefly(other.arrived()) == [f"accepted {turn}"]
    assert answered == 20 * ahead_max < flooder.next_seq - 1


def test_a_new_rate_holds_at_once_and_a_new_window_from_the_next_login(make_stepped):
    stepped = make_stepped()
    connection = stepped.log_in(BROKER1)
    stepped.gateway.set_session(BROKER1, 200, 1)
    assert briefly(connection.ask(buy("a"), buy("b"))) == ["accepted a", "reject b throttled"]
    assert admitted(stepped, connection, [cancel("none")] * 210) == WINDOW
    connection.drop()
    assert admitted(stepped, stepped.log_in(BROKER1), [cancel("none")] * 210) == 200


def test_a_sessions_load_is_what_it_has_in_flight_and_what_it_has_not_read(make_stepped):
    stepped = make_stepped()
    connection = stepped.log_in(BROKER1)
    connection.send(buy("a"), MassCancel())
    stepped.run(shards=False)
    assert stepped.gateway.load_of(connection) == (WINDOW, 33, 0)
    connection.trade(*[cancel("none")] * 8000)
    assert stepped.gateway.load_of(connection)[2] > 1 << 18
    connection.read()
    assert stepped.gateway.load_of(connection) == (WINDOW, 0, 0)
    connection.drop()
    assert stepped.gateway.load_of(connection) is None


def test_a_flooder_is_paused_and_loses_nothing_while_another_member_goes_ahead(make_stepped):
    stepped = make_stepped()
    flooder, other = stepped.log_in(BROKER1), stepped.log_in(BROKER2)
    count = 0
    while not flooder.pauses:
        flooder.send(buy(str(count)))
        stepped.run(shards=False)
        count += 1
    other.send(buy("other"))
    stepped.run(shards=False)
    [accepted], flood = other.read(), flooder.read()
    assert briefly(flood) == [f"accepted {number}" for number in range(count)]
    assert accepted.order_id == flood[0].order_id + WINDOW
    assert flooder.pauses == [True, False]


def test_a_full_ring_holds_commands_back_and_drops_none(make_stepped):
    stepped = make_stepped(window=4096, ring_capacity=1 << 14)
    connection = stepped.log_in(BROKER1)
    assert 0 < admitted(stepped, connection, [buy(str(number)) for number in range(500)]) < 500


def test_orders_over_the_rate_are_throttled_until_the_allowance_has_grown(make_stepped):
    stepped = make_stepped(rate=2)
    connection = stepped.log_in(BROKER1)
    assert briefly(connection.ask(buy("a"), buy("b"), buy("c"))) == [
        "accepted a",
        "accepted b",
        "reject c throttled",
    ]
    stepped.pass_time(SECOND // 2 - 1)
    assert briefly(connection.ask(buy("d"))) == ["reject d throttled"]
    stepped.pass_time(1)
    assert briefly(connection.ask(buy("e"), buy("f"))) == ["accepted e", "reject f throttled"]
    stepped.pass_time(60 * SECOND)
    assert briefly(connection.ask(buy("g"), buy("h"), buy("i"))) == [
        "accepted g",
        "accepted h",
        "reject i throttled",
    ]


def test_a_new_login_brings_no_new_allowance(make_stepped):
    stepped = make_stepped(rate=1)
    connection = stepped.log_in(BROKER1)
    connection.ask(buy("a"))
    connection.drop()
    assert briefly(stepped.log_in(BROKER1).ask(buy("b"))) == ["reject b throttled"]


def test_cancels_are_never_throttled(make_stepped):
    connection = make_stepped(rate=3).log_in(MAKER)
    connection.ask(buy("a", price=99), buy("b", price=99), quote(BOND))
    assert briefly(connection.ask(buy("c"), cancel("a"), CancelQuote(instrument=BOND), MassCancel())) == [
        "reject c throttled",
        "cancelled a member",
        "quote 1 removed member",
        "cancelled b member",
        "done mass_cancel 1",
    ]


def test_a_validation_is_spared_the_rate_only_during_a_phase(make_stepped):
    stepped = make_stepped(rate=1)
    specialist = stepped.log_in(SPECIALIST)
    assert briefly(specialist.ask(flagged_quote(), validation())) == ["quote 4 accepted", "reject throttled"]
    stepped.log_in(BROKER1).ask(buy("a", instrument=RFE_ETP))
    assert briefly(specialist.ask(validation(1))) == [
        "notice 1",
        "quote 4 accepted",
        "phase 1 validated",
        "fill quote 10",
    ]


def test_each_entry_of_a_mass_quote_counts_once_against_the_rate(make_stepped):
    connection = make_stepped(shards=2, rate=4).log_in(MAKER)
    accepted = ["quote 2 accepted", "done mass_quote 1", "quote 1 accepted", "quote 3 accepted"]
    assert briefly(connection.ask(mass_quote(BOND, SHARE, ETP))) == [*accepted, "done mass_quote 2"]
    assert briefly(connection.ask(mass_quote(BOND, SHARE))) == ["reject throttled", "done mass_quote 1"] * 2
    assert briefly(connection.ask(quote(BOND), quote(BOND))) == ["quote 1 accepted", "reject throttled"]


def test_queries_have_a_burst_of_ten_and_then_one_a_second(make_stepped):
    stepped = make_stepped()
    connection = stepped.log_in(BROKER1)
    assert briefly(connection.ask(*[Download()] * 10)) == ["done download 0"] * 10
    assert briefly(connection.ask(Download(), InstrumentRequest())) == ["reject throttled"] * 2
    assert briefly(connection.ask(InstrumentRequest(instrument=BOND))) == [
        "info 1 continuous",
        "done instrument_request 1",
    ]
    stepped.pass_time(SECOND)
    assert briefly(connection.ask(Download()) + connection.ask(Download())) == [
        "done download 0",
        "reject throttled",
    ]


def each_interval(stepped, connection, count, speak=lambda: None):
    heard = []
    for _ in range(count):
        stepped.pass_time(100 * MILLISECOND - 1)
        assert connection.read() == []
        stepped.pass_time(1)
        heard += briefly(connection.read())
        speak()
    return heard


def test_the_gateway_sends_heartbeats_and_logs_out_a_member_after_three_silent_intervals(make_stepped):
    stepped = make_stepped()
    connection = stepped.log_in(BROKER1, heartbeat_ns=100 * MILLISECOND)
    assert each_interval(stepped, connection, 3) == ["Heartbeat", "Heartbeat", "logout timeout"]


def test_a_members_heartbeats_keep_it_logged_in(make_stepped):
    stepped = make_stepped()
    connection = stepped.log_in(BROKER1, heartbeat_ns=100 * MILLISECOND)
    assert (
        each_interval(stepped, connection, 9, lambda: connection.feed(Heartbeat().encode()))
        == ["Heartbeat"] * 9
    )


def test_a_gateway_that_was_held_up_does_not_blame_the_members_for_the_silence(make_stepped):
    stepped = make_stepped()
    alive, dead = (stepped.log_in(session, heartbeat_ns=100 * MILLISECOND) for session in (BROKER1, BROKER2))
    alive.feed(Heartbeat().encode())
    stepped.pass_time(10 * SECOND)
    stepped.run()
    stepped.pass_time(100 * MILLISECOND)
    assert briefly(alive.read()) == ["Heartbeat", "Heartbeat"]
    assert briefly(dead.read()) == ["Heartbeat", "logout timeout"]


def test_a_member_held_by_its_window_does_not_time_out(make_stepped):
    stepped = make_stepped()
    connection = stepped.log_in(BROKER1, heartbeat_ns=100 * MILLISECOND)
    connection.send(*[cancel("none")] * (WINDOW + 1))
    for _ in range(10):
        stepped.run(shards=False)
        stepped.pass_time(100 * MILLISECOND)
    assert connection.closing is None


def test_a_logout_waits_for_the_answers_of_a_shard_that_is_behind(make_stepped):
    stepped = make_stepped()
    connection = stepped.log_in(BROKER1)
    connection.send(buy("a"), MassCancel())
    connection.feed(Logout().encode())
    connection.send(buy("too late"))
    stepped.run(shards=False)
    assert briefly(connection.read()) == [
        "accepted a",
        "cancelled a member",
        "done mass_cancel 1",
        "logout requested",
    ]


def test_frames_split_at_every_byte_are_each_taken_once(make_stepped):
    stepped = make_stepped()
    connection = stepped.log_in(MAKER)
    for command in (buy("a", price=99), mass_quote(BOND, SHARE), cancel("a")):
        for cut in range(1, len(command.encode())):
            frame = connection.frame(command)
            connection.feed(Heartbeat().encode() + frame[:cut])
            assert connection.read() == []
            connection.feed(frame[cut:])
            answers = [r.command_seq for r in connection.read() if r.report_flags & ReportFlags.ANSWER]
            assert answers == [connection.next_seq - 1]

    login, stranger = LoginRequest(session_name="A").encode(), type(connection)(stepped)
    for byte in login:
        assert stranger.logins == []
        stranger.feed(bytes([byte]))
    assert stranger.logins == [login]
