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
        cdef size_t size = count * item_size, unit = CACHE_LINE
        if size >= HUGE_PAGE_BYTES:  # a small one is not padded, or the sanitizer could not see its end
            size, unit = round_up(size, HUGE_PAGE_BYTES), HUGE_PAGE_BYTES
        array = numpy.empty(size + unit, numpy.uint8)
        cdef void* start = <void*>round_up(array.ctypes.data, unit)
        with nogil:
            memset(start, 0, size)  # numpy.zeros would leave the page faults for the hot path
        self.arrays.append(array)
        self.size += size
        return start
