"""Drives a bare engine with the members and instruments of the small venue."""

from collections import Counter

import msgspec

from tests.support import small_venue
from tests.support.shorthand import decoded, with_seq
from vorvel_hft.market._engine import Engine
from vorvel_hft.reference import Instrument, MarketSettings, Member, Planner, define_instrument, define_member
from vorvel_hft.reference.calendar import to_ns
from vorvel_hft.wire.behaviour import NEWEST_BEHAVIOUR
from vorvel_hft.wire.internal import Advance, DefineSession, SetBehaviour, Start

START = to_ns(small_venue.CLOCK_START)
TODAY = small_venue.CLOCK_START.date()
BROKER1_AGAIN = 5  # a second session of BROKER1; the first four have their members' numbers
SESSION_MEMBERS = {1: 1, 2: 2, 3: 3, 4: 4, BROKER1_AGAIN: 1}
INSTRUMENTS_MAX = 16

_MEMBERS = [Member(**member) for member in small_venue.MEMBERS]
_NUMBERS = {member.member: number for number, member in enumerate(_MEMBERS, 1)}
_PLANNER = Planner(MarketSettings())


def new_engine(shards=1, orders_max=20_000, fast_path=True):
    return Engine(
        instruments_max=INSTRUMENTS_MAX,
        members_max=8,
        sessions_max=8,
        orders_max=orders_max,
        listings_max=32,
        shards=shards,
        fast_path=fast_path,
    )


def instrument(id, **changes):
    return msgspec.convert(small_venue.INSTRUMENTS[id - 1] | changes, Instrument)


def start_day(id, day=TODAY, **changes):
    listed = instrument(id, **changes)
    return _PLANNER.start_day(listed, id, day, listed.reference_price)


def definition(id, **changes):
    return define_instrument(instrument(id, **changes), id, _NUMBERS, MarketSettings())


def opening(shard=0, shards=1, member_orders_max=10_000, changes=None):
    """The control commands that follow Start. The changes are to instruments' fields, by id."""
    for number, member in enumerate(_MEMBERS, 1):
        yield define_member(member, number, _NUMBERS, member_orders_max)
    for session, member in SESSION_MEMBERS.items():
        yield DefineSession(session=session, member=member)
    for id in range(1, len(small_venue.INSTRUMENTS) + 1):
        if id % shards == shard:
            yield definition(id, **(changes or {}).get(id, {}))
            yield start_day(id, **(changes or {}).get(id, {}))


class Market:
    """Nothing runs in the background: a bulk job or a timer moves only with a command or an Advance."""

    def __init__(
        self,
        shard=0,
        shards=1,
        epoch=1,
        orders_max=20_000,
        fast_path=True,
        behaviour=NEWEST_BEHAVIOUR,
        **opening_options,
    ):
        self.engine = new_engine(shards, orders_max, fast_path)
        self.now = START
        self.seqs = Counter()
        for command in (
            Start(epoch=epoch, shard=shard, shards=shards),
            SetBehaviour(version=behaviour),
            *opening(shard, shards, **opening_options),
        ):
            self.control(command)
        self.settle()

    def control(self, command):
        return decoded(self.engine.execute(command.encode(), self.now))

    def frame(self, session, command):
        self.seqs[session] += 1
        return with_seq(command.encode(), self.seqs[session])

    def send(self, session, *commands, throttled=False):
        frames = [self.frame(session, command) for command in commands]
        return decoded(b"".join(self.engine.execute(one, self.now, session, throttled) for one in frames))

    def advance(self, budget):
        return self.control(Advance(budget=budget))

    def settle(self):
        events = []
        while self.engine.due <= self.now:
            events += self.advance(128)
        self.engine.check()
        return events

    def refs(self, instrument, side):
        return [ref for _, _, _, ref, _ in self.engine.book(instrument, side)]
