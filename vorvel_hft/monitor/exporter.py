"""Serves the agents' shared-memory counters to Prometheus. A scrape never touches a trading thread."""

import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import accumulate
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.core import Metric as Family
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from vorvel_hft.monitor.catalogue import BUCKET_BOUNDS_NS, Labels, Metric, slots
from vorvel_hft.monitor.counters import schema_labels, slot_of
from vorvel_hft.monitor.descriptors import RESERVE, Margin
from vorvel_hft.monitor.health import Counters, Health, services_in

CONNECTIONS_MAX = 16
_SILENCE_MAX_S = 5
_BOUNDS = [repr(bound_ns / 1e9) for bound_ns in BUCKET_BOUNDS_NS] + ["+Inf"]
_SUFFIXES = {"counter": "_total", "gauge": "", "histogram": "_seconds"}
_UNITS = {"": "", "seconds": "_seconds", "age": "_age_seconds"}


def exported_name(metric: Metric) -> str:
    return f"vorvel_{metric.agent}_{metric.name}{_UNITS[metric.unit]}{_SUFFIXES[metric.kind]}"


def exported_values(metric: Metric, labels: Labels) -> list[tuple[int, str]]:
    """Each value of the metric's label, with its place among them. Nothing is ever counted under none."""
    return [(place, value) for place, value in enumerate(metric.label_values(labels)) if value != "none"]


class CatalogueCollector(Collector):
    def __init__(self, counters: Counters, now: Callable[[], int]) -> None:
        self._counters, self._now = counters, now
        self._first_shown: dict[str, int] = {}  # the age of a process that has yet to beat counts from here
        self._labels = schema_labels()

    def collect(self) -> Iterator[Family]:
        # One quick copy of each array, so that an agent's figures are of nearly one instant.
        copies = {
            kind: {agent: array.copy().tolist() for agent, array in agents.items()}
            for kind, agents in self._counters.items()
        }
        if not any(venue[slot_of("primary")] for venue in copies.get("venue", {}).values()):
            for name in services_in(self._counters):  # a standby runs none, so none is dead or cut off
                del copies["process"][name], copies[name]["main"]
        for metric, first_slot in slots(self._labels):
            yield _family(metric, list(self._series(metric, first_slot, copies.get(metric.agent, {}))))

    def _series(
        self, metric: Metric, first_slot: int, agents: Mapping[str, list[int]]
    ) -> Iterator[tuple[list[str], list[int]]]:
        for agent, values in agents.items():
            for place, value in exported_values(metric, self._labels):
                slot = first_slot + place * metric.width
                own = values[slot : slot + metric.width]
                if metric.unit == "age":
                    now = self._now()
                    own = [max(now - (own[0] or self._first_shown.setdefault(agent, now)), 0)]
                yield [agent, value] if metric.label else [agent], own


def _family(metric: Metric, series: list[tuple[list[str], list[int]]]) -> Family:
    names = [metric.agent, metric.label] if metric.label else [metric.agent]
    if metric.kind == "histogram":
        histogram = HistogramMetricFamily(exported_name(metric), metric.help, labels=names)
        for labels, (*counts, sum_ns) in series:
            histogram.add_metric(labels, list(zip(_BOUNDS, accumulate(counts), strict=True)), sum_ns / 1e9)
        return histogram
    kind = CounterMetricFamily if metric.kind == "counter" else GaugeMetricFamily
    family = kind(exported_name(metric), metric.help, labels=names)
    for labels, (value,) in series:
        family.add_metric(labels, value / 1e9 if metric.unit else value)
    return family


class _Server(ThreadingHTTPServer):
    def __init__(self, listener: socket.socket, counters: Counters, health: Health) -> None:
        super().__init__(listener.getsockname(), _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket = listener
        self.registry = CollectorRegistry()
        self.registry.register(CatalogueCollector(counters, health.now))
        self.checks = {"/healthz": health.faults, "/readyz": health.why_not_ready}
        self._free_connections = threading.Semaphore(CONNECTIONS_MAX)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """The margin leaves the admin socket its share of the supervisor's descriptors."""
        return not RESERVE.refuses(Margin.LOGIN) and self._free_connections.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        except OSError:
            pass  # the scraper went away
        finally:
            self._free_connections.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = _SILENCE_MAX_S

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path == "/metrics":
            encode, content_type = choose_encoder(self.headers.get("Accept", ""))
            self._answer(HTTPStatus.OK, content_type, encode(self.server.registry))
        elif check := self.server.checks.get(path):
            faults = check()
            body = "".join(f"{line}\n" for line in faults or ["ok"]).encode()
            self._answer(HTTPStatus.SERVICE_UNAVAILABLE if faults else HTTPStatus.OK, "text/plain", body)
        else:
            self.send_error(HTTPStatus.NOT_FOUND, explain="There are /metrics, /healthz and /readyz")

    def _answer(self, status: HTTPStatus, content_type: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Scrapes would fill the venue's log."""


@contextmanager
def serve_metrics(listener: socket.socket, counters: Counters, health: Health) -> Iterator[None]:
    """Answers on the listening socket from a thread that sleeps between scrapes."""
    server = _Server(listener, counters, health)
    threading.Thread(target=server.serve_forever, args=(3600,), name="metrics", daemon=True).start()
    try:
        yield
    finally:
        listener.shutdown(socket.SHUT_RDWR)  # wakes the thread
        server.shutdown()
