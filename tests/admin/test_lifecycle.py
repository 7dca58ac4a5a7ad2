"""The admin service in a venue's life: an action that is cut short, and days that turn with no operator."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from pathlib import Path

import pytest

from tests.support.shorthand import BOND, SHARE, briefly, buy
from tests.support.waiting import kill_all, kill_and_await_restart, wait_until
from vorvel_hft.admin.protocol import Status
from vorvel_hft.reference.calendar import to_ns
from vorvel_hft.venue import launch
from vorvel_hft.venue.folders.data_folder import LEDGER_FILE
from vorvel_hft.wire.messages import Phase


def with_a_frozen_shard(operate):
    """The member has an order on each of the two."""
    threads = [{"name": "main", "gateways": ["main"], "shards": [0]}, {"name": "shard-1", "shards": [1]}]
    operator = operate(shards=2, threads=threads)
    member = operator.log_in("BROKER1")
    member.ask(buy("on 0", instrument=SHARE), buy("on 1", instrument=BOND))
    os.kill(frozen := operator.venue.endpoints.workers["shard-1"], signal.SIGSTOP)
    return operator, member, frozen


def kill_supervisor_too(venue, frozen):
    kill_all(venue)


def kill_the_worker(venue, frozen):
    kill_and_await_restart(venue, "shard-1")


@pytest.mark.parametrize("end", [kill_supervisor_too, kill_the_worker])
def test_an_action_that_one_shard_never_took_is_completed_before_members_return(operate, end):
    operator, member, frozen = with_a_frozen_shard(operate)
    with ThreadPoolExecutor() as pool:
        try:
            asked = pool.submit(operator.send, "kill", member="BROKER1", why="cut short")
            assert briefly([member.receive()]) == ["cancelled on 0 killed"]
            member.close()
        finally:
            end(operator.venue, frozen)
        assert asked.result().status == Status.UNKNOWN
    if end is kill_supervisor_too:
        operator = operate(shards=2, idle="block")
    member = operator.resume(member)
    assert briefly(member.ask(buy("b", instrument=BOND))) == ["cancelled on 1 killed", "reject b blocked"]
    assert [row["op"] for row in operator.show("show_history") if row["why"] == "cut short"] == ["kill"]


def test_a_stop_lets_the_action_in_progress_end(operate):
    operator, member, frozen = with_a_frozen_shard(operate)
    with ThreadPoolExecutor() as pool:
        try:
            asked = pool.submit(operator.do, "kill", member="BROKER1")
            member.receive()
            operator.venue.process.terminate()
        finally:
            os.kill(frozen, signal.SIGCONT)
        assert asked.result()["refusal"] is None
    assert briefly(member.rest()) == ["cancelled on 1 killed", "logout shutdown"]
    member.close()
    assert (operator.venue.stop(), operator.venue.stderr) == (0, "")


def test_a_search_of_the_logs_is_given_up_at_its_time_limit(operate, monkeypatch):
    script = (
        "from vorvel_hft.venue.supervisor import executor; executor.SEARCH_S = 0; "
        "from vorvel_hft.cli import main; main.main()"
    )
    monkeypatch.setattr(launch, "module_command", lambda module: [sys.executable, "-c", script])
    operator = operate()
    assert "was given up" in operator.refusal("cancel_trade", trade_id=1)
    assert "was given up" in operator.send("show_trades").error
    assert operator.says(buy("a")) == ["accepted a"]


def test_an_action_that_cannot_be_recorded_changes_nothing_and_the_venue_trades_on(operator, folder):
    ledger = Path(operator.venue.config.venue.data_dir, LEDGER_FILE)
    ledger.rename(moved := folder / "moved")
    ledger.mkdir()
    try:
        assert "cannot be written, so nothing was done" in operator.refusal("kill", member="BROKER1")
        assert operator.says(buy("a")) == ["accepted a"]
    finally:
        ledger.rmdir()
        moved.rename(ledger)
    operator.do("kill", member="BROKER1")
    answer = operator.says(buy("b"))
    operator.do("unblock", member="BROKER1")
    assert answer == ["reject b blocked"]


def test_a_venue_passes_a_clock_change_and_the_midnight_after_it_by_itself(operate):
    operator = operate(venue={"clock_start": datetime(2026, 3, 29, 1, 59, 58)})
    wait_until(lambda: operator.show("status")["time"].startswith("2026-03-29T03:00"))
    assert operator.venue.stop() == 0

    # That day has 23 hours. Only a member watches, since an operator's request would turn the day too.
    operator = operate(venue={"clock_start": datetime(2026, 3, 29, 23, 59, 57, 500_000)})
    wait_until(lambda: operator.info(BOND).day == date(2026, 3, 30))
    info = operator.info(BOND)
    assert (info.phase, info.open_time) == (Phase.CLOSED, to_ns(datetime(2026, 3, 30, 7, tzinfo=UTC)))
