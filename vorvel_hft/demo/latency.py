"""Latency as the venue measures it, from /metrics, and as the simulated members do."""

import http.client
import math
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from prometheus_client.parser import text_string_to_metric_families

ANSWER_BUCKETS = "vorvel_gateway_answer_latency_seconds_bucket"
SCRAPE_TIMEOUT_S = 2
ROUND_TRIPS_MAX = 2000


class Percentiles(NamedTuple):
    p50_s: float
    p99_s: float
    samples: int


class RoundTrips:
    """The latest times from an order to its answer, as a member sees them."""

    def __init__(self) -> None:
        self._samples_s: deque[float] = deque(maxlen=ROUND_TRIPS_MAX)
        self._interrupted_at = 0.0

    def interrupt(self) -> None:
        """Drawing holds up the members' event loop, so the orders now in flight say nothing of the venue."""
        self._interrupted_at = time.perf_counter()

    @contextmanager
    def timing(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        if started > self._interrupted_at:
            self._samples_s.append(time.perf_counter() - started)

    def percentiles(self) -> Percentiles | None:
        ordered = sorted(self._samples_s)
        if not (count := len(ordered)):
            return None
        return Percentiles(ordered[count // 2], ordered[count * 99 // 100], count)


def of_metrics(page: str) -> Percentiles | None:
    """From receipt to answer at the gateway. Each percentile is the upper bound of its bucket."""
    wanted = "\n".join(line for line in page.splitlines() if line.startswith(ANSWER_BUCKETS))
    up_to: Counter[float] = Counter()
    for family in text_string_to_metric_families(wanted):
        for sample in family.samples:
            up_to[float(sample.labels["le"])] += int(sample.value)
    if not (count := up_to[math.inf]):
        return None
    p50_s, p99_s = (min(bound for bound in up_to if up_to[bound] >= share * count) for share in (0.5, 0.99))
    return Percentiles(p50_s, p99_s, count)


def scrape(address: str) -> Percentiles | None:
    """It blocks. A failed scrape gives nothing, since the venue's health is watched elsewhere."""
    connection = http.client.HTTPConnection(address, timeout=SCRAPE_TIMEOUT_S)
    try:
        connection.request("GET", "/metrics")
        return of_metrics(connection.getresponse().read().decode())
    except (OSError, http.client.HTTPException):
        return None
    finally:
        connection.close()


def format_duration(seconds: float, micro: str = "µ") -> str:
    return f"{seconds * 1e6:.0f} {micro}s" if seconds < 1e-3 else f"{seconds * 1e3:.1f} ms"
