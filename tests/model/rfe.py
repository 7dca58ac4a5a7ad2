"""Request for Execution (Book 2, art. 15): the corridor, the phase, and the release of the staging area."""

from datetime import timedelta

from .book import OPPOSITE, in_priority
from .checks import require
from .continuous import Market, keeps_priority

PHASE_LENGTH = timedelta(milliseconds=600)


class BreachError(Exception):
    """A fill in a release would breach a price limit. Its one argument is the order that caused it."""


class RfeMarket(Market):
    slots = (0,)

    def __init__(self, instrument, start, events):
        super().__init__(instrument, start, events)
        self.staged = []
        self.last_quote = {}  # by side, as last accepted, whatever has become of it
        self.flagged = False
        self.deadline = None  # set while a phase is open
        self.opening_rank = None
        self.releasing = False

    def resting_quote(self):
        return [entry for entry in self.book if entry.is_quote]

    def in_corridor(self, price, gone=()):
        bid, ask = self.last_quote["buy"], self.last_quote.get("sell")
        if ask:
            return bid.price <= price <= ask.price
        return bid in self.book and bid not in gone and bid.price <= price

    # Orders

    def orders(self):
        return super().orders() + self.staged

    def take_out(self, entry):
        super().take_out(entry)
        if entry in self.staged:
            self.staged.remove(entry)

    def check_orders_are_taken(self):
        super().check_orders_are_taken()
        require(self.last_quote.get("buy") in self.book, "no_specialist_quote")

    def modifies_in_place(self, order, new):
        return keeps_priority(order, new) and (order in self.book or self.staged == [order])

    def obstacle(self, incoming, resting, gone):
        if resting.is_quote:
            return "flagged_quote" if self.flagged and not self.releasing else None
        return None if incoming.is_quote or self.in_corridor(resting.price, gone) else "outside_quote"

    def trade_price(self, incoming, resting):
        return incoming.price if incoming.is_quote else resting.price

    def enter(self, order):
        if self.deadline:
            self.stage(order)
        else:
            super().enter(order)

    def place_remainder(self, order, stopped_by):
        if stopped_by == "flagged_quote":
            self.open_phase()
            self.stage(order)
        else:
            super().place_remainder(order, stopped_by)

    def stage(self, order):
        order.rank = next(self.ranks)
        self.staged.append(order)

    # Quotes

    def check_quotes_are_taken(self, flag):
        super().check_quotes_are_taken(flag)
        require(not self.deadline or flag == "validate", "rfe_not_validated")

    def quote_suits_instrument(self, sides, flag):
        return sides[0].side == "buy"

    def quote_rank(self):
        return self.opening_rank if self.deadline else next(self.ranks)

    def enter_quote(self, sides, flag):
        self.last_quote = {side.side: side for side in sides}
        self.flagged = flag != "off"
        if not self.flagged:
            super().enter_quote(sides, flag)
            return
        crossed = [order for side in sides for order in self.book.reached_by(side)]
        for order in crossed:
            self.book.remove(order)
            self.staged.append(order)
            order.moved = True
        if self.deadline:
            self.end_phase("validated")
        elif crossed:
            self.open_phase()

    def cancel_quote(self, member, slot):
        super().cancel_quote(member, slot)
        if self.deadline:
            self.end_phase("quote_cancelled")

    # The phase

    def open_phase(self):
        self.deadline = self.now + PHASE_LENGTH
        self.opening_rank = next(self.ranks)
        self.emit("rfe_opened", deadline=self.deadline)

    def timers(self):
        return super().timers() + ([self.deadline] if self.deadline else [])

    def time_out(self):
        if self.deadline and self.now in (self.deadline, self.instrument.close):
            self.remove_quote(self.resting_quote(), "rfe_timeout")
            self.end_phase("timeout")

    def reaches_quote(self, order):
        return any(order.reaches(side) for side in self.resting_quote())

    def after_withdrawal(self):
        if self.deadline and not any(map(self.reaches_quote, self.staged)):
            self.end_phase("orders_withdrawn")

    def end_phase(self, outcome):
        self.emit("rfe_closed", outcome=outcome)
        self.deadline = None
        self.releasing = True
        self.release(validated=outcome == "validated")
        self.releasing = False

    # The release

    def release(self, validated):
        joined = []
        try:
            if validated:
                self.trade_after_validation()
            joined = [order for order in self.staged if not order.is_market and order.tif != "fok"]
            self.join_book(joined)
            self.uncross()
            self.trade_staged("buy")
            self.trade_staged("sell")
        except BreachError as breach:
            self.abandon_release(breach.args[0], joined)
        else:
            for order in self.orders():
                if not order.can_rest:
                    self.cancel(order, "unfilled")

    def join_book(self, orders):
        for order in orders:
            self.staged.remove(order)
            self.book.append(order)
            order.moved = False

    def moved_orders(self):
        return [order for order in self.staged if order.moved]

    def trade_after_validation(self):
        self.join_book([order for order in self.moved_orders() if not self.reaches_quote(order)])
        first_side = next((order.side for order in self.moved_orders()), "buy")
        self.trade_staged(first_side)
        self.join_book(self.moved_orders())
        self.trade_staged(OPPOSITE[first_side])

    def trade_staged(self, side):
        for order in in_priority(self.staged, side):
            if self.match(order) == "circuit_breaker":
                raise BreachError(order)

    def uncross(self):
        while (bid := self.book.best("buy")) and (ask := self.book.best("sell")) and bid.reaches(ask):
            assert not any(entry.is_quote for entry in (bid, ask)), "no joining order can come to the quote"
            older, younger = (bid, ask) if bid.rank < ask.rank else (ask, bid)
            if not self.in_corridor(older.price):
                self.cancel(younger, "outside_quote")
            elif self.breaches_limits(older.price, self.instrument.dynamic_price):
                raise BreachError(younger)
            else:
                self.fill(bid, ask, older.price)

    def abandon_release(self, culprit, joined):
        self.cancel(culprit, "circuit_breaker")
        self.halt()
        self.staged += [order for order in joined if order in self.book]
        self.book = self.book.without(joined)
        for order in sorted(self.staged, key=lambda order: order.rank):
            if order.can_rest and not self.book.reached_by(order):
                self.join_book([order])
            else:
                self.cancel(order, "circuit_breaker")
