# The FIX session layer: what it does with each message that arrives.

cdef packed struct Early:
    # In the queue, followed by the message.
    int64_t seq
    uint32_t size  # 0 for one that was acted on at once, and only has its number to use up

cdef enum:  # values of BusinessRejectReason
    BUSINESS_OTHER = 0
    BUSINESS_UNSUPPORTED_TYPE = 3
    BUSINESS_NOT_AUTHORIZED = 6

cdef const char* FAULT_TEXTS[17]
FAULT_TEXTS[:] = [
    "Invalid tag number", "Required tag missing", "Tag not defined for this message type", "",
    "Tag specified without a value", "Value is incorrect (out of range) for this tag",
    "Incorrect data format for value", "", "", "CompID problem", "SendingTime accuracy problem",
    "Invalid MsgType", "", "Tag appears more than once", "Tag specified out of required order",
    "Repeating group fields out of order", "Incorrect NumInGroup count for repeating group",
]


cdef bint take_step(Session* session, Buffer* input) noexcept nogil:
    """Deals with one message, or resends one. False if there is nothing to do, or no room for the output."""
    cdef size_t size = 0
    if session.stage in (STAGE_CLOSED, STAGE_LEAVING) or not has_output_room(session):
        return False
    if unlikely(session.resend_next):
        resend_one(session)
        return True
    if unlikely(session.queue.end) and take_early(session):
        return True
    cdef const char* data = input.data + input.start
    cdef Cut cut = cut_message(data, input.end - input.start, &size)
    if cut == CUT_INCOMPLETE:
        return False
    if likely(cut == CUT_WHOLE):
        cut = parse(session.message, data, size)
    if likely(cut == CUT_WHOLE):
        session.last_received = session.now
        session.testing = False
        session.received_count += 1
        receive(session, session.message, Text(data, size))
    elif cut == CUT_OVERSIZED:
        log_out_at_once(session, "A message may have 32768 bytes of body and 2048 fields at most")
    elif session.stage == STAGE_GREETING:
        hang_up(session, "the first message is garbled")
    consume(input, size)
    return True


cdef bint take_early(Session* session) noexcept nogil:
    cdef const Early* early = <const Early*>(session.queue.data + session.queue.start)
    if early.seq > session.next_in or session.stage != STAGE_ACTIVE:
        return False
    consume(&session.queue, sizeof(Early) + early.size)
    if early.seq == session.next_in and early.size:
        parse(session.message, <const char*>(early + 1), early.size)
        take_in_turn(session, session.message)
    elif early.seq == session.next_in:
        session.next_in += 1
    return True


cdef inline bint differs(Text given, Text expected) noexcept nogil:
    """One that is missing or empty has a fault of its own."""
    return given.size and not same_text(given, expected)


cdef inline bint is_untimely(const Message* message, int64_t wall) noexcept nogil:
    cdef int64_t time = read_time(value_of(message, TAG_SENDING_TIME))
    return time != NONE and max(time - wall, wall - time) > CLOCK_SKEW_S_MAX * <int64_t>SECOND


cdef const char* flaw_of_greeting(const Message* message, Text own_id, int64_t wall) noexcept nogil:
    """Why a first message gets no answer at all, or NULL."""
    if not same_text(message.fields[0].value, text_of("FIX.4.4")):
        return "its BeginString is not FIX.4.4"
    if message.type != MSG_LOGON:
        return "its first message is not a Logon"
    if not same_text(value_of(message, TAG_TARGET_COMP_ID), own_id):
        return "its TargetCompID is not the venue's comp_id"
    if read_time(value_of(message, TAG_SENDING_TIME)) == NONE or is_untimely(message, wall):
        return "its SendingTime is not within 120 s of this host's clock, in UTC"
    return NULL


