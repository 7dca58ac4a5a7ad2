"""One message of the feed, and one instrument as its messages leave it. Frames are decoded on use."""

import json
from collections import deque
from contextlib import suppress
from decimal import Decimal
from typing import Any, Generic, TypeVar, cast

from vorvel_hft.wire import codec, feed

M = TypeVar("M", bound=codec.Message, covariant=True)

_NEEDED = (feed.Definition, feed.Status, feed.Statistics, feed.Book)
_WAITING_MAX = 1024
_BODY = codec.HEADER_BYTES + feed.Heartbeat.LAYOUT.struct.size  # a Heartbeat is all head


class Update(Generic[M]):
    """A message. Its class, instrument and number cost nothing to look at."""

    __slots__ = ("_message", "frame", "instrument", "kind", "restated", "seq")

    def __init__(self, kind: type[M], instrument: int, seq: int, restated: bool, frame: bytes) -> None:
        self.kind = kind
        self.instrument = instrument
        self.seq = seq
        self.restated = restated
        self.frame = frame
        self._message: M | None = None

    @property
    def message(self) -> M:
        if self._message is None:
            self._message = message = cast(M, codec.decode(self.frame, feed.TEMPLATES))
            if isinstance(message, feed.Notice):
                message.text = _unescaped(message.text)
        return self._message

    def __repr__(self) -> str:
        return f"Update({self.message!r})"


class Instrument:
    """What the public knows of an instrument."""

    def __init__(self, id: int, trades_kept: int) -> None:
        self.id = id
        self._states: dict[type, Update[Any]] = {}
        self._trades_kept = trades_kept
        self._trades: dict[int, Update[feed.Trade]] = {}  # by id, which rises with time
        self._cancelled: set[int] = set()
        self._auction: Update[feed.Auction] | None = None
        self._waiting: deque[Update[Any]] | None = None  # events that came before its states

    @property
    def isin(self) -> str:
        return self._states[feed.Definition].frame[_BODY : _BODY + 12].rstrip(b"\0").decode("latin-1")

    @property
    def definition(self) -> feed.Definition:
        return cast(feed.Definition, self._states[feed.Definition].message)

    @property
    def status(self) -> feed.Status:
        return cast(feed.Status, self._states[feed.Status].message)

    @property
    def book(self) -> feed.Book:
        return cast(feed.Book, self._states[feed.Book].message)

    @property
    def statistics(self) -> feed.Statistics:
        return cast(feed.Statistics, self._states[feed.Statistics].message)

    @property
    def period(self) -> feed.Period | None:
        """An auction share's observation period."""
        known = self._states.get(feed.Period)
        return known.message if known else None

    @property
    def auction(self) -> feed.Auction | None:
        """The latest that the feed has told of."""
        return self._auction.message if self._auction else None

    @property
    def value(self) -> Decimal:
        """The day's countervalue, exactly."""
        units, millionths = divmod(self.statistics.value_high << 64 | self.statistics.value_low, 10**6)
        return Decimal(f"{units}.{millionths:06}".rstrip("0"))

    @property
    def trades(self) -> list[feed.Trade]:
        """The day's latest, oldest first, without those that were cancelled."""
        day_start = self.definition.day_start
        latest = (self._trades[id].message for id in self._latest_ids())
        return [trade for trade in latest if trade.time >= day_start]

    def __repr__(self) -> str:
        return f"<Instrument {self.id}>"

    def _take_state(self, update: Update[Any]) -> bool:
        """False if it holds a later one, as it may when snapshots come by another way."""
        known = self._states.get(update.kind)
        if known and known.seq >= update.seq:
            return False
        self._states[update.kind] = update
        return True

    def _take_event(self, update: Update[Any]) -> None:
        if update.kind is feed.Auction:
            if not self._auction or self._auction.seq < update.seq:
                self._auction = update
            return
        id = int.from_bytes(update.frame[_BODY : _BODY + 8], "little")
        if update.kind is feed.TradeCancel:
            self._cancelled.add(id)
            self._trades.pop(id, None)
        elif id not in self._cancelled:
            self._trades[id] = update
            if len(self._trades) > 2 * self._trades_kept:
                self._trades = {id: self._trades[id] for id in self._latest_ids()}

    def _latest_ids(self) -> list[int]:
        return sorted(self._trades)[max(len(self._trades) - self._trades_kept, 0) :]

    def _is_complete(self) -> bool:
        return all(kind in self._states for kind in _NEEDED)

    def _hold_back(self, update: Update[Any]) -> None:
        if self._waiting is None:
            self._waiting = deque(maxlen=_WAITING_MAX)
        self._waiting.append(update)

    def _introduction(self) -> list[Update[Any]]:
        waiting, self._waiting = self._waiting or (), None
        return [*sorted(self._states.values(), key=lambda state: state.kind.HEADER.template), *waiting]

    def _is_restated(self) -> bool:
        """Whether the current run has told of it."""
        return bool(self._states[feed.Definition].seq)

    def _drop_unrestated(self) -> None:
        """An id that was an auction share's may now be another kind of instrument's."""
        if (period := self._states.get(feed.Period)) and not period.seq:
            del self._states[feed.Period]
            self._auction = None

    def _forget_trades(self) -> None:
        """After a gap they might have holes, or include one that was cancelled."""
        self._trades, self._cancelled = {}, set()

    def _forget_numbers(self) -> None:
        """A new run counts afresh. The old states stay on show until they are replaced."""
        for known in (*self._states.values(), self._auction):
            if known:
                known.seq = 0


def _unescaped(text: str) -> str:
    with suppress(ValueError):
        text = json.loads('"' + text.replace('"', '\\"') + '"')
    return text.encode(errors="replace").decode()  # half of a surrogate pair could not be printed
