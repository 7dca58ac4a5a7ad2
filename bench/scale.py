"""Memory and time per command as the books of many instruments grow tenfold, and two shards against one."""

import argparse
import ctypes
import os
import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from bench import options
from bench._loops import EngineLoop, Reports
from bench.figures import Figures, per_second
from bench.flow import Column
from bench.frames import Rows, Traffic, merged, refs_of, rows
from bench.market import check_refusals, isin, member, open_engine
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine
from vorvel_hft.reference import Instrument
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.messages import Cancel, NewOrder, Side, Validity

MEMBERS = 8
ROUND_COMMANDS = 500_000
TAKER_SHARE = 0.05  # of the commands trade with the best order of a book

_PRICE = Decimal(100)
_TICK = Decimal("0.01")
_RESTING_QTY = 5000  # and a taker's is 1, so that every order lasts until it is cancelled


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add(name: str, default: int, meaning: str) -> None:
        help = f"{meaning} (default: {default:,})"
        parser.add_argument(name, type=options.count, default=default, metavar="N", help=help)

    add("--instruments", 20_000, "in the venue")
    add("--orders", 500_000, "that rest in the smaller market; the larger has ten times as many")
    add("--commands", 100_000_000, "for the larger market; the smaller gets a tenth")
    add("--runs", 9, "of two shards against one")


