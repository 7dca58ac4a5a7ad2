"""Reads a scenario's lines, hands each command to its instrument's market, and writes the events."""

import json
from datetime import date, datetime, time
from fractions import Fraction

from .auction import AuctionMarket, AuctionShare
from .book import Entry
from .checks import RefusedError, require
from .continuous import Market
from .instrument import Instrument, Member
from .prices import decimal_text
from .rfe import RfeMarket


def run(lines: list[str]) -> list[dict]:
    """The events of a scenario. Raises ValueError at a line that it cannot make sense of."""
    venue, events = Venue(), []
    for number, line in enumerate(lines, start=1):
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                events += [{"line": number, **event} for event in venue.apply(line)]
            except (KeyError, ValueError) as error:
                raise ValueError(f"line {number}: {error!r}") from error
    return events


class Venue:
    """Times stay local and naive: the clocks change on Sunday nights, when no phase or halt is running."""

    def __init__(self):
        self.members, self.instruments, self.markets = {}, [], {}
        self.now = None
        self.events = []

    def apply(self, line):
        fields = {key: value for key, value in json.loads(line, parse_float=str).items() if value is not None}
        if fields["op"] == "member":
            code, is_lp = fields["member"], fields["role"] == "liquidity_provider"
            self.members[code] = Member(code, is_lp, fields.get("preferred_lp"), fields.get("gold", False))
        elif fields["op"] == "instrument":
            kind = AuctionShare if fields["segment"] == "auction" else Instrument
            self.instruments.append(kind(fields))
        else:
            self.advance(datetime.fromisoformat(fields["at"]))
            self.execute(fields)
        events = sorted(self.events, key=lambda event: event["at"])
        self.events.clear()
        return [{key: written(value) for key, value in event.items()} for event in events]

    def advance(self, to):
        if self.now is None:
            for instrument in self.instruments:
                continuous = RfeMarket if instrument.is_rfe else Market
                kind = AuctionMarket if instrument.segment == "auction" else continuous
                self.markets[instrument.isin] = kind(instrument, to, self.events)
        elif to < self.now:
            raise ValueError(f"{to} is earlier than the line before")
        self.now = to
        for market in self.markets.values():
            market.advance(to)

    def execute(self, fields):
        op = fields["op"]
        if op == "book":
            self.markets[fields["isin"]].show_book()
        elif op == "params":
            self.markets[fields["isin"]].show_params()
        elif op == "indicative":
            self.markets[fields["isin"]].show_indicative()
        elif op != "clock":
            command, member, isin = COMMANDS[op], fields["member"], fields["isin"]
            try:
                require(member in self.members, "unknown_member")
                require(isin in self.markets, "unknown_instrument")
                command(self.markets[isin], self.members[member], fields)
            except RefusedError as refusal:
                if op in ("quote", "cancel_quote"):
                    event = {"event": "quote_rejected", "slot": fields.get("slot", 0)}
                else:
                    event = {"event": "rejected", "id": fields["id"]}
                self.events.append(
                    {"at": self.now, **event, "isin": isin, "member": member, "reason": str(refusal)}
                )


def order(market, member, fields):
    tif, expire = fields.get("tif", "day"), None
    if tif == "gtd" and "expire" in fields:
        expire = date.fromisoformat(fields["expire"])
    if tif == "gtt" and "expire" in fields:
        expire = datetime.combine(market.now.date(), time.fromisoformat(fields["expire"]))
    entry = Entry(member, fields["id"], fields["side"], price(fields, "price"), fields["qty"], tif, expire)
    own_account = fields.get("capacity") == "own_account"
    market.new_order(entry, fields.get("type", "limit"), own_account, fields.get("algo", False))


def modify(market, member, fields):
    market.modify_order(
        member, fields["id"], price(fields, "price"), fields.get("qty"), fields.get("open_qty")
    )


def cancel(market, member, fields):
    market.cancel_order(member, fields["id"])


def quote(market, member, fields):
    bid, ask = ((price(fields, side), fields.get(f"{side}_qty")) for side in ("bid", "ask"))
    market.new_quote(member, fields.get("slot", 0), bid, ask, fields.get("rfe", "off"))


def cancel_quote(market, member, fields):
    market.cancel_quote(member, fields.get("slot", 0))


COMMANDS = {command.__name__: command for command in (order, modify, cancel, quote, cancel_quote)}


def price(fields, name):
    return Fraction(fields[name]) if name in fields else None


def written(value):
    """A value as a scenario or an event spells it."""
    if type(value) is Fraction:  # isinstance is slow for the abstract numbers
        return decimal_text(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, list):
        return [written(item) for item in value]
    return value
