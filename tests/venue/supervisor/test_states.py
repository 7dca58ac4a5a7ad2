"""The table of a host's states, under every combination of conditions."""

import re
from pathlib import Path

from vorvel_hft.venue.supervisor.states import INTERRUPTIONS, TRANSITIONS, Condition, State, next_state

EVERY = [Condition(bits) for bits in range(2 ** len(Condition))]
EDGES = {(state, to) for state in State for holding in EVERY if (to := next_state(state, holding))}


def path(state, holding):
    states = []
    while state := next_state(state, holding):
        states.append(state.value)
    return states


def test_a_host_on_its_own_goes_straight_to_open():
    holding = Condition.MAY_RUN | Condition.ADMITTING | Condition.THREADS_READY
    assert path(State.JOINING, holding) == ["planning", "recovering", "waiting", "opening", "open"]


def test_a_standby_rests_once_it_has_recovered_and_takes_over_before_it_opens():
    holding = Condition.MAY_RUN | Condition.FOLLOWING | Condition.THREADS_READY
    assert path(State.JOINING, holding)[-1] == "waiting"
    assert path(State.WAITING, holding | Condition.ADMITTING) == ["taking over", "opening", "open"]


def test_no_host_leaves_waiting_for_members_unless_it_may_admit_them():
    found = {next_state(State.WAITING, holding) for holding in EVERY if Condition.ADMITTING not in holding}
    assert found == {None, State.RESTARTING, State.STARTING_OVER, State.STOPPED}


def test_a_stop_comes_before_all_else_and_nothing_follows_it():
    for holding in EVERY:
        assert next_state(State.STOPPED, holding) is None
        for state in set(State) - {State.STOPPED}:
            assert next_state(state, holding | Condition.STOP_ASKED) is State.STOPPED


def test_work_that_was_cut_short_never_leads_on_towards_open():
    for state in (State.RECOVERING, State.WAITING, State.TAKING_OVER, State.OPENING, State.OPEN):
        found = {next_state(state, holding) for holding in EVERY if holding & INTERRUPTIONS}
        assert found == {State.RESTARTING, State.STARTING_OVER, State.STOPPED}


def test_no_row_is_hidden_by_those_above_it():
    for sources, needed, to in TRANSITIONS:
        assert {next_state(state, needed) for state in sources} == {to}


def test_the_manuals_diagram_has_each_row_and_no_arrow_that_the_table_lacks():
    page = (Path(__file__).parents[3] / "docs/architecture.md").read_text("utf-8")
    drawn = {(State[a.upper()], State[b.upper()]) for a, b in re.findall(r"^ +(\w+) --> (\w+)", page, re.M)}
    assert drawn <= EDGES
    assert all(any((state, to) in drawn for state in sources) for sources, _, to in TRANSITIONS)
