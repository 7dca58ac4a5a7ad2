"""Order-to-trade ratios, alerts and halts."""

import json
from collections import Counter
from collections.abc import Iterator
from datetime import date

from vorvel_hft.reference.calendar import time_text
from vorvel_hft.reports.frame import Report, Row
from vorvel_hft.surveillance._accumulator import exceeds_limit
from vorvel_hft.surveillance.figures import quotient
from vorvel_hft.surveillance.report_data import ReportData, Selection
from vorvel_hft.wire.codec import from_fixed

_SELECTED = "date BETWEEN :first AND :last AND coalesce(isin = :isin, 1)"
_ACTIVITY = f"""
SELECT member_days.*, section, lot, code, isin FROM member_days
JOIN instrument_days USING (date, instrument) JOIN members ON number = member
JOIN instruments ON id = instrument
WHERE {_SELECTED} AND coalesce(code = :member, 1) AND section != 'rfq' AND (orders OR fills)
ORDER BY date, code, isin
"""
_CANCELLED = "SELECT trade_records.* FROM cancellations CROSS JOIN trade_records USING (trade_id)"
_ALERTS = f"""
SELECT alerts.*, acknowledgements.time AS seen, who, why FROM alerts LEFT JOIN acknowledgements ON alert = id
WHERE {_SELECTED} ORDER BY alerts.time, id
"""
_HALTS = f"""
SELECT halts.*, isin FROM halts JOIN instruments ON id = instrument WHERE {_SELECTED} ORDER BY time, isin
"""


def _ratios(data: ReportData, selection: Selection) -> Iterator[Row]:
    """Guide, section 8 of chapters 1 and 2."""
    undone: Counter[tuple[str, int, int]] = Counter()
    undone_volume = undone.copy()
    for trade in data.query(_CANCELLED):
        for member in (trade["buy_member"], trade["sell_member"]):
            undone[key := (trade["date"], trade["instrument"], member)] += 1
            undone_volume[key] += trade["qty"]
    for row in data.query(_ACTIVITY, selection):
        day, key = date.fromisoformat(row["date"]), (row["date"], row["instrument"], row["member"])
        orders, volume = row["orders"], row["order_volume"]
        trades, traded = row["fills"] - undone[key], row["fill_volume"] - undone_volume[key]
        count, size = trades or 1, traded or row["lot"]
        limits = data.state.supervision_tables(day).ratio_limits(row["section"], row["is_provider"])
        is_over = exceeds_limit(orders, count, limits.number) or exceeds_limit(volume, size, limits.volume)
        yield (
            day, row["code"], row["isin"], orders, trades, quotient(orders - count, count),
            bool(limits.number) and orders >= limits.orders_min and is_over,
            volume, traded, quotient(volume - size, size), row["refused"],
            limits.number or None, limits.volume or None, limits.orders_min or None,
        )  # fmt: skip


def _alerts(data: ReportData, selection: Selection) -> Iterator[Row]:
    for row in data.query(_ALERTS, selection):
        yield (
            row["id"], time_text(row["time"]), row["kind"], row["member"], row["client"], row["isin"],
            row["summary"], row["seen"] and time_text(row["seen"]),
            *((row["who"], row["why"]) if selection.member is None else (None, None)),
            json.loads(row["evidence"]),
        )  # fmt: skip


def _open_alerts(data: ReportData, selection: Selection) -> Iterator[Row]:
    place = len(_ALERT_COLUMNS)
    return ((*row[:place], row[-1]) for row in _alerts(data, selection) if row[place] is None)


def _halts(data: ReportData, selection: Selection) -> Iterator[Row]:
    """A member is not told the price, which can come from another's order."""
    for row in data.query(_HALTS, selection):
        price = row["breaching_price"] if selection.member is None else None
        times = time_text(row["time"]), time_text(row["until"])
        yield row["isin"], *times, from_fixed(row["dynamic_price"]), price and from_fixed(price)


_ALERT_COLUMNS = ("id", "time", "kind", "member", "client", "isin", "summary")

REPORTS = (
    Report(
        "otr",
        "Each member's order-to-trade ratios on each instrument and day, by number and by volume.",
        (
            "date", "member", "isin", "orders", "trades", "ratio", "breach", "order_volume", "traded_volume",
            "volume_ratio", "refused", "ratio_max", "volume_ratio_max", "orders_min",
        ),
        _ratios,
    ),
    Report(
        "alerts",
        "Every alert, with its evidence and who acknowledged it.",
        (*_ALERT_COLUMNS, "acknowledged", "who", "why", "evidence"),
        _alerts,
    ),
    Report(
        "open-alerts", "The alerts that nobody has acknowledged.", (*_ALERT_COLUMNS, "evidence"), _open_alerts
    ),
    Report(
        "halts",
        "Each circuit breaker, with the price that tripped it.",
        ("isin", "time", "until", "dynamic_price", "breaching_price"),
        _halts,
        is_public=True,
    ),
)  # fmt: skip
