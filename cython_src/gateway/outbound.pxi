# From the shards' event logs to the members. One cursor follows the end of each log for all sessions.

cdef extern from "<sys/socket.h>" nogil:
    Py_ssize_t send(int fd, const void* data, size_t size, int flags)
    enum: MSG_DONTWAIT, MSG_NOSIGNAL


cdef inline Block* next_block(Hub* hub, Cursor* cursor, int64_t limit) noexcept nogil:
    cdef Block* block = peek_block(cursor, limit)
    if unlikely(not block and cursor.position < limit):
        hub.failed = hub.needs_python = True
    return block


cdef int follow_log(Hub* hub, uint32_t shard, int64_t committed) noexcept nogil:
    cdef Cursor* tail = &hub.shards[shard].tail
    cdef int64_t stop = tail.position + PAYLOAD_BYTES_MAX
    cdef Block* block
    cdef char* frame
    while tail.position < stop:
        block = next_block(hub, tail, committed)
        if not block:
            break
        frame = payload_of(block)
        while frame < payload_of(block) + block.size:
            if (<AnyEvent*>frame).frame.schema == PUBLIC_SCHEMA:
                route_report(hub, shard, <AnyReport*>frame)
            elif (<AnyEvent*>frame).frame.template in (SESSION_OPENED, SESSION_CLOSED):
                note_session_event(hub, shard, <SessionOpened*>frame)
            frame += frame_length(<Frame*>frame)
        if unlikely(hub.copier_count):
            copy_block(hub, shard, block)
        pass_block(tail, block.size)
    return 1


cdef inline void route_report(Hub* hub, uint32_t shard, const AnyReport* report) noexcept nogil:
    cdef Seat* seat = hub.seats[report.session]
    if not seat:
        return
    cdef Stream* stream = &seat.streams[shard]
    if report.report_flags & REPORT_FLAGS_ANSWER and stream.state != STREAM_IDLE:
        if report.command_seq > stream.last_command:
            seat.in_flight -= weight_of_answer(report)
            observe(&hub.counters[<int>M_ANSWER_LATENCY], max(hub.now - report.time, 0))
    if stream.state != STREAM_LIVE or unlikely(seat.drop_copy):
        return
    if likely(output_has_room(seat, frame_length(&report.frame)) and not ends_download(report)):
        deliver(hub, seat, stream, report)
    else:
        fall_behind(hub, seat, shard)


cdef void fall_behind(const Hub* hub, Seat* seat, uint32_t shard) noexcept nogil:
    """Nothing is buffered without limit, and nothing is dropped: it will come from the log."""
    cdef Stream* stream = &seat.streams[shard]
    stream.cursor.position = stream.progress = hub.shards[shard].tail.position
    stream.state = STREAM_BEHIND
    seat.off_line += 1


cdef inline bint ends_download(const AnyReport* report) noexcept nogil:
    return report.frame.template == DONE and (<const Done*>report).request == REQUEST_DOWNLOAD


cdef inline void deliver(Hub* hub, Seat* seat, Stream* stream, const AnyReport* report) noexcept nogil:
    put_output(seat, report, frame_length(&report.frame))
    stream.next_report += 1
    hub.counters[<int>M_SENT_REPORTS] += 1


cdef void note_session_event(Hub* hub, uint32_t shard, const SessionOpened* event) noexcept nogil:
    """A SessionClosed begins as a SessionOpened does."""
    cdef Seat* seat = hub.seats[event.subject]
    if not seat or seat.token != event.token:
        return
    cdef Stream* stream = &seat.streams[shard]
    if event.frame.template == SESSION_CLOSED:
        stream.closed = True
    elif seat.state == SEAT_OPENING:
        stream.last_command = event.last_command_seq
        stream.last_report = event.last_report_seq
        if seat.drop_copy:
            begin_copy_search(hub, stream, hub.shards[shard].tail.position)
        else:
            begin_search(stream, hub.shards[shard].tail.position)


cdef inline void wake_member(Seat* seat) noexcept nogil:
    if must_wake(&seat.pipe.other.asleep.value):
        send(seat.fd, "!", 1, MSG_DONTWAIT | MSG_NOSIGNAL)


cdef inline int flush(Hub* hub, Seat* seat) noexcept nogil:
    """A socket that fails keeps its output until the event loop reports the loss."""
    cdef Buffer* output = &seat.output
    cdef int64_t size = output.end - output.start
    cdef int64_t sent = 0
    if seat.has_pipe:
        sent = pipe_write(&seat.pipe, output.data + output.start, size)
        if unlikely(sent < 0):
            close_for(hub, seat, LOGOUT_REASON_CORRUPT_MEMORY, "the member's taken position is impossible", 0)
        elif sent:
            wake_member(seat)
    elif likely(hub.now >= seat.retry_time):
        sent = send(seat.fd, output.data + output.start, size, MSG_DONTWAIT | MSG_NOSIGNAL)
        if unlikely(sent < 0):  # or everyone would pay for a system call in each cycle
            seat.retry_time = hub.now + RETRY_NS
    if sent <= 0:
        return 0
    consume(output, sent)
    seat.last_sent = hub.now
    return 1
