"""How figures are worked out and shown."""

import numpy as np
import pytest

from bench.figures import percentile, table
from bench.lateness import TimerLog
from vorvel_hft.errors import UserError
from vorvel_hft.storage.segments import Segments
from vorvel_hft.transport._transport import Log
from vorvel_hft.wire.internal import PhaseChange
from vorvel_hft.wire.messages import Phase, RfeClosed, RfeNotice, RfeOutcome


@pytest.fixture
def log(tmp_path):
    return TimerLog(Log(Segments(tmp_path, 0, "events", 2**20, writable=True), np.zeros(512, np.int64)), 1)


def test_a_percentile_is_one_of_the_samples():
    assert [percentile(range(10, 1001, 10), percent) for percent in (50, 99, 99.9)] == [500, 990, 1000]


def test_a_table_has_groups_as_rows_and_single_figures_below():
    figures = {"rfe": {"count": 6000, "early": 0}, "halt": {"count": 6, "early": 0}, "rate": 1234, "id": "ab"}
    assert table(figures).splitlines() == [
        "      count  early",
        "rfe   6,000      0",
        "halt      6      0",
        "",
        "rate  1,234",
        "id    ab",
    ]


def test_lateness_runs_from_the_announced_deadline_to_publication(log):
    log.take(RfeNotice(instrument=1, deadline=600), 0)
    log.take(RfeNotice(instrument=2, deadline=700), 100)
    log.take(PhaseChange(instrument=3, phase=Phase.HALTED, until=250), 0)
    log.take(PhaseChange(instrument=3, phase=Phase.CONTINUOUS, time=250), 253)
    log.take(RfeClosed(instrument=1, outcome=RfeOutcome.TIMEOUT, time=600), 605)
    log.take(RfeClosed(instrument=2, outcome=RfeOutcome.TIMEOUT, time=700), 699)
    assert (log.rfe_late_ns, log.halt_late_ns, log.phases_open_max) == ([5, -1], [3], 2)


def test_a_timer_that_takes_effect_at_another_time_is_an_error(log):
    log.take(RfeNotice(instrument=1, deadline=600), 0)
    with pytest.raises(UserError, match="announced for 600, but took effect at 590"):
        log.take(RfeClosed(instrument=1, outcome=RfeOutcome.TIMEOUT, time=590), 605)
