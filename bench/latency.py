"""Command to answer as a compiled client sees it, over TCP and shared memory, against a bare echo."""

import argparse
import math

import numpy as np

from bench import options
from bench._loops import Link, play
from bench.echo import running_echo
from bench.figures import Figures, percentile
from bench.generate import quiet_flow
from bench.market import check_refusals, commands_of, member, share_for
from bench.rig import running_venue
from vorvel_hft.reference.calendar import SECOND_NS

PERCENTILES = {"p50_ns": 50, "p99_ns": 99, "p999_ns": 99.9}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seconds", type=options.seconds, default=10, help="measured, for each of the three (default: 10)")
    add("--warm-up", type=options.seconds, default=1, metavar="SECONDS", help="before that (default: 1)")
    add("--rate", type=options.count, default=20_000, help="messages a second (default: %(default)s)")


def run(arguments: argparse.Namespace) -> Figures:
    return measure(arguments.seconds, arguments.warm_up, arguments.rate)


def measure(seconds: float, warm_up_s: float, rate: int) -> Figures:
    """Each server has the core to itself in turn, since it spins."""
    warm_up = math.ceil(warm_up_s * rate)
    flow = quiet_flow(warm_up + math.ceil(seconds * rate))
    due_ns = np.arange(len(flow)) * SECOND_NS // rate

    def time_answers(link: Link) -> dict[str, int]:
        link.load(commands_of(flow), due_ns)
        start_ns = play([link])
        check_refusals(link.reports)
        # From when each was due, so a stall counts against every command that it held up.
        latencies_ns = (link.answered_ns - start_ns - due_ns)[warm_up:]
        return {key: percentile(latencies_ns, percent) for key, percent in PERCENTILES.items()}

    figures = {}
    for via in ("tcp", "shm"):
        with running_venue([member("BROKER", flow.live_orders_max())], [share_for(flow)]) as rig:
            figures[via] = time_answers(rig.log_in("BROKER", via))
    with running_echo() as link:
        figures["echo"] = time_answers(link)
    return figures
