"""The engine's common paths, 10,000 commands at a time so that the interpreter does not count."""

from decimal import Decimal

import numpy as np
import pytest

from bench._loops import EngineLoop, Reports
from bench.generate import REFERENCE_PRICE, quiet_flow
from bench.market import (
    CLOCK_START,
    CLOCK_START_NS,
    check_refusals,
    commands_of,
    member,
    open_engine,
    share_for,
)
from vorvel_hft.reference import MarketSettings, Planner
from vorvel_hft.wire.messages import NewOrder, Side

COMMANDS = 10_000
FLOW = quiet_flow(COMMANDS)
SHARE = share_for(FLOW)


def orders(terms):
    sides_and_prices = map(terms, range(COMMANDS))
    return bytearray().join(
        NewOrder(seq=seq, instrument=1, ref=str(seq), side=side, qty=1, price=price).encode()
        for seq, (side, price) in enumerate(sides_and_prices, 1)
    )


CASES = {
    "enter and cancel": lambda: commands_of(FLOW),
    "join one level": lambda: orders(lambda _: (Side.BUY, REFERENCE_PRICE)),
    "open a level each": lambda: orders(lambda number: (Side.BUY, Decimal(number + 1) / 100)),
    "rest and trade": lambda: orders(lambda number: (Side(number % 2), REFERENCE_PRICE)),
}


@pytest.mark.parametrize("case", CASES)
def test_apply_commands(benchmark, case):
    def fresh_engine():
        return open_engine([member("BROKER", COMMANDS)], [SHARE])

    loop = EngineLoop(CASES[case](), np.ones(COMMANDS, np.int64), CLOCK_START_NS)
    loop.run(fresh_engine(), reports := Reports())
    check_refusals(reports)
    benchmark.pedantic(loop.run, setup=lambda: ((fresh_engine(),), {}), rounds=20)


def test_plan_a_day(benchmark):
    benchmark(Planner(MarketSettings()).start_day, SHARE, 1, CLOCK_START.date(), REFERENCE_PRICE)
