"""Seeded scripts give the same events in the engine as in the naive model, and break no invariant.

A failure replays from its kind and seed. VORVEL_MODEL_SEEDS=300 tries more seeds of each kind.
"""

import os

import pytest

from tests import model
from tests.model.compare import difference
from tests.model.generate import scenario
from vorvel_hft.scenario import replay

SEEDS = int(os.environ.get("VORVEL_MODEL_SEEDS", "25"))
BUDGETS = (1, 2, 3, 7, 256)


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", ["bonds", "equities", "rfe", "auction"])
def test_the_engine_agrees_with_the_model(kind, seed):
    lines = scenario(seed, kind)
    got = list(replay(lines, check=True, budget=BUDGETS[seed % len(BUDGETS)]))
    report = difference(lines, got, list(model.run(lines)))
    assert report is None, report
