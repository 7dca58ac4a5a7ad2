# Carries a gateway's ring to the ring of the same name on the shard's host. A record leaves the first only
# once the second has it, so a gap is filled from the ring.

cdef packed struct Records:  # then whole records; none in a heartbeat
    Head head
    uint64_t request
    int64_t position  # in bytes since the connection began

cdef packed struct RingStatus:
    Head head
    uint64_t request
    int64_t position

cdef enum:
    RECORDS_BYTES_WANTED = 1 << 14
    SESSION_NUMBERS = 1 << 16

SESSION_TABLE_BYTES = SESSION_NUMBERS


cdef class RingSender(Endpoint):
    cdef Ring ring
    cdef RingEnd end  # its position is what has been confirmed
    cdef int64_t start
    cdef int64_t sent
    cdef uint64_t request

    def __init__(
        self, Channel channel not None, Ring ring not None, Clock clock not None, uint32_t epoch, *,
        uint64_t token, counters=None,
    ):
        self.join(channel, clock, epoch, token, counters)
        self.takes_kind, self.takes_size = KIND_RING_STATUS, sizeof(RingStatus)
        self.ring, self.end = ring, ring.consumer()
        self.start = self.sent = self.end.position

    cdef int do_work(self, int64_t now) noexcept nogil:
        cdef int done = self.poll_channel(now)
        look_for_records(&self.end)
        if self.request and self.sent < self.end.other:
            return done + self.send_records(self.run_length())
        if now >= self.due:
            self.send_records(0)
        return done

    cdef inline const Envelope* record(self, int64_t position) noexcept nogil:
        return <Envelope*>(self.end.records + (position & (self.end.capacity - 1)))

    cdef inline size_t run_length(self) noexcept nogil:
        """Records lie one after another until one reaches the ring's end."""
        cdef int64_t wrap = (self.sent | (self.end.capacity - 1)) + 1
        cdef int64_t stop = min(self.end.other, wrap, self.sent + RECORDS_BYTES_WANTED)
        cdef int64_t position = self.sent
        while position < stop:
            position += self.record(position).size
        return position - self.sent

    cdef bint send_records(self, size_t size) noexcept nogil:
        cdef Records message
        cdef const char* records = <const char*>self.record(self.sent)
        message.request, message.position = self.request, self.sent - self.start
        if not self.transmit(KIND_RECORDS, &message.head, sizeof(Records), records, size):
            return False
        self.sent += size
        return True

    cdef void take(self, const Head* head, const char* body, size_t body_size) noexcept nogil:
        cdef const RingStatus* status = <const RingStatus*>head
        cdef int64_t position = self.end.position
        if status.request < self.request or not 0 <= status.position <= self.end.other - self.start:
            return
        while position < self.start + status.position:
            position += self.record(position).size
        if position != self.start + status.position:  # an old confirmation, or none of a whole record
            return
        self.end.position = position
        release_records(&self.end)
        if status.request > self.request:
            self.counters[<int>M_GAP_FILLS] += position < self.sent
            self.request, self.sent = status.request, position
        self.sent = max(self.sent, position)


