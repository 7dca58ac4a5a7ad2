"""Seeded scripts give the same events in the engine as in the naive model, and break no invariant.

A failure replays from its kind and seed. VORVEL_MODEL_SEEDS=300 pytest tests/scenario tries more.
"""

import os

import pytest

from tests import model
from tests.model.compare import difference
from tests.model.generate import scenario
from vorvel_hft.scenario import replay

SEEDS = int(os.environ.get("VORVEL_MODEL_SEEDS", "25"))
BUDGETS = (1, 2, 3, 7, 256)
# An auction script spans years, and takes as long as several others.
COUNTS = {"bonds": SEEDS, "equities": SEEDS, "rfe": SEEDS, "auction": SEEDS // 5}


def cases():
    """The first two fifths of each kind are quick enough for every run. The system tests have the rest."""
    for kind, count in COUNTS.items():
        for seed in range(count):
            yield pytest.param(kind, seed, marks=[pytest.mark.system] * (seed >= 0.4 * count))


@pytest.mark.parametrize(("kind", "seed"), list(cases()))
def test_the_engine_agrees_with_the_model(kind, seed):
    lines = scenario(seed, kind)
    got = list(replay(lines, check=True, budget=BUDGETS[seed % len(BUDGETS)]))
    report = difference(lines, got, list(model.run(lines)))
    assert report is None, report
