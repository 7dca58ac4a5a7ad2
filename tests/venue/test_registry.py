"""Numbers survive edits of the configuration, and edits that the logs forbid are refused."""

import re
from datetime import datetime

import pytest

from tests.support import BOND, CLOCK_START, INSTRUMENTS, MEMBERS, SHARE, write_config
from vorvel_hft.reference.calendar import SECOND_NS, to_ns
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.registry import reconcile
from vorvel_hft.venue.toml_file import Fault

WALL_NS = to_ns(datetime(2026, 6, 1))
HOUR_NS = 3600 * SECOND_NS
NEWCOMER = {"member": "NEW", "role": "order_flow_provider"}


@pytest.fixture
def start(folder):
    """The registry after each of a series of starts."""
    registry = None

    def start(wall_ns=WALL_NS, **overrides):
        nonlocal registry
        registry = reconcile(registry, load_config(write_config(folder, **overrides)), wall_ns)
        return registry

    return start


def test_numbers_survive_reordering_removal_and_return(start):
    start(instruments=INSTRUMENTS[:1])
    start(members=[NEWCOMER, *MEMBERS[:0:-1]], instruments=INSTRUMENTS[1:2])
    registry = start(instruments=INSTRUMENTS[1::-1])
    numbers = {"BROKER1": 1, "BROKER2": 2, "SPECIALIST1": 3, "MAKER1": 4, "NEW": 5}
    assert registry.member_numbers() == registry.session_numbers() == numbers
    assert registry.instrument_ids() == {(BOND, "bonds"): 1, (SHARE, "equities"): 2}
    assert registry.epoch == 1


def test_one_isin_in_two_segments_is_two_instruments(start):
    registry = start(instruments=[INSTRUMENTS[0], INSTRUMENTS[1] | {"isin": BOND}])
    assert registry.instrument_ids() == {(BOND, "bonds"): 1, (BOND, "equities"): 2}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"shards": 2}, "venue.shards: it is 2, but the data folder was made with 1"),
        ({"venue": {"segment_bytes": 2**21}}, "venue.segment_bytes: it is 2097152, but"),
        ({"capacity": {"sessions_max": 15}}, "capacity.sessions_max: it is 15, but the journal was written"),
        (
            {"sessions": [{"name": "BROKER1", "member": "BROKER2"}]},
            'sessions[0].member: it cannot change, and the data folder has it as "BROKER1"',
        ),
        (
            {"members": [*MEMBERS[1:], MEMBERS[0] | {"role": "liquidity_provider"}]},
            'members[3].role: it cannot change, and the data folder has it as "order_flow_provider"',
        ),
        (
            {"instruments": [INSTRUMENTS[3] | {"rfe": False}]},
            "instruments[0].rfe: it cannot change, and the data folder has it as true",
        ),
    ],
)
def test_a_change_that_the_logs_forbid_is_refused(start, change, expected):
    start()
    with pytest.raises(Fault, match=re.escape(expected)):
        start(**change)


def test_removed_members_still_take_room_until_the_capacity_grows(start):
    start(capacity={"members_max": 4})
    with pytest.raises(Fault, match=r"capacity.members_max: 4 is too few: .* has 5 members"):
        start(capacity={"members_max": 4}, members=[NEWCOMER, *MEMBERS[1:]])
    assert start(capacity={"members_max": 5}, members=[NEWCOMER, *MEMBERS[1:]]).capacity.members_max == 5


def test_listings_are_counted_for_each_shard(start):
    with pytest.raises(Fault, match=r"capacity.listings_max: 4 is too few for the 5 .* on shard 1"):
        start(shards=2, capacity={"listings_max": 4})
    start(shards=2, capacity={"listings_max": 5})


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
