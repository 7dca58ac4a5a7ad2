"""The session core, with the test playing the venue and the clock."""

from decimal import Decimal

import pytest

from vorvel_hft.client.session import Exchange, Gap, ProtocolError, Session
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import (
    TEMPLATES,
    Cancel,
    Done,
    Download,
    Fill,
    Heartbeat,
    LoginRequest,
    LoginResponse,
    LoginResponsePosition,
    MassCancel,
    MassQuote,
    MassQuoteEntry,
    NewOrder,
    Quote,
    Reject,
    ReportFlags,
    Request,
    RfeFlag,
    Side,
)

SECOND = 10**9


def sent(session, now_ns=0):
    return [codec.decode(frame, TEMPLATES) for frame in codec.frames(session.take_output(now_ns))]


def receive(session, *messages, now_ns=0):
    return list(session.receive(b"".join(message.encode() for message in messages), now_ns))


def response(next_seq, positions=((0, 0), (0, 0)), **fields):
    entries = tuple(LoginResponsePosition(last_command_seq=c, last_report_seq=r) for c, r in positions)
    fields = {"epoch": 7, "window": 128, "replay_complete": True} | fields
    return LoginResponse(next_seq=next_seq, positions=entries, **fields)


def answer(command_seq, shard, report_seq, kind=Reject, **fields):
    return kind(
        command_seq=command_seq, shard=shard, report_seq=report_seq, report_flags=ReportFlags.ANSWER, **fields
    )


def reconnect(session):
    session.connected()
    (request,) = sent(session)
    return request.epoch, request.next_seq, [position.last_report_seq for position in request.positions]


def settled(events):
    return [(event.command.seq, event.answered) for event in events if isinstance(event, Exchange)]


@pytest.fixture
def session():
    session = Session("BROKER1", "secret", heartbeat_ms=1000, cancel_on_disconnect=False)
    reconnect(session)
    receive(session, response(1))
    return session


def test_a_fresh_login_asks_for_no_replay_and_numbers_on_from_the_response():
    session = Session("BROKER1", "secret", heartbeat_ms=500, cancel_on_disconnect=True)
    session.connected()
    assert sent(session) == [
        LoginRequest(session_name="BROKER1", password="secret", heartbeat_ms=500, cancel_on_disconnect=True)
    ]
    assert sent(session, 60 * SECOND) == []  # a heartbeat before the response would end the connection
    receive(session, response(41, [(40, 9), (38, 3)]))
    assert session.submit(Cancel()).command.seq == 41
    assert reconnect(session) == (7, 41, [9, 3])


def test_frames_may_arrive_a_byte_at_a_time(session):
    exchange, reject = session.submit(Cancel()), answer(1, 0, 1)
    assert [e for byte in reject.encode() for e in session.receive(bytes([byte]), 0)] == [reject, exchange]


def test_resuming_resends_everything_from_the_oldest_unanswered_command(session):
    for command in (Cancel(instrument=2), MassCancel(), Cancel(instrument=1), Cancel(instrument=2)):
        session.submit(command)
    first_time = sent(session)
    receive(session, answer(1, 0, 1), answer(2, 0, 2, Done), answer(3, 1, 1))
    list(session.receive(answer(4, 0, 3).encode()[:20], 0))  # cut short by the drop
    assert reconnect(session) == (7, 2, [2, 1])
    receive(session, response(2, [(4, 3), (3, 2)]))
    assert sent(session) == first_time[1:]
    assert settled(receive(session, answer(4, 0, 3), answer(2, 1, 2, Done))) == [(4, True), (2, True)]
    assert reconnect(session) == (7, 5, [3, 2])


def test_past_the_replay_window_only_the_commands_that_were_not_applied_are_still_awaited(session):
    for command in (Cancel(instrument=1), MassCancel(), Cancel(instrument=1)):
        session.submit(command)
    reconnect(session)
    events = receive(session, response(1, [(2, 50), (1, 20)], replay_complete=False))
    assert events[1] == Gap(70)
    assert settled(events) == [(1, False), (2, False)]
    assert [command.seq for command in sent(session)] == [1, 2, 3]
    assert settled(receive(session, answer(2, 1, 21, Done), answer(3, 1, 22))) == [(3, True)]


