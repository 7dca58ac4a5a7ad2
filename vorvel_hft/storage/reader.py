"""The one reader of a stored log: forwards, backwards or from a time, in its archive, files and buffer.

Every block that it gives comes from a `Scan`, which checks it. A deleted range raises `SegmentGone`.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from mmap import mmap
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.storage._storage import DamagedLog, Scan, SegmentGone, place
from vorvel_hft.transport._transport import COMMITTED, POSITIONS, SEGMENT_HEADER_BYTES, Log, LogBuffer

END = 2**63 - 1  # beyond every position
BLOCK = struct.Struct("<IIq")  # a block's header: size, checksum, time

Words = NDArray[np.int64]
Block = tuple[int, int, bytes]  # position, time of writing, payload


class SegmentSource(Protocol):
    segment_bytes: int

    def path(self, index: int) -> object: ...
    def indexes(self) -> list[int]: ...
    def open(self, index: int) -> mmap | bytearray: ...
    def open_buffer(self) -> LogBuffer | None: ...


def page_ending_at(position: int) -> Words:
    page = np.zeros(POSITIONS, np.int64)
    page[COMMITTED] = position
    return page


def detached_log(segments: SegmentSource) -> Log:
    """A log with a page of its own, to read or repair the files without touching a running venue's page."""
    return Log(segments, page_ending_at(0))


class StoredLog:
    """A running venue's page says how far the log may be read. Without one, it is read until it ends."""

    def __init__(self, segments: SegmentSource, page: Words | None = None) -> None:
        self._segments = segments
        self.page = page_ending_at(END) if page is None else page

    @property
    def end(self) -> int:
        return int(self.page[COMMITTED])

    def first_position(self) -> int:
        """Where the oldest segment that has not been deleted begins."""
        return self._start_of(min(self._segments.indexes(), default=0))

    def deleted_until(self) -> int | None:
        """If older segments have been deleted, the time up to which blocks may be missing."""
        if (first := self.first_position()) == SEGMENT_HEADER_BYTES:
            return None
        block = self.scan(first).read()
        return block[1] if block else END

    def position_of(self, time: int) -> int:
        """As position_before, but it raises SegmentGone unless every block since `time` is kept."""
        position = self.position_before(time)
        if position == self.first_position() and (until := self.deleted_until()) and until >= time:
            raise SegmentGone(f"{self.place(position)}: the log before this has been deleted")
        return position

    def position_before(self, time: int, end: int = END) -> int:
        """Where to start reading, short of `end`, to get every block that was written since `time`.

        It is the start of a segment, and the first position if older segments have been deleted.
        """
        end = min(end, self.end)
        for index in reversed(self._segments.indexes()):
            with suppress(DamagedLog):  # its time is unknown, so the read must start earlier and meet it
                if self._start_of(index) < end and self.begins_before(index, time):
                    return self._start_of(index)
        return self.first_position()

    def begins_before(self, index: int, time: int) -> bool:
        """Whether a segment's first block was written before `time`."""
        first = self.scan(self._start_of(index)).read()
        return bool(first and first[1] < time)

    def scan(self, position: int = 0) -> Scan:
        """For a caller that steps through the blocks itself, as a replay does."""
        return Scan(detached_log(self._segments), position)

    def forwards(self, start: int = 0, end: int = END) -> Iterator[Block]:
        return iter(partial(self.scan(start).read, min(end, self.end)), None)

    def backwards(self, begin: int, end: int) -> Iterator[Block]:
        """From `end` back to the start of the segment that holds `begin`, a segment in memory at a time."""
        size = self._segments.segment_bytes
        for index in range(end // size, begin // size - 1, -1):
            start = self._start_of(index)
            yield from reversed(list(self.forwards(start, min(end, start + size))))

    def reach(self, start: int, until: int = END) -> int:
        """Where the whole blocks that follow `start` end, or first come to `until`."""
        return self.scan(start).skip(until)

    def check_boundary(self, position: int) -> None:
        if self.reach(self._start_of(position // self._segments.segment_bytes), position) != position:
            raise DamagedLog(f"{self.place(position)}: no block of the log ends here")

    def check_segment_to(self, position: int) -> None:
        """Raises for damage between a position and the start of its segment, if the log has that."""
        if (index := position // self._segments.segment_bytes) in self._segments.indexes():
            self.reach(self._start_of(index), position)

    def place(self, position: int) -> str:
        return place(self._segments, position)

    @contextmanager
    def decoding(self, position: int) -> Iterator[None]:
        """Turns a failure to decode the block at `position` into DamagedLog."""
        try:
            yield
        except (ValueError, OverflowError) as error:
            raise DamagedLog(f"{self.place(position)}: {error}") from None

    def _start_of(self, index: int) -> int:
        return index * self._segments.segment_bytes + SEGMENT_HEADER_BYTES
