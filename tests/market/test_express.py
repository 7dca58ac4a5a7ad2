"""The express way changes no event. A snapshot under way shuts it."""

import dataclasses
from collections import Counter
from decimal import Decimal
from random import Random

import pytest

from tests.support.bare_engine import BROKER1_AGAIN, Market, definition, new_engine, start_day
from tests.support.shorthand import BROKER1, BROKER2, MAKER, MILLISECOND, PRICES, SPECIALIST, decoded
from vorvel_hft.wire import internal
from vorvel_hft.wire import messages as m

POOL = 150


class Calm:
    """Mostly commands that the express way takes, and each kind of thing that it must leave alone."""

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

    def command(self):
        instrument, ref = self.random.choice(list(PRICES)), str(self.random.randrange(12))
        broker = self.seldom(self.random.choice([BROKER1, BROKER2]), BROKER1_AGAIN, MAKER)
        price = self.random.choice([None, self.price(instrument, self.random.randrange(2))])
        change = {"price": price, "qty": self.qty(), "qty_kind": self.random.choice(list(m.QtyKind))}
        weighted = [
            (40, broker, self.order(instrument, ref)),
            (12, broker, m.Cancel(instrument=instrument, ref=ref)),
            (20, broker, m.Modify(instrument=instrument, ref=ref, **change)),
            (
                30,
                self.seldom(SPECIALIST if instrument > 3 else MAKER, SPECIALIST, MAKER),
                self.quote(instrument),
            ),
            (0.3, broker, m.MassCancel(instrument=instrument)),
            (2, 0, self.control(instrument)),
        ]
        return self.random.choices(weighted, [row[0] for row in weighted])[0][1:]


@pytest.mark.parametrize("seed", range(2))
def test_every_command_gives_what_it_gives_an_engine_that_has_just_been_restored(seed):
    calm, kinds = Calm(seed), Counter()
    market = Market(orders_max=POOL, member_orders_max=45)
    state = market.engine.snapshot()
    for _ in range(2500):
        session, command = calm.command()
        market.now += calm.random.randrange(40 * MILLISECOND)
        frame = market.frame(session, command) if session else command.encode()
        arguments = (frame, market.now, session, calm.seldom(False, True))
        plain = new_engine(orders_max=POOL)
        plain.restore([state])
        plain.write_snapshots_to(len)
        plain.execute(internal.TakeSnapshot().encode(), plain.time)
        events = market.engine.execute(*arguments)
        assert events == plain.execute(*arguments)
        market.engine.check()
        plain.write_snapshots_to(None)
        state = plain.snapshot()
        kinds.update((type(event), getattr(event, "status", None)) for event in decoded(events))
    assert market.engine.snapshot() == state
    assert min(kinds[m.OrderReport, status] for status in list(m.OrderStatus)[:3]) > 50
    assert min(kinds[m.QuoteReport, m.QuoteStatus.ACCEPTED], kinds[internal.Trade, None]) > 50
