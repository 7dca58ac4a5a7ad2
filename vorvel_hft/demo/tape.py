"""The market as the members' own reports show it: books, trades, phases, halts, auction and RFQ."""

from collections import Counter, deque
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from vorvel_hft.client import (
    CancelReason,
    Fill,
    OrderReport,
    OrderStatus,
    QuoteReport,
    QuoteStatus,
    Report,
    RfeClosed,
    RfeNotice,
    RfeOutcome,
    RfqAnswerReport,
    RfqReport,
    Side,
    Validity,
)
from vorvel_hft.demo.auction import Auction
from vorvel_hft.demo.market import AUCTION_SHARE, BOND_ON_RFQ, CONTINUOUS, HALT_S, Listing
from vorvel_hft.demo.rfq import Negotiation

HISTORY_MAX = 100

Key = int | tuple[int, int, Side]  # an order's id, or a quote's session, slot and side


class Entry(NamedTuple):
    side: Side
    price: Decimal
    qty: int
    is_quote: bool


class Level(NamedTuple):
    price: Decimal
    qty: int
    has_quote: bool


class Trade(NamedTuple):
    listing: Listing
    fill: Fill  # the aggressor's, or in the auction the buyer's


class Incident(NamedTuple):
    """A finished RFE phase, or a halt if it has no outcome."""

    listing: Listing
    time_ns: int
    length_ns: int
    outcome: RfeOutcome | None


@dataclass
class Book:
    listing: Listing
    entries: dict[Key, Entry] = field(default_factory=dict)
    last_price: Decimal | None = None
    notice: RfeNotice | None = None  # of the phase that is open
    halted_until_ns: int = 0

    def levels(self, side: Side) -> list[Level]:
        """The best first."""
        entries = [entry for entry in self.entries.values() if entry.side == side]
        quoted = {entry.price for entry in entries if entry.is_quote}
        quantities: Counter[Decimal] = Counter()
        for entry in entries:
            quantities[entry.price] += entry.qty
        prices = sorted(quantities, reverse=side == Side.BUY)
        return [Level(price, quantities[price], price in quoted) for price in prices]


class Tape:
    def __init__(self, listings: dict[int, Listing], auction: Auction) -> None:
        self.listings = listings
        self.books = {number: Book(listing) for number, listing in listings.items() if listing in CONTINUOUS}
        self.auction = auction
        self.negotiation = Negotiation()
        self.trades: deque[Trade] = deque(maxlen=HISTORY_MAX)  # the newest first
        self.incidents: deque[Incident] = deque(maxlen=HISTORY_MAX)
        self.trade_count = 0
        self.halt_count = 0
        self.outcomes: Counter[RfeOutcome] = Counter()

    def record(self, report: Report) -> None:
        """Each entry is reported to one session only, so the order between sessions does not matter."""
        listing = self.listings.get(report.instrument)
        if book := self.books.get(report.instrument):
            self._on_book(book, report)
        elif listing is AUCTION_SHARE and isinstance(report, Fill):
            self._on_auction_fill(report)
        elif listing is BOND_ON_RFQ and isinstance(report, RfqReport | RfqAnswerReport | Fill):
            self.negotiation.record(report)
            if isinstance(report, Fill) and report.aggressor:
                self._note_trade(listing, report)

    def _on_auction_fill(self, fill: Fill) -> None:
        """It may come both in a download and in the stream."""
        if fill.side == Side.BUY and fill.trade_id not in self.auction.purchases:
            self.auction.purchases[fill.trade_id] = fill
            self._note_trade(AUCTION_SHARE, fill)

    def _on_book(self, book: Book, report: Report) -> None:
        match report:
            case OrderReport():
                self._on_order(book, report)
            case QuoteReport():
                self._on_quote(book, report)
            case Fill():
                self._on_fill(book, report)
            case RfeNotice():
                book.notice = report
            case RfeClosed() if book.notice:
                self.outcomes[report.outcome] += 1
                length_ns = report.time - book.notice.time
                self.incidents.appendleft(Incident(book.listing, report.time, length_ns, report.outcome))
                book.notice = None

    def _on_order(self, book: Book, report: OrderReport) -> None:
        in_book = report.status != OrderStatus.CANCELLED and not report.staged
        if in_book and report.validity == Validity.DAY and report.price is not None:
            book.entries[report.order_id] = Entry(report.side, report.price, report.open_qty, False)
        else:
            book.entries.pop(report.order_id, None)
        self._note_halt(book, report)

    def _on_quote(self, book: Book, report: QuoteReport) -> None:
        sides = (Side.BUY, report.bid, report.bid_qty), (Side.SELL, report.ask, report.ask_qty)
        for side, price, qty in sides:
            key = (report.session, report.slot, side)
            if price and qty and report.status != QuoteStatus.REMOVED:
                book.entries[key] = Entry(side, price, qty, True)
            else:
                book.entries.pop(key, None)
        self._note_halt(book, report)

    def _on_fill(self, book: Book, fill: Fill) -> None:
        key = (fill.session, fill.slot, fill.side) if fill.is_quote else fill.order_id
        if (entry := book.entries.pop(key, None)) and fill.open_qty:
            book.entries[key] = entry._replace(qty=fill.open_qty)
        if fill.aggressor:
            book.last_price = fill.price
            self._note_trade(book.listing, fill)

    def _note_trade(self, listing: Listing, fill: Fill) -> None:
        self.trade_count += 1
        self.trades.appendleft(Trade(listing, fill))

    def _note_halt(self, book: Book, report: OrderReport | QuoteReport) -> None:
        if report.reason == CancelReason.CIRCUIT_BREAKER and report.time >= book.halted_until_ns:
            halt_ns = int(HALT_S * 10**9)
            book.halted_until_ns = report.time + halt_ns
            self.halt_count += 1
            self.incidents.appendleft(Incident(book.listing, report.time, halt_ns, None))
