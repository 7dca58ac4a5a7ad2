"""The engine's worst cases, each at two sizes: the time for one unit of work should stay about the same."""

import argparse
import dataclasses
import statistics
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from bench import options
from bench._loops import Reports
from bench.figures import Figures
from bench.flow import Column
from bench.frames import Refs, Rows, as_refs, digits, merged, refs_of, rows
from bench.market import CLOCK_START, CLOCK_START_NS, check_refusals, isin, member, open_engine
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import PRICE_MAX, QTY_MAX, Engine
from vorvel_hft.reference import Instrument, MarketSettings, Planner
from vorvel_hft.wire.messages import Cancel, MassCancel, NewOrder, Side, Validity

SHARE = Instrument(
    isin=isin(1), segment="equities", macro_class="FEQ", reference_price=Decimal(100), tick=Decimal("0.0001")
)
_PRICE = 1_000_000
_AFTER_THE_BOOK_NS = 60 * 10**9


class Case(NamedTuple):
    book: list[Rows]  # sent before the timing starts
    work: list[Rows]
    orders_left: int = 0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--orders", type=options.count, default=1_000_000, metavar="N", help="default: %(default)s")
    add("--runs", type=options.count, default=3, metavar="N", help="default: %(default)s")


def run(arguments: argparse.Namespace) -> Figures:
    sizes = {"tenth_ns_per_order": max(arguments.orders // 10, 2), "ns_per_order": max(arguments.orders, 2)}
    return {
        case.__name__: {name: measure(case, orders, arguments.runs) for name, orders in sizes.items()}
        for case in (one_level, sparse_levels, colliding_ids, mass_cancel, fill_or_kill)
    }


def one_level(orders: int, random: np.random.Generator) -> Case:
    """All rest at one price. Half are cancelled at random, and one order takes the others."""
    refs, cancelled = refs_of(np.arange(orders)), random.permutation(orders)[: orders // 2]
    taker = NewOrder(instrument=1, ref="taker", side=Side.BUY, qty=orders - len(cancelled))
    return Case([], [_sells(refs, _PRICE), _cancels(refs[cancelled]), rows(taker, [2], 1, price=_PRICE)])


def sparse_levels(orders: int, random: np.random.Generator) -> Case:
    """Each has a price of its own, anywhere in the engine's range. All are cancelled at random."""
    refs = refs_of(np.arange(orders))
    return Case([], [_sells(refs, _sparse_prices(orders, random)), _cancels(random.permutation(refs))])


def colliding_ids(orders: int, random: np.random.Generator) -> Case:
    """A third each of refs that defeat hashing a number's low bits, combining words, or reading a prefix."""
    numbers = np.arange(orders)
    prefix = np.full((orders, 12), ord("x"), np.uint8)
    families = [
        as_refs(digits(numbers << 32, 19)),
        as_refs(np.hstack([prefix[:, :4], digits(numbers, 8), digits(numbers, 8)])),
        as_refs(np.hstack([prefix, digits(numbers, 8)])),
    ]
    refs = np.choose(numbers % 3, [family.astype("S20") for family in families])
    return Case([], [_sells(refs, _PRICE + numbers % 100), _cancels(random.permutation(refs))])


def mass_cancel(orders: int, random: np.random.Generator) -> Case:
    """One command takes them all, from a thousand levels."""
    book = _sells(refs_of(np.arange(orders)), _PRICE + random.integers(0, 1000, orders))
    return Case([book], [rows(MassCancel(), [0], 1)])


def fill_or_kill(orders: int, random: np.random.Generator) -> Case:
    """As many fill-or-kills as there are levels. Each reaches all but the last, and wants one unit more."""
    prices = _PRICE + 2 * random.permutation(orders)
    order = NewOrder(instrument=1, ref="fok", side=Side.BUY, qty=orders, validity=Validity.FOK)
    kills = rows(order, np.zeros(orders), 1, price=prices.max() - 1)
    return Case([_sells(refs_of(np.arange(orders)), prices)], [kills], orders)


def measure(make: Callable[[int, np.random.Generator], Case], orders: int, runs: int) -> int:
    """A first pass has its reports checked."""
    case = make(orders, np.random.default_rng(1))
    book = merged(*case.book).loop(CLOCK_START_NS) if case.book else None
    work = merged(*case.work, first_seq=orders + 1).loop(CLOCK_START_NS + _AFTER_THE_BOOK_NS)
    times = []
    for reports in (Reports(), *[None] * runs):
        engine = _engine_without_limits(orders)
        if book:
            book.run(engine, reports)
        times.append(work.run(engine, reports)[0] + work.advance(engine, engine.time)[0])
        if reports:
            check_refusals(reports)
        if engine.pool_entries != case.orders_left:
            raise UserError(f"{make.__name__} left {engine.pool_entries:,} orders, not {case.orders_left:,}")
    return round(statistics.median(times[1:]) / orders)


def _engine_without_limits(orders: int) -> Engine:
    engine = open_engine([member("BROKER", orders + 1)], [SHARE])
    day = Planner(MarketSettings()).start_day(SHARE, 1, CLOCK_START.date(), SHARE.reference_price)
    widest = dataclasses.replace(day, floor=1, ceiling=PRICE_MAX, max_qty=QTY_MAX, max_value=2**63 - 1)
    engine.execute(widest.encode(), CLOCK_START_NS)
    return engine


def _sparse_prices(orders: int, random: np.random.Generator) -> Column:
    gap = PRICE_MAX // orders
    return random.permutation(orders) * gap + random.integers(1, gap, orders)


def _sells(refs: Refs, prices: Column | int) -> Rows:
    return rows(NewOrder(instrument=1, side=Side.SELL, qty=1), np.zeros(len(refs)), 1, ref=refs, price=prices)


def _cancels(refs: Refs) -> Rows:
    return rows(Cancel(instrument=1), np.ones(len(refs)), 1, ref=refs)
