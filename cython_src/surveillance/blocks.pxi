# Follows a log of a running or a stopped venue, one block ahead, and never past what is committed.
# Recovery's Scan checks the blocks, so the two agree on what is damage and where a log ends.

from vorvel_hft.storage._agents import DamagedLog, Scan
from vorvel_hft.storage.durable_log import place, stored_log

BLOCK_BYTES_MAX = PAYLOAD_BYTES_MAX

cdef enum:
    NUMBERS = 1 << 16  # of members, and of sessions


cdef class Blocks:
    cdef Log log
    cdef object scan
    cdef int64_t scanned  # the scan's position
    cdef bytes head  # the next block's payload, once it has been read
    cdef int64_t head_position, head_time
    cdef bytes last
    cdef public int64_t stop
    cdef readonly int64_t position  # after the last block taken
    cdef readonly int64_t last_position
    cdef readonly int64_t last_time

    def __init__(self, Log log not None, int64_t position=0):
        self.log, self.stop, self.last = log, INT64_MAX, b""
        self.scan_from(position)
        self.position = self.scanned

    @property
    def last_checksum(self):
        cdef bytes checked = (<char*>&self.last_time)[:sizeof(self.last_time)] + self.last
        return crc32c(checked, len(checked))

    def read(self):
        if not self.peek():
            return None
        self.take()
        return self.last_time, self.last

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
                    raise self.damage(self.head_position, "the block does not hold whole commands")
                if envelope.time > time:
                    return None
                if envelope.time == time and envelope.session == session and (<AnyCommand*>frame).seq == seq:
                    return (<char*>frame)[:frame_length(frame)]
                record += envelope.size
            self.take()
        return None

    cdef inline bint peek(self) except -1:
        cdef int64_t limit = min(load_acquire(&self.log.position[0]), self.stop)
        if self.head is not None or self.scanned >= limit:
            return self.head is not None and self.head_position < limit
        block = self.scan.read()
        if block is None:
            self.scanned = self.scan.position
            if self.scanned < limit < INT64_MAX:
                raise self.damage(self.scanned, "the block is committed, but cannot be read")
            return False
        self.head_position, self.head_time, payload = block
        if self.head_position >= limit:  # the first of a new segment, which may yet be written again
            self.scan_from(self.head_position)
            return False
        self.head = payload
        self.scanned = self.head_position + sizeof(Block) + round_up(len(self.head), 8)
        return True

    cdef inline void take(self) noexcept:
        self.last, self.head = self.head, None
        self.last_position, self.last_time, self.position = self.head_position, self.head_time, self.scanned

    cdef int scan_from(self, int64_t position) except -1:
        self.scan = Scan(stored_log(self.log.segments), position)
        self.scanned = self.scan.position
        return 0

    cdef object damage(self, int64_t position, str cause):
        return DamagedLog(f"{place(self.log.segments, position)}: {cause}")


cdef inline bint is_whole(const Frame* frame, const char* end) noexcept:
    cdef int64_t room = end - <const char*>frame
    return room >= <int64_t>sizeof(Frame) and sizeof(Frame) <= frame_length(frame) <= <size_t>room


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
