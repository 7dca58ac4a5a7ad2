"""Holds the model's Equity Auction to cases worked out from the rules."""

import json

import pytest

from . import run
from .compare import difference


def events_of(kind, commands, **terms):
    share = {"isin": "X", "segment": "auction", "reference_price": "10", "shares_outstanding": 100_000}
    lines = [{"op": "member", "member": "A", "role": "order_flow_provider"}, {"op": "instrument", **share}]
    lines[1] |= terms
    lines += [{"isin": "X", **command} for command in commands]
    return [event for event in run([json.dumps(line) for line in lines]) if event["event"] == kind]


def orders(*terms):
    """Positive quantities buy and negative ones sell, all for the auction of 6 March 2026."""
    order = {"at": "2026-03-06T09:00:00", "op": "order", "member": "A", "tif": "auction"}
    return [
        order | {"id": str(n), "side": "buy" if qty > 0 else "sell", "qty": abs(qty), "price": price}
        for n, (qty, price) in enumerate(terms)
    ]


@pytest.mark.parametrize(
    ("book", "expected"),
    [
        ([(5, "9.9"), (-5, "10")], (None, 0, 0)),
        ([(9, "10.2"), (-5, "10"), (-9, "10.2")], ("10.2", 9, -5)),  # most quantity
        ([(5, "10.3"), (2, "10"), (-5, "10"), (-1, "10.3")], ("10.3", 5, -1)),  # least imbalance
        ([(7, "10.3"), (-5, "9.9")], ("9.9", 5, 2)),  # nearest the reference price
        ([(5, "10.1"), (-5, "9.9")], ("10.1", 5, 0)),  # the higher
    ],
)
def test_the_indicative_price_takes_the_four_tests_in_order(book, expected):
    [event] = events_of("indicative", [*orders(*book), {"at": "2026-03-06T11:50:00", "op": "indicative"}])
    assert (event["price"], event["qty"], event["imbalance"]) == expected
    assert difference(["a line"] * 9, [event], [event | {"imbalance": 99}])


@pytest.mark.parametrize(
    ("terms", "qty", "expected"),
    [
        ({}, 599, ("term", 1, "16")),
        ({}, 600, ("term", 1, "8")),
        ({}, 800, ("term", 2, "8")),
        ({}, 1000, ("threshold", 2, "6")),
        ({}, 1200, ("threshold", 2, "4")),
        ({"free_float_pct": "10"}, 150, ("term", 1, "8")),
        ({"free_float_pct": "10"}, 250, ("threshold", 1, "8")),
        ({"free_float_pct": "25"}, 299, ("term", 1, "16")),
        ({"free_float_pct": "10", "gate": 2}, 599, ("term", 1, "16")),
        ({"gate": 2, "threshold_pct": "1.5"}, 1499, ("term", 2, "4")),
        ({"gate": 3, "limit_pct": "4"}, 500, ("threshold", 3, "8")),
    ],
)
def test_a_periods_volume_picks_the_next_gate_and_limit(terms, qty, expected):
    commands = [*orders((qty, "10"), (-qty, "10")), {"at": "2027-03-08T09:00:00", "op": "clock"}]
    end = next(event for event in events_of("period", commands, **terms) if event["reason"] != "widened")
    assert (end["reason"], end["gate"], end["limit_pct"]) == expected


def test_boundaries_count_from_the_first_day_and_not_from_a_short_month():
    commands = [{"at": at, "op": "clock"} for at in ("2027-12-30T09:00:00", "2028-07-01T00:00:00")]
    days = [event["at"][:10] for event in events_of("period", commands)]
    assert days == ["2028-02-29", "2028-05-02", "2028-06-30"]
