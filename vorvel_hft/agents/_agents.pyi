from asyncio import AbstractEventLoop
from collections.abc import Callable, Container, Sequence
from mmap import mmap
from typing import Final, Protocol

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.market._engine import Engine

COUNTERS: Final[int]
PIPE_MEMORY_BYTES: Final[int]
SEGMENT_HEADER_BYTES: Final[int]

_Memory = mmap | bytearray
_Words = NDArray[np.int64]

class DamagedLog(Exception):
    """Its text names the file, the offset and the cause."""

class Clock:
    def __init__(self, offset_ns: int = 0) -> None: ...
    @property
    def offset_ns(self) -> int: ...
    def now(self) -> int: ...
    def hold(self, time: int) -> None:
        """Stops the clock at this time, for a simulation. 0 lets it run again."""

class Doorbell:
    def __init__(self, flag: _Words, fd: int) -> None: ...
    def ring(self) -> None: ...

def ring_bytes(capacity: int) -> int: ...

class Ring:
    def __init__(self, memory: _Memory) -> None: ...
    def offer(self, frame: bytes, time: int, session: int = 0) -> bool:
        """For a producer in Python. False if the ring is full."""

class _Segments(Protocol):
    """A log's way to the disk. What it raises stops the agent that asked."""

    segment_bytes: int
    def path(self, index: int) -> object: ...
    def open(self, index: int) -> _Memory: ...
    def create(self, index: int) -> _Memory:
        """Opens a segment, having made it if it is not there."""

class Log:
    def __init__(self, segments: _Segments, committed: _Words) -> None: ...
    @property
    def committed(self) -> int: ...

class LogReader:
    def __init__(self, log: Log, position: int = 0) -> None: ...
    def read(self) -> tuple[int, bytes] | None:
        """The next committed block: when it was written, and its payload."""

    def read_frames(self, session: int, templates: Container[int]) -> list[tuple[int, bytes]]:
        """Up to the committed position of an event log, one session's frames with their blocks' times."""

    def close(self) -> None: ...

def take_page_faults(memory: _Memory) -> None: ...
def checksum(data: bytes, portable: bool = False) -> int: ...
def format_pipe(memory: _Memory) -> None: ...

class Agent:
    def work(self) -> int:
        """One duty cycle, for a simulation. 0 if there was nothing to do."""

class Runner:
    def __init__(self, agents: Sequence[Agent], clock: Clock, doorbell: Doorbell, idle: str) -> None: ...
    def start(self, loop: AbstractEventLoop, on_failure: Callable[[Exception], None]) -> None: ...
    def run_now(self) -> None: ...
    def stop(self) -> None: ...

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

class Gateway(Agent):
    def __init__(
        self,
        rings: Sequence[Ring],
        logs: Sequence[Log],
        doorbells: Sequence[Doorbell | None],
        clock: Clock,
        counters: _Words,
        *,
        instruments_max: int,
        replay_window_bytes: int,
    ) -> None:
        """A ring, an event log and a doorbell for each shard."""

    def set_members(self, members: dict[int, int]) -> None:
        """The member of every session there has been, on any gateway: a download covers them all."""

    def set_session(self, session: int, window: int, rate: int) -> None:
        """Adds or changes it. The rate holds at once, and the window from its next login."""

    def load_of(self, connection: Connection) -> tuple[int, int, int] | None:
        """If it is logged in: its window, the units in flight, and the bytes by which its reports lag."""

    def follow_logs(self) -> None:
        """Call once, when every shard has recovered."""

    def is_free(self, session: int) -> bool: ...
    def open(
        self, connection: Connection, session: int, last_reports: Sequence[int], cancel_on_disconnect: bool
    ) -> None:
        """Asks the shards for the session's positions, which come to on_positions."""

    def admit(
        self,
        connection: Connection,
        fd: int,
        response: bytes,
        next_seq: int,
        heartbeat_ns: int,
        pipe: _Memory | None,
    ) -> None:
        """Starts taking commands. With a pipe, the caller has sent the response."""

    def close(self, connection: Connection, reason: int) -> None:
        """Stops taking commands; on_closing follows."""

    def finish(self, connection: Connection, logout: bytes) -> None:
        """Queues the last frame; on_flushed follows when it has gone."""

    def leave(self, connection: Connection) -> None:
        """The connection is over, in whatever state. The gateway uses its socket no more."""

    def count_logout(self, reason: int) -> None: ...

class Connection:
    def __init__(self, runner: Runner | None) -> None: ...
    def get_buffer(self, size_hint: int) -> Connection: ...
    def __buffer__(self, flags: int, /) -> memoryview: ...
    def buffer_updated(self, size: int) -> None: ...
    def stop_hearing(self) -> None:
        """Discards whatever else the socket brings."""
