# The FIX session layer: what it keeps, what it sends, and its timers. It does no I/O and reads no clock.
# Its host moves the bytes, sets the times, and keeps the messages that were sent.

cdef enum:
    INPUT_BYTES = 1 << 17
    OUTPUT_BYTES = 1 << 18
    QUEUE_BYTES = 1 << 17  # of messages that came early; any more are left to the resend
    STEP_OUTPUT_BYTES = 1 << 16  # the most that one message from either side can lead to
    ENVELOPE_BYTES_MAX = 256
    COMP_ID_BYTES = 32
    HEARTBEAT_S_MAX = 3600
    CLOCK_SKEW_S_MAX = 120
    LOGOUT_WAIT_S = 2

cdef enum Stage:
    STAGE_CLOSED  # the host sends what output is left, and disconnects
    STAGE_GREETING  # the Logon is next
    STAGE_ACTIVE
    STAGE_LEAVING  # the member's Logout waits for the host to call log_out
    STAGE_LOGGED_OUT  # our Logout waits for the member's

cdef struct Buffer:
    char* data
    size_t start
    size_t end

cdef packed struct Sent:
    # What is kept of a message, followed by its body.
    int64_t time
    uint32_t size
    uint16_t type

cdef struct Session:
    # The host's part.
    void* host
    void (*deliver)(Session*, const Message*) noexcept nogil  # an application message, once and in order
    void (*keep)(Session*, const Sent*) noexcept nogil  # message next_out, or NULL if it is never resent
    const Sent* (*recall)(Session*, int64_t seq) noexcept nogil  # NULL to fill the gap
    Text own_id
    Text peer_id
    int64_t now  # on a clock that never steps
    int64_t wall  # UTC
    int64_t next_in
    int64_t next_out
    int64_t oldest_kept  # no earlier message can be recalled

    Message* message
    Sent* draft
    Buffer output
    Buffer queue
    Stage stage
    char ending[TEXT_BYTES_MAX]  # why, for the operator
    int64_t output_total  # bytes, on this connection
    int64_t last_queued
    int64_t gap_end  # while next_in is not past it, a resend has been asked for
    int64_t gap_time  # of the request, or of the last progress since
    int64_t resend_next  # 0 unless a resend is under way
    int64_t resend_last
    int64_t heartbeat_ns
    int64_t last_received
    int64_t last_sent
    int64_t logout_deadline
    bint testing  # a TestRequest is unanswered
    int64_t received_count  # these three are for the host to count and clear
    int64_t sent_count
    int64_t reject_count


cdef void equip_session(Session* session, Arena arena, Message* message) except *:
    session.message = message
    session.draft = <Sent*>arena.take(1, sizeof(Sent) + MESSAGE_BYTES_MAX)
    session.output.data = <char*>arena.take(1, OUTPUT_BYTES)
    session.queue.data = <char*>arena.take(1, QUEUE_BYTES)
    session.next_in = session.next_out = session.oldest_kept = 1


cdef void connect(Session* session) noexcept nogil:
    session.stage = STAGE_GREETING
    session.output.start = session.output.end = session.output_total = 0
    session.ending[0] = 0
    session.testing = False
    forget_gaps(session)


cdef void forget_gaps(Session* session) noexcept nogil:
    session.queue.start = session.queue.end = 0
    session.last_queued = session.gap_end = session.resend_next = 0


cdef inline void compact(Buffer* buffer) noexcept nogil:
    if buffer.start:
        memmove(buffer.data, buffer.data + buffer.start, buffer.end - buffer.start)
        buffer.end -= buffer.start
        buffer.start = 0


cdef inline void consume(Buffer* buffer, size_t size) noexcept nogil:
    buffer.start += size
    if buffer.start == buffer.end:
        buffer.start = buffer.end = 0


cdef inline bint has_output_room(Session* session) noexcept nogil:
    """For one step. Beyond that there is always room for a Logout."""
    cdef size_t limit = OUTPUT_BYTES - STEP_OUTPUT_BYTES - 4 * ENVELOPE_BYTES_MAX
    if unlikely(session.output.end > limit) and session.output.start >= STEP_OUTPUT_BYTES:
        compact(&session.output)
    return session.output.end <= limit


cdef inline bint can_send(Session* session) noexcept nogil:
    """Nothing new goes out in the midst of a resend."""
    return not session.resend_next and has_output_room(session)


cdef inline Writer begin_message(Session* session) noexcept nogil:
    """It has room for BODY_BYTES_MAX. Any optional fields of the header go first."""
    return Writer(<char*>(session.draft + 1))


cdef inline Sent* close_draft(Session* session, uint16_t type, const Writer* body) noexcept nogil:
    session.draft[0] = Sent(session.wall, body.at - <char*>(session.draft + 1), type)
    return session.draft


cdef void send_message(Session* session, uint16_t type, const Writer* body) noexcept nogil:
    session.keep(session, close_draft(session, type, body))
    write_message(session, session.next_out, session.draft, False)
    session.next_out += 1


cdef void send_once(Session* session, uint16_t type, const Writer* body) noexcept nogil:
    """For what would be stale by the time of a resend."""
    session.keep(session, NULL)
    write_message(session, session.next_out, close_draft(session, type, body), False)
    session.next_out += 1


