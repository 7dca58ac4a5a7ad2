"""A script's venue: one simulated shard, under the same control loop as a running venue."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

from vorvel_hft.market._engine import Engine
from vorvel_hft.reference import MarketSettings
from vorvel_hft.reference.control import Control, Roster, Seat, State, states_in
from vorvel_hft.scenario import commands
from vorvel_hft.scenario.directory import UNKNOWN_INSTRUMENT, Directory
from vorvel_hft.scenario.reader import Script
from vorvel_hft.scenario.simulated_shard import SimulatedShard
from vorvel_hft.scenario.times import Moment
from vorvel_hft.scenario.to_wire import Target
from vorvel_hft.wire import codec, internal, messages

_ENTERING = commands.Order | commands.Quote | commands.RfqRequest
_ENTRIES_PER_COMMAND = 2  # a quote's two sides, or a gtt order and its timer


class SimulatedVenue:
    def __init__(self, script: Script, directory: Directory, *, check: bool, budget: int) -> None:
        """It starts at the script's first command, with room for all that the script could ask."""
        self._instruments = directory.instruments
        self._sequences: dict[int, Iterator[int]] = defaultdict(lambda: itertools.count(1))
        entering = sum(isinstance(command, _ENTERING) for _, command in script.commands)
        orders_max = _ENTRIES_PER_COMMAND * (entering + 1)
        self.engine = Engine(
            instruments_max=max(len(script.instruments), 1),
            members_max=max(len(script.members), 1),
            sessions_max=directory.stranger_session,
            orders_max=orders_max,
            listings_max=max(sum(len(instrument.listed) for instrument in script.instruments.values()), 1),
        )
        self.shard = SimulatedShard(self.engine, script.commands[0][1].at.to_ns(), check=check, budget=budget)
        roster = Roster(
            source="the script",
            settings=MarketSettings(),
            shards=1,
            members=[Seat(member, orders_max) for member in script.members.values()],
            sessions=list(script.members),
            instruments=directory.instruments,
        )
        self.control = Control(roster, lambda _: self.shard)
        self.shard.send(internal.Start(epoch=1, shard=0, shards=1))
        self.control.define()
        self.control.run(self.shard.now)

    def target(self, id: int) -> Target:
        if id == UNKNOWN_INSTRUMENT:
            return Target(id)
        return Target(id, self._instruments[id].lot, self.shard.top_ticks[id])

    def move_clock(self, moment: Moment) -> Iterator[codec.Message]:
        """Fires the timers and wakes the control loop on the way."""
        until = moment.to_ns()
        while self.control.next_wake <= until:
            self.shard.move_to(self.control.next_wake)
            self.control.run(self.shard.now)
            yield from self.shard.take_events()
        self.shard.move_to(until)
        yield from self.shard.take_events()

    def send(self, session: int, command: messages.Command) -> list[codec.Message]:
        command.seq = next(self._sequences[session])
        self.shard.execute(command, session)
        return self.shard.take_events()

    def describe(self, id: int) -> State:
        (state,) = states_in(self.shard.ask(id))
        return state
