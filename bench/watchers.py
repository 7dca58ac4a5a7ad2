"""What a scrape each second and open market pages add to the trading thread's time for a command."""

import argparse
import itertools
import os
import selectors
import socket
import statistics
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from http.client import HTTPConnection
from typing import NamedTuple

import numpy as np

from bench import options
from bench._loops import Link, play
from bench.figures import Figures, per_second
from bench.generate import market_flow
from bench.live_venue import LiveVenue, running_venue
from bench.market import check_refusals, commands_of, isin, member, share_for
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.catalogue import HISTOGRAM_SLOTS
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.venue.folders.endpoints import Endpoints
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import RejectReason

BOOKS = 40
BURST = 20  # commands, answered before the next are sent, so that a late client makes no larger batches
LINGER_S = 1
SCRAPE_S = 1
_TIMEOUT_S = 60
_WARM_UP_SHARE = 5  # one burst in this many, at the start of each round, is left out


class Round(NamedTuple):
    mean_ns: float  # for a command; it counts everything, so the target is set on it
    median_ns: float  # of the bursts; it leaves out the rare cost, and with it most of a shared host's noise
    rate: int


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rounds", type=options.count, default=8, help="with watchers, and as many without (default: 8)")
    add("--seconds", type=options.seconds, default=2.5, help="of each round (default: %(default)s)")
    add("--rate", type=options.count, default=20_000, help="commands a second (default: %(default)s)")
    add("--pages", type=options.count, default=50, help="open ones (default: %(default)s)")


def run(arguments: argparse.Namespace) -> Figures:
    return measure(arguments.rounds, arguments.seconds, arguments.rate, arguments.pages)


def measure(rounds: int, seconds: float, rate: int, pages: int) -> Figures:
    """The order within a pair of rounds alternates, so that a drift favours neither kind."""
    bursts_each = max(round(seconds * rate / BURST), 1)
    flow = market_flow(2 * rounds * bursts_each * BURST, seed=1)
    frames = iter(codec.frames(bytes(commands_of(flow, flow.id % BOOKS + 1))))
    web = {"streams_max": pages, "client_streams_max": pages, "client_requests_per_s": 100_000}
    tables = {"feed": {}, "metrics": {"port": 0}, "web": web | {"linger_s": LINGER_S}}
    shares = [share_for(flow, id) for id in range(1, BOOKS + 1)]
    found: dict[bool, list[Round]] = {False: [], True: []}
    seen = Counter[str]()
    with running_venue([member("BROKER", len(flow))], shares, more=tables) as running:
        _keep_off_the_trading_core(running.venue.endpoints)
        link = running.log_in("BROKER", "shm")
        for number in range(2 * rounds):
            is_watched = number % 4 in (1, 2)
            bursts = [bytearray().join(itertools.islice(frames, BURST)) for _ in range(bursts_each)]
            if number and not is_watched:
                time.sleep(LINGER_S + 0.5)  # until the page's service has stopped following the feed
            with _watched(running.venue.endpoints, pages, seen) if is_watched else nullcontext():
                found[is_watched].append(_play(running, link, bursts, rate))
        link.log_out()
    check_refusals(link.reports, RejectReason.UNKNOWN_ORDER)
    return {
        "unwatched": _medians(found[False]),
        "watched": _medians(found[True]),
        "mean_cost_pct": _costs_pct(found, "mean_ns"),
        "median_cost_pct": _costs_pct(found, "median_ns"),
        "pages": pages,
        "documents": seen["documents"],
        "scrapes": seen["scrapes"],
    }


def _medians(rounds: list[Round]) -> dict[str, int]:
    return {name: round(statistics.median(getattr(one, name) for one in rounds)) for name in Round._fields}


