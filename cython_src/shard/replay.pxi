# Runs an engine through a stored journal. The events that this makes again must be those of the event log,
# byte for byte. Where that log ends early they can be appended to it, at the positions that they had.

from vorvel_hft.storage._storage cimport damage

OTHER_EVENTS = "the journal gives other events than those reported"

cdef enum Treatment:  # of the events that are made
    COMPARE
    APPEND
    DISCARD


@cython.final
cdef class Replay:
    cdef EnginePort* port
    cdef readonly Scan journal
    cdef readonly Scan events
    cdef ReadAhead journal_read_ahead
    cdef ReadAhead event_read_ahead
    cdef Treatment treatment
    cdef bint mend
    cdef uint16_t sessions_max
    cdef char* scratch
    cdef const char* logged  # what is still to be compared of the event log's current block
    cdef size_t logged_size
    cdef int64_t block_time
    cdef bint failed
    cdef object error
    cdef object owners
    # The end of the first block by which all the events were made that readers are known to have been given.
    cdef int64_t released_journal
    cdef int64_t released_events

    def __init__(self, engine, Scan journal not None, Scan events=None, bint mend=False):
        cdef Arena arena = Arena()
        self.owners = engine, arena
        self.port = <EnginePort*><uintptr_t>engine.port
        self.sessions_max = engine.sessions_max
        self.journal, self.events, self.mend = journal, events, mend
        self.treatment = DISCARD if events is None else COMPARE
        self.scratch = <char*>arena.take(1, PAYLOAD_BYTES_MAX)
        self.released_journal = journal.cursor.position
        self.released_events = 0 if events is None else events.cursor.position

    def run(self, int64_t until=INT64_MAX, cores=None):
        if self.events is None:
            raise ValueError("a whole replay needs an event log")
        self.take_port()
        self.journal_read_ahead = ReadAhead(self.journal, until, self.sessions_max, cores)
        self.event_read_ahead = ReadAhead(self.events, INT64_MAX, 0, cores)
        try:
            self.apply_blocks(until)
        finally:
            self.journal_read_ahead.stop()
            self.event_read_ahead.stop()
        self.conclude(until)

    cdef void apply_blocks(self, int64_t until) noexcept:
        cdef Block* block
        with nogil:
            block = self.next_block(until)
            while block:
                self.journal_read_ahead.share_progress(self.journal)
                self.event_read_ahead.share_progress(self.events)
                self.open_events()
                self.port.apply(self.port, payload_of(block), self.journal.size)
                self.settle()
                if self.mend and self.released_events < self.events.sound:
                    self.released_journal = self.journal.cursor.position
                    self.released_events = self.events.cursor.position
                block = self.next_block(until)

    def step_through(self, int64_t[::1] progress, int64_t until=INT64_MAX, int64_t time=INT64_MAX):
        cdef Block* block
        cdef Envelope* record
        cdef size_t offset
        self.take_port()
        while (block := self.next_block(until)) != NULL:
            self.open_events()
            offset = 0
            while offset < self.journal.size and not self.failed:
                record = <Envelope*>(payload_of(block) + offset)
                if record.time > time:
                    return False
                progress[0], progress[1], progress[2] = self.journal.last, offset, self.has_more_events()
                self.port.apply(self.port, <char*>record, record.size)
                self.settle()
                offset += record.size
        self.conclude(until)
        return True

    def check_end(self):
        cdef Scan events = self.events
        cdef int64_t position = events.cursor.position
        if self.treatment == COMPARE and (
            self.logged_size or position < events.sound or (events.strict and events.read() is not None)
        ):
            raise damage(
                self.journal.log, self.journal.cursor.position,
                "the journal ends here, but the event log has events of later commands",
            )
        events.cursor.position = position

    cdef void take_port(self) noexcept:
        cdef char* end = self.scratch + PAYLOAD_BYTES_MAX
        self.port.sink = Sink(self.scratch, end, next_replayed_block, <void*>self)

    cdef void conclude(self, int64_t until) except *:
        self.port.fired_count = 0
        if self.failed:
            raise self.error
        if self.journal.cursor.position < until:
            self.journal.judge()

    cdef inline Block* next_block(self, int64_t until) noexcept nogil:
        cdef Block* block = NULL if self.failed else self.journal.take_before(until)
        if not block:
            return NULL
        if self.journal.last >= self.journal.checked and (
            not is_well_formed(payload_of(block), self.journal.size, self.sessions_max)
        ):
            with gil:
                self.fail(damage(
                    self.journal.log, self.journal.last,
                    why_ill_formed(payload_of(block), self.journal.size, self.sessions_max),
                ))
            return NULL
        self.block_time = block.time
        return block

    cdef bint has_more_events(self) noexcept:
        cdef Cursor* cursor
        cdef int64_t position
        if self.treatment != COMPARE or self.logged_size:
            return self.logged_size != 0
        cursor = &self.events.cursor
        position = cursor.position
        cdef Block* block = NULL if ends_segment(cursor) else self.events.look()
        if block:
            return block.size != 0
        more = self.events.take() != NULL
        cursor.position = position
        return more

    cdef inline void open_events(self) noexcept nogil:
        """A shard changes segment before it knows whether there will be events, so a replay must too."""
        if self.treatment == COMPARE and not self.logged_size and not self.events.turn_segment():
            self.run_out_of_events()
        if self.treatment == APPEND:
            self.room_for_events()

    cdef void settle(self) noexcept nogil:
        cdef const char* made = self.scratch
        cdef size_t common, size = self.port.sink.cursor - made
        cdef Block* block
        self.port.sink.cursor = self.scratch
        while size and self.treatment == COMPARE:
            if not self.logged_size:
                block = self.events.take()
                if not block:
                    self.run_out_of_events()
                    break
                self.logged, self.logged_size = payload_of(block), self.events.size
                if unlikely(self.logged_size != size) and not is_whole_frames(self.logged, self.logged_size):
                    with gil:
                        self.fail(damage(self.events.log, self.events.last, "the block ends within an event"))
                    break
            common = min(size, self.logged_size)
            if memcmp(made, self.logged, common):
                with gil:
                    self.fail(damage(self.events.log, self.events.last, OTHER_EVENTS))
            made, size = made + common, size - common
            self.logged, self.logged_size = self.logged + common, self.logged_size - common
        block = self.room_for_events() if size and self.treatment == APPEND else NULL
        if block:
            memcpy(payload_of(block), made, size)
            write_block(&self.events.cursor, block, size, max(self.block_time, self.port.time))

    cdef Block* room_for_events(self) noexcept nogil:
        cdef Block* block = open_block(&self.events.cursor)
        if not block:
            with gil:
                self.fail(self.events.log.error)
        return block

    cdef void run_out_of_events(self) noexcept with gil:
        self.treatment = APPEND if self.mend else DISCARD
        try:
            if self.event_read_ahead is not None:
                self.event_read_ahead.stop()
            self.events.judge()
            if self.mend:  # a power cut can leave a later segment without its header
                self.events.log.segments.drop_after(self.events.position // self.events.cursor.segment_bytes)
                self.events.log.begin_buffer(self.events.position)
        except Exception as error:
            self.fail(error)

    cdef void fail(self, error) noexcept:
        self.error, self.failed, self.treatment = error, True, DISCARD


cdef void next_replayed_block(Sink* sink) noexcept nogil:
    (<Replay>sink.owner).settle()
    (<Replay>sink.owner).open_events()
