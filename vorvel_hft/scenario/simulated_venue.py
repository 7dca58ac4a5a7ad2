"""One real engine, with the clock and the daily work that a running venue would give it."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from vorvel_hft.market._engine import Engine
from vorvel_hft.reference import MarketSettings, Planner, calendar, define_instrument, define_member
from vorvel_hft.scenario import commands
from vorvel_hft.scenario.directory import UNKNOWN_INSTRUMENT, Directory
from vorvel_hft.scenario.reader import Script
from vorvel_hft.scenario.times import Moment
from vorvel_hft.scenario.to_wire import Target
from vorvel_hft.wire import codec, internal, messages

_VENUE_SESSION = 0
_TEMPLATES = messages.TEMPLATES | internal.TEMPLATES
_ENTRIES_PER_COMMAND = 2  # a quote's two sides, or a gtt order and its timer


class SimulatedVenue:
    def __init__(self, script: Script, directory: Directory, *, check: bool, budget: int) -> None:
        """It starts at the script's first command, with room for all that the script could ask."""
        self._instruments = script.instruments
        self._directory = directory
        self._check = check
        self._advance = internal.Advance(budget=budget).encode()
        self._settings = MarketSettings()
        self._planner = Planner(self._settings)
        self._sequences: dict[int, Iterator[int]] = defaultdict(lambda: itertools.count(1))
        self._targets: dict[str, Target] = {}
        start = script.commands[0][1].at
        self._day, self._now = start.day, start.to_ns()
        entering = sum(isinstance(command, commands.Order | commands.Quote) for _, command in script.commands)
        orders_max = _ENTRIES_PER_COMMAND * (entering + 1)
        self.engine = Engine(
            instruments_max=max(len(script.instruments), 1),
            members_max=max(len(script.members), 1),
            sessions_max=directory.stranger_session,
            orders_max=orders_max,
            listings_max=max(sum(len(instrument.listed) for instrument in script.instruments.values()), 1),
        )
        self._define(script, orders_max)
        self._start_day(self._day, {isin: each.reference_price for isin, each in script.instruments.items()})

    def target(self, isin: str) -> Target:
        return self._targets.get(isin) or Target(UNKNOWN_INSTRUMENT)

    def move_clock(self, moment: Moment) -> Iterator[codec.Message]:
        """Fires the timers and passes the midnights on the way."""
        while self._day < moment.day:
            self._day += calendar.ONE_DAY
            yield from self._run_timers(calendar.midnight(self._day))
            prices = {info.isin: info.reference_price for info in self.describe()}
            yield from self._start_day(self._day, prices)
        yield from self._run_timers(moment.to_ns())

    def send(self, session: int, command: messages.Command) -> list[codec.Message]:
        command.seq = next(self._sequences[session])
        return self._execute(command.encode(), session)

    def describe(self, instrument: int = 0) -> list[messages.InstrumentInfo]:
        """One instrument, or with 0 all. No timer is due, so the request is the only work to advance."""
        answers = self.send(_VENUE_SESSION, messages.InstrumentRequest(instrument=instrument))
        answers += self._run_timers(self._now)
        return [answer for answer in answers if isinstance(answer, messages.InstrumentInfo)]

    def _define(self, script: Script, orders_max: int) -> None:
        numbers = self._directory.member_numbers
        self._control(internal.Start(epoch=1, shard=0, shards=1))
        for code, number in numbers.items():
            self._control(define_member(script.members[code], number, numbers, orders_max))
            self._control(internal.DefineSession(session=number, member=number))
        for isin, id in self._directory.instrument_ids.items():
            self._control(define_instrument(script.instruments[isin], id, numbers, self._settings))

    def _start_day(self, day: date, reference_prices: dict[str, Decimal]) -> list[codec.Message]:
        events = []
        for isin, id in self._directory.instrument_ids.items():
            instrument = self._instruments[isin]
            plan = self._planner.start_day(instrument, id, day, reference_prices[isin])
            self._targets[isin] = Target(id, instrument.lot, plan.ticks[-1].tick)
            events += self._control(plan)
        return events

    def _run_timers(self, until: int) -> Iterator[codec.Message]:
        # A time in the hour that March skips reads as an hour later; the clock must not run back from it.
        self._now = max(self._now, until)
        while self.engine.due <= self._now:
            yield from self._execute(self._advance, _VENUE_SESSION)

    def _control(self, command: internal.Control) -> list[codec.Message]:
        events = self._execute(command.encode(), _VENUE_SESSION)
        assert not any(isinstance(event, internal.ControlRefused) for event in events), f"refused: {command}"
        return events

    def _execute(self, frame: bytes, session: int) -> list[codec.Message]:
        output = self.engine.execute(frame, self._now, session)
        if self._check:
            self.engine.check()
        return [message for each in codec.frames(output) if (message := codec.decode(each, _TEMPLATES))]
