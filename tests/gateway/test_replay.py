"""Sessions that read from the log: slow readers, reconnects and downloads, across many small segments."""

import random
from datetime import timedelta

import pytest

from tests.support.bare_engine import BROKER1_AGAIN, TODAY, start_day
from tests.support.shorthand import (
    BOND,
    BROKER1,
    BROKER2,
    MAKER,
    SECOND,
    SHARE,
    briefly,
    buy,
    cancel,
    quote,
    sell,
)
from tests.support.stepped_venue import CONTROL, SEGMENT_BYTES
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.internal import Action, CancelTrade
from vorvel_hft.wire.messages import Download, Fill, Logout, LogoutReason, MassCancel, ReportFlags

REJECTS_PER_SEGMENT = 1000  # a little more than fit


def fill_segments(connection, count, instrument=BOND):
    connection.trade(*[cancel("none", instrument)] * (count * REJECTS_PER_SEGMENT))


def seqs(reports, shard=0):
    return [report.report_seq for report in reports if report.shard == shard]


def test_a_member_that_stops_reading_gets_every_report_once_and_in_order_and_delays_no_other(make_stepped):
    stepped = make_stepped(shards=2)
    slow, other = stepped.log_in(BROKER1), stepped.log_in(BROKER2)
    for round in range(4):
        fill_segments(slow, 1, BOND)
        fill_segments(slow, 1, SHARE)
        assert briefly(other.ask(buy(str(round)))) == [f"accepted {round}"]
    reports = slow.read()
    assert seqs(reports, 0) == seqs(reports, 1) == list(range(1, 4 * REJECTS_PER_SEGMENT + 1))
    assert briefly(slow.ask(cancel("live again"))) == ["reject live again unknown_order"]


def test_a_member_that_falls_past_the_replay_window_is_logged_out_with_no_gap_before(make_stepped):
    stepped = make_stepped(replay_window_bytes=SEGMENT_BYTES)
    slow, other = stepped.log_in(BROKER1), stepped.log_in(BROKER2)
    fill_segments(slow, 5)
    assert slow.closing is None
    for _ in range(8):
        fill_segments(other, 1)
        assert len(other.read()) == REJECTS_PER_SEGMENT
    *reports, logout = slow.read()
    assert logout.reason == LogoutReason.TOO_SLOW
    assert seqs(reports) == list(range(1, len(reports) + 1))


def test_a_logout_comes_after_the_reports_that_were_waiting_in_the_log(make_stepped):
    connection = make_stepped().log_in(BROKER1)
    fill_segments(connection, 5)
    connection.feed(Logout().encode())
    *reports, logout = connection.read()
    assert (seqs(reports), logout) == (list(range(1, 5 * REJECTS_PER_SEGMENT + 1)), Logout())


def test_a_reconnect_replays_from_any_position_across_segments_with_and_without_its_reports(make_stepped):
    stepped = make_stepped()
    connection, other, history = stepped.log_in(BROKER1), stepped.log_in(BROKER2), []
    for round, gap in enumerate((0, 1, 0, 3, 1, 2)):
        history += connection.ask(buy(f"{round}a"), buy(f"{round}b"))
        fill_segments(other, gap)
    for last in range(len(history) + 1):
        connection.drop()
        connection = stepped.log_in(BROKER1, [last])
        assert (connection.replay_complete, connection.positions, connection.read()) == (
            True,
            [(12, 12)],
            history[last:],
        )


def test_past_the_replay_window_nothing_is_replayed_on_any_shard_and_the_session_goes_on(make_stepped):
    stepped = make_stepped(shards=2, replay_window_bytes=SEGMENT_BYTES)
    connection = stepped.log_in(BROKER1)
    connection.ask(buy("a"), buy("b", instrument=SHARE))
    connection.drop()
    fill_segments(stepped.log_in(BROKER2), 5)
    connection = stepped.log_in(BROKER1, [0, 0])
    assert (connection.replay_complete, connection.read()) == (False, [])
    assert [(report.shard, report.report_seq) for report in connection.ask(cancel("a"))] == [(1, 2)]


def test_a_resent_command_goes_only_to_the_shards_that_missed_it(make_stepped):
    stepped = make_stepped(shards=2)
    # Shard 1 died before its part. The ring is not the gateway's, which has one producer.
    stepped.shards[0].offer(BROKER1, buy("a", instrument=SHARE), MassCancel(), ring=CONTROL)
    stepped.run()
    connection = stepped.log_in(BROKER1, [0, 0], next_seq=1)
    assert briefly(connection.ask(buy("a", instrument=SHARE), MassCancel(), buy("b"))) == [
        "accepted a",
        "cancelled a member",
        "done mass_cancel 1",
        "accepted b",
        "done mass_cancel 0",
    ]


