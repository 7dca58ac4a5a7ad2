"""All that a report can read, as of one instant."""

import functools
import heapq
import sqlite3
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from vorvel_hft.errors import UserError
from vorvel_hft.operations.ledger import Ledger, check_reaches
from vorvel_hft.operations.records import Entry
from vorvel_hft.operations.state import State
from vorvel_hft.reference.calendar import ONE_DAY, SECOND_NS, day_of, midnight, months_after, time_text
from vorvel_hft.storage._storage import SegmentGone
from vorvel_hft.storage.reader import END
from vorvel_hft.storage.records import records_in, template_of
from vorvel_hft.surveillance import coverage
from vorvel_hft.surveillance.database import Database
from vorvel_hft.surveillance.logs import Kind, Logs, deleted_until
from vorvel_hft.wire import messages
from vorvel_hft.wire.codec import HEADER_BYTES, decode, frames
from vorvel_hft.wire.messages import ReportFlags

_REPORT = struct.Struct(f"<{HEADER_BYTES}xH16xqIxB")  # session, time, instrument and flags
_ORDER_EVENTS = {
    kind.HEADER.template: kind
    for kind in (
        messages.OrderReport, messages.QuoteReport, messages.Fill, messages.Reject, messages.RfqReport,
        messages.RfqAnswerReport, messages.TradeCancelled,
    )
}  # fmt: skip
_REPEATED = ReportFlags.COPY | ReportFlags.DOWNLOAD
_LATENESS_NS = 3600 * SECOND_NS


def month_end(day: date) -> date:
    return months_after(day.replace(day=1), 1) - ONE_DAY


@dataclass(frozen=True, kw_only=True)
class Selection:
    member: str | None = None
    isin: str | None = None
    first_day: date | None = None
    last_day: date | None = None

    def has_day(self, day: date) -> bool:
        return (self.first_day or day) <= day <= (self.last_day or day)

    def overlaps(self, first: date | None, last: date | None) -> bool:
        """With a run of days, which may be open at either end."""
        return max(first or date.min, self.first_day or date.min) <= min(
            last or date.max, self.last_day or date.max
        )

    def whole_months(self) -> "Selection":
        """So that a month's verdict does not depend on which of its days were asked for."""
        first, last = self.first_day, self.last_day
        return replace(self, first_day=first and first.replace(day=1), last_day=last and month_end(last))

    @property
    def parameters(self) -> dict[str, str | None]:
        """For a query: `date BETWEEN :first AND :last`, `coalesce(isin = :isin, 1)` and `:member`."""
        first, last = self.first_day or date.min, self.last_day or date.max
        return {
            "first": first.isoformat(),
            "last": last.isoformat(),
            "isin": self.isin,
            "member": self.member,
        }

    @property
    def span(self) -> tuple[int, int]:
        """Its first instant, and the one after its last."""
        end = midnight(self.last_day + ONE_DAY) if self.last_day else 2**63 - 1
        return midnight(self.first_day) if self.first_day else 0, end


class HistoryGone(UserError):
    """The days that were asked for are no longer whole, or were never on this host."""

    def __init__(self, what: str, until: int) -> None:
        self.first_whole_day = day_of(until) + ONE_DAY if until < END else None
        super().__init__(f"{what}{f' up to {time_text(until)}' if until < END else ''} are not kept here")


class Logged(NamedTuple):
    time: int
    shard: int
    session: int
    member: str
    message: Any


