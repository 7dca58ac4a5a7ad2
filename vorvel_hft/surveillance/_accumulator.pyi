from collections.abc import Container, Iterable, Sequence
from typing import Any, Final, Protocol

from vorvel_hft.storage.reader import StoredLog

BLOCK_BYTES_MAX: Final[int]  # of a payload
RECORD_SIZES: Final[tuple[int, ...]]

def exceeds_limit(entered: int, traded: int, limit: int) -> bool:
    """Whether entered / traded - 1 is above the limit."""

class Stream:
    """Follows a log as it grows, up to `stop`. Damage is a DamagedLog."""

    stop: int
    shard: Final[int]
    position: Final[int]
    last: Final[bytes]  # the payload of the last block that was taken
    last_position: Final[int]
    last_time: Final[int]
    def __init__(self, log: StoredLog, position: int, shard: int) -> None: ...
    def set_role(self, member: int, is_provider: bool, is_gold: bool) -> None: ...
    def find_command(self, session: int, seq: int, time: int) -> bytes | None:
        """In a journal, from here on. It stays at the block where the search ended."""

class _Listener(Protocol):
    def wake(self, shard: int, id: int, time: int) -> None:
        """Before an event of an instrument that is new, has changed shards, or has reached its wake_at."""

    def act(self, shard: int, serial: int, time: int) -> None: ...
    def take(self, shard: int, frame: bytes) -> None: ...
    def breached(self, frame: bytes) -> None:
        """A circuit breaker has removed this order or quote."""

    def traded_with_itself(self, frame: bytes) -> None: ...
    def moved_after_halt(self, id: int, time: int, price: int) -> None: ...
    def ratio_exceeded(
        self, id: int, time: int, member: int, by_volume: bool, limit: int, counts: tuple[int, ...]
    ) -> None: ...
    def misconduct(
        self, id: int, time: int, member: int, client: int, side: int | None, actions: list[tuple[int, ...]]
    ) -> None: ...

class Accumulator:
    def __init__(self, listener: _Listener, rapid_window: Sequence[int], split_window: Sequence[int]) -> None:
        """A window is a count of orders and a length in nanoseconds."""

    def follow(self, streams: list[Stream], events_max: int) -> int:
        """Takes whole blocks, the earliest first, and gives the number of their events."""

    def take_trades(self) -> list[object]:
        """The values of their rows, end to end."""

    def take_changed(self) -> list[int]:
        """The instruments whose figures may have changed since the last call."""

    def add_session(self, session: int, member: int) -> None: ...
    def admit(self, id: int, shard: int) -> None: ...
    def wake_at(self, id: int, time: int) -> None: ...
    def open_accounts(self, id: int, members: Iterable[int]) -> None: ...
    def start_day(self, id: int, time: int, day: int, dynamic_price: int) -> None:
        """Forgets the figures, and keeps the orders and quotes."""

    def set_thresholds(
        self,
        id: int,
        time: int,
        thresholds: dict[str, Any],
        agreements: dict[int, int],
        excused: Container[int],
    ) -> None: ...
    def set_clock(self, id: int, time: int, running: bool) -> None:
        """Starts or stops the count of continuous trading. A start can be backdated."""

    def undo_fill(self, id: int, member: int, qty: int) -> None:
        """One of today's, whose trade was cancelled. The ratios are checked without it."""

    def dynamic_price(self, id: int) -> int: ...
    def set_dynamic_price(self, id: int, price: int) -> None: ...
    def expect_calm(self, id: int, low: int, high: int, until: int) -> None:
        """The listener hears of the first dynamic price outside these bounds."""

    def entries(self, id: int, side: int) -> list[tuple[int, int, bool]]:
        """Price, quantity and whether it is staged, in no order."""

    def figures(self, id: int, has_opened: bool) -> tuple[int, int, list[tuple[int, ...]]]:
        """The instrument's latest time, its continuous trading until then, and its members' rows."""

    def mark(self, id: int) -> list[bytes]: ...
    def go_back(self, copies: list[bytes]) -> None:
        """Undoes set_thresholds for members that had accounts at the mark."""

    def save(self) -> list[bytes]: ...
    def restore(self, saved: Sequence[bytes]) -> None: ...
    @property
    def memory_bytes(self) -> int: ...
