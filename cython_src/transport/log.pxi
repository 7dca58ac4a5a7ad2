# An append-only log in mapped segments, with one writer and any number of readers that it never waits for.
# It is a run of blocks, each with a checksum. A position counts bytes from the start of the first segment.

from posix.mman cimport madvise

cdef struct Block:
    uint32_t size  # of the payload, and written last: 0 where the log ends
    uint32_t checksum  # CRC-32C of the time and the payload
    int64_t time  # when it was written

cdef extern from * nogil:
    const uint32_t NEXT_SEGMENT "UINT32_MAX"  # as a size: the log goes on in the next segment

cdef enum:
    SEGMENT_HEADER = 64
    PAYLOAD_BYTES_MAX = 1 << 16
    POPULATE_WRITE = 23  # MADV_POPULATE_WRITE, which older headers lack
    POPULATE_STEP_BYTES = 1 << 18

cdef struct Cursor:
    void* log
    int64_t* committed
    int64_t segment_bytes
    int64_t position
    int64_t mapped  # the position at which the mapped segment starts, or -1
    char* segment

SEGMENT_HEADER_BYTES = SEGMENT_HEADER


cdef class Log:
    cdef readonly object segments
    cdef readonly object error
    cdef int64_t[::1] position
    cdef dict held  # keeps each cursor's segment mapped

    def __init__(self, segments, int64_t[::1] committed):
        self.segments = segments
        self.position = committed
        self.held = {}

    @property
    def committed(self):
        return load_acquire(&self.position[0])

    cdef Cursor cursor(self, int64_t position):
        """It must stay at one address once it is in use."""
        position = max(position, SEGMENT_HEADER)
        return Cursor(<void*>self, &self.position[0], self.segments.segment_bytes, position, -1, NULL)

    cdef char* hold(self, Cursor* cursor, int64_t index) noexcept:
        cdef const uint8_t[::1] segment
        try:
            segment = self.segments.open(index)
        except Exception as error:
            self.error = error
            return NULL
        self.held[<uintptr_t>cursor] = segment
        return <char*>&segment[0]

    cdef bint extend(self, int64_t index) noexcept:
        cdef uint8_t[::1] segment
        try:
            segment = self.segments.create(index)
        except Exception as error:
            self.error = error
            return False
        (<Block*>&segment[SEGMENT_HEADER]).size = 0
        return True

    cdef void let_go(self, Cursor* cursor) noexcept:
        cursor.mapped = -1
        self.held.pop(<uintptr_t>cursor, None)


cdef inline int64_t segment_start(const Cursor* cursor, int64_t position) noexcept nogil:
    return position & -cursor.segment_bytes


cdef inline Block* block_at(Cursor* cursor) noexcept nogil:
    """NULL if its segment cannot be mapped. A change of segment is the only time that this needs the GIL."""
    cdef int64_t start = segment_start(cursor, cursor.position)
    cdef char* segment
    if unlikely(start != cursor.mapped):
        with gil:
            segment = (<Log>cursor.log).hold(cursor, start // cursor.segment_bytes)
        if not segment:
            return NULL
        cursor.segment = segment
        cursor.mapped = start
    return <Block*>(cursor.segment + (cursor.position - start))


cdef inline char* payload_of(const Block* block) noexcept nogil:
    return <char*>(block + 1)


cdef inline uint32_t checksum_of(const Block* block, size_t size) noexcept nogil:
    return crc32c(<const char*>&block.time, sizeof(block.time) + size)


cdef inline void pass_block(Cursor* cursor, size_t size) noexcept nogil:
    cursor.position += sizeof(Block) + round_up(size, 8)


cdef inline void pass_segment(Cursor* cursor) noexcept nogil:
    cursor.position = segment_start(cursor, cursor.position) + cursor.segment_bytes + SEGMENT_HEADER


cdef inline Block* peek_block(Cursor* cursor, int64_t limit) noexcept nogil:
    """The next block before a committed position. NULL with the cursor short of the limit is a failure."""
    cdef Block* block = block_at(cursor) if cursor.position < limit else NULL
    if block and unlikely(block.size == NEXT_SEGMENT):
        pass_segment(cursor)
        return block_at(cursor) if cursor.position < limit else NULL
    return block


cdef inline Block* open_block(Cursor* writer) noexcept nogil:
    """Room for PAYLOAD_BYTES_MAX and the next header, or NULL if the log cannot grow."""
    cdef Block* block = block_at(writer)
    cdef int64_t left = writer.mapped + writer.segment_bytes - writer.position
    if not block or likely(left >= <int64_t>(PAYLOAD_BYTES_MAX + 2 * sizeof(Block))):
        return block
    with gil:  # the segment exists before anything points to it, so a missing one is always damage
        if not (<Log>writer.log).extend(writer.mapped // writer.segment_bytes + 1):
            return NULL
    store_release32(&block.size, NEXT_SEGMENT)
    pass_segment(writer)
    return block_at(writer)


cdef inline void write_block(Cursor* writer, Block* block, size_t size, int64_t time) noexcept nogil:
    """From here on the block survives the death of any process."""
    (<Block*>(payload_of(block) + round_up(size, 8))).size = 0  # a crash may have left half a block there
    block.time = time
    block.checksum = checksum_of(block, size)
    store_release32(&block.size, size)
    pass_block(writer, size)


cdef inline void commit(Cursor* writer) noexcept nogil:
    store_release(writer.committed, writer.position)


cdef class LogReader:
    cdef Log log
    cdef Cursor cursor

    def __init__(self, Log log not None, int64_t position=0):
        self.log = log
        self.cursor = log.cursor(position)

    def read(self):
        cdef Block* block = self.take_block()
        return (block.time, payload_of(block)[:block.size]) if block else None

    def read_frames(self, uint16_t session, templates):
        cdef Block* block
        cdef char* frame
        cdef int64_t limit = self.log.committed
        found = []
        while self.cursor.position < limit:
            block = self.take_block()
            if not block:  # the log ends at the start of a segment
                break
            frame = payload_of(block)
            while frame < payload_of(block) + block.size:
                if (<AnyEvent*>frame).session == session and (<Frame*>frame).template in templates:
                    found.append((block.time, frame[:frame_length(<Frame*>frame)]))
                frame += frame_length(<Frame*>frame)
        return found

    def close(self):
        self.log.let_go(&self.cursor)

    cdef Block* take_block(self) except? NULL:
        cdef int64_t limit = load_acquire(self.cursor.committed)
        cdef Block* block = peek_block(&self.cursor, limit)
        if block:
            pass_block(&self.cursor, block.size)
        elif self.cursor.position < limit:
            raise self.log.error
        return block


def take_page_faults(uint8_t[::1] memory):
    """In small steps, since each holds a lock that the trading thread's own faults need."""
    cdef Py_ssize_t offset = 0
    with nogil:
        while offset < memory.shape[0]:
            if madvise(&memory[offset], min(memory.shape[0] - offset, POPULATE_STEP_BYTES), POPULATE_WRITE):
                break  # a kernel before 5.14: the writer takes the faults itself
            offset += POPULATE_STEP_BYTES


def checksum(bytes data, bint portable=False):
    return ~crc32c_portable(~0u, data, len(data)) if portable else crc32c(data, len(data))
