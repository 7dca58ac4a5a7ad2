"""Generated Equity Auction scenarios: years of weeks, told in episodes that each aim at one rule's edge."""

from datetime import date, datetime, time, timedelta
from math import ceil

from . import random_instruments, tables
from .book import OPPOSITE
from .calendars import DAY, auction_day_from, is_auction_day, is_open_day, months_after, next_open_day
from .random_commands import BAD_QUANTITIES, INSTANT, LPS, OFPS, Generator

HOURS = (tables.AUCTION_OPEN, tables.AUCTION_FREEZE, tables.AUCTION_UNCROSS, tables.AUCTION_CLOSE)


def first_day(random):
    """A day whose boundaries fall on short months, leap days or holidays."""
    year = random.randint(2026, 2032)
    month_end = months_after(date(year, 1, random.randint(29, 31)), random.choice([0, 2, 6, 7, 7, 9, 11, 11]))
    leap = random.choice([date(2028, 2, 29), date(2027, 12, 29), date(2027, 12, 30), date(2027, 8, 31)])
    near_holiday = random_instruments.first_day(random)
    months_before = months_after(near_holiday, -random.choice([2, 2, 4, 12]))
    return random.choice([month_end, month_end, leap, near_holiday, months_before])


def share(random, isin):
    lot = random.choice([1, 1, 1, 1, 5, 100])
    # Every threshold of a multiple of 4,000 lots is a whole number of lots. The others fall between two.
    lots = random.choice([20_000, 100_000, 100_000, 1_000_000, 4_000_000, 123_457, 999])
    lps = random.sample(LPS, random.choice([1, 2, 2, 3]))
    return {
        "op": "instrument",
        "isin": isin,
        "segment": "auction",
        "reference_price": random_instruments.near(random, tables.SHARE_TICK_BOUNDS),
        "lot": lot,
        "liquidity_band": random.choice([None, 1, 2, 3, 4, 5, 6]),
        "shares_outstanding": 3_000_000_000 if random.random() < 0.04 else lots * lot,
        "gate": random.choice([None, 1, 1, 2, 2, 3]),
        "free_float_pct": random.choice([None, None, None, "3", "10", "10", "10.01", "25", "25", "25.01"]),
        "threshold_pct": random.choice([None, *tables.GATE2_THRESHOLD_CHOICES_PCT]),
        "limit_pct": random.choice([None, None, None, "4", "6", "16", "2.5", "33.33", "90"]),
        "specialists": lps[:1],
        "market_makers": lps[1:],
    }


