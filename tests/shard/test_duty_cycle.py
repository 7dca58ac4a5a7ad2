"""A shard takes commands and timers in the order of their times, however far behind it is."""

import pytest

from tests.support.bare_engine import START
from tests.support.shorthand import (
    BROKER1,
    BROKER2,
    MAKER,
    MILLISECOND,
    RFE_ETP,
    SECOND,
    SPECIALIST,
    briefly,
    buy,
    flagged_quote,
    validation,
)
from tests.support.stepped_venue import CONTROL, GATEWAY, SteppedShard, held_clock
from vorvel_hft.wire.messages import InstrumentRequest

DEADLINE = START + 600 * MILLISECOND
OTHER_GATEWAY = 2
VALIDATED = ["quote 4 accepted", "phase 1 validated", "fill quote 10", "fill staged 10", "Trade"]
TIMED_OUT = ["quote 4 removed rfe_timeout", "phase 1 timeout", "released staged"]


@pytest.fixture
def shard(tmp_path):
    """With phase 1 open on RFE_ETP."""
    shard = SteppedShard(tmp_path)
    shard.offer(SPECIALIST, flagged_quote())
    shard.offer(BROKER1, buy("staged", instrument=RFE_ETP))
    assert shard.run()[-1].deadline == DEADLINE
    return shard


def of_the_phase(events):
    return briefly(event for event in events if event.instrument == RFE_ETP)


def validate_behind_a_backlog(shard, received):
    for number in range(500):
        shard.offer(BROKER2, buy(f"same {number}"), time=DEADLINE - 1000 + number)
    for number in range(1000):  # half of it is from after the deadline
        shard.offer(MAKER, buy(f"other {number}"), time=DEADLINE - 500 + number, ring=OTHER_GATEWAY)
    shard.offer(SPECIALIST, validation(1), time=received)
    shard.clock.hold(DEADLINE + SECOND)
    events = shard.run()
    assert [event.time for event in events] == sorted(event.time for event in events)
    return of_the_phase(events)


def test_a_validation_received_1_ns_before_the_deadline_wins_although_the_shard_is_behind(shard):
    assert validate_behind_a_backlog(shard, DEADLINE - 1) == VALIDATED


def test_a_validation_received_at_the_deadline_loses(shard):
    as_a_new_quote = ["quote 4 accepted", "staged staged", "notice 2"]
    next_timeout = ["quote 4 removed rfe_timeout", "phase 2 timeout", "released staged"]
    assert validate_behind_a_backlog(shard, DEADLINE) == TIMED_OUT + as_a_new_quote + next_timeout


def test_a_validation_wins_although_the_shard_was_held_up_between_its_looks_at_two_rings(shard):
    """It saw the first ring empty, and the second with a command from after it last read the clock."""
    shard.clock.hold(DEADLINE - 2)
    shard.offer(BROKER2, buy("later"), time=DEADLINE + 1, ring=OTHER_GATEWAY)
    assert shard.run() == []
    shard.offer(SPECIALIST, validation(1), time=DEADLINE - 1)
    shard.clock.hold(DEADLINE + 2)
    assert briefly(shard.run()) == [*VALIDATED, "accepted later"]


def test_a_timer_fires_at_its_instant_and_not_before(shard):
    shard.clock.hold(DEADLINE - 1)
    assert shard.run() == []
    shard.clock.hold(DEADLINE)
    assert briefly(shard.run()) == TIMED_OUT


def test_a_validation_that_names_an_earlier_phase_never_validates_a_later_one(shard):
    shard.offer(SPECIALIST, validation(1))
    shard.offer(BROKER1, buy("second", instrument=RFE_ETP))
    assert briefly(shard.run()) == [*VALIDATED, "accepted second", "staged second", "notice 2"]
    shard.offer(SPECIALIST, validation(1), validation(3))
    assert briefly(shard.run()) == ["reject rfe_not_validated"] * 2
    shard.offer(SPECIALIST, validation(2))
    assert briefly(shard.run())[:2] == ["quote 4 accepted", "phase 2 validated"]


def test_rings_are_merged_by_time_so_that_no_gateway_starves_another(tmp_path):
    shard = SteppedShard(tmp_path)
    for number in range(600):
        session, ring = (BROKER1, GATEWAY) if number % 100 else (BROKER2, OTHER_GATEWAY)
        shard.offer(session, buy(str(number)), time=START + number, ring=ring)
    shard.clock.hold(START + SECOND)
    assert briefly(shard.run()) == [f"accepted {number}" for number in range(600)]


def test_a_stamp_earlier_than_the_last_is_journalled_as_the_last(tmp_path):
    shard = SteppedShard(tmp_path, held_clock(START + 10))
    shard.offer(BROKER1, buy("a"), time=START + 5)
    assert [event.time for event in shard.run()] == [START + 10]


def test_bulk_work_goes_on_after_a_restart_with_the_clock_set_back(tmp_path):
    SteppedShard(tmp_path)
    shard = SteppedShard(tmp_path, held_clock(START - 60 * SECOND))
    shard.rings[CONTROL].offer(InstrumentRequest(seq=1, instrument=1).encode(), shard.clock.now())
    assert briefly(shard.run()) == ["info 1 continuous", "done instrument_request 1"]
