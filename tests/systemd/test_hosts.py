"""The units of a pair and of a gateway host, each process inside its unit's sandbox."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from decimal import Decimal
from types import SimpleNamespace

import pytest

from tests.support.aeron_drivers import free_channel
from tests.support.real_pair import Pair
from tests.support.small_venue import BOND, PASSWORD
from tests.support.two_hosts import Hosts
from tests.support.waiting import http_get, metric, wait_until
from tests.systemd import sandbox
from vorvel_hft.client import Client, Side
from vorvel_hft.venue.children.main import NOT_WANTED_STATUS
from vorvel_hft.venue.config import render_config
from vorvel_hft.venue.folders.endpoints import read_endpoints

pytest.importorskip("pyaeron")
pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed"),
]


def published(data_dir, condition=lambda endpoints: True):
    def look():
        with suppress(OSError):
            return condition(endpoints := read_endpoints(data_dir)) and SimpleNamespace(endpoints=endpoints)

    return wait_until(look, 60, every_s=0.05)


@pytest.mark.parametrize(
    ("code", "status"),
    [
        ("socket.socket(socket.AF_UNIX)", 0),
        ("socket.socket(socket.AF_INET)", -signal.SIGSYS),
        ("os.setuid(os.getuid())", -signal.SIGSYS),
    ],
)
def test_the_sandbox_of_these_tests_holds(code, status):
    command = [sys.executable, "-c", f"import os, socket; {code}"]
    confined = [sys.executable, sandbox.__file__, "vorvel-shard@.service"]
    assert subprocess.run([*confined, *command]).returncode == status


@pytest.mark.timeout(300)
def test_a_standbys_units_start_at_once_and_take_up_their_work_in_turn(folder, start):
    def work(name, unit):
        return start("work", standby.config, name, sandbox=f"vorvel-{unit}.service")

    with Pair(folder, feed={}, supervision={}, web={}) as pair:
        standby = pair.b
        supervisor = start("run", "--managed", standby.config, sandbox="vorvel-supervisor.service")
        supervisor.await_notice("READY=1")
        shard, driver = work("main", "shard@"), work("driver", "driver")
        services = {name: work(name, name) for name in ("feed", "supervision", "web")}
        for unit in (shard, driver, *services.values()):
            assert unit.await_notice("READY=1")[0] == "WATCHDOG_USEC=0"
        waiting = published(standby.data)
        assert metric(waiting, "vorvel_link_connected", link="pair") == 0
        assert metric(waiting, "vorvel_venue_disk_free_bytes") > 0

        pair.a.start()
        shard.await_notice("WATCHDOG_USEC=400000")
        assert driver.process.wait(60) == NOT_WANTED_STATUS
        following = published(standby.data, lambda endpoints: endpoints.workers)
        wait_until(lambda: metric(following, "vorvel_link_connected", link="pair") == 1)
        assert metric(following, "vorvel_process_heartbeat_age_seconds", process="pair") < 30
        assert metric(following, "vorvel_process_duty_cycle_seconds_count", process="pair") > 0
        scraped = http_get(f"http://{following.endpoints.metrics}/metrics")
        assert "\nvorvel_driver_naks_total" in scraped
        assert 'process="feed"' not in scraped

        # The host starts over without its supervisor's unit stopping, or its watchdog going hungry.
        os.kill(following.endpoints.services["pair"], signal.SIGKILL)
        assert shard.process.wait(60) == 0
        shard = work("main", "shard@")
        published(standby.data, lambda endpoints: endpoints.workers.get("main") == shard.process.pid)
        assert "STOPPING=1" not in supervisor.take_notices()
        supervisor.await_notice("WATCHDOG=1")

        pair.a.await_open()
        wait_until(lambda: standby.do("show_standby")["whole"], 60, every_s=0.1)
        standby.do("promote")
        for unit in services.values():
            unit.await_notice("WATCHDOG_USEC=400000")
            unit.await_notice("WATCHDOG=1")
        with Client.connect(standby.address, "BROKER1", PASSWORD) as client:
            client.order(BOND, Side.BUY, 1000, Decimal(99))
        leading = published(standby.data)
        wait_until(lambda: metric(leading, "vorvel_feed_published_messages_total") > 0, every_s=0.1)
        assert "<html" in http_get(f"http://{leading.endpoints.addresses['web.http']}/")
        assert [unit.stop() for unit in (*reversed(services.values()), shard, supervisor)] == [0] * 5


def test_a_gateway_host_is_ready_before_the_shards_host_and_then_trades_through_it(folder, start):
    with ExitStack() as stack:
        channels = {name: free_channel() for name in ("core", "edge")}
        hosts = Hosts(folder, stack, channels)
        core, own = ({"name": name, "channel": channel} for name, channel in channels.items())
        tables = {"aeron": own | {"shard_hosts": [core]}, "gateways": [{"name": "far", "port": 0}]}
        (folder / "venue.toml").write_text(render_config(tables))
        edge = start("run", folder / "venue.toml", sandbox="vorvel-gateway-host.service")
        edge.await_notice("READY=1")
        config = hosts.write_core("core")
        units = [start("run", "--managed", config, sandbox="vorvel-supervisor.service")]
        for name, unit in [("main", "shard@"), ("driver", "driver"), ("link", "link")]:
            units[-1].await_notice("READY=1")
            units.append(start("work", config, name, sandbox=f"vorvel-{unit}.service"))
        edge.await_notice("STATUS=open")
        address = read_endpoints(folder / "data").gateways[0].address
        with Client.connect(address, "BROKER1", PASSWORD) as client:
            client.order(BOND, Side.BUY, 1000, Decimal(99))
        edge.await_notice("WATCHDOG=1")
        assert [unit.stop() for unit in (edge, *reversed(units))] == [0] * 5
