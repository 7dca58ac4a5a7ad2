"""Edits of the configuration that the logs forbid are refused, and the clock only runs forward."""

import re
from datetime import datetime

import pytest

from tests.support.small_venue import CLOCK_START, write_config
from vorvel_hft.reference.calendar import SECOND_NS, to_ns
from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.reconcile import reconcile

WALL_NS = to_ns(datetime(2026, 6, 1))
HOUR_NS = 3600 * SECOND_NS


@pytest.fixture
def start(folder):
    """The registry after each of a series of starts."""
    registry = None

    def start(wall_ns=WALL_NS, **overrides):
        nonlocal registry
        registry = reconcile(registry, load_config(write_config(folder, **overrides)), wall_ns)
        return registry

    return start


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"venue": {"segment_bytes": 2**21}}, "venue.segment_bytes: it is 2097152, but"),
        ({"capacity": {"sessions_max": 15}}, "capacity.sessions_max: it is 15, but the journal was written"),
    ],
)
def test_a_change_that_the_logs_forbid_is_refused(start, change, expected):
    start()
    with pytest.raises(Fault, match=re.escape(expected)):
        start(**change)


def test_only_a_change_of_shards_begins_a_new_epoch(start):
    starts = [start(), start(), start(shards=2), start(shards=2)]
    assert [(one.epoch, one.resume_epoch) for one in starts] == [(1, 1), (1, 1), (2, 2), (2, 2)]


def test_the_clock_runs_on_from_its_first_start(start):
    assert WALL_NS + start().clock.ahead_ns == to_ns(CLOCK_START)
    later_ns = WALL_NS + HOUR_NS
    assert later_ns + start(later_ns).clock.ahead_ns == to_ns(CLOCK_START) + HOUR_NS


def test_a_changed_clock_start_may_only_move_the_clock_forward(start):
    start()
    with pytest.raises(Fault, match=r"venue.clock_start: .* back from 2026-03-02T12:00:00"):
        start(WALL_NS + 2 * HOUR_NS, venue={"clock_start": datetime(2026, 3, 2, 11)})
    future = datetime(2027, 1, 4, 10)
    assert WALL_NS + start(venue={"clock_start": future}).clock.ahead_ns == to_ns(future)
    with pytest.raises(Fault, match=r"removing it would turn .* put back 2027-01-04T10:00:00"):
        start(venue={"clock_start": None})


def test_a_clock_in_the_past_may_catch_up_with_real_time_but_not_return(start):
    start()
    assert start(venue={"clock_start": None}).clock.ahead_ns == 0
    with pytest.raises(Fault, match="give a later time, remove it, or"):
        start()
