"""The statistics and lists that the rulebook has the venue publish."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial

from vorvel_hft.operations.state import State
from vorvel_hft.posttrade import publications
from vorvel_hft.posttrade.publications import (
    DayStatistics,
    EsgInstrument,
    Provider,
    PublicAgreement,
    PublicTrade,
)
from vorvel_hft.posttrade.support import Support, liquidity_support
from vorvel_hft.posttrade.trades import cancelled_trades
from vorvel_hft.reference.calendar import ONE_DAY, midnight, time_text
from vorvel_hft.reports.frame import Report, Row
from vorvel_hft.surveillance.report_data import ReportData, Selection


def _cancelled(data: ReportData, selection: Selection) -> Iterator[Row]:
    for trade in cancelled_trades(data, selection):
        yield *publications.as_public(trade), time_text(trade.row["cancelled_at"])


def _on_last_day(
    listing: Callable[[State, date], Iterable[Row]], data: ReportData, selection: Selection
) -> Iterator[Row]:
    """A list is of one day, and each of its rows starts with an ISIN."""
    day = selection.last_day or max(data.today, selection.first_day or data.today)
    rows = listing(data.state_before(midnight(day + ONE_DAY)), day)
    return (row for row in rows if selection.isin in (None, row[0]))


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
        PublicAgreement._fields,
        publications.agreements,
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
)
