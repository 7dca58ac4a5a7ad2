"""Latency at shares of the highest rate, and its plot."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from bench._loops import Link, play
from bench.figures import per_second, percentile
from bench.flow import Column, Flow
from bench.live_venue import settle
from bench.market import check_refusals, commands_of
from vorvel_hft.errors import UserError
from vorvel_hft.reference.calendar import SECOND_NS

LOADS_PCT = (10, 50, 80)
PERCENTILES = {"p50_ns": 50, "p99_ns": 99, "p999_ns": 99.9, "p9999_ns": 99.99}
_WARM_UP_SHARE = 10  # one command in this many, at the start, is left out

Connect = Callable[[Flow], AbstractContextManager[Link]]


def due_times_ns(flow: Flow, rate: int) -> Column:
    return np.arange(len(flow)) * SECOND_NS // rate


def latencies_ns(link: Link, flow: Flow, rate: int) -> Column:
    """From when each was due, so a stall counts against every command that it held up."""
    due_ns = due_times_ns(flow, rate)
    link.load(commands_of(flow), due_ns)
    start_ns = play([link])
    check_refusals(link.reports)
    return link.answered_ns - start_ns - due_ns


def warmed(latencies: Column) -> Column:
    return latencies[len(latencies) // _WARM_UP_SHARE :]


def row(latencies: Column, rate: int) -> dict[str, int]:
    return {key: percentile(latencies, percent) for key, percent in PERCENTILES.items()} | {"rate": rate}


def under_load(flow: Flow, connect: Connect, pause_s: float) -> dict[int, tuple[Column, int]]:
    """By the percentage: the latencies and the rate. Each has a new venue."""
    with connect(flow) as link:
        highest = per_second(len(flow), latencies_ns(link, flow, SECOND_NS * len(flow))[-1])
    found = {}
    for percent in LOADS_PCT:
        rate = max(highest * percent // 100, 1)
        settle(pause_s)
        with connect(flow) as link:
            found[percent] = warmed(latencies_ns(link, flow, rate)), rate
    return found


def plot(curves: Mapping[str, Mapping[int, tuple[Column, int]]], path: Path) -> None:
    """A panel for each transport, with the tail stretched out."""
    from matplotlib.figure import Figure

    nines = np.linspace(np.log10(2), 4, 60)
    figure = Figure(figsize=(4.5 * len(curves), 3.6), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for panel, (via, loads) in zip(panels, curves.items(), strict=True):
        for percent, (latencies, rate) in loads.items():
            microseconds = np.quantile(latencies, 1 - 10**-nines, method="inverted_cdf") / 1000
            panel.semilogy(nines, microseconds, label=f"{percent}%: {rate / 1e6:.2f} M/s")
        panel.set_xticks([nines[0], 1, 2, 3, 4], ["p50", "p90", "p99", "p99.9", "p99.99"])
        panel.set_title(via)
        panel.grid(alpha=0.3)
        panel.legend(title="of the highest rate")
    panels[0].set_ylabel("command to answer, µs")
    try:
        figure.savefig(path)
    except (OSError, ValueError) as error:
        raise UserError(f"--plot: {path} cannot be written: {error}") from None
