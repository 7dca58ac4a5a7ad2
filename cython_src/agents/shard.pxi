# The shard's duty cycle: take commands from the rings in time order, journal them, apply them, publish.

cdef enum:
    BATCH_COMMANDS_MAX = 128
    BATCH_BYTES_MAX = PAYLOAD_BYTES_MAX - 2 * FRAME_BYTES_MAX


cdef class Shard(Agent):
    cdef EnginePort* port
    cdef RingEnd* rings
    cdef int ring_count
    cdef Bell* bells
    cdef int bell_count
    cdef Log journal_log
    cdef Log event_log
    cdef Cursor journal
    cdef Cursor events
    cdef Block* event_block  # NULL once the log has failed
    cdef char* scratch
    cdef int64_t* counters
    cdef bint failed
    cdef Arena arena
    cdef object engine
    cdef object shared

    def __init__(
        self, engine, rings, Log journal not None, Log events not None, doorbells, Clock clock not None,
        int64_t[::1] counters,
    ):
        self.engine, self.shared = engine, (rings, doorbells, counters)
        self.arena = Arena()
        self.clock = clock
        self.port = <EnginePort*><uintptr_t>engine.port
        self.ring_count, self.bell_count = len(rings), len(doorbells)
        self.rings = <RingEnd*>self.arena.take(self.ring_count, sizeof(RingEnd))
        self.bells = <Bell*>self.arena.take(self.bell_count, sizeof(Bell))
        for number, ring in enumerate(rings):
            self.rings[number] = (<Ring?>ring).consumer()
        for number, doorbell in enumerate(doorbells):
            self.bells[number] = bell_of(doorbell)
        self.journal_log, self.event_log = journal, events
        self.journal, self.events = journal.cursor(0), events.cursor(0)
        self.scratch = <char*>self.arena.take(1, PAYLOAD_BYTES_MAX)
        self.counters = &counters[0]
        self.failed = True  # until it has recovered

    def recover(self, bytes start):
        Recovery(self).run()
        self.engine.count_in(self.shared[2])
        self.port.sink = Sink(NULL, NULL, next_event_block, <void*>self)
        self.port.fired_count = 0
        cdef int64_t now = self.clock.read()
        cdef int64_t time = now if self.port.time == INT64_MIN else self.port.time
        cdef size_t size = len(start)
        cdef Block* block = open_block(&self.journal)
        self.failed = block == NULL
        if block:
            memcpy(start_record(<Envelope*>payload_of(block), time, 0, 0, size), <char*>start, size)
            self.execute(block, record_size(size), now)
        self.attend()

    def attend(self):
        if self.failed:
            raise self.journal_log.error or self.event_log.error

    cdef int do_work(self, int64_t now) noexcept nogil:
        """It goes no further than a time that was read before its look at the rings. So however long the
        thread is held up between two of them, no timer and no later command overtakes a command."""
        if self.failed:
            return 0
        if self.look_at_rings():
            now = self.clock.read()
            self.look_at_rings()
        elif self.due > max(now, self.port.time):  # the journal is ahead if the clock was set back
            return 0
        cdef Block* block = open_block(&self.journal)
        if not block:
            self.failed = self.needs_python = True
            return 0
        cdef size_t size = self.gather(payload_of(block), now)
        if size:
            self.measure(block, self.execute(block, size, now))
        return size != 0

    cdef inline bint look_at_rings(self) noexcept nogil:
        cdef bint waiting = False
        cdef int number
        for number in range(self.ring_count):
            waiting |= look_for_records(&self.rings[number])
        return waiting

    cdef inline RingEnd* earliest_ring(self, int64_t now) noexcept nogil:
        cdef RingEnd* earliest = NULL
        cdef RingEnd* ring
        cdef int64_t time = now + 1
        cdef int number
        for number in range(self.ring_count):
            ring = &self.rings[number]
            if ring.position < ring.other and record_at(ring).time < time:
                earliest, time = ring, record_at(ring).time
        return earliest

    cdef inline size_t gather(self, char* batch, int64_t now) noexcept nogil:
        """Merges the rings by time, with one Advance at the point where the engine has work due."""
        cdef int64_t time = self.port.time
        cdef int64_t due = self.due
        cdef size_t size = 0
        cdef int count = 0
        cdef RingEnd* ring
        cdef Envelope* record
        while count < BATCH_COMMANDS_MAX and size < BATCH_BYTES_MAX:
            ring = self.earliest_ring(now)
            time = max(time, record_at(ring).time if ring else now)
            if unlikely(due <= time):
                size += put_advance(batch + size, time)
                due = NO_TIME
            if not ring:
                break
            record = record_at(ring)
            memcpy(batch + size, record, record.size)
            (<Envelope*>(batch + size)).time = time
            size += record.size
            ring.position += record.size
            count += 1
        return size

    cdef inline int64_t execute(self, Block* batch, size_t size, int64_t now) noexcept nogil:
        """No command leaves its ring, and no event is written, before the journal has the command."""
        cdef int number
        write_block(&self.journal, batch, size, now)
        commit(&self.journal)
        self.open_event_block()
        self.port.apply(self.port, payload_of(batch), size)
        self.due = self.port.due
        now = self.write_event_block()
        commit(&self.events)
        for number in range(self.ring_count):  # before the bells: a gateway may be waiting for the room
            release_records(&self.rings[number])
        for number in range(self.bell_count):
            ring_bell(&self.bells[number])
        return now

    cdef inline void open_event_block(self) noexcept nogil:
        """If the log cannot grow the events go nowhere, and the shard stops. A restart makes them again."""
        self.event_block = NULL if self.failed else open_block(&self.events)
        if unlikely(not self.event_block):
            self.failed = self.needs_python = True
        self.port.sink.cursor = payload_of(self.event_block) if self.event_block else self.scratch
        self.port.sink.end = self.port.sink.cursor + PAYLOAD_BYTES_MAX

    cdef inline int64_t write_event_block(self) noexcept nogil:
        cdef int64_t now = self.clock.read()
        cdef size_t size = self.port.sink.cursor - payload_of(self.event_block) if self.event_block else 0
        if size:  # a download relies on no block being older than its events
            write_block(&self.events, self.event_block, size, max(now, self.port.time))
        return now

    cdef inline void measure(self, const Block* batch, int64_t now) noexcept nogil:
        cdef char* record = payload_of(batch)
        cdef FiredTimer* timer
        cdef uint32_t number
        while record < payload_of(batch) + batch.size:
            if (<Envelope*>record).session:
                self.counters[<int>M_COMMANDS] += 1
                observe(&self.counters[<int>M_COMMAND_LATENCY], max(now - (<Envelope*>record).time, 0))
            record += (<Envelope*>record).size
        for number in range(self.port.fired_count):
            timer = &self.port.fired[number]
            observe(&self.counters[M_TIMER_LATENESS + timer.kind * HISTOGRAM_SLOTS], max(now - timer.due, 0))
        self.port.fired_count = 0
        self.counters[<int>M_JOURNAL_BYTES] = self.journal.position
        self.counters[<int>M_EVENT_LOG_BYTES] = self.events.position


cdef inline size_t put_advance(char* record, int64_t time) noexcept nogil:
    cdef Advance* advance = <Advance*>start_record(<Envelope*>record, time, 0, 0, sizeof(Advance))
    start_frame(&advance.frame, ADVANCE, sizeof(Advance))
    advance.budget = SLICE_BUDGET
    return record_size(sizeof(Advance))


cdef void next_event_block(Sink* sink) noexcept nogil:
    (<Shard>sink.owner).write_event_block()
    (<Shard>sink.owner).open_event_block()