cdef void write_message(Session* session, int64_t seq, const Sent* sent, bint again) noexcept nogil:
    cdef char header[ENVELOPE_BYTES_MAX]
    cdef Writer out = Writer(&header[0])
    put_text(&out, TAG_MSG_TYPE, padded_text(<const char*>&sent.type, 2))
    put_id(&out, TAG_MSG_SEQ_NUM, seq)
    if again:
        put_flag(&out, TAG_POSS_DUP_FLAG, True)
    put_text(&out, TAG_SENDER_COMP_ID, session.own_id)
    put_instant(&out, TAG_SENDING_TIME, session.wall, False)
    put_text(&out, TAG_TARGET_COMP_ID, session.peer_id)
    if again:  # the wall clock may have stepped back, and a later time would end the session
        put_instant(&out, TAG_ORIG_SENDING_TIME, min(sent.time, session.wall), False)
    cdef size_t header_size = out.at - <char*>header
    cdef char* start = session.output.data + session.output.end
    out.at = start
    add_bytes(&out, "8=FIX.4.4\x01", 10)
    put_id(&out, TAG_BODY_LENGTH, header_size + sent.size)
    add_bytes(&out, header, header_size)
    add_bytes(&out, <const char*>(sent + 1), sent.size)
    cdef uint8_t checksum = checksum_of_text(start, out.at - start)
    open_field(&out, TAG_CHECK_SUM)
    add_digits(&out, checksum, 3)
    close_field(&out)
    session.output.end += out.at - start
    session.output_total += out.at - start
    session.last_sent = session.now
    session.sent_count += 1


cdef void note_ending(Session* session, const char* why) noexcept nogil:
    cdef size_t size = min(strlen(why), sizeof(session.ending) - 1)
    if not session.ending[0]:
        memcpy(session.ending, why, size)
        session.ending[size] = 0


cdef void hang_up(Session* session, const char* why) noexcept nogil:
    note_ending(session, why)
    session.stage = STAGE_CLOSED
    session.resend_next = 0


cdef void log_out(Session* session, const char* text) noexcept nogil:
    """Waits for the member's Logout, unless that has come, or it never logged on."""
    cdef Writer body = begin_message(session)
    if session.stage in (STAGE_CLOSED, STAGE_LOGGED_OUT):
        return
    put_words(&body, TAG_TEXT, text)
    send_once(session, MSG_LOGOUT, &body)
    note_ending(session, text)
    session.resend_next = 0
    session.stage = STAGE_LOGGED_OUT if session.stage == STAGE_ACTIVE else STAGE_CLOSED
    session.logout_deadline = session.now + LOGOUT_WAIT_S * <int64_t>SECOND


cdef void log_out_at_once(Session* session, const char* text) noexcept nogil:
    log_out(session, text)
    hang_up(session, text)


cdef void begin_resend(Session* session, int64_t first, int64_t last) noexcept nogil:
    session.resend_last = min(last or INT64_MAX, session.next_out - 1)
    session.resend_next = first if first <= session.resend_last else 0


cdef void resend_one(Session* session) noexcept nogil:
    """One message, with a gap fill for those before it that are not sent again."""
    cdef int64_t first = session.resend_next
    cdef int64_t seq = min(max(first, session.oldest_kept), session.resend_last + 1)
    cdef int64_t stop = min(seq + 4096, session.resend_last + 1)  # so that no step is long
    cdef const Sent* sent = NULL
    cdef Writer body = begin_message(session)
    while seq < stop:
        sent = session.recall(session, seq)
        if sent:
            break
        seq += 1
    if seq > first:
        put_id(&body, TAG_NEW_SEQ_NO, seq)
        put_flag(&body, TAG_GAP_FILL_FLAG, True)
        write_message(session, first, close_draft(session, MSG_SEQUENCE_RESET, &body), True)
    if sent:
        write_message(session, seq, sent, True)
        seq += 1
    session.resend_next = seq if seq <= session.resend_last else 0
    session.last_received = session.now  # its input is not read meanwhile


cdef void ask_for_resend(Session* session) noexcept nogil:
    cdef Writer body = begin_message(session)
    put_id(&body, TAG_BEGIN_SEQ_NO, session.next_in)
    put_id(&body, TAG_END_SEQ_NO, 0)
    send_once(session, MSG_RESEND_REQUEST, &body)
    session.gap_time = session.now


cdef inline int64_t patience_ns(const Session* session) noexcept nogil:
    """A fifth of the interval is allowed for transmission."""
    return session.heartbeat_ns + session.heartbeat_ns // 5


cdef int64_t next_timer(const Session* session) noexcept nogil:
    cdef int64_t patience = patience_ns(session)
    if session.stage in (STAGE_LOGGED_OUT, STAGE_LEAVING):
        return session.logout_deadline
    if session.stage != STAGE_ACTIVE:
        return NO_TIME
    if session.testing:
        return session.last_received + 2 * patience
    return min(session.last_sent + session.heartbeat_ns, session.last_received + patience)


cdef void fire_timer(Session* session) noexcept nogil:
    """Once next_timer is due."""
    cdef Writer body = begin_message(session)
    if session.stage == STAGE_LEAVING:
        log_out(session, "Some answers are still due, and follow the next logon")
    elif session.stage != STAGE_ACTIVE:
        hang_up(session, "the Logout got no answer")
    elif session.testing:
        hang_up(session, "a TestRequest got no answer" if can_send(session) else "it does not read")
    elif session.now >= session.last_received + patience_ns(session):
        session.testing = True
        session.last_received = session.now - patience_ns(session)  # the host may have been held up
        if can_send(session):
            put_words(&body, TAG_TEST_REQ_ID, "TEST")
            send_once(session, MSG_TEST_REQUEST, &body)
    elif can_send(session):
        send_once(session, MSG_HEARTBEAT, &body)
    else:
        session.last_sent = session.now
