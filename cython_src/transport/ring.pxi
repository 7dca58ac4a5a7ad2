# A ring of command records with one producer and one consumer, in memory that only the venue can write.
# A record that starts near the end runs on into spare room, so each is contiguous and is written in place.

cdef enum:
    RING_HEADER_BYTES = 256  # the two positions are two cache lines apart, against adjacent-line prefetch
    RING_SPARE_BYTES = FRAME_BYTES_MAX + CACHE_LINE
    COPY_PIECE_BYTES = 32
    COPY_PIECES = 5


cdef inline void copy_frame(void* target, const void* source, size_t size) noexcept nogil:
    """The usual sizes take no branch, since the size of the next frame cannot be predicted."""
    cdef size_t piece, at
    if unlikely(size < COPY_PIECE_BYTES or size > COPY_PIECES * COPY_PIECE_BYTES):
        memcpy(target, source, size)
        return
    for piece in range(COPY_PIECES):
        at = min(piece * COPY_PIECE_BYTES, size - COPY_PIECE_BYTES)
        memcpy(<char*>target + at, <const char*>source + at, COPY_PIECE_BYTES)


cdef inline Envelope* record_at(const RingEnd* end) noexcept nogil:
    return <Envelope*>(end.records + (end.position & (end.capacity - 1)))


cdef inline bint has_room(RingEnd* end, size_t frame_size) noexcept nogil:
    cdef int64_t needed = end.position + record_size(frame_size) - end.capacity
    if unlikely(end.other < needed):
        end.other = load_acquire(end.taken)
    return end.other >= needed


cdef inline Frame* claim_record(
    RingEnd* end, int64_t time, uint16_t session, uint32_t marks, size_t frame_size
) noexcept nogil:
    cdef Envelope* envelope = record_at(end)
    end.position += record_size(frame_size)
    return start_record(envelope, time, session, marks, frame_size)


cdef inline void publish_records(RingEnd* end) noexcept nogil:
    store_release(end.written, end.position)


cdef inline bint look_for_records(RingEnd* end) noexcept nogil:
    end.other = load_acquire(end.written)
    return end.position < end.other


cdef inline void release_records(RingEnd* end) noexcept nogil:
    store_release(end.taken, end.position)
