# The FIX log. A block is what one session did in one duty cycle: its SavedState, and then records.
# So one write uses up a message's number, or marks a report as sent, and stores all that follows from it.

cdef enum:
    RECORD_PATCH = 1  # bytes of the session's durable memory
    RECORD_SENT = 2
    RECORD_PAGE = 3  # the positions of PAGE_MESSAGES sent messages, 0 for one that is not resent
    STEP_LOG_BYTES = 3 << 13  # the most that one step writes

cdef packed struct Record:
    uint16_t kind
    uint16_t size  # of what follows
    uint32_t detail  # a patch's offset; otherwise a CRC-32C, since those are read one at a time


cdef inline size_t saved_size(uint32_t shards) noexcept nogil:
    return sizeof(SavedState) - (SHARDS_MAX - shards) * sizeof(uint64_t)


cdef inline size_t durable_bytes(uint32_t order_count) noexcept nogil:
    return sizeof(DurableMemory) + order_count * sizeof(Order)


cdef bint begin_step(FixSession* fix) noexcept nogil:
    """False if the log cannot grow: for a moment while a slow disk pushes back, or for good."""
    cdef GatewayState* gateway = fix.gateway
    if gateway.block and gateway.block_end - payload_of(gateway.block) > PAYLOAD_BYTES_MAX - STEP_LOG_BYTES:
        end_block(fix)
    if not gateway.block and not gateway.failed and has_log_room(&gateway.writer):
        gateway.block = open_block(&gateway.writer)
        if likely(gateway.block != NULL):
            gateway.block_end = payload_of(gateway.block) + saved_size(fix.saved.shards)
        else:
            gateway.failed = gateway.needs_python = True
    return gateway.block != NULL


cdef void end_block(FixSession* fix) noexcept nogil:
    cdef GatewayState* gateway = fix.gateway
    cdef SavedState* saved = &fix.saved
    cdef Block* block = gateway.block
    if block and (fix.changed or saved.next_in != fix.layer.next_in):
        saved.recover_from = gateway.recover_from
        saved.next_in, saved.next_out = fix.layer.next_in, fix.layer.next_out
        memcpy(payload_of(block), saved, saved_size(saved.shards))
        write_block(&gateway.writer, block, gateway.block_end - payload_of(block), gateway.now)
        commit(&gateway.writer)
        wake_log_writer(gateway.writer.committed)
        ring_bell(&gateway.standby_bell)
        fix.changed = False
    gateway.block = NULL


cdef int64_t add_record(
    FixSession* fix, uint16_t kind, const void* data, size_t size, uint32_t detail
) noexcept nogil:
    """Gives its position."""
    cdef GatewayState* gateway = fix.gateway
    cdef Record* record = <Record*>gateway.block_end
    record[0] = Record(kind, size, detail)
    memcpy(record + 1, data, size)
    gateway.block_end += sizeof(Record) + size
    fix.changed = True
    return gateway.writer.position + (<char*>record - <char*>gateway.block)


cdef inline void save(FixSession* fix, const void* place, size_t size) noexcept nogil:
    """Part of the durable memory."""
    add_record(fix, RECORD_PATCH, place, size, <const char*>place - <const char*>fix.durable)


cdef inline int64_t add_checked(FixSession* fix, uint16_t kind, const void* data, size_t size) noexcept nogil:
    return add_record(fix, kind, data, size, crc32c(<const char*>data, size))


cdef inline int64_t* message_positions(FixSession* fix) noexcept nogil:
    """DurableMemory.recent, and then DurableMemory.pages."""
    return <int64_t*><void*>fix.durable


cdef inline int64_t* page_place(FixSession* fix, int64_t seq) noexcept nogil:
    return message_positions(fix) + PAGE_MESSAGES + seq // PAGE_MESSAGES % PAGES


cdef inline int64_t oldest_indexed(int64_t next_out) noexcept nogil:
    return max((next_out // PAGE_MESSAGES - PAGES) * PAGE_MESSAGES, 1)


cdef void store_in_log(SessionLayer* layer, const Sent* sent) noexcept nogil:
    cdef FixSession* fix = <FixSession*>layer.host
    cdef int64_t* recent = message_positions(fix)
    cdef int64_t seq = layer.next_out, place = seq % PAGE_MESSAGES
    recent[place] = add_checked(fix, RECORD_SENT, sent, sizeof(Sent) + sent.size) if sent else 0
    save(fix, &recent[place], sizeof(int64_t))
    if place == PAGE_MESSAGES - 1:
        page_place(fix, seq)[0] = add_checked(fix, RECORD_PAGE, recent, PAGE_MESSAGES * sizeof(int64_t))
        save(fix, page_place(fix, seq), sizeof(int64_t))
        layer.oldest_stored = oldest_indexed(seq + 1)


cdef void store_nothing(SessionLayer* layer, const Sent* sent) noexcept nogil:
    """For the Logout that follows a failure of the log."""


cdef inline void advance_mark(Watermark* mark, int64_t count, const GatewayState* gateway) noexcept nogil:
    """All of the count is in blocks that have been written."""
    if mark.released == count:
        return
    cdef int64_t durable = durable_position(gateway.writer.committed), committed = gateway.writer.committed[0]
    if durable >= committed:
        mark.released = mark.waiting = count
    elif durable >= mark.position or mark.waiting == mark.released:
        mark[0] = Watermark(mark.waiting, count, committed)


cdef size_t save_slice(FixSession* fix, size_t offset) noexcept nogil:
    """Part of a checkpoint: logs the durable memory from this offset. Gives the next, or 0 at the end.

    Each patch is newer than any before it, so the log from a checkpoint's start gives the whole state.
    """
    cdef size_t ring = sizeof(DurableMemory) - sizeof(fix.durable.commands)
    cdef size_t end = durable_bytes(fix.saved.orders_used)
    if ring <= offset < sizeof(DurableMemory) and fix.saved.commands_start == fix.saved.commands_end:
        offset = sizeof(DurableMemory)
    cdef size_t size = min(end - offset, <size_t>(STEP_LOG_BYTES // 3))
    save(fix, <char*>fix.durable + offset, size)
    return offset + size if offset + size < end else 0
