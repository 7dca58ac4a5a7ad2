# Units of time, and the host's clock.

from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

cdef enum:
    MICROSECOND = 1000
    MILLISECOND = 1000000
    SECOND = 1000000000