cdef void receive(Session* session, const Message* message, Text whole) noexcept nogil:
    cdef int64_t seq = as_count(value_of(message, TAG_MSG_SEQ_NUM), -1)
    cdef const char* flaw
    if unlikely(session.stage != STAGE_ACTIVE):
        if session.stage == STAGE_LOGGED_OUT:
            receive_after_logout(session, message, seq)
            return
        flaw = flaw_of_greeting(message, session.own_id, session.wall)
        if flaw:
            hang_up(session, flaw)
        elif not same_text(value_of(message, TAG_SENDER_COMP_ID), session.peer_id):
            hang_up(session, "its SenderCompID is another session's")
        else:
            take_logon(session, message, seq)
    elif unlikely(not same_text(message.fields[0].value, text_of("FIX.4.4"))):
        session.next_in += seq == session.next_in
        log_out(session, "Incorrect BeginString")
    elif unlikely(seq < 0):
        log_out_at_once(session, "MsgSeqNum is missing, or is not a number")
    elif unlikely(
        differs(value_of(message, TAG_SENDER_COMP_ID), session.peer_id)
        or differs(value_of(message, TAG_TARGET_COMP_ID), session.own_id)
    ):
        reject_and_log_out(session, message, WRONG_COMP_ID)
    elif unlikely(is_untimely(message, session.wall)):
        reject_and_log_out(session, message, WRONG_TIME)
    elif message.type == MSG_LOGON and is_set(message, TAG_RESET_SEQ_NUM_FLAG):
        take_logon(session, message, seq)
    elif message.type == MSG_SEQUENCE_RESET and not is_set(message, TAG_GAP_FILL_FLAG):
        take_reset(session, message, session.next_in)
    elif likely(seq == session.next_in):
        take_in_turn(session, message)
    else:
        take_out_of_turn(session, message, seq, whole)


cdef void receive_after_logout(Session* session, const Message* message, int64_t seq) noexcept nogil:
    """Anything else keeps its number, and so is asked for again at the next logon."""
    if message.type == MSG_LOGOUT:
        hang_up(session, "")
    elif message.type == MSG_RESEND_REQUEST and message.fault == FINE:
        take_resend_request(session, message)
    elif message.type != MSG_HEARTBEAT:
        return
    session.next_in += seq == session.next_in


cdef void take_in_turn(Session* session, const Message* message) noexcept nogil:
    cdef Writer body
    session.next_in += 1
    session.gap_time = session.now
    if unlikely(message.fault != FINE):
        reject(session, message, message.fault, message.fault_tag)
    elif unlikely(is_set(message, TAG_POSS_DUP_FLAG)) and not is_good_duplicate(session, message):
        pass
    elif message.type == MSG_TEST_REQUEST:
        body = begin_message(session)
        put_text(&body, TAG_TEST_REQ_ID, value_of(message, TAG_TEST_REQ_ID))
        send_once(session, MSG_HEARTBEAT, &body)
    elif message.type == MSG_RESEND_REQUEST:
        if not is_set(message, TAG_POSS_DUP_FLAG):
            take_resend_request(session, message)
    elif message.type == MSG_SEQUENCE_RESET:
        take_reset(session, message, session.next_in)
    elif message.type == MSG_LOGOUT:
        take_logout(session)
    elif message.type == MSG_LOGON:
        log_out(session, "The session is already logged on")
    elif not message.supported:
        reject_unsupported(session, message)
    elif message.type not in (MSG_HEARTBEAT, MSG_REJECT):
        session.deliver(session, message)


cdef void take_out_of_turn(Session* session, const Message* message, int64_t seq, Text whole) noexcept nogil:
    """A ResendRequest cannot wait, since each side may be waiting for the other. Nor does a Logout."""
    cdef bint duplicate = seq < session.next_in and is_set(message, TAG_POSS_DUP_FLAG)
    cdef bint urgent = message.type in (MSG_RESEND_REQUEST, MSG_LOGOUT) and message.fault == FINE
    if duplicate:
        is_good_duplicate(session, message)
    elif urgent and message.type == MSG_LOGOUT:
        take_logout(session)
    elif urgent:
        take_resend_request(session, message)
        if seq > session.next_in:
            keep_early(session, seq, Text(whole.data, 0), True)
    elif seq > session.next_in:
        keep_early(session, seq, whole, True)
    else:
        refuse_number(session, "MsgSeqNum too low", session.next_in, seq)


cdef void keep_early(Session* session, int64_t seq, Text whole, bint ask) noexcept nogil:
    """Asks once for each gap, and again if a heartbeat's interval has brought nothing of it."""
    cdef Buffer* queue = &session.queue
    cdef Early* early
    if queue.end + sizeof(Early) + whole.size > QUEUE_BYTES:
        compact(queue)
    if seq > session.last_queued and queue.end + sizeof(Early) + whole.size <= QUEUE_BYTES:
        early = <Early*>(queue.data + queue.end)
        early[0] = Early(seq, whole.size)
        memcpy(early + 1, whole.data, whole.size)
        queue.end += sizeof(Early) + whole.size
        session.last_queued = seq
    if session.next_in > session.gap_end or session.now - session.gap_time > session.heartbeat_ns:
        session.gap_end = seq - 1
        session.gap_time = session.now
        if ask:
            ask_for_resend(session)


