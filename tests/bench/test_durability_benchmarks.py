"""The benchmarks of recovery and of the levels run, and account for what they timed."""

import pytest

from tests.bench.running import call_bench, figures_of, needs_two_cores


def test_recovery_replays_the_whole_flow_and_a_snapshot_is_smaller():
    figures = call_bench("recovery", "--messages", 5000, "--runs", 1)
    assert 0 < figures["snapshot_bytes"] < figures["journal_bytes"]
    assert figures["journal_bytes"] > 5000 * 48  # the least that a command takes there


@pytest.mark.system
@needs_two_cores
def test_durability_measures_the_level_that_is_asked_for():
    figures = figures_of(
        "durability", "--messages", 2000, "--seconds", 0.1, "--level", "disk", "--pause", 0.01
    )
    assert list(figures) == ["disk", "bare_sync_p50_ns"]
    assert 0 < figures["disk"]["p50_ns"] <= figures["disk"]["p99_ns"]
