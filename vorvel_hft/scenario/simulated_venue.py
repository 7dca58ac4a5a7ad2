"""A script's venue: one simulated shard, under the same admin service as a running venue."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import cast

from msgspec.structs import replace

from vorvel_hft.market._engine import Engine
from vorvel_hft.operations import views
from vorvel_hft.operations.actions import Action, Query
from vorvel_hft.operations.actions.files import Load
from vorvel_hft.operations.actions.members import AddMember, AddSession
from vorvel_hft.operations.actions.queries import DryRun
from vorvel_hft.operations.admin_service import AdminService
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.shards import Listed, Shards
from vorvel_hft.reference.data import ReferenceData
from vorvel_hft.scenario import commands, script_files
from vorvel_hft.scenario.directory import UNKNOWN_INSTRUMENT, Directory
from vorvel_hft.scenario.operations import ANY_DIGEST, NO_HASH
from vorvel_hft.scenario.reader import Script
from vorvel_hft.scenario.simulated_environment import MemoryStore, SimulatedEnvironment, SimulatedGateways
from vorvel_hft.scenario.simulated_shard import SimulatedShard
from vorvel_hft.scenario.times import Moment
from vorvel_hft.scenario.to_wire import Target
from vorvel_hft.wire import codec, internal, messages

_ENTERING = commands.Order | commands.Quote | commands.RfqRequest
_ENTRIES_PER_COMMAND = 2  # a quote's two sides, or a gtt order and its timer


class SimulatedVenue:
    def __init__(self, script: Script, *, check: bool, budget: int) -> None:
        """It starts at the script's first command, with capacity for all that the script could ask."""
        self._sequences: dict[int, Iterator[int]] = defaultdict(lambda: itertools.count(1))
        entering = sum(isinstance(command, _ENTERING) for _, command in script.commands)
        capacity = script_files.capacity_for(script)
        self.engine = Engine(
            instruments_max=capacity.instruments_max,
            members_max=capacity.members_max,
            sessions_max=capacity.sessions_max + 1,
            orders_max=_ENTRIES_PER_COMMAND * (entering + 1),
            listings_max=capacity.listings_max,
        )
        self.shard = SimulatedShard(self.engine, script.commands[0][1].at.to_ns(), check=check, budget=budget)
        self.shard.send(internal.Start(epoch=0, shard=0, shards=1))  # so that trade ids count from 1
        self._loaded = script_files.opening_files(script)
        self._environment = SimulatedEnvironment([self.shard], self._loaded)
        self.ledger = MemoryStore()
        self.admin = AdminService(capacity, self.ledger, self._environment, SimulatedGateways())
        self.admin.prepare(self._loaded)
        self.admin.start()
        self._next_wake = self.admin.next_wake
        self.directory = Directory(self.admin.state, stranger_session=capacity.sessions_max + 1)

    def target(self, id: int) -> Target:
        if id == UNKNOWN_INSTRUMENT:
            return Target(id)
        return Target(id, self.directory.instruments[id].lot, self.shard.top_ticks[id])

    def move_clock(self, moment: Moment) -> Iterator[codec.Message]:
        """Fires the timers and wakes the admin service on the way."""
        until = moment.to_ns()
        while self._next_wake <= until:
            self.shard.move_to(self._next_wake)
            self.admin.tend()
            self._next_wake = self.admin.next_wake
            yield from self.shard.take_events()
        self.shard.move_to(until)
        yield from self.shard.take_events()

    def send(self, session: int, command: messages.Command) -> list[codec.Message]:
        command.seq = next(self._sequences[session])
        self.shard.execute(command, session)
        return self.shard.take_events()

    def describe(self, id: int) -> Listed:
        return Shards(self._environment, 1).look(self.admin.state, id)

    def query(self, query: Query, edits: ReferenceData | None) -> views.Answer:
        self._edit(edits)
        return self.admin.query(query)

    def perform(self, action: Action, edits: ReferenceData | None) -> views.Outcome:
        self._edit(edits)
        if isinstance(action, Load) and action.digest == ANY_DIGEST:
            with suppress(Refusal):  # the load then records the same refusal
                action = replace(action, digest=cast(views.Difference, self.query(DryRun(), None)).digest)
        outcome = self.admin.perform(action)
        if outcome.refusal is None and isinstance(action, Load):
            self._loaded = self._environment.files
        if outcome.refusal is None and isinstance(action, AddMember):
            code, who, why = action.member, action.who, action.why
            self.admin.perform(AddSession(session=code, member=code, password_hash=NO_HASH, who=who, why=why))
        self._next_wake = self.admin.next_wake
        self.directory.follow(self.admin.state)
        return outcome

    def _edit(self, edits: ReferenceData | None) -> None:
        """Rows that were refused, or only tried, are forgotten."""
        if edits:
            self._environment.files = script_files.edited(self._loaded, edits)
