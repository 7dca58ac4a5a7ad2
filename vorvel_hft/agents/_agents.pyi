from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.market._engine import Engine
from vorvel_hft.transport._transport import Agent, Clock, Doorbell, Log, Ring

_Words = NDArray[np.int64]

class DamagedLog(Exception):
    """Its text names the file, the offset and the cause."""

class Shard(Agent):
    def __init__(
        self,
        engine: Engine,
        rings: Sequence[Ring],
        journal: Log,
        events: Log,
        doorbells: Sequence[Doorbell],
        clock: Clock,
        counters: _Words,
    ) -> None: ...
    def recover(self, start: bytes) -> None:
        """Replays the journal, then journals and applies the Start frame as of its last instant."""