def _costs_pct(found: dict[bool, list[Round]], name: str) -> str:
    """The median over the pairs of rounds, and their range."""
    pairs = zip(found[False], found[True], strict=True)
    costs = [100 * (getattr(watched, name) / getattr(unwatched, name) - 1) for unwatched, watched in pairs]
    return f"{statistics.median(costs):+.1f} ({min(costs):+.1f} to {max(costs):+.1f})"


def _keep_off_the_trading_core(endpoints: Endpoints) -> None:
    """As the systemd units do."""
    others = os.sched_getaffinity(endpoints.pid) - os.sched_getaffinity(endpoints.workers["main"])
    for pid in endpoints.pid, *endpoints.services.values():
        for thread in os.listdir(f"/proc/{pid}/task"):
            with suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread), others)


def _play(running: LiveVenue, link: Link, bursts: list[bytearray], rate: int) -> Round:
    """The time is that of the duty cycles that had work, which the shard shares with its gateway."""
    counters, busy = running.host().counters("process", "main"), slot_of("duty_cycle") + HISTOGRAM_SLOTS - 1
    at_once, first = np.zeros(BURST, np.int64), len(bursts) // _WARM_UP_SHARE
    start, marks = time.monotonic(), [(int(counters[busy]), time.monotonic_ns())]
    for number, burst in enumerate(bursts, 1):
        link.load(burst, at_once)
        play([link])
        time.sleep(max(start + number * BURST / rate - time.monotonic(), 0))
        marks.append((int(counters[busy]), time.monotonic_ns()))
    busy_ns, elapsed_ns = np.diff(marks[first:], axis=0).T
    reached = per_second(len(busy_ns) * BURST, int(elapsed_ns.sum()))
    return Round(float(busy_ns.mean()) / BURST, float(np.median(busy_ns)) / BURST, reached)


@contextmanager
def _watched(endpoints: Endpoints, pages: int, seen: Counter[str]) -> Iterator[None]:
    """One page in five is the list, and the others are spread over the books."""
    paths = (f"instruments/{isin(page % BOOKS + 1)}" if page % 5 else "instruments" for page in range(pages))
    stop = threading.Event()
    with ExitStack() as stack:
        streams = [stack.enter_context(_open_stream(endpoints.addresses["web.http"], one)) for one in paths]
        threads = stack.enter_context(ThreadPoolExecutor(2))
        stack.callback(stop.set)
        reading, scraping = threads.submit(_read, streams, stop), threads.submit(_scrape, endpoints, stop)
        yield
    seen.update(documents=reading.result(), scrapes=scraping.result())


def _open_stream(address: str, path: str) -> socket.socket:
    host, _, port = address.rpartition(":")
    stream = socket.create_connection((host, int(port)), _TIMEOUT_S)
    stream.sendall(f"GET /api/v1/live/{path} HTTP/1.1\r\nHost: {address}\r\n\r\n".encode())
    if (answer := stream.recv(12, socket.MSG_WAITALL)) != b"HTTP/1.1 200":
        stream.close()
        raise UserError(f"the market page refused a stream: {answer!r}")
    return stream


def _read(streams: list[socket.socket], stop: threading.Event) -> int:
    documents = 0
    with selectors.DefaultSelector() as selector:
        for stream in streams:
            selector.register(stream, selectors.EVENT_READ)
        while not stop.is_set():
            for key, _ in selector.select(0.1):
                if not (data := os.read(key.fd, 1 << 18)):
                    raise UserError("the market page closed a stream")
                documents += data.count(b"event: document")
    return documents


def _scrape(endpoints: Endpoints, stop: threading.Event) -> int:
    scrapes, start = 0, time.monotonic()
    while not scrapes or not stop.wait(start + scrapes * SCRAPE_S - time.monotonic()):
        with closing(HTTPConnection(endpoints.metrics, timeout=_TIMEOUT_S)) as connection:
            connection.request("GET", "/metrics")
            if b"vorvel_shard_commands_total" not in connection.getresponse().read():
                raise UserError("a scrape gave no metrics")
        scrapes += 1
    return scrapes
