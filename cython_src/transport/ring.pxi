# A ring of command records with one producer and one consumer, in memory that only the venue can write.
# A record that starts near the end runs on into spare room, so each is contiguous and is written in place.

cdef enum:
    RING_HEADER_BYTES = 256  # the two positions are two cache lines apart, against adjacent-line prefetch
    RING_SPARE_BYTES = FRAME_BYTES_MAX + CACHE_LINE

cdef struct RingEnd:
    int64_t* written
    int64_t* taken
    char* records
    int64_t capacity
    int64_t position  # this end's own, published in batches
    int64_t other  # the other end's, as last seen


def ring_bytes(size_t capacity):
    return RING_HEADER_BYTES + capacity + RING_SPARE_BYTES


cdef class Ring:
    cdef RingEnd end
    cdef object memory

    def __init__(self, uint8_t[::1] memory):
        cdef int64_t capacity = memory.shape[0] - RING_HEADER_BYTES - RING_SPARE_BYTES
        if capacity < 2 * FRAME_BYTES_MAX or capacity & (capacity - 1):
            raise ValueError("a ring's capacity is a power of two that holds two frames of the largest size")
        self.memory = memory
        self.end.written = <int64_t*>&memory[0]
        self.end.taken = <int64_t*>&memory[RING_HEADER_BYTES // 2]
        self.end.records = <char*>&memory[RING_HEADER_BYTES]
        self.end.capacity = capacity

    cdef RingEnd producer(self):
        self.end.position = load_acquire(self.end.written)
        self.end.other = load_acquire(self.end.taken)
        return self.end

    cdef RingEnd consumer(self):
        self.end.position = self.end.other = load_acquire(self.end.taken)
        return self.end

    def offer(self, bytes frame, int64_t time, uint16_t session=0):
        cdef RingEnd end = self.producer()
        cdef size_t size = len(frame)
        if not sizeof(Frame) <= size <= FRAME_BYTES_MAX:
            raise ValueError("not one whole frame")
        if not has_room(&end, size):
            return False
        memcpy(claim_record(&end, time, session, 0, size), <char*>frame, size)
        publish_records(&end)
        return True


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
