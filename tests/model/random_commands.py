"""Generated commands for continuous trading, and the mistakes that any scenario can make."""

import json
from datetime import datetime, time, timedelta
from fractions import Fraction

from . import random_instruments
from .book import OPPOSITE
from .calendars import DAY, next_open_day
from .prices import within
from .runner import Venue, written

LPS = ("LP1", "LP2", "LP3")
OFPS = ("OFP1", "OFP2", "OFP3", "OFP4")
INT64_MAX = 2**63 - 1
INSTANT = timedelta(microseconds=1)
BAD_QUANTITIES = (0, -1, -1000, -INT64_MAX, 2**32, 2**32 * 1000 + 1000, 4611686018427387000, INT64_MAX)
# In ten-thousandths, the largest of these only just fit in 64 bits.
BAD_PRICES = ("0", "-1", "-0.0001", "0.00001", "429496.7296", "900000000000000", "922337203685477.5807")


class Generator:
    def __init__(self, random, kind):
        self.random = random
        self.venue = Venue()
        self.lines = []
        # Each scenario has a temper of its own, since rare states need the same bias many times running.
        self.mistake_rate = random.choice([0.03, 0.1, 0.25])
        self.jump_rate = random.choice([0.003, 0.015, 0.04])
        self.phase_end_rate = random.choice([0.12, 0.2, 0.35])
        self.gtd_weight = random.choice([1, 3, 10])
        self.steps_in_limit2 = random.choice([2, 3, 4, 8, 25])

        day = self.first_day()
        for member in random_instruments.MEMBERS:
            self.write({"op": "member", **member})
        self.write_instruments(day, kind)
        start = random.choice(
            [time(0), time(8, 40), time(9), time(9, 5), time(12), time(17, 30), time(23, 30)]
        )
        self.write({"at": datetime.combine(day, start), "op": "clock"})
        self.turn_to_another_instrument()

    def first_day(self):
        return random_instruments.first_day(self.random)

    def write_instruments(self, day, kind):
        for isin in random_instruments.ISINS[: self.random.choice([1, 1, 2, 3])]:
            self.write(random_instruments.instrument(self.random, kind, isin, day))

    def write(self, fields):
        line = json.dumps({key: written(value) for key, value in fields.items() if value is not None})
        self.lines.append(line)
        self.venue.apply(line)

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, weights):
        return self.random.choices(list(weights), list(weights.values()))[0]

    def turn_to_another_instrument(self):
        self.market = self.random.choice(list(self.venue.markets.values()))
        self.instrument = self.market.instrument

    def in_rfe_phase(self):
        return self.instrument.is_rfe and self.market.deadline is not None

    def step(self):
        if self.chance(0.5 if self.is_delisted() else 0.04):
            self.turn_to_another_instrument()
        at = self.next_time()
        if at.month == 3 and at.day > 24 and at.weekday() == 6 and at.hour == 2:
            at += timedelta(hours=1)  # the hour that the clocks skip
        self.venue.advance(at)
        command = self.next_command()
        fields = {"at": at, "op": command.__name__, "isin": self.instrument.isin, **command()}
        self.write(self.with_mistakes(fields))

    def with_mistakes(self, fields):
        if "member" in fields and self.chance(self.mistake_rate):
            for _ in range(self.random.choice([1, 1, 2, 3])):  # several, to test the order of the checks
                fields |= self.mistake(fields)
        return fields

    # Time

    def is_delisted(self):
        return self.instrument.today >= self.instrument.delisted_from

    def next_time(self):
        now, market, instrument = self.venue.now, self.market, self.instrument
        phase, timer = market.phase(), min(timer for timer in market.timers() if timer > now)
        if self.in_rfe_phase():
            if self.chance(self.phase_end_rate / 4):
                return self.around(min(market.deadline, instrument.close))
            if timer < market.deadline and self.chance(0.15):
                return self.around(timer)
            return now + timedelta(milliseconds=self.random.choice([0, 0, 0, 1, 5, 50]))
        if phase == "market_closed" and self.is_delisted() and self.chance(0.95):
            return now
        if phase == "market_closed" and self.chance(0.6):
            return self.next_morning()
        if phase == "pre_trading" and self.chance(0.35):
            return self.around(instrument.open)
        if phase == "halted" and self.chance(0.45):
            return self.around(market.halted_until)
        if self.chance(self.jump_rate):
            last_moments = instrument.close - timedelta(
                milliseconds=self.random.choice([100, 600, 900, 60_000])
            )
            later = now + timedelta(
                days=self.random.choice([0, 1, 1, 2, 7, 31]), hours=self.random.randrange(6)
            )
            return self.around(self.random.choice([last_moments, last_moments, instrument.close, later]))
        if phase == "continuous" and timer < instrument.close and self.chance(0.03):
            return self.around(timer - timedelta(milliseconds=self.random.choice([0, 0, 300, 600])))
        if instrument.close - now < timedelta(seconds=1):
            return now + timedelta(milliseconds=self.random.choice([0, 0, 10, 100]))
        return now + timedelta(milliseconds=self.random.choice([0, 0, 1, 50, 200, 1000]))

    def around(self, instant):
        return max(self.venue.now, instant + self.random.choice([-1, 0, 0, 0, 0, 1]) * INSTANT)

    def next_morning(self):
        instrument, today = self.instrument, self.instrument.today
        if self.chance(0.2):  # look in on the night, the holiday or the change of the clocks
            return self.around(self.market.midnight + timedelta(hours=self.random.choice([0, 0, 2, 3, 10])))
        day = today if instrument.trades_today and self.venue.now < instrument.open else next_open_day(today)
        opening = datetime.combine(day, instrument.hours[0])
        return self.around(opening - self.random.choice([0, 1]) * instrument.pre_trading_length)

    # Commands

    def next_command(self):
        market = self.market
        weights = {self.order: 45, self.modify: 16, self.cancel: 5, self.quote: 18, self.cancel_quote: 1.5}
        if not market.orders():
            weights |= {self.modify: 1, self.cancel: 1}
        if self.in_rfe_phase():
            weights |= {self.quote: 90 * self.phase_end_rate, self.cancel_quote: 12 * self.phase_end_rate}
        elif market.phase() != "continuous":
            weights |= {self.order: 10, self.quote: 35, self.params: 10}
        elif self.instrument.is_rfe and not any(side.side == "buy" for side in market.resting_quote()):
            weights[self.quote] = 300
        elif self.stranded_orders():
            weights[self.sweep] = 15
        return self.pick({self.book: 7, self.params: 4, self.clock: 0.5} | weights)

    def book(self):
        return {}

    def params(self):
        return {}

    def clock(self):
        return {"isin": None}

    def order(self):
        random, instrument = self.random, self.instrument
        side = random.choice(["buy", "sell"])
        order_type = self.pick(
            {
                "limit": 20,
                "market": 0.1 if instrument.is_certificate else 5 if self.in_rfe_phase() else 2,
                "market_to_limit": 0.1 if instrument.is_bond else 2,
            }
        )
        tif = self.pick(
            {
                "day": 12,
                "ioc": 2,
                "fok": 5 if self.in_rfe_phase() else 3,
                "gtd": 0.1 if instrument.is_certificate else self.gtd_weight,
                "gtt": 0.1 if instrument.is_bond else 3,
            }
        )
        is_lp = self.chance(0.01 if instrument.is_rfe else 0.2)
        price = self.price(side, is_keen=tif in ("ioc", "fok") or self.chance(0.3))
        if tif == "gtd" and self.chance(0.2):  # at the edge of Limit 1, which may move past it overnight
            price = instrument.band(instrument.static_price, instrument.limit1_pct)[side == "sell"]
        return {
            "member": random.choice(LPS if is_lp else OFPS),
            "id": f"o{random.randrange(40)}" if self.chance(0.3) else f"n{len(self.lines)}",
            "side": side,
            "qty": self.quantity(side),
            "price": price if order_type == "limit" else None,
            "type": None if order_type == "limit" else order_type,
            "tif": None if tif == "day" else tif,
            "expire": self.expiry(tif),
            "capacity": "own_account" if self.chance(0.08 if instrument.is_bond else 0.01) else None,
            "algo": self.chance(0.02) or None,
        }

    def stranded_orders(self):
        """The orders that are next to trade on their side, though outside today's Limit 1."""
        centre, percent = self.instrument.static_price, self.instrument.limit1_pct
        firsts = [self.market.book.best(side) for side in OPPOSITE]
        return [order for order in firsts if order and not within(order.price, centre, percent)]

    def sweep(self):
        side = OPPOSITE[self.random.choice(self.stranded_orders()).side]
        return self.order() | {"op": "order", "side": side, "type": "market", "price": None}

    def expiry(self, tif):
        now, close = self.venue.now, self.instrument.close
        if tif == "gtd":
            return now.date() + self.random.choice([-1, 0, 1, 1, 2, 3, 4, 7, 14, 29, 30, 30, 31]) * DAY
        if tif == "gtt":
            soon = [now.replace(microsecond=0) + timedelta(seconds=s) for s in (0, 1, 1, 1, 2, 5, 60)]
            shared = [timer for timer in self.market.timers() if timer > now and not timer.microsecond]
            return self.random.choice([*soon, min(shared), close, close + timedelta(seconds=1)]).time()
        return None

    def target(self):
        """The member and id of an order, usually a live one, with the order itself."""
        orders = self.market.staged if self.in_rfe_phase() and self.chance(0.65) else self.market.orders()
        partly_filled = [order for order in orders if order.filled_qty]
        if not orders:
            return {"member": self.random.choice(OFPS), "id": f"o{self.random.randrange(40)}"}, None
        order = self.random.choice(partly_filled if partly_filled and self.chance(0.3) else orders)
        return {"member": order.member.code, "id": order.id}, order

    def cancel(self):
        return self.target()[0]

    def modify(self):
        fields, order = self.target()
        if not order:
            return fields | {"qty": self.instrument.lot}
        lot, filled_qty = self.instrument.lot, order.filled_qty
        open_qty = order.open_qty + lot * self.random.choice([-2, -1, -1, 0, 1, 5])
        price = self.random.choice(
            [None, None, order.price, *(self.price(order.side, k) for k in (True, False))]
        )
        size = self.random.choice(
            [
                {},
                {"open_qty": open_qty},
                {"open_qty": self.quantity(order.side)},
                {"qty": filled_qty + open_qty},
                {"qty": filled_qty + self.random.choice([-1, 0, 0, lot]) if filled_qty else order.open_qty},
            ]
        )
        return fields | {"price": price} | size

    def quote(self):
        random, instrument = self.random, self.instrument
        fields = {"member": random.choice(instrument.listed_lps)}
        if not instrument.is_rfe:
            fields["slot"] = random.choice([None, 0, 0, 1, 2, 3, 4, 5])
        elif self.in_rfe_phase():
            fields["rfe"] = self.pick({"validate": 12, "on": 1, "off": 1})
        else:
            fields["rfe"] = self.pick({"on": 10, "validate": 2, "off": 2, None: 2})

        bid, ask = sorted(self.price(side, self.chance(0.25)) for side in ("buy", "sell"))
        if self.chance(0.3):  # wide, so that orders can meet inside it and still breach a limit
            bid, ask = self.steps_away(-random.randint(3, 7)), self.steps_away(random.randint(3, 7))
        if bid == ask:
            ask = self.on_grid(ask + 2 * instrument.tick(ask))
        sides = {"bid": (bid, self.quantity("buy")), "ask": (ask, self.quantity("sell"))}
        for old in self.market.book.quote(self.venue.members[fields["member"]], fields.get("slot") or 0):
            if self.chance(0.3):
                qty = max(instrument.lot, old.open_qty + random.choice([-1, 0, 0, 1]) * instrument.lot)
                sides["bid" if old.side == "buy" else "ask"] = old.price, qty
        if self.chance(0.22):
            del sides["ask" if instrument.is_rfe else random.choice(["bid", "ask"])]
        for name, (price, qty) in sides.items():
            fields |= {name: price, f"{name}_qty": qty}
        return fields

    def cancel_quote(self):
        sides = [entry for entry in self.market.book if entry.is_quote]
        if not sides:
            return {"member": self.random.choice(self.instrument.listed_lps)}
        side = self.random.choice(sides)
        return {"member": side.member.code, "slot": side.slot}

    # Prices and quantities

    def on_grid(self, price):
        tick = self.instrument.tick(price)
        return max(round(price / tick), 1) * tick

    def steps_away(self, steps):
        """A price some steps from the dynamic price, held inside Limit 1."""
        instrument = self.instrument
        centre = instrument.dynamic_price
        step = centre * min(instrument.limit2_pct, instrument.limit1_pct, 60) / 100 / self.steps_in_limit2
        low, high = instrument.band(instrument.static_price, instrument.limit1_pct)
        return self.on_grid(max(low, min(high, centre + steps * max(step, instrument.tick(centre)))))

    def price(self, side, is_keen):
        """A keen price is likely to trade, and any other to rest."""
        instrument = self.instrument
        taken = [entry.price for entry in self.market.book if (entry.side != side) == is_keen]
        if taken and self.chance(0.4):
            return self.random.choice(taken)
        if self.chance(0.07):
            limits = (
                (instrument.static_price, instrument.limit1_pct),
                (instrument.dynamic_price, instrument.limit2_pct),
            )
            bound = self.random.choice(instrument.band(*self.random.choice(limits)))
            return bound + self.random.choice([-1, 0, 0, 1]) * instrument.tick(bound)
        steps = self.random.randint(0, 7) if is_keen else self.random.randint(-5, 1)
        return self.steps_away(steps if side == "buy" else -steps)

    def quantity(self, side):
        best = self.market.book.best(OPPOSITE[side])
        if best and self.chance(0.15):  # exactly a level or the whole side, or one lot more
            opposite = [entry for entry in self.market.book if entry.side == best.side]
            entries = self.random.choice([[best], [e for e in opposite if e.price == best.price], opposite])
            return sum(entry.open_qty for entry in entries) + self.random.choice([0, 0, self.instrument.lot])
        return self.instrument.lot * self.random.choice([1, 1, 2, 2, 3, 4, 5, 8, 13, 30])

    def odd_quantity(self, price):
        instrument, lot = self.instrument, self.instrument.lot
        if not isinstance(price, Fraction) or price <= 0:
            price = instrument.dynamic_price
        most = self.random.choice([instrument.max_qty, instrument.max_value // instrument.value(price, 1)])
        at_most = most - most % lot
        return self.random.choice(
            [at_most, at_most, at_most + lot, lot + 1, self.random.choice(BAD_QUANTITIES)]
        )

    def odd_price(self):
        price = self.steps_away(self.random.randint(-2, 2))
        off_grid = [price + Fraction(1, 10**decimals) for decimals in (3, 4, 5, 9)]
        padded = f"{written(price)}{'.' if price.denominator == 1 else ''}00000"
        return self.random.choice([*off_grid, padded, price * 30, *self.random.sample(BAD_PRICES, 3)])

    def mistake(self, fields):
        """Fields to overwrite, which are likely to get the command refused."""
        choice, op = self.random.choice, fields["op"]
        options = [
            {"member": choice(["NOBODY", *LPS, *OFPS])},
            choice([{"member": "NOBODY"}, {"isin": "IT0009000990"}]),
        ]
        if op in ("order", "modify", "cancel"):
            options += [choice([self.target()[0], {"id": "twenty-characters-id"}])]
        if op in ("order", "modify"):
            size = "open_qty" if "open_qty" in fields else "qty"
            options += [{"price": self.odd_price()}, {size: self.odd_quantity(fields.get("price"))}] * 3
        if op == "order":
            tif = choice(["day", "ioc", "fok", "gtd", "gtt", "auction"])
            options += [
                {"type": choice(["limit", "market", "market_to_limit"])},
                {"price": None},
                {"tif": tif, "expire": self.expiry(tif if tif in ("gtd", "gtt") else choice(["gtd", "gtt"]))},
                {"tif": choice(["gtd", "gtt"]), "expire": None},
                choice([{"capacity": "own_account"}, {"algo": True}]),
            ]
        if op in ("quote", "cancel_quote"):
            options += [{"slot": choice([-1, 1, 5, 6, 255, 256])}]
        if op == "quote":
            side = choice(["bid", "ask"])
            options += [{side: self.odd_price()}, {f"{side}_qty": self.odd_quantity(fields.get(side))}] * 2
            options += [
                {choice([side, f"{side}_qty"]): None},
                {side: None, f"{side}_qty": None},
                dict.fromkeys(["bid", "bid_qty", "ask", "ask_qty"]),
                {"bid": fields.get("ask"), "ask": fields.get(choice(["bid", "ask"]))},
                {"rfe": choice(["on", "validate"])},
            ]
        return choice(options)
