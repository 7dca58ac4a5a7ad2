"""Command to answer as a compiled client sees it, over TCP, shared memory and FIX, against a bare echo."""

import argparse
import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from bench import loads, options, via_fix
from bench._loops import Link, spin_until_each
from bench.echo import running_echo
from bench.figures import Figures
from bench.flow import Column, Flow
from bench.generate import quiet_flow
from bench.live_venue import (
    BUFFER_IN_DATA_FOLDER,
    WHOLE,
    LiveVenue,
    Tables,
    choose_cores,
    pinned,
    running_venue,
    settle,
)
from bench.log_figures import publication_ns
from bench.market import member, share_for

# By key: the transport, and how the venue differs from the bare one.
_VENUES: dict[str, tuple[str, Tables]] = {
    "shm": ("shm", {}),
    "tcp": ("tcp", {}),
    "whole_shm": ("shm", WHOLE),
    "whole_tcp": ("tcp", WHOLE),
    "shm_data_folder": ("shm", BUFFER_IN_DATA_FOLDER),
}
_ROUND = (
    "whole_shm",
    "shm",
    "spin",
    "shm_data_folder",
    "tcp",
    "echo",
    "fix",
    "whole_tcp",
)  # floors in between
_FIRST_KEYS = ("tcp", "shm", "fix", "echo", "spin")
FIXED_RATES = (500_000, 1_000_000)
_SPIN_LEAD_NS = 50_000_000  # for the threads to start


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seconds", type=options.seconds, default=10, help="measured, for each (default: 10)")
    add("--rounds", type=options.count, default=2, help="among which those are shared (default: 2)")
    add("--warm-up", type=options.seconds, default=1, metavar="SECONDS", help="in each (default: 1)")
    add("--rate", type=options.count, default=20_000, help="messages a second (default: %(default)s)")
    add(
        "--loads",
        type=options.count,
        nargs="?",
        const=2_000_000,
        metavar="N",
        help="also send N commands at 10%%, 50%% and 80%% of the highest rate, "
        "and at 0.5 and 1 million a second (default: %(const)s)",
    )
    options.add_pause(parser)
    add("--plot", type=Path, metavar="FILE", help="draw those, as .svg or .png")


def run(arguments: argparse.Namespace) -> Figures:
    figures = measure(arguments.seconds, arguments.warm_up, arguments.rate, arguments.pause, arguments.rounds)
    if arguments.loads or arguments.plot:
        flow = quiet_flow(arguments.loads or 2_000_000)
        curves = {
            via: loads.under_load(flow, partial(_logged_in, via), arguments.pause) for via in ("shm", "tcp")
        }
        figures |= {f"{via}_{pct}": loads.row(*curves[via][pct]) for via in curves for pct in curves[via]}
        for rate in FIXED_RATES:
            settle(arguments.pause)
            for key, samples in _sample("shm", flow, rate).items():
                figures[key.replace("shm", f"shm_{rate}")] = loads.row(loads.warmed(samples), rate)
        if arguments.plot:
            loads.plot(curves, arguments.plot)
    return figures


def measure(
    seconds: float, warm_up_s: float, rate: int, pause_s: float, rounds: int = 1
) -> dict[str, dict[str, int]]:
    """Each server has the core to itself in turn, since it spins. The samples of all rounds are pooled."""
    warm_up = math.ceil(warm_up_s * rate)
    flow = quiet_flow(warm_up + math.ceil(seconds * rate / rounds))
    pooled: dict[str, list[Column]] = {key: [] for key in _FIRST_KEYS}
    for server in _ROUND * rounds:
        settle(pause_s)
        for key, samples in _sample(server, flow, rate).items():
            pooled.setdefault(key, []).append(samples[len(samples) * warm_up // len(flow) :])
    return {key: loads.row(np.concatenate(samples), rate) for key, samples in pooled.items()}


def _sample(server: str, flow: Flow, rate: int) -> dict[str, Column]:
    if server == "spin":
        return {server: _lateness_of_both_cores(flow, rate)}
    if server == "fix":
        return {server: via_fix.latencies_ns(flow, rate)}
    if server == "echo":
        with running_echo() as link:
            return {server: loads.latencies_ns(link, flow, rate)}
    via, more = _VENUES[server]
    with _venue_for(flow, more) as running:
        seen = loads.latencies_ns(running.log_in("BROKER", via), flow, rate)
        return {server: seen, f"{server}_published": publication_ns(running.host().log(0, "events"), 1)}


def _lateness_of_both_cores(flow: Flow, rate: int) -> Column:
    """With one of them idle, the system's own work would go there and disturb nobody."""
    times_ns = time.monotonic_ns() + _SPIN_LEAD_NS + loads.due_times_ns(flow, rate)

    def spin_on(core: int) -> Column:
        with pinned(core):
            return spin_until_each(times_ns)

    with ThreadPoolExecutor(2) as threads:
        one, other = threads.map(spin_on, choose_cores())
    return np.asarray(np.maximum(one, other))


def _venue_for(flow: Flow, more: Tables) -> AbstractContextManager[LiveVenue]:
    return running_venue([member("BROKER", flow.live_orders_max())], [share_for(flow)], more=more)


@contextmanager
def _logged_in(via: str, flow: Flow) -> Iterator[Link]:
    with _venue_for(flow, {}) as running:
        yield running.log_in("BROKER", via)
