"""Orders, quote sides, and the book: a list that is sorted whenever it is read."""

from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction

from .instrument import Member

OPPOSITE = {"buy": "sell", "sell": "buy"}


@dataclass(eq=False)
class Entry:
    """An order, or one side of a quote."""

    member: Member
    id: str
    side: str
    price: Fraction | None  # None for a market order
    open_qty: int
    tif: str = "day"
    expire: date | datetime | None = None
    slot: int | None = None  # None for an order
    filled_qty: int = 0
    rank: int = 0  # time priority: lower is older
    moved: bool = False  # taken from the book to the staging area by a quote that crossed it

    @property
    def is_quote(self):
        return self.slot is not None

    @property
    def is_market(self):
        return self.price is None

    @property
    def can_rest(self):
        return not self.is_market and self.tif not in ("ioc", "fok")

    def reaches(self, other):
        if self.side == other.side:
            return False
        return self.is_market or (
            self.price >= other.price if self.side == "buy" else self.price <= other.price
        )

    def price_priority(self):
        """Lower is better, and market orders come first."""
        if self.is_market:
            return 0, 0
        return 1, -self.price if self.side == "buy" else self.price


def priority(entry):
    return *entry.price_priority(), entry.rank


def in_priority(entries, side):
    return sorted((entry for entry in entries if entry.side == side), key=priority)


class Book(list):
    def best(self, side):
        return min((entry for entry in self if entry.side == side), key=priority, default=None)

    def reached_by(self, incoming):
        return in_priority([entry for entry in self if incoming.reaches(entry)], OPPOSITE[incoming.side])

    def quote(self, member, slot):
        """The sides of a quote that still rest."""
        return [entry for entry in self if entry.member is member and entry.slot == slot]

    def quotes(self):
        owners = {(entry.member.code, entry.slot): entry.member for entry in self if entry.is_quote}
        return [self.quote(member, slot) for (_, slot), member in owners.items()]

    def without(self, entries):
        return Book(entry for entry in self if entry not in entries)
