# The page of positions that a log's appender shares with its readers and its log writer. One thread sets each
# word, and those that change often have a pair of cache lines to themselves.

cdef extern from "<unistd.h>" nogil:
    long syscall(long number, ...)

cdef extern from "<sys/syscall.h>" nogil:
    enum: SYS_futex

cdef extern from "<linux/futex.h>" nogil:
    enum: FUTEX_WAIT, FUTEX_WAKE

cdef enum:
    POSITION_COMMITTED = 0  # readers stop here
    POSITION_SYNCED = 16  # the disk has the log up to here
    POSITION_REPLICATED = 32  # the standby has it up to here
    POSITION_RELEASED = 48  # of a journal: it is durable and applied, so a follower may apply it too
    POSITION_REQUIRED = 64  # holds which of the first three makes the log durable
    POSITION_FIRST = 65  # the oldest block that is kept, so a reader that goes backwards stops here
    POSITION_FAILED = 66  # the error number of a write or a sync that failed
    POSITION_LED = 67  # of a shard's journal: a Start has been written since the page was made
    POSITION_RUN = 68  # that of the log's present buffer
    POSITION_UNBACKED = 69  # a page of the buffer got no room on the disk, so what is appended is lost
    POSITION_LOG_WRITER_ASLEEP = 80
    POSITION_WORDS = 512


cdef inline int64_t durable_position(const int64_t* positions) noexcept nogil:
    """Nothing that follows from the log beyond it may leave the venue."""
    if unlikely(load_acquire(&positions[<int>POSITION_UNBACKED])):
        return 0
    return load_acquire(&positions[load_acquire(&positions[<int>POSITION_REQUIRED])])


cdef inline void wake_log_writer(int64_t* positions) noexcept nogil:
    """For an appender that has just committed, in any process."""
    if load_acquire(&positions[<int>POSITION_REQUIRED]) == POSITION_SYNCED:
        hurry_log_writer(positions)


cdef inline void hurry_log_writer(int64_t* positions) noexcept nogil:
    cdef int64_t* asleep = &positions[<int>POSITION_LOG_WRITER_ASLEEP]
    if must_wake(asleep):
        syscall(SYS_futex, asleep, FUTEX_WAKE, 1, NULL, NULL, 0)
