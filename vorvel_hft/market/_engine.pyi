"""The matching engine: a pure function from commands to events."""

from collections.abc import Callable, Iterable
from typing import Final

import numpy as np
from numpy.typing import NDArray

PRICE_MAX: Final[int]
OFF_GRID_PRICE: Final[int]
QTY_MAX: Final[int]
PERCENT_MAX: Final[int]
REFERENCE_QUOTES_MAX: Final[int]
LIMITS: Final[dict[str, int]]
"""The most shards, the highest epoch, a shard's most tick_tables and auction_shares, a member's most rfqs."""

def first_id(epoch: int, shard: int) -> int:
    """A shard's order and trade ids in that epoch count on from this."""

class BadSnapshot(ValueError):
    """The records are no snapshot, or it does not fit this engine."""

class LaterSnapshot(BadSnapshot):
    """It is of a behaviour version that this release does not know."""

class Engine:
    """One shard's market. Members, sessions and instruments are numbered from 1 to their maximum.

    Session 0 is the venue's own: it sends control commands and may send InstrumentRequest. Instrument i
    belongs to shard i % shards. The first command is a Start. `fast_path` changes no event.
    """

    def __init__(
        self,
        *,
        instruments_max: int,
        members_max: int,
        sessions_max: int,
        orders_max: int,
        listings_max: int,
        shards: int = 1,
        fast_path: bool = True,
    ) -> None: ...
    def execute(
        self, frame: bytes, time: int, session: int = 0, throttled: bool = False, set_aside: bool = False
    ) -> bytes:
        """Applies one command, and returns the frames of its events."""

    def write_snapshots_to(self, write: Callable[[bytes], object] | None) -> None:
        """Each `execute` passes it the records that it wrote. With None no snapshot is taken."""

    def snapshot(self) -> bytes:
        """The records of a whole snapshot, written at once. Equal states give equal bytes."""

    def restore(self, chunks: Iterable[bytes | bytearray | memoryview]) -> None:
        """Gives a fresh engine a snapshot's state. Each chunk is whole records.

        After a BadSnapshot the engine is of no use.
        """

    @property
    def snapshot_running(self) -> bool: ...
    @property
    def behaviour(self) -> int:
        """The behaviour version: 1 until a SetBehaviour or a snapshot gives another."""

    @property
    def held(self) -> bool: ...
    @property
    def time(self) -> int:
        """Of the last command, or the least int64 before the first."""

    @property
    def due(self) -> int:
        """The earliest time at which an Advance has work to do, or the greatest int64 if there is none."""

    @property
    def memory_bytes(self) -> int: ...
    @property
    def sessions_max(self) -> int: ...
    @property
    def pool_entries(self) -> int:
        """How many are in use."""

    @property
    def general_count(self) -> int:
        """How many orders, modifies, cancels and quotes have taken the general path."""

    def book(self, instrument: int, side: int) -> list[tuple[int, int, int, str, int | None]]:
        """Resting entries by price and then time: price, quantity, member, ref, and a quote's slot."""

    def check(self) -> None:
        """Walks every structure, and raises AssertionError at the first broken invariant."""

    def count_in(self, counters: NDArray[np.int64]) -> None:
        """From now on, counts trades, rejects and the like in these slots."""

    @property
    def port(self) -> int:
        """The address of the EnginePort through which compiled code drives this engine."""
