"""A log with all that makes it durable: its recovery, its log writer, and their threads."""

from collections.abc import Callable, Sequence, Set
from contextlib import suppress
from functools import partial
from pathlib import Path

from vorvel_hft.storage._storage import LogWriter
from vorvel_hft.storage.background_task import BackgroundTask
from vorvel_hft.storage.disk import DISK, Disk
from vorvel_hft.storage.log_buffer import BufferSettings
from vorvel_hft.storage.reader import BLOCK, StoredLog, Words, detached_log
from vorvel_hft.storage.sealing import seal, sound_end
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
    index = end // segments.segment_bytes
    segments.drop_after(index)
    segments.create(index + 1)
    segments.write(end, BLOCK.pack(_NEXT_SEGMENT, checksum(end.to_bytes(8, "little")), end))
    seal(detached_log(segments), (index + 1) * segments.segment_bytes + SEGMENT_HEADER_BYTES)


class LogThreads:
    """A thread for each log's writer, and one for the syncs in the background.

    A failure is recorded in the log's page, where the appender sees it, so these threads do not report it.
    """

    def __init__(
        self, sync_interval_s: float, writer: LogWriter, event_writer: LogWriter | None = None
    ) -> None:
        self._writers = [writer, event_writer] if event_writer else [writer]
        syncing = partial(writer.sync_every, round(sync_interval_s * 1e9), event_writer)
        self._tasks = [BackgroundTask("log writer", partial(_quietly, one.run)) for one in self._writers]
        self._tasks.append(BackgroundTask("sync", syncing))

    def start(self, cores: Set[int] | None) -> None:
        for task in self._tasks:
            task.start(cores)

    def stop(self) -> None:
        for writer in self._writers:
            writer.stop()
        for task in self._tasks:
            task.stop()


def _quietly(run: Callable[[], None]) -> None:
    with suppress(OSError):
        run()


class DurableLog:
    """A log other than a shard's own, such as a FIX gateway's. Its owner appends at `end`."""

    def __init__(
        self,
        data_dir: Path,
        owner: int | str,
        segment_bytes: int,
        page: Words,
        doorbells: Sequence[Doorbell | None],
        level: Level,
        *,
        sync_interval_s: float = 1.0,
        disk: Disk = DISK,
        buffer: BufferSettings | None = None,
        kind: str = "journal",
        first: int = 0,
    ) -> None:
        self.segments = Segments(
            data_dir, owner, kind, segment_bytes, writable=True, disk=disk, first=first, buffer=buffer
        )
        if not page[COMMITTED]:
            page[REQUIRED] = required_word(level)
        self.log = Log(self.segments, page)
        self.end = sound_end(self.log)
        self.log.begin_buffer(self.end).take_page_faults()
        self._writer = LogWriter(self.log, doorbells)
        self._threads = LogThreads(sync_interval_s, self._writer)

    def sync_now(self) -> None:
        self._writer.sync_now()

    def start(self, cores: Set[int] | None = None) -> None:
        self._threads.start(cores)

    def close(self) -> None:
        self._threads.stop()
        self.sync_now()
        self.segments.close()
