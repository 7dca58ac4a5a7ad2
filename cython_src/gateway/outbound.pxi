# From the shards' event logs to the members. One cursor follows the end of each log for all sessions.


cdef inline Block* next_block(GatewayState* gateway, Cursor* cursor, int64_t limit) noexcept nogil:
    cdef Block* block = peek_block(cursor, limit)
    if unlikely(not block and cursor.position < limit):
        gateway.failed = gateway.needs_python = True
    return block


cdef int follow_log(GatewayState* gateway, uint32_t shard, int64_t committed) noexcept nogil:
    cdef Cursor* tail = &gateway.shards[shard].tail
    cdef int64_t stop = tail.position + PAYLOAD_BYTES_MAX
    cdef Block* block
    cdef char* frame
    while tail.position < stop:
        block = next_block(gateway, tail, committed)
        if not block:
            break
        frame = payload_of(block)
        while frame < payload_of(block) + block.size:
            if (<AnyEvent*>frame).frame.schema == PUBLIC_SCHEMA:
                route_report(gateway, shard, <AnyReport*>frame)
            elif (<AnyEvent*>frame).frame.template in (SESSION_OPENED, SESSION_CLOSED):
                note_session_event(gateway, shard, <SessionOpened*>frame)
            frame += frame_length(<Frame*>frame)
        if unlikely(gateway.copier_count):
            copy_block(gateway, shard, block)
        pass_block(tail, block.size)
    return 1


cdef inline void route_report(GatewayState* gateway, uint32_t shard, const AnyReport* report) noexcept nogil:
    cdef Session* session = gateway.sessions[report.session]
    if not session:
        return
    cdef Stream* stream = &session.streams[shard]
    if report.report_flags & REPORT_FLAGS_ANSWER and stream.state != STREAM_IDLE:
        if report.command_seq > stream.last_command:
            session.in_flight -= weight_of_answer(report)
            observe(&gateway.counters[<int>M_ANSWER_LATENCY], max(gateway.now - report.time, 0))
    if stream.state != STREAM_LIVE or unlikely(session.drop_copy):
        return
    if likely(output_has_room(session, frame_length(&report.frame)) and not ends_download(report)):
        deliver(gateway, session, stream, report)
    else:
        fall_behind(gateway, session, shard)


cdef void fall_behind(const GatewayState* gateway, Session* session, uint32_t shard) noexcept nogil:
    """Nothing is buffered without limit, and nothing is dropped: it will come from the log."""
    cdef Stream* stream = &session.streams[shard]
    stream.cursor.position = stream.progress = gateway.shards[shard].tail.position
    stream.state = STREAM_BEHIND
    session.lagging += 1


cdef inline bint ends_download(const AnyReport* report) noexcept nogil:
    return report.frame.template == DONE and (<const Done*>report).request == REQUEST_DOWNLOAD


cdef inline void deliver(
    GatewayState* gateway, Session* session, Stream* stream, const AnyReport* report
) noexcept nogil:
    put_output(session, report, frame_length(&report.frame))
    stream.next_report += 1
    gateway.counters[<int>M_SENT_REPORTS] += 1


cdef void note_session_event(
    GatewayState* gateway, uint32_t shard, const SessionOpened* event
) noexcept nogil:
    """A SessionClosed begins as a SessionOpened does."""
    cdef Session* session = gateway.sessions[event.subject]
    if not session or session.token != event.token:
        return
    cdef Stream* stream = &session.streams[shard]
    if event.frame.template == SESSION_CLOSED:
        stream.closed = True
    elif session.state == STATE_OPENING:
        stream.last_command = event.last_command_seq
        stream.last_report = event.last_report_seq
        if session.drop_copy:
            begin_copy_search(gateway, stream, gateway.shards[shard].tail.position)
        else:
            begin_search(stream, gateway.shards[shard].tail.position)


cdef inline void wake_member(Session* session) noexcept nogil:
    if must_wake(&session.pipe.other.asleep.value):
        send(session.fd, "!", 1, MSG_DONTWAIT | MSG_NOSIGNAL)


cdef inline int flush(GatewayState* gateway, Session* session) noexcept nogil:
    """A socket that fails keeps its output until the event loop reports the loss."""
    cdef Buffer* output = &session.output
    cdef int64_t size = output.end - output.start
    cdef int64_t sent = 0
    if session.has_pipe:
        sent = pipe_write(&session.pipe, output.data + output.start, size)
        if unlikely(sent < 0):
            close_for(
                gateway, session, LOGOUT_REASON_CORRUPT_MEMORY, "the member's taken position is impossible", 0
            )
        elif sent:
            wake_member(session)
    elif likely(gateway.now >= session.retry_time):
        sent = send(session.fd, output.data + output.start, size, MSG_DONTWAIT | MSG_NOSIGNAL)
        if unlikely(sent < 0):  # or everyone would pay for a system call in each cycle
            session.retry_time = gateway.now + RETRY_NS
    if sent <= 0:
        return 0
    consume(output, sent)
    session.last_sent = gateway.now
    return 1
