"""Gives the shards their reference data, their days and their auction periods, as journalled commands.

It does no I/O, reads no clock and remembers nothing of the market, so it serves a live venue, a restart and
a replay alike.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Protocol

from vorvel_hft.errors import UserError
from vorvel_hft.reference import auction
from vorvel_hft.reference.auction.periods import as_command, awaits_listing
from vorvel_hft.reference.calendar import ONE_DAY, day_of, midnight
from vorvel_hft.reference.definitions import define_instrument, define_member
from vorvel_hft.reference.model import Instrument, MarketSettings, Member
from vorvel_hft.reference.planner import Planner
from vorvel_hft.wire import internal
from vorvel_hft.wire.codec import Message
from vorvel_hft.wire.internal import ControlRefused, DefineInstrument, DefineSession, Period, StartDay
from vorvel_hft.wire.messages import InstrumentInfo


class Channel(Protocol):
    """The way to one shard, for one round."""

    def send(self, message: Message) -> None: ...

    def ask(self, instrument: int = 0) -> list[Message]:
        """Once all that was sent is applied: every ControlRefused since the last ask, each InstrumentInfo
        with its restated Period if it has one, and the restated last Action. Raises UserError on a Reject.
        """

    def close(self) -> None: ...


class Seat(NamedTuple):
    member: Member
    orders_max: int


def _in_euro(currency: str, day: date) -> Decimal:
    return Decimal(1)


@dataclass(frozen=True, kw_only=True)
class Roster:
    """All that the shards are to know. A member's or a session's number is its place, from 1."""

    source: str
    """What an error names."""
    settings: MarketSettings
    shards: int
    members: Sequence[Seat]
    sessions: Sequence[str]
    """The code of each one's member."""
    instruments: Mapping[int, Instrument]
    """By id. One that a shard has and this lacks is closed from the next day."""
    rate: Callable[[str, date], Decimal] = _in_euro
    """The units of a currency per euro that hold for a day."""


class State(NamedTuple):
    info: InstrumentInfo
    period: Period | None = None


def states_in(answers: Iterable[Message]) -> list[State]:
    """Pairs up what Channel.ask gave."""
    states: list[State] = []
    for answer in answers:
        if isinstance(answer, InstrumentInfo):
            states.append(State(answer))
        elif isinstance(answer, Period):
            states[-1] = State(states[-1].info, answer)
    return states


