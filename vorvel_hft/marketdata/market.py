"""The market as a subscriber knows it: frames in, books out. It does no I/O."""

import struct
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from vorvel_hft.marketdata.instrument import Instrument, Update
from vorvel_hft.wire import codec, feed
from vorvel_hft.wire.messages import Segment

NOTICES_KEPT = 1024

_HEAD = struct.Struct("<8xHH2xIQqI?")  # template, schema, run, seq, time, instrument, restated
_STATES = frozenset({feed.Definition, feed.Status, feed.Book, feed.Statistics, feed.Period})
_MARKERS = frozenset({feed.Heartbeat, feed.Gap, feed.SnapshotStart, feed.SnapshotEnd})


@dataclass
class _Snapshot:
    start: int
    count: int = 0
    end: int = 0


class Market:
    """With ISINs it keeps only those instruments.

    `instruments` has each by its id, from when its definition, status, book and statistics are all known.
    `whole` says that they are all up to date, `gaps` how often that ceased, and `time` is the venue's at the
    last heartbeat.
    """

    def __init__(self, isins: Collection[str] = (), trades_kept: int = 100) -> None:
        self.instruments: dict[int, Instrument] = {}
        self.whole = False
        self.gaps = 0
        self.time = 0
        self._isins = frozenset(isins)
        self._trades_kept = trades_kept
        self._unlisted: dict[int, Instrument] = {}
        self._unwanted: set[int] = set()
        self._by_isin: dict[str, list[Instrument]] = {}
        self._notices: dict[int, Update[feed.Notice]] = {}
        self._run: int | None = None
        self._base = 0  # every live message after this one has come, up to _seq
        self._seq: int | None = None
        self._begun: dict[bool, _Snapshot] = {}  # on the live stream, and beside it
        self._ended: _Snapshot | None = None
        self._updates: list[Update[Any]] = []

    def find(self, isin: str, segment: Segment | None = None) -> Instrument | None:
        """With no segment, a bond's book comes before its twin in the rfq segment."""
        found = {one.definition.segment: one for one in self._by_isin.get(isin, ())}
        return found.get(min(found, default=Segment.RFQ) if segment is None else segment)

    @property
    def notices(self) -> list[feed.Notice]:
        """Oldest first."""
        return [one.message for _, one in sorted(self._notices.items()) if self._concerns_us(one)]

    def apply(self, frames: bytes, *, filtered: bool = False, aside: bool = False) -> list[Update[Any]]:
        """Takes whole frames, and gives those that tell something new. Raises CodecError for any other bytes.

        A `filtered` stream skips numbers, and says when it has a gap. `aside` is Aeron's stream of snapshots.
        """
        offset = 0
        while offset < len(frames):
            length = codec.frame_length(frames, offset) or 0
            if length < _HEAD.size:
                raise codec.CodecError("a frame is cut short")
            template, schema, run, seq, time, id, restated = _HEAD.unpack_from(frames, offset)
            frame, kind = frames[offset : offset + length], feed.TEMPLATES.get(template)
            offset += length
            if schema != feed.SCHEMA_ID or kind is feed.Subscribe:
                raise codec.CodecError(f"template {template} of schema {schema} is not market data")
            if kind is feed.Goodbye:
                raise ConnectionRefusedError(Update(feed.Goodbye, 0, 0, False, frame).message.text)
            if run != self._run:
                self._begin_run(run)
            if kind in _MARKERS:
                self._take_marker(Update(kind, id, seq, restated, frame), time, filtered, aside)
            elif self._count(seq, restated, filtered, aside) and kind:
                self._take(Update(kind, id, seq, restated, frame))
        self._review()
        updates, self._updates = self._updates, []
        return updates

    def interrupt(self) -> list[Update[Any]]:
        """The stream has ended, and whatever comes next is another."""
        if self._seq is not None:
            self._report_gap(self._seq, 0)
        self._seq = None
        return self.apply(b"")

    def _count(self, seq: int, restated: bool, filtered: bool, aside: bool) -> bool:
        """False for a repeat. A later version's messages count like any others."""
        if restated:
            if aside in self._begun:
                self._begun[aside].count += 1
            return True
        if self._seq is not None and seq <= self._seq:
            return False
        self._reach(seq - 1, filtered)
        self._seq = seq
        return True

    def _reach(self, seq: int, filtered: bool) -> None:
        """The live stream is known to have come this far."""
        if self._seq is None:
            self._base = seq
        elif seq <= self._seq:
            return
        elif not filtered:
            self._report_gap(seq, seq - self._seq)
        self._seq = seq

    def _take_marker(self, marker: Update[Any], time: int, filtered: bool, aside: bool) -> None:
        if marker.kind is feed.Gap:
            self._report_gap(marker.seq, marker.message.lost)
            self._seq = marker.seq
            return
        if not aside:
            self._reach(marker.seq, filtered)
        self.time = max(self.time, time)
        if marker.kind is feed.SnapshotStart:
            self._begun[aside] = _Snapshot(marker.seq)
        elif marker.kind is feed.SnapshotEnd:
            begun = self._begun.pop(aside, None)
            if begun and begun.count == marker.message.count and not self._ended:
                begun.end, self._ended = marker.seq, begun
                self._review()
        self._updates.append(marker)

    def _take(self, update: Update[Any]) -> None:
        id = update.instrument
        if id in self._unwanted:
            return
        if update.kind is feed.Notice:
            self._take_notice(update)
            return
        listed = self.instruments.get(id)
        instrument = listed or self._unlisted.get(id)
        if instrument is None:
            instrument = self._unlisted[id] = Instrument(id, self._trades_kept)
        if update.kind not in _STATES:
            instrument._take_event(update)
            (self._updates.append if listed else instrument._hold_back)(update)
        elif not instrument._take_state(update):
            pass
        elif listed:
            self._updates.append(update)
        elif instrument._is_complete():
            self._list(self._unlisted.pop(id))

    def _list(self, instrument: Instrument) -> None:
        if self._isins and instrument.isin not in self._isins:
            self._unwanted.add(instrument.id)
            return
        self.instruments[instrument.id] = instrument
        self._by_isin.setdefault(instrument.isin, []).append(instrument)
        self._updates += instrument._introduction()

    def _take_notice(self, update: Update[feed.Notice]) -> None:
        """A venue that was restored from a backup, or promoted by force, can give an id to another text."""
        notice = update.message
        if (known := self._notices.get(notice.notice_id)) and known.message.text == notice.text:
            return
        self._notices[notice.notice_id] = update
        if len(self._notices) > NOTICES_KEPT:
            del self._notices[min(self._notices)]
        if self._concerns_us(update):
            self._updates.append(update)

    def _concerns_us(self, notice: Update[feed.Notice]) -> bool:
        return not self._isins or not notice.instrument or notice.instrument in self.instruments

    def _report_gap(self, seq: int, lost: int) -> None:
        self.gaps += 1
        self.whole, self._base, self._begun, self._ended = False, seq, {}, None
        for instrument in (*self.instruments.values(), *self._unlisted.values()):
            instrument._forget_trades()
        frame = feed.Gap(run=self._run or 0, seq=seq, time=self.time, lost=lost).encode()
        self._updates.append(Update(feed.Gap, 0, seq, False, frame))

    def _begin_run(self, run: int) -> None:
        if self._seq is not None:
            self._report_gap(self._seq, 0)
        self._run, self._seq, self._begun, self._ended, self.time = run, None, {}, None, 0
        self._unlisted, self._unwanted = {}, set()
        for instrument in self.instruments.values():
            instrument._forget_numbers()

    def _review(self) -> None:
        """The market is whole after a snapshot, with every live message from its start to its end."""
        if self.whole or not self._ended or self._seq is None:
            return
        if self._ended.start < self._base:
            self._ended = None
        elif self._seq >= self._ended.end:
            self.whole = True
            self._relist()

    def _relist(self) -> None:
        """Another run may be of a venue that has lost instruments, or has other ones under the same ids."""
        self._by_isin = {}
        for id, instrument in list(self.instruments.items()):
            if instrument._is_restated() and (not self._isins or instrument.isin in self._isins):
                instrument._drop_unrestated()
                self._by_isin.setdefault(instrument.isin, []).append(instrument)
            else:
                del self.instruments[id]
