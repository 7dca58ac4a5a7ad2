"""One instrument's continuous trading: its commands, its matching and its trading day."""

from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import count

from . import checks, tables
from .book import OPPOSITE, Book, Entry, in_priority
from .calendars import DAY, next_open_day
from .checks import require
from .prices import mean, within

REFERENCE_QUOTES_MIN, REFERENCE_QUOTES_MAX = 5, 10


class Market:
    slots = range(tables.QUOTE_SLOTS)

    def __init__(self, instrument, start, events):
        self.instrument = instrument
        self.events = events
        self.book = Book()
        self.ranks = count()
        self.now = start - timedelta.resolution  # so that a timer due at the very start fires
        self.start_day(start.date())

    def emit(self, event, **fields):
        self.events.append({"at": self.now, "event": event, "isin": self.instrument.isin, **fields})

    # The trading day

    def start_day(self, day):
        self.instrument.start_day(day)
        self.midnight = datetime.combine(day + DAY, time())
        self.halted_until = datetime.min
        self.quote_mids, self.trade_prices = [], []

    def phase(self):
        instrument = self.instrument
        if not (instrument.trades_today and instrument.pre_open <= self.now < instrument.close):
            return "market_closed"
        if self.now < instrument.open:
            return "pre_trading"
        return "halted" if self.now < self.halted_until else "continuous"

    def timers(self):
        session = [self.instrument.close, *self.instrument.updates] if self.instrument.trades_today else []
        return [self.midnight, *session, *(order.expire for order in self.orders() if order.tif == "gtt")]

    def advance(self, to):
        while (due := min(timer for timer in self.timers() if timer > self.now)) <= to:
            self.now = due
            self.fire_timers()
        self.now = to

    def fire_timers(self):
        self.expire_gtt_orders()
        self.time_out()
        if self.instrument.trades_today and self.now == self.instrument.close:
            self.close()
        if self.now in self.instrument.updates:
            self.update_dynamic_price()
        if self.now == self.midnight:
            self.start_day(self.now.date())

    def expire_gtt_orders(self):
        for order in self.orders():
            if order.tif == "gtt" and order.expire == self.now:
                self.cancel(order, "expired")
        self.after_withdrawal()

    def update_dynamic_price(self):
        """Book 2, art. 18."""
        mids = [(sides[0].price + sides[1].price) / 2 for sides in self.book.quotes() if len(sides) == 2]
        if mids:
            self.instrument.dynamic_price = mean(mids)

    def close(self):
        instrument = self.instrument
        next_day = next_open_day(instrument.today)
        for sides in self.book.quotes():
            self.remove_quote(sides, "expired")
        for order in self.orders():
            if not (order.tif == "gtd" and order.expire >= next_day and instrument.trades_on(next_day)):
                self.cancel(order, "expired")
        if len(self.quote_mids) >= REFERENCE_QUOTES_MIN:  # Book 2, art. 17
            instrument.reference_price = mean(self.quote_mids[-REFERENCE_QUOTES_MAX:])
        elif self.trade_prices:
            instrument.reference_price = mean(self.trade_prices)
        self.emit("reference_price", price=instrument.reference_price)

    # Orders

    def orders(self):
        return [entry for entry in self.book if not entry.is_quote]

    def find_order(self, member, id):
        return next((order for order in self.orders() if order.member is member and order.id == id), None)

    def check_orders_are_taken(self):
        require(self.phase() == "continuous", self.phase())

    def check_validity(self, order):
        checks.check_validity(self.instrument, order, self.now)

    def new_order(self, order, order_type, own_account, algo):
        instrument = self.instrument
        require(not self.find_order(order.member, order.id), "duplicate_id")
        require(instrument.admits_order(order.member, own_account, algo), "not_permitted")
        self.check_orders_are_taken()
        require(order_type in tables.ORDER_TYPES[instrument.segment], "invalid_order_type")
        require((order.price is not None) == (order_type == "limit"), "invalid_order_type")
        self.check_validity(order)
        if order_type == "limit":
            checks.check_quantity_and_price(instrument, order)
        else:
            checks.check_quantity(instrument, order.open_qty)
            best = self.book.best(OPPOSITE[order.side])
            require(best, "no_opposite_side")
            checks.check_value(instrument, best.price, order.open_qty)
            if order_type == "market_to_limit":
                order.price = best.price
        checks.check_lp_meets_no_lp(instrument, self.book, order)
        self.emit("accepted", member=order.member.code, id=order.id)
        self.enter(order)

    def modify_order(self, member, id, price, qty, open_qty):
        order = self.find_order(member, id)
        require(order, "unknown_order")
        self.check_orders_are_taken()
        if qty is not None and 0 < qty <= order.filled_qty:
            self.cancel_order(member, id)
            return
        require(order.can_rest, "invalid_order_type")
        if qty is not None:
            open_qty = qty - order.filled_qty
        new = replace(
            order,
            price=order.price if price is None else price,
            open_qty=order.open_qty if open_qty is None else open_qty,
            moved=False,
        )
        if keeps_priority(order, new):
            checks.check_lot(self.instrument, new.open_qty)
        else:
            checks.check_quantity_and_price(self.instrument, new)
            checks.check_lp_meets_no_lp(self.instrument, self.book, new)
        self.emit("modified", member=member.code, id=id, price=new.price, open_qty=new.open_qty)
        if self.modifies_in_place(order, new):
            order.open_qty = new.open_qty
        else:
            self.take_out(order)
            self.enter(new)
        self.after_withdrawal()

    def modifies_in_place(self, order, new):
        return keeps_priority(order, new)

    def cancel_order(self, member, id):
        order = self.find_order(member, id)
        require(order, "unknown_order")
        self.cancel(order, "member")
        self.after_withdrawal()

    def cancel(self, order, reason):
        self.take_out(order)
        self.emit("cancelled", member=order.member.code, id=order.id, qty=order.open_qty, reason=reason)

    def take_out(self, entry):
        if entry in self.book:
            self.book.remove(entry)

    # Quotes

    def check_quotes_are_taken(self, flag):
        require(self.phase() != "market_closed", "market_closed")

    def quote_suits_instrument(self, sides, flag):
        return flag == "off"

    def new_quote(self, member, slot, bid, ask, flag):
        """`bid` and `ask` are each a price and a quantity, either of which may be None."""
        require(self.instrument.admits_quote(member), "not_permitted")
        self.check_quotes_are_taken(flag)
        given = {side: terms for side, terms in (("buy", bid), ("sell", ask)) if terms != (None, None)}
        require(given and all(None not in terms for terms in given.values()), "invalid_quote")
        sides = [Entry(member, f"quote:{slot}", side, *terms, slot=slot) for side, terms in given.items()]
        require(len(sides) == 1 or sides[0].price < sides[1].price, "invalid_quote")
        require(slot in self.slots and self.quote_suits_instrument(sides, flag), "invalid_quote")
        for side in sides:
            checks.check_quantity_and_price(self.instrument, side)
        old_sides = self.book.quote(member, slot)
        others = self.book.without(old_sides)
        for side in sides:
            require(self.phase() == "continuous" or not others.reached_by(side), "would_cross")
        for side in sides:
            checks.check_lp_meets_no_lp(self.instrument, others, side)

        self.emit("quote_accepted", member=member.code, slot=slot)
        if len(sides) == 2 and self.phase() != "pre_trading":
            self.quote_mids.append((sides[0].price + sides[1].price) / 2)
        for side in sides:
            kept = [old.rank for old in old_sides if old.side == side.side and keeps_priority(old, side)]
            side.rank = kept[0] if kept else self.quote_rank()
        self.book = Book(others + sides)
        self.enter_quote(sides, flag)

    def quote_rank(self):
        return next(self.ranks)

    def enter_quote(self, sides, flag):
        for side in sides:
            if self.match(side) == "circuit_breaker":
                self.remove_quote(sides, "circuit_breaker")
                self.halt()
                return

    def cancel_quote(self, member, slot):
        sides = self.book.quote(member, slot)
        require(sides, "unknown_quote")
        self.remove_quote(sides, "member")

    def remove_quote(self, sides, reason):
        self.book = self.book.without(sides)
        self.emit("quote_removed", member=sides[0].member.code, slot=sides[0].slot, reason=reason)

    # Matching (Book 2, art. 15)

    def enter(self, order):
        order.rank = next(self.ranks)
        self.place_remainder(order, self.match(order))

    def place_remainder(self, order, stopped_by):
        if stopped_by:
            self.cancel(order, stopped_by)
            if stopped_by == "circuit_breaker":
                self.halt()
        elif order.open_qty and order.can_rest:
            self.book.append(order)
        elif order.open_qty:
            self.cancel(order, "unfilled")

    def counterparties(self, incoming):
        queue = self.book.reached_by(incoming)
        if self.instrument.segment == "equities" and not self.instrument.is_rfe and not incoming.member.is_lp:
            preferred = incoming.member.preferred_lp  # Book 2, art. 3; the sort keeps time order
            queue.sort(key=lambda entry: (entry.price_priority(), entry.member.code != preferred))
        return queue

    def match(self, incoming):
        """Trade as far as the rules allow. Returns what stopped it, or None if price or quantity ran out."""
        if incoming.tif == "fok" and (stopped_by := self.try_fill_or_kill(incoming)):
            return stopped_by
        for resting in self.counterparties(incoming):
            if not incoming.open_qty:
                break
            if stopped_by := self.obstacle(incoming, resting, gone=[]):
                return stopped_by
            price = self.trade_price(incoming, resting)
            if self.breaches_limits(price, self.instrument.dynamic_price):
                return "circuit_breaker"
            self.fill(incoming, resting, price)
        return None

    def try_fill_or_kill(self, incoming):
        """Count without trading. Returns what would stop the order, or None if it can be filled."""
        counted, wanted_qty = [], incoming.open_qty
        for resting in self.counterparties(incoming):
            if wanted_qty <= 0:
                break
            if stopped_by := self.obstacle(incoming, resting, gone=counted):
                return "unfilled" if stopped_by == "outside_quote" else stopped_by
            counted.append(resting)
            wanted_qty -= resting.open_qty
        if wanted_qty > 0:
            return "unfilled"
        dynamic_price = self.instrument.dynamic_price
        for resting in counted:
            if self.breaches_limits(resting.price, dynamic_price):
                return "circuit_breaker"
            dynamic_price = resting.price
        return None

    def trade_price(self, incoming, resting):
        return resting.price

    def breaches_limits(self, price, dynamic_price):
        """Book 2, art. 19."""
        instrument = self.instrument
        inside_limit1 = within(price, instrument.static_price, instrument.limit1_pct)
        return not (inside_limit1 and within(price, dynamic_price, instrument.limit2_pct))

    def fill(self, one, other, price):
        self.instrument.dynamic_price = price
        self.trade_prices.append(price)
        self.trade(one, other, price)

    def trade(self, one, other, price):
        """Returns the quantity traded."""
        buy, sell = (one, other) if one.side == "buy" else (other, one)
        qty = min(buy.open_qty, sell.open_qty)
        for entry in (buy, sell):
            entry.open_qty -= qty
            entry.filled_qty += qty
            if not entry.open_qty:
                self.take_out(entry)
        parties = {"buyer": buy.member.code, "buy_id": buy.id, "seller": sell.member.code, "sell_id": sell.id}
        self.emit("trade", price=price, qty=qty, **parties)
        return qty

    def halt(self):
        self.halted_until = self.now + self.instrument.halt_length
        self.emit("halted", until=self.halted_until)

    # Points at which Request for Execution adds its rules

    def obstacle(self, incoming, resting, gone):
        """What, if anything, keeps `incoming` from `resting` once the entries in `gone` are filled."""

    def after_withdrawal(self):
        """An order may have been cancelled, expired or modified."""

    def time_out(self):
        """The clock has come to a timer."""

    # State

    def show_book(self):
        bids, asks = (
            [
                [entry.price, entry.open_qty, entry.member.code, entry.id]
                for entry in in_priority(self.book, side)
            ]
            for side in ("buy", "sell")
        )
        self.emit("book", bids=bids, asks=asks)

    def show_indicative(self):
        raise ValueError(f"{self.instrument.isin} is not an auction share, so it has no indicative price")

    def show_params(self):
        instrument = self.instrument
        low, high = instrument.band(instrument.static_price, instrument.limit1_pct)
        names = ("static_price", "limit1_pct", "max_qty", "dynamic_price", "limit2_pct")
        self.emit("params", low=low, high=high, **{name: getattr(instrument, name) for name in names})


def keeps_priority(old, new):
    """Book 2, art. 15."""
    return new.price == old.price and new.open_qty <= old.open_qty
