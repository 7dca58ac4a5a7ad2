"""A shard with all that makes it durable: its logs, their log writers, its snapshots and its recovery."""

import logging
import time
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass

from vorvel_hft.errors import DESCRIPTORS_MEND, is_out_of_descriptors
from vorvel_hft.market._engine import Engine
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.shard._shard import Shard, SnapshotBuffer
from vorvel_hft.shard.snapshot_writer import SnapshotWriter
from vorvel_hft.storage._storage import LED, DamagedLog, LogWriter
from vorvel_hft.storage.background_task import BackgroundTask
from vorvel_hft.storage.durable_log import LogThreads, required_word
from vorvel_hft.storage.reader import Words
from vorvel_hft.storage.retention import first_needed_event_segment, retire
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.tables import MIB
from vorvel_hft.transport._transport import COMMITTED, REPLICATED, REQUIRED, Clock, Doorbell, Log, Ring
from vorvel_hft.wire.internal import Hold, Start

_log = logging.getLogger(__name__)
_SECOND_NS = 10**9
_WRITING_PAUSE_S = 0.001
_WAITING_PAUSE_S = 0.02
_RETIREMENT_INTERVAL_S = 600


@dataclass(frozen=True, kw_only=True)
class ShardPorts:
    rings: Sequence[Ring]
    journal_page: Words
    events_page: Words
    clock: Clock
    counters: Words
    doorbells: Sequence[Doorbell | None] = ()  # rung when events are published
    journal_doorbells: Sequence[Doorbell | None] = ()  # rung when the journal grows
    own_doorbell: Doorbell | None = None  # that of the shard's thread
    spare_cores: Set[int] | None = None  # where a recovery may run beside the shard's own
    shards: int = 1
    replay_window_bytes: int = 1024 * MIB
    has_standby: bool = False  # the journal that it could still go on from is then kept
    snapshot_buffer_bytes: int = 8 * MIB


