"""The recorded trades, each with the terms that its instrument had when it was made."""

import sqlite3
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.operations.state import State
from vorvel_hft.posttrade.money import value_of
from vorvel_hft.posttrade.settings import PostTradeSettings
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import Calendar
from vorvel_hft.reference.files.faults import printable
from vorvel_hft.surveillance.report_data import ReportData, Selection

_UNCANCELLED = """
SELECT * FROM trades WHERE date BETWEEN :first AND :last AND cancelled_at IS NULL
AND coalesce(isin = :isin, 1) ORDER BY time, trade_id
"""
_CANCELLED = """
SELECT * FROM trades
WHERE trade_id IN (SELECT trade_id FROM cancellations WHERE time >= :start AND time < :end)
AND coalesce(isin = :isin, 1) ORDER BY time, trade_id
"""


class Trade(NamedTuple):
    row: sqlite3.Row  # of the view `trades`
    day: date
    instrument: Instrument
    calendar: Calendar

    @property
    def value(self) -> int:
        """In minor units, without accrued interest."""
        return value_of(self.instrument, self.row["price"], self.row["qty"])

    @property
    def sides(self) -> tuple[tuple[str, str, str], ...]:
        """Each side's name, its member and the other member."""
        buyer, seller = self.row["buyer"], self.row["seller"]
        return ("buy", buyer, seller), ("sell", seller, buyer)


class Past:
    """The ledger's fold, moved forwards through time, so that no later load changes an earlier figure."""

    def __init__(self, data: ReportData) -> None:
        self._state, self._coming = State(), data.entries[::-1]

    def at(self, time: int, instrument: int = 0) -> State:
        """The instrument is in it, if it is ever admitted."""
        while self._coming and (self._coming[-1].time <= time or instrument > len(self._state.keys)):
            entry = self._coming.pop()
            self._state.apply(entry.change, entry.time)
        return self._state


def uncancelled_trades(data: ReportData, selection: Selection) -> Iterator[Trade]:
    """Every member's, oldest first, without those that were cancelled."""
    return _with_terms(data, data.query(_UNCANCELLED, selection))


def cancelled_trades(data: ReportData, selection: Selection) -> Iterator[Trade]:
    """By the day of the cancellation."""
    start, end = selection.span
    return _with_terms(data, data.query(_CANCELLED, selection, start=start, end=end))


def _with_terms(data: ReportData, rows: Iterable[sqlite3.Row]) -> Iterator[Trade]:
    past = Past(data)
    for row in rows:
        state = past.at(row["time"], row["instrument"])
        day = date.fromisoformat(row["date"])
        yield Trade(row, day, state.instrument(row["instrument"]), state.planner.calendar)


def settings_of(data: ReportData) -> PostTradeSettings:
    """Whoever opened the data has explained any fault in the table."""
    return msgspec.convert(data.tables.get("posttrade", {}), PostTradeSettings)


def check_known(
    data: ReportData, key: str, *, members: Iterable[str] = (), isins: Iterable[str] = ()
) -> None:
    """A misspelt code in the settings would otherwise leave money out in silence."""
    known = {"member": data.state.members.keys(), "instrument": {isin for isin, _ in data.state.keys}}
    for kind, names in ("member", members), ("instrument", isins):
        for name in names:
            if data.entries and name not in known[kind]:
                raise UserError(
                    printable(f'posttrade.{key}: there is no {kind} "{name}"; check the spelling')
                )
