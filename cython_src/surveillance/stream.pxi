# One shard's place in a log that is being followed. It reads one block ahead, so that logs can be merged.

from vorvel_hft.storage._storage import damage

BLOCK_BYTES_MAX = PAYLOAD_BYTES_MAX

cdef enum:
    NUMBERS = 1 << 16  # of members, and of sessions
    IS_PROVIDER = 1
    IS_GOLD = 2


@cython.final
cdef class Stream:
    cdef readonly int shard
    cdef uint8_t roles[NUMBERS]  # by member, as of this shard's last action
    cdef int64_t[::1] page  # its first word is the log's committed position
    cdef object scan
    cdef bytes head  # the next block's payload, once it has been read
    cdef int64_t head_position, head_time
    cdef readonly bytes last
    cdef public int64_t stop
    cdef readonly int64_t position  # after the last block taken
    cdef readonly int64_t last_position, last_time

    def __init__(self, log, int64_t position, int shard):
        self.page, self.scan, self.shard, self.stop = log.page, log.scan(position), shard, INT64_MAX
        self.position = self.scan.position

    def set_role(self, uint16_t member, bint is_provider, bint is_gold):
        self.roles[member] = is_provider * IS_PROVIDER | is_gold * IS_GOLD

    def find_command(self, uint16_t session, uint64_t seq, int64_t time):
        cdef char* record
        cdef char* end
        cdef Envelope* envelope
        cdef Frame* frame
        while self.peek():
            record = self.head
            end = record + len(self.head)
            while record < end:
                envelope = <Envelope*>record
                frame = frame_in(envelope)
                if not is_whole(frame, end) or envelope.size != record_size(frame_length(frame)):
                    raise damage(self.scan.log, self.head_position, "the block does not hold whole commands")
                if envelope.time > time:
                    return None
                if envelope.time == time and envelope.session == session and (<AnyCommand*>frame).seq == seq:
                    return (<char*>frame)[:frame_length(frame)]
                record += envelope.size
            self.take()
        return None

    cdef inline bint peek(self) except -1:
        cdef int64_t limit = min(load_acquire(&self.page[0]), self.stop)
        if self.head is None and self.position < limit and (block := self.scan.read(limit)) is not None:
            self.head_position, self.head_time, self.head = block
        return self.head is not None and self.head_position < limit

    cdef inline void take(self) noexcept:
        self.last, self.head = self.head, None
        self.last_position, self.last_time = self.head_position, self.head_time
        self.position = self.last_position + sizeof(Block) + round_up(len(self.last), 8)


cdef inline bint is_whole(const Frame* frame, const char* end) noexcept:
    cdef int64_t room = end - <const char*>frame
    return room >= <int64_t>sizeof(Frame) and sizeof(Frame) <= frame_length(frame) <= <size_t>room
