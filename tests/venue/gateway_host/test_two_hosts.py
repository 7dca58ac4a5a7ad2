"""Gateways on one host and shards on another, as real processes with Aeron's UDP between them."""

import os
import shutil
import signal
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from tests.support.aeron_drivers import needs_aeron
from tests.support.fix_member import FixMember
from tests.support.journal_command import status_of
from tests.support.raw_member import RawMember
from tests.support.reports import next_report
from tests.support.shorthand import briefly, buy
from tests.support.small_venue import BOND, CLOCK_START, PASSWORD
from tests.support.two_hosts import Flow, Hosts
from tests.support.waiting import kill_and_await_restart, metric, wait_until
from vorvel_hft.client import CancelReason, OrderReport, OrderStatus, Side
from vorvel_hft.venue.config import hash_password
from vorvel_hft.wire.messages import Download, MassCancel

pytestmark = needs_aeron

COLLECT_ON_A_SIGNAL = """
import gc, os, signal

def collect(*_):
    gc.collect()
    open(f"{os.path.dirname(__file__)}/{os.getpid()}.collected", "w").close()

signal.signal(signal.SIGUSR1, collect)
"""


def logged_in(hosts):
    rows = hosts.admin("show_sessions")
    return {row["session"]: row["gateway"] for row in rows if row["logged_in"]}


def test_the_link_still_takes_orders_after_its_garbage_is_collected(folder, stack, monkeypatch):
    (folder / "sitecustomize.py").write_text(COLLECT_ON_A_SIGNAL)
    monkeypatch.setenv("PYTHONPATH", str(folder))
    hosts = Hosts(folder, stack)
    link = hosts.start_core().endpoints.services["link"]
    os.kill(link, signal.SIGUSR1)
    wait_until((folder / f"{link}.collected").exists)
    assert logged_in(hosts) == {}


def test_a_member_trades_through_another_host_and_the_operator_sees_and_adds_its_sessions(folder, stack):
    hosts = Hosts(folder, stack)
    core = hosts.start_core(shards=2)
    assert logged_in(hosts) == {}
    edge = hosts.start_edge()
    flow = Flow(hosts.connect(edge, "BROKER1"))
    flow.send(100)
    flow.check()

    hashed = hash_password(PASSWORD, cheap=True)
    hosts.admin(
        "add_session",
        why="test",
        who="test",
        session="NEW",
        member="BROKER1",
        password_hash=hashed,
        gateway="far",
    )
    hosts.connect(edge, "NEW", reconnect_s=0).order(BOND, Side.BUY, 1, "100")
    hosts.connect(core, "BROKER2").order(BOND, Side.SELL, 1, "100")
    assert logged_in(hosts) == {"BROKER1": "far", "NEW": "far", "BROKER2": "main"}
    wait_until(lambda: metric(core, "vorvel_link_connected") == metric(edge, "vorvel_link_connected") == 1)
    assert metric(edge, "vorvel_gateway_sessions") == 2
    assert metric(core, "vorvel_shard_trades_total") == 101
    assert (edge.stop(), edge.stderr) == (0, "")


@pytest.mark.system
def test_each_command_and_report_passes_once_whichever_process_is_killed_under_traffic(folder, stack):
    hosts = Hosts(folder, stack)
    core, edge = hosts.start_core(shards=2), hosts.start_edge()
    flow = Flow(hosts.connect(edge, "BROKER1"))

    def replace_gateway_host():
        os.kill(edge.pid, signal.SIGKILL)
        edge.stop()
        hosts.start_edge()

    for outage in (
        lambda: kill_and_await_restart(core, "driver"),
        lambda: kill_and_await_restart(core, "link"),
        lambda: kill_and_await_restart(core, "shard-1"),
        lambda: kill_and_await_restart(edge, "gateways"),
        replace_gateway_host,
    ):
        flow.send(150)
        outage()
        flow.send(2)
        flow.client.flush()
    flow.check()


def test_a_fix_session_keeps_its_numbers_and_gets_the_fill_that_it_missed(folder, stack):
    hosts = Hosts(folder, stack)
    core, edge = hosts.start_core(), hosts.start_edge(fix={"port": 0, "ids_max": 4096})
    member, address = stack.enter_context(closing(FixMember("BROKER1"))), edge.endpoints.gateways[0].fix
    member.log_on(address, "|141=Y")
    member.order(BOND, 1, 10, "100")
    workers = edge.endpoints.workers
    kill_and_await_restart(core, "link")
    assert member.receive() is None
    hosts.connect(core, "BROKER2").order(BOND, Side.SELL, 10, "100")
    wait_until(lambda: edge.refresh().workers != workers, 60)
    member.log_on(address)
    assert member.expect("35 34 150 32") == "8 4 F 10"