class ReportData:
    def __init__(
        self, database: Database, logs: Logs, now: int, ref_text: Callable[[str], str] = lambda ref: ref
    ) -> None:
        self.database, self.logs = database, logs
        self.now = now
        self.ref_text = ref_text  # a script's ids reach the engine as numbers
        self.tables: dict[str, Any] = {}  # of the configuration, if the venue was named by it
        self.close = database.close
        self.takes_partial = False  # days that are not whole are noted in `gaps`, and not refused
        self.gaps: list[HistoryGone] = []

    def query(self, sql: str, selection: Selection | None = None, **more: object) -> sqlite3.Cursor:
        """With a selection, it raises HistoryGone unless the figures of those days are whole."""
        if selection and (until := self._missing_until) and until >= selection.span[0]:
            self.meet_gap(HistoryGone("the figures", until))
        parameters = (selection or Selection()).parameters | more
        self.database.check_query(sql, (str(parameters["first"]), str(parameters["last"])))
        return self.database.execute(sql, parameters)

    def meet_gap(self, gap: HistoryGone) -> None:
        if not self.takes_partial:
            raise gap
        self.gaps.append(gap)

    @functools.cached_property
    def _missing_until(self) -> int | None:
        return coverage.missing_until(self.database, self.logs, lambda: self.entries)

    @property
    def today(self) -> date:
        return day_of(self.now)

    @functools.cached_property
    def entries(self) -> list[Entry]:
        ledger = Ledger(self.logs.ledger)
        check_reaches(ledger, coverage.last_action(self.database))
        return ledger.entries

    @functools.cached_property
    def state(self) -> State:
        """After the last action."""
        return State.of(self.entries)

    def state_before(self, time: int) -> State:
        return State.of(entry for entry in self.entries if entry.time < time)

    def order_events(self, selection: Selection, must_be_whole: bool = True) -> Iterator[Logged]:
        """What befell orders, quotes and requests for quotes, without copies and downloads.

        Each instrument's are in time order, and those of different instruments nearly so.
        """
        ids = {id for (isin, _), id in self.state.ids.items() if isin == selection.isin}
        owners, (start, end) = self._owners(selection), selection.span
        if must_be_whole:
            self.require_log("events", start)

        def of_shard(shard: int) -> Iterator[Logged]:
            for payload in self._payloads(shard, "events", start, end):
                for frame in frames(payload):
                    if template_of(frame) in _ORDER_EVENTS:
                        session, time, id, flags = _REPORT.unpack_from(frame)
                        is_wanted = start <= time < end and (id in ids or not selection.isin)
                        if is_wanted and session in owners and not flags & _REPEATED:
                            yield Logged(time, shard, session, owners[session], decode(frame, _ORDER_EVENTS))

        return heapq.merge(*map(of_shard, self.logs.shards()), key=lambda one: one.time)

    def commands(self, selection: Selection) -> Iterator[Logged]:
        """The members' commands as received, refused ones included, on every instrument.

        One that spans shards comes once for each, and so does one that was resent.
        """
        owners, (start, end) = self._owners(selection), selection.span
        end = min(end, self.now + 1)
        self.require_log("journal", start)

        def of_shard(shard: int) -> Iterator[Logged]:
            for payload in self._payloads(shard, "journal", start, end):
                for _, time, session, _, frame in records_in(payload):
                    is_wanted = session in owners and start <= time < end
                    if is_wanted and (command := decode(frame, messages.TEMPLATES)):
                        yield Logged(time, shard, session, owners[session], command)

        return heapq.merge(*map(of_shard, self.logs.shards()), key=lambda one: one.time)

    def require_log(self, kind: Kind, since: int) -> None:
        for log in (self.logs.open(shard, kind) for shard in self.logs.shards()):
            try:
                log.position_of(since)
            except SegmentGone:
                what = "the events" if kind == "events" else "the commands"
                return self.meet_gap(HistoryGone(what, deleted_until(self.logs, kind) or END))

    def _owners(self, selection: Selection) -> dict[int, str]:
        owners = {
            number: self.state.sessions[name].now.member
            for name, number in self.state.session_numbers.items()
        }
        return {session: code for session, code in owners.items() if selection.member in (None, code)}

    def _payloads(self, shard: int, kind: Kind, start: int, end: int) -> Iterator[bytes]:
        """No block is written before its events, but a restart can write them days after."""
        log, stop = self.logs.open(shard, kind), END
        if kind == "events":
            mark = self.database.marks().get(shard)
            stop = mark.position if mark else 0
        passed = None  # when the first block after the span was written
        for _, time, payload in log.forwards(log.position_before(start), stop):
            if time >= end and time > (passed := passed or time) + _LATENESS_NS:
                return
            if time >= start:
                yield payload
