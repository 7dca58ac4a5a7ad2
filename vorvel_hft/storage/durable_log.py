"""A log with all that makes it durable: its recovery, its keeper, and their threads."""

import struct
from collections.abc import Sequence, Set
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.storage._agents import DamagedLog, Keeper, Scan, seal, sound_end
from vorvel_hft.storage.background_task import BackgroundTask
from vorvel_hft.storage.disk import DISK, Disk
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.settings import Level
from vorvel_hft.transport._transport import (
    COMMITTED,
    POSITIONS,
    REPLICATED,
    REQUIRED,
    SEGMENT_HEADER_BYTES,
    SYNCED,
    Doorbell,
    Log,
    checksum,
)

Words = NDArray[np.int64]
END = 2**63 - 1  # beyond every position
BLOCK = struct.Struct("<IIq")  # size, checksum, time
_NEXT_SEGMENT = 2**32 - 1


def required_word(level: Level) -> int:
    return {"process": COMMITTED, "disk": SYNCED, "replica": REPLICATED}[level]


def block_of(time: int, payload: bytes) -> bytes:
    crc = checksum(time.to_bytes(8, "little", signed=True) + payload)
    return BLOCK.pack(len(payload), crc, time) + payload + bytes(-len(payload) % 8)


def stored_log(segments: Segments) -> Log:
    """With a page of its own, for one who reads or mends the files alone."""
    return Log(segments, np.zeros(POSITIONS, np.int64))


def scan(segments: Segments, position: int) -> closing[Scan]:
    return closing(Scan(stored_log(segments), position))


def place(segments: Segments, position: int) -> str:
    index, offset = divmod(position, segments.segment_bytes)
    return f"{segments.path(index)}, offset {offset}"


def reach(segments: Segments, start: int, until: int = END) -> int:
    """Where the whole blocks that follow `start` end, or first come to `until`."""
    with scan(segments, start) as blocks:
        return blocks.skip(until)


def check_boundary(segments: Segments, position: int) -> None:
    start = position - position % segments.segment_bytes + SEGMENT_HEADER_BYTES
    if reach(segments, start, position) != position:
        raise DamagedLog(f"{place(segments, position)}: no block of the log ends here")


def cut_log(segments: Segments, position: int) -> None:
    """Takes a log that nobody is using back to the end of one of its blocks."""
    check_boundary(segments, position)
    seal(stored_log(segments), position)


def end_segment_early(segments: Segments, end: int) -> None:
    """Has a log that nobody is using go on in its next segment. It can be repeated after a crash."""
    index, offset = divmod(end, segments.segment_bytes)
    segments.drop_after(index)
    segments.create(index + 1)
    BLOCK.pack_into(segments.open(index), offset, _NEXT_SEGMENT, checksum(end.to_bytes(8, "little")), end)
    seal(stored_log(segments), (index + 1) * segments.segment_bytes + SEGMENT_HEADER_BYTES)


class LogThreads:
    """A journal's group commit, the syncs in the background, and the readying of segments.

    A failure is told through the log's page, so these threads have nothing to say of it.
    """

    def __init__(self, sync_interval_s: float) -> None:
        self.segments: list[Segments] = []
        self.readying = BackgroundTask("segments", self._ready)
        self._interval_ns = round(sync_interval_s * 1e9)
        self._keeper: Keeper | None = None
        self._event_keeper: Keeper | None = None
        self._errands = [
            self.readying,
            BackgroundTask("sync", self._sync),
            BackgroundTask("commit", self._commit),
        ]

    def start(self, keeper: Keeper, cores: Set[int] | None, event_keeper: Keeper | None = None) -> None:
        self._keeper, self._event_keeper = keeper, event_keeper
        self._ready()
        for errand in self._errands:
            errand.start(cores)

    def stop(self) -> None:
        if self._keeper:
            self._keeper.stop()
        for errand in self._errands:
            errand.stop()

    def _ready(self) -> None:
        for segments in self.segments:
            # The writer tries again when it needs the segment, and stops with the cause if that fails.
            with suppress(OSError, DamagedLog):
                segments.tend()

    def _sync(self) -> None:
        assert self._keeper
        with suppress(OSError, DamagedLog):
            self._keeper.sync_every(self._interval_ns, self._event_keeper)

    def _commit(self) -> None:
        assert self._keeper
        with suppress(OSError, DamagedLog):
            self._keeper.run()


class DurableLog:
    """A journal that is not a shard's. Its writer appends at `end`."""

    def __init__(
        self,
        data_dir: Path,
        owner: str,
        segment_bytes: int,
        page: Words,
        doorbells: Sequence[Doorbell | None],
        level: Level,
        *,
        sync_interval_s: float = 1.0,
        disk: Disk = DISK,
    ) -> None:
        self._threads = LogThreads(sync_interval_s)
        self.segments = Segments(
            data_dir,
            owner,
            "journal",
            segment_bytes,
            writable=True,
            on_move=self._threads.readying.wake,
            disk=disk,
            awaits_syncs=level == "disk",
        )
        self._threads.segments.append(self.segments)
        if not page[COMMITTED]:
            page[REQUIRED] = required_word(level)
        self.log = Log(self.segments, page)
        self.end = sound_end(self.log)
        self._keeper = Keeper(self.log, doorbells)

    def sync_now(self) -> None:
        self._keeper.sync_now()

    def start(self, cores: Set[int] | None = None) -> None:
        self._threads.start(self._keeper, cores)

    def close(self) -> None:
        self._threads.stop()
        self.sync_now()
        self.segments.close()
