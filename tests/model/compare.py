"""Compares two runs of a scenario.

Only the events and fields of the scenario format count. Within one input line the events may come in any
order, except that each instrument's trades must keep theirs.
"""

from collections import Counter, defaultdict
from datetime import datetime
from decimal import Decimal

FIELDS = {
    "accepted": ("member", "id"),
    "modified": ("member", "id", "price", "open_qty"),
    "cancelled": ("member", "id", "qty", "reason"),
    "rejected": ("member", "id", "reason"),
    "quote_accepted": ("member", "slot"),
    "quote_rejected": ("member", "slot", "reason"),
    "quote_removed": ("member", "slot", "reason"),
    "trade": ("price", "qty", "buyer", "buy_id", "seller", "sell_id"),
    "rfe_opened": ("deadline",),
    "rfe_closed": ("outcome",),
    "halted": ("until",),
    "reference_price": ("price",),
    "auction": ("outcome", "price", "qty"),
    "indicative": ("price", "qty", "imbalance"),
    "period": ("reason", "reference_price", "gate", "limit_pct"),
    "book": ("bids", "asks"),
    "params": ("static_price", "limit1_pct", "low", "high", "max_qty", "dynamic_price", "limit2_pct", "gate"),
}
TIMES = ("at", "deadline", "until")
DECIMALS = ("price", "reference_price", "static_price", "dynamic_price", "low", "high")
PERCENTAGES = ("limit_pct", "limit1_pct", "limit2_pct")
LINES_OF_CONTEXT = 5


def difference(lines: list[str], got_events: list[dict], expected_events: list[dict]) -> str | None:
    """A report on the first line whose events differ, or None if there is no such line."""
    got, expected = by_line(got_events), by_line(expected_events)
    for number in sorted(got.keys() | expected.keys()):
        if got[number] != expected[number]:
            report = [f"the events of line {number} differ"]
            shown = range(max(1, number - LINES_OF_CONTEXT), min(number, len(lines)) + 1)
            report += [f"{'>' if n == number else ' '} {n:4} {lines[n - 1].rstrip()}" for n in shown]
            for label, events in (
                ("agreed", got[number] & expected[number]),
                ("missing", expected[number] - got[number]),
                ("unexpected", got[number] - expected[number]),
            ):
                report += [f"  {label:10} {event}" for event in events.elements()]
            return "\n".join(report)
    return None


def by_line(events):
    """Each line's events as a bag of texts, in which a trade bears its place among its instrument's."""
    bags, trades = defaultdict(Counter), Counter()
    for event in events:
        kind = event.get("event")
        if kind not in FIELDS:
            continue
        names = [name for name in ("isin", "at", *FIELDS[kind]) if event.get(name) is not None]
        if kind == "trade":
            trades[event["line"], event["isin"]] += 1
            kind = f"trade #{trades[event['line'], event['isin']]}"
        bags[event["line"]][
            " ".join([kind, *(f"{name}={spelling(name, event[name])}" for name in names)])
        ] += 1
    return bags


def spelling(name, value):
    """The same text for equal values."""
    if name in TIMES:
        return datetime.fromisoformat(value).replace(tzinfo=None).isoformat()
    if name in DECIMALS or name in PERCENTAGES:
        return f"{Decimal(str(value)).normalize():f}"
    if name in ("bids", "asks"):
        return repr([(spelling("price", entry[0]), *entry[1:4]) for entry in value])
    return repr(value)