class DurableShard:
    """It recovers when it is made, and follows its journal until lead().

    Its slow work is done either on threads, from start(), or by whoever calls sync_now() and tend().
    """

    def __init__(
        self,
        folder: ShardFolder,
        new_engine: Callable[[], Engine],
        ports: ShardPorts,
        settings: DurabilitySettings,
        follow: bool = False,
    ) -> None:
        self.folder = folder
        self._ports, self._settings = ports, settings
        self._failed = False
        self._segments = [folder.segments(kind, True, settings.buffer) for kind in ("journal", "events")]
        self.journal = Log(self._segments[0], ports.journal_page)
        self.events = Log(self._segments[1], ports.events_page)
        self._recover(new_engine, follow)
        self.journal_writer = LogWriter(self.journal, [ports.own_doorbell], ports.counters)
        self.event_writer = LogWriter(self.events, [ports.own_doorbell])
        self._threads = LogThreads(settings.sync_interval_ms / 1000, self.journal_writer, self.event_writer)
        self._buffer = SnapshotBuffer(ports.snapshot_buffer_bytes)
        self._snapshot_writer = SnapshotWriter(
            folder,
            ports.shards,
            self._buffer,
            self.events,
            self.sync_now,
            ports.counters,
            settings.snapshots_kept,
        )
        self._writing = BackgroundTask("snapshots", self._write_snapshots)
        self._retiring = BackgroundTask("archive", self._retire)
        self.agent.take_snapshots(
            self._buffer, settings.snapshot_bytes, settings.snapshot_interval_s * _SECOND_NS
        )
        self.agent.on_status = self._on_status

    def lead(self, start: Start, halted: bool = False) -> None:
        """The hold comes first, since dropping a session can end an RFE phase, and so trade.

        It is not repeated when a worker is started again, by when the operator may have released it.
        """
        page = self._ports.journal_page
        hold = [Hold(held=True).encode()] if halted and not page[LED] else []
        self.agent.lead([*hold, start.encode()])
        page[LED] = True

    def sync_now(self) -> None:
        """The journal first: the event log's mark must never cover a command that the disk lacks."""
        published = self.events.committed
        self.journal_writer.sync_now()
        self.event_writer.sync_now(published)

    def tend(self) -> None:
        if self._take_from_buffer():
            self._retire()

    def start(self, cores: Set[int] | None = None) -> None:
        self._threads.start(cores)
        self._writing.start(cores)
        self._retiring.start(cores)

    def close(self) -> None:
        """A clean stop. Raises what made the shard stop accepting, if anything did."""
        for task in (self._writing, self._retiring, self._threads):
            task.stop()
        leading = self.agent.leading
        try:
            self.sync_now()
            while self.agent.work():
                self._take_from_buffer()
            self.agent.finish()
            while self.agent.work():
                self._take_from_buffer()
            self.sync_now()
            self.agent.work()  # it publishes what that sync made durable
            self._take_from_buffer()
            self.sync_now()
        finally:
            self._snapshot_writer.close()
        if self.agent.error:
            raise self.agent.error
        for segments in self._segments[0 if leading else 1 :]:  # a receiver may still be using the journal
            segments.close()

    def _recover(self, new_engine: Callable[[], Engine], follow: bool) -> None:
        folder, ports, settings = self.folder, self._ports, self._settings
        began = time.monotonic()
        committed = self.journal.committed
        if not committed:
            ports.journal_page[REQUIRED] = COMMITTED if follow else required_word(settings.level)
        restored = folder.restore(new_engine, committed or None, usable=folder.logs_reach)
        if restored.snapshot:
            folder.check_before(restored.snapshot)
        self.engine = restored.engine
        self.agent = Shard(
            self.engine,
            ports.rings,
            self.journal,
            self.events,
            ports.doorbells,
            ports.clock,
            ports.counters,
            ports.journal_doorbells,
            settings.backlog_bytes_max,
        )
        self.agent.replay(
            restored.journal_position, restored.event_position, follow and committed > 0, ports.spare_cores
        )
        for path in restored.damaged:
            path.replace(path.with_suffix(".damaged"))
        folder.drop_snapshots_after(self.journal.committed)
        _log.info(
            "shard %d recovered in %.3f s, from %s and %d bytes of journal",
            folder.number,
            time.monotonic() - began,
            restored.snapshot.path.name if restored.snapshot else "no snapshot",
            self.journal.committed - restored.journal_position,
        )

    def _on_status(self) -> None:
        self._writing.wake()
        if (error := self.agent.error) and not self._failed:
            self._failed = True
            self._ports.counters[slot_of("out_of_descriptors")] = is_short = is_out_of_descriptors(error)
            mend = DESCRIPTORS_MEND if is_short else "mend the disk, or make room on it"
            mend += ", and start the venue again"
            _log.critical("shard %d accepts nothing more: %s; %s", self.folder.number, error, mend)

    def _take_from_buffer(self) -> bool:
        """True if a snapshot was completed."""
        before = self.agent.snapshot_position
        while snapshot := self._snapshot_writer.step():
            self.agent.snapshot_position = snapshot.journal_position
        return self.agent.snapshot_position != before

    def _write_snapshots(self) -> float | None:
        running = self._buffer.running and not self.agent.error  # first, or its last chunk could be missed
        if self._take_from_buffer():
            self._retiring.wake()
        if running and self.agent.leading:
            return _WRITING_PAUSE_S
        return _WAITING_PAUSE_S if running or self._snapshot_writer.waiting else None

    def _retire(self) -> float:
        """Whatever the oldest snapshot that is kept would need stays, since recovery may fall back on it."""
        folder, ports = self.folder, self._ports
        snapshots = folder.snapshots()[-self._settings.snapshots_kept :]
        if len(snapshots) < 2:
            return _RETIREMENT_INTERVAL_S
        now, size = ports.clock.now(), folder.segment_bytes
        journal, events = folder.segments("journal"), folder.segments("events")
        start = snapshots[0].journal_position
        if ports.has_standby and self.agent.leading:  # one that is further behind is sent a snapshot
            oldest = self.journal.committed - max(ports.replay_window_bytes, size)
            start = min(start, max(int(ports.journal_page[REPLICATED]), oldest))
        try:
            retire(journal, ports.journal_page, start // size, self._settings, now)
            needed = first_needed_event_segment(events, self.events.committed, ports.replay_window_bytes, now)
            needed = min(needed, snapshots[0].event_position // size)
            retire(events, ports.events_page, needed, self._settings, now)
        except (OSError, DamagedLog) as error:
            _log.error("shard %d: old log files were not archived: %s", folder.number, error)
        return _RETIREMENT_INTERVAL_S
