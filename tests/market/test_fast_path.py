"""Which commands take the fast path, and that it changes no event.

VORVEL_FAST_PATH_SEEDS=500 tries more seeds.
"""

import dataclasses
import os
from collections import Counter
from decimal import Decimal
from random import Random

import pytest

from tests.support.bare_engine import BROKER1_AGAIN, Market, definition, new_engine, start_day
from tests.support.shorthand import (
    BOND,
    BROKER1,
    BROKER2,
    MAKER,
    MILLISECOND,
    PRICES,
    SHARE,
    SPECIALIST,
    buy,
    cancel,
    decoded,
    mass_quote,
    quote,
)
from vorvel_hft.wire import internal
from vorvel_hft.wire import messages as m

SEEDS = int(os.environ.get("VORVEL_FAST_PATH_SEEDS", "20"))
COMMANDS = 500
POOL = 150
FAST_KINDS = (m.NewOrder, m.Modify, m.Cancel, m.Quote, m.MassQuote)
UNLISTED_FLAG = m.OrderFlags(128)


class Flow:
    """Mostly commands that the fast path takes, and each kind of thing that it must leave alone."""

    def __init__(self, seed):
        self.random = Random(seed)

    def seldom(self, usual, *others):
        return usual if self.random.random() < 0.96 else self.random.choice(others)

    def price(self, instrument, side, reach=1):
        away = self.random.randint(-reach, 9) * (2 * side - 1)
        price = PRICES[instrument] + Decimal(away) / 100
        return self.seldom(price, price + Decimal("0.0001"), price * 3, price / 100, -price, None)

    def qty(self):
        return self.seldom(self.random.randint(1, 9), 0, -1, 10**5, 10**6, 10**7, 10**13, None)

    def order(self, instrument, ref):
        side = m.Side(self.random.randrange(2))
        kills = self.random.random() < 0.25
        return m.NewOrder(
            instrument=instrument,
            ref=ref,
            side=side,
            qty=self.random.choice([30, 500]) if kills else self.qty() or 0,
            price=self.price(instrument, side, 20 if kills else 1),
            order_type=self.seldom(m.OrderType.LIMIT, *m.OrderType),
            validity=m.Validity.FOK if kills else self.seldom(m.Validity.DAY, *m.Validity, m.Validity.IOC),
            capacity=self.seldom(*m.Capacity),
            flags=self.seldom(m.OrderFlags(0), *m.OrderFlags),
            client_code=self.random.randrange(3),
        )

    def quote(self, instrument):
        return m.Quote(
            instrument=instrument,
            slot=self.seldom(0, 1, 6),
            rfe=self.seldom(m.RfeFlag(self.random.randrange(3) * (instrument > 3)), *m.RfeFlag),
            bid=self.price(instrument, m.Side.BUY),
            bid_qty=self.qty(),
            ask=self.price(instrument, m.Side.SELL),
            ask_qty=self.qty(),
            ref=str(self.random.randrange(9)),
            client_code=self.random.randrange(3),
        )

    def control(self, instrument):
        pick = self.random.choice
        member = pick([BROKER1, SPECIALIST])
        block = {"member": member, "session": member, "client_code": 1, "blocked": pick([0, 0, 0, 1])}
        return pick(
            [
                *(internal.SetBlock(scope=scope, **block) for scope in internal.BlockScope),
                dataclasses.replace(definition(instrument), lot=pick([1, 1, 2])),
                dataclasses.replace(
                    start_day(instrument), max_qty=pick([5, 10**6]), max_value=pick([10**7, 10**12])
                ),
                internal.EndHalt(instrument=instrument),
            ]
        )

    def modify(self, instrument, ref):
        price = self.random.choice([None, self.price(instrument, self.random.randrange(2))])
        kind = self.random.choice(list(m.QtyKind))
        return m.Modify(instrument=instrument, ref=ref, price=price, qty=self.qty(), qty_kind=kind)

    def command(self):
        instrument, ref = self.random.choice(list(PRICES)), str(self.random.randrange(12))
        broker = self.seldom(self.random.choice([BROKER1, BROKER2]), BROKER1_AGAIN, MAKER)
        provider = self.seldom(SPECIALIST if instrument > 3 else MAKER, SPECIALIST, MAKER)
        weighted = [
            (40, broker, lambda: self.order(instrument, ref)),
            (12, broker, lambda: cancel(ref, instrument)),
            (20, broker, lambda: self.modify(instrument, ref)),
            (30, provider, lambda: self.quote(instrument)),
            (1, provider, lambda: mass_quote(instrument, instrument)),
            (0.3, broker, lambda: m.MassCancel(instrument=instrument)),
            (2, 0, lambda: self.control(instrument)),
            (3, 0, lambda: internal.Advance(budget=4)),
        ]
        _, session, make = self.random.choices(weighted, [row[0] for row in weighted])[0]
        return session, make()


