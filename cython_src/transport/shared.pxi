# What agents are handed, as objects: the clock, doorbells and rings.


cdef class Clock:
    """The monotonic clock plus an offset, so that a step of the wall clock moves no timer."""

    def __init__(self, int64_t offset_ns=0):
        self.offset_ns = offset_ns

    cdef int64_t read(self) noexcept nogil:
        cdef timespec host
        if unlikely(self.held):
            return self.held
        clock_gettime(CLOCK_MONOTONIC, &host)
        return host.tv_sec * <int64_t>SECOND + host.tv_nsec + self.offset_ns

    def now(self):
        return self.read()

    def hold(self, int64_t time):
        self.held = time


cdef class Doorbell:
    def __init__(self, int64_t[::1] flag, int fd):
        self.flag = flag
        self.bell = Bell(&flag[0], fd)

    def ring(self):
        ring_bell(&self.bell)


def ring_bytes(size_t capacity):
    return RING_HEADER_BYTES + capacity + RING_SPARE_BYTES


cdef class Ring:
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
