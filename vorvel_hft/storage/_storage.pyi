from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.transport._transport import DamagedBlock as DamagedBlock
from vorvel_hft.transport._transport import DamagedLog as DamagedLog
from vorvel_hft.transport._transport import Doorbell, Log, LogBuffer
from vorvel_hft.transport._transport import place as place

_Words = NDArray[np.int64]
_Doorbells = Sequence[Doorbell | None]

# More words of a log's page of positions.
FIRST: Final[int]
FAILED: Final[int]
LED: Final[int]

# A record's marks.
THROTTLED: Final[int]
SET_ASIDE: Final[int]

class SegmentGone(DamagedLog):
    """The range is older than any that the log still has."""

def damage(log: Log, position: int, cause: str) -> DamagedBlock: ...

class Scan:
    """Checks each block. A flaw past the synced mark is where the log ends; one before it is DamagedLog."""

    def __init__(self, log: Log, position: int = 0, files_only: bool = False) -> None: ...
    @property
    def position(self) -> int: ...
    @property
    def sound(self) -> int: ...
    @property
    def last(self) -> int:
        """The position of the last block that was given."""

    @property
    def torn(self) -> bool:
        """Whether it ended at a flaw."""

    def read(self, until: int = ...) -> tuple[int, int, bytes] | None:
        """The next block's position, time and payload. Given `until`, the log must reach that far."""

    def read_stored(self, until: int, bytes_min: int) -> tuple[int, bytes] | None:
        """The position and the bytes of the next blocks, as a file has them, within one segment."""

    def skip(self, until: int = ...) -> int: ...
    def close(self) -> None: ...

class BackgroundReader:
    """Serves the reads of one trading thread's agents, and rings that thread's doorbell for each answer."""

    def __init__(self, on_damage: Callable[[Exception], None], doorbell: Doorbell | None = None) -> None: ...
    def work(self) -> int:
        """One duty cycle, for a caller that has no thread in run(). It gives the number of answers."""

    def run(self) -> None:
        """Until stop(). It holds the GIL only to open and close files."""

    def stop(self) -> None: ...

def mark_record(position: int) -> bytes: ...

class SegmentWriter:
    def __init__(self, folder: Path, header: bytes, segment_bytes: int, disk: object = None) -> None: ...
    def create(self, index: int) -> None: ...
    def write_out(self, buffer: LogBuffer) -> None: ...
    def sync(self, start: int, end: int) -> None: ...
    def forget(self) -> None:
        """After the files were changed by other means."""

class LogWriter:
    def __init__(self, log: Log, doorbells: _Doorbells = (), counters: _Words | None = None) -> None: ...
    def sync_now(self, until: int = ...) -> None:
        """Syncs what is committed, and the mark. Once it has raised, it always will."""

    def work(self) -> bool:
        """One step of run(), for a simulation. From then on the appender leaves the writing to it."""

    def run(self) -> None:
        """Writes, allocates and, at `disk`, commits in groups, without the GIL, until stop() or a failure."""

    def sync_every(self, interval_ns: int, events: LogWriter | None = None) -> None:
        """Syncs this log and then its events, without the GIL, until stop() or a failure."""

    def stop(self) -> None: ...
