"""Members' time in the market on each day, brought up to the present (Book 2, arts. 2, 8 and 9)."""

import sqlite3
from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

from vorvel_hft.surveillance.basis import AGREEMENTS
from vorvel_hft.surveillance.report_data import ReportData, Selection

Compliance = Literal["met", "reachable", "missed"]

_DAYS = """
SELECT member_days.*, instrument_days.*, code, isin
FROM member_days
JOIN instrument_days USING (date, instrument)
JOIN members ON number = member
JOIN instruments ON id = instrument
WHERE has_opened AND date BETWEEN :first AND :last AND coalesce(isin = :isin, 1)
    AND coalesce(code = :member, 1) AND {}
ORDER BY date, code, isin
"""


class Session(NamedTuple):
    """An instrument's continuous trading on one day, without halts and suspensions."""

    past_ns: int
    remaining_ns: int  # if nothing else interrupts it
    unrecorded_ns: int  # the part of the past since its rows were written

    @property
    def whole_ns(self) -> int:
        return self.past_ns + self.remaining_ns


def session_of(row: sqlite3.Row, now: int) -> Session:
    """From a row of instrument_days."""
    unrecorded = max(0, min(now, row["close"]) - row["as_of"]) if row["phase"] == "continuous" else 0
    resumes = max(now, row["as_of"], row["halted_until"] or 0)
    remaining = 0 if row["phase"] == "closed" else max(0, row["close"] - resumes)
    return Session(row["trading_ns"] + unrecorded, remaining, unrecorded)


class Presence(NamedTuple):
    day: date
    member: str
    isin: str
    agreement: str | None
    present_ns: int
    past_ns: int  # in which it was obliged to quote
    remaining_ns: int
    is_present: bool
    max_spread_pct: int  # in ten-thousandths
    min_qty: int
    stress: bool

    @property
    def whole_ns(self) -> int:
        return self.past_ns + self.remaining_ns

    @property
    def needed_ns(self) -> int:
        """To reach half of the session."""
        return max(0, (self.whole_ns + 1) // 2 - self.present_ns)

    @property
    def standing(self) -> Compliance:
        if not self.needed_ns:
            return "met"
        return "reachable" if self.needed_ns <= self.remaining_ns else "missed"


def presences(data: ReportData, selection: Selection) -> Iterator[Presence]:
    for row in data.query(_DAYS.format("agreement"), selection):
        session = session_of(row, data.now)
        unrecorded = session.unrecorded_ns if row["is_bound"] and not row["is_excused"] else 0
        remaining = session.remaining_ns if row["is_bound"] else 0
        yield Presence(
            day=date.fromisoformat(row["date"]),
            member=row["code"],
            isin=row["isin"],
            agreement=AGREEMENTS[row["agreement"]],
            present_ns=row["present_ns"] + unrecorded * row["is_present"],
            past_ns=row["obliged_ns"] + unrecorded,
            remaining_ns=remaining,
            is_present=bool(remaining and row["is_present"]),
            max_spread_pct=row["max_spread_pct"],
            min_qty=row["min_qty"],
            stress=bool(row["stress"]),
        )


class Resting(NamedTuple):
    """How long a member with no agreement had orders for its own account in a bond's book."""

    day: date
    member: str
    isin: str
    macro_class: str
    either_side_ns: int
    both_sides_ns: int
    session: Session


def restings(data: ReportData, selection: Selection, of_providers: bool) -> Iterator[Resting]:
    """Of liquidity providers, or of Gold members."""
    who = "is_provider" if of_providers else "is_gold AND NOT is_provider"
    condition = f"{who} AND NOT agreement AND section = 'bonds' AND (resting_ns OR resting_sides)"
    for row in data.query(_DAYS.format(condition), selection):
        session = session_of(row, data.now)
        yield Resting(
            day=date.fromisoformat(row["date"]),
            member=row["code"],
            isin=row["isin"],
            macro_class=row["macro_class"],
            either_side_ns=row["resting_ns"] + session.unrecorded_ns * (row["resting_sides"] >= 1),
            both_sides_ns=row["two_sided_ns"] + session.unrecorded_ns * (row["resting_sides"] == 2),
            session=session,
        )