class Control:
    def __init__(self, roster: Roster, open_channel: Callable[[int], Channel]) -> None:
        self.planner = Planner(roster.settings)
        self.next_wake = 0
        """When `run` next has work: at midnight, or at the close of an auction before that."""
        self._roster = roster
        self._open_channel = open_channel

    def define(self) -> None:
        """Repeating it changes nothing, so a start completes whatever a crash cut short."""
        for shard in range(self._roster.shards):
            with closing(self._open_channel(shard)) as channel:
                for command in self._definitions(shard):
                    channel.send(command)
                self._check(channel.ask(), shard)

    def run(self, now: int) -> None:
        """Does all that is due, and sets `next_wake`. It may be called at any time.

        An instrument that already has its day keeps it, so a restart moves no price limit.
        """
        today = day_of(now)
        wakes = [midnight(today + ONE_DAY)]
        for shard in range(self._roster.shards):
            with closing(self._open_channel(shard)) as channel:
                wakes += self._run_shard(channel, shard, today)
        self.next_wake = min(wakes)

    def plan(self, state: State, today: date) -> StartDay:
        """An instrument's day. Sent on a day that it already has, this amends the day."""
        info = state.info
        if (instrument := self._roster.instruments.get(info.instrument)) is None:
            return self.planner.withdrawn(info.instrument, today, info.reference_price)
        price = info.static_price if info.day == today else info.reference_price
        rate = self._roster.rate(instrument.currency, today)
        return self.planner.start_day(instrument, info.instrument, today, price, rate, state.period)

    def _definitions(self, shard: int) -> Iterator[Message]:
        roster = self._roster
        numbers = {seat.member.member: number for number, seat in enumerate(roster.members, 1)}
        for number, seat in enumerate(roster.members, 1):
            yield define_member(seat.member, number, numbers, seat.orders_max)
        for number, code in enumerate(roster.sessions, 1):
            yield DefineSession(session=number, member=numbers[code])
        for id, instrument in sorted(roster.instruments.items()):
            if id % roster.shards == shard:
                yield define_instrument(instrument, id, numbers, roster.settings)

    def _run_shard(self, channel: Channel, shard: int, today: date) -> list[int]:
        """Gives the closes of the auctions that are still to come today."""
        states = states_in(self._check(channel.ask(), shard))
        closes = []
        sent = False
        for state in states:
            commands = self._commands(state, today)
            for command in commands:
                channel.send(command)
            sent |= bool(commands)
            if (close := _auction_close(state.info, commands)) is not None:
                closes.append(close)
        if not sent:
            return closes
        answers = channel.ask(states[0].info.instrument)  # only for the refusals
        if self._auction_intervened(channel, answers, states):
            return self._run_shard(channel, shard, today)
        self._check(answers, shard)
        return closes

    def _commands(self, state: State, today: date) -> list[Message]:
        info, period = state
        periods = self._periods(state, today)
        overdue = [each for each in periods if each.time <= info.time]
        commands: list[Message] = [*overdue]
        if info.day is None or info.day < today:
            commands.append(self.plan(State(info, overdue[-1] if overdue else period), today))
        return commands + periods[len(overdue) :]

    def _periods(self, state: State, today: date) -> list[Period]:
        info, period = state
        instrument, calendar = self._roster.instruments.get(info.instrument), self.planner.calendar
        if instrument is None or instrument.segment != "auction":
            return []
        if period is None or awaits_listing(period, today):
            first = auction.first_period(instrument, info.instrument, today, calendar)
            return [] if period and as_command(period) == first else [first]
        if today >= (calendar.delisted_from(instrument) or date.max):
            return []
        return auction.due(period, instrument, info.time, calendar)

    def _auction_intervened(self, channel: Channel, answers: list[Message], states: list[State]) -> bool:
        """Whether every refusal is of a Period that an auction made stale on its way to the shard."""
        counts = {state.info.instrument: state.period.auctions for state in states if state.period}
        refusals = [answer for answer in answers if isinstance(answer, ControlRefused)]
        if not refusals or any(refusal.template != Period.HEADER.template for refusal in refusals):
            return False
        restated = (states_in(channel.ask(refusal.subject))[0].period for refusal in refusals)
        return all(period and period.auctions != counts.get(period.instrument) for period in restated)

    def _check(self, answers: list[Message], shard: int) -> list[Message]:
        for answer in answers:
            if isinstance(answer, ControlRefused):
                raise UserError(f"{self._roster.source}: {self._explain(answer, shard)}")
        return answers

    def _explain(self, refusal: ControlRefused, shard: int) -> str:
        command = internal.TEMPLATES[refusal.template]
        if command is not DefineInstrument:
            return f"shard {shard} refused {command.__name__} for number {refusal.subject} of the registry"
        # The registry has ruled out every other cause. Only the shard knows of what was removed.
        instrument = self._roster.instruments[refusal.subject]
        problem = f"shard {shard} has no room for the listings of {instrument.isin}; raise it"
        if instrument.segment == "auction":
            problem += ", unless the shard has all the auction shares that it can hold"
        return f"capacity.listings_max: {problem}"


def _auction_close(info: InstrumentInfo, commands: list[Message]) -> int | None:
    close = info.close_time if info.auction_day else None
    for command in commands:
        if isinstance(command, StartDay):
            close = None if command.freeze_time is None else command.close_time
            return close if close is not None and close >= info.time else None
    return close if close is not None and close > info.time else None