def run(arguments: argparse.Namespace) -> Figures:
    instruments, orders, commands = arguments.instruments, arguments.orders, arguments.commands
    if orders < 2 * MEMBERS or instruments < 2:
        raise UserError(f"it needs at least {2 * MEMBERS} orders and 2 instruments")
    Books(2, 2 * MEMBERS)  # pages the libraries' code in, which would otherwise count as the first market's
    return {
        "market": measure(instruments, orders, commands // 10),
        "tenfold": measure(instruments, 10 * orders, commands),
        **compare_shards(instruments, orders, min(commands, ROUND_COMMANDS), arguments.runs),
    }


class Books:
    """One shard's resting orders, each of which is cancelled and replaced over and over."""

    def __init__(self, instruments: int, orders: int, shard: int = 0, shards: int = 1) -> None:
        self.orders = orders
        self._random = np.random.default_rng(shard)
        self._ids = np.array([id for id in range(1, instruments + 1) if id % shards == shard])
        self._refs = np.arange(orders)
        self._sent = 0
        share = orders // MEMBERS + 2
        members = [replace(member(f"BROKER{number}", 0), orders_max=share) for number in range(MEMBERS)]
        shares = [
            Instrument(
                isin=isin(id), segment="equities", macro_class="FEQ", reference_price=_PRICE, tick=_TICK
            )
            for id in range(1, instruments + 1)
        ]
        before = _resident_bytes()
        self.engine: Engine = open_engine(
            members, shares, shard=shard, shards=shards, orders_max=MEMBERS * share
        )
        for slots in np.array_split(self._random.permutation(orders), orders // ROUND_COMMANDS + 1):
            self.play_checked(self._numbered(self._entries(slots, np.arange(len(slots)))))
        del slots
        self.resident_bytes = _resident_bytes() - before

    def rounds(self, commands: int) -> Iterator[Traffic]:
        """Orders are drawn afresh for each. A replacement comes long after its cancel."""
        while commands > 0:
            pairs = max(min(int(min(commands, ROUND_COMMANDS) * (1 - TAKER_SHARE) / 2), self.orders), 1)
            slots = self._random.choice(self.orders, pairs, replace=False)
            turns = np.sort(self._random.random(pairs))
            instrument, session = self._owners(slots)
            cancels = rows(Cancel(), turns, session, instrument=instrument, ref=refs_of(self._refs[slots]))
            self._refs[slots] += self.orders
            entries = self._entries(slots, turns + 0.01 + 0.01 * self._random.random(pairs))
            traffic = self._numbered(
                cancels, entries, self._takers(int(2 * pairs * TAKER_SHARE / (1 - TAKER_SHARE)))
            )
            commands -= len(traffic)
            yield traffic

    def play_checked(self, traffic: Traffic) -> None:
        reports = Reports()
        traffic.loop(self.engine.time).run(self.engine, reports)
        check_refusals(reports)

    def check_unchanged(self) -> None:
        """A refused cancel or order would have changed the count, or the next round's."""
        if self.engine.pool_entries != self.orders:
            raise UserError(f"{self.engine.pool_entries:,} orders rest, and not {self.orders:,}")

    def _numbered(self, *kinds: Rows) -> Traffic:
        traffic = merged(*kinds, first_seq=self._sent + 1)
        self._sent += len(traffic)
        return traffic

    def _owners(self, slots: Column) -> tuple[Column, Column]:
        return self._ids[slots // MEMBERS % len(self._ids)], slots % MEMBERS + 1

    def _entries(self, slots: Column, turns: np.ndarray) -> Rows:
        instrument, session = self._owners(slots)
        side = self._random.integers(0, 2, len(slots))
        ticks = (2 * side - 1) * np.minimum(self._random.geometric(0.05, len(slots)), 200)
        return rows(
            NewOrder(side=Side.BUY, qty=_RESTING_QTY),
            turns,
            session,
            instrument=instrument,
            ref=refs_of(self._refs[slots]),
            side=side,
            price=to_fixed(_PRICE) + ticks * to_fixed(_TICK),
        )

    def _takers(self, count: int) -> Rows:
        side = self._random.integers(0, 2, count)
        return rows(
            NewOrder(side=Side.BUY, qty=1, validity=Validity.IOC, ref="taker"),
            self._random.random(count),
            self._random.integers(1, MEMBERS + 1, count),
            instrument=self._random.choice(self._ids, count),
            side=side,
            price=to_fixed(_PRICE) + (1 - 2 * side) * 200 * to_fixed(_TICK),
        )


def measure(instruments: int, orders: int, commands: int) -> dict[str, int]:
    """The first round is not timed, and has its every report checked."""
    books = Books(instruments, orders)
    books.play_checked(next(books.rounds(max(commands, 1))))
    resident_bytes, sent, rates = _resident_bytes(), 0, []
    for traffic in books.rounds(max(commands, 1)):
        rates.append(per_second(len(traffic), traffic.loop(books.engine.time).run(books.engine)[0]))
        sent += len(traffic)
        books.check_unchanged()
    del traffic
    return {
        "orders": orders,
        "bytes_per_order": books.engine.memory_bytes // orders,
        "resident_bytes_per_order": books.resident_bytes // orders,
        "commands": sent,
        "ns_per_command": round(1e9 / statistics.median(rates)),
        "resident_growth_bytes": _resident_bytes() - resident_bytes,
    }


def compare_shards(instruments: int, orders: int, commands: int, runs: int) -> dict[str, int]:
    """The same market and as many commands, on one thread and on two."""
    layouts = {
        "one_shard_messages_per_s": [Books(instruments, orders)],
        "two_shards_messages_per_s": [Books(instruments, orders // 2, shard, 2) for shard in range(2)],
    }
    rates: dict[str, list[int]] = {name: [] for name in layouts}
    for _ in range(runs):
        for name, shards in layouts.items():
            rates[name].append(_rate_together(shards, max(commands // len(shards), 1)))
    return {name: int(statistics.median(each)) for name, each in rates.items()}


def _rate_together(shards: list[Books], commands: int) -> int:
    """From the first thread's start to the last one's end. Each has its own core, if there are enough."""
    traffic = [next(books.rounds(commands)) for books in shards]
    cores, together = sorted(os.sched_getaffinity(0)), threading.Barrier(len(shards))

    def play(number: int, loop: EngineLoop) -> tuple[int, int]:
        os.sched_setaffinity(0, {cores[number % len(cores)]})
        together.wait()
        began_ns = time.monotonic_ns()
        loop.run(shards[number].engine)
        return began_ns, time.monotonic_ns()

    with ThreadPoolExecutor(len(shards)) as threads:
        loops = [each.loop(books.engine.time) for each, books in zip(traffic, shards, strict=True)]
        starts, ends = zip(*threads.map(play, range(len(shards)), loops), strict=True)
    for books in shards:
        books.check_unchanged()
    return per_second(sum(map(len, traffic)), max(ends) - min(starts))


def _resident_bytes() -> int:
    """Of the whole process, once the C library has given back what the generators freed."""
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
