"""Quoting obligations by day and by month, and the validation of quotes (Book 2, arts. 4, 8, 9 and 24)."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from vorvel_hft.reports.frame import Report, Row
from vorvel_hft.surveillance.figures import percent, seconds
from vorvel_hft.surveillance.obligations import presences
from vorvel_hft.surveillance.report_data import ReportData, Selection
from vorvel_hft.wire.codec import from_fixed

_VALIDATIONS = """
SELECT
    substr(date, 1, 7) AS month, code, sum(rfe_validated), sum(rfe_timed_out), sum(rfe_quote_cancelled),
    sum(rfe_void), sum(rfe_missed_in_relief)
FROM member_days JOIN members ON number = member JOIN instruments ON id = instrument
WHERE date BETWEEN :first AND :last AND coalesce(isin = :isin, 1)
    AND rfe_validated + rfe_timed_out + rfe_quote_cancelled + rfe_void
GROUP BY month, code ORDER BY month, code
"""


def _days(data: ReportData, selection: Selection) -> Iterator[Row]:
    for one in presences(data, selection):
        yield (
            one.day, one.member, one.isin, one.agreement, percent(one.present_ns, one.whole_ns),
            one.standing == "met", one.standing != "missed", not one.remaining_ns, one.is_present,
            seconds(one.present_ns), seconds(one.whole_ns), seconds(one.needed_ns), seconds(one.remaining_ns),
            from_fixed(one.max_spread_pct), one.min_qty, one.stress,
        )  # fmt: skip


def _months(data: ReportData, selection: Selection) -> Iterator[Row]:
    """Of the days that have closed, and had any obligation."""
    totals: dict[tuple[str, str, str], Counter[str]] = defaultdict(Counter)
    for one in presences(data, selection.whole_months()):
        if one.whole_ns and not one.remaining_ns:
            total = totals[f"{one.day:%Y-%m}", one.member, one.isin]
            total.update(days=1, met=one.standing == "met", present=one.present_ns, whole=one.whole_ns)
    for key, total in sorted(totals.items()):
        present, whole = total["present"], total["whole"]
        is_met, is_final = 2 * present >= whole, key[0] < f"{data.today:%Y-%m}"
        yield *key, percent(present, whole), is_met, total["days"], int(total["met"]), is_final


def _validations(data: ReportData, selection: Selection) -> Iterator[Row]:
    for month, member, validated, timed_out, cancelled, void, in_relief in data.query(
        _VALIDATIONS, selection.whole_months()
    ):
        missed = timed_out + cancelled
        rate = percent(missed, validated + missed)
        yield month, member, validated + missed + void, validated, timed_out, cancelled, rate, in_relief


REPORTS = (
    Report(
        "obligations",
        "Each liquidity provider's presence on each instrument and day, and whether it can still reach 50%.",
        (
            "date", "member", "isin", "agreement", "presence_pct", "met", "can_meet", "final", "present_now",
            "present_s", "session_s", "needed_s", "remaining_s", "max_spread_pct", "min_qty", "stress",
        ),
        _days,
    ),
    Report(
        "obligations-monthly",
        "The same presence over each month, with the days on which it was enough.",
        ("month", "member", "isin", "presence_pct", "met", "days", "days_met", "final"),
        _months,
    ),
    Report(
        "validations",
        "Each specialist's RFE phases in each month, and the rate of those that it did not validate.",
        (
            "month", "member", "phases", "validated", "timed_out", "quote_cancelled", "missed_pct",
            "missed_in_relief",
        ),
        _validations,
    ),
)  # fmt: skip
