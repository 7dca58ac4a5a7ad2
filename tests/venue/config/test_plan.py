"""How a configuration becomes the workers' plan."""

import time

import msgspec
import pytest

from tests.support.small_venue import CLOCK_START, MEMBERS, write_config
from vorvel_hft.operations.loading import Load
from vorvel_hft.operations.state import State
from vorvel_hft.reference.calendar import SECOND_NS, to_ns
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.admin_inputs import files_of
from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.config.planning import make_plan
from vorvel_hft.venue.config.reconcile import reconcile


@pytest.fixture
def plan(folder):
    def plan(cores=(0, 1), **overrides):
        config = load_config(write_config(folder, **overrides))
        state = State()
        state.apply(Load(state, files_of(config), CLOCK_START.date()).change, to_ns(CLOCK_START))
        access = state.access(CLOCK_START.date())
        return make_plan(config, reconcile(None, config, time.time_ns()), access, cores)

    return plan


def layout(plan):
    return [(thread.gateways, thread.shards, thread.core, thread.idle) for thread in plan.threads]


def test_a_plan_survives_json(plan):
    made = plan()
    assert msgspec.json.decode(msgspec.json.encode(made), type=Plan) == made


def test_the_offset_puts_the_monotonic_clock_at_clock_start(plan):
    offset_ns = plan().clock_offset_ns
    assert abs(time.monotonic_ns() + offset_ns - to_ns(CLOCK_START)) < 5 * SECOND_NS


def test_a_single_shard_shares_an_unpinned_thread_with_the_gateways(plan):
    assert layout(plan(gateways=[{"name": "a"}, {"name": "b"}])) == [([0, 1], [0], None, "block")]


def test_several_shards_are_pinned_when_a_core_is_left_for_the_gateways(plan):
    assert layout(plan({2, 4, 6}, shards=2, threads=[])) == [
        ([0], [], None, "block"),
        ([], [0], 4, "block"),
        ([], [1], 6, "block"),
    ]


@pytest.mark.parametrize("cores", [{0}, {0, 1}])
def test_without_a_core_for_each_shard_and_the_gateways_all_share_one_thread(plan, cores):
    assert layout(plan(cores, shards=2, threads=[])) == [([0], [0, 1], None, "block")]


def test_names_become_numbers(plan):
    made = plan(
        gateways=[{"name": "a"}, {"name": "b"}],
        threads=[
            {"name": "x", "gateways": ["b"], "shards": [0], "core": 1, "idle": "spin"},
            {"name": "y", "gateways": ["a"]},
        ],
        sessions=[{"name": "S", "member": "MAKER1", "gateway": "b"}, {"name": "T", "member": "BROKER2"}],
    )
    assert layout(made) == [([1], [0], 1, "spin"), ([0], [], None, "block")]
    assert [(s.number, s.member_number, s.gateway) for s in made.sessions] == [(1, 4, 1), (2, 2, 0)]


@pytest.mark.parametrize(("rate", "shares"), [(1000, [334, 333, 333]), (2, [1, 1, 1]), (0, [0, 0, 0])])
def test_a_members_rate_is_divided_among_its_sessions(plan, rate, shares):
    sessions = [{"name": name, "member": "BROKER1"} for name in "ABC"]
    made = plan(members=[MEMBERS[0] | {"rate": rate}, *MEMBERS[1:]], sessions=sessions)
    assert [session.rate for session in made.sessions] == shares
