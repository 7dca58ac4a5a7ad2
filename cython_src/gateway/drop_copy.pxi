# Drop copies: read-only sessions that get the reports of their member's other sessions.
# A report's number is its position in the event log, so a drop copy too needs no state beyond the logs.


cdef inline int64_t position_of(const Block* block, int64_t block_position, const void* frame) noexcept nogil:
    return block_position + (<const char*>frame - <const char*>block)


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


cdef inline bint begins_segment(int64_t position, int64_t segment_bytes) noexcept nogil:
    return position & (segment_bytes - 1) == SEGMENT_HEADER


cdef void copy_block(GatewayState* gateway, uint32_t shard, const Block* block) noexcept nogil:
    """For the drop copies that are at the head of the log."""
    cdef const Cursor* head = &gateway.shards[shard].head
    cdef char* frame = payload_of(block)
    cdef Session* session
    cdef uint32_t number
    cdef int64_t position
    for number in range(gateway.taken_count if begins_segment(head.position, head.segment_bytes) else 0):
        session = gateway.taken[number]
        if session.drop_copy and session.streams[shard].state == STREAM_LIVE:
            if output_has_room(session, sizeof(DropCopyPosition)):
                put_position(session, &session.streams[shard], head.position)
    while frame < payload_of(block) + block.size:
        session = gateway.copiers[gateway.members[(<AnyEvent*>frame).session]]
        while session:
            if session.streams[shard].state == STREAM_LIVE:
                position = position_of(block, head.position, frame)
                copy_live(gateway, session, shard, <AnyReport*>frame, position)
            session = session.next_copier
        frame += frame_length(<Frame*>frame)


cdef void copy_live(
    GatewayState* gateway, Session* session, uint32_t shard, const AnyReport* report, int64_t position
) noexcept nogil:
    cdef Stream* stream = &session.streams[shard]
    if not is_for_copier(gateway, session, stream, report):
        return
    if output_has_room(session, sizeof(DropCopy) + frame_length(&report.frame)) and not ends_download(report):
        deliver_copy(gateway, session, stream, report, position)
    else:
        fall_behind(gateway, session, shard)


cdef void begin_copy_search(const GatewayState* gateway, Stream* stream, const Cursor* head) noexcept nogil:
    """A member's number is never trusted to be that of a block: the replay reads from its segment's start."""
    cdef int64_t oldest = segment_start(head, max(head.position - gateway.replay_window_bytes, 0))
    stream.last_report = stream.login_position = stream.position = head.position
    stream.state = STREAM_FOUND
    if not 0 < stream.next_report <= stream.last_report:
        stream.next_report = head.position + 1
        return
    stream.position = segment_start(head, stream.next_report - 1) + SEGMENT_HEADER
    stream.state = STREAM_SEARCHING
    if stream.position < oldest:
        skip_copies(stream, oldest)


cdef void skip_copies(Stream* stream, int64_t segment) noexcept nogil:
    """To the start of that segment, or to the login if that comes first."""
    stream.position = min(segment + SEGMENT_HEADER, stream.login_position)
    stream.next_report = stream.position + 1
    stream.partial = True
    stream.state = STREAM_SEARCHING if stream.position < stream.login_position else STREAM_FOUND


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
