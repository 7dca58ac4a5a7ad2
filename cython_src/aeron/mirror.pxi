# What the two ends of a log's mirror say. The receiver asks from where it is, under a new request number
# whenever it sees a gap, and the sender serves the latest request from the log. So nothing is buffered.

cdef packed struct Blocks:  # then whole blocks, as they lie in one segment; none in a heartbeat
    Head head
    uint64_t request
    int64_t position
    int64_t committed
    uint32_t ends_segment  # the log goes on in the next segment after these blocks
    uint32_t refusal

cdef packed struct LogStatus:
    Head head
    uint64_t request
    int64_t position
    int64_t confirmed
    int64_t segment_bytes
    int64_t last_block  # its position, or 0 if the copy has none
    uint32_t last_checksum
    uint32_t unused

cdef enum MirrorRefusal:
    NO_REFUSAL
    DIVERGED
    GONE
    OTHER_SEGMENT_BYTES

REFUSALS = ("", "diverged", "gone", "segment_bytes")


cdef class MirrorEndpoint(Endpoint):
    cdef Log log
    cdef Cursor cursor
    cdef uint64_t request  # at a sender, 0 until the receiver has asked
    cdef MirrorRefusal refused

    @property
    def refusal(self):
        return REFUSALS[self.refused]

    def close(self):
        self.log.let_go(&self.cursor)


cdef inline size_t block_bytes(const Block* block) noexcept nogil:
    return sizeof(Block) + round_up(block.size, 8)


cdef inline bint is_sound(const Block* block, int64_t room) noexcept nogil:
    if room < <int64_t>sizeof(Block) or not 0 < block.size <= PAYLOAD_BYTES_MAX:
        return False
    return <int64_t>block_bytes(block) <= room and checksum_of(block, block.size) == block.checksum


cdef inline bint could_start_block(const Cursor* cursor, int64_t position) noexcept nogil:
    cdef int64_t offset = position & (cursor.segment_bytes - 1)
    return position > 0 and not offset & 7 and (
        SEGMENT_HEADER <= offset <= cursor.segment_bytes - <int64_t>sizeof(Block)
    )
