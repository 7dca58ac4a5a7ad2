# Where all state comes from: numpy arrays, taken and touched once.

import numpy


cdef class Arena:
    cdef list arrays
    cdef size_t size

    def __init__(self):
        self.arrays = []

    cdef void* take(self, size_t count, size_t item_size) except NULL:
        """Zeroed memory that starts on a cache line, and lives as long as the arena."""
        array = numpy.empty(count * item_size + CACHE_LINE, numpy.uint8)
        array.fill(0)  # numpy.zeros would leave the page faults for the hot path
        self.arrays.append(array)
        self.size += array.size
        return <void*>round_up(array.ctypes.data, CACHE_LINE)
