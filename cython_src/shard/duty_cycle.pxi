# The shard's duty cycle: take commands from the rings in time order, journal them, apply them, and publish
# their events once the journal is durable. Until it is told to lead, it applies what another writes there.

from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.sealing import drain, seal

cdef enum:
    BATCH_COMMANDS_MAX = 128
    BATCH_BYTES_MAX = PAYLOAD_BYTES_MAX - 2 * FRAME_BYTES_MAX
    SNAPSHOT_PAUSE_NS = 200 * MICROSECOND  # between slices, while the snapshot's writer is behind
    FINAL_SNAPSHOT = 1  # as a snapshot's id

cdef enum ShardState:
    SHARD_STOPPED  # it has not recovered, or cannot write
    SHARD_FOLLOWING
    SHARD_LEADING
    SHARD_FINISHING  # it takes no command, and its time stands still


@cython.final
cdef class Shard(Agent):
    cdef EnginePort* port
    cdef uint16_t sessions_max
    cdef ShardState state
    cdef Inbox inbox
    cdef Doorbells bells
    cdef Doorbells journal_bells
    cdef Log journal_log
    cdef Log event_log
    cdef Cursor journal
    cdef Cursor events
    cdef Cursor unmeasured  # in the journal, within the backlog
    cdef Block* event_block  # NULL once the log has failed
    cdef Backlog backlog
    cdef int64_t backlog_bytes_max
    cdef int64_t timers_measured
    cdef int64_t advance_due
    cdef SnapshotBuffer snapshots
    cdef int64_t snapshot_bytes
    cdef int64_t snapshot_interval_ns
    cdef int64_t snapshot_due
    cdef int64_t cut_position  # the journal's end when the last snapshot ended
    cdef int64_t cut_time
    cdef public int64_t snapshot_position  # of the last one that is on the disk
    cdef char* scratch
    cdef int64_t* counters
    cdef readonly int64_t replay_ns  # of its recovery, without the cutting and syncing
    cdef readonly object error
    cdef public object on_status
    cdef object shared

    def __init__(
        self, engine, rings, Log journal not None, Log events not None, doorbells, Clock clock not None,
        int64_t[::1] counters, journal_doorbells=(), int64_t backlog_bytes_max=1 << 23,
    ):
        cdef Arena arena = Arena()
        self.shared = engine, counters, rings, arena
        self.clock = clock
        self.port = <EnginePort*><uintptr_t>engine.port
        self.sessions_max = engine.sessions_max
        self.inbox = Inbox(<RingEnd*>arena.take(len(rings), sizeof(RingEnd)), len(rings))
        for number, ring in enumerate(rings):
            self.inbox.rings[number] = (<Ring?>ring).consumer()
        self.bells, self.journal_bells = Doorbells(doorbells), Doorbells(journal_doorbells)
        self.journal_log, self.event_log = journal, events
        self.journal, self.events, self.unmeasured = journal.cursor(0), events.cursor(0), journal.cursor(0)
        self.backlog.blocks = <Applied*>arena.take(BACKLOG_BLOCKS_MAX, sizeof(Applied))
        self.backlog_bytes_max = backlog_bytes_max
        self.scratch = <char*>arena.take(1, PAYLOAD_BYTES_MAX)
        self.counters = &counters[0]
        self.due = self.snapshot_due = NO_TIME

    def take_snapshots(self, SnapshotBuffer buffer not None, int64_t every_bytes, int64_t interval_ns):
        self.snapshots, self.snapshot_bytes, self.snapshot_interval_ns = buffer, every_bytes, interval_ns

    def request_snapshot(self):
        self.want_snapshot()

    def recover(self, bytes start):
        self.replay()
        self.lead([start])

    def replay(self, int64_t journal_position=0, int64_t event_position=0, bint mirrored=False, cores=None):
        engine, counters = self.shared[:2]
        if not mirrored:
            drain(self.journal_log.segments)
        drain(self.event_log.segments)
        cdef Scan journal = Scan(self.journal_log, journal_position)
        cdef Scan events = Scan(self.event_log, event_position)
        cdef Replay replay = Replay(engine, journal, events, mend=True)
        cdef Clock host_clock = Clock()
        cdef int64_t began = host_clock.read()
        try:
            replay.run(self.journal_log.committed if mirrored else INT64_MAX, cores)
            self.replay_ns = host_clock.read() - began
            replay.check_end()
        finally:
            journal.close()
            events.close()
        self.journal.position = self.unmeasured.position = journal.position
        self.events.position = events.position
        seal(self.journal_log, journal.position, not mirrored)
        if not mirrored:
            self.journal_log.begin_buffer(journal.position)
            commit(&self.journal)
        # The event log's mark says what readers may have seen, so it must not pass what is withheld.
        seal(self.event_log, events.position, True, replay.released_events)
        self.event_log.begin_buffer(events.position)
        for log in (self.journal_log, self.event_log):
            log.segments.open_buffer().take_page_faults()
        if not self.journal_log.attach(&self.unmeasured, False):
            raise self.journal_log.error
        self.unmeasured.buffer_only = True
        self.backlog_bytes_max = min(self.backlog_bytes_max, self.unmeasured.capacity // 2)

        self.journal_log.error = self.event_log.error = None  # such as of a segment that a power cut tore
        engine.count_in(counters)
        self.counters[<int>M_STORAGE_FAILED] = 0
        self.port.sink = Sink(NULL, NULL, next_event_block, <void*>self)
        self.snapshot_position = self.cut_position = journal_position
        self.cut_time = self.clock.read()
        self.state = SHARD_FOLLOWING
        cdef int64_t released = self.journal.committed[<int>POSITION_RELEASED]
        self.publish(max(replay.released_journal, released), replay.released_events)
        add_to_backlog(&self.backlog, Applied(journal.position, events.position, 0))
        self.release()

    def lead(self, frames):
        cdef int64_t now = self.clock.read()
        cdef size_t size = 0
        cdef Envelope* record
        while self.state == SHARD_FOLLOWING and self.apply_next_block():
            pass
        cdef int64_t time = now if self.port.time == INT64_MIN else self.port.time
        discard_waiting(self.inbox)  # their sessions are among those that the Start drops
        cdef Block* block = open_block(&self.journal) if self.state == SHARD_FOLLOWING else NULL
        if block:
            self.state = SHARD_LEADING
            for frame in frames:
                record = <Envelope*>(payload_of(block) + size)
                memcpy(start_record(record, time, 0, 0, len(frame)), <char*>frame, len(frame))
                size += record.size
            self.execute(block, size, now)
        if self.state != SHARD_LEADING:
            self.give_up()
            raise self.error

    def finish(self):
        if self.state == SHARD_LEADING:
            self.state = SHARD_FINISHING
            self.snapshot_due = 0

    @property
    def leading(self):
        return self.state in (SHARD_LEADING, SHARD_FINISHING)

    def attend(self):
        if self.error is not None and (self.on_status is None or isinstance(self.error, DamagedLog)):
            raise self.error
        if self.on_status is not None:
            self.on_status()

    cdef void give_up(self) noexcept with gil:
        """It takes nothing more, but still publishes what becomes durable."""
        if self.error is None:
            self.error = (
                sync_failure(self.journal_log) or sync_failure(self.event_log) or self.journal_log.error
                or self.event_log.error or RuntimeError("the shard has not recovered, or leads already")
            )
        self.state, self.due, self.needs_python = SHARD_STOPPED, NO_TIME, True
        self.counters[<int>M_STORAGE_FAILED] = 1

    cdef int do_work(self, int64_t now) noexcept nogil:
        """It goes no further than a time that was read before its look at the rings. So however long the
        thread is held up between two of them, no timer and no later command overtakes a command."""
        cdef int done = self.release() if unlikely(backlog_blocks(&self.backlog)) else 0
        if unlikely(has_failed(&self.journal) | has_failed(&self.events)) and self.state != SHARD_STOPPED:
            self.give_up()
        if unlikely(self.state != SHARD_LEADING):
            return done + (self.follow(now) if self.state == SHARD_FOLLOWING else self.wind_up())
        if unlikely(self.is_backed_up()):
            self.due = NO_TIME
            look_in(self.inbox)
            self.release_rings()  # for the metric
            return done
        if look_in(self.inbox):
            now = self.clock.read()
            look_in(self.inbox)
        elif self.due > max(now, self.port.time):  # the journal is ahead if the clock was set back
            return done
        if unlikely(not (has_log_room(&self.journal) & has_log_room(&self.events))):
            self.release_rings()  # for the metric; the log writer rings this thread's doorbell
            return done
        cdef Block* block = open_block(&self.journal)
        if not block:
            self.give_up()
            return done
        if unlikely(self.snapshot_due <= now) and not self.snapshots.running:
            return self.cut(block, now, 0)
        cdef size_t size = self.gather(payload_of(block), now)
        if size:
            self.execute(block, size, now)
        else:
            self.release_rings()
        return done + (size != 0 or self.due == 0)

    cdef inline bint is_backed_up(self) noexcept nogil:
        return backlog_blocks(&self.backlog) and (
            backlog_blocks(&self.backlog) == BACKLOG_BLOCKS_MAX or self.lag() >= self.backlog_bytes_max
        )

    cdef inline int64_t lag(self) noexcept nogil:
        return self.journal.position - self.journal.committed[<int>POSITION_RELEASED]

    cdef inline void release_rings(self) noexcept nogil:
        self.counters[<int>M_RING_BYTES] = release_taken(self.inbox)

    cdef inline size_t gather(self, char* batch, int64_t now) noexcept nogil:
        """Merges the rings by time, with one Advance at the point where the engine has work due."""
        cdef int64_t time = self.port.time
        cdef int64_t due = self.advance_due
        cdef size_t size = 0
        cdef int count = 0
        cdef RingEnd* ring
        cdef Envelope* record
        while count < BATCH_COMMANDS_MAX and size < BATCH_BYTES_MAX:
            ring = earliest_ring(self.inbox, now)
            time = max(time, record_at(ring).time if ring else now)
            if unlikely(due <= time):
                size += put_advance(batch + size, time)
                due = NO_TIME
            if not ring:
                break
            record = record_at(ring)
            ring.position += record.size
            count += 1
            if unlikely(frame_in(record).template == TAKE_SNAPSHOT):  # a cut has a block to itself
                self.want_snapshot()
                continue
            copy_frame(batch + size, record, record.size)
            (<Envelope*>(batch + size)).time = time
            size += record.size
        return size

    cdef inline void execute(self, Block* batch, size_t size, int64_t now) noexcept nogil:
        """No command leaves its ring, and no event is written, before the journal has the command."""
        cdef int64_t position = self.journal.position
        write_block(&self.journal, batch, size, now)
        commit(&self.journal)
        wake_log_writer(self.journal.committed)
        self.journal_bells.ring()
        now = self.apply(batch, position)
        self.release_rings()  # before the bells: a gateway may be waiting for the room
        if unlikely(self.state == SHARD_STOPPED):
            return
        if likely(not backlog_blocks(&self.backlog) and durable_position(self.journal.committed) > position):
            self.publish(self.journal.position, self.events.position)
            measure_commands(self.counters, batch, now)
            self.timers_measured += self.port.fired_count
            measure_timers(self.counters, self.port, self.port.fired_count, now)
        else:
            self.withhold(position)
        self.plan(now)
        warm_next_block(&self.journal)
        warm_next_block(&self.events)

    cdef inline int64_t apply(self, const Block* batch, int64_t position) noexcept nogil:
        """The event log's positions follow from the journal's blocks alone. Gives the time afterwards."""
        cdef const Envelope* first = <const Envelope*>payload_of(batch)
        cdef Cut cut
        if unlikely(frame_in(first).template == TAKE_SNAPSHOT) and self.snapshots is not None:
            cut = Cut(position, self.events.position, first.time, False)
            cut.final = (<const TakeSnapshot*>frame_in(first)).snapshot_id == FINAL_SNAPSHOT
            self.snapshots.begin(self.port, cut)
            self.needs_python = True
        self.open_event_block()
        self.port.apply(self.port, payload_of(batch), batch.size)
        cdef int64_t now = self.write_event_block()
        if unlikely(self.port.snapshot_sink != NULL) and self.snapshots.end_if_over(self.port):
            self.cut_position, self.cut_time = self.journal.position, now
        return now

    cdef inline void open_event_block(self) noexcept nogil:
        """If the log cannot grow the events go nowhere, and the shard stops. A restart makes them again."""
        self.event_block = NULL if self.state == SHARD_STOPPED else open_block(&self.events)
        if unlikely(not self.event_block):
            self.give_up()
        self.port.sink.cursor = payload_of(self.event_block) if self.event_block else self.scratch
        self.port.sink.end = self.port.sink.cursor + PAYLOAD_BYTES_MAX

    cdef inline int64_t write_event_block(self) noexcept nogil:
        cdef int64_t now = self.clock.read()
        cdef size_t size = self.port.sink.cursor - payload_of(self.event_block) if self.event_block else 0
        if size:  # a download relies on no block being older than its events
            write_block(&self.events, self.event_block, size, max(now, self.port.time))
        return now

    cdef inline void plan(self, int64_t now) noexcept nogil:
        """Sets when there is next work though no command comes."""
        self.due = self.advance_due = self.port.due
        if self.snapshots is None or self.state != SHARD_LEADING:
            return
        if unlikely(self.snapshots.running):
            if self.snapshots.is_crowded():
                self.due = self.advance_due = max(now, self.port.time) + SNAPSHOT_PAUSE_NS
            return
        if unlikely(self.journal.position - self.cut_position >= self.snapshot_bytes):
            self.snapshot_due = 0
        elif unlikely(self.snapshot_due == NO_TIME) and self.journal.position > self.cut_position:
            self.snapshot_due = self.cut_time + self.snapshot_interval_ns
        self.due = min(self.due, self.snapshot_due)

    cdef void want_snapshot(self) noexcept nogil:
        if self.snapshots is not None:
            self.snapshot_due = 0
            if self.state == SHARD_LEADING and not self.snapshots.running:
                self.due = 0

    cdef int cut(self, Block* block, int64_t now, uint64_t id) noexcept nogil:
        """As of the last command, so that it overtakes none that waits in a ring."""
        cdef Envelope* record = <Envelope*>payload_of(block)
        cdef Frame* frame = start_record(record, self.port.time, 0, 0, sizeof(TakeSnapshot))
        start_frame(frame, TAKE_SNAPSHOT, sizeof(TakeSnapshot))
        (<TakeSnapshot*>frame).snapshot_id = id
        self.snapshot_due = NO_TIME
        self.execute(block, record.size, now)
        return 1

    cdef int wind_up(self) noexcept nogil:
        """Finishes the bulk work, then takes a snapshot after which no command makes an event."""
        cdef bint busy = self.port.due <= self.port.time
        cdef bint wants_snapshot = self.snapshots is not None and not self.snapshot_due
        if self.state != SHARD_FINISHING or not (busy or wants_snapshot):
            return 0
        cdef Block* block = open_block(&self.journal)
        if not block:
            self.give_up()
            return 0
        if not busy:
            return self.cut(block, self.clock.read(), FINAL_SNAPSHOT)
        self.execute(block, put_advance(payload_of(block), self.port.time), self.clock.read())
        return 1

    cdef int follow(self, int64_t now) noexcept nogil:
        """Nobody waits for a follower, so it can wait for its snapshot's writer."""
        cdef bint crowded = self.snapshots is not None and self.snapshots.is_crowded()
        self.due = now + SNAPSHOT_PAUSE_NS if crowded else NO_TIME
        if crowded or self.is_backed_up() or not has_log_room(&self.events):
            return 0
        return self.apply_next_block()

    cdef bint apply_next_block(self) noexcept nogil:
        cdef int64_t limit = load_acquire(self.journal.committed)
        cdef Block* block = peek_block(&self.journal, limit)
        cdef int64_t position = self.journal.position
        if not block and position >= limit:
            return False
        if block and checksum_of(block, block.size) != block.checksum:
            block = NULL
            with gil:
                self.error = damage(self.journal_log, position, "the block's checksum is wrong")
        if block and not is_well_formed(payload_of(block), block.size, self.sessions_max):
            with gil:
                self.error = damage(
                    self.journal_log, position,
                    why_ill_formed(payload_of(block), block.size, self.sessions_max),
                )
            block = NULL
        if not block:
            self.give_up()
            return False
        pass_block(&self.journal, block.size)
        self.apply(block, position)
        self.port.fired_count = 0
        if self.state == SHARD_FOLLOWING:
            self.withhold(position)
            self.unmeasured.position = self.journal.position
            self.release()
        return True

    cdef void withhold(self, int64_t position) noexcept nogil:
        if not backlog_blocks(&self.backlog):
            self.unmeasured.position = position
        cdef int64_t timers = self.timers_measured + self.port.fired_count
        add_to_backlog(&self.backlog, Applied(self.journal.position, self.events.position, timers))
        self.show_positions()

    cdef int release(self) noexcept nogil:
        cdef Applied* last = take_durable(&self.backlog, durable_position(self.journal.committed))
        if not last:
            if self.journal.committed[<int>POSITION_SYNCED] < self.journal.position:
                wake_log_writer(self.journal.committed)  # the level may have just been switched
            return 0
        self.publish(last.journal_end, last.events_end)
        cdef int64_t now = self.clock.read()
        cdef Block* block
        while (block := peek_block(&self.unmeasured, last.journal_end)) != NULL:
            measure_commands(self.counters, block, now)
            pass_block(&self.unmeasured, block.size)
        self.unmeasured.position = max(self.unmeasured.position, last.journal_end)  # even if it was lapped
        measure_timers(self.counters, self.port, last.timers - self.timers_measured, now)
        self.timers_measured = last.timers
        if self.state == SHARD_LEADING and self.due == NO_TIME:  # it may have been backed up
            self.plan(now)
        return 1

    cdef inline void publish(self, int64_t journal_end, int64_t events_end) noexcept nogil:
        if unlikely(load_acquire(&self.events.committed[<int>POSITION_UNBACKED])):
            return
        store_release(self.events.committed, events_end)
        store_release(&self.journal.committed[<int>POSITION_RELEASED], journal_end)
        self.bells.ring()
        self.show_positions()

    cdef inline void show_positions(self) noexcept nogil:
        cdef int64_t position = self.journal.position
        self.counters[<int>M_JOURNAL_BYTES] = position
        self.counters[<int>M_EVENT_LOG_BYTES] = self.events.committed[0]
        self.counters[<int>M_JOURNAL_LAG_BYTES] = self.lag()
        self.counters[<int>M_REPLAY_BYTES] = position - self.snapshot_position


cdef inline bint has_failed(const Cursor* cursor) noexcept nogil:
    return load_acquire(&cursor.committed[<int>POSITION_FAILED]) != 0


cdef inline size_t put_advance(char* record, int64_t time) noexcept nogil:
    cdef Advance* advance = <Advance*>start_record(<Envelope*>record, time, 0, 0, sizeof(Advance))
    start_frame(&advance.frame, ADVANCE, sizeof(Advance))
    advance.budget = SLICE_BUDGET
    return record_size(sizeof(Advance))


cdef void next_event_block(Sink* sink) noexcept nogil:
    (<Shard>sink.owner).write_event_block()
    (<Shard>sink.owner).open_event_block()
