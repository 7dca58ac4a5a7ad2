"""An admin service over real engines, by default two, on a simulated clock, with helpers to drive it."""

import itertools
from datetime import datetime
from decimal import Decimal

import msgspec

from tests.support.small_venue import INSTRUMENTS, MEMBERS
from vorvel_hft.market._engine import Engine
from vorvel_hft.operations import actions
from vorvel_hft.operations.admin_service import AdminService
from vorvel_hft.operations.ports import EngineSizes, Files, Session
from vorvel_hft.operations.shards import Shards
from vorvel_hft.reference import MarketSettings
from vorvel_hft.reference.calendar import day_of, to_ns
from vorvel_hft.reference.data import ReferenceData
from vorvel_hft.scenario.simulated_environment import MemoryStore, SimulatedEnvironment, SimulatedGateways
from vorvel_hft.scenario.simulated_shard import SimulatedShard
from vorvel_hft.wire import internal, messages
from vorvel_hft.wire.messages import RfeFlag, Side, Validity

AUCTION = "IT000VRVA017"
AUCTION_SHARE = {"isin": AUCTION, "segment": "auction", "reference_price": 10, "shares_outstanding": 10**6}
ALL_INSTRUMENTS = [*INSTRUMENTS, AUCTION_SHARE]
SHARES = [member | {"orders_max": 20} for member in MEMBERS]
CAPACITY = {"instruments_max": 8, "members_max": 6, "sessions_max": 8, "orders_max": 100, "listings_max": 8}


class Crash(Exception):
    pass


def ns(text):
    return to_ns(datetime.fromisoformat(text))


def make_files(members=SHARES, instruments=ALL_INSTRUMENTS, market=None, hashes=None, **tables):
    data = msgspec.convert({"members": members, "instruments": instruments, **tables}, ReferenceData)
    codes = [member.member for member in data.members]
    sessions = (Session(name=c, member=c, password_hash=(hashes or {}).get(c, "filed")) for c in codes)
    market = data.settings(msgspec.convert(market or {}, MarketSettings))
    return Files(reference=data, market=market, sessions=tuple(sessions))


def changed(isin, **fields):
    """The usual instruments, with one of them edited."""
    return [one | fields if one["isin"] == isin else one for one in ALL_INSTRUMENTS]


class _Shard(SimulatedShard):
    def send(self, message):
        self.venue.pass_point(message)
        super().send(message)


