"""The health checks and the ages of heartbeats, over counters and a clock that the tests set."""

import numpy as np
import pytest

from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.monitor.exporter import CatalogueCollector
from vorvel_hft.monitor.health import Health
from vorvel_hft.transport._transport import COUNTERS

SECOND = 10**9


class Host:
    def __init__(self):
        self.time = 100 * SECOND
        names = {"shard": ["0"], "process": ["member", "feed"], "feed": ["main"], "venue": ["main"]}
        self.counters = {kind: {one: np.zeros(COUNTERS, np.int64) for one in names[kind]} for kind in names}
        self.counters["member"] = {}
        self.health = Health(self.counters, lambda: self.time, 3000, lambda: True)
        self._collector = CatalogueCollector(self.counters, lambda: self.time)

    def set(self, kind, name, **values):
        for metric, value in values.items():
            self.counters[kind][name][slot_of(metric)] = value

    def after_a_second(self, **shard):
        self.time += SECOND
        self.set("shard", "0", **shard)
        return self.health.faults()

    def ages(self):
        [family] = [one for one in self._collector.collect() if "heartbeat" in one.name]
        return {sample.labels["process"]: sample.value for sample in family.samples}


@pytest.fixture
def host():
    return Host()


def test_a_shard_that_waits_for_its_disk_is_stuck_until_something_becomes_durable(host):
    faults = [host.after_a_second(journal_bytes=900 + lag, journal_lag_bytes=lag) for lag in range(1, 6)]
    assert faults == [[], [], [], [], ["shard 0 has waited 4.0 s for its disk or its standby"]]
    assert host.after_a_second(journal_lag_bytes=1) == []


def test_a_busy_shard_that_always_has_something_in_flight_is_healthy(host):
    assert not any(host.after_a_second(journal_bytes=64 * n, journal_lag_bytes=64) for n in range(1, 9))


def test_any_thread_can_be_at_fault_but_no_service(host):
    for name in ("member", "feed"):
        host.set("process", name, heartbeat=host.time - 4 * SECOND)
    assert host.health.faults() == ['thread "member" has finished no duty cycle for 4.0 s']


def test_a_standby_shows_no_service_and_their_ages_begin_at_its_promotion(host):
    assert host.ages() == {"member": 0}
    host.time += 50 * SECOND
    host.set("venue", "main", primary=1)
    assert host.ages() == {"member": 50, "feed": 0}
    host.time += SECOND
    assert host.ages()["feed"] == 1
