"""The engine's worst cases, each at two sizes: the time for one unit of work should stay about the same."""

import argparse
import dataclasses
import statistics
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from bench import options
from bench._loops import Reports
from bench.figures import Figures
from bench.flow import Column
from bench.frames import Refs, Rows, as_refs, digits, merged, refs_of, rows
from bench.market import CLOCK_START, CLOCK_START_NS, isin, member, open_engine
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import PRICE_MAX, QTY_MAX, Engine
from vorvel_hft.reference import Instrument, MarketSettings, Planner
from vorvel_hft.venue.folders.registry import Capacity
from vorvel_hft.wire.messages import (
    Cancel,
    MassCancel,
    NewOrder,
    Quote,
    RejectReason,
    RfeFlag,
    Side,
    Validity,
)

SHARE = Instrument(
    isin=isin(1),
    segment="equities",
    macro_class="FEQ",
    reference_price=Decimal(100),
    tick=Decimal("0.0001"),
    specialists=("SPECIALIST",),
    market_makers=("MAKER",),
)
CERTIFICATE = replace(SHARE, segment="certificates", macro_class="INV CP", market_makers=())
BROKER, SPECIALIST, MAKER, LOYAL_BROKER = range(1, 5)  # the last has the specialist as its preferred LP
_PRICE = 1_000_000
_AFTER_THE_BOOK_NS = 60 * 10**9


class Case(NamedTuple):
    book: list[Rows]  # sent before the timing starts
    work: list[Rows]
    orders_left: int = 0
    refusals: Mapping[int, int] = {}
    instrument: Instrument = SHARE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--orders", type=options.count, default=1_000_000, metavar="N", help="default: %(default)s")
    add("--runs", type=options.count, default=3, metavar="N", help="default: %(default)s")


