"""Trades and requests as lines of a script."""

from tests.support.surveillance_scripts import ISIN, line, order, text_of
from vorvel_hft.scenario import replay


def trade(at, price, qty=10, buyer="A", seller="B", isin=ISIN, **more):
    terms = {"qty": qty, "price": price, "isin": isin} | more
    return [order(at, "bought", member=buyer, **terms), order(at, "sold", "sell", member=seller, **terms)]


def ask(at, trade_ids, kind="unilateral", member="A", **more):
    return line("mistrade", at, trade_ids=trade_ids, kind=kind, member=member, **more)


def answers(*lines):
    """To the `mistrade` lines. Every member's line must be accepted."""
    events = list(replay(text_of(*lines).splitlines(), check=True))
    assert [event for event in events if event["event"] == "rejected"] == []
    return [event for event in events if event.get("op") == "mistrade"]
