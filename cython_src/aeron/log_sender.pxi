# Follows a log up to its committed position, for one receiver.

cdef enum:
    BLOCKS_BYTES_WANTED = 1 << 15  # small blocks travel together, up to this


cdef class LogSender(MirrorEndpoint):
    cdef readonly int64_t confirmed
    cdef bint replicates
    cdef Bell bell
    cdef object doorbell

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
        cdef char* run = <char*>block_at(&self.cursor)
        cdef int64_t left = committed - self.cursor.position
        cdef int64_t room = min(left, room_for_blocks(&self.cursor))
        cdef int64_t size = 0
        cdef bint ends_segment = False
        cdef const Block* block
        if not run:
            self.refused = GONE
            return False
        while size < left:
            block = <const Block*>(run + size)
            ends_segment = block.size == NEXT_SEGMENT
            if ends_segment or not block_fits(block, room - size):
                break
            if size and size + block_bytes(block) > BLOCKS_BYTES_WANTED:
                break
            size += block_bytes(block)
        if not size and not ends_segment:  # what was asked for only looked like a block
            self.refused = DIVERGED
            return False
        if not self.send_run(run, size, ends_segment, committed):
            return False
        self.cursor.position += size
        if ends_segment:
            pass_segment(&self.cursor)
        return True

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
            block = block_at(cursor)
            if not block:
                return GONE
            if not is_sound(block, room_for_blocks(cursor)) or block.checksum != status.last_checksum:
                return DIVERGED
        cursor.position = status.position
        if cursor.position == committed:
            return NO_REFUSAL
        block = block_at(cursor)
        if not block:
            return GONE
        if block.size != NEXT_SEGMENT and not is_sound(block, room_for_blocks(cursor)):
            return DIVERGED
        return NO_REFUSAL
