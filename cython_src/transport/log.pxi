# An append-only log, with one appender and any number of readers that it never waits for. It is a run of
# blocks, each with a checksum. A position counts bytes from the start of the first segment.
#
# The newest blocks are in the log buffer, a ring in which each lies at its position modulo the capacity. A
# log writer copies them from there to the segment files.

cdef extern from * nogil:
    void acquire_fence "__atomic_thread_fence"(int)
    enum: ACQUIRE "__ATOMIC_ACQUIRE"
    const uint32_t NEXT_SEGMENT "UINT32_MAX"  # as a size: the log goes on in the next segment

cdef enum:
    SEGMENT_HEADER = 64
    PAYLOAD_BYTES_MAX = 1 << 16
    BLOCK_ROOM_BYTES = PAYLOAD_BYTES_MAX + 32  # with its header, and room for the one that ends a segment
    WARM_LINES = 8

cdef enum:  # the words of a log buffer's header; each group has a pair of cache lines to itself
    BUFFER_OLDEST = 32  # what lies before may have been overwritten
    BUFFER_HEAD = 48  # where the appender is
    BUFFER_WRITTEN = 64  # the files have all before this
    BUFFER_ALLOCATED = 65  # the files exist up to here
    BUFFER_ALLOCATION_TRIED = 66  # or the log writer has failed to make them, up to here
    BUFFER_MARK = 67  # the files' mark has been this high
    BUFFER_HAS_WRITER = 68  # a log writer runs beside the appender


cdef inline int64_t segment_start(const Cursor* cursor, int64_t position) noexcept nogil:
    return position & -cursor.segment_bytes


cdef inline Block* block_at(Cursor* cursor) noexcept nogil:
    """In its file, and unchecked. NULL if its segment cannot be mapped, which needs the GIL."""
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


cdef inline bint ends_segment(const Cursor* cursor) noexcept nogil:
    """Whether a block of the largest size, and the next header, would not fit."""
    return cursor.segment_bytes - (cursor.position & (cursor.segment_bytes - 1)) < BLOCK_ROOM_BYTES


cdef inline bint is_early_end(const Block* block, int64_t position) noexcept nogil:
    """A change of shards ends a segment that still has room. Its marker has a checksum, unlike damage."""
    return block.size == NEXT_SEGMENT and block.time == position and block.checksum == checksum_of(block, 0)


cdef inline Block* in_buffer(const Cursor* cursor) noexcept nogil:
    """The buffer's start is mapped again after its end, so a block is never in two parts."""
    return <Block*>(cursor.data + (cursor.position & (cursor.capacity - 1)))


cdef inline uint32_t salt_of(const Cursor* cursor) noexcept nogil:
    """A checksum in the buffer is mixed with this, so a block of another lap or run fails its check."""
    return fold_multiply(cursor.position ^ cursor.run, 0x9E3779B97F4A7C15ULL)


cdef inline bint copy_from_buffer(Cursor* reader) noexcept nogil:
    """Of a position before the head. False if the appender may have overwritten the block meanwhile."""
    cdef const Block* block = in_buffer(reader)
    cdef Block* copy = reader.copy
    if unlikely(reader.position < load_acquire(&reader.words[<int>BUFFER_OLDEST])):
        return False
    cdef uint32_t size = <uint32_t>load_acquire(<const int64_t*>block)
    if unlikely(size != NEXT_SEGMENT and not 0 < size <= PAYLOAD_BYTES_MAX):
        return False
    memcpy(copy, block, sizeof(Block) + (0 if size == NEXT_SEGMENT else round_up(size, 8)))
    copy.checksum ^= salt_of(reader)
    acquire_fence(ACQUIRE)
    return reader.position >= load_acquire(&reader.words[<int>BUFFER_OLDEST]) and copy.size == size


cdef inline bint copy_bytes_from_buffer(const Cursor* reader, char* copy, size_t size) noexcept nogil:
    """Of a part of a block that has a checksum of its own. False if the buffer does not have it."""
    if not reader.words or reader.position + <int64_t>size > load_acquire(&reader.words[<int>BUFFER_HEAD]):
        return False
    memcpy(copy, in_buffer(reader), size)
    acquire_fence(ACQUIRE)
    return reader.position >= load_acquire(&reader.words[<int>BUFFER_OLDEST])


cdef inline Block* fetch_block(Cursor* reader) noexcept nogil:
    """As peek_block(), at a position that is committed, but it also gives the marker that ends a segment."""
    cdef int64_t run = load_acquire(&reader.committed[<int>POSITION_RUN])
    reader.lapped = False
    if likely(reader.run == run and reader.words != NULL and copy_from_buffer(reader)):
        return reader.copy
    return (<Log>reader.log).fetch(reader)


cdef inline Block* peek_block(Cursor* reader, int64_t limit) noexcept nogil:
    """A copy of the next block before a committed position, which lasts until this cursor's next read.

    One that comes from a file has been checked. NULL with the cursor short of the limit means that it was
    `lapped`, if it is `buffer_only`, and otherwise a failure, which is in the log's `error`.
    """
    cdef Block* block
    while reader.position < limit:
        block = fetch_block(reader)
        if likely(not block or block.size != NEXT_SEGMENT):
            return block
        pass_segment(reader)
    reader.lapped = False
    return NULL


cdef inline bint has_log_room(Cursor* appender) noexcept nogil:
    """False while the log writer is so far behind that the next blocks might have to wait for the disk."""
    if likely(appender.position <= appender.pushed_back_from):
        return True
    cdef int64_t* words = appender.words
    if not words or not load_acquire(&words[<int>BUFFER_HAS_WRITER]):
        return True
    appender.pushed_back_from = min(
        load_acquire(&words[<int>BUFFER_WRITTEN]) + appender.capacity // 8 * 7 - BLOCK_ROOM_BYTES,
        load_acquire(&words[<int>BUFFER_ALLOCATION_TRIED]) - 2 * PAYLOAD_BYTES_MAX,
    )
    if appender.position <= appender.pushed_back_from or appender.committed[<int>POSITION_FAILED]:
        return True
    hurry_log_writer(appender.committed)
    return False


cdef inline Block* open_block(Cursor* appender) noexcept nogil:
    """Room for PAYLOAD_BYTES_MAX, or NULL if the log cannot grow. It waits for the disk if it must."""
    if unlikely(appender.position > appender.overwrites_from or ends_segment(appender)):
        if not (<Log>appender.log).make_room(appender, ends_segment(appender)):
            return NULL
    return in_buffer(appender)


cdef inline void write_block(Cursor* appender, Block* block, size_t size, int64_t time) noexcept nogil:
    """From here on the block survives the death of any process."""
    store64(payload_of(block) + size, 0)  # the padding
    block.size, block.time = size, time
    block.checksum = checksum_of(block, size)
    append_block(appender, block)


cdef inline void append_block(Cursor* appender, Block* block) noexcept nogil:
    """One that is whole, as a file would have it."""
    block.checksum ^= salt_of(appender)
    pass_block(appender, block.size)
    store_release(&appender.words[<int>BUFFER_HEAD], appender.position)


cdef inline void commit(Cursor* appender) noexcept nogil:
    if likely(not load_acquire(&appender.committed[<int>POSITION_UNBACKED])):
        store_release(appender.committed, appender.position)


cdef inline void warm_next_block(const Cursor* appender) noexcept nogil:
    """A lap has taken these lines out of the cache, and a lone command would wait for each that it fills."""
    cdef int line
    for line in range(WARM_LINES):
        prefetch(<const char*>in_buffer(appender) + line * CACHE_LINE)
