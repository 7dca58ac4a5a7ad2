# Drop copies: read-only sessions that get the reports of their member's other sessions.
# A report's number is its position in the event log, so a drop copy too needs no state beyond the logs.

cdef enum:
    # A DropCopy is less than twice as long as any report.
    COPIED_BLOCK_BYTES_MAX = 3 * PAYLOAD_BYTES_MAX


cdef inline int64_t position_of(const Cursor* cursor, const void* frame) noexcept nogil:
    return cursor.mapped + (<const char*>frame - cursor.segment)


cdef bint answers_query(const AnyReport* report) noexcept nogil:
    if report.frame.template == DONE:
        return (<const Done*>report).request in (REQUEST_DOWNLOAD, REQUEST_INSTRUMENT_REQUEST)
    if report.frame.template == REJECT:
        return (<const Reject*>report).request in (REQUEST_DOWNLOAD, REQUEST_INSTRUMENT_REQUEST)
    return report.frame.template == INSTRUMENT_INFO or report.report_flags & REPORT_FLAGS_DOWNLOAD


cdef bint is_for_copier(
    const GatewayState* gateway, const Session* session, const Stream* stream, const AnyReport* report
) noexcept nogil:
    """What happened to the member's trading sessions, and the answers to this connection's own queries."""
    if report.frame.schema != PUBLIC_SCHEMA or gateway.members[report.session] != gateway.members[session.id]:
        return False
    if report.session == session.id:
        return report.command_seq > stream.last_command and answers_query(report)
    if report.report_flags & REPORT_FLAGS_COPY or answers_query(report):
        return False
    return gateway.traders[report.session].name[0] != 0


cdef void deliver_copy(
    GatewayState* gateway, Session* session, Stream* stream, const AnyReport* report, int64_t position
) noexcept nogil:
    cdef DropCopy notice
    if report.session != session.id:
        start_frame(&notice.frame, DROP_COPY, sizeof(DropCopy))
        notice.shard = report.shard
        notice.position = position
        memcpy(notice.session_name, gateway.traders[report.session].name, NAME_BYTES)
        put_output(session, &notice, sizeof(DropCopy))
    deliver(gateway, session, stream, report)
    stream.next_report = position + 1


cdef void put_position(Session* session, Stream* stream, int64_t position) noexcept nogil:
    """Without this, the last report of a quiet member would leave the replay window."""
    cdef DropCopyPosition notice
    start_frame(&notice.frame, DROP_COPY_POSITION, sizeof(DropCopyPosition))
    notice.shard = stream - session.streams
    notice.position = position
    put_output(session, &notice, sizeof(DropCopyPosition))
    stream.next_report = position + 1


cdef inline bint begins_segment(const Cursor* cursor) noexcept nogil:
    return cursor.position == cursor.mapped + SEGMENT_HEADER


cdef void copy_block(GatewayState* gateway, uint32_t shard, const Block* block) noexcept nogil:
    """For the drop copies that are at the end of the log."""
    cdef const Cursor* tail = &gateway.shards[shard].tail
    cdef char* frame = payload_of(block)
    cdef Session* session
    cdef uint32_t number
    for number in range(gateway.taken_count if begins_segment(tail) else 0):
        session = gateway.taken[number]
        if session.drop_copy and session.streams[shard].state == STREAM_LIVE:
            if output_has_room(session, sizeof(DropCopyPosition)):
                put_position(session, &session.streams[shard], tail.position)
    while frame < payload_of(block) + block.size:
        session = gateway.copiers[gateway.members[(<AnyEvent*>frame).session]]
        while session:
            if session.streams[shard].state == STREAM_LIVE:
                copy_live(gateway, session, shard, <AnyReport*>frame)
            session = session.next_copier
        frame += frame_length(<Frame*>frame)


cdef void copy_live(
    GatewayState* gateway, Session* session, uint32_t shard, const AnyReport* report
) noexcept nogil:
    cdef Stream* stream = &session.streams[shard]
    if not is_for_copier(gateway, session, stream, report):
        return
    if output_has_room(session, sizeof(DropCopy) + frame_length(&report.frame)) and not ends_download(report):
        deliver_copy(gateway, session, stream, report, position_of(&gateway.shards[shard].tail, report))
    else:
        fall_behind(gateway, session, shard)


cdef void begin_copy_search(
    const GatewayState* gateway, Stream* stream, int64_t login_position
) noexcept nogil:
    """A member's number is never trusted to be that of a block: the replay reads from its segment's start."""
    cdef Cursor* cursor = &stream.cursor
    cdef int64_t oldest = segment_start(cursor, max(login_position - gateway.replay_window_bytes, 0))
    stream.last_report = stream.login_position = cursor.position = login_position
    stream.state = STREAM_FOUND
    if not 0 < stream.next_report <= stream.last_report:
        stream.next_report = login_position + 1
        return
    cursor.position = segment_start(cursor, stream.next_report - 1) + SEGMENT_HEADER
    stream.state = STREAM_SEARCHING
    if cursor.position < oldest:
        skip_copies(stream, oldest)


cdef int search_copies(Stream* stream) noexcept nogil:
    """Goes forward a segment at a time, until one has not been deleted."""
    cdef Cursor* cursor = &stream.cursor
    if is_deleted(cursor):
        skip_copies(stream, segment_start(cursor, cursor.position) + cursor.segment_bytes)
    else:
        stream.state = STREAM_FOUND
    return 1


cdef void skip_copies(Stream* stream, int64_t segment) noexcept nogil:
    stream.cursor.position = segment + SEGMENT_HEADER
    stream.next_report = stream.cursor.position + 1
    stream.partial = True


cdef void add_copier(GatewayState* gateway, Session* session) noexcept nogil:
    cdef uint32_t shard
    session.next_copier = gateway.copiers[gateway.members[session.id]]
    gateway.copiers[gateway.members[session.id]] = session
    gateway.copier_count += 1
    for shard in range(gateway.shard_count):
        put_position(session, &session.streams[shard], session.streams[shard].next_report - 1)


cdef void remove_copier(GatewayState* gateway, const Session* session) noexcept nogil:
    cdef Session** link = &gateway.copiers[gateway.members[session.id]]
    while link[0] != session:
        link = &link[0].next_copier
    link[0] = session.next_copier
    gateway.copier_count -= 1
