from collections.abc import Callable, Sequence, Set
from mmap import mmap
from typing import Final

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.market._engine import Engine
from vorvel_hft.transport._transport import Agent, Clock, Doorbell, Log, Ring

_Words = NDArray[np.int64]
_Bells = Sequence[Doorbell | None]

# More words of a log's page of positions.
FIRST: Final[int]
FAILED: Final[int]
LED: Final[int]

# A record's marks.
THROTTLED: Final[int]
SET_ASIDE: Final[int]

class DamagedLog(Exception):
    """Its text names the file, the offset and the cause."""

class Scan:
    """Checks each block. A flaw past the synced mark is where the log ends; one before it is DamagedLog."""

    def __init__(self, log: Log, position: int = 0) -> None: ...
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

    def read(self) -> tuple[int, int, bytes] | None:
        """The next block's position, time and payload."""

    def skip(self, until: int = ...) -> int: ...
    def close(self) -> None: ...

def mark_record(position: int) -> bytes: ...
def sync_memory(memory: mmap, start: int, end: int) -> None: ...
def seal(log: Log, end: int, cut: bool = True, mark_max: int = ...) -> None:
    """Wipes what lies beyond the end, puts the log on the disk, and sets its mark and its page to match."""

def sound_end(log: Log) -> int:
    """Finds the end of a log, seals it there and commits it."""

class Keeper:
    def __init__(self, log: Log, doorbells: _Bells = (), counters: _Words | None = None) -> None: ...
    def sync_now(self, until: int = ...) -> None:
        """Syncs what is committed, and the mark. Once it has raised, it always will."""

    def run(self) -> None:
        """Commits in groups while the level is `disk`, without the GIL, until stop() or a failure."""

    def sync_every(self, interval_ns: int, events: Keeper | None = None) -> None:
        """Syncs this log and then its events, without the GIL, until stop() or a failure."""

    def stop(self) -> None: ...

class Replay:
    def __init__(self, engine: Engine, journal: Scan, events: Scan | None = None, mend: bool = False) -> None:
        """Events are compared with those of the log, if one is given. To mend is to append what it lacks."""

    def run(self, until: int = ..., cores: Set[int] | None = None) -> None:
        """Two threads, on these cores, check the logs ahead of it."""

    def step_through(self, progress: _Words, until: int = ..., time: int = ...) -> bool:
        """Applies each record alone. False if it stopped at one after `time`.

        Before each, `progress` gets the block's position, the record's offset in the payload, and whether the
        event log holds events that have not been made yet.
        """

    def check_end(self) -> None:
        """Raises if readers may have been given events of commands that the journal lacks."""

class SnapshotBuffer:
    def __init__(self, size: int) -> None: ...
    @property
    def running(self) -> bool: ...
    @property
    def overflows(self) -> int: ...
    @property
    def abandoned(self) -> int: ...
    def take(self) -> tuple[tuple[int, int, int, bool], bytes, bool] | None:
        """The cut (journal position, event position, time, final), records, and whether they are its last."""

class Shard(Agent):
    snapshot_position: int
    on_news: Callable[[], None] | None  # told of a cut or of a failure to write, which is then not raised
    def __init__(
        self,
        engine: Engine,
        rings: Sequence[Ring],
        journal: Log,
        events: Log,
        doorbells: _Bells,
        clock: Clock,
        counters: _Words,
        journal_doorbells: _Bells = (),
        backlog_bytes_max: int = ...,
    ) -> None: ...
    @property
    def error(self) -> Exception | None: ...
    @property
    def replay_ns(self) -> int: ...
    @property
    def leading(self) -> bool: ...
    def replay(
        self,
        journal_position: int = 0,
        event_position: int = 0,
        mirrored: bool = False,
        cores: Set[int] | None = None,
    ) -> None:
        """Recovers from where the engine stands, and follows. A mirrored journal's tail is another's."""

    def lead(self, frames: Sequence[bytes]) -> None:
        """Empties the rings, and journals these commands as of the journal's last instant."""

    def recover(self, start: bytes) -> None:
        """Replays the whole journal, and leads."""

    def take_snapshots(self, buffer: SnapshotBuffer, every_bytes: int, interval_ns: int) -> None: ...
    def request_snapshot(self) -> None: ...
    def finish(self) -> None:
        """From now on its duty cycles only end the bulk work and take a last snapshot."""
