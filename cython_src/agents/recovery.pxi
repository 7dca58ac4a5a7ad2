# Rebuilds a shard from its journal. The events that this makes again must be those of the event log, byte
# for byte; where the log ends early, because a crash came between the two, they are appended to it.


class DamagedLog(Exception):
    pass


cdef class Recovery:
    cdef Shard shard
    cdef const char* logged  # what is still to be compared of the event log's current block
    cdef size_t logged_size
    cdef int64_t logged_position
    cdef bint appending
    cdef object error

    def __init__(self, Shard shard):
        self.shard = shard

    def run(self):
        cdef Shard shard = self.shard
        cdef EnginePort* port = shard.port
        port.sink = Sink(shard.scratch, shard.scratch + PAYLOAD_BYTES_MAX, settle_events, <void*>self)
        cdef Block* block = stored_block(shard.journal_log, &shard.journal)
        while block and self.error is None:
            with nogil:
                port.apply(port, payload_of(block), block.size)
            block = stored_block(shard.journal_log, &shard.journal)
        settle_events(&port.sink)
        if self.error is not None:
            raise self.error
        if not self.appending and (self.logged_size or stored_block(shard.event_log, &shard.events)):
            raise damage(
                shard.journal_log, shard.journal.position,
                "the journal ends here, but the event log has events of later commands",
            )

    cdef void settle(self, const char* made, size_t size) except *:
        cdef Shard shard = self.shard
        cdef Block* block
        cdef size_t common
        while size and not self.appending:
            if not self.logged_size:
                self.logged_position = shard.events.position
                block = stored_block(shard.event_log, &shard.events)
                self.appending = block == NULL
                if self.appending:
                    break
                self.logged, self.logged_size = payload_of(block), block.size
            common = min(size, self.logged_size)
            if memcmp(made, self.logged, common):
                raise damage(
                    shard.event_log, self.logged_position,
                    "the journal gives other events than those reported",
                )
            made, size = made + common, size - common
            self.logged, self.logged_size = self.logged + common, self.logged_size - common
        if size:
            block = open_block(&shard.events)
            if not block:
                raise shard.event_log.error
            memcpy(payload_of(block), made, size)
            write_block(&shard.events, block, size, shard.port.time)


cdef void settle_events(Sink* sink) noexcept nogil:
    cdef char* made = sink.end - PAYLOAD_BYTES_MAX
    with gil:
        recovery = <Recovery>sink.owner
        try:
            if recovery.error is None:
                recovery.settle(made, sink.cursor - made)
        except Exception as error:
            recovery.error = error
    sink.cursor = made


cdef Block* stored_block(Log log, Cursor* cursor) except? NULL:
    """Checks and passes the next block, trusting nothing in it. NULL where the log ends."""
    cdef Block* block = block_at(cursor)
    while block and block.size == NEXT_SEGMENT:
        pass_segment(cursor)
        block = block_at(cursor)
    if not block:
        raise log.error
    if not block.size:
        return NULL
    cdef size_t left = cursor.mapped + cursor.segment_bytes - cursor.position
    if block.size > PAYLOAD_BYTES_MAX or round_up(block.size, 8) + 2 * sizeof(Block) > left:
        raise damage(log, cursor.position, f"a block cannot have {block.size} bytes")
    if checksum_of(block, block.size) != block.checksum:
        raise damage(log, cursor.position, "the block's checksum is wrong")
    pass_block(cursor, block.size)
    return block


cdef object damage(Log log, int64_t position, str cause):
    index, offset = divmod(position, log.segments.segment_bytes)
    return DamagedLog(f"{log.segments.path(index)}, offset {offset}: {cause}")