def run_both_ways(seed, paths, kinds):
    """The general engine is often restored afresh, so that nothing it has cached can hide a stale cache."""
    flow, market = Flow(seed), Market(orders_max=POOL, member_orders_max=45)
    fast, general = market.engine, Market(orders_max=POOL, member_orders_max=45, fast_path=False).engine
    for number in range(1, COMMANDS + 1):
        session, command = flow.command()
        market.now += flow.random.randrange(40 * MILLISECOND)
        frame = market.frame(session, command) if session else command.encode()
        arguments = (frame, market.now, session, flow.seldom(False, True))
        before = fast.general_count, general.general_count
        events = fast.execute(*arguments)
        assert events == general.execute(*arguments), f"seed {seed}, command {number}"
        if (kind := type(command)) in FAST_KINDS:
            assert general.general_count - before[1] == len(getattr(command, "entries", [command]))
            paths[kind, "general" if fast.general_count > before[0] else "fast"] += 1
        fast.check()
        kinds.update((type(event), getattr(event, "status", None)) for event in decoded(events))
        if number % 20 == 0:
            state = fast.snapshot()
            assert state == general.snapshot(), f"seed {seed}, command {number}"
            general = new_engine(orders_max=POOL, fast_path=False)
            general.restore([state])


def test_both_paths_give_the_same_bytes():
    paths, kinds = Counter(), Counter()
    for seed in range(SEEDS):
        run_both_ways(seed, paths, kinds)
    assert min(paths[kind, path] for kind in FAST_KINDS for path in ("fast", "general")) > SEEDS, paths
    assert min(kinds[m.OrderReport, status] for status in list(m.OrderStatus)[:3]) > 100
    assert min(kinds[m.QuoteReport, m.QuoteStatus.ACCEPTED], kinds[internal.Trade, None]) > 100


def quoted_market():
    """Both sessions and both instruments have had the first command, which prepares the fast path."""
    market = Market()
    market.send(BROKER1, buy("a", price=98), buy("a", instrument=SHARE))
    market.send(MAKER, quote(BOND))
    return market


def path_of(market, session, command):
    before = market.engine.general_count
    assert market.send(session, command)
    return "general" if market.engine.general_count > before else "fast"


@pytest.mark.parametrize(
    ("session", "command", "path"),
    [
        (BROKER1, buy("b", price=98), "fast"),
        (BROKER1, buy("trades"), "fast"),
        (BROKER1, buy("b", price=98, validity=m.Validity.IOC), "fast"),
        (BROKER1, buy("b", price=98, flags=m.OrderFlags.ALGO | m.OrderFlags.DEA), "fast"),
        (BROKER1, m.Modify(instrument=BOND, ref="a", qty=5), "fast"),
        (BROKER1, cancel("a"), "fast"),
        (MAKER, quote(BOND), "fast"),
        (MAKER, mass_quote(BOND), "fast"),
        (BROKER1, buy("b", flags=UNLISTED_FLAG), "general"),
        (MAKER, quote(BOND, flags=UNLISTED_FLAG), "general"),
        (BROKER1, buy("b", instrument=SHARE, flags=m.OrderFlags.ALGO), "general"),
        (BROKER1, buy("b", instrument=SHARE, capacity=m.Capacity.OWN_ACCOUNT), "general"),
        *((BROKER1, buy("b", validity=validity), "general") for validity in list(m.Validity)[2:]),
        *((BROKER1, buy("b", order_type=kind), "general") for kind in list(m.OrderType)[1:]),
        (BROKER1, buy("a"), "general"),
        (BROKER1, cancel("unknown"), "general"),
        (MAKER, buy("b", price=98), "general"),
        (MAKER, quote(BOND, slot=1), "general"),
    ],
)
def test_only_what_is_on_the_allow_list_takes_the_fast_path(session, command, path):
    assert path_of(quoted_market(), session, command) == path


@pytest.mark.parametrize("work", [internal.TakeSnapshot(), internal.MemberRequest(member=1, download=True)])
def test_a_snapshot_or_a_bulk_job_closes_the_fast_path_until_it_is_over(work):
    market = quoted_market()
    market.engine.write_snapshots_to(len)
    market.control(work)
    assert path_of(market, BROKER1, buy("b", price=98)) == path_of(market, MAKER, quote(BOND)) == "general"
    market.settle()
    assert path_of(market, BROKER1, buy("c", price=98)) == path_of(market, MAKER, quote(BOND)) == "fast"
