"""The Equity Auction: orders collect all week without matching, and uncross at one price."""

from datetime import datetime, timedelta
from fractions import Fraction
from itertools import count
from math import inf
from typing import NamedTuple

from . import tables
from .book import Book
from .calendars import DAY, auction_day_from, is_auction_day, is_open_day, next_open_day, open_day_from
from .checks import require
from .continuous import Market
from .instrument import Instrument
from .periods import Period
from .prices import within


class AuctionShare(Instrument):
    """Its terms change with its observation period, and not from day to day."""

    is_bond = is_certificate = is_rfe = False
    is_share = True
    max_qty, max_value = tables.AUCTION_MAX_QTY, inf

    def __init__(self, fields):
        self.read_common_fields(fields)
        self.notice = {}
        self.shares_outstanding = fields["shares_outstanding"]
        self.gate = fields.get("gate", 1)
        self.free_float_pct = Fraction(fields["free_float_pct"]) if "free_float_pct" in fields else None
        self.threshold_pct = Fraction(fields.get("threshold_pct", 1))
        self.limit1_pct = Fraction(fields.get("limit_pct", 8))  # Limit 2 is the same

    @property
    def static_price(self):
        return self.reference_price

    def admits_order(self, member, own_account, algo):
        return not member.is_lp or member.code in self.listed_lps

    def admits_quote(self, member):
        return False


class Cross(NamedTuple):
    """What would happen at one price."""

    price: Fraction | None
    qty: int
    imbalance: int  # buys less sells


def cross_at(book, price):
    buy_qty = sum(order.open_qty for order in book if order.side == "buy" and order.price >= price)
    sell_qty = sum(order.open_qty for order in book if order.side == "sell" and order.price <= price)
    return Cross(price, min(buy_qty, sell_qty), buy_qty - sell_qty)


def merit(cross, reference_price):
    """Equity Auction Book 2, art. 20: its four tests, in order. Higher is better."""
    return cross.qty, -abs(cross.imbalance), -abs(cross.price - reference_price), cross.price


def best_cross(book, reference_price):
    crosses = [cross_at(book, order.price) for order in book]
    return max(
        (cross for cross in crosses if cross.qty),
        key=lambda cross: merit(cross, reference_price),
        default=Cross(None, 0, 0),
    )


class AuctionMarket(Market):
    def __init__(self, instrument, start, events):
        self.instrument = instrument
        self.events = events
        self.book = Book()
        self.ranks = count()
        self.now = start - timedelta.resolution  # so that a timer due at the very start fires
        self.period = Period(instrument, open_day_from(start.date()))

    # The week (Equity Auction Book 2, art. 12)

    def phase(self):
        today, hour = self.now.date(), self.now.time()
        if is_auction_day(today) and tables.AUCTION_FREEZE <= hour < tables.AUCTION_UNCROSS:
            return "auction_phase"
        close = tables.AUCTION_FREEZE if is_auction_day(today) else tables.AUCTION_CLOSE
        return "collecting" if is_open_day(today) and tables.AUCTION_OPEN <= hour < close else "market_closed"

    def next_auction(self):
        day = self.now.date() + (DAY if self.now.time() >= tables.AUCTION_UNCROSS else 0 * DAY)
        return datetime.combine(auction_day_from(day), tables.AUCTION_UNCROSS)

    def timers(self):
        return [self.next_auction(), self.period.next_boundary()]

    def fire_timers(self):
        if self.now == self.period.term():
            self.end_period("term", self.now.date())
        elif self.now == self.period.next_boundary():
            self.end_intermediate_period()
        else:
            self.hold_auction()

    # Orders (Equity Auction Book 2, art. 17)

    def check_orders_are_taken(self):
        require(self.phase() == "collecting", self.phase())

    def check_validity(self, order):
        today = self.now.date()
        require(order.tif in tables.VALIDITIES["auction"], "invalid_validity")
        last_day = today if order.tif == "auction" else order.expire
        require(last_day and 0 <= (last_day - today).days <= tables.AUCTION_GTD_MAX_DAYS, "invalid_validity")
        require(is_auction_day(last_day), "invalid_validity")

    def cancel_order(self, member, id):
        require(self.find_order(member, id), "unknown_order")
        require(self.phase() != "auction_phase", "auction_phase")
        super().cancel_order(member, id)

    def enter(self, order):
        order.rank = next(self.ranks)
        self.book.append(order)

    # The auction (Equity Auction Book 2, art. 15, 20 and 21)

    def hold_auction(self):
        share, today = self.instrument, self.now.date()
        price, qty, _ = best_cross(self.book, share.reference_price)
        if not qty:
            self.emit("auction", outcome="no_cross")
        elif not within(price, share.reference_price, share.limit1_pct):
            self.emit("auction", outcome="not_validated", price=price, qty=qty)
        else:
            self.emit("auction", outcome="executed", price=price, qty=qty)
            self.period.record(price, qty)
            while qty:
                qty -= self.trade(self.book.best("buy"), self.book.best("sell"), price)
        for order in self.orders():
            if order.tif == "auction" or order.expire == today:
                self.cancel(order, "expired")
        if self.period.reaches_reference_threshold():
            self.end_period("threshold", next_open_day(today))

    # Periods (Equity Auction Book 2, art. 14, 16 and 19)

    def end_intermediate_period(self):
        if self.period.misses_minimum_threshold():
            self.instrument.limit1_pct += tables.WIDENING_POINTS
            self.show_period("widened")
        self.period.start_intermediate_period()

    def end_period(self, reason, next_first_day):
        share = self.instrument
        if self.period.auctions:
            share.reference_price = self.period.average_price()
        share.gate, share.limit1_pct = self.period.next_gate_and_limit()
        self.period = Period(share, next_first_day)
        self.show_period(reason)

    # State

    def show_period(self, reason):
        share = self.instrument
        terms = {"reference_price": share.reference_price, "gate": share.gate, "limit_pct": share.limit1_pct}
        self.emit("period", reason=reason, **terms)

    def show_indicative(self):
        self.emit("indicative", **best_cross(self.book, self.instrument.reference_price)._asdict())

    def show_params(self):
        share = self.instrument
        low, high = share.band(share.static_price, share.limit1_pct)
        names = ("static_price", "limit1_pct", "max_qty", "gate")
        self.emit("params", low=low, high=high, **{name: getattr(share, name) for name in names})
