# Sessions that are not at the end of a log: after a reconnect, for a slow reader, or for a download's fills.
# Each reads with a cursor of its own, a slice at a time, until it has caught up.

cdef enum:
    REPLAY_SLICE_BYTES = 1 << 14


cdef void begin_search(Stream* stream, int64_t login_position) noexcept nogil:
    stream.login_position = stream.cursor.position = login_position
    stream.state = STREAM_FOUND
    if 0 < stream.next_report <= stream.last_report:
        stream.cursor.position = segment_start(&stream.cursor, login_position) + SEGMENT_HEADER
        stream.state = STREAM_SEARCHING


cdef int work_on_streams(GatewayState* gateway, Session* session) noexcept nogil:
    cdef uint32_t shard
    cdef Stream* stream
    cdef int done = 0
    for shard in range(gateway.shard_count):
        stream = &session.streams[shard]
        if stream.state == STREAM_SEARCHING:
            done += search_copies(stream) if session.drop_copy else search(gateway, session, stream)
        elif stream.state == STREAM_REWINDING:
            done += rewind(gateway, stream)
        elif stream.state == STREAM_BEHIND:
            done += catch_up(gateway, session, stream, gateway.shards[shard].tail.position)
    return done


cdef int search(GatewayState* gateway, Session* session, Stream* stream) noexcept nogil:
    """Goes back a segment at a time, until the session's first report in one is early enough."""
    cdef Cursor* cursor = &stream.cursor
    cdef int64_t start = segment_start(cursor, cursor.position)
    cdef int64_t stop = cursor.position + REPLAY_SLICE_BYTES
    cdef uint64_t first = 0
    cdef Block* block
    if is_deleted(cursor):
        stream.state = STREAM_LOST
        return 1
    if awaits_disk(gateway, stream, stream.login_position):
        return 0
    while not first:
        if cursor.position >= stop:
            return 1
        block = next_block(gateway, cursor, min(start + cursor.segment_bytes, stream.login_position + 1))
        if not block:
            break
        first = first_report_in(block, session.id)
        if 0 < first <= stream.next_report:
            stream.state = STREAM_FOUND
            return 1
        pass_block(cursor, block.size)
    if start and stream.login_position - start < gateway.replay_window_bytes:
        cursor.position = start - cursor.segment_bytes + SEGMENT_HEADER
    else:
        stream.state = STREAM_LOST
    return 1


cdef uint64_t first_report_in(const Block* block, uint16_t session_id) noexcept nogil:
    cdef char* frame = payload_of(block)
    while frame < payload_of(block) + block.size:
        if (<AnyEvent*>frame).session == session_id:
            return (<AnyReport*>frame).report_seq
        frame += frame_length(<Frame*>frame)
    return 0


cdef int rewind(GatewayState* gateway, Stream* stream) noexcept nogil:
    cdef Cursor* cursor = &stream.cursor
    cdef Block* first
    if is_deleted(cursor):
        cursor.position += cursor.segment_bytes
        stream.state = STREAM_BEHIND
        first = NULL if is_deleted(cursor) else next_block(gateway, cursor, cursor.position + 1)
        stream.fills_start = first.time if first else 0
        return 1
    if awaits_disk(gateway, stream, cursor.position + 1):
        return 0
    first = next_block(gateway, cursor, cursor.position + 1)
    if first and first.time >= stream.day_start and cursor.position > cursor.segment_bytes:
        cursor.position -= cursor.segment_bytes
    else:
        stream.state = STREAM_BEHIND
    return 1


cdef int catch_up(GatewayState* gateway, Session* session, Stream* stream, int64_t tail) noexcept nogil:
    cdef Cursor* cursor = &stream.cursor
    cdef int64_t begin = cursor.position
    cdef size_t room = COPIED_BLOCK_BYTES_MAX if session.drop_copy else PAYLOAD_BYTES_MAX
    cdef Block* block
    # A replay may start up to a segment before the window, and needs time to gain on the tail.
    if tail - stream.progress > gateway.replay_window_bytes + 2 * cursor.segment_bytes:
        close_for(
            gateway, session, LOGOUT_REASON_TOO_SLOW, "its unread reports are past the replay window", 0
        )
    while cursor.position < begin + REPLAY_SLICE_BYTES and output_has_room(session, room):
        if cursor.position < tail and unlikely(not turn_to_block(gateway, stream, tail)):
            close_for(gateway, session, LOGOUT_REASON_TOO_SLOW, "its unread reports have been deleted", 0)
            break
        if awaits_disk(gateway, stream, tail):
            break
        block = next_block(gateway, cursor, tail)
        if unlikely(gateway.failed):  # going live would skip what could not be read
            return 0
        if not block:
            stream.state = STREAM_LIVE
            session.lagging -= 1
            return 1
        if not replay_block(gateway, session, stream, block):
            cursor.position = segment_start(cursor, cursor.position) + SEGMENT_HEADER
            stream.state = STREAM_REWINDING
            return 1
        pass_block(cursor, block.size)
        stream.progress = max(stream.progress, cursor.position)
    return cursor.position != begin


cdef bint replay_block(
    GatewayState* gateway, Session* session, Stream* stream, const Block* block
) noexcept nogil:
    """False at the Done of a download whose fills are still to be sent."""
    cdef char* frame = payload_of(block)
    cdef AnyReport* report
    cdef Done* sent
    cdef uint64_t position = stream.cursor.position
    if session.drop_copy and begins_segment(&stream.cursor) and position >= stream.next_report:
        put_position(session, stream, position)
    while frame < payload_of(block) + block.size:
        report = <AnyReport*>frame
        frame += frame_length(&report.frame)
        if stream.restating and report.frame.template in (FILL, TRADE_CANCELLED):
            restate(gateway, session, stream, report)
        position = position_of(&stream.cursor, report)
        if stream.restating and position != stream.download_position:
            continue  # even with the next number: a change of shards begins the numbers again
        if session.drop_copy:
            if position < stream.next_report or not is_for_copier(gateway, session, stream, report):
                continue
        elif report.session != session.id or report.report_seq != stream.next_report:
            continue
        if ends_download(report):
            stream.restating = not stream.restating
            if stream.restating:
                stream.day_start = (<Done*>report).day_start
                stream.fills_start = stream.day_start
                stream.download_seq = report.command_seq
                stream.download_position = position
                return False
        if session.drop_copy:
            deliver_copy(gateway, session, stream, report, position)
        else:
            deliver(gateway, session, stream, report)
        if ends_download(report):
            sent = <Done*>(session.output.data + session.output.end - frame_length(&report.frame))
            sent.day_start = max(stream.day_start, stream.fills_start)
    return True


cdef inline void restate(
    GatewayState* gateway, Session* session, const Stream* stream, const AnyReport* report
) noexcept nogil:
    """A fill, or the cancellation of a trade, if it is today's and the member's."""
    cdef AnyReport* copy
    if report.time >= stream.day_start and gateway.members[report.session] == gateway.members[session.id]:
        copy = <AnyReport*>put_output(session, report, frame_length(&report.frame))
        copy.session = session.id
        copy.report_seq = 0
        copy.command_seq = stream.download_seq
        copy.report_flags = REPORT_FLAGS_DOWNLOAD
