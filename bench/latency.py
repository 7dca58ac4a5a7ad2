"""Command to answer as a compiled client sees it, over TCP, shared memory and FIX, against a bare echo."""

import argparse
import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from bench import loads, options, via_fix
from bench._loops import Link, spin_until_each
from bench.echo import running_echo
from bench.figures import Figures
from bench.flow import Column, Flow
from bench.generate import quiet_flow
from bench.live_venue import choose_cores, pinned, running_venue, settle
from bench.market import member, share_for

TRANSPORTS = ("tcp", "shm")
_SPIN_LEAD_NS = 50_000_000  # for the threads to start


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seconds", type=options.seconds, default=10, help="measured, for each (default: 10)")
    add("--warm-up", type=options.seconds, default=1, metavar="SECONDS", help="before that (default: 1)")
    add("--rate", type=options.count, default=20_000, help="messages a second (default: %(default)s)")
    add(
        "--loads",
        type=options.count,
        nargs="?",
        const=2_000_000,
        metavar="N",
        help="also send N commands at 10%%, 50%% and 80%% of the highest rate (default: %(const)s)",
    )
    options.add_pause(parser)
    add("--plot", type=Path, metavar="FILE", help="draw those, as .svg or .png")


def run(arguments: argparse.Namespace) -> Figures:
    figures = measure(arguments.seconds, arguments.warm_up, arguments.rate, arguments.pause)
    if arguments.loads or arguments.plot:
        flow = quiet_flow(arguments.loads or 2_000_000)
        curves = {
            via: loads.under_load(flow, partial(_logged_in, via), arguments.pause) for via in ("shm", "tcp")
        }
        figures |= {f"{via}_{pct}": loads.row(*curves[via][pct]) for via in curves for pct in curves[via]}
        if arguments.plot:
            loads.plot(curves, arguments.plot)
    return figures


def measure(seconds: float, warm_up_s: float, rate: int, pause_s: float) -> dict[str, dict[str, int]]:
    """Each server has the core to itself in turn, since it spins."""
    warm_up = math.ceil(warm_up_s * rate)
    flow = quiet_flow(warm_up + math.ceil(seconds * rate))
    figures = {}
    for via in (*TRANSPORTS, "fix", "echo"):
        settle(pause_s)
        if via == "fix":
            latencies_ns = via_fix.latencies_ns(flow, rate)
        else:
            with running_echo() if via == "echo" else _logged_in(via, flow) as link:
                latencies_ns = loads.latencies_ns(link, flow, rate)
        figures[via] = loads.row(latencies_ns[warm_up:], rate)
    figures["spin"] = loads.row(_lateness_of_both_cores(flow, rate)[warm_up:], rate)
    return figures


def _lateness_of_both_cores(flow: Flow, rate: int) -> Column:
    """With one of them idle, the system's own work would go there and disturb nobody."""
    times_ns = time.monotonic_ns() + _SPIN_LEAD_NS + loads.due_times_ns(flow, rate)

    def spin_on(core: int) -> Column:
        with pinned(core):
            return spin_until_each(times_ns)

    with ThreadPoolExecutor(2) as threads:
        one, other = threads.map(spin_on, choose_cores())
    return np.asarray(np.maximum(one, other))


@contextmanager
def _logged_in(via: str, flow: Flow) -> Iterator[Link]:
    with running_venue([member("BROKER", flow.live_orders_max())], [share_for(flow)]) as running:
        yield running.log_in("BROKER", via)
