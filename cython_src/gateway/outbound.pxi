# From the shards' event logs to the members. One cursor follows the head of each log for all sessions.

from vorvel_hft.storage._storage cimport (
    READ_DAMAGED, READ_DELETED, READ_SOUND, BackgroundReader, Read, ReadOutcome, StoredBlock,
)

cdef enum:
    HEAD_BATCH_BYTES = 2 * PAYLOAD_BYTES_MAX


cdef int follow_log(GatewayState* gateway, uint32_t shard, int64_t committed) noexcept nogil:
    cdef Cursor* head = &gateway.shards[shard].head
    cdef int64_t stop = head.position + PAYLOAD_BYTES_MAX
    cdef Block* block
    if unlikely(not (<Read>gateway.head_read).is_idle()) and (<Read>gateway.head_read).log == <int>shard:
        return follow_from_files(gateway, <Read>gateway.head_read, shard, committed)
    while head.position < stop:
        block = peek_block(head, committed)
        if not block:
            if unlikely(head.position < committed):  # it was lapped, or could not map the log buffer
                return follow_from_files(gateway, <Read>gateway.head_read, shard, committed)
            break
        route_block(gateway, shard, block, head.position)
        pass_block(head, block.size)
    return 1


cdef int follow_from_files(GatewayState* gateway, Read read, uint32_t shard, int64_t limit) noexcept nogil:
    """The head stands still between the question and the answer.

    Every session needs these blocks, so one that cannot be read stops the gateway.
    """
    cdef Cursor* head = &gateway.shards[shard].head
    cdef StoredBlock* stored = <StoredBlock*>read.batch
    if read.is_idle():
        read.ask(shard, head.position, limit, 0)
        return 1
    if read.log != <int>shard or not read.is_answered():
        return 0
    while <char*>stored < read.batch + read.size:
        route_block(gateway, shard, &stored.block, stored.position)
        stored = <StoredBlock*>(payload_of(&stored.block) + round_up(stored.block.size, 8))
    head.position = read.position
    if read.outcome != READ_SOUND:
        gateway.failed = gateway.needs_python = True
    read.release()
    return 1


cdef inline void route_block(
    GatewayState* gateway, uint32_t shard, const Block* block, int64_t position
) noexcept nogil:
    cdef char* frame = payload_of(block)
    cdef int number
    gateway.shards[shard].head.position = position
    while frame < payload_of(block) + block.size:
        if (<AnyEvent*>frame).frame.schema == PUBLIC_SCHEMA:
            route_report(gateway, shard, <AnyReport*>frame)
        elif (<AnyEvent*>frame).frame.template in (SESSION_OPENED, SESSION_CLOSED):
            note_session_event(gateway, shard, <SessionOpened*>frame)
        frame += frame_length(<Frame*>frame)
    if unlikely(gateway.copier_count):
        copy_block(gateway, shard, block)
    if unlikely(gateway.reads_asked):
        for number in range(REPORT_READS):
            (<ReportRead>gateway.reads[number]).keep_newer(shard, block, position)


cdef inline void route_report(GatewayState* gateway, uint32_t shard, const AnyReport* report) noexcept nogil:
    cdef Session* session = gateway.sessions[report.session]
    if not session:
        return
    cdef Stream* stream = &session.streams[shard]
    if report.report_flags & REPORT_FLAGS_ANSWER and stream.state != STREAM_IDLE:
        if report.command_seq > stream.last_command:
            session.in_flight -= weight_of_answer(report)
            observe(&gateway.counters[<int>M_ANSWER_LATENCY], max(gateway.now - report.time, 0))
    stream.newest_report = report.report_seq
    if stream.state != STREAM_LIVE or unlikely(session.drop_copy):
        return
    if likely(output_has_room(session, frame_length(&report.frame)) and not ends_download(report)):
        deliver(gateway, session, stream, report)
    else:
        fall_behind(gateway, session, shard)


cdef void fall_behind(const GatewayState* gateway, Session* session, uint32_t shard) noexcept nogil:
    """Nothing is buffered without limit, and nothing is dropped: it will come from the log."""
    cdef Stream* stream = &session.streams[shard]
    stream.position = stream.progress = stream.start = gateway.shards[shard].head.position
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
        stream.last_report = stream.newest_report = event.last_report_seq
        if session.drop_copy:
            begin_copy_search(gateway, stream, &gateway.shards[shard].head)
        else:
            begin_search(stream, &gateway.shards[shard].head)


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
