"""The watchers' benchmark, judged on what it gives and never on how fast."""

import os

import pytest

from bench import watchers


@pytest.mark.system
@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="it needs two cores")
def test_pages_are_fed_and_metrics_scraped_while_the_commands_are_timed():
    figures = watchers.measure(rounds=1, seconds=0.6, rate=1000, pages=5)
    assert figures["documents"] >= 5
    assert figures["scrapes"] >= 1
    assert min(figures[kind]["mean_ns"] for kind in ("watched", "unwatched")) > 0
