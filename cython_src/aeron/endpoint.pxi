# The base of an agent that talks to one on another host. It puts checksums on what it sends, and takes only
# undamaged messages that have its own token and epoch.

cdef packed struct Head:
    uint32_t checksum  # CRC-32C of the rest of the message's fixed part
    uint16_t version
    uint8_t kind
    uint8_t fixed_size
    uint32_t body_checksum
    uint32_t epoch
    uint64_t token  # names the connection

cdef enum:
    LINK_VERSION = 1
    HEARTBEAT_NS = 100 * MILLISECOND

cdef enum Kind:
    KIND_BLOCKS = 1
    KIND_LOG_STATUS = 2
    KIND_RECORDS = 3
    KIND_RING_STATUS = 4


cdef class Endpoint(Agent):
    cdef Channel channel
    cdef public uint32_t epoch
    cdef readonly uint32_t peer_epoch
    cdef readonly int64_t heard
    cdef readonly int64_t discarded
    cdef uint64_t token
    cdef uint8_t takes_kind
    cdef size_t takes_size
    cdef int64_t now
    cdef int64_t* counters
    cdef object own_counters

    cdef int join(self, Channel channel, Clock clock, uint32_t epoch, uint64_t token, counters) except -1:
        self.channel, self.clock, self.epoch, self.token = channel, clock, epoch, token
        self.own_counters = counters_or_own(counters)
        self.counters = first_word(self.own_counters)
        return 0

    cdef void take(self, const Head* head, const char* body, size_t body_size) noexcept nogil:
        """A sound message of the kind that this end takes."""

    cdef inline int poll_channel(self, int64_t now) noexcept nogil:
        self.now = now
        return self.channel.poll(on_endpoint_message, <void*>self)

    cdef inline bint transmit(
        self, Kind kind, Head* head, size_t fixed_size, const char* body, size_t body_size
    ) noexcept nogil:
        """A host's heartbeats all fall due together, since each burst shortens the naps that follow it."""
        head[0] = Head(0, LINK_VERSION, kind, fixed_size, crc32c(body, body_size), self.epoch, self.token)
        head.checksum = checksum_of_head(head, fixed_size)
        self.due = self.now - self.now % HEARTBEAT_NS + HEARTBEAT_NS
        return self.channel.offer(head, fixed_size, body, body_size) == SENT

    cdef inline void admit(self, const Head* head, size_t size) noexcept nogil:
        cdef const char* body = <const char*>head + self.takes_size
        if (
            size < self.takes_size
            or head.version != LINK_VERSION
            or head.kind != self.takes_kind
            or head.fixed_size != self.takes_size
            or head.checksum != checksum_of_head(head, self.takes_size)
            or head.body_checksum != crc32c(body, size - self.takes_size)
            or head.token != self.token
        ):
            self.discarded += 1
            return
        self.peer_epoch = max(self.peer_epoch, head.epoch)
        if head.epoch != self.epoch or self.peer_epoch > self.epoch:
            self.discarded += 1
            return
        self.heard = self.now
        self.take(head, body, size - self.takes_size)


cdef inline uint32_t checksum_of_head(const Head* head, size_t fixed_size) noexcept nogil:
    return crc32c(<const char*>head + sizeof(head.checksum), fixed_size - sizeof(head.checksum))


cdef void on_endpoint_message(void* endpoint, const char* message, size_t size) noexcept nogil:
    (<Endpoint>endpoint).admit(<const Head*>message, size)
