# What a log writer and the shard that appends to its log both need: the log's page, and a set of doorbells.

cimport cython

import os


cdef int64_t* positions_of(Log log) except NULL:
    if log.position.shape[0] < POSITION_WORDS:
        raise ValueError(f"a log that is written needs a page of {POSITION_WORDS} positions")
    return &log.position[0]


cdef object sync_failure(Log log):
    cdef int number = log.position[<int>POSITION_FAILED]
    path = log.segments.path(log.position[<int>POSITION_SYNCED] // log.segments.segment_bytes)
    return OSError(number, f"a sync failed: {os.strerror(number)}", str(path)) if number else None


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
