# Writes the sender's blocks at the same positions of a log of its own.

cdef enum Content:
    ANY_CONTENT
    JOURNAL_CONTENT
    EVENTS_CONTENT


cdef class LogReceiver(MirrorEndpoint):
    cdef Content content
    cdef int64_t last_block
    cdef uint32_t last_checksum
    cdef readonly int64_t source_committed
    cdef bint failed
    cdef bint owes_status
    cdef Bell* bells
    cdef int bell_count
    cdef object shared

    def __init__(
        self, Channel channel not None, Log log not None, Clock clock not None, uint32_t epoch, *,
        uint64_t token=0, int64_t start=0, str content="", doorbells=(), counters=None,
    ):
        cdef Arena arena = Arena()
        self.join(channel, clock, epoch, token, counters)
        self.takes_kind, self.takes_size = KIND_BLOCKS, sizeof(Blocks)
        self.content = {"": ANY_CONTENT, "journal": JOURNAL_CONTENT, "events": EVENTS_CONTENT}[content]
        self.shared, self.bell_count = (arena, list(doorbells)), len(doorbells)
        self.bells = <Bell*>arena.take(self.bell_count, sizeof(Bell))
        for number, doorbell in enumerate(doorbells):
            self.bells[<int>number] = bell_of(doorbell)
        self.log, self.cursor = log, log.cursor(start)
        self.cursor.position = max(start, segment_start(&self.cursor, start) + SEGMENT_HEADER)
        if not could_start_block(&self.cursor, self.cursor.position):
            raise ValueError(f"no block can start at position {start}")
        self.request = 1 + int.from_bytes(os.urandom(7))  # unlike any of an earlier receiver
        log.segments.create(self.cursor.position // self.cursor.segment_bytes)
        self.find_end()

    @property
    def position(self):
        return self.cursor.position

    def attend(self):
        if self.failed:
            raise self.log.error

    cdef int find_end(self) except -1:
        cdef Block* block
        while True:
            block = block_at(&self.cursor)
            if not block:
                raise self.log.error
            if block.size == NEXT_SEGMENT:
                pass_segment(&self.cursor)
                self.log.segments.create(self.cursor.position // self.cursor.segment_bytes)
            elif is_sound(block, room_for_blocks(&self.cursor)):
                self.last_block, self.last_checksum = self.cursor.position, block.checksum
                pass_block(&self.cursor, block.size)
            else:
                block.size = 0
                commit(&self.cursor)
                return 0

    cdef int do_work(self, int64_t now) noexcept nogil:
        if self.failed:
            return 0
        cdef int64_t before = self.cursor.position
        cdef int number, done = self.poll_channel(now)
        if self.cursor.position != before:
            commit(&self.cursor)
            wake_log_writer(self.cursor.committed)
            for number in range(self.bell_count):
                ring_bell(&self.bells[number])
        if self.owes_status or self.cursor.position != before or now >= self.due:
            self.send_status()
        return done

    cdef void send_status(self) noexcept nogil:
        cdef LogStatus status
        status.request = self.request
        status.position = status.confirmed = self.cursor.position
        status.segment_bytes, status.unused = self.cursor.segment_bytes, 0
        status.last_block, status.last_checksum = self.last_block, self.last_checksum
        self.owes_status = not self.transmit(KIND_LOG_STATUS, &status.head, sizeof(LogStatus), NULL, 0)

    cdef void take(self, const Head* head, const char* body, size_t body_size) noexcept nogil:
        cdef const Blocks* message = <const Blocks*>head
        self.owes_status |= not message.request  # a sender that has just started
        if message.request != self.request or self.failed or message.refusal > OTHER_SEGMENT_BYTES:
            return
        self.refused, self.source_committed = <MirrorRefusal>message.refusal, message.committed
        if self.refused:
            return
        if message.position != self.cursor.position or not self.are_sound(body, body_size):
            self.request += 1
            self.owes_status = True
            return
        if body_size:
            self.append(body, body_size)
        if message.ends_segment and not self.failed:
            self.roll()

    cdef bint are_sound(self, const char* blocks, int64_t size) noexcept nogil:
        cdef const Block* block
        if size > room_for_blocks(&self.cursor):
            return False
        while size:
            block = <const Block*>blocks
            if not is_sound(block, size) or not is_filled(self.content, payload_of(block), block.size):
                return False
            blocks, size = blocks + block_bytes(block), size - block_bytes(block)
        return True

    cdef void append(self, const char* blocks, size_t size) noexcept nogil:
        """The first block's size goes last, so that a crash leaves all of them or none."""
        cdef Block* block = block_at(&self.cursor)
        cdef int64_t end = self.cursor.position + size
        if not block:
            self.failed = self.needs_python = True
            return
        memcpy(&block.checksum, blocks + sizeof(block.size), size - sizeof(block.size))
        (<Block*>(<char*>block + size)).size = 0
        store_release32(&block.size, load32(blocks))
        while self.cursor.position < end:
            block = block_at(&self.cursor)
            self.last_block, self.last_checksum = self.cursor.position, block.checksum
            pass_block(&self.cursor, block.size)

    cdef void roll(self) noexcept nogil:
        cdef Block* block = block_at(&self.cursor)
        with gil:
            if not block or not self.log.extend(self.cursor.position // self.cursor.segment_bytes + 1):
                self.failed = self.needs_python = True
                return
        store_release32(&block.size, NEXT_SEGMENT)
        pass_segment(&self.cursor)


cdef bint is_filled(Content content, const char* payload, size_t size) noexcept nogil:
    """Readers step from one record or frame to the next by its size, and trust that."""
    cdef size_t step
    while content != ANY_CONTENT and size:
        if content == JOURNAL_CONTENT:
            if size < sizeof(Envelope) + sizeof(Frame):
                return False
            step = frame_length(frame_in(<const Envelope*>payload))
            if not sizeof(Frame) <= step <= FRAME_BYTES_MAX:
                return False
            step = record_size(step)
            if step != (<const Envelope*>payload).size:
                return False
        else:
            step = frame_length(<const Frame*>payload) if size >= sizeof(AnyEvent) else 0
            if not sizeof(AnyEvent) <= step <= FRAME_BYTES_MAX:
                return False
        if step > size:
            return False
        payload, size = payload + step, size - step
    return True
