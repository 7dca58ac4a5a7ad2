# The memory that a co-located member shares with its gateway: a byte stream each way.
# The other side may write anything anywhere in it. So each end keeps its own positions in private, checks
# the other's before use, and only ever copies bytes in and out. docs/shared-memory.md has the layout.

cdef extern from * nogil:
    const uint64_t PIPE_MAGIC "UINT64_C(0x455049504C565256)"  # "VRVLPIPE"

cdef enum:
    PIPE_VERSION = 1
    PIPE_STREAM_BYTES = 1 << 18
    PIPE_HEADER_BYTES = 4096
    PIPE_BYTES = PIPE_HEADER_BYTES + 2 * PIPE_STREAM_BYTES
    MEMBER_END = 0
    VENUE_END = 1

cdef struct PaddedWord:
    int64_t value
    char padding[120]

cdef struct PipeWords:
    # What one end publishes.
    PaddedWord written
    PaddedWord taken
    PaddedWord asleep

cdef struct PipeHeader:
    uint64_t magic
    uint32_t version
    uint32_t stream_bytes
    char padding[112]
    PipeWords ends[2]

cdef struct Pipe:
    PipeWords* own
    PipeWords* other
    char* outgoing
    char* incoming
    int64_t written
    int64_t taken
    int64_t other_taken  # as last seen


cdef inline Pipe pipe_end(char* memory, int end) noexcept nogil:
    cdef PipeHeader* header = <PipeHeader*>memory
    cdef char* streams = memory + PIPE_HEADER_BYTES
    return Pipe(
        &header.ends[end], &header.ends[1 - end],
        streams + end * PIPE_STREAM_BYTES, streams + (1 - end) * PIPE_STREAM_BYTES, 0, 0, 0,
    )


cdef inline int64_t pipe_room(Pipe* pipe, int64_t wanted) noexcept nogil:
    """-1 if the other end's position is impossible."""
    cdef int64_t taken
    if pipe.written + wanted - pipe.other_taken > PIPE_STREAM_BYTES:
        taken = load_acquire(&pipe.other.taken.value)
        if not pipe.other_taken <= taken <= pipe.written:
            return -1
        pipe.other_taken = taken
    return PIPE_STREAM_BYTES - (pipe.written - pipe.other_taken)


cdef inline int64_t pipe_write(Pipe* pipe, const char* data, int64_t size) noexcept nogil:
    """How much fitted, or -1."""
    size = min(size, pipe_room(pipe, size))
    if size <= 0:
        return size
    cdef int64_t offset = pipe.written & (PIPE_STREAM_BYTES - 1)
    cdef int64_t first = min(size, PIPE_STREAM_BYTES - offset)
    memcpy(pipe.outgoing + offset, data, first)
    if first < size:
        memcpy(pipe.outgoing, data + first, size - first)
    pipe.written += size
    store_release(&pipe.own.written.value, pipe.written)
    return size


cdef inline int64_t pipe_read(Pipe* pipe, char* data, int64_t room) noexcept nogil:
    """How much was copied, or -1 if the other end's position is impossible."""
    cdef int64_t offset = pipe.taken & (PIPE_STREAM_BYTES - 1)
    prefetch(pipe.incoming + offset)  # so that the bytes travel between the cores along with the position
    prefetch(pipe.incoming + offset + CACHE_LINE)
    cdef int64_t written = load_acquire(&pipe.other.written.value)
    if not pipe.taken <= written <= pipe.taken + PIPE_STREAM_BYTES:
        return -1
    cdef int64_t size = min(room, written - pipe.taken)
    if not size:
        return 0
    cdef int64_t first = min(size, PIPE_STREAM_BYTES - offset)
    memcpy(data, pipe.incoming + offset, first)
    if first < size:
        memcpy(data + first, pipe.incoming, size - first)
    pipe.taken += size
    store_release(&pipe.own.taken.value, pipe.taken)
    return size
