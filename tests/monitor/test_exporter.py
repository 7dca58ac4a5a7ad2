"""The exporter, over counters that the tests fill in."""

import socket
import time
import urllib.error
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.waiting import http_get, wait_until
from vorvel_hft.monitor import catalogue
from vorvel_hft.monitor.exporter import CONNECTIONS_MAX, schema_labels, serve_metrics
from vorvel_hft.monitor.health import Health
from vorvel_hft.monitor.manual import with_current_tables
from vorvel_hft.wire.messages import LogoutReason, RejectReason

SLOTS = catalogue.slot_constants(schema_labels())


class Exporter:
    def __init__(self, listener):
        self.address = listener.getsockname()
        self.url = "http://{}:{}".format(*self.address)
        self.shard, self.other_shard, self.gateway = np.zeros((3, SLOTS["COUNTER_SLOTS"]), np.int64)
        self.counters = {"shard": {"0": self.shard, "1": self.other_shard}, "gateway": {"main": self.gateway}}

    def families(self):
        return list(text_string_to_metric_families(http_get(f"{self.url}/metrics")))

    def values(self, name):
        """By the values of the labels, in the order of their names."""
        samples = [sample for family in self.families() for sample in family.samples if sample.name == name]
        return {tuple(value for _, value in sorted(s.labels.items())): s.value for s in samples}


@pytest.fixture
def exporter():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        exporter = Exporter(listener)
        with serve_metrics(
            listener, exporter.counters, Health(exporter.counters, time.time_ns, 3000, lambda: True)
        ):
            yield exporter


def test_each_scrape_shows_each_agents_current_counters(exporter):
    assert exporter.values("vorvel_shard_trades_total") == {("0",): 0, ("1",): 0}
    exporter.other_shard[SLOTS["M_TRADES"]] = 7
    exporter.gateway[SLOTS["M_SESSIONS"]] = 3
    assert exporter.values("vorvel_shard_trades_total") == {("0",): 0, ("1",): 7}
    assert exporter.values("vorvel_gateway_sessions") == {("main",): 3}


def test_an_enums_value_is_the_offset_of_its_slot(exporter):
    exporter.shard[SLOTS["M_REJECTS"] + RejectReason.INVALID_TICK] = 2
    exporter.gateway[SLOTS["M_LOGOUTS"] + LogoutReason.REQUESTED] = 5
    counted = exporter.values("vorvel_shard_rejects_total") | exporter.values("vorvel_gateway_logouts_total")
    assert {labels: value for labels, value in counted.items() if value} == {
        ("invalid_tick", "0"): 2,
        ("main", "requested"): 5,
    }


def test_a_histogram_is_cumulative_and_in_seconds(exporter):
    first = SLOTS["M_TIMER_LATENESS"] + SLOTS["TIMER_RFE"] * catalogue.HISTOGRAM_SLOTS
    exporter.shard[[first, first + 2, first + catalogue.BUCKETS]] = 1, 2, 4
    exporter.shard[first + catalogue.BUCKETS + 1] = 12_500_000_000
    name = "vorvel_shard_timer_lateness_seconds"
    buckets = {
        float(le): n for (le, *rest), n in exporter.values(f"{name}_bucket").items() if rest == ["0", "rfe"]
    }
    assert list(buckets.items())[:4] == [(250e-9, 1), (500e-9, 1), (1e-6, 3), (2e-6, 3)]
    assert list(buckets.items())[-2:] == [(2.097152, 3), (float("inf"), 7)]
    assert exporter.values(f"{name}_count")["0", "rfe"] == 7
    assert exporter.values(f"{name}_sum")["0", "rfe"] == 12.5


def test_names_and_labels_follow_prometheus_rules(exporter):
    families = exporter.families()
    assert len(families) == len(catalogue.METRICS)
    for family in families:
        assert family.name.startswith(tuple(f"vorvel_{metric.agent}_" for metric in catalogue.METRICS))
        assert family.documentation
        assert family.type != "histogram" or family.name.endswith("_seconds")
        for sample in family.samples:
            assert sample.name.endswith("_total") == (family.type == "counter")
            assert "none" not in sample.labels.values()


def test_another_path_is_not_found(exporter):
    with pytest.raises(urllib.error.HTTPError, match="404") as caught:
        http_get(f"{exporter.url}/")
    caught.value.close()


def test_connections_are_limited_and_their_places_come_back(exporter, capfd):
    def scrapes():
        with suppress(OSError):
            return exporter.families()

    with ExitStack() as stack:
        connections = [
            stack.enter_context(socket.create_connection(exporter.address, timeout=4))
            for _ in range(CONNECTIONS_MAX + 1)
        ]
        assert connections[-1].recv(1) == b""
        connections[0].sendall(b"not HTTP at all\r\n\r\n")
    wait_until(scrapes)
    assert capfd.readouterr().err == ""


def test_the_manual_lists_the_current_catalogue():
    page = (Path(__file__).parents[2] / "docs" / "metrics.md").read_text("utf-8")
    assert page == with_current_tables(page), "run: python -m vorvel_hft.monitor.manual docs/metrics.md"
