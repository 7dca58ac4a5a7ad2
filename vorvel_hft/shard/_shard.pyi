from collections.abc import Callable, Sequence, Set

from vorvel_hft.market._engine import Engine
from vorvel_hft.storage._storage import Scan, _Doorbells, _Words
from vorvel_hft.transport._transport import Agent, Clock, Log, Ring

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
    on_status: Callable[[], None] | None  # told of a cut or of a failure to write, which is then not raised
    def __init__(
        self,
        engine: Engine,
        rings: Sequence[Ring],
        journal: Log,
        events: Log,
        doorbells: _Doorbells,
        clock: Clock,
        counters: _Words,
        journal_doorbells: _Doorbells = (),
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
