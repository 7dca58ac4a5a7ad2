# The venue's clock: the monotonic clock plus an offset, so that a step of the wall clock moves no timer.

from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

cdef enum:
    MICROSECOND = 1000
    MILLISECOND = 1000000
    SECOND = 1000000000


cdef class Clock:
    cdef readonly int64_t offset_ns
    cdef int64_t held  # 0 while it runs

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