class AuctionGenerator(Generator):
    def __init__(self, random, kind):
        super().__init__(random, kind)
        self.episodes = {
            self.ordinary_day: random.choice([2, 5]),
            self.walk_through_the_hours: 2,
            self.tie: 2,
            self.aim_at_a_threshold: random.choice([3, 6]),
            self.visit_next_boundary: 3,
            self.visit_term: random.choice([0.5, 1.5]),
            self.strand_an_order: 0.7,
        }

    def write_instruments(self, day, kind):
        for isin in random_instruments.ISINS[: self.random.choice([1, 1, 1, 2, 3])]:
            self.write(share(self.random, isin))

    def first_day(self):
        return first_day(self.random)

    def step(self):
        if self.chance(0.25):
            self.turn_to_another_instrument()
        self.pick(self.episodes)()

    # Time

    def go_to(self, instant):
        self.venue.advance(max(self.venue.now, instant))

    def go_to_collection(self, day):
        """To a time when orders are taken, on `day` if that is still possible."""
        self.go_to(datetime.combine(day, self.random.choice([time(9), time(9), time(10, 30), time(11, 44)])))
        if self.market.phase() != "collecting":
            self.go_to_collection(next_open_day(self.venue.now.date()))

    def go_to_auction_day(self):
        self.go_to_collection(self.market.next_auction().date())
        self.go_to_collection(self.market.next_auction().date())  # the first may have found the book frozen

    def see_the_auction(self):
        period, auction = self.market.period, self.market.next_auction()
        self.send(self.indicative)
        self.go_to(auction)
        self.look()
        if self.market.period is not period:  # look in before the new period's first open
            opening = datetime.combine(self.market.period.first_day, tables.AUCTION_OPEN)
            midnight = datetime.combine(auction.date() + DAY, time())
            for instant in sorted(self.random.sample([auction, midnight, opening - INSTANT, opening], 2)):
                self.go_to(instant)
                self.send(self.params)
            self.look()

    # Episodes

    def ordinary_day(self):
        self.go_to_collection(self.venue.now.date() + self.random.choice([0, 0, 1, 2, 4, 7]) * DAY)
        for _ in range(self.random.randint(4, 14)):
            self.anything()
        if self.chance(0.5):
            self.see_the_auction()

    def walk_through_the_hours(self):
        any_day = self.venue.now.date() + self.random.randint(1, 5) * DAY
        closed_weekdays = [
            day for n in range(30) if (day := any_day + n * DAY).weekday() < 5 and not is_open_day(day)
        ]
        auction_day = self.market.next_auction().date()
        day = self.random.choice([any_day, auction_day, auction_day, *closed_weekdays[:1]])
        for hour in HOURS:
            self.go_to(self.around(datetime.combine(day, hour)))
            for _ in range(self.random.randint(1, 3)):
                self.anything()

    def tie(self):
        """Two prices that trade the same quantity, at the same distance from the reference price or not."""
        self.go_to_auction_day()
        for order in self.market.orders():
            self.withdraw(order)
        reference, lot = self.instrument.reference_price, self.instrument.lot
        low = self.steps_away(-self.random.randint(1, 3))
        high = self.on_grid(2 * reference - low + self.random.choice([-1, 0, 0, 1]) * self.tick())
        self.place("buy", high, 2 * lot)
        self.place("sell", low, 2 * lot)
        for side, price in (("buy", low), ("sell", high))[: self.random.choice([0, 1, 2, 2])]:
            self.send(self.indicative)
            self.place(side, price, self.random.choice([1, 1, 2]) * lot)
        self.see_the_auction()

    def aim_at_a_threshold(self):
        """Trade just enough to reach one of the volumes that matter, or one lot too few."""
        self.go_to_auction_day()
        period, lot = self.market.period, self.instrument.lot
        bounds = [
            period.reference_threshold_pct(),
            period.reference_threshold_pct(),
            period.reduced(tables.GATE1_BOUND_PCT),
            tables.GATE1_BOUND_PCT / self.random.choice([1, 2, 4]),  # whether or not it is reduced here
            tables.GATE2_FROM_PCT / self.random.choice([1, 1, 1, 2, 4]),
            *tables.GATE2_BOUNDS_PCT,
        ]
        is_minimum = self.chance(0.3)
        if is_minimum:
            missing_qty = self.qty_of(period.minimum_threshold_pct()) - period.intermediate_qty
        else:
            missing_qty = self.qty_of(self.random.choice(bounds)) - period.qty()
        qty = missing_qty - self.random.choice([0, lot])
        if qty > 0:
            self.cross(self.steps_away(self.random.randint(-8, 8)), qty)
            self.see_the_auction()
            if self.market.period is period and self.chance(0.7):  # let that volume be the one that counts
                self.visit(period.next_boundary() if is_minimum else period.term())

    def strand_an_order(self):
        """End a period with an order at the edge of its limits, which the next period's may leave outside."""
        side = self.random.choice(["buy", "sell"])
        self.go_to_auction_day()
        period, lot, edges = self.market.period, self.instrument.lot, self.band()
        near, far = edges if side == "sell" else edges[::-1]
        self.cross(far, max(lot, self.qty_of(period.reference_threshold_pct()) - period.qty() - lot))
        self.see_the_auction()
        self.go_to_auction_day()
        self.cross(near, lot)
        self.place(side, near, 5 * lot, days=30)
        self.see_the_auction()
        self.go_to_auction_day()
        edge = self.band()[side == "buy"]
        self.place(OPPOSITE[side], edge, lot, days=self.random.choice([0, 7]))
        self.place(side, edge, lot)
        for _ in range(self.random.choice([0, 0, 3])):
            self.send(self.modify)
        self.see_the_auction()

    def visit_next_boundary(self):
        self.visit(self.market.period.next_boundary())

    def visit_term(self):
        self.visit(self.market.period.term())

    def visit(self, boundary):
        if self.chance(0.35):  # leave a crossed book for the boundary to find
            self.go_to_collection(boundary.date() - self.random.randint(1, 3) * DAY)
            price = self.random.choice(self.band())
            for side in OPPOSITE:
                self.place(side, price, self.instrument.lot, days=14)
        self.go_to(boundary - self.random.choice([timedelta(hours=9), timedelta(hours=1), INSTANT]))
        self.send(self.params)
        if self.chance(0.4):
            self.look()
        self.go_to(boundary)
        self.send(self.random.choice([self.params, self.params, self.order]))

    # Commands

    def send(self, command):
        self.write_command(command.__name__, command())

    def write_command(self, op, fields):
        self.write({"at": self.venue.now, "op": op, "isin": self.instrument.isin, **fields})

    def anything(self):
        changes = 1 if self.market.book else 0.1
        command = self.pick(
            {self.order: 45, self.modify: 20 * changes, self.cancel: 7 * changes, self.quote: 2}
            | {self.cancel_quote: 1, self.indicative: 14, self.book: 5, self.params: 3, self.clock: 0.5}
        )
        self.write_command(command.__name__, self.with_mistakes({"op": command.__name__, **command()}))

    def look(self):
        self.send(self.random.choice([self.book, self.book, self.params, self.indicative]))

    def indicative(self):
        return {}

    def withdraw(self, order):
        self.write_command("cancel", {"member": order.member.code, "id": order.id})

    def place(self, side, price, qty, days=0):
        """An order with no mistake in it."""
        today = self.venue.now.date()
        fields = {"member": self.random.choice(OFPS), "id": f"n{len(self.lines)}", "side": side}
        if not days and is_auction_day(today) and self.chance(0.6):
            fields["tif"] = "auction"
        else:
            fields |= {"tif": "gtd", "expire": auction_day_from(today + days * DAY)}
        self.write_command("order", fields | {"qty": qty, "price": price})

    def cross(self, price, qty):
        """Arrange for the next auction to trade exactly `qty` at `price`."""
        for order in self.market.orders():
            if order.price >= price if order.side == "buy" else order.price <= price:
                self.withdraw(order)
        most = self.instrument.max_qty
        for side in OPPOSITE:
            for placed_qty in range(0, qty, most):
                self.place(side, price, min(most, qty - placed_qty))

    def order(self):
        side = self.random.choice(["buy", "sell"])
        tif = self.pick({"gtd": 20, "auction": 15 if is_auction_day(self.venue.now.date()) else 1, None: 0.5})
        return {
            "member": self.random.choice(LPS if self.chance(0.2) else OFPS),
            "id": f"o{self.random.randrange(8)}" if self.chance(0.3) else f"n{len(self.lines)}",
            "side": side,
            "qty": self.quantity(side),
            "price": self.price(side, self.chance(0.5)),
            "tif": tif,
            "expire": self.expiry("gtd") if tif == "gtd" or self.chance(0.1) else None,
            "capacity": "own_account" if self.chance(0.1) else None,
            "algo": self.chance(0.1) or None,
        }

    def expiry(self, tif):
        if tif == "gtt":
            return self.random.choice(HOURS)
        today = self.venue.now.date()
        if self.chance(0.12):
            friday = today + (4 - today.weekday() + 7 * self.random.randrange(9)) * DAY  # it may be a holiday
            return self.random.choice([friday, friday - DAY, today, today + 60 * DAY, today + 61 * DAY])
        return auction_day_from(today + self.random.choice([-7, *[0, 0, 7, 14, 30] * 3, 54, 57, 60]) * DAY)

    def quote(self):
        lot = self.instrument.lot
        sides = {"bid": self.steps_away(-1), "bid_qty": lot, "ask": self.steps_away(1), "ask_qty": lot}
        return {"member": self.random.choice(self.instrument.listed_lps), **sides}

    # Prices and quantities

    def band(self):
        return self.instrument.band(self.instrument.reference_price, self.instrument.limit1_pct)

    def tick(self):
        return self.instrument.tick(self.instrument.reference_price)

    def qty_of(self, percent):
        """The fewest whole lots that reach a percentage of the shares outstanding."""
        lot = self.instrument.lot
        return ceil(percent * self.instrument.shares_outstanding / 100 / lot) * lot

    def steps_away(self, steps):
        centre, (low, high) = self.instrument.reference_price, self.band()
        step = max((high - low) / 2 / self.steps_in_limit2, self.tick())
        return self.on_grid(max(low, min(high, centre + steps * step)))

    def price(self, side, is_keen):
        if self.market.book and self.chance(0.3):
            return self.random.choice(self.market.book).price
        if self.chance(0.15):
            bound = self.random.choice(self.band())
            return bound + self.random.choice([-1, 0, 0, 1]) * self.instrument.tick(bound)
        steps = self.random.randint(0, 3) if is_keen else self.random.randint(-3, 1)
        return self.steps_away(steps if side == "buy" else -steps)

    def quantity(self, side):
        return self.instrument.lot * self.random.choice([1, 1, 1, 2, 2, 3, 4, 5, 13])

    def odd_quantity(self, price):
        lot, most = self.instrument.lot, self.instrument.max_qty
        return self.random.choice([most, most + lot, lot + 1, *self.random.sample(BAD_QUANTITIES, 2)])
