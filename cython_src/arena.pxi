# Where all state comes from: numpy arrays, taken and touched once.

import numpy

cdef enum:
    HUGE_PAGE_BYTES = 1 << 21


cdef class Arena:
    cdef list arrays
    cdef size_t size

    def __init__(self):
        self.arrays = []

    cdef void* take(self, size_t count, size_t item_size) except NULL:
        """Zeroed memory that starts on a cache line, and lives as long as the arena.

        A large piece is whole huge pages, which numpy asks the kernel for: they spare the page tables.
        """
        cdef size_t unit = HUGE_PAGE_BYTES if count * item_size >= HUGE_PAGE_BYTES else CACHE_LINE
        cdef size_t size = round_up(count * item_size, unit)
        array = numpy.empty(size + unit, numpy.uint8)
        cdef void* start = <void*>round_up(array.ctypes.data, unit)
        with nogil:
            memset(start, 0, size)  # numpy.zeros would leave the page faults for the hot path
        self.arrays.append(array)
        self.size += size
        return start