def test_the_fills_of_a_download_that_was_cut_short_count_once(session):
    exchange = session.submit(Download())
    fills = [Fill(side=Side.BUY, trade_id=n, shard=1, report_flags=ReportFlags.DOWNLOAD) for n in (1, 2)]
    assert receive(session, fills[0]) == []
    reconnect(session)
    dones = [answer(1, shard, 1, Done, request=Request.DOWNLOAD) for shard in (0, 1)]
    assert receive(session, response(1), *fills, *dones)[1:] == [dones[0], *fills, dones[1], exchange]
    assert exchange.parts == fills


def test_a_full_window_keeps_room_for_validations(session):
    session.submit(MassCancel())  # 64 units
    session.submit(MassQuote(entries=(MassQuoteEntry(),) * 61))  # 63
    assert not session.has_room(MassQuote(entries=(MassQuoteEntry(),)))
    for command, count in [(Cancel(), 1), (Quote(rfe=RfeFlag.VALIDATE), 16)]:
        for _ in range(count):
            assert session.has_room(command)
            session.submit(command)
        assert not session.has_room(command)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (NewOrder(side=Side.BUY), "ref: must not be empty"),
        (NewOrder(side=2, ref="a"), "side: 2 is not one of its values"),
        (NewOrder(side=Side.BUY, ref="a", price=Decimal("0.00001")), "4 decimals"),
        (Quote(flags=4), "flags"),
        (MassQuote(entries=(MassQuoteEntry(rfe=RfeFlag(3)),)), "rfe"),
        (MassQuote(), "1 to 100"),
        (MassQuote(entries=(MassQuoteEntry(),) * 101), "1 to 100"),
    ],
)
def test_a_command_that_would_cost_the_session_is_refused_and_uses_no_number(session, command, cause):
    with pytest.raises(ValueError, match=cause):
        session.submit(command)
    session.submit(Cancel())
    assert sent(session) == [Cancel(seq=1)]


def test_heartbeats_fill_silence_and_three_silent_intervals_are_too_many(session):
    assert session.next_check_ns() == SECOND
    assert sent(session, SECOND - 1) == []
    assert sent(session, SECOND) == [Heartbeat()]
    assert receive(session, Heartbeat(), now_ns=SECOND) == []
    assert not session.venue_is_silent(4 * SECOND - 1)
    assert session.venue_is_silent(4 * SECOND)


def test_the_clock_follows_the_fastest_message(session):
    receive(session, answer(0, 0, 1, time=500), now_ns=100)
    receive(session, answer(0, 0, 2, time=600), now_ns=900)
    assert session.venue_time_ns(1000) == 1400


def test_a_report_of_a_later_version_may_leave_a_gap(session):
    unknown = bytearray(answer(0, 0, 1).encode())
    unknown[8] = 99
    assert list(session.receive(bytes(unknown), 0)) == []
    assert len(receive(session, answer(0, 0, 2))) == 1


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (answer(0, 0, 1), "report 1, not 2"),
        (answer(0, 0, 3), "report 3, not 2"),
        (answer(0, 2, 1), "shard 2 of 2"),
        (Cancel(), "unexpected Cancel"),
    ],
)
def test_a_venue_that_breaks_the_protocol_is_not_believed(session, message, cause):
    receive(session, answer(0, 0, 1))
    with pytest.raises(ProtocolError, match=cause):
        receive(session, message)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (response(1, epoch=6), "older"),
        (response(1, [(0, 0)]), "1 shards"),
        (response(1, [(0, 0), (1, 1)]), "another program"),
    ],
)
def test_a_session_that_has_changed_meanwhile_is_not_resumed(session, message, cause):
    reconnect(session)
    with pytest.raises(ProtocolError, match=cause):
        receive(session, message)
