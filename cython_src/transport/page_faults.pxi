# Makes memory ready ahead of its use, in steps, so as to keep neither a core nor a lock from anyone for long.

from posix.mman cimport madvise
from posix.time cimport nanosleep

cdef enum:
    READY_STEP_BYTES = 1 << 17
    READY_BUSY_NS = 250 * MICROSECOND
    POPULATE_READ = 22  # MADV_POPULATE_READ, which older headers lack
    POPULATE_WRITE = 23


cdef inline bint make_writable(char* pages, size_t size) noexcept nogil:
    """False on a kernel before 5.14, where the writer takes the faults itself."""
    return madvise(pages, size, POPULATE_WRITE) == 0


cdef void pause_if_due(Clock clock, int64_t* busy_since) noexcept nogil:
    """For as long as it worked, after which the scheduler owes it the core again."""
    cdef int64_t busy_ns = clock.read() - busy_since[0]
    cdef timespec pause = timespec(0, min(busy_ns, <int64_t>MILLISECOND))
    if busy_ns > READY_BUSY_NS:
        nanosleep(&pause, NULL)
        busy_since[0] = clock.read()


def take_page_faults(uint8_t[::1] memory):
    cdef Clock clock = Clock()
    cdef int64_t offset = 0, size = memory.shape[0], busy_since = clock.read()
    with nogil:
        while offset < size and make_writable(<char*>&memory[offset], min(size - offset, READY_STEP_BYTES)):
            offset += READY_STEP_BYTES
            pause_if_due(clock, &busy_since)
