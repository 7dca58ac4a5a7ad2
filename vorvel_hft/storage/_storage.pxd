# What other extensions use of a scan and of the background reader. The code is in cython_src/storage.

cimport cython
from libc.stdint cimport int64_t, uint32_t

from vorvel_hft.transport._transport cimport Bell, Block, Cursor, Log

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
    cdef bint files_only
    cdef int64_t copied  # the position of the block in the cursor's copy, or 0
    cdef Block* found  # at the cursor, after turn_segment()
    cdef Block* look(self) noexcept nogil
    cdef bint copy_checked(self) noexcept nogil
    cdef bint turn_segment(self) noexcept nogil
    cdef Block* take_found(self) noexcept nogil
    cdef Block* take(self) noexcept nogil
    cdef Block* take_before(self, int64_t until) noexcept nogil
    cdef void judge_before(self, int64_t until) except *
    cdef object judge(self)


cdef enum ReadState:
    READ_IDLE
    READ_ASKED  # the reader's thread owns the Read's other fields
    READ_ANSWERED

cdef enum ReadOutcome:
    READ_SOUND
    READ_DELETED
    READ_DAMAGED

cdef struct StoredBlock:
    int64_t position
    Block block  # its payload follows, padded to 8


@cython.final
cdef class BackgroundReader:
    cdef void** reads
    cdef int64_t count
    cdef int64_t asleep
    cdef int64_t stopping
    cdef bint delayed  # a read waits for descriptors or memory
    cdef Bell bell
    cdef list owned
    cdef object on_damage
    cdef int serve_each(self) noexcept nogil


cdef class Read:
    cdef BackgroundReader reader
    cdef list logs  # each a StoredLog
    cdef object arena
    cdef Scan scan
    cdef object error  # of the last read that failed
    cdef int64_t state
    cdef int log
    cdef bint continues  # the last read's scan will do
    cdef int64_t position
    cdef int64_t limit
    cdef int64_t since
    cdef int64_t origin  # where a read from a time began
    cdef int64_t first_time  # of the first block that was read, or 0
    cdef ReadOutcome outcome
    cdef char* batch
    cdef size_t size
    cdef size_t capacity
    cdef void ask(self, int log, int64_t position, int64_t limit, int64_t since) noexcept nogil
    cdef bint is_idle(self) noexcept nogil
    cdef bint is_answered(self) noexcept nogil
    cdef void release(self) noexcept nogil
    cdef bint take(self, const Block* block, int64_t position) noexcept nogil
    cdef bint serve(self) noexcept nogil
    cdef bint begin(self) noexcept
    cdef void end(self) noexcept
    cdef void fail(self, error) noexcept
