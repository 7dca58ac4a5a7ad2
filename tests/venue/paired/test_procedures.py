"""The manual's procedures, with real processes and Aeron on loopback."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.aeron_drivers import needs_aeron
from tests.support.fix_member import FixMember, values
from tests.support.real_pair import WAIT_S, Pair
from tests.support.small_venue import BOND, PASSWORD, SHARE, write_config
from tests.support.waiting import metric, wait_until
from tests.venue.paired.flow import check_once_and_in_order, send_crossing_orders
from vorvel_hft.client import Client, Disconnected, LogoutReason, Side
from vorvel_hft.venue.launch import LaunchError, launch
from vorvel_hft.venue.passwords import hash_password
from vorvel_hft.wire.behaviour import NEWEST_BEHAVIOUR

pytestmark = [needs_aeron, pytest.mark.timeout(300)]

OFTEN = {"snapshot_bytes": 2**16}


def admin(host, *words):
    command = [sys.executable, "-m", "vorvel_hft", "admin", "--config", str(host.config), *words]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.system
def test_a_failover_loses_nothing_and_the_old_primary_rejoins(folder):
    with Pair(folder, shards=2, idle="block", durability=OFTEN) as pair:
        a, b = pair.a, pair.b
        pair.start()
        with pytest.raises(Disconnected, match="not the primary"):
            Client.connect(b.address, "BROKER1", PASSWORD)
        assert "not the primary" in b.refusal("suspend", isin=BOND)
        assert "ask the other one" in a.refusal("promote")
        assert "stop it first" in a.refusal("release")
        a.do("add_session", session="LATE", member="BROKER1", password_hash=hash_password(PASSWORD, True))
        client = pair.connect("LATE")
        commands = send_crossing_orders(client, 2000)
        b.until(lambda status: status["checks"] >= 2, whole=True)
        assert a.do("status")["behaviour_version"] == NEWEST_BEHAVIOUR

        os.kill(a.venue.endpoints.services["pair"], signal.SIGSTOP)  # so that these are never confirmed
        commands += send_crossing_orders(client, 40)
        wait_until(lambda: metric(a.venue, "vorvel_shard_journal_lag_bytes"))
        a.kill()
        assert "epoch      2" in admin(b, "promote", "--why", "a test")
        commands += send_crossing_orders(client, 200)
        client.flush()
        b.venue.refresh()
        assert [metric(b.venue, f"vorvel_venue_{name}") for name in ("epoch", "primary", "degraded")] == [
            2,
            1,
            1,
        ]
        history = [(row["op"], row["why"]) for row in b.do("show_history", limit=2)]
        assert history == [("promote", "a test"), ("add_session", "a test")]

        a.start()
        a.until(role="standby", whole=True, epoch=2)
        assert "that were never acknowledged" in a.venue.stderr
        b.until(degraded=False)
        a.do("promote")  # back again, with the other still running
        commands += send_crossing_orders(client, 200)
        check_once_and_in_order(client, commands)
        b.until(role="standby", epoch=3)
        assert not (a.data / "superseded").exists()
        client.close()
        a.stop()
        b.stop()


@pytest.mark.system
def test_a_primary_waits_for_a_dead_standby_until_it_is_released(folder):
    with Pair(folder, durability=OFTEN, lease_ms=3000, timeout_ms=2000) as pair, ThreadPoolExecutor() as pool:
        a, b = pair.a, pair.b
        pair.start()
        client = pair.connect("BROKER1")
        commands = send_crossing_orders(client, 1600)
        os.kill(a.venue.endpoints.services["pair"], signal.SIGKILL)  # the primary starts over
        commands += send_crossing_orders(client, 4)
        client.flush()
        b.until(whole=True)
        a.await_open()

        b.signal(signal.SIGSTOP)
        sending = pool.submit(lambda: (send_crossing_orders(client, 4), client.flush())[0])
        a.until(state="stalled", release_in_s=None)
        assert "waiting for its standby" in a.refusal("suspend", isin=SHARE)
        wait_until(lambda: not client.connected, WAIT_S)
        assert not sending.done()
        a.do("release")
        commands += sending.result(WAIT_S)
        assert metric(a.venue, "vorvel_venue_degraded") == 1
        assert a.do("show_history", limit=1)[0]["op"] == "release"

        a.kill()
        b.signal(signal.SIGCONT)
        assert "may have been released" in b.refusal("promote")
        b.kill()
        a.start()
        a.until(state="waiting", release_in_s=None)
        a.do("release")
        a.await_open()

        b.data.rename(folder / "old")
        b.start()
        b.until(whole=True)
        assert list(b.data.glob("shard-0/snapshots/*.snapshot"))
        a.until(degraded=False)
        a.kill()
        b.do("promote", never_released=True)
        assert [row["op"] for row in b.do("show_history")] == ["promote", "release", "release", "load"]
        check_once_and_in_order(client, commands)
        client.close()


@pytest.mark.system
def test_below_replica_a_promotion_is_forced_and_the_old_logs_are_set_aside(folder):
    with Pair(folder, level="disk") as pair:
        a, b = pair.a, pair.b
        pair.start()
        client = pair.connect("BROKER1")
        kept = client.order(BOND, Side.BUY, 1, 99)
        wait_until(lambda: a.journal_bytes() == b.journal_bytes(), WAIT_S)
        assert "add --force" in b.refusal("promote")
        assert "still running" in b.refusal("promote", force=True)
        b.stop()
        client.order(BOND, Side.BUY, 1, 98)
        a.kill()

        b.start()
        b.until(state="waiting")
        b.do("promote", force=True)
        with pytest.raises(Disconnected) as caught:
            list(client.reports(timeout_s=WAIT_S))
        assert caught.value.reason == LogoutReason.WRONG_EPOCH
        with pair.connect("BROKER1") as afresh:
            assert [order.ref for order in afresh.download().orders] == [kept.ref]

        a.start()
        a.until(role="standby", following=True, epoch=2)
        assert list(a.data.glob("superseded/1/shard-0/journal/*.log"))
        a.stop()
        with pytest.raises(LaunchError, match="belongs to a pair"), launch(write_config(a.folder)):
            pass


@pytest.mark.system
def test_a_fix_session_keeps_its_numbers_and_orders_across_a_failover(folder):
    with Pair(folder, gateway={"fix": {"port": 0, "ids_max": 4096}}) as pair:
        pair.start()
        pair.b.until(whole=True)
        member = FixMember("BROKER1")
        pair.callback(member.close)
        member.log_on(pair.a.venue.endpoints.gateways[0].fix)
        order = member.order(BOND, 1, 10, 99)
        pair.a.kill()
        pair.b.do("promote")
        assert values(member.log_on(pair.b.venue.refresh().gateways[0].fix), "35 34") == "A 3"
        assert values(member.amend("F", order), "34 39 37") == f"4 4 {order[37]}"
