from collections.abc import Sequence
from mmap import mmap
from typing import Final

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.storage._storage import BackgroundReader
from vorvel_hft.storage.reader import StoredLog
from vorvel_hft.transport._transport import Agent, Clock, Doorbell, Log, Ring, Runner

PIPE_MEMORY_BYTES: Final[int]

_Memory = mmap | bytearray
_Words = NDArray[np.int64]

def format_pipe(memory: _Memory) -> None: ...

class Gateway(Agent):
    def __init__(
        self,
        rings: Sequence[Ring],
        logs: Sequence[Log],
        doorbells: Sequence[Doorbell | None],
        clock: Clock,
        counters: _Words,
        *,
        reader: BackgroundReader,
        stored_logs: Sequence[StoredLog],
        instruments_max: int,
        replay_window_bytes: int,
    ) -> None:
        """A ring, an event log and a doorbell for each shard.

        It follows the head of each log itself. `reader` reads all else, from the same logs as `stored_logs`.
        """

    def set_members(self, members: dict[int, int]) -> None:
        """The member of every session there has been, on any gateway: a download covers them all."""

    def set_traders(self, names: dict[int, str]) -> None:
        """The name of every session there has been, but for drop copies: those whose reports are copied."""

    def set_session(self, session_id: int, window: int, rate: int, drop_copy: bool = False) -> None:
        """Adds or changes it. The rate holds at once, and the window from its next login."""

    def load_of(self, connection: Connection) -> tuple[int, int, int] | None:
        """If it is logged in: its window, the units in flight, and the bytes by which its reports lag."""

    def follow_logs(self) -> None:
        """Call once, when every shard has recovered."""

    def is_free(self, session_id: int) -> bool: ...
    def open(
        self, connection: Connection, session_id: int, last_reports: Sequence[int], cancel_on_disconnect: bool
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
        """Starts taking commands. With a pipe, the caller has sent the response. 0 ns is no heartbeats."""

    def close(self, connection: Connection, reason: int) -> None:
        """Stops taking commands; on_closing follows."""

    def finish(self, connection: Connection, logout: bytes) -> None:
        """Queues the last frame; on_flushed follows when it has gone."""

    def leave(self, connection: Connection) -> None:
        """The connection is over, in whatever state. The gateway uses its socket no more."""

    def count_logout(self, reason: int) -> None: ...
    def count_failed_login(self) -> None: ...

class Connection:
    def __init__(self, runner: Runner | None) -> None: ...
    def get_buffer(self, size_hint: int) -> Connection: ...
    def __buffer__(self, flags: int, /) -> memoryview: ...
    def buffer_updated(self, size: int) -> None: ...
    def discard_input(self) -> None:
        """Discards whatever else the socket brings."""
