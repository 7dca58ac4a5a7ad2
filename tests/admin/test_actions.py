"""Every action on a running venue with two shards, and its effect again after a crash and a restart."""

import tempfile
from contextlib import contextmanager
from datetime import datetime, time
from functools import partial
from pathlib import Path

import pytest

from tests.admin.stories import frame, issuers, market, members, surveillance  # noqa: F401
from tests.support.operator import Operator
from tests.support.small_venue import write_config
from tests.support.waiting import kill_all
from vorvel_hft.operations.actions import ACTIONS
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire.messages import Validity


@contextmanager
def running(folder, day, **services):
    write_files = partial(
        write_config,
        folder,
        shards=2,
        idle="block",
        members=frame.MEMBERS,
        sessions=frame.SESSIONS,
        instruments=frame.INSTRUMENTS,
        capacity={"instruments_max": 64},
        market={"equity_halt_seconds": 3600},
        venue={"clock_start": datetime.combine(day, time(10))},
        **services,
    )
    with launch(write_files()) as venue, Operator(venue) as operator:
        operator.write_files = write_files
        yield operator
    assert venue.stderr == ""


def age_the_auction_shares(folder):
    """Some requests need periods that have ended, and one needs an auction with trades."""
    with running(folder, frame.LISTING_DAY):
        pass
    with running(folder, frame.AUCTION_DAY) as operator:
        share = issuers.MUCH_TRADED
        for session, order in (("BROKER1", share.buy), ("BROKER2", share.sell)):
            assert operator.says(order("a", 900, validity=Validity.AUCTION), session=session) == [
                "accepted a"
            ]


@pytest.fixture(scope="module")
def findings():
    """For each story, whether its effect held before the restart and after, or what it raised."""
    found, checks = {op: [] for op in frame.STORIES}, {}

    @contextmanager
    def part_of(op):
        try:
            yield
        except Exception as error:
            found[op].append(error)

    with tempfile.TemporaryDirectory(prefix="vorvel-test-", dir="/tmp") as name:
        age_the_auction_shares(folder := Path(name).resolve())
        with running(folder, frame.TODAY, supervision={}) as operator:
            for op, story in frame.STORIES.items():
                with part_of(op):
                    checks[op] = story(operator, partial(operator.do, op, why=f"the story of {op}"))
                    found[op].append(checks[op](operator))
            history = operator.show("show_history", limit=1000)
            kill_all(operator.venue)
        with running(folder, frame.TODAY, supervision={}) as operator:
            assert operator.show("show_history", limit=1000) == history
            for op, check in checks.items():
                with part_of(op):
                    found[op].append(check(operator))
    return found, history


@pytest.mark.parametrize("op", ACTIONS)
def test_an_action_takes_effect_is_recorded_and_outlasts_a_restart(findings, op):
    found, history = findings
    assert op in found, "every action needs a story"
    for finding in found[op]:
        if isinstance(finding, Exception):
            raise finding
    assert found[op] == [True, True]
    assert [(row["op"], row["refusal"]) for row in history if row["why"] == f"the story of {op}"] == [
        (op, None)
    ]
