# Follows a log up to its committed position, for one receiver.

cdef enum:
    BLOCKS_BYTES_WANTED = 1 << 15  # small blocks travel together, up to this


cdef class LogSender(MirrorEndpoint):
    cdef readonly int64_t confirmed
    cdef bint replicates
    cdef Bell bell
    cdef object doorbell
    cdef char run[BLOCK_ROOM_BYTES]  # the blocks of one message

    def __init__(
        self, Channel channel not None, Log log not None, Clock clock not None, uint32_t epoch, *,
        uint64_t token=0, bint replicates=False, Doorbell doorbell=None, counters=None,
    ):
        self.join(channel, clock, epoch, token, counters)
        self.takes_kind, self.takes_size = KIND_LOG_STATUS, sizeof(LogStatus)
        self.log, self.cursor = log, log.cursor(0)
        self.replicates = replicates
        self.doorbell, self.bell = doorbell, bell_of(doorbell)

    cdef int do_work(self, int64_t now) noexcept nogil:
        cdef int done = self.poll_channel(now)
        cdef int64_t committed = load_acquire(self.cursor.committed)
        if self.request and not self.refused and self.cursor.position < committed:
            return done + self.send_blocks(committed)
        if now >= self.due:
            self.send_run(NULL, 0, False, committed)
        return done

    cdef bint send_blocks(self, int64_t committed) noexcept nogil:
        cdef int64_t start = self.cursor.position
        cdef int64_t size = 0
        cdef const Block* block = NULL
        while self.cursor.position < committed:
            block = fetch_block(&self.cursor)
            if not block or block.size == NEXT_SEGMENT:
                break
            if size and size + block_bytes(block) > BLOCKS_BYTES_WANTED:
                break
            memcpy(self.run + size, block, block_bytes(block))
            size += block_bytes(block)
            pass_block(&self.cursor, block.size)
        self.cursor.position = start
        if not block and not size:
            self.refused = self.why_unreadable()
            return False
        cdef bint ends_segment = block and block.size == NEXT_SEGMENT
        if not self.send_run(self.run, size, ends_segment, committed):
            return False
        self.cursor.position += size
        if ends_segment:
            pass_segment(&self.cursor)
        return True

    cdef MirrorRefusal why_unreadable(self) noexcept nogil:
        return DIVERGED if self.cursor.mapped == segment_start(&self.cursor, self.cursor.position) else GONE

    cdef bint send_run(self, char* run, size_t size, bint ends_segment, int64_t committed) noexcept nogil:
        cdef Blocks message
        message.request, message.position, message.committed = self.request, self.cursor.position, committed
        message.ends_segment, message.refusal = ends_segment, self.refused
        return self.transmit(KIND_BLOCKS, &message.head, sizeof(Blocks), run, size)

    cdef void take(self, const Head* head, const char* body, size_t body_size) noexcept nogil:
        cdef const LogStatus* status = <const LogStatus*>head
        if status.request != self.request or self.refused:
            self.due = self.due if status.request == self.request else 0
            self.request = status.request
            self.refused = self.seek(status)
            if not self.refused and self.cursor.position < load_acquire(self.cursor.committed):
                self.counters[<int>M_GAP_FILLS] += 1
        if self.refused or not status.confirmed <= status.position <= self.cursor.position:
            return
        self.confirmed = status.confirmed
        cdef int64_t* replicated = &self.cursor.committed[<int>POSITION_REPLICATED]
        if self.replicates and self.confirmed > load_acquire(replicated):
            store_release(replicated, self.confirmed)
            ring_bell(&self.bell)

    cdef MirrorRefusal seek(self, const LogStatus* status) noexcept nogil:
        """The copy must end with a block of this log, and where a block of this log begins."""
        cdef Cursor* cursor = &self.cursor
        cdef int64_t committed = max(load_acquire(cursor.committed), <int64_t>SEGMENT_HEADER)
        cdef Block* block
        if status.segment_bytes != cursor.segment_bytes:
            return OTHER_SEGMENT_BYTES
        if not could_start_block(cursor, status.position) or status.position > committed:
            return DIVERGED
        if status.last_block:
            if not could_start_block(cursor, status.last_block) or status.last_block >= status.position:
                return DIVERGED
            cursor.position = status.last_block
            block = self.fetch_checked()
            if not block:
                return self.why_unreadable()
            if block.size == NEXT_SEGMENT or block.checksum != status.last_checksum:
                return DIVERGED
        cursor.position = status.position
        return NO_REFUSAL if cursor.position == committed or self.fetch_checked() else self.why_unreadable()

    cdef Block* fetch_checked(self) noexcept nogil:
        """At a position that the receiver named, where the log buffer may only seem to have a block."""
        cdef Block* block = fetch_block(&self.cursor)
        if not block or is_sound(block, BLOCK_ROOM_BYTES) or is_early_end(block, self.cursor.position):
            return block
        if block.size == NEXT_SEGMENT and ends_segment(&self.cursor) and not block.checksum:
            return block
        block_at(&self.cursor)  # so that the segment is seen not to be gone
        return NULL
