# The FIX session layer: its state, what it sends, and its timers. It does no I/O and reads no clock.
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
    STAGE_LOGON  # the Logon is next
    STAGE_ACTIVE
    STAGE_LEAVING  # the member's Logout waits for the host to call log_out
    STAGE_LOGGED_OUT  # our Logout waits for the member's

cdef packed struct Sent:
    # What is kept of a message, followed by its body.
    int64_t time
    uint32_t size
    uint16_t type

cdef struct SessionLayer:
    # The host's part.
    void* host
    void (*deliver)(SessionLayer*, const Message*) noexcept nogil  # an application message, once and in order
    void (*store)(SessionLayer*, const Sent*) noexcept nogil  # message next_out; NULL if never resent
    const Sent* (*recall)(SessionLayer*, int64_t seq) noexcept nogil  # NULL to fill the gap
    bint awaits_recall  # `recall` has set it: the answer is not known yet
    Text own_id
    Text peer_id
    int64_t now  # on a clock that never steps
    int64_t wall  # UTC
    int64_t next_in
    int64_t next_out
    int64_t oldest_stored  # no earlier message can be recalled
    bint numbers_lost  # so a Logon must begin them again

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
    int64_t resend_searched  # none from resend_next up to here is to be resent
    int64_t resend_number  # tells one resend from the next
    int64_t heartbeat_ns
    int64_t last_received
    int64_t last_sent
    int64_t logout_deadline
    bint testing  # a TestRequest is unanswered
    int64_t received_count  # these three are for the host to count and clear
    int64_t sent_count
    int64_t reject_count


cdef void init_layer(SessionLayer* layer, Arena arena, Message* message) except *:
    layer.message = message
    layer.draft = <Sent*>arena.take(1, sizeof(Sent) + MESSAGE_BYTES_MAX)
    layer.output.data = <char*>arena.take(1, OUTPUT_BYTES)
    layer.queue.data = <char*>arena.take(1, QUEUE_BYTES)
    layer.next_in = layer.next_out = layer.oldest_stored = 1


cdef void connect(SessionLayer* layer) noexcept nogil:
    layer.stage = STAGE_LOGON
    layer.output.start = layer.output.end = layer.output_total = 0
    layer.ending[0] = 0
    layer.testing = False
    forget_gaps(layer)


cdef void forget_gaps(SessionLayer* layer) noexcept nogil:
    layer.queue.start = layer.queue.end = 0
    layer.last_queued = layer.gap_end = layer.resend_next = 0


cdef inline bint has_output_room(SessionLayer* layer) noexcept nogil:
    """For one step. Beyond that there is always room for a Logout."""
    cdef size_t limit = OUTPUT_BYTES - STEP_OUTPUT_BYTES - 4 * ENVELOPE_BYTES_MAX
    if unlikely(layer.output.end > limit) and layer.output.start >= STEP_OUTPUT_BYTES:
        compact(&layer.output)
    return layer.output.end <= limit


cdef inline bint can_send(SessionLayer* layer) noexcept nogil:
    """Nothing new goes out in the midst of a resend."""
    return not layer.resend_next and has_output_room(layer)


cdef inline Writer begin_message(SessionLayer* layer) noexcept nogil:
    """It has room for BODY_BYTES_MAX. Any optional fields of the header go first."""
    return Writer(<char*>(layer.draft + 1))


cdef inline Sent* close_draft(SessionLayer* layer, uint16_t type, const Writer* body) noexcept nogil:
    layer.draft[0] = Sent(layer.wall, body.at - <char*>(layer.draft + 1), type)
    return layer.draft


cdef void send_message(SessionLayer* layer, uint16_t type, const Writer* body) noexcept nogil:
    layer.store(layer, close_draft(layer, type, body))
    write_message(layer, layer.next_out, layer.draft, False)
    layer.next_out += 1


cdef void send_once(SessionLayer* layer, uint16_t type, const Writer* body) noexcept nogil:
    """For what would be stale by the time of a resend."""
    layer.store(layer, NULL)
    write_message(layer, layer.next_out, close_draft(layer, type, body), False)
    layer.next_out += 1


cdef void write_message(SessionLayer* layer, int64_t seq, const Sent* sent, bint again) noexcept nogil:
    cdef char header[ENVELOPE_BYTES_MAX]
    cdef Writer out = Writer(&header[0])
    put_text(&out, TAG_MSG_TYPE, padded_text(<const char*>&sent.type, 2))
    put_id(&out, TAG_MSG_SEQ_NUM, seq)
    if again:
        put_flag(&out, TAG_POSS_DUP_FLAG, True)
    put_text(&out, TAG_SENDER_COMP_ID, layer.own_id)
    put_instant(&out, TAG_SENDING_TIME, layer.wall, False)
    put_text(&out, TAG_TARGET_COMP_ID, layer.peer_id)
    if again:  # the wall clock may have stepped back, and a later time would end the session
        put_instant(&out, TAG_ORIG_SENDING_TIME, min(sent.time, layer.wall), False)
    cdef size_t header_size = out.at - <char*>header
    cdef char* start = layer.output.data + layer.output.end
    out.at = start
    add_bytes(&out, "8=FIX.4.4\x01", 10)
    put_id(&out, TAG_BODY_LENGTH, header_size + sent.size)
    add_bytes(&out, header, header_size)
    add_bytes(&out, <const char*>(sent + 1), sent.size)
    cdef uint8_t checksum = checksum_of_text(start, out.at - start)
    open_field(&out, TAG_CHECK_SUM)
    add_digits(&out, checksum, 3)
    close_field(&out)
    layer.output.end += out.at - start
    layer.output_total += out.at - start
    layer.last_sent = layer.now
    layer.sent_count += 1