class _Store(MemoryStore):
    def write(self, offset, data):
        super().write(offset, data[: len(data) // 2])
        self.venue.pass_point("half written")
        super().write(offset, data)


class Venue:
    def __init__(self, start="2026-03-02T10:00", capacity=None, shards=2, check=True, **files):
        sizes = CAPACITY | (capacity or {})
        self.capacity = EngineSizes(shards=shards, **sizes)
        self.sent, self.crash_at, self.on_send = [], None, None
        self._events, self._seq = [], itertools.count(1)
        self.store, self.gateways = _Store(), SimulatedGateways()
        self.shards = [
            _Shard(Engine(shards=shards, **sizes), ns(start), check=check, budget=3) for _ in range(shards)
        ]
        for part in (self.store, *self.shards):
            part.venue = self
        self.environment = SimulatedEnvironment(self.shards, make_files(**files))
        self.restart()
        self.take()

    def pass_point(self, what):
        if self.crash_at == len(self.sent):
            self.crash_at = None
            raise Crash
        if self.on_send:
            self.on_send(what)
        self.sent.append(what)

    def restart(self, at=None, **files):
        """The engines stand for their journals, and the admin service has only its ledger."""
        if files:
            self.edit(**files)
        for number, shard in enumerate(self.shards):
            shard.execute(internal.Start(epoch=1, shard=number, shards=len(self.shards)))
            shard.move_to(ns(at) if at else shard.now)
            shard.ask()  # a new channel hears nothing from before
        self.sent = []
        self.admin = AdminService(self.capacity, self.store, self.environment, self.gateways)
        self.admin.prepare(self.environment.files)
        self.admin.start()

    def edit(self, **files):
        self.environment.files = make_files(**files)

    def move_to(self, moment):
        while (wake := self.admin.next_wake) <= ns(moment):
            for shard in self.shards:
                shard.move_to(wake)
            self.admin.tend()
        for shard in self.shards:
            shard.move_to(ns(moment))

    def attempt(self, op, **fields):
        values = {"op": op, "who": "desk-1", "why": "a test"} | fields
        return self.admin.perform(msgspec.convert(values, actions.ACTIONS[op]))

    def do(self, op, **fields):
        outcome = self.attempt(op, **fields)
        assert outcome.refusal is None, outcome.refusal
        return outcome

    def refusal(self, op, **fields):
        """It is recorded, and nothing else reaches a shard."""
        self.sent, state = [], self.admin.state
        outcome = self.attempt(op, **fields)
        assert outcome.refusal
        assert self.admin.state is state
        told = [one for one in self.sent[1:] if not isinstance(one, internal.MemberRequest | str)]
        assert all(isinstance(one, internal.Action) and one.refused for one in told)
        assert self.ask("show_history", limit=1)[0].refusal == outcome.refusal
        return outcome.refusal

    def ask(self, op, **fields):
        return self.admin.query(msgspec.convert({"op": op} | fields, actions.QUERIES[op]))

    def load(self, **files):
        self.edit(**files)
        return self.do("load", digest=self.ask("dry_run").digest)

    def id(self, isin):
        return next(id for key, id in self.admin.state.ids.items() if key[0] == isin)

    def listed(self, isin):
        return Shards(self.environment, len(self.shards)).look(self.admin.state, self.id(isin))

    def info(self, isin):
        return self.listed(isin).info

    def command(self, session, message):
        """What became of it: a reason for its refusal, or "accepted"."""
        self._gather()
        message.seq, shard = next(self._seq), self.shards[message.instrument % len(self.shards)]
        shard.execute(message, self.admin.state.session_numbers[session])
        self._events += (events := shard.take_events())
        return next((str(one.reason) for one in events if isinstance(one, messages.Reject)), "accepted")

    def order(self, session, isin, side, price, qty=100, **more):
        if isin == AUCTION:
            day = self.admin.state.planner.calendar.auction_day_from(day_of(self.environment.now()))
            more = {"validity": Validity.GTD, "expire_date": day}
        terms = {"side": Side[side.upper()], "price": Decimal(price), "qty": qty, **more}
        return self.command(
            session, messages.NewOrder(instrument=self.id(isin), ref=f"o{next(self._seq)}", **terms)
        )

    def quote(self, session, isin, bid, ask, rfe=RfeFlag.OFF):
        sides = {"bid": Decimal(bid), "ask": Decimal(ask), "bid_qty": 100, "ask_qty": 100}
        return self.command(session, messages.Quote(instrument=self.id(isin), ref="q", rfe=rfe, **sides))

    def cross(self, isin, price, qty=100):
        assert self.order("BROKER1", isin, "buy", price, qty) == "accepted"
        assert self.order("BROKER2", isin, "sell", price, qty) == "accepted"

    def trade(self, isin, price):
        self.cross(isin, price)
        return self.ask("show_trades", isin=isin, limit=1)[0].trade_id

    def take(self, kind=object):
        """The events since the last call."""
        self._gather()
        events, self._events = self._events, []
        return [event for event in events if isinstance(event, kind)]

    def removals(self):
        reports = self.take(messages.OrderReport | messages.QuoteReport)
        return [str(report.reason) for report in reports if report.reason]

    def notices(self):
        return [notice.text for notice in self.take(internal.Notice)]

    def _gather(self):
        for shard in self.shards:
            self._events += shard.take_events()
