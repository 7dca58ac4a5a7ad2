from collections.abc import Callable, Sequence
from mmap import mmap
from types import NotImplementedType

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.fix.dictionary import Dictionary
from vorvel_hft.fix.resumption import Start
from vorvel_hft.storage._storage import BackgroundReader
from vorvel_hft.storage.reader import StoredLog
from vorvel_hft.transport._transport import Agent, Clock, Doorbell, Log, Runner

class Tables:
    def __init__(self, dictionary: Dictionary) -> None: ...

class BadLogon(Exception): ...

class LogonReader:
    def __init__(self, tables: Tables, own_id: str) -> None: ...
    def read(self, data: bytes, wall_ns: int) -> dict[int, str] | None:
        """The fields of a Logon, once it is whole. Raises BadLogon if it deserves no answer."""

class StandaloneSession:
    """The session layer alone. Its sequence numbers last from one connection to the next.

    The application gets each field's tag, value and depth in groups. It gives the fields of an answer of the
    same type, None for no answer, or NotImplemented.
    """

    def __init__(
        self,
        tables: Tables,
        own_id: str,
        peer_id: str,
        application: Callable[
            [list[tuple[int, bytes, int]]], Sequence[tuple[int, bytes]] | NotImplementedType | None
        ],
    ) -> None: ...
    @property
    def closed(self) -> bool: ...
    @property
    def due_ns(self) -> int: ...
    def connect(self) -> None: ...
    def exchange(self, data: bytes, now_ns: int) -> bytes:
        """Takes what has arrived, fires a timer that is due, and gives what is to be sent."""

class SessionState:
    @property
    def memory(self) -> mmap: ...
    @property
    def is_in_use(self) -> bool: ...
    @property
    def resumption(self) -> tuple[int, list[int], int, int, bool, int]: ...
    def forget_positions(self, epoch: int, now: int) -> None:
        """The epoch is LOST or UNSURE. The session's next block records it."""

    def skip_number(self, restate: bool, now: int) -> bool:
        """Uses up the number of a Logout that the log lacks. False if the log has no room."""

    def save(self, now: int) -> bool:
        """Writes a block of its saved state. False if the log has no room."""

class ManifestUpdater:
    def __init__(self, page: NDArray[np.int64], fd: int, offset: int) -> None: ...
    def run(self) -> None:
        """Each second until stop(). A manifest that cannot be written is only behind."""

    def stop(self) -> None: ...

def recovery_start(last_payload: bytes) -> int: ...

class FixGateway(Agent):
    """It goes before its Gateway in the Runner, and does nothing until it has its log."""

    on_failure: Callable[[Exception], None] | None  # without it, a failure of the log is raised
    on_unlogged_logout: Callable[[int, bool], None]  # the session, and whether it follows a gap

    def __init__(
        self,
        tables: Tables,
        clock: Clock,
        counters: NDArray[np.int64],
        *,
        comp_id: str,
        shards: int,
        instruments_max: int,
        ids_max: int,
        has_feed: bool,
        reader: BackgroundReader,
        stored_log: StoredLog,
        standby_bell: Doorbell | None = None,
    ) -> None: ...
    @property
    def first_needed(self) -> int:
        """The position in the log from which a recovery would read."""

    @property
    def error(self) -> Exception | None:
        """Why the log takes nothing more."""

    @property
    def session_ids(self) -> list[int]: ...
    def restore(self, payload: bytes) -> None:
        """Applies one block of the log. Raises ValueError if it cannot be one."""

    def attend(self) -> None: ...
    def take_log(self, log: Log, recovered_from: int) -> None: ...
    def state_of(self, session_id: int) -> SessionState: ...
    def add_instrument(self, id: int, isin: str, segment: int) -> None: ...
    def set_feed(self, memory: mmap | None) -> None: ...

class FixConnection:
    def __init__(self, gateway: FixGateway, runner: Runner) -> None: ...
    @property
    def ending(self) -> str:
        """Why the session layer ended the connection, if it has."""

    @property
    def is_leaving(self) -> bool:
        """Whether a logout was asked for, by either side."""

    @property
    def has_socket(self) -> bool: ...
    def get_buffer(self, size_hint: int) -> memoryview: ...
    def buffer_updated(self, size: int) -> None: ...
    def discard_input(self) -> None: ...
    def accept_logon(
        self, state: SessionState, fd: int, name: str, member: str, rate: int, numbers_lost: bool = False
    ) -> bool:
        """Hands the Logon to the session layer. False if that refuses it."""

    def link(self, pipe: bytearray, start: Start, cancel_on_disconnect: bool) -> bool:
        """False if the log has no room now: call it again."""

    def begin_logout(self, text: str) -> None:
        """The Logout follows the answers that are due."""

    def log_out_now(self) -> None: ...
    def leave_socket(self) -> None: ...
    def leave(self) -> None: ...
    def on_pause(self, paused: bool) -> None: ...
    def on_logon_bytes(self, data: bytes) -> None: ...
    def on_closing(self, flushed: bool) -> None: ...
