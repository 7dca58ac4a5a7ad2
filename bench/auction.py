"""How long one engine takes to uncross an auction, for a book and for one ten times as large."""

import argparse
import statistics
from datetime import datetime, time
from decimal import Decimal

import numpy as np

from bench import options
from bench._loops import EngineLoop, Reports, encode_auction_orders
from bench.figures import Figures
from bench.market import check_refusals, isin, member, open_engine
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import time_on, to_ns
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.messages import Side

MEMBERS = 8
COLLECTION = datetime(2026, 3, 6, 10)  # a Friday
TICK = Decimal("0.01")
TICKS_EACH_WAY = 70
SHARE = Instrument(
    isin=isin(1), segment="auction", reference_price=Decimal(10), liquidity_band=4, shares_outstanding=10**12
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--orders", type=options.count, default=100_000, metavar="N", help="default: %(default)s"
    )
    parser.add_argument("--runs", type=options.count, default=5, metavar="N", help="default: %(default)s")


def run(arguments: argparse.Namespace) -> Figures:
    sizes = {"book": arguments.orders, "tenfold": 10 * arguments.orders}
    runs = [{name: uncross(orders) for name, orders in sizes.items()} for _ in range(arguments.runs)]
    return {
        name: {key: int(statistics.median(each[name][key] for each in runs)) for key in runs[0][name]}
        for name in sizes
    }


def uncross(orders: int) -> dict[str, int]:
    """Prices are spread evenly over both sides, so about half of the orders trade and the rest expire."""
    random = np.random.default_rng(1)
    ticks = random.integers(-TICKS_EACH_WAY, TICKS_EACH_WAY + 1, orders)
    commands = encode_auction_orders(
        random.integers(0, 2, orders),
        random.integers(1, 101, orders),
        to_fixed(SHARE.reference_price) + ticks * to_fixed(TICK),
    )
    members = [member(f"BROKER{number}", orders // MEMBERS + 1) for number in range(MEMBERS)]
    engine = open_engine(members, [SHARE], COLLECTION)
    loop = EngineLoop(commands, np.arange(orders) % MEMBERS + 1, to_ns(COLLECTION))
    reports = Reports()
    loop.run(engine, reports)
    check_refusals(reports)
    elapsed_ns, longest_ns = loop.advance(engine, time_on(COLLECTION.date(), time(12)))
    _check_emptied(engine)
    return {"orders": orders, "uncross_ns": elapsed_ns, "longest_slice_ns": longest_ns}


def _check_emptied(engine: Engine) -> None:
    if engine.book(1, Side.BUY) or engine.book(1, Side.SELL):
        raise UserError("the auction left orders in the book")
