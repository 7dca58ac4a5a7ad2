# The page that a log's writer shares with its readers and keepers. Each word has one writer, and a pair of
# cache lines to itself.

cdef enum:
    POSITION_COMMITTED = 0  # readers stop here
    POSITION_SYNCED = 16  # the disk has the log up to here
    POSITION_REPLICATED = 32  # the standby has it up to here
    POSITION_RELEASED = 48  # of a journal: it is durable and applied, so a follower may apply it too
    POSITION_REQUIRED = 64  # holds which of the first three makes the log durable
    POSITION_WORDS = 512


cdef inline int64_t durable_position(const int64_t* positions) noexcept nogil:
    """Nothing that follows from the log beyond it may leave the venue."""
    return load_acquire(&positions[load_acquire(&positions[<int>POSITION_REQUIRED])])
