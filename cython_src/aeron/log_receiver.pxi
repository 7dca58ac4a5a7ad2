# Writes the sender's blocks at the same positions of a log of its own, which has been opened for appending.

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
        self.find_end()

    @property
    def position(self):
        return self.cursor.position

    def attend(self):
        if self.failed:
            raise self.log.error or OSError(
                self.cursor.committed[<int>POSITION_FAILED], "the copy of a log cannot be written",
                str(self.log.segments.path(self.cursor.position // self.cursor.segment_bytes)),
            )

    cdef void find_end(self) noexcept:
        """The copy's last block is what the sender compares with its own."""
        cdef int64_t end = load_acquire(self.cursor.committed)
        cdef Block* block
        while (block := peek_block(&self.cursor, end)) != NULL:
            self.last_block, self.last_checksum = self.cursor.position, block.checksum
            pass_block(&self.cursor, block.size)
        self.cursor.position, self.log.error = end, None

    cdef int do_work(self, int64_t now) noexcept nogil:
        if self.failed:
            return 0
        if unlikely(not has_log_room(&self.cursor)):  # its log writer may be in another process
            self.due = now + MILLISECOND
            return 0
        cdef int64_t before = self.cursor.position
        cdef int number, done = self.poll_channel(now)
        if unlikely(load_acquire(&self.cursor.committed[<int>POSITION_UNBACKED])):
            self.failed = self.needs_python = True  # what it was given is lost, so it confirms none of it
            return done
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
        if message.ends_segment and not self.failed and not self.log.make_room(&self.cursor, True):
            self.failed = self.needs_python = True

    cdef bint are_sound(self, const char* blocks, int64_t size) noexcept nogil:
        cdef const Block* block
        cdef Cursor place = self.cursor
        while size:
            block = <const Block*>blocks
            if ends_segment(&place) or not is_sound(block, size):
                return False
            if not is_filled(self.content, payload_of(block), block.size):
                return False
            blocks, size = blocks + block_bytes(block), size - block_bytes(block)
            pass_block(&place, block.size)
        return True

    cdef void append(self, const char* blocks, size_t size) noexcept nogil:
        cdef const char* end = blocks + size
        cdef Block* block
        while blocks < end:
            block = open_block(&self.cursor)
            if not block:
                self.failed = self.needs_python = True
                return
            memcpy(block, blocks, block_bytes(<const Block*>blocks))
            blocks += block_bytes(block)
            self.last_block, self.last_checksum = self.cursor.position, block.checksum
            append_block(&self.cursor, block)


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
