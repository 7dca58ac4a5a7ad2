"""Gives the shards their reference data and their days, as journalled commands."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import date
from typing import Protocol

from vorvel_hft.errors import UserError
from vorvel_hft.reference import Planner, define_instrument, define_member
from vorvel_hft.venue.registry import Registry
from vorvel_hft.venue.settings import Config
from vorvel_hft.wire import internal
from vorvel_hft.wire.codec import Message
from vorvel_hft.wire.internal import ControlRefused, DefineInstrument, DefineMember, DefineSession, Role
from vorvel_hft.wire.messages import InstrumentInfo


class Channel(Protocol):
    """The way to one shard, for one round."""

    def send(self, message: Message) -> None: ...

    def ask(self, instrument: int = 0) -> list[Message]:
        """The instruments' states and every refusal since the last ask, once all that was sent is applied."""

    def close(self) -> None: ...


class Control:
    def __init__(self, config: Config, registry: Registry, open_channel: Callable[[int], Channel]) -> None:
        self._config = config
        self._registry = registry
        self._open_channel = open_channel
        self._planner = Planner(config.market)
        ids = registry.instrument_ids()
        self._instruments = {ids[one.isin, one.segment]: one for one in config.instruments}

    def define(self) -> None:
        """Repeating it changes nothing, so a start completes whatever a crash cut short."""
        for shard in range(self._registry.shards):
            with closing(self._open_channel(shard)) as channel:
                self._apply(channel, shard, self._definitions(shard))

    def start_day(self, today: date) -> None:
        """An instrument that already has this day keeps it, so a restart moves no price limit."""
        for shard in range(self._registry.shards):
            with closing(self._open_channel(shard)) as channel:
                states = self._apply(channel, shard, [])
                if stale := [info for info in states if info.day is None or info.day < today]:
                    self._apply(channel, shard, (self._plan(info, today) for info in stale))

    def _definitions(self, shard: int) -> Iterator[Message]:
        numbers = self._registry.member_numbers()
        configured = {member.member: member for member in self._config.members}
        for number, entry in enumerate(self._registry.members, 1):
            if member := configured.get(entry.member):
                yield define_member(member, number, numbers, member.orders_max)
            else:
                yield DefineMember(member=number, role=Role[entry.role.upper()], orders_max=0)
        for number, session in enumerate(self._registry.sessions, 1):
            yield DefineSession(session=number, member=numbers[session.member])
        for id, instrument in sorted(self._instruments.items()):
            if id % self._registry.shards == shard:
                yield define_instrument(instrument, id, numbers, self._config.market)

    def _plan(self, info: InstrumentInfo, today: date) -> Message:
        if instrument := self._instruments.get(info.instrument):
            return self._planner.start_day(instrument, info.instrument, today, info.reference_price)
        return self._planner.withdrawn(info.instrument, today, info.reference_price)

    def _apply(self, channel: Channel, shard: int, commands: Iterable[Message]) -> list[InstrumentInfo]:
        for command in commands:
            channel.send(command)
        answers = channel.ask()
        for answer in answers:
            if isinstance(answer, ControlRefused):
                raise UserError(f"{self._config.path}: {self._explain(answer, shard)}")
        return [answer for answer in answers if isinstance(answer, InstrumentInfo)]

    def _explain(self, refusal: ControlRefused, shard: int) -> str:
        command = internal.TEMPLATES[refusal.template]
        if command is not DefineInstrument:
            return f"shard {shard} refused {command.__name__} for number {refusal.subject} of the registry"
        # The registry has ruled out every other cause. Only the shard knows of listings that were removed.
        isin = self._instruments[refusal.subject].isin
        return f"capacity.listings_max: shard {shard} has no room for the listings of {isin}; raise it"