@pytest.mark.system
@pytest.mark.parametrize(("lost", "line"), [("fix-*", "missing or empty"), ("*", "a new FIX log begins")])
def test_a_fix_session_is_restated_when_its_gateway_host_has_lost_its_log(folder, stack, lost, line):
    hosts, fix = Hosts(folder, stack), {"port": 0, "ids_max": 4096}
    core, edge = hosts.start_core(), hosts.start_edge(fix=fix)
    member = stack.enter_context(closing(FixMember("BROKER1")))
    member.log_on(edge.endpoints.gateways[0].fix)
    member.order(BOND, 1, 10, "100", id="resting")
    assert edge.stop() == 0
    hosts.connect(core, "BROKER2").order(BOND, Side.SELL, 4, "100")
    data = Path(edge.config.venue.data_dir)
    assert status_of("verify", data) == 0
    for path in data.glob(lost):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert not any(data.iterdir()) or status_of("verify", data) == 1
    edge, member = hosts.start_edge(fix=fix), stack.enter_context(closing(FixMember("BROKER1")))
    member.log_on(edge.endpoints.gateways[0].fix, "|141=Y")
    assert [member.expect("35 150 151") for _ in range(4)] == ["B - -", "8 I 6", "8 F 6", "B - -"]
    assert line in edge.stderr


@pytest.mark.system
def test_cancel_on_disconnect_applies_when_the_gateway_host_goes_silent(folder, stack):
    hosts = Hosts(folder, stack, timeout_ms=2000)
    core, edge = hosts.start_core(), hosts.start_edge()
    far = hosts.connect(edge, "BROKER1", cancel_on_disconnect=True)
    far.order(BOND, Side.BUY, 1, "100", ref="stale")
    os.kill(edge.pid, signal.SIGSTOP)  # with it, its link and its driver
    try:
        wait_until(lambda: not metric(core, "vorvel_shard_pool_entries"))
        assert logged_in(hosts) == {}
    finally:
        os.kill(edge.pid, signal.SIGCONT)
    assert next_report(far, OrderReport, status=OrderStatus.CANCELLED).reason == CancelReason.DISCONNECT


@pytest.mark.system
def test_a_gateway_host_follows_a_promoted_standby_and_then_refuses_the_older_epoch(folder, stack):
    hosts = Hosts(folder, stack, timeout_ms=60_000)  # so that it is the epoch that ends the lease
    primary, standby = hosts.start_pair()
    edge = hosts.start_edge()
    flow = Flow(hosts.connect(edge, "BROKER1"))
    flow.send(50)
    wait_until(lambda: hosts.admin("show_standby", standby)["whole"], 60)
    flow.send(50)
    os.kill(primary.refresh().services["pair"], signal.SIGSTOP)  # with it, its driver
    try:
        flow.send(10)
        hosts.admin("promote", standby, why="test")
        flow.check()
    finally:
        os.kill(primary.pid, signal.SIGKILL)  # its processes go with it
    assert metric(edge, "vorvel_venue_epoch") == 2

    flow.client.close()
    refusing = edge.endpoints.gateways[0]  # it comes back on the same port
    assert edge.stop() == standby.stop() == 0
    primary.stop()
    shutil.rmtree(folder / "core")
    hosts.start_core()
    edge = hosts.start_edge(wait=False)
    wait_until(lambda: "its epoch is 1, and this host has seen 2" in edge.stderr, 60)
    with closing(RawMember(refusing, "tcp")) as member:
        assert "cannot reach the shards" in member.log_in("BROKER1").text


@pytest.mark.system
def test_a_gateway_host_copies_only_the_segments_that_its_gateways_can_need(folder, stack):
    hosts = Hosts(folder, stack)
    window = {"replay_window_bytes": 2**16}
    with closing(RawMember(hosts.start_core(venue=window).endpoints.gateways[0], "tcp")) as member:
        member.log_in("BROKER2")
        while metric(hosts.core, "vorvel_shard_event_log_bytes") < 3.1 * 2**20:
            member.ask(*(buy(f"{member.next_seq}-{number}") for number in range(200)))
            member.ask(MassCancel())
    assert hosts.core.stop() == 0
    hosts.start_core(venue=window | {"clock_start": CLOCK_START + timedelta(days=3)})
    with closing(RawMember(hosts.start_edge().endpoints.gateways[0], "tcp")) as member:
        member.log_in("BROKER1", last_reports=[0], epoch=1)
        assert briefly(member.ask(buy("a"), Download()))[0] == "accepted a"
    copied = sorted(int(path.stem) for path in folder.glob("edge/data/shard-0/events/*.log"))
    assert copied in ([1, 2, 3], [1, 2, 3, 4])  # the log writer makes the next file ahead of use
