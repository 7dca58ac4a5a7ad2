# Copies a FIX log's synced position to its manifest, without the GIL, which would hold up the trading thread.

from posix.unistd cimport pwrite

include "storage/mark.pxi"


cdef class ManifestUpdater:
    cdef int64_t[::1] page
    cdef int fd
    cdef int64_t offset
    cdef int64_t stopping  # also a futex

    def __init__(self, int64_t[::1] page, int fd, int64_t offset):
        self.page, self.fd, self.offset = page, fd, offset

    def run(self):
        cdef timespec interval = timespec(1, 0)
        cdef int64_t written = 0
        cdef Mark mark
        with nogil:
            while not load_acquire(&self.stopping):
                mark = mark_of(load_acquire(&self.page[<int>POSITION_SYNCED]))
                if mark.position > written and pwrite(self.fd, &mark, sizeof(Mark), self.offset) > 0:
                    written = mark.position
                syscall(SYS_futex, &self.stopping, FUTEX_WAIT, 0, &interval, NULL, 0)

    def stop(self):
        exchange(&self.stopping, 1)
        syscall(SYS_futex, &self.stopping, FUTEX_WAKE, 1, NULL, NULL, 0)
