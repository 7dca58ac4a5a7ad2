# What the shard's recovery uses of a scan without the GIL. The code is in cython_src/storage/scan.pxi.

cimport cython
from libc.stdint cimport int64_t, uint32_t

from vorvel_hft.transport._transport cimport Block, Cursor, Log

cdef enum Flaw:
    FLAW_NONE
    FLAW_SEGMENT  # the log holds the error
    FLAW_SIZE
    FLAW_CHECKSUM

cpdef object damage(Log log, int64_t position, str cause)


@cython.final
cdef class Scan:
    cdef readonly Log log
    cdef Cursor cursor
    cdef readonly int64_t sound  # the log is known to have been whole up to here
    cdef readonly int64_t last  # the position of the last block that was given
    cdef bint strict  # nothing says how far it was synced, so no flaw is taken for a torn tail
    cdef int64_t checked  # a read-ahead has checked the blocks that begin before this
    cdef Flaw flaw
    cdef uint32_t size  # of the last block, read once, since a file can change under its reader
    cdef bint turn_segment(self) noexcept nogil
    cdef Block* take(self) noexcept nogil
    cdef Block* take_before(self, int64_t until) noexcept nogil
    cdef object judge(self)