cdef void note_ending(SessionLayer* layer, const char* why) noexcept nogil:
    cdef size_t size = min(strlen(why), sizeof(layer.ending) - 1)
    if not layer.ending[0]:
        memcpy(layer.ending, why, size)
        layer.ending[size] = 0


cdef void hang_up(SessionLayer* layer, const char* why) noexcept nogil:
    note_ending(layer, why)
    layer.stage = STAGE_CLOSED
    layer.resend_next = 0


cdef void log_out(SessionLayer* layer, const char* text) noexcept nogil:
    """Waits for the member's Logout, unless that has come, or it never logged on."""
    cdef Writer body = begin_message(layer)
    if layer.stage in (STAGE_CLOSED, STAGE_LOGGED_OUT):
        return
    put_words(&body, TAG_TEXT, text)
    send_once(layer, MSG_LOGOUT, &body)
    note_ending(layer, text)
    layer.resend_next = 0
    layer.stage = STAGE_LOGGED_OUT if layer.stage == STAGE_ACTIVE else STAGE_CLOSED
    layer.logout_deadline = layer.now + LOGOUT_WAIT_S * <int64_t>SECOND


cdef void log_out_at_once(SessionLayer* layer, const char* text) noexcept nogil:
    log_out(layer, text)
    hang_up(layer, text)


cdef void begin_resend(SessionLayer* layer, int64_t first, int64_t last) noexcept nogil:
    layer.resend_last = min(last or INT64_MAX, layer.next_out - 1)
    layer.resend_next = first if first <= layer.resend_last else 0
    layer.resend_searched, layer.awaits_recall = first, False
    layer.resend_number += 1


cdef bint resend_one(SessionLayer* layer) noexcept nogil:
    """One message, with a gap fill for those before it that are not sent again. False if it must wait."""
    cdef int64_t first = layer.resend_next
    cdef int64_t seq = min(max(first, layer.oldest_stored), layer.resend_last + 1)
    cdef int64_t stop = min(seq + 4096, layer.resend_last + 1)  # so that no step is long
    cdef const Sent* sent = NULL
    cdef Writer body = begin_message(layer)
    layer.last_received = layer.now  # its input is not read meanwhile
    seq = max(seq, layer.resend_searched)
    while seq < stop:
        sent = layer.recall(layer, seq)
        if layer.awaits_recall:
            layer.resend_searched = seq
            return False
        if sent:
            break
        seq += 1
    if seq > first:
        put_id(&body, TAG_NEW_SEQ_NO, seq)
        put_flag(&body, TAG_GAP_FILL_FLAG, True)
        write_message(layer, first, close_draft(layer, MSG_SEQUENCE_RESET, &body), True)
    if sent:
        write_message(layer, seq, sent, True)
        seq += 1
    layer.resend_next = seq if seq <= layer.resend_last else 0
    return True


cdef void ask_for_resend(SessionLayer* layer) noexcept nogil:
    cdef Writer body = begin_message(layer)
    put_id(&body, TAG_BEGIN_SEQ_NO, layer.next_in)
    put_id(&body, TAG_END_SEQ_NO, 0)
    send_once(layer, MSG_RESEND_REQUEST, &body)
    layer.gap_time = layer.now


cdef inline int64_t patience_ns(const SessionLayer* layer) noexcept nogil:
    """A fifth of the interval is allowed for transmission."""
    return layer.heartbeat_ns + layer.heartbeat_ns // 5


cdef int64_t next_timer(const SessionLayer* layer) noexcept nogil:
    cdef int64_t patience = patience_ns(layer)
    if layer.stage in (STAGE_LOGGED_OUT, STAGE_LEAVING):
        return layer.logout_deadline
    if layer.stage != STAGE_ACTIVE:
        return NO_TIME
    if layer.testing:
        return layer.last_received + 2 * patience
    return min(layer.last_sent + layer.heartbeat_ns, layer.last_received + patience)


cdef void fire_timer(SessionLayer* layer) noexcept nogil:
    """Once next_timer is due."""
    cdef Writer body = begin_message(layer)
    if layer.stage == STAGE_LEAVING:
        log_out(layer, "Some answers are still due, and follow the next logon")
    elif layer.stage != STAGE_ACTIVE:
        hang_up(layer, "the Logout got no answer")
    elif layer.testing:
        hang_up(layer, "a TestRequest got no answer" if can_send(layer) else "it does not read")
    elif layer.now >= layer.last_received + patience_ns(layer):
        layer.testing = True
        layer.last_received = layer.now - patience_ns(layer)  # the host may have been held up
        if can_send(layer):
            put_words(&body, TAG_TEST_REQ_ID, "TEST")
            send_once(layer, MSG_TEST_REQUEST, &body)
    elif can_send(layer):
        send_once(layer, MSG_HEARTBEAT, &body)
    else:
        layer.last_sent = layer.now
