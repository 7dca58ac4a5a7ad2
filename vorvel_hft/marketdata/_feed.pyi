from collections.abc import Callable, Iterable, Sequence
from mmap import mmap

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.aeron._aeron import Channel
from vorvel_hft.market._engine import Engine
from vorvel_hft.transport._transport import Agent, Clock, Log

_Memory = mmap | bytearray
_Words = NDArray[np.int64]

def memory_bytes(instruments_max: int, ring_bytes: int) -> int: ...

class FeedBuilder:
    """Replays each shard's commands on an engine of its own, and writes the public market to the memory."""

    def __init__(
        self,
        engines: Sequence[Engine],
        memory: _Memory,
        describe_period: Callable[[bytes], bytes],
        *,
        run: int,
        instruments_max: int,
        ring_bytes: int,
    ) -> None: ...
    @property
    def seq(self) -> int: ...
    @property
    def day_start(self) -> int:
        """The time from which the engines' days need their trades recalled."""

    def recall(self, blocks: Iterable[tuple[int, int, bytes]], time: int) -> None:
        """Shows engines that were restored, with the stored blocks of their day's events."""

    def apply(self, shard: int, records: bytes, time: int) -> None:
        """One block of a journal, for a simulation."""

    def beat(self, time: int) -> None: ...

class Publisher(Agent):
    def __init__(
        self,
        builder: FeedBuilder,
        journals: Sequence[tuple[Log, int]],
        clock: Clock,
        counters: _Words,
        *,
        heartbeat_ns: int,
        nap_max_ns: int,
    ) -> None:
        """Each journal comes with the position that its engine has reached."""

    @property
    def behind_bytes(self) -> int: ...

class Outlet: ...

class TcpOutlet(Outlet):
    def __init__(self, memory: _Memory, isins: Iterable[str], fd: int) -> None: ...

class AeronOutlet(Outlet):
    def __init__(self, memory: _Memory, channel: Channel, *, snapshots_only: bool) -> None: ...

class Relay(Agent):
    def __init__(
        self,
        clock: Clock,
        counters: _Words,
        on_end: Callable[[Outlet, bool], object],
        *,
        capacity: int,
        patience_ns: int,
    ) -> None:
        """`on_end` is told of an outlet that it has removed, and whether that was for being slow."""

    def add(self, outlet: Outlet) -> None: ...
    def remove(self, outlet: Outlet) -> None: ...
