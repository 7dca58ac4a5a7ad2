"""Presence and order counts on generated scripts, against a plain reckoning from the replay's events."""

import json
from collections import Counter
from contextlib import closing
from datetime import datetime
from decimal import Decimal

import pytest

from tests.model.generate import scenario
from tests.support.surveillance_scripts import replayed, rows_of


def seconds_of(at):
    whole, _, fraction = at.partition(".")
    moment = datetime.fromisoformat(whole)
    return Decimal(f"{moment.hour * 3600 + moment.minute * 60 + moment.second}.{fraction or 0}")


class Reckoning:
    """The spread and the minimum are taken from the report's rows, which have tests of their own."""

    def __init__(self, commands, terms):
        self.commands, self.terms = commands, terms
        self.orders, self.trades, self.present = Counter(), Counter(), Counter()
        self.quotes, self.immediate, self.flagged = {}, set(), {}
        self.since, self.halted_until, self.hours = {}, {}, {}
        for one in commands:
            if one["op"] == "instrument":
                self.hours[one["isin"]] = [
                    seconds_of(f"2000-01-01T{one.get(*end)}")
                    for end in (("open", "09:00"), ("close", "17:30"))
                ]

    def take(self, event):
        if "isin" not in event or event["isin"] not in self.hours:
            return
        day, isin, kind = event["at"][:10], event["isin"], event["event"]
        self.pass_time(day, isin, seconds_of(event["at"]))
        command, key = self.commands[event["line"] - 1], (day, event.get("member"), isin)
        order = event.get("member"), isin, event.get("id")
        if kind == "accepted":
            self.orders[key] += 1
            (self.immediate.add if command.get("tif") in ("ioc", "fok") else self.immediate.discard)(order)
        elif kind == "modified":
            self.orders[key] += 2
        elif kind == "cancelled":
            self.orders[key] += event["reason"] == "member" or (
                order in self.immediate and event["reason"] != "expired"
            )
        elif kind in ("quote_accepted", "quote_removed"):
            slot = event["member"], isin, event["slot"]
            old = self.quotes.pop(slot, {})
            self.orders[key] += len(old) * (event.get("reason", "member") == "member")
            if kind == "quote_accepted":
                sides = [side for side in ("bid", "ask") if command.get(side) is not None]
                self.quotes[slot] = {side: [Decimal(command[side]), command[f"{side}_qty"]] for side in sides}
                self.flagged[slot] = command.get("rfe", "off") != "off"
                self.orders[key] += len(sides)
        elif kind == "halted":
            self.halted_until[day, isin] = seconds_of(event["until"])
        elif kind == "trade":
            for side, member, id in (
                ("bid", event["buyer"], event["buy_id"]),
                ("ask", event["seller"], event["sell_id"]),
            ):
                self.trades[day, member, isin] += 1
                if id.startswith("quote:"):
                    sides = self.quotes[member, isin, int(id[6:])]
                    sides[side][1] -= event["qty"]
                    if not sides[side][1]:
                        del sides[side]

    def pass_time(self, day, isin, now):
        opens, closes = self.hours[isin]
        start = max(opens, self.since.get((day, isin), 0), self.halted_until.get((day, isin), 0))
        self.since[day, isin] = now
        for (member, quoted, slot), sides in self.quotes.items():
            row = self.terms.get((day, member, isin))
            if row and (quoted, slot, len(sides)) == (isin, 0, 2) and not self.flagged[member, isin, 0]:
                (bid, bid_qty), (ask, ask_qty) = sides["bid"], sides["ask"]
                if 100 * (ask - bid) <= row["max_spread_pct"] * ask and bid_qty / 2 <= ask_qty <= 2 * bid_qty:
                    self.present[day, member, isin] += max(0, min(now, closes) - start)


def compare(lines):
    """Gives the seconds of presence and the orders that it compared."""
    commands = [json.loads(text) if text.strip().startswith("{") else {"op": ""} for text in lines]
    events, data = replayed(lines)
    with closing(data):
        presence, ratios = (
            {(str(row["date"]), row["member"], row["isin"]): row for row in rows_of(data, name)}
            for name in ("obligations", "otr")
        )
    model = Reckoning(commands, presence)
    for event in events:
        model.take(event)
    last = max(one.get("at", "") for one in commands)
    for isin in model.hours:
        model.pass_time(last[:10], isin, seconds_of(last))
    for expected, found, column in (
        (model.present, presence, "present_s"),
        (model.orders, ratios, "orders"),
        (model.trades, ratios, "trades"),
    ):
        assert +expected == {key: row[column] for key, row in found.items() if row[column]}
    return model.present.total(), model.orders.total()


@pytest.mark.parametrize("kind", ["bonds", "equities", "rfe"])
def test_presence_and_counts_agree_with_a_plain_reckoning(kind):
    compared = [compare(scenario(seed, kind, 300)) for seed in range(4)]
    assert all(map(any, zip(*compared, strict=True)))
