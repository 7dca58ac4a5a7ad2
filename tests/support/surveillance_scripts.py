"""Short scripts, and the rows of their reports."""

import json
from contextlib import closing
from datetime import date, timedelta
from unittest import mock

from vorvel_hft.reports.frame import find_report
from vorvel_hft.reports.scripts import report_data_of_script
from vorvel_hft.scenario.runner import _Runner
from vorvel_hft.surveillance.report_data import Selection
from vorvel_hft.surveillance.settings import SupervisionSettings

DAY = "2026-03-02"  # a Monday. Its session of 09:00 to 17:30 has 30,600 s, and 13:15 is the middle.
ISIN = "IT0000000001"
MEMBERS = [
    *({"op": "member", "member": code, "role": "liquidity_provider"} for code in ("LP", "LP2")),
    *({"op": "member", "member": code, "role": "order_flow_provider"} for code in ("A", "B")),
    {"op": "member", "member": "GOLD", "role": "order_flow_provider", "gold": True},
]
AUCTIONED = {"op": "instrument", "isin": ISIN, "segment": "auction", "reference_price": "10"}
AUCTIONED |= {"shares_outstanding": 10**6}


def maturing_in(days):
    return str(date.fromisoformat(DAY) + timedelta(days))


def instrument(segment, macro_class, price, **more):
    terms = {"op": "instrument", "isin": ISIN, "segment": segment, "macro_class": macro_class}
    return terms | {"reference_price": price, "tick": "0.0001"} | more


def share(price="10", **more):
    return instrument("equities", "ITA", price, **{"agreements": {"LP": "mifid"}} | more)


def bond(macro_class="BFB", price="100", **more):
    return instrument("bonds", macro_class, price, **{"maturity": "2030-06-01"} | more)


def rfe_etp(kind, **more):
    return instrument("equities", "EEE", "10", rfe=True, specialists=["LP"], agreements={"LP": kind}, **more)


def line(op, at, **more):
    return {"op": op, "at": at if "T" in at else f"{DAY}T{at}"} | more


def clock(at):
    return line("clock", at)


def quote(at, bid="9.9", ask="10", bid_qty=100, ask_qty=100, member="LP", isin=ISIN, **more):
    sides = {"bid": bid, "bid_qty": bid_qty} if bid else {}
    sides |= {"ask": ask, "ask_qty": ask_qty} if ask else {}
    return line("quote", at, member=member, isin=isin, **sides, **more)


def unquote(at, member="LP", **more):
    return line("cancel_quote", at, member=member, isin=ISIN, **more)


def order(at, id, side="buy", qty=10, price="9", member="A", isin=ISIN, **more):
    priced = {"price": price} if price else {"type": "market"}
    return line("order", at, member=member, isin=isin, id=id, side=side, qty=qty, **priced, **more)


def cancel(at, id, member="A"):
    return line("cancel", at, member=member, isin=ISIN, id=id)


def text_of(*lines):
    return "".join(json.dumps(one) + "\n" for one in (*MEMBERS, *lines))


def replayed(lines):
    """A script's events and what reports read of it, from one run."""
    events, run = [], _Runner.run
    with mock.patch.object(_Runner, "run", lambda *arguments: events.extend(run(*arguments)) or ()):
        return events, report_data_of_script(lines)


def report_data_of(*lines, **settings):
    return report_data_of_script(text_of(*lines).splitlines(), SupervisionSettings(**settings))


def rows_of(data, name, **selection):
    report = find_report(name)
    return [dict(zip(report.columns, row, strict=True)) for row in report.run(data, Selection(**selection))]


def rows(name, *lines, **settings):
    with closing(report_data_of(*lines, **settings)) as data:
        return rows_of(data, name)


def figures(found, *columns):
    return [tuple(row[column] for column in columns) for row in found]
