"""Request for Execution on real connections. The shared venues' certificates time out at once; ETPs never."""

import dataclasses

import pytest

from tests.support.shorthand import (
    CERTIFICATE,
    MILLISECOND,
    RFE_ETP,
    briefly,
    buy,
    cancel,
    flagged_quote,
    sell,
    validation,
)
from tests.support.waiting import metric, wait_until
from vorvel_hft.wire.messages import Download, InstrumentInfo, InstrumentRequest, RfeNotice


def open_phase(connections, instrument, **fields):
    specialist, broker = connections.log_in("SPECIALIST1", **fields), connections.log_in("BROKER1")
    specialist.ask(flagged_quote(instrument))
    broker.send(buy("a", instrument=instrument))
    assert briefly(broker.take(2)) == ["accepted a", "staged a"]
    return specialist, broker


def test_the_notice_holds_nothing_of_the_orders_and_others_learn_nothing_of_the_phase(connections):
    bystander = connections.log_in(next(connections.venue.spare_members))

    def view():
        reports = bystander.ask(InstrumentRequest(instrument=RFE_ETP), Download())
        assert sum(isinstance(report, InstrumentInfo) for report in reports) == 1
        return [dataclasses.replace(report, report_seq=0, command_seq=0, time=0) for report in reports]

    before = view()
    specialist, broker = open_phase(connections, RFE_ETP)
    notice = specialist.receive()
    assert notice == RfeNotice(
        session=specialist.response.session,
        report_seq=notice.report_seq,
        time=notice.time,
        instrument=RFE_ETP,
        phase_id=notice.phase_id,
        deadline=notice.time + 3_600_000 * MILLISECOND,
    )
    assert len(dataclasses.fields(notice)) == 9
    second = connections.log_in("BROKER2")
    assert briefly(second.ask(sell("b", instrument=RFE_ETP), cancel("b", RFE_ETP))) == [
        "accepted b",
        "staged b",
        "cancelled b member",
    ]
    assert (view(), specialist.news(), broker.news()) == (before, [], [])

    specialist.send(validation(notice.phase_id))
    closed = f"phase {notice.phase_id} validated"
    assert briefly(specialist.take(3)) == ["quote 4 accepted", closed, "fill quote 10"]
    assert (briefly(broker.news()), second.news(), bystander.news()) == (["fill a 10"], [], [])


@pytest.mark.parametrize(
    ("cancel_on_disconnect", "instrument", "reason", "outcome"),
    [(True, RFE_ETP, "disconnect", "quote_cancelled"), (False, CERTIFICATE, "rfe_timeout", "timeout")],
)
def test_a_specialist_who_disconnects_during_a_phase_leaves_no_order_in_staging(
    connections, cancel_on_disconnect, instrument, reason, outcome
):
    specialist, broker = open_phase(connections, instrument, cancel_on_disconnect=cancel_on_disconnect)
    specialist.close()
    released = broker.receive()
    assert (briefly([released]), released.staged) == (["released a"], False)
    missed = connections.resume(specialist).take(3)
    phase = missed[0].phase_id
    assert briefly(missed) == [
        f"notice {phase}",
        f"quote {instrument} removed {reason}",
        f"phase {phase} {outcome}",
    ]


@pytest.mark.parametrize(("idle", "shards"), [("spin", 1), ("backoff", 1), ("block", 1), (None, 2)])
def test_timers_fire_with_no_traffic_and_the_metrics_tell(start_and_connect, idle, shards):
    market = {"equity_rfe_timeout_ms": 3_600_000, "certificate_rfe_timeout_ms": 50}
    connections = start_and_connect("shm", idle=idle, shards=shards, market=market)
    specialist, broker = open_phase(connections, CERTIFICATE)
    notice, removed, closed = specialist.take(3)
    assert briefly([removed, closed, broker.receive()]) == [
        "quote 5 removed rfe_timeout",
        "phase 1 timeout",
        "released a",
    ]
    assert closed.time == notice.deadline == notice.time + 50 * MILLISECOND

    specialist.ask(flagged_quote())
    broker.ask(buy("b", instrument=RFE_ETP))
    specialist.ask(validation(1))
    expected = [
        ("vorvel_shard_rfe_phases_total", {"outcome": "timeout"}),
        ("vorvel_shard_rfe_phases_total", {"outcome": "validated"}),
        ("vorvel_shard_rfe_response_seconds_count", {}),
        ("vorvel_shard_timer_lateness_seconds_count", {"timer": "rfe"}),
        ("vorvel_shard_trades_total", {}),
    ]
    wait_until(lambda: [metric(connections.venue, name, **labels) for name, labels in expected] == [1] * 5)