cdef class RingReceiver(Endpoint):
    """The ring's one producer. A shard trusts its rings, so this checks each record as a gateway would."""

    cdef RingEnd end
    cdef Bell bell
    cdef uint8_t* is_open  # by session; it outlives the process
    cdef uint8_t is_allowed[SESSION_NUMBERS]
    cdef uint32_t next_to_close  # SESSION_NUMBERS once all are closed
    cdef bint is_active
    cdef bint owes_status
    cdef int64_t position
    cdef uint64_t request
    cdef readonly bint refused
    cdef object shared

    def __init__(
        self, Channel channel not None, Ring ring not None, Doorbell doorbell, Clock clock not None,
        uint32_t epoch, uint8_t[::1] open_sessions not None,
    ):
        if open_sessions.shape[0] != SESSION_NUMBERS:
            raise ValueError(f"the table of open sessions has {SESSION_TABLE_BYTES} bytes")
        self.join(channel, clock, epoch, 0, None)
        self.takes_kind, self.takes_size = KIND_RECORDS, sizeof(Records)
        self.shared = ring, doorbell, open_sessions
        self.end, self.bell, self.is_open = ring.producer(), bell_of(doorbell), &open_sessions[0]

    def begin(self, uint64_t token):
        self.finish()
        self.token, self.position, self.request = token, 0, 1
        self.is_active = self.owes_status = True

    def allow(self, sessions):
        for session in sessions:
            self.is_allowed[<uint16_t>session] = True

    def finish(self):
        self.is_active = self.refused = False
        self.next_to_close = self.due = 0
        memset(self.is_allowed, 0, SESSION_NUMBERS)

    cdef int do_work(self, int64_t now) noexcept nogil:
        cdef int64_t before = self.end.position
        cdef int done = 0
        if unlikely(self.next_to_close < SESSION_NUMBERS):
            self.due = now + MILLISECOND
            return self.close_sessions()
        if not self.is_active:
            self.due = NO_TIME
            return 0
        done = self.poll_channel(now)
        if self.end.position != before:
            ring_bell(&self.bell)
        if self.owes_status or now >= self.due:
            self.send_status()
        return done

    cdef bint close_sessions(self) noexcept nogil:
        """In the gateway's place and behind its last commands, so that cancel-on-disconnect applies."""
        cdef int64_t before = self.end.position
        cdef int64_t now = self.clock.read()
        cdef CloseSession* closing
        while self.next_to_close < SESSION_NUMBERS:
            if self.is_open[self.next_to_close]:
                if not has_room(&self.end, sizeof(CloseSession)):
                    break
                closing = <CloseSession*>claim_record(&self.end, now, 0, 0, sizeof(CloseSession))
                start_frame(&closing.frame, CLOSE_SESSION, sizeof(CloseSession))
                closing.session, closing.token = self.next_to_close, 0
                publish_records(&self.end)
                self.is_open[self.next_to_close] = False
            self.next_to_close += 1
        if self.end.position != before:
            ring_bell(&self.bell)
        return self.end.position != before

    cdef void send_status(self) noexcept nogil:
        cdef RingStatus status
        status.request, status.position = self.request, self.position
        self.owes_status = not self.transmit(KIND_RING_STATUS, &status.head, sizeof(RingStatus), NULL, 0)

    cdef void take(self, const Head* head, const char* body, size_t body_size) noexcept nogil:
        cdef const Records* message = <const Records*>head
        cdef const Envelope* record
        self.owes_status |= not message.request
        if message.request != self.request or self.refused:
            return
        if message.position != self.position:
            self.request += 1
            self.owes_status = True
            return
        if not is_filled(JOURNAL_CONTENT, body, body_size):
            self.refused = True
            return
        self.now = self.clock.read()  # the moment of receipt
        while body_size:
            record = <const Envelope*>body
            self.refused = not self.is_lawful(record)
            if self.refused or not has_room(&self.end, frame_length(frame_in(record))):
                return  # if it was for want of room, the next message shows the gap
            self.put(record)
            body, body_size = body + record.size, body_size - record.size

    cdef inline bint is_lawful(self, const Envelope* record) noexcept nogil:
        """A gateway speaks only for its own sessions, and never for the operator."""
        cdef const Frame* frame = frame_in(record)
        cdef const OpenSession* opening = <const OpenSession*>frame
        cdef Fault fault
        if record.marks & ~<uint32_t>MARK_THROTTLED:
            return False
        if record.session:
            return (
                self.is_open[record.session]
                and is_whole_frame(<const char*>frame, frame_length(frame), &fault)
                and is_good_command(frame, &fault)
            )
        if frame.schema != INTERNAL_SCHEMA or record.marks:
            return False
        if frame.template == OPEN_SESSION:
            return has_size(frame, sizeof(OpenSession), &fault) and self.is_allowed[opening.session] and (
                opening.cancel_on_disconnect <= 1
            )
        return frame.template == CLOSE_SESSION and has_size(frame, sizeof(CloseSession), &fault) and (
            self.is_allowed[(<const CloseSession*>frame).session]
        )

    cdef inline void put(self, const Envelope* record) noexcept nogil:
        """A session counts as open from before its opening is in the ring until after its closing is."""
        cdef const Frame* frame = frame_in(record)
        cdef size_t size = frame_length(frame)
        if unlikely(frame.template == OPEN_SESSION):
            self.is_open[(<const OpenSession*>frame).session] = True
        memcpy(claim_record(&self.end, self.now, record.session, record.marks, size), frame, size)
        publish_records(&self.end)
        if unlikely(frame.template == CLOSE_SESSION):
            self.is_open[(<const CloseSession*>frame).session] = False
        self.position += record.size
        self.owes_status = True
