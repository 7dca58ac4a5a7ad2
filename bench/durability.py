"""What each durability level costs a real venue, in throughput and in latency, beside a bare sync.

The data folder is made under TMPDIR, so set that to the disk that is to be measured.
"""

import argparse
import math
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

import numpy as np

from bench import loads, options
from bench._loops import play
from bench.figures import Figures, per_second, percentile
from bench.flow import Column, Flow
from bench.generate import quiet_flow
from bench.live_venue import LiveVenue, running_venue, settle
from bench.market import check_refusals, commands_of, member, share_for
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.data import MemberSettings
from vorvel_hft.wire.messages import RejectReason

Venue = Callable[[list[MemberSettings], list[Instrument]], AbstractContextManager[LiveVenue]]

# How to run a venue at each level.
LEVELS: dict[str, Venue] = {
    level: partial(running_venue, more={"durability": {"level": level}}) for level in ("process", "disk")
} | {"replica": partial(running_venue, paired=True)}

_WARM_UP_SHARE = 10
_SYNCS = 200
_PAGE_BYTES = 4096


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_flow(parser)
    options.add_via(parser)
    options.add_pause(parser)
    add("--seconds", type=options.seconds, default=3, help="of latencies, at each level (default: 3)")
    add(
        "--rate", type=options.count, default=20_000, help="messages a second, for latencies (default: 20000)"
    )
    add("--level", choices=LEVELS, action="append", help="only this one; it may be repeated")


def run(arguments: argparse.Namespace) -> Figures:
    flow = options.chosen_flow(arguments)
    quiet = quiet_flow(math.ceil(arguments.seconds * arguments.rate))
    due_ns = loads.due_times_ns(quiet, arguments.rate)
    figures = {}
    for level in arguments.level or LEVELS:
        elapsed_ns = _answer_times(LEVELS[level], flow, np.zeros(len(flow), np.int64), arguments.via).max()
        settle(arguments.pause)
        # From when each was due, so a stall counts against every command that it held up.
        latencies_ns = _answer_times(LEVELS[level], quiet, due_ns, arguments.via) - due_ns
        warm = latencies_ns[len(quiet) // _WARM_UP_SHARE :]
        figures[level] = {
            "messages_per_s": per_second(len(flow), int(elapsed_ns)),
            "p50_ns": percentile(warm, 50),
            "p99_ns": percentile(warm, 99),
        }
    return {**figures, "bare_sync_p50_ns": _bare_sync_ns()}


def _answer_times(venue: Venue, flow: Flow, due_ns: Column, via: str) -> Column:
    with venue([member("BROKER", flow.live_orders_max())], [share_for(flow)]) as running:
        link = running.log_in("BROKER", via)
        link.load(commands_of(flow), due_ns)
        start_ns = play([link])
        link.log_out()
    check_refusals(link.reports, RejectReason.UNKNOWN_ORDER)
    return np.asarray(link.answered_ns - start_ns)


def _bare_sync_ns() -> int:
    """The floor for `disk`: a page is written to a file that has its room already, and synced."""
    times = []
    with tempfile.TemporaryFile() as file:
        os.posix_fallocate(file.fileno(), 0, _SYNCS * _PAGE_BYTES)
        for number in range(_SYNCS):
            began = time.perf_counter_ns()
            os.pwrite(file.fileno(), b"x" * _PAGE_BYTES, number * _PAGE_BYTES)
            os.fdatasync(file.fileno())
            times.append(time.perf_counter_ns() - began)
    return percentile(times, 50)