@pytest.mark.parametrize("seed", range(3))
def test_with_drops_at_random_each_command_is_answered_once_and_each_report_comes_once(make_stepped, seed):
    draw, stepped = random.Random(seed), make_stepped(shards=2)
    commands = [
        draw.choice([buy, sell])(str(number), draw.randint(1, 9), instrument=draw.choice([BOND, SHARE]))
        if number % 40
        else MassCancel()
        for number in range(1, 1501)
    ]
    owed = {(seq, 0) for seq in range(40, 1501, 40)} | {(seq, 1) for seq in range(40, 1501, 40)}
    owed |= {(seq, one.instrument % 2) for seq, one in enumerate(commands, 1) if one.instrument}
    last = [0, 0]
    while owed:
        connection = stepped.log_in(BROKER1, last, next_seq=min(owed)[0])
        for _ in range(draw.randint(0, 3)):
            connection.send(*commands[connection.next_seq - 1 :][: draw.randint(1, 150)])
            for _ in range(draw.randrange(6)):
                draw.choice(
                    [stepped.gateway, stepped.reader, *(shard.agent for shard in stepped.shards)]
                ).work()
        reports = connection.read() if draw.random() < 0.5 else []
        for report in reports[: draw.randint(0, 2 * len(reports))]:
            last[report.shard] += 1
            assert report.report_seq == last[report.shard]
            if report.report_flags & ReportFlags.ANSWER:
                owed.remove((report.command_seq, report.shard))
        connection.drop()


def test_a_download_has_todays_fills_of_all_the_members_sessions_and_nothing_of_another_member(make_stepped):
    stepped = make_stepped()
    first, second, other = (stepped.log_in(session) for session in (BROKER1, BROKER1_AGAIN, BROKER2))

    def trade(connection, ref, qty):
        connection.ask(buy(ref, qty))
        other.ask(sell(f"against {ref}", qty))
        fill_segments(other, 2)

    trade(first, "yesterday", 1)
    stepped.pass_time(24 * 3600 * SECOND)
    stepped.shards[0].rings[CONTROL].offer(
        start_day(BOND, TODAY + timedelta(1)).encode(), stepped.clock.now()
    )
    trade(first, "early", 2)
    trade(second, "later", 3)
    second.ask(buy("resting", price=99))
    other.ask(buy("not ours", price=99))
    first.read()
    expected = ["open resting (download)", "fill early 2 (download)", "fill later 3 (download)"]
    reports = first.ask(Download())
    assert briefly(reports) == [*expected, "done download 1"]
    assert [(r.session, r.command_seq, r.report_seq) for r in reports] == [(1, 3, n) for n in (5, 0, 0, 6)]
    assert second.read() == []


def test_a_download_has_todays_cancellations_of_the_members_trades_among_the_fills(make_stepped):
    stepped = make_stepped()
    first, second, other = (stepped.log_in(session) for session in (BROKER1, BROKER1_AGAIN, BROKER2))

    def trade_and_cancel(ref, step):
        second.ask(buy(ref))
        other.ask(sell("theirs"))
        [fill] = [report for report in second.read() if isinstance(report, Fill)]
        command = CancelTrade(
            step=step,
            instrument=BOND,
            trade_id=fill.trade_id,
            trade_time=fill.time,
            price=to_fixed(fill.price),
            qty=fill.qty,
            buy_session=BROKER1_AGAIN,
            buy_ref=ref,
            sell_session=BROKER2,
        )
        for control in (Action(serial=step), command):
            stepped.shards[0].rings[CONTROL].offer(control.encode(), stepped.clock.now())
        assert briefly(second.read()) == ["TradeCancelled"]
        return fill.trade_id

    trade_and_cancel("yesterday", 1)
    stepped.pass_time(24 * 3600 * SECOND)
    stepped.shards[0].rings[CONTROL].offer(
        start_day(BOND, TODAY + timedelta(1)).encode(), stepped.clock.now()
    )
    trade_id = trade_and_cancel("today", 2)
    reports = first.ask(Download())
    assert briefly(reports) == ["fill today 10 (download)", "TradeCancelled (download)", "done download 0"]
    assert [(r.session, r.report_seq, r.command_seq, r.trade_id) for r in reports[:2]] == [
        (1, 0, 1, trade_id)
    ] * 2


def test_two_downloads_at_once_each_get_the_fills_and_the_quotes(make_stepped):
    stepped = make_stepped()
    maker = stepped.log_in(MAKER)
    maker.ask(quote(BOND))
    stepped.log_in(BROKER1).ask(buy("a"))
    maker.read()
    restated = ["fill quote 10 (download)", "done download 1"]
    assert briefly(maker.ask(Download(), Download())) == ["quote 1 open (download)"] * 2 + restated * 2


def test_a_download_larger_than_every_buffer_is_whole_again_after_a_drop_in_the_middle(make_stepped):
    stepped = make_stepped()
    connection = stepped.log_in(BROKER1)
    connection.trade(*[buy("a", 1), sell("b", 1)] * 2000)
    before = connection.read()
    fills = [(fill.trade_id, fill.side) for fill in before if isinstance(fill, Fill)]
    connection.trade(Download())
    connection.drop()
    *restated, done = stepped.log_in(BROKER1, [len(before)]).read()
    assert [(fill.trade_id, fill.side) for fill in restated] == fills
    assert (len(fills), done.report_seq) == (4000, len(before) + 1)
