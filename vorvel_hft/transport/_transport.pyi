from asyncio import AbstractEventLoop
from collections.abc import Callable, Container, Sequence
from mmap import mmap
from typing import Final, Protocol

import numpy as np
from numpy.typing import NDArray

COUNTERS: Final[int]
SEGMENT_HEADER_BYTES: Final[int]
BUFFER_HEADER_BYTES: Final[int]

# The words of a log's page of positions, and their number.
COMMITTED: Final[int]
SYNCED: Final[int]
REPLICATED: Final[int]
RELEASED: Final[int]
REQUIRED: Final[int]
POSITIONS: Final[int]

_Memory = mmap | bytearray
_Words = NDArray[np.int64]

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
    def open_buffer(self) -> LogBuffer | None: ...

class DamagedLog(Exception):
    """Its text names the file, the offset and the cause."""

class DamagedBlock(DamagedLog):
    """Its arguments are the place and the cause."""

def place(segments: _Segments, position: int) -> str:
    """The file and the offset."""

def first_buffer_words(position: int, segment_bytes: int, mark: int) -> bytes:
    """How the header of an empty buffer starts. Its first 256 bytes are left for the file's identity."""

class LogBuffer:
    def __init__(self, fd: int, capacity: int, run: int, writable: bool) -> None: ...
    @property
    def capacity(self) -> int: ...
    @property
    def run(self) -> int: ...
    @property
    def fd(self) -> int:
        """Whoever copies it to the files locks this."""

    @property
    def head(self) -> int: ...
    @property
    def written(self) -> int: ...
    @property
    def mark(self) -> int:
        """The mark of the log's files has been at least this high."""

    def report_to(self, page: _Words) -> None:
        """A store for which the disk has no room then fails the log, and not the process."""

    def abandon(self) -> None:
        """Fails the log as such a store does."""

    def take_page_faults(self) -> None: ...

class Log:
    def __init__(self, segments: _Segments, committed: _Words) -> None: ...
    @property
    def segments(self) -> _Segments: ...
    @property
    def committed(self) -> int: ...
    @property
    def page(self) -> _Words: ...
    def begin_buffer(self, position: int) -> LogBuffer:
        """Opens the log for appending, where its files end."""

class LogReader:
    def __init__(self, log: Log, position: int = 0) -> None: ...
    @property
    def position(self) -> int: ...
    def read(self) -> tuple[int, bytes] | None:
        """The next committed block: when it was written, and its payload."""

    def read_frames(self, session: int, templates: Container[int]) -> list[tuple[int, bytes]]:
        """Up to the committed position of an event log, one session's frames with their blocks' times."""

    def close(self) -> None: ...

def take_page_faults(memory: _Memory) -> None: ...
def checksum(data: bytes, portable: bool = False) -> int: ...

class Agent:
    def work(self) -> int:
        """One duty cycle, for a simulation. 0 if there was nothing to do."""

class Runner:
    def __init__(
        self,
        agents: Sequence[Agent],
        clock: Clock,
        doorbell: Doorbell,
        idle: str,
        counters: _Words | None = None,
    ) -> None: ...
    def start(self, loop: AbstractEventLoop, on_failure: Callable[[Exception], None]) -> None: ...
    def beat(self) -> None: ...
    def run_now(self) -> None: ...
    def stop(self) -> None: ...
