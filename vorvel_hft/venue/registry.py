"""The shape that a data folder's logs depend on. The ledger numbers its members, sessions and instruments."""

from collections.abc import Callable

import msgspec
from msgspec.structs import asdict, replace

from vorvel_hft.market._engine import Engine
from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.clock import Clock
from vorvel_hft.venue.settings import SHARDS_MAX, Capacity, Config

REGISTRY_VERSION = 2  # the whole folder's: this one has snapshots, marks of syncs, and commands for both
_SEGMENT_BYTES_MIN = 2**17  # the least that holds a block


class Registry(msgspec.Struct, frozen=True, kw_only=True):
    version: int = REGISTRY_VERSION
    epoch: int = 1  # rises with each promotion and change of shards; an older one is fenced off
    resume_epoch: int = 1  # the oldest epoch whose session positions still hold
    opened: bool = False  # members could log in at some time, so the journals must exist
    shards: int
    segment_bytes: int
    capacity: Capacity
    clock: Clock

    def __post_init__(self) -> None:
        size = self.segment_bytes
        if not (
            0 < self.shards <= SHARDS_MAX and _SEGMENT_BYTES_MIN <= size <= 2**30 and size.bit_count() == 1
        ):
            raise ValueError("no venue has such shards or segments")


def engine_maker(capacity: Capacity, shards: int) -> Callable[[], Engine]:
    return lambda: Engine(**asdict(capacity), shards=shards)


def reconcile(known: Registry | None, config: Config, wall_ns: int) -> Registry:
    """The registry as the configuration leaves it. Raises a Fault for a change that the logs forbid."""
    venue = config.venue
    known = known or Registry(
        shards=venue.shards,
        segment_bytes=venue.segment_bytes,
        capacity=config.capacity,
        clock=Clock.starting_at(venue.clock_start, wall_ns),
    )
    _check_shape(known, config)
    if venue.shards != known.shards:
        known = replace(known, shards=venue.shards, epoch=known.epoch + 1, resume_epoch=known.epoch + 1)
    clock = known.clock.moved_to(venue.clock_start, wall_ns)
    return replace(known, version=REGISTRY_VERSION, capacity=config.capacity, clock=clock)


def _check_shape(known: Registry, config: Config) -> None:
    mend = "put that back, or use a new data_dir"
    if (now := config.venue.segment_bytes) != (before := known.segment_bytes):
        raise Fault("venue.segment_bytes", f"it is {now}, but the data folder was made with {before}; {mend}")
    for field, before in asdict(known.capacity).items():
        if (now := getattr(config.capacity, field)) < before:
            problem = f"it is {now}, but the journal was written with {before}, and a capacity can only grow"
            raise Fault(f"capacity.{field}", f"{problem}; {mend}")
