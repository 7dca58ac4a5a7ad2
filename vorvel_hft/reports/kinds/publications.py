"""The statistics and lists that the rulebook has the venue publish."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial

from vorvel_hft.operations.state import State
from vorvel_hft.posttrade import publications
from vorvel_hft.posttrade.publications import DayStatistics, EsgInstrument, Provider, PublicTrade
from vorvel_hft.posttrade.support import Support, liquidity_support
from vorvel_hft.posttrade.trades import cancelled_trades
from vorvel_hft.reference.calendar import ONE_DAY, midnight
from vorvel_hft.reports.frame import Report, Row
from vorvel_hft.supervision.basis import agreements_of
from vorvel_hft.supervision.books import Books, Selection
from vorvel_hft.supervision.figures import instant


def _cancelled(books: Books, selection: Selection) -> Iterator[Row]:
    for trade in cancelled_trades(books, selection):
        yield *publications.as_public(trade), instant(trade.row["cancelled_at"])


def _on_last_day(
    listing: Callable[[State, date], Iterable[Row]], books: Books, selection: Selection
) -> Iterator[Row]:
    """A list is of one day, and each of its rows starts with an ISIN."""
    day = selection.last_day or max(books.today, selection.first_day or books.today)
    rows = listing(books.state_before(midnight(day + ONE_DAY)), day)
    return (row for row in rows if selection.isin in (None, row[0]))


def _agreements(books: Books, selection: Selection) -> Iterator[Row]:
    state = books.state
    for key, held in sorted(state.instruments.items()):
        one, dated = held.now, state.reference.agreements_on(held.now)
        # A configuration's own `agreements` are held twice: in the instrument, and as records with no dates.
        undated = {each.member for each in dated if not (each.start or each.end)}
        found = [each for each in agreements_of(state, one) if each in dated or each.member not in undated]
        ends = state.delisted_from(one)
        for each in dict.fromkeys(found) if selection.isin in (None, one.isin) else ():
            first = max(filter(None, (each.start, one.listed_from)), default=None)
            last = min(filter(None, (each.end, ends and ends - ONE_DAY)), default=None)
            if (first or date.min) <= (selection.last_day or date.max) and (
                selection.first_day or date.min
            ) <= (last or date.max):
                yield (
                    *key, each.member, each.role, each.kind, first, last,
                    (first or books.today) <= books.today <= (last or books.today), one.is_rfe_instrument,
                    one.min_quote_qty, one.min_quote_value,
                )  # fmt: skip


_Public = partial(Report, is_public=True)

REPORTS = (
    _Public(
        "statistics",
        "Each instrument's day: trades, quantity, countervalue, prices and reference prices.",
        DayStatistics._fields,
        publications.daily_statistics,
    ),
    _Public(
        "trades",
        "The public list of trades, with no names.",
        PublicTrade._fields,
        publications.public_trades,
    ),
    _Public(
        "cancelled-trades",
        "The public list of cancelled trades, by the day of the cancellation.",
        (*PublicTrade._fields, "cancelled_at"),
        _cancelled,
    ),
    _Public(
        "providers",
        "Each instrument's specialists, market makers and other liquidity providers on a day.",
        Provider._fields,
        partial(_on_last_day, publications.providers),
    ),
    _Public(
        "agreements",
        "The market making agreements, past, present and to come.",
        (
            "isin", "segment", "provider", "role", "agreement", "first_day", "last_day", "in_force", "rfe",
            "min_quote_qty", "min_quote_value",
        ),
        _agreements,
    ),
    _Public(
        "esg",
        "The instruments of the ESG section on a day, with their classes.",
        EsgInstrument._fields,
        partial(_on_last_day, publications.esg_instruments),
    ),
    _Public(
        "liquidity-support",
        "Each auction share's two months: what its supporters traded, and what investors crossed.",
        Support._fields,
        liquidity_support,
    ),
)  # fmt: skip
