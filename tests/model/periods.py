"""An auction share's observation period (Equity Auction Book 2, art. 13, 14, 16, 19 and 21)."""

from datetime import datetime
from fractions import Fraction

from . import tables
from .calendars import months_after, open_day_from
from .prices import rounded


class Period:
    """Volumes are percentages of the shares outstanding."""

    def __init__(self, share, first_day):
        self.share, self.first_day = share, first_day
        self.auctions = []  # the price and quantity of each one that was executed
        self.intermediate_qty = 0
        self.months_done = 0

    def record(self, price, qty):
        self.auctions.append((price, qty))
        self.intermediate_qty += qty

    def qty(self):
        return sum(qty for _, qty in self.auctions)

    def volume_pct(self):
        return Fraction(100 * self.qty(), self.share.shares_outstanding)

    def average_price(self):
        return rounded(sum(price * qty for price, qty in self.auctions) / self.qty())

    # Boundaries (art. 14)

    def boundary(self, months):
        day = open_day_from(months_after(self.first_day, months))
        return datetime.combine(day, tables.AUCTION_OPEN)

    def next_boundary(self):
        return self.boundary(self.months_done + tables.INTERMEDIATE_MONTHS)

    def term(self):
        return self.boundary(tables.OBSERVATION_MONTHS[self.share.gate])

    def start_intermediate_period(self):
        self.months_done += tables.INTERMEDIATE_MONTHS
        self.intermediate_qty = 0

    # Thresholds (art. 16)

    def reduced(self, percent):
        free_float_pct = self.share.free_float_pct
        if self.share.gate == 1 and free_float_pct is not None:
            for at_most_pct, divisor in tables.FREE_FLOAT_DIVISORS:
                if free_float_pct <= at_most_pct:
                    return percent / divisor
        return percent

    def minimum_threshold_pct(self):
        return self.reduced(tables.MINIMUM_THRESHOLD_PCT)

    def reference_threshold_pct(self):
        if self.share.gate == 2:
            return self.share.threshold_pct
        return self.reduced(tables.REFERENCE_THRESHOLD_PCT[self.share.gate])

    def misses_minimum_threshold(self):
        return 100 * self.intermediate_qty < self.minimum_threshold_pct() * self.share.shares_outstanding

    def reaches_reference_threshold(self):
        return self.volume_pct() >= self.reference_threshold_pct()

    # The next period (art. 13 and 21)

    def next_gate_and_limit(self):
        volume_pct = self.volume_pct()
        if self.share.gate == 3:
            return 3, tables.GATE3_LIMIT
        if volume_pct >= tables.GATE2_FROM_PCT:
            return 2, tables.GATE2_LIMITS[tables.row_below(tables.GATE2_BOUNDS_PCT, volume_pct)]
        return 1, tables.GATE1_LIMITS[tables.row_below([self.reduced(tables.GATE1_BOUND_PCT)], volume_pct)]
