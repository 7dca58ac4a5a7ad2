# An append-only log in mapped segments, with one writer and any number of readers that it never waits for.
# It is a run of blocks, each with a checksum. A position counts bytes from the start of the first segment.

cdef extern from * nogil:
    const uint32_t NEXT_SEGMENT "UINT32_MAX"  # as a size: the log goes on in the next segment

cdef enum:
    SEGMENT_HEADER = 64
    PAYLOAD_BYTES_MAX = 1 << 16
    WARM_LINES = 8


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
    return streamed_crc32c(<const char*>&block.time, sizeof(block.time) + size)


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


cdef inline bint ends_segment(const Cursor* cursor) noexcept nogil:
    """Whether a block of the largest size, and the next header, would not fit."""
    cdef int64_t left = cursor.segment_bytes - (cursor.position & (cursor.segment_bytes - 1))
    return left < <int64_t>(PAYLOAD_BYTES_MAX + 2 * sizeof(Block))


cdef inline Block* open_block(Cursor* writer) noexcept nogil:
    """Room for PAYLOAD_BYTES_MAX and the next header, or NULL if the log cannot grow."""
    cdef Block* block = block_at(writer)
    if not block or likely(not ends_segment(writer)):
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


cdef inline void warm_next_block(const Cursor* writer) noexcept nogil:
    """Every line of a log is new to the cache, and a lone command would wait for each that it fills."""
    cdef const char* next_block = writer.segment + (writer.position - writer.mapped)
    cdef int line
    for line in range(WARM_LINES):
        prefetch(next_block + line * CACHE_LINE)