def run(arguments: argparse.Namespace) -> Figures:
    sizes = {"tenth_ns_per_order": max(arguments.orders // 10, 2), "ns_per_order": max(arguments.orders, 2)}
    return {
        case.__name__: {name: measure(case, orders, arguments.runs) for name, orders in sizes.items()}
        for case in CASES
    }


def one_level(orders: int, random: np.random.Generator) -> Case:
    """All rest at one price. Half are cancelled at random, and one order takes the others."""
    refs, cancelled = refs_of(np.arange(orders)), random.permutation(orders)[: orders // 2]
    taker = NewOrder(instrument=1, ref="taker", side=Side.BUY, qty=orders - len(cancelled))
    return Case([], [_sells(refs, _PRICE), _cancels(refs[cancelled]), rows(taker, [2], BROKER, price=_PRICE)])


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
    return Case([book], [rows(MassCancel(), [0], BROKER)])


def fill_or_kill(orders: int, random: np.random.Generator) -> Case:
    """As many fill-or-kills as there are levels. Each reaches all but the last, and wants one unit more."""
    prices = _PRICE + 2 * random.permutation(orders)
    order = NewOrder(instrument=1, ref="fok", side=Side.BUY, qty=orders, validity=Validity.FOK)
    kills = rows(order, np.zeros(orders), BROKER, price=prices.max() - 1)
    return Case([_sells(refs_of(np.arange(orders)), prices)], [kills], orders)


def providers_apart(orders: int, random: np.random.Generator) -> Case:
    """Half have a level each, and half share the last with a provider's order, which is behind them all.

    As many times, another provider wants one unit more than is ahead of that order, and is refused.
    """
    book = [_deep_sells(orders, random), _sells(refs_of(np.arange(1)), _PRICE + orders, MAKER)]
    order = NewOrder(instrument=1, ref="apart", side=Side.BUY, qty=orders + 1)
    work = rows(order, np.zeros(orders), SPECIALIST, price=_PRICE + orders)
    return Case(book, [work], orders + 1, {RejectReason.WOULD_CROSS_LP: orders})


def member_priority(orders: int, random: np.random.Generator) -> Case:
    """One provider's orders rest at one price. A member that prefers another takes them one by one."""
    order = NewOrder(instrument=1, ref="loyal", side=Side.BUY, qty=1)
    book = _sells(refs_of(np.arange(orders)), _PRICE, MAKER)
    return Case([book], [rows(order, np.zeros(orders), LOYAL_BROKER, price=_PRICE)])


def flagged_quote(orders: int, random: np.random.Generator) -> Case:
    """That book is ahead of a flagged quote. Each fill-or-kill counts it, opens a phase and is cancelled."""
    quote = Quote(instrument=1, bid_qty=1, ask_qty=1, rfe=RfeFlag.ON)
    first, behind = (
        rows(quote, [turn], SPECIALIST, bid=_PRICE - 1, ask=_PRICE + orders + turn) for turn in (-1, 0)
    )
    order = NewOrder(instrument=1, ref="fok", side=Side.BUY, qty=orders + 1, validity=Validity.FOK)
    turns = np.arange(orders // 2)
    kills = rows(order, turns, BROKER, price=_PRICE + orders)
    cancels = rows(Cancel(instrument=1, ref="fok"), turns, BROKER)
    return Case([first, _deep_sells(orders, random), behind], [kills, cancels], orders + 2, {}, CERTIFICATE)


CASES = (
    one_level, sparse_levels, colliding_ids, mass_cancel, fill_or_kill, providers_apart, member_priority,
    flagged_quote,
)  # fmt: skip


def measure(make: Callable[[int, np.random.Generator], Case], orders: int, runs: int) -> int:
    """A first pass has its reports checked."""
    case = make(orders, np.random.default_rng(1))
    book = merged(*case.book).loop(CLOCK_START_NS) if case.book else None
    work = merged(*case.work, first_seq=2 * orders + 1).loop(CLOCK_START_NS + _AFTER_THE_BOOK_NS)
    times = []
    for reports in (Reports(), *[None] * runs):
        engine = _engine_without_limits(case.instrument, orders)
        if book:
            book.run(engine, reports)
        times.append(work.run(engine, reports)[0] + work.advance(engine, engine.time)[0])
        if reports and reports.refusals() != case.refusals:
            raise UserError(f"{make.__name__} had the refusals {reports.refusals()}, not {case.refusals}")
        if engine.pool_entries != case.orders_left:
            raise UserError(f"{make.__name__} left {engine.pool_entries:,} orders, not {case.orders_left:,}")
    return round(statistics.median(times[1:]) / orders)


def _engine_without_limits(instrument: Instrument, orders: int) -> Engine:
    quota = orders + 4
    providers = [member(code, quota, liquidity_provider=True) for code in ("SPECIALIST", "MAKER")]
    members = [
        member("BROKER", quota),
        *providers,
        replace(member("LOYAL", quota), preferred_lp="SPECIALIST"),
    ]
    engine = open_engine(members, [instrument], orders_max=max(quota, Capacity().orders_max))
    day = Planner(MarketSettings()).start_day(instrument, 1, CLOCK_START.date(), instrument.reference_price)
    widest = dataclasses.replace(day, floor=1, ceiling=PRICE_MAX, max_qty=QTY_MAX, max_value=2**63 - 1)
    engine.execute(widest.encode(), CLOCK_START_NS)
    return engine


def _sparse_prices(orders: int, random: np.random.Generator) -> Column:
    gap = PRICE_MAX // orders
    return random.permutation(orders) * gap + random.integers(1, gap, orders)


def _deep_sells(orders: int, random: np.random.Generator) -> Rows:
    steps = random.permutation(orders)
    return _sells(refs_of(np.arange(orders)), _PRICE + np.where(steps % 2, steps, orders))


def _sells(refs: Refs, prices: Column | int, session: int = BROKER) -> Rows:
    order = NewOrder(instrument=1, side=Side.SELL, qty=1)
    return rows(order, np.zeros(len(refs)), session, ref=refs, price=prices)


def _cancels(refs: Refs) -> Rows:
    return rows(Cancel(instrument=1), np.ones(len(refs)), BROKER, ref=refs)
