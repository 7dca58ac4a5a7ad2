# Sessions that are not at the head of a log: after a reconnect, for a slow reader, or for a download's fills.
# Each takes its reports from the background reader, a batch at a time, until it has caught up.

cdef enum:
    ENTRY_OUTPUT_BYTES = FRAME_BYTES_MAX + 128  # a report, and the notice that goes before a copy


cdef void begin_search(Stream* stream, const Cursor* head) noexcept nogil:
    stream.login_position = stream.position = head.position
    stream.state = STREAM_FOUND
    if 0 < stream.next_report <= stream.last_report:
        stream.position = segment_start(head, head.position) + SEGMENT_HEADER
        stream.state = STREAM_SEARCHING


cdef int work_on_streams(GatewayState* gateway, Session* session) noexcept nogil:
    cdef uint32_t shard
    cdef int done = 0
    for shard in range(gateway.shard_count):
        if not session.streams[shard].reading:
            done += work_on_stream(gateway, session, shard)
    return done


cdef int work_on_stream(GatewayState* gateway, Session* session, uint32_t shard) noexcept nogil:
    """Takes the step that needs no read, or asks for the next batch if the output has room for it."""
    cdef Stream* stream = &session.streams[shard]
    cdef const Cursor* head = &gateway.shards[shard].head
    cdef int64_t limit = head.position
    if stream.state in (STREAM_SEARCHING, STREAM_PROBING):
        limit = search_limit(session, stream, head)
    elif stream.state == STREAM_BEHIND:
        if stream.position >= limit or (not session.drop_copy and stream.next_report > stream.newest_report):
            go_live(session, stream)
            return 1
        # A replay may start up to a segment before the window, and needs time to gain on the head.
        if limit - stream.progress > gateway.replay_window_bytes + 2 * head.segment_bytes:
            close_for(
                gateway, session, LOGOUT_REASON_TOO_SLOW, "its unread reports are past the replay window", 0
            )
    elif is_restating(stream):
        limit = stream.done_entry.block_position + 1
    else:
        return 0
    if not output_has_room(session, BATCH_BYTES):
        return 0
    if stream.state == STREAM_REFUSING or (stream.state == STREAM_RESTATING and stream.position >= limit):
        end_download(gateway, session, stream)
        return 1
    cdef void* read = idle_read(gateway)
    if read:
        ask_for_reports(gateway, <ReportRead>read, session, shard, limit)
    return read != NULL


cdef inline void go_live(Session* session, Stream* stream) noexcept nogil:
    stream.state = STREAM_LIVE
    session.lagging -= 1


cdef int take_one_answer(GatewayState* gateway) noexcept nogil:
    """Round robin, so that a duty cycle takes one batch however many sessions are behind."""
    cdef int _
    for _ in range(REPORT_READS):
        gateway.last_read = (gateway.last_read + 1) % REPORT_READS
        if (<ReportRead>gateway.reads[gateway.last_read]).is_answered():
            take_answer(gateway, <ReportRead>gateway.reads[gateway.last_read])
            return 1
    return 0


cdef void take_answer(GatewayState* gateway, ReportRead read) noexcept nogil:
    cdef Session* session = read.session
    cdef Stream* stream = &session.streams[read.log] if session else NULL
    if stream:
        stream.reading = False
        if stream.state == STREAM_PROBING:
            end_probe(read, session, stream)
        elif stream.state == STREAM_SEARCHING and session.drop_copy:
            search_copies(read, stream)
        elif stream.state == STREAM_SEARCHING:
            search(gateway, read, stream)
        elif stream.state == STREAM_CHECKING:
            check_fills(gateway, read, session, stream)
        else:
            catch_up(gateway, read, session, stream)
    read.session, read.joining = NULL, False
    read.release()
    gateway.reads_asked -= 1


cdef int64_t search_limit(const Session* session, const Stream* stream, const Cursor* head) noexcept nogil:
    if stream.state == STREAM_PROBING or session.drop_copy:
        return stream.position + 1
    return min(segment_start(head, stream.position) + head.segment_bytes, stream.login_position + 1)


