"""What the venue's processes tell systemd, as they start, work, die and stop."""

import os
import signal
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.small_venue import BOND, PASSWORD, write_config
from tests.support.waiting import metric, wait_until
from vorvel_hft.client import Client, Side
from vorvel_hft.errors import UserError
from vorvel_hft.venue.children import control
from vorvel_hft.venue.config.load import rings_folder
from vorvel_hft.venue.folders.endpoints import read_endpoints


def endpoints_with(folder, name, unit):
    with suppress(OSError):
        endpoints = read_endpoints(folder / "data")
        return endpoints.workers[name] == unit.process.pid and endpoints


def test_units_start_in_order_are_watched_are_replaced_and_stop_cleanly(folder, start, monkeypatch):
    threads = [{"name": "shard-0", "shards": [0]}, {"name": "gateways", "gateways": ["main"]}]
    config = write_config(folder, threads=threads)
    supervisor = start("run", "--managed", config)
    supervisor.await_notice("READY=1")
    shard = start("work", config, "shard-0")
    shard.await_notice("READY=1")
    gateway = start("work", config, "gateways")
    gateway.await_notice("READY=1")
    address = wait_until(lambda: endpoints_with(folder, "gateways", gateway)).gateways[0].address
    with Client.connect(address, "BROKER1", PASSWORD) as client:
        entered = client.order(BOND, Side.BUY, 1000, Decimal(99))
    supervisor.await_notice("WATCHDOG=1")

    monkeypatch.setattr(control, "ATTACH_S", 0)
    for name, cause in [("shard-0", "already runs it"), ("shard-9", "no such thread")]:
        with pytest.raises(UserError, match=cause):
            control.attach(rings_folder(config), name)

    shard.await_notice("WATCHDOG=1")
    shard.process.send_signal(signal.SIGSTOP)
    os.waitpid(shard.process.pid, os.WUNTRACED)
    shard.take_notices(), gateway.take_notices()
    for _ in range(2):
        gateway.await_notice("WATCHDOG=1")
    assert shard.take_notices() == []

    shard.process.kill()  # as the watchdog would
    assert gateway.process.wait(60) == -signal.SIGKILL
    shard, gateway = start("work", config, "shard-0"), start("work", config, "gateways")
    wait_until(lambda: endpoints_with(folder, "gateways", gateway), 60)
    with Client.connect(address, "BROKER1", PASSWORD) as client:
        assert [order.order_id for order in client.download().orders] == [entered.order_id]
    for unit in (gateway, shard, supervisor):
        unit.take_notices()
    assert [unit.stop() for unit in (gateway, shard, supervisor)] == [0, 0, 0]


def test_a_venue_with_children_of_its_own_is_ready_only_when_it_is_open(folder, start):
    venue = start("run", write_config(folder))
    venue.await_notice("READY=1")
    with Client.connect(read_endpoints(folder / "data").gateways[0].address, "BROKER1", PASSWORD) as client:
        assert client.instrument(BOND).isin == BOND
    assert venue.stop() == 0


def test_a_shard_that_is_stopped_lets_the_thread_with_the_gateway_stop_cleanly_too(folder, start):
    threads = [{"name": "a", "shards": [0], "gateways": ["main"]}, {"name": "b", "shards": [1]}]
    config = write_config(folder, shards=2, threads=threads)
    supervisor = start("run", "--managed", config)
    supervisor.await_notice("READY=1")
    first, second = start("work", config, "a"), start("work", config, "b")
    supervisor.await_notice("STATUS=open")
    assert (second.stop(), first.process.wait(60)) == (0, 0)


def test_a_unit_that_is_stopped_counts_as_no_restart_and_one_that_dies_does(folder, start):
    config = write_config(folder, feed={"port": 0})
    start("run", "--managed", config).await_notice("READY=1")

    def running():
        units = [start("work", config, name) for name in ("main", "feed")]
        for unit in units:
            unit.await_notice("READY=1")
        return units

    thread, feed = running()
    venue = SimpleNamespace(endpoints=wait_until(lambda: endpoints_with(folder, "main", thread)))
    assert (feed.stop(), thread.stop()) == (0, 0)
    thread, feed = running()
    assert metric(venue, "vorvel_process_restarts_total") == 0
    feed.process.kill()
    wait_until(lambda: metric(venue, "vorvel_process_restarts_total", process="feed") == 1)


def test_a_unit_that_is_stopped_while_it_loads_ends_cleanly_and_counts_as_no_restart(folder, start):
    config = write_config(folder, feed={"port": 0})
    start("run", "--managed", config).await_notice("READY=1")

    def stop_early(name):
        unit = start("work", config, name)
        maps = Path(f"/proc/{unit.process.pid}/maps")
        wait_until(lambda: rings_folder(config) in maps.read_text(), 20, every_s=0.0005)
        assert unit.stop() == 0

    stop_early("main")
    thread = start("work", config, "main")
    venue = SimpleNamespace(endpoints=wait_until(lambda: endpoints_with(folder, "main", thread)))
    stop_early("feed")
    start("work", config, "feed").await_notice("READY=1")
    assert metric(venue, "vorvel_process_restarts_total") == 0
