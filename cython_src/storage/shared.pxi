# What a log writer and the shard that appends to its log both need: its failure, and a set of doorbells.

cimport cython
from libc.errno cimport EDQUOT, ENOSPC

import os


cdef object sync_failure(Log log):
    cdef int number = log.position[<int>POSITION_FAILED]
    if not number:
        return None
    path = log.segments.path(log.position[<int>POSITION_SYNCED] // log.segments.segment_bytes)
    if log.position[<int>POSITION_UNBACKED]:
        path = log.segments.buffer_path
    what = "a write" if number in (ENOSPC, EDQUOT) else "a sync"
    return OSError(number, f"{what} failed: {os.strerror(number)}", str(path))


@cython.final
cdef class Doorbells:
    cdef Bell* each
    cdef int count
    cdef object owners

    def __init__(self, doorbells):
        cdef Arena arena = Arena()
        self.owners, self.count = (arena, list(doorbells)), len(doorbells)
        self.each = <Bell*>arena.take(self.count, sizeof(Bell))
        for number, doorbell in enumerate(doorbells):
            self.each[number] = bell_of(doorbell)

    cdef inline void ring(self) noexcept nogil:
        cdef int number
        for number in range(self.count):
            ring_bell(&self.each[number])
