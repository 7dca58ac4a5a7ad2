# What a gateway asks of its background reader: one stream's reports, picked from a stretch of a log.

cimport cython

cdef enum:
    BATCH_BYTES = 1 << 16
    JOIN_DISTANCE_BYTES = 1 << 20  # from the head, within which a read may be its stream's last

cdef struct Selection:
    const uint16_t* members
    uint16_t session
    bint copies  # every report of the session's member
    bint fills  # the member's fills and cancelled trades
    int64_t start  # the least position of a report
    int64_t segment_bytes


cdef inline bint is_selected(const Selection* selection, const AnyEvent* event) noexcept nogil:
    if selection.fills and event.frame.template not in (FILL, TRADE_CANCELLED):
        return False
    if selection.fills or selection.copies:
        return selection.members[event.session] == selection.members[selection.session]
    return event.session == selection.session


cdef bint add_entry(
    char* batch, size_t* used, int64_t block_position, int64_t position, const char* frame, size_t size
) noexcept nogil:
    cdef Entry* entry = <Entry*>(batch + used[0])
    if used[0] + sizeof(Entry) + size > BATCH_BYTES:
        return False
    entry[0] = Entry(block_position, position, size)
    memcpy(entry + 1, frame, size)
    used[0] += sizeof(Entry) + round_up(size, 8)
    return True


cdef bint select_reports(
    const Selection* selection, const Block* block, int64_t position, char* batch, size_t* used
) noexcept nogil:
    """False if the batch fills before the block ends."""
    cdef char* frame = payload_of(block)
    cdef int64_t place
    if selection.copies and begins_segment(position, selection.segment_bytes) and position >= selection.start:
        if not add_entry(batch, used, position, position, frame, 0):
            return False
    while frame < payload_of(block) + block.size:
        place = position_of(block, position, frame)
        if place >= selection.start and is_selected(selection, <AnyEvent*>frame):
            if not add_entry(batch, used, position, place, frame, frame_length(<Frame*>frame)):
                return False
        frame += frame_length(<Frame*>frame)
    return True


@cython.final
cdef class ReportRead(Read):
    """The head moves on while the reader works, so a stream that only read would never reach it.

    So during what may be its last read, the gateway's thread keeps the stream's newer reports in `newer`.
    """

    cdef Selection selection
    cdef Session* session  # NULL if nobody wants the answer
    cdef bint joining  # `newer` has all that is selected from the limit to the head
    cdef char* newer
    cdef size_t newer_size

    def __init__(self, BackgroundReader reader, logs):
        Read.__init__(self, reader, logs, BATCH_BYTES)
        self.newer = <char*>(<Arena>self.arena).take(1, BATCH_BYTES)

    cdef bint take(self, const Block* block, int64_t position) noexcept nogil:
        return select_reports(&self.selection, block, position, self.batch, &self.size)

    cdef inline void keep_newer(self, uint32_t shard, const Block* block, int64_t position) noexcept nogil:
        if self.joining and self.log == <int>shard:
            self.joining = select_reports(&self.selection, block, position, self.newer, &self.newer_size)


cdef inline Entry* next_entry(const Entry* entry) noexcept nogil:
    return <Entry*>(<char*>(entry + 1) + round_up(entry.size, 8))


cdef void* idle_read(const GatewayState* gateway) noexcept nogil:
    cdef int number
    for number in range(REPORT_READS):
        if (<ReportRead>gateway.reads[number]).is_idle():
            return gateway.reads[number]
    return NULL


cdef void ask_for_reports(
    GatewayState* gateway, ReportRead read, Session* session, uint32_t shard, int64_t limit
) noexcept nogil:
    """From the stream's place in the log. What is selected follows from its state."""
    cdef Stream* stream = &session.streams[shard]
    cdef bint fills = is_restating(stream)
    read.selection = Selection(
        gateway.members, session.id, session.drop_copy and not fills, fills, stream.start,
        gateway.shards[shard].head.segment_bytes,
    )
    read.session, read.newer_size = session, 0
    read.joining = stream.state == STREAM_BEHIND and limit - stream.position < JOIN_DISTANCE_BYTES
    stream.reading = True
    gateway.reads_asked += 1
    read.ask(shard, stream.position, limit, 0 if stream.position else max(stream.done.day_start, 1))


cdef void abandon_reads(const GatewayState* gateway, const Session* session) noexcept nogil:
    cdef int number
    for number in range(REPORT_READS):
        if (<ReportRead>gateway.reads[number]).session == session:
            (<ReportRead>gateway.reads[number]).session = NULL
