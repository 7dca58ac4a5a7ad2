"""What a data folder's logs depend on: the numbers of its members, sessions and instruments, and its shape.

A number is a place in a list, from 1. The lists only grow, so a number is never given twice.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import msgspec
from msgspec.structs import asdict, replace

from vorvel_hft.venue.clock import Clock
from vorvel_hft.venue.settings import Capacity, Config
from vorvel_hft.venue.toml_file import Fault, shown

REGISTRY_VERSION = 1


class MemberEntry(msgspec.Struct, frozen=True, kw_only=True):
    member: str
    role: str


class SessionEntry(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    member: str


class InstrumentEntry(msgspec.Struct, frozen=True, kw_only=True):
    isin: str
    segment: str
    rfe: bool


Entry = TypeVar("Entry", MemberEntry, SessionEntry, InstrumentEntry)


class Registry(msgspec.Struct, frozen=True, kw_only=True):
    version: int = REGISTRY_VERSION
    epoch: int = 1
    opened: bool = False  # members could log in at some time, so the journals must exist
    shards: int
    segment_bytes: int
    capacity: Capacity
    clock: Clock
    members: tuple[MemberEntry, ...] = ()
    sessions: tuple[SessionEntry, ...] = ()
    instruments: tuple[InstrumentEntry, ...] = ()

    def member_numbers(self) -> dict[str, int]:
        return {entry.member: number for number, entry in enumerate(self.members, 1)}

    def session_numbers(self) -> dict[str, int]:
        return {entry.name: number for number, entry in enumerate(self.sessions, 1)}

    def instrument_ids(self) -> dict[tuple[str, str], int]:
        """By ISIN and segment."""
        return {(entry.isin, entry.segment): id for id, entry in enumerate(self.instruments, 1)}


def reconcile(known: Registry | None, config: Config, wall_ns: int) -> Registry:
    """The registry with the configuration's additions. Raises a Fault for a change that the logs forbid."""
    venue = config.venue
    known = known or Registry(
        shards=venue.shards,
        segment_bytes=venue.segment_bytes,
        capacity=config.capacity,
        clock=Clock.starting_at(venue.clock_start, wall_ns),
    )
    _check_shape(known, config)
    members = [MemberEntry(member=m.member, role=m.role) for m in config.members]
    sessions = [SessionEntry(name=s.name, member=s.member) for s in config.sessions]
    instruments = [
        InstrumentEntry(isin=i.isin, segment=i.segment, rfe=i.is_rfe_instrument) for i in config.instruments
    ]
    registry = replace(
        known,
        capacity=config.capacity,
        clock=known.clock.moved_to(venue.clock_start, wall_ns),
        members=_extend("members", known.members, members, lambda e: e.member, "role"),
        sessions=_extend("sessions", known.sessions, sessions, lambda e: e.name, "member"),
        instruments=_extend(
            "instruments", known.instruments, instruments, lambda e: (e.isin, e.segment), "rfe"
        ),
    )
    _check_room(registry, config)
    return registry


def _check_shape(known: Registry, config: Config) -> None:
    mend = "put that back, or use a new data_dir"
    for field in ("shards", "segment_bytes"):
        if (now := getattr(config.venue, field)) != (before := getattr(known, field)):
            raise Fault(f"venue.{field}", f"it is {now}, but the data folder was made with {before}; {mend}")
    for field, before in asdict(known.capacity).items():
        if (now := getattr(config.capacity, field)) < before:
            problem = f"it is {now}, but the journal was written with {before}, and a capacity can only grow"
            raise Fault(f"capacity.{field}", f"{problem}; {mend}")


_MENDS = {
    "members": "put that back, or add a member with a new code",
    "sessions": "put that back, or give the session a new name",
    "instruments": "put that back",
}


def _extend(
    table: str,
    known: Sequence[Entry],
    wanted: Sequence[Entry],
    identity: Callable[[Entry], Hashable],
    fixed: str,
) -> tuple[Entry, ...]:
    entries = {identity(entry): entry for entry in known}
    for index, entry in enumerate(wanted):
        if (before := entries.setdefault(identity(entry), entry)) != entry:
            problem = f"it cannot change, and the data folder has it as {shown(getattr(before, fixed))}"
            raise Fault(f"{table}[{index}].{fixed}", f"{problem}; {_MENDS[table]}")
    return tuple(entries.values())


def _check_room(registry: Registry, config: Config) -> None:
    for table in ("members", "sessions", "instruments"):
        count, most = len(getattr(registry, table)), getattr(registry.capacity, f"{table}_max")
        if count > most:
            problem = f"{most} is too few: with those that were removed, the data folder has {count} {table}"
            raise Fault(f"capacity.{table}_max", f"{problem}; raise it")
    ids = registry.instrument_ids()
    listings: Counter[int] = Counter()
    for instrument in config.instruments:
        listings[ids[instrument.isin, instrument.segment] % registry.shards] += len(instrument.listed)
    for shard, count in listings.most_common(1):
        if count > (most := registry.capacity.listings_max):
            problem = f"{most} is too few for the {count} specialists and market makers on shard {shard}"
            raise Fault("capacity.listings_max", f"{problem}; raise it")
