from typing import Final

import numpy as np
from numpy.typing import NDArray

PRICE_MAX: Final[int]
OFF_GRID_PRICE: Final[int]
QTY_MAX: Final[int]
PERCENT_MAX: Final[int]
REFERENCE_QUOTES_MAX: Final[int]

class Engine:
    """One shard's market. Members, sessions and instruments are numbered from 1 to their maximum.

    Session 0 is the venue's own: it sends control commands and may send InstrumentRequest. Instrument i
    belongs to shard i % shards. The first command is a Start.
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
    ) -> None: ...
    def execute(self, frame: bytes, time: int, session: int = 0, throttled: bool = False) -> bytes:
        """Applies one command, and returns the frames of its events."""

    @property
    def due(self) -> int:
        """The earliest time at which an Advance has work to do, or the greatest int64 if there is none."""

    @property
    def memory_bytes(self) -> int: ...
    def book(self, instrument: int, side: int) -> list[tuple[int, int, int, str, int | None]]:
        """Resting entries by price and then time: price, quantity, member, ref, and a quote's slot."""

    def check(self) -> None:
        """Walks every structure, and raises AssertionError at the first broken invariant."""

    def count_in(self, counters: NDArray[np.int64]) -> None:
        """From now on, counts trades, rejects and the like in these slots."""

    @property
    def port(self) -> int:
        """The address of the EnginePort through which compiled code drives this engine."""
