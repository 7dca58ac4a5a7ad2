"""The shape that a data folder's logs depend on. The ledger numbers its members, sessions and instruments."""

from collections.abc import Callable
from typing import Annotated

import msgspec
from msgspec import Meta
from msgspec.structs import asdict

from vorvel_hft.market._engine import Engine
from vorvel_hft.reference.data import ORDERS_MAX
from vorvel_hft.tables import Table
from vorvel_hft.venue.folders.clock import Clock

REGISTRY_VERSION = 3  # the whole folder's: this one has log buffers, which an older release would ignore
SHARDS_MAX = 64
_SEGMENT_BYTES_MIN = 2**17  # the least that holds a block


class Capacity(Table, frozen=True, kw_only=True):
    instruments_max: Annotated[int, Meta(ge=1, le=200_000)] = 2000
    members_max: Annotated[int, Meta(ge=1, le=1024)] = 64
    sessions_max: Annotated[int, Meta(ge=1, le=4096)] = 256
    orders_max: Annotated[int, Meta(ge=1, le=ORDERS_MAX)] = 500_000  # per shard
    listings_max: Annotated[int, Meta(ge=1, le=2_000_000)] = 0  # per shard

    def __post_init__(self) -> None:
        if not self.listings_max:
            msgspec.structs.force_setattr(self, "listings_max", 4 * self.instruments_max)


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
