# The older part of a log, which the operator's policy may have deleted, and which may be only on the disk.

from posix.mman cimport MADV_WILLNEED, madvise, mincore
from posix.unistd cimport _SC_PAGESIZE, sysconf

from vorvel_hft.storage.segments import SegmentGone

cdef enum:
    NEEDED_BYTES = 1 << 17  # a slice, and a block that begins at its end
    FETCHED_BYTES = 1 << 19
    FETCHED_PAGES_MAX = FETCHED_BYTES >> 12
    FETCH_WAIT_MAX_NS = 100 * MILLISECOND  # the kernel may ignore the request; a fault then reads it


cdef bint is_deleted(Cursor* cursor) noexcept nogil:
    """Any other failure to map its segment is left for the read to meet, which stops the gateway."""
    if block_at(cursor):
        return False
    with gil:
        if not isinstance((<Log>cursor.log).error, SegmentGone):
            return False
        (<Log>cursor.log).error = None
        return True


cdef bint turn_to_block(GatewayState* gateway, Stream* stream, int64_t limit) noexcept nogil:
    """Steps over the end of a segment. False if the next block has been deleted."""
    cdef Cursor* cursor = &stream.cursor
    cdef Block* block = block_at(cursor)
    if block and not awaits_disk(gateway, stream, limit) and block.size == NEXT_SEGMENT:
        pass_segment(cursor)
    return not is_deleted(cursor)


cdef bint awaits_disk(GatewayState* gateway, Stream* stream, int64_t limit) noexcept nogil:
    """A page fault would hold up every session of the thread, so the kernel is asked to read ahead."""
    cdef Cursor* cursor = &stream.cursor
    cdef int64_t segment = segment_start(cursor, cursor.position)
    cdef int64_t start = cursor.position & -sysconf(_SC_PAGESIZE)
    cdef int64_t end = min(cursor.position + NEEDED_BYTES, segment + cursor.segment_bytes, limit)
    if cursor.position >= limit or cursor.mapped != segment:
        return False
    if stream.cached_start <= start and end <= stream.cached_end:
        return False
    cdef char* memory = cursor.segment + (start - segment)
    cdef int64_t ahead = min(start + FETCHED_BYTES, segment + cursor.segment_bytes, limit)
    if is_in_memory(memory, ahead - start) or 0 < stream.fetch_deadline <= gateway.now:
        stream.cached_start, stream.cached_end, stream.fetch_deadline = start, ahead, 0
        return False
    if not stream.fetch_deadline:
        stream.fetch_deadline = gateway.now + FETCH_WAIT_MAX_NS
        fetch(memory, ahead - start)
    gateway.fetch_time = gateway.now + RETRY_NS
    return True


cdef void fetch(char* memory, size_t size) noexcept nogil:
    """In steps, since the kernel cuts each request down to the disk's usual read-ahead."""
    cdef size_t offset = 0
    while offset < size:
        madvise(memory + offset, min(size - offset, <size_t>NEEDED_BYTES), MADV_WILLNEED)
        offset += NEEDED_BYTES


cdef bint is_in_memory(char* memory, size_t size) noexcept nogil:
    cdef unsigned char pages[FETCHED_PAGES_MAX]
    cdef size_t page
    memset(pages, 1, sizeof(pages))
    mincore(memory, size, pages)
    for page in range(sizeof(pages)):
        if not pages[page] & 1:
            return False
    return True
