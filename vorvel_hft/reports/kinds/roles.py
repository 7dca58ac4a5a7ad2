"""Whether members keep within their roles: Gold members, providers with no agreement, and market makers."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

from vorvel_hft.operations.state import State
from vorvel_hft.posttrade.trades import Past
from vorvel_hft.reference.calendar import ONE_DAY, day_of, midnight, months_after
from vorvel_hft.reports.frame import Report, Row
from vorvel_hft.surveillance.basis import agreements_of, basis_of
from vorvel_hft.surveillance.figures import percent, seconds
from vorvel_hft.surveillance.obligations import restings, session_of
from vorvel_hft.surveillance.report_data import ReportData, Selection, month_end

GOLD_PCT_MAX = 2  # Book 2, art. 2
SHARES_MIN, ETPS_MIN = 30, 10  # Book 2, art. 4
_OPEN_CLASS = "BSS"  # where any order flow provider may act on its own account
_FUNDS_CLASS = "QFI"

_BOND_DAYS = """
SELECT instrument_days.*, isin FROM instrument_days JOIN instruments ON id = instrument
WHERE has_opened AND section = 'bonds' AND date BETWEEN :first AND :last AND coalesce(isin = :isin, 1)
"""
_FIRST_AND_LAST_DAYS = """
SELECT isin, min(date), max(date) FROM instrument_days JOIN instruments ON id = instrument
WHERE has_opened AND section = 'bonds' GROUP BY isin
"""


def _gold(data: ReportData, selection: Selection) -> Iterator[Row]:
    for one in restings(data, selection, of_providers=False):
        if one.macro_class != _OPEN_CLASS:
            resting, whole = one.either_side_ns, one.session.whole_ns
            yield (
                one.day, one.member, one.isin, percent(resting, whole), 100 * resting > GOLD_PCT_MAX * whole,
                not one.session.remaining_ns, seconds(resting), seconds(one.both_sides_ns), seconds(whole),
            )  # fmt: skip


def _sessions_to_come(data: ReportData, isin: str, after: date) -> Iterator[int]:
    """The length of each that is scheduled for the rest of this month."""
    state, key = data.state, (isin, "bonds")
    calendar, basis = state.planner.calendar, basis_of(state, state.ids[key])
    delisted = calendar.delisted_from(state.instruments[key].now) or date.max
    day = max(after + ONE_DAY, data.today)
    while day <= month_end(data.today) and day < delisted:
        opens, closes = basis.session(day)
        if calendar.is_open(day) and closes > data.now:
            yield closes - max(opens, data.now)
        day += ONE_DAY


def _warm_up(data: ReportData, selection: Selection) -> Iterator[Row]:
    """Book 2, art. 8; Guide, ch. 2, s. 3. A month that is not over is still measured on all of its hours."""
    selection = selection.whole_months()
    totals: dict[tuple[str, str, str], Counter[str]] = defaultdict(Counter)
    for one in restings(data, selection, of_providers=True):
        is_two_sided = 0 < one.session.whole_ns <= 2 * one.both_sides_ns
        totals[f"{one.day:%Y-%m}", one.member, one.isin].update(resting=one.either_side_ns, days=is_two_sided)
    if not totals:
        return
    sessions: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for row in data.query(_BOND_DAYS, selection):
        sessions[row["date"][:7], row["isin"]].update(whole=session_of(row, data.now).whole_ns, days=1)
    first_days, this_month = {}, f"{data.today:%Y-%m}"
    used = {isin for month, _, isin in totals if month == this_month}
    for isin, first, last in data.query(_FIRST_AND_LAST_DAYS).fetchall():
        first_days[isin] = date.fromisoformat(first)
        for length_ns in _sessions_to_come(data, isin, date.fromisoformat(last)) if isin in used else ():
            sessions[this_month, isin].update(whole=length_ns, days=1)
    calendar = data.state.planner.calendar
    for (month, member, isin), total in sorted(totals.items()):
        listed_from = data.state.instruments[isin, "bonds"].now.listed_from
        warm_until = month_end(calendar.open_day_from(listed_from) if listed_from else first_days[isin])
        is_warm, whole = month <= f"{warm_until:%Y-%m}", sessions[month, isin]
        yield (
            month, member, isin, warm_until, is_warm, percent(total["resting"], whole["whole"]),
            not is_warm and 2 * total["resting"] > whole["whole"], whole["days"], int(total["days"]),
            not is_warm and 2 * total["days"] >= whole["days"], month < this_month,
        )  # fmt: skip


def _portfolios(data: ReportData, selection: Selection) -> Iterator[Row]:
    """As the ledger stood at the end of each month's last trading day, or stands today."""
    selection, past = selection.whole_months(), Past(data)
    began = day_of(data.entries[0].time) if data.entries else date.max
    month = began.replace(day=1)
    while month <= data.today:
        month = months_after(month, 1)
        last_day = data.state.planner.calendar.previous_open_day(month)
        day = min(last_day, data.today)
        if selection.has_day(day):
            state = past.at(midnight(day + ONE_DAY) - 1)
            for member, shares, etps, funds in _holdings(state, day, selection.isin):
                is_met = shares >= SHARES_MIN or (not shares and etps >= ETPS_MIN)
                yield day, member, shares, etps, funds, is_met, last_day < data.today


def _holdings(state: State, day: date, isin: str | None) -> Iterator[tuple[str, int, int, int]]:
    """Of each market maker in the Equities segment, or on one of its instruments."""
    counts: Counter[tuple[str, str]] = Counter()
    makers = set()
    for one in state.reference.instruments:
        if one.segment == "equities" and one.is_listed_on(day):
            kind = "share" if one.is_share else "fund" if one.macro_class == _FUNDS_CLASS else "etp"
            roles = {each.member: each.role for each in agreements_of(state, one) if each.is_in_force(day)}
            counts.update((member, kind) for member in roles)
            makers |= {
                code for code, role in roles.items() if role == "market_maker" and isin in (None, one.isin)
            }
    return (
        (code, counts[code, "share"], counts[code, "etp"], counts[code, "fund"]) for code in sorted(makers)
    )


REPORTS = (
    Report(
        "gold",
        "How much of each day's session a Gold member had orders for its own account in a bond, against 2%.",
        (
            "date", "member", "isin", "resting_pct", "exceeded", "final", "resting_s", "two_sided_s",
            "session_s",
        ),
        _gold,
    ),
    Report(
        "warm-up",
        "How much of each month a provider with no agreement had orders in a bond, against 50%.",
        (
            "month", "member", "isin", "warm_up_until", "in_warm_up", "resting_pct", "exceeded", "days",
            "two_sided_days", "mifid_exceeded", "final",
        ),
        _warm_up,
    ),
    Report(
        "portfolios",
        "Each market maker's shares and ETPs on a month's last trading day, against 30 or 10.",
        ("date", "member", "shares", "etps", "funds", "met", "final"),
        _portfolios,
    ),
)  # fmt: skip
