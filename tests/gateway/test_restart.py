"""A real venue that is stopped or killed comes back with all that it has answered."""

import signal

import pytest

from tests.support.shorthand import BOND, RFE_ETP, SHARE, briefly, buy, cancel, flagged_quote, sell
from tests.support.waiting import kill_all, kill_and_await_restart
from vorvel_hft.venue.launch import LaunchError
from vorvel_hft.wire.messages import Fill, OrderReport

ORDERS = 1500


@pytest.mark.parametrize(
    ("shards", "via", "victim"),
    [(2, "shm", None), (1, "tcp", "main"), (2, "tcp", "shard-1"), (2, "shm", "gateways")],
)
def test_a_restart_under_load_keeps_every_answer_id_and_place_in_the_queue(open_floor, shards, via, victim):
    floor = open_floor(via, shards=shards)
    member = floor.log_in("BROKER1")
    orders = [buy(str(seq), 1, instrument=(SHARE, BOND)[seq % 2]) for seq in range(1, ORDERS + 1)]
    frames = [member.frame(order) for order in orders]
    member.write(b"".join(frames[:300]))
    heard = member.take(100)
    member.write(b"".join(frames[300:1200]))
    if victim:
        kill_and_await_restart(floor.venue, victim)
    else:
        floor.venue.process.send_signal(signal.SIGTERM)
    heard += [report for report in member.rest() if isinstance(report, OrderReport)]
    member.close()
    if not victim:
        assert floor.venue.process.wait(30) == floor.venue.stop() == 0
        floor = open_floor(via, shards=shards)

    unanswered = min(set(range(1, ORDERS + 1)) - {report.command_seq for report in heard})
    member = floor.resume(member, unanswered)
    member.send(*orders[unanswered - 1 :])
    heard += member.take(ORDERS - len(heard))
    assert member.news() == []
    heard.sort(key=lambda report: report.command_seq)
    assert briefly(heard) == [f"accepted {order.ref}" for order in orders]

    seller = floor.log_in("BROKER2")
    for instrument in (BOND, SHARE):
        seller.ask(sell("all", ORDERS // 2, instrument=instrument))
        fills = member.take(ORDERS // 2)
        assert [(type(fill), fill.ref, fill.order_id) for fill in fills] == [
            (Fill, report.ref, report.order_id) for report in heard if report.instrument == instrument
        ]


def test_after_a_kill_cancel_on_disconnect_takes_effect_and_no_order_stays_in_staging(open_floor):
    terms = {"shards": 2, "market": {"equity_rfe_timeout_ms": 3_600_000}}
    floor = open_floor(**terms)
    specialist = floor.log_in("SPECIALIST1", cancel_on_disconnect=True)
    careful, other = floor.log_in("BROKER1", cancel_on_disconnect=True), floor.log_in("BROKER2")
    specialist.ask(flagged_quote())
    careful.ask(buy("a"))
    other.ask(buy("b"))
    other.send(buy("staged", instrument=RFE_ETP))
    other.take(2)
    kill_all(floor.venue)

    floor = open_floor(**terms)
    assert briefly(floor.resume(careful).news()) == ["cancelled a disconnect"]
    assert briefly(floor.resume(specialist).news()) == [
        "notice 1",
        "quote 4 removed disconnect",
        "phase 1 quote_cancelled",
    ]
    other = floor.resume(other)
    assert briefly(other.news() + other.ask(cancel("b"))) == ["released staged", "cancelled b member"]


@pytest.mark.parametrize("victim", ["gateways", "shard-1"])
def test_the_shards_that_live_on_cancel_for_the_sessions_that_a_death_dropped(open_floor, victim):
    floor = open_floor(shards=2)
    careful, other = floor.log_in("BROKER1", cancel_on_disconnect=True), floor.log_in("BROKER2", via="shm")
    careful.ask(buy("on 0", instrument=SHARE), buy("on 1", instrument=BOND))
    other.ask(buy("stays", instrument=SHARE))
    survivor = floor.venue.endpoints.workers["shard-0"]
    kill_and_await_restart(floor.venue, victim)
    assert floor.venue.endpoints.workers["shard-0"] == survivor

    other = floor.resume(other)
    assert briefly(other.ask(cancel("stays", instrument=SHARE))) == ["cancelled stays member"]
    cancels = ["cancelled on 0 disconnect", "cancelled on 1 disconnect"]
    assert sorted(briefly(floor.resume(careful).news())) == cancels


def test_a_damaged_journal_stops_the_start_with_its_file_and_offset(open_floor, folder):
    assert open_floor().venue.stop() == 0
    path = folder / "data" / "shard-0" / "journal" / "0000000000.log"
    with path.open("r+b") as file:
        file.seek(80)
        file.write(b"damage")
    with pytest.raises(LaunchError) as caught:
        open_floor()
    assert str(caught.value).splitlines()[0] == f"vorvel: {path}, offset 64: the block's checksum is wrong"
    assert "Traceback" not in str(caught.value)
