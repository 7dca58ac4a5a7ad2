# The blocks that a shard has applied, and whose events wait until the journal is durable.

cdef enum:
    BACKLOG_BLOCKS_MAX = 1 << 13

cdef struct Applied:
    int64_t journal_end
    int64_t events_end
    int64_t timers  # fired since the start

cdef struct Backlog:
    Applied* blocks
    int64_t added
    int64_t released


cdef inline int64_t backlog_blocks(const Backlog* backlog) noexcept nogil:
    return backlog.added - backlog.released


cdef void add_to_backlog(Backlog* backlog, Applied block) noexcept nogil:
    """If it is full, the newest entry stands for this block too."""
    backlog.added += backlog_blocks(backlog) < BACKLOG_BLOCKS_MAX
    backlog.blocks[(backlog.added - 1) % BACKLOG_BLOCKS_MAX] = block


cdef Applied* take_durable(Backlog* backlog, int64_t durable) noexcept nogil:
    """Removes the blocks that end by this position, and gives the last of them, if any."""
    cdef Applied* last = NULL
    cdef Applied* oldest
    while backlog_blocks(backlog):
        oldest = &backlog.blocks[backlog.released % BACKLOG_BLOCKS_MAX]
        if oldest.journal_end > durable:
            break
        last = oldest
        backlog.released += 1
    return last
