# Reads a log of a running or a stopped venue, and trusts nothing in it.

from vorvel_hft.agents._agents import DamagedLog

cdef enum:
    NUMBERS = 1 << 16  # of members, and of sessions


cdef class Blocks:
    cdef Log log
    cdef Cursor cursor
    cdef Block* head  # the next block, once it has been checked
    cdef public int64_t stop
    cdef readonly int64_t position  # after the last block taken
    cdef readonly int64_t last_position
    cdef readonly int64_t last_time
    cdef readonly uint32_t last_checksum

    def __init__(self, Log log not None, int64_t position=0):
        self.log = log
        self.cursor = log.cursor(position)
        self.position = self.cursor.position
        self.stop = INT64_MAX

    def read(self):
        if not self.peek():
            return None
        cdef Block* block = self.take()
        return block.time, payload_of(block)[:block.size]

    def find_command(self, uint16_t session, uint64_t seq, int64_t time):
        cdef char* record
        cdef Envelope* envelope
        cdef Frame* frame
        while self.peek():
            record = payload_of(self.head)
            while record < payload_of(self.head) + self.head.size:
                envelope = <Envelope*>record
                frame = frame_in(envelope)
                if envelope.time > time:
                    return None
                if envelope.time == time and envelope.session == session and (<AnyCommand*>frame).seq == seq:
                    return (<char*>frame)[:frame_length(frame)]
                record += envelope.size
            self.take()
        return None

    def close(self):
        self.head = NULL
        self.log.let_go(&self.cursor)

    cdef inline bint peek(self) except -1:
        if self.head:
            return self.cursor.position < self.stop
        cdef int64_t limit = min(load_acquire(self.cursor.committed), self.stop)
        cdef Block* block = peek_block(&self.cursor, limit)
        if not block:
            if self.cursor.position < limit:
                raise self.log.error
            return False
        cdef size_t size = block.size
        cdef size_t left = self.cursor.mapped + self.cursor.segment_bytes - self.cursor.position
        if not size and limit == INT64_MAX:  # nobody has said where it ends
            return False
        if round_up(size, 8) + 2 * sizeof(Block) > left or checksum_of(block, size) != block.checksum:
            index, offset = divmod(self.cursor.position, self.cursor.segment_bytes)
            raise DamagedLog(f"{self.log.segments.path(index)}, offset {offset}: the block is damaged")
        self.head = block
        return True

    cdef inline Block* take(self) noexcept:
        """It stays mapped until the next peek."""
        cdef Block* block = self.head
        self.head = NULL
        self.last_position, self.last_time = self.cursor.position, block.time
        self.last_checksum = block.checksum
        pass_block(&self.cursor, block.size)
        self.position = self.cursor.position
        return block


cdef enum:
    IS_PROVIDER = 1
    IS_GOLD = 2


@cython.final
cdef class Stream(Blocks):
    cdef readonly int shard
    cdef uint8_t roles[NUMBERS]  # by member, as of this shard's last action

    def __init__(self, Log log not None, int64_t position, int shard):
        Blocks.__init__(self, log, position)
        self.shard = shard

    def set_role(self, uint16_t member, bint is_provider, bint is_gold):
        self.roles[member] = is_provider * IS_PROVIDER | is_gold * IS_GOLD
