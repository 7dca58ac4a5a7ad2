"""Holds the model to the worked scenarios, and tests the tools that come with it."""

import json
from datetime import date
from pathlib import Path

import pytest

from . import run
from .calendars import easter
from .compare import difference
from .generate import KINDS, scenario

FOLDER = Path(__file__).parent.parent / "scenarios"
NAMES = sorted(
    path.name.removesuffix(".expected.jsonl")
    for kind in KINDS
    for path in FOLDER.glob(f"{kind}-*.expected.jsonl")
)
REASONS = """
    unknown_member unknown_instrument duplicate_id unknown_order unknown_quote not_permitted market_closed
    pre_trading halted no_specialist_quote rfe_not_validated invalid_order_type invalid_validity invalid_quote
    invalid_quantity max_quantity no_opposite_side invalid_tick price_limit max_value would_cross
    would_cross_lp member unfilled expired circuit_breaker outside_quote rfe_timeout
    auction_phase threshold term widened
"""


def load(name):
    expected = (FOLDER / f"{name}.expected.jsonl").read_text().splitlines()
    return (FOLDER / f"{name}.jsonl").read_text().splitlines(), [json.loads(line) for line in expected]


def run_bond(maturity, *commands):
    bond = {
        "isin": "X",
        "segment": "bonds",
        "macro_class": "BFB",
        "reference_price": "100",
        "maturity": maturity,
    }
    lines = [{"op": "member", "member": "A", "role": "order_flow_provider"}, {"op": "instrument", **bond}]
    order = {"op": "order", "isin": "X", "member": "A", "id": "a", "side": "buy", "qty": 1, "price": "100"}
    events = run([json.dumps(line) for line in lines + [order | command for command in commands]])
    return [(event["at"], event.get("reason", event["event"])) for event in events]


@pytest.mark.parametrize("name", NAMES)
def test_model_gives_the_expected_events(name):
    lines, expected = load(name)
    report = difference(lines, run(lines), expected)
    assert report is None, report


def test_easter_is_right_in_its_exceptional_years():
    sundays = [date(2026, 4, 5), date(2038, 4, 25), date(2049, 4, 18), date(2076, 4, 19)]
    assert [easter(sunday.year) for sunday in sundays] == sundays


def test_delisting_counts_settlement_days_on_which_the_market_is_closed():
    assert run_bond(
        "2026-12-28",
        {"at": "2026-12-22T10:00:00", "tif": "gtd", "expire": "2026-12-30"},
        {"at": "2026-12-23T18:00:00"},
    ) == [
        ("2026-12-22T10:00:00", "accepted"),
        ("2026-12-22T17:30:00", "expired"),
        ("2026-12-22T17:30:00", "reference_price"),
        ("2026-12-23T18:00:00", "market_closed"),
    ]


def test_a_bond_takes_the_finer_tick_from_seven_years_before_maturity():
    assert run_bond(
        "2033-03-02",
        {"at": "2026-03-02T10:00:00", "price": "99.999"},
        {"at": "2026-03-03T10:00:00", "price": "99.999"},
    ) == [
        ("2026-03-02T10:00:00", "invalid_tick"),
        ("2026-03-02T17:30:00", "reference_price"),
        ("2026-03-03T10:00:00", "accepted"),
    ]


def test_comparison_minds_the_order_of_trades_and_of_nothing_else():
    lines, expected = load("bonds-circuit-breaker")
    trades_first = sorted(expected, key=lambda event: event["event"] != "trade")
    assert difference(lines, trades_first, expected) is None
    assert "line 11" in difference(lines, expected[::-1], expected)


def test_comparison_ignores_spelling_and_extra_fields_but_not_repeats():
    event = {"line": 1, "event": "reference_price", "isin": "X", "at": "2026-03-02T17:30:00", "price": "100"}
    respelt = event | {"at": "2026-03-02T17:30:00.000+01:00", "price": "100.00", "extra": 1}
    assert difference(["a line"], [respelt, {"event": "other"}], [event]) is None
    assert "unexpected" in difference(["a line"], [event, event], [event])
    assert "missing" in difference(["a line"], [], [event])


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_scenario(kind):
    assert scenario(1, kind, 50) == scenario(1, kind, 50) != scenario(2, kind, 50)


def test_a_few_generated_scenarios_reach_every_reason_and_outcome():
    events = [event for kind in KINDS for seed in range(5) for event in run(scenario(seed, kind))]
    assert {event["reason"] for event in events if "reason" in event} == set(REASONS.split())
    outcomes = {event["outcome"] for event in events if "outcome" in event}
    rfe_outcomes = {"validated", "timeout", "quote_cancelled", "orders_withdrawn"}
    assert outcomes == rfe_outcomes | {"executed", "no_cross", "not_validated"}