cdef bint is_good_duplicate(Session* session, const Message* message) noexcept nogil:
    cdef int64_t first_sent = read_time(value_of(message, TAG_ORIG_SENDING_TIME))
    if first_sent == NONE and message.type != MSG_SEQUENCE_RESET:
        reject(session, message, TAG_MISSING, TAG_ORIG_SENDING_TIME)
    elif first_sent > read_time(value_of(message, TAG_SENDING_TIME)):
        reject_and_log_out(session, message, WRONG_TIME)
    else:
        return True
    return False


cdef void take_reset(Session* session, const Message* message, int64_t least) noexcept nogil:
    cdef int64_t new_seq = as_count(value_of(message, TAG_NEW_SEQ_NO), 0)
    if message.fault != FINE:
        reject(session, message, message.fault, message.fault_tag)
    elif new_seq < least:
        reject(session, message, WRONG_VALUE, NONE)
    else:
        session.next_in = new_seq


cdef void take_resend_request(Session* session, const Message* message) noexcept nogil:
    cdef int64_t first = as_count(value_of(message, TAG_BEGIN_SEQ_NO), 0)
    cdef int64_t last = as_count(value_of(message, TAG_END_SEQ_NO), 0)
    if first < 1 or 0 < last < first:
        reject(session, message, WRONG_VALUE, TAG_BEGIN_SEQ_NO if first < 1 else TAG_END_SEQ_NO)
    else:
        begin_resend(session, first, last)


cdef void take_logout(Session* session) noexcept nogil:
    note_ending(session, "the member logged out")
    session.stage = STAGE_LEAVING
    session.logout_deadline = session.now + LOGOUT_WAIT_S * <int64_t>SECOND


cdef void take_logon(Session* session, const Message* message, int64_t seq) noexcept nogil:
    """A Logon that is refused resets nothing."""
    cdef bint reset = is_set(message, TAG_RESET_SEQ_NUM_FLAG)
    cdef int64_t heartbeat_s = as_count(value_of(message, TAG_HEART_BT_INT), -1)
    cdef int64_t expected = as_count(value_of(message, TAG_NEXT_EXPECTED_MSG_SEQ_NUM), 0)
    cdef int64_t next_in = 1 if reset else session.next_in, next_out = 1 if reset else session.next_out
    if message.fault != FINE:
        refuse_fault(session, message)
    elif not 1 <= heartbeat_s <= HEARTBEAT_S_MAX:
        log_out_at_once(session, "HeartBtInt must be from 1 to 3600")
    elif reset and seq != 1:
        refuse_number(session, "Wrong MsgSeqNum with ResetSeqNumFlag", 1, seq)
    elif seq < next_in:
        refuse_number(session, "MsgSeqNum too low", next_in, seq)
    elif expected > next_out + reset:  # after a reset, some engines count the Logon that they await
        refuse_number(session, "NextExpectedMsgSeqNum too high", next_out, expected)
    else:
        forget_gaps(session)
        session.next_in, session.next_out = next_in + (seq == next_in), next_out
        session.oldest_kept = min(session.oldest_kept, next_out)
        session.heartbeat_ns = heartbeat_s * SECOND
        session.stage = STAGE_ACTIVE
        answer_logon(session, reset, expected != 0)
        if seq > next_in:  # one that gave its own number resends on seeing ours
            keep_early(session, seq, Text("", 0), not expected)
        if 0 < expected < next_out:
            begin_resend(session, expected, next_out)


cdef void answer_logon(Session* session, bint reset, bint with_expected) noexcept nogil:
    cdef Writer body = begin_message(session)
    put_id(&body, TAG_ENCRYPT_METHOD, 0)
    put_id(&body, TAG_HEART_BT_INT, session.heartbeat_ns // SECOND)
    if reset:
        put_flag(&body, TAG_RESET_SEQ_NUM_FLAG, True)
    if with_expected:
        put_id(&body, TAG_NEXT_EXPECTED_MSG_SEQ_NUM, session.next_in)
    send_once(session, MSG_LOGON, &body)
