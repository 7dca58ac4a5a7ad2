# The FIX log. A block is what one session did in one turn: its Standing, and then records. So a message's
# number is used up, and a report counts as told, in the same write as all that follows from it.

cdef enum:
    RECORD_PATCH = 1  # bytes of the session's kept memory
    RECORD_SENT = 2
    RECORD_PAGE = 3  # the positions of PAGE_MESSAGES sent messages, 0 for one that is not resent
    STEP_LOG_BYTES = 3 << 13  # the most that one step writes

cdef packed struct Record:
    uint16_t kind
    uint16_t size  # of what follows
    uint32_t detail  # a patch's offset; otherwise a CRC-32C, since those are read one at a time


cdef inline size_t standing_size(uint32_t shards) noexcept nogil:
    return sizeof(Standing) - (SHARDS_MAX - shards) * sizeof(uint64_t)


cdef bint begin_step(Line* line) noexcept nogil:
    """False if the log cannot grow."""
    cdef Hub* hub = line.hub
    if hub.block and hub.block_end - payload_of(hub.block) > PAYLOAD_BYTES_MAX - STEP_LOG_BYTES:
        end_block(line)
    if not hub.block and not hub.failed:
        hub.block = open_block(&hub.writer)
        if unlikely(not hub.block):
            hub.failed = hub.needs_python = True
        else:
            hub.block_end = payload_of(hub.block) + standing_size(line.standing.shards)
    return hub.block != NULL


cdef void end_block(Line* line) noexcept nogil:
    cdef Hub* hub = line.hub
    cdef Standing* standing = &line.standing
    if hub.block and (line.changed or standing.next_in != line.session.next_in):
        standing.recover_from = hub.recover_from
        standing.next_in, standing.next_out = line.session.next_in, line.session.next_out
        memcpy(payload_of(hub.block), standing, standing_size(standing.shards))
        write_block(&hub.writer, hub.block, hub.block_end - payload_of(hub.block), hub.now)
        commit(&hub.writer)
        wake_keeper(hub.writer.committed)
        ring_bell(&hub.standby_bell)
        line.changed = False
    hub.block = NULL


cdef int64_t add_record(
    Line* line, uint16_t kind, const void* data, size_t size, uint32_t detail
) noexcept nogil:
    """Gives its position."""
    cdef Hub* hub = line.hub
    cdef Record* record = <Record*>hub.block_end
    record[0] = Record(kind, size, detail)
    memcpy(record + 1, data, size)
    hub.block_end += sizeof(Record) + size
    line.changed = True
    return hub.writer.position + (<char*>record - <char*>hub.block)


cdef inline void save(Line* line, const void* place, size_t size) noexcept nogil:
    """Part of the kept memory."""
    add_record(line, RECORD_PATCH, place, size, <const char*>place - <const char*>line.kept)


cdef inline int64_t add_checked(Line* line, uint16_t kind, const void* data, size_t size) noexcept nogil:
    return add_record(line, kind, data, size, crc32c(<const char*>data, size))


cdef void* read_checked(Line* line, uint16_t kind, int64_t position) noexcept nogil:
    """NULL if its segment was deleted, or the record is damaged."""
    cdef Cursor* reader = &line.hub.reader
    cdef Record* record = NULL
    cdef int64_t room = segment_start(reader, position) + reader.segment_bytes - position - sizeof(Record)
    reader.position = position
    if position >= reader.committed[<int>POSITION_FIRST] and room > 0:
        record = <Record*>block_at(reader)
    if record and record.kind == kind and record.size <= room:
        if crc32c(<char*>(record + 1), record.size) == record.detail:
            return record + 1
    line.forgot = True
    return NULL


cdef inline int64_t* kept_words(Line* line) noexcept nogil:
    """Kept.recent, and then Kept.pages."""
    return <int64_t*><void*>line.kept


cdef inline int64_t* page_place(Line* line, int64_t seq) noexcept nogil:
    return kept_words(line) + PAGE_MESSAGES + seq // PAGE_MESSAGES % PAGES


cdef inline int64_t oldest_indexed(int64_t next_out) noexcept nogil:
    return max((next_out // PAGE_MESSAGES - PAGES) * PAGE_MESSAGES, 1)


cdef void keep_in_log(Session* session, const Sent* sent) noexcept nogil:
    cdef Line* line = <Line*>session.host
    cdef int64_t* recent = kept_words(line)
    cdef int64_t seq = session.next_out, place = seq % PAGE_MESSAGES
    recent[place] = add_checked(line, RECORD_SENT, sent, sizeof(Sent) + sent.size) if sent else 0
    save(line, &recent[place], sizeof(int64_t))
    if place == PAGE_MESSAGES - 1:
        page_place(line, seq)[0] = add_checked(line, RECORD_PAGE, recent, sizeof(line.page))
        save(line, page_place(line, seq), sizeof(int64_t))
        session.oldest_kept = oldest_indexed(seq + 1)


cdef const Sent* recall_from_log(Session* session, int64_t seq) noexcept nogil:
    cdef Line* line = <Line*>session.host
    cdef int64_t* positions = kept_words(line)
    cdef void* page
    if seq // PAGE_MESSAGES != session.next_out // PAGE_MESSAGES:
        positions = line.page
        if line.page_position != page_place(line, seq)[0]:
            line.page_position = page_place(line, seq)[0]
            page = read_checked(line, RECORD_PAGE, line.page_position)
            if not page:
                line.page_position = 0
                return NULL
            memcpy(line.page, page, sizeof(line.page))
    if not positions[seq % PAGE_MESSAGES]:
        return NULL
    return <const Sent*>read_checked(line, RECORD_SENT, positions[seq % PAGE_MESSAGES])


cdef inline void move_gate(Gate* gate, int64_t count, const Hub* hub) noexcept nogil:
    """All of the count is in blocks that have been written."""
    if gate.released == count:
        return
    cdef int64_t durable = durable_position(hub.writer.committed), committed = hub.writer.committed[0]
    if durable >= committed:
        gate.released = gate.waiting = count
    elif durable >= gate.position or gate.waiting == gate.released:
        gate[0] = Gate(gate.waiting, count, committed)


cdef size_t save_slice(Line* line, size_t offset) noexcept nogil:
    """Part of a checkpoint: writes the kept memory again from there. Gives where to go on, or 0 at the end.

    Each patch is newer than any before it, so the log from a checkpoint's start gives the whole state.
    """
    cdef size_t ring = sizeof(Kept) - sizeof(line.kept.commands)
    cdef size_t end = sizeof(Kept) + line.standing.orders_used * sizeof(Order)
    if ring <= offset < sizeof(Kept) and line.standing.commands_start == line.standing.commands_end:
        offset = sizeof(Kept)
    cdef size_t size = min(end - offset, <size_t>(STEP_LOG_BYTES // 3))
    save(line, <char*>line.kept + offset, size)
    return offset + size if offset + size < end else 0
