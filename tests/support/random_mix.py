"""A seeded mix of every command, sensible or not, with the invariants checked after each."""

import random
from datetime import timedelta
from decimal import Decimal

from tests.support.bare_engine import SESSION_MEMBERS, TODAY, Market, start_day
from tests.support.shorthand import MAKER, MILLISECOND, PRICES, SECOND, SPECIALIST, decoded
from vorvel_hft.reference.calendar import midnight
from vorvel_hft.wire import internal
from vorvel_hft.wire import messages as m

STEPS_PER_DAY = 1200


class Mix:
    def __init__(self, seed):
        self.random = random.Random(seed)

    def usually(self, usual, *others):
        return usual if self.random.random() < 0.8 else self.random.choice(others)

    def price(self, instrument):
        near = PRICES.get(instrument, 100) + Decimal(self.random.randint(-3, 3)) / 10
        return self.usually(near, near, near * Decimal("1.06"), None, Decimal(-1), Decimal(2**63 - 1) / 10**4)

    def qty(self):
        return self.usually(self.random.randint(1, 50), 200, 1, 0, -1, 2**63 - 1)

    def instrument(self):
        return self.usually(self.random.randint(1, 5), 1, 4, 4, 0, 6, 2**32 - 1)

    def quote(self, kind):
        instrument = self.instrument()
        return kind(
            instrument=instrument,
            slot=self.usually(0, 1, 5, 255),
            rfe=self.random.choice(list(m.RfeFlag)) if instrument > 3 else m.RfeFlag.OFF,
            phase_id=self.usually(0, 1, 2),
            bid=Decimal(PRICES.get(instrument, 100)) - Decimal("0.2"),
            bid_qty=self.qty(),
            ask=self.price(instrument),
            ask_qty=self.qty(),
        )

    def target(self, instrument):
        return {
            "instrument": instrument,
            "ref": str(self.random.randrange(12)),
            "price": self.price(instrument),
            "qty": self.qty(),
        }

    def order(self, instrument, now):
        pick, order_type = self.random.choice, self.usually(m.OrderType.LIMIT, *m.OrderType)
        return m.NewOrder(
            **self.target(instrument) | ({"price": None} if order_type else {}),
            side=pick(list(m.Side)),
            order_type=order_type,
            decision_code=self.random.randint(1, 5),
            executor_code=self.random.randint(1, 5),
            validity=self.usually(pick([m.Validity.DAY, m.Validity.GTD, m.Validity.GTT]), *m.Validity),
            expire_date=TODAY + timedelta(self.random.randrange(4)),
            expire_time=now + self.random.randrange(5 * SECOND),
        )

    def mass_cancel(self, instrument):
        pick = self.random.choice
        return m.MassCancel(
            instrument=pick([0, instrument]), scope=pick(list(m.CancelScope)), session_only=pick([0, 1])
        )

    def command(self, now):
        """The session, and the command."""
        pick, instrument = self.random.choice, self.instrument()
        session, provider = pick(list(SESSION_MEMBERS)), self.usually(SPECIALIST, MAKER, 1, 6)
        weighted = [
            (30, session, lambda: self.order(instrument, now)),
            (8, session, lambda: m.Modify(**self.target(instrument), qty_kind=pick(list(m.QtyKind)))),
            (4, session, lambda: m.Cancel(instrument=instrument, ref=str(self.random.randrange(12)))),
            (12, provider, lambda: self.quote(m.Quote)),
            (1, provider, lambda: m.CancelQuote(instrument=instrument, slot=self.usually(0, 1, 255))),
            (2, provider, lambda: m.MassQuote(entries=tuple(self.quote(m.MassQuoteEntry) for _ in range(3)))),
            (1, session, lambda: self.mass_cancel(instrument)),
            (1, session, m.Download),
            (1, session, lambda: m.InstrumentRequest(instrument=pick([0, instrument]))),
            (1, 0, lambda: internal.OpenSession(session=session, cancel_on_disconnect=pick([0, 1]))),
            (1, 0, lambda: internal.CloseSession(session=session)),
            (0.1, 0, lambda: internal.Start(epoch=1, shard=0, shards=1)),
            (6, 0, lambda: internal.Advance(budget=self.random.randint(1, 5))),
        ]
        _, sender, make = self.random.choices(weighted, [row[0] for row in weighted])[0]
        return sender, make()


def run(seed):
    """Two engines, each with a hash secret of its own, take the same two days."""
    mix = Mix(seed)
    market, twin = (Market(orders_max=60, member_orders_max=25) for _ in range(2))
    events = []

    def apply(session, command):
        frame = market.frame(session, command) if session else command.encode()
        throttled = mix.random.random() < 0.03
        output = market.engine.execute(frame, market.now, session, throttled)
        assert twin.engine.execute(frame, market.now, session, throttled) == output
        market.engine.check()
        events.extend(decoded(output))

    for day in (TODAY + timedelta(1), TODAY + timedelta(2)):
        for _ in range(STEPS_PER_DAY):
            market.now += mix.usually(mix.random.randrange(50 * MILLISECOND), 0, 0, 0, SECOND, 20 * SECOND)
            apply(*mix.command(market.now))
        market.now = midnight(day)
        for id in PRICES:
            apply(0, start_day(id, day))
        market.now += 10 * 3600 * SECOND
    return market, events + market.settle()