cdef void search(const GatewayState* gateway, ReportRead read, Stream* stream) noexcept nogil:
    """Goes back a segment at a time, until the session's first report in one is early enough."""
    cdef Entry* first = <Entry*>read.batch
    cdef int64_t segment_bytes = read.selection.segment_bytes
    cdef int64_t start = stream.position & -segment_bytes
    if read.size and (<AnyReport*>(first + 1)).report_seq <= stream.next_report:
        end_search(stream, first.block_position)
    elif not read.size and read.outcome != READ_SOUND:
        stream.state = STREAM_LOST
    elif not read.size and read.position < read.limit:
        stream.position = read.position
    elif start and stream.login_position - start < gateway.replay_window_bytes:
        stream.position = start - segment_bytes + SEGMENT_HEADER
    else:
        stream.state = STREAM_LOST


cdef void search_copies(ReportRead read, Stream* stream) noexcept nogil:
    """Goes forward a segment at a time, until one can be read."""
    if read.outcome == READ_SOUND:
        end_search(stream, stream.position)
    else:
        skip_copies(stream, (stream.position & -read.selection.segment_bytes) + read.selection.segment_bytes)


cdef void end_search(Stream* stream, int64_t position) noexcept nogil:
    """A replay that last failed further on is promised again only if that block can now be read."""
    stream.position = stream.progress = position
    stream.state = STREAM_FOUND
    if position <= stream.unreadable < stream.login_position:
        stream.position = stream.unreadable
        stream.state = STREAM_PROBING


cdef void end_probe(ReportRead read, const Session* session, Stream* stream) noexcept nogil:
    if read.outcome == READ_SOUND:
        stream.unreadable = 0
        end_search(stream, stream.progress)
    elif session.drop_copy:
        skip_copies(stream, (stream.position & -read.selection.segment_bytes) + read.selection.segment_bytes)
    else:
        stream.state = STREAM_LOST


cdef void catch_up(GatewayState* gateway, ReportRead read, Session* session, Stream* stream) noexcept nogil:
    if not replay_batch(gateway, session, stream, read.batch, read.size):
        return
    stream.position = read.position
    if stream.state == STREAM_BEHIND:
        stream.progress = max(stream.progress, read.position)
    if read.outcome != READ_SOUND:
        if session.drop_copy or stream.next_report <= stream.newest_report:
            give_up(gateway, session, stream, read.outcome)
    elif read.joining and read.position >= read.limit:
        if replay_batch(gateway, session, stream, read.newer, read.newer_size):
            go_live(session, stream)


cdef void give_up(
    GatewayState* gateway, Session* session, Stream* stream, ReadOutcome outcome
) noexcept nogil:
    """A client resumes after this Logout, and that login tells it what it has lost."""
    cdef const char* text = "its unread reports have been deleted"
    if outcome == READ_DAMAGED:
        text = "the venue's log of its unread reports is damaged"
    stream.unreadable = stream.position
    stream.state = STREAM_LOST
    refuse(&session.fault, LOGOUT_REASON_TOO_SLOW, text, 0, 0)  # even if it was already closing
    begin_closing(gateway, session)


cdef bint replay_batch(
    GatewayState* gateway, Session* session, Stream* stream, char* batch, size_t size
) noexcept nogil:
    """False if it stops early: at a full output, or at the Done of a download whose fills must go first."""
    cdef Entry* entry = <Entry*>batch
    cdef AnyReport* report
    while <char*>entry < batch + size:
        report = <AnyReport*>(entry + 1)
        if not output_has_room(session, ENTRY_OUTPUT_BYTES):
            return False
        stream.position, stream.start = entry.block_position, entry.position + 1
        if stream.state == STREAM_RESTATING:
            restate(session, stream, entry)
        elif is_due(gateway, session, stream, entry):
            stream.progress = max(stream.progress, entry.block_position)
            if not entry.size:
                put_position(session, stream, entry.position)
            elif ends_download(report):
                begin_restating(stream, entry)
                return False
            elif session.drop_copy:
                deliver_copy(gateway, session, stream, report, entry.position)
            else:
                deliver(gateway, session, stream, report)
        entry = next_entry(entry)
    return True


cdef inline bint is_due(
    const GatewayState* gateway, const Session* session, const Stream* stream, const Entry* entry
) noexcept nogil:
    if not session.drop_copy:
        return (<AnyReport*>(entry + 1)).report_seq == stream.next_report
    if <uint64_t>entry.position < stream.next_report:
        return False
    return not entry.size or is_for_copier(gateway, session, stream, <AnyReport*>(entry + 1))
