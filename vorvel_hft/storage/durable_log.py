"""A log with all that makes it durable: its recovery, its log writer, and their threads."""

from collections.abc import Sequence, Set
from contextlib import suppress
from pathlib import Path

from vorvel_hft.storage._storage import DamagedLog, LogWriter, seal, sound_end
from vorvel_hft.storage.background_task import BackgroundTask
from vorvel_hft.storage.disk import DISK, Disk
from vorvel_hft.storage.reader import BLOCK, StoredLog, Words, detached_log
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.settings import Level
from vorvel_hft.transport._transport import (
    COMMITTED,
    REPLICATED,
    REQUIRED,
    SEGMENT_HEADER_BYTES,
    SYNCED,
    Doorbell,
    Log,
    checksum,
)

_NEXT_SEGMENT = 2**32 - 1


def required_word(level: Level) -> int:
    return {"process": COMMITTED, "disk": SYNCED, "replica": REPLICATED}[level]


def block_of(time: int, payload: bytes) -> bytes:
    crc = checksum(time.to_bytes(8, "little", signed=True) + payload)
    return BLOCK.pack(len(payload), crc, time) + payload + bytes(-len(payload) % 8)


def cut_log(segments: Segments, position: int) -> None:
    """Takes a log that nobody is using back to the end of one of its blocks."""
    StoredLog(segments).check_boundary(position)
    seal(detached_log(segments), position)


def end_segment_early(segments: Segments, end: int) -> None:
    """Has a log that nobody is using go on in its next segment. It can be repeated after a crash."""
    index, offset = divmod(end, segments.segment_bytes)
    segments.drop_after(index)
    segments.create(index + 1)
    BLOCK.pack_into(segments.open(index), offset, _NEXT_SEGMENT, checksum(end.to_bytes(8, "little")), end)
    seal(detached_log(segments), (index + 1) * segments.segment_bytes + SEGMENT_HEADER_BYTES)


class LogThreads:
    """A journal's group commit, the syncs in the background, and the readying of segments.

    A failure is recorded in the log's page, where the appender sees it, so these threads do not report it.
    """

    def __init__(self, sync_interval_s: float) -> None:
        self.segments: list[Segments] = []
        self.readying = BackgroundTask("segments", self._ready)
        self._interval_ns = round(sync_interval_s * 1e9)
        self._writer: LogWriter | None = None
        self._event_writer: LogWriter | None = None
        self._tasks = [
            self.readying,
            BackgroundTask("sync", self._sync),
            BackgroundTask("commit", self._commit),
        ]

    def start(self, writer: LogWriter, cores: Set[int] | None, event_writer: LogWriter | None = None) -> None:
        self._writer, self._event_writer = writer, event_writer
        self._ready()
        for task in self._tasks:
            task.start(cores)

    def stop(self) -> None:
        if self._writer:
            self._writer.stop()
        for task in self._tasks:
            task.stop()

    def _ready(self) -> None:
        for segments in self.segments:
            # The appender tries again when it needs the segment, and stops with the cause if that fails.
            with suppress(OSError, DamagedLog):
                segments.tend()

    def _sync(self) -> None:
        assert self._writer
        with suppress(OSError, DamagedLog):
            self._writer.sync_every(self._interval_ns, self._event_writer)

    def _commit(self) -> None:
        assert self._writer
        with suppress(OSError, DamagedLog):
            self._writer.run()


class DurableLog:
    """A journal other than a shard's, such as a FIX gateway's. Its owner appends at `end`."""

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
        self._writer = LogWriter(self.log, doorbells)

    def sync_now(self) -> None:
        self._writer.sync_now()

    def start(self, cores: Set[int] | None = None) -> None:
        self._threads.start(self._writer, cores)

    def close(self) -> None:
        self._threads.stop()
        self.sync_now()
        self.segments.close()
