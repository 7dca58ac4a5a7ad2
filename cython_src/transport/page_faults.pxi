# Makes memory ready ahead of its use, in steps, so as to keep neither a core nor a lock from anyone for long.

from posix.time cimport nanosleep
from posix.unistd cimport pwrite

cdef enum:
    READY_STEP_BYTES = 1 << 17
    READY_BUSY_NS = 250 * MICROSECOND

cdef char zeros[READY_STEP_BYTES]


cdef void pause_if_due(Clock clock, int64_t* busy_since) noexcept nogil:
    """For as long as it worked, after which the scheduler owes it the core again."""
    cdef int64_t busy_ns = clock.read() - busy_since[0]
    cdef timespec pause = timespec(0, min(busy_ns, <int64_t>MILLISECOND))
    if busy_ns > READY_BUSY_NS:
        nanosleep(&pause, NULL)
        busy_since[0] = clock.read()


def fill_cache(int fd, int64_t start, int64_t end, bint by_the_page, const int64_t[::1] wanted):
    """The cache takes a write in one piece where it can, and the kernel's work on a log is by the piece.

    Read faults may give single pages. Huge ones would be cheaper still, but a sync writes a piece whole.
    """
    cdef Clock clock = Clock()
    cdef int64_t piece_bytes = page_bytes if by_the_page else READY_STEP_BYTES
    cdef int64_t busy_since = clock.read()
    with nogil:
        while start < end and not load_acquire(&wanted[0]):
            if pwrite(fd, zeros, min(end - start, piece_bytes), start) < 0:
                break  # the file reads as zeros anyway
            start += piece_bytes
            pause_if_due(clock, &busy_since)


def take_page_faults(uint8_t[::1] memory):
    cdef Clock clock = Clock()
    cdef int64_t offset = 0, size = memory.shape[0], busy_since = clock.read()
    with nogil:
        while offset < size and make_writable(<char*>&memory[offset], min(size - offset, READY_STEP_BYTES)):
            offset += READY_STEP_BYTES
            pause_if_due(clock, &busy_since)
