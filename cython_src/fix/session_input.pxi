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


cdef bint take_step(SessionLayer* layer, Buffer* input) noexcept nogil:
    """Deals with one message, or resends one. False if there is nothing to do, or no room for the output."""
    cdef size_t size = 0
    if layer.stage in (STAGE_CLOSED, STAGE_LEAVING) or not has_output_room(layer):
        return False
    if unlikely(layer.resend_next):
        return resend_one(layer)
    if unlikely(layer.queue.end) and take_early(layer):
        return True
    cdef const char* data = input.data + input.start
    cdef Cut cut = cut_message(data, input.end - input.start, &size)
    if cut == CUT_INCOMPLETE:
        return False
    if likely(cut == CUT_WHOLE):
        cut = parse(layer.message, data, size)
    if likely(cut == CUT_WHOLE):
        layer.last_received = layer.now
        layer.testing = False
        layer.received_count += 1
        receive(layer, layer.message, Text(data, size))
    elif cut == CUT_OVERSIZED:
        log_out_at_once(layer, "A message may have 32768 bytes of body and 2048 fields at most")
    elif layer.stage == STAGE_LOGON:
        hang_up(layer, "the first message is garbled")
    consume(input, size)
    return True


cdef bint take_early(SessionLayer* layer) noexcept nogil:
    cdef const Early* early = <const Early*>(layer.queue.data + layer.queue.start)
    if early.seq > layer.next_in or layer.stage != STAGE_ACTIVE:
        return False
    consume(&layer.queue, sizeof(Early) + early.size)
    if early.seq == layer.next_in and early.size:
        parse(layer.message, <const char*>(early + 1), early.size)
        take_in_sequence(layer, layer.message)
    elif early.seq == layer.next_in:
        layer.next_in += 1
    return True


cdef inline bint differs(Text given, Text expected) noexcept nogil:
    """One that is missing or empty has a fault of its own."""
    return given.size and not same_text(given, expected)


cdef inline bint is_untimely(const Message* message, int64_t wall) noexcept nogil:
    cdef int64_t time = read_time(value_of(message, TAG_SENDING_TIME))
    return time != NONE and max(time - wall, wall - time) > CLOCK_SKEW_S_MAX * <int64_t>SECOND


cdef const char* flaw_of_logon(const Message* message, Text own_id, int64_t wall) noexcept nogil:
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


cdef void receive(SessionLayer* layer, const Message* message, Text whole) noexcept nogil:
    cdef int64_t seq = as_count(value_of(message, TAG_MSG_SEQ_NUM), -1)
    cdef const char* flaw
    if unlikely(layer.stage != STAGE_ACTIVE):
        if layer.stage == STAGE_LOGGED_OUT:
            receive_after_logout(layer, message, seq)
            return
        flaw = flaw_of_logon(message, layer.own_id, layer.wall)
        if flaw:
            hang_up(layer, flaw)
        elif not same_text(value_of(message, TAG_SENDER_COMP_ID), layer.peer_id):
            hang_up(layer, "its SenderCompID is another session's")
        else:
            take_logon(layer, message, seq)
    elif unlikely(not same_text(message.fields[0].value, text_of("FIX.4.4"))):
        layer.next_in += seq == layer.next_in
        log_out(layer, "Incorrect BeginString")
    elif unlikely(seq < 0):
        log_out_at_once(layer, "MsgSeqNum is missing, or is not a number")
    elif unlikely(
        differs(value_of(message, TAG_SENDER_COMP_ID), layer.peer_id)
        or differs(value_of(message, TAG_TARGET_COMP_ID), layer.own_id)
    ):
        reject_and_log_out(layer, message, WRONG_COMP_ID)
    elif unlikely(is_untimely(message, layer.wall)):
        reject_and_log_out(layer, message, WRONG_TIME)
    elif message.type == MSG_LOGON and is_set(message, TAG_RESET_SEQ_NUM_FLAG):
        take_logon(layer, message, seq)
    elif message.type == MSG_SEQUENCE_RESET and not is_set(message, TAG_GAP_FILL_FLAG):
        take_reset(layer, message, layer.next_in)
    elif likely(seq == layer.next_in):
        take_in_sequence(layer, message)
    else:
        take_unexpected(layer, message, seq, whole)


cdef void receive_after_logout(SessionLayer* layer, const Message* message, int64_t seq) noexcept nogil:
    """Anything else keeps its number, and so is asked for again at the next logon."""
    if message.type == MSG_LOGOUT:
        hang_up(layer, "")
    elif message.type == MSG_RESEND_REQUEST and message.fault == FINE:
        take_resend_request(layer, message)
    elif message.type != MSG_HEARTBEAT:
        return
    layer.next_in += seq == layer.next_in


cdef void take_in_sequence(SessionLayer* layer, const Message* message) noexcept nogil:
    cdef Writer body
    layer.next_in += 1
    layer.gap_time = layer.now
    if unlikely(message.fault != FINE):
        reject(layer, message, message.fault, message.fault_tag)
    elif unlikely(is_set(message, TAG_POSS_DUP_FLAG)) and not is_good_duplicate(layer, message):
        pass
    elif message.type == MSG_TEST_REQUEST:
        body = begin_message(layer)
        put_text(&body, TAG_TEST_REQ_ID, value_of(message, TAG_TEST_REQ_ID))
        send_once(layer, MSG_HEARTBEAT, &body)
    elif message.type == MSG_RESEND_REQUEST:
        if not is_set(message, TAG_POSS_DUP_FLAG):
            take_resend_request(layer, message)
    elif message.type == MSG_SEQUENCE_RESET:
        take_reset(layer, message, layer.next_in)
    elif message.type == MSG_LOGOUT:
        take_logout(layer)
    elif message.type == MSG_LOGON:
        log_out(layer, "The session is already logged on")
    elif not message.supported:
        reject_unsupported(layer, message)
    elif message.type not in (MSG_HEARTBEAT, MSG_REJECT):
        layer.deliver(layer, message)


cdef void take_unexpected(
    SessionLayer* layer, const Message* message, int64_t seq, Text whole
) noexcept nogil:
    """A ResendRequest cannot wait, since each side may be waiting for the other. Nor does a Logout."""
    cdef bint duplicate = seq < layer.next_in and is_set(message, TAG_POSS_DUP_FLAG)
    cdef bint urgent = message.type in (MSG_RESEND_REQUEST, MSG_LOGOUT) and message.fault == FINE
    if duplicate:
        is_good_duplicate(layer, message)
    elif urgent and message.type == MSG_LOGOUT:
        take_logout(layer)
    elif urgent:
        take_resend_request(layer, message)
        if seq > layer.next_in:
            queue_early(layer, seq, Text(whole.data, 0), True)
    elif seq > layer.next_in:
        queue_early(layer, seq, whole, True)
    else:
        refuse_number(layer, "MsgSeqNum too low", layer.next_in, seq)


cdef void queue_early(SessionLayer* layer, int64_t seq, Text whole, bint ask) noexcept nogil:
    """Asks once for each gap, and again if a heartbeat's interval has brought nothing of it."""
    cdef Buffer* queue = &layer.queue
    cdef Early* early
    if queue.end + sizeof(Early) + whole.size > QUEUE_BYTES:
        compact(queue)
    if seq > layer.last_queued and queue.end + sizeof(Early) + whole.size <= QUEUE_BYTES:
        early = <Early*>(queue.data + queue.end)
        early[0] = Early(seq, whole.size)
        memcpy(early + 1, whole.data, whole.size)
        queue.end += sizeof(Early) + whole.size
        layer.last_queued = seq
    if layer.next_in > layer.gap_end or layer.now - layer.gap_time > layer.heartbeat_ns:
        layer.gap_end = seq - 1
        layer.gap_time = layer.now
        if ask:
            ask_for_resend(layer)


cdef bint is_good_duplicate(SessionLayer* layer, const Message* message) noexcept nogil:
    cdef int64_t first_sent = read_time(value_of(message, TAG_ORIG_SENDING_TIME))
    if first_sent == NONE and message.type != MSG_SEQUENCE_RESET:
        reject(layer, message, TAG_MISSING, TAG_ORIG_SENDING_TIME)
    elif first_sent > read_time(value_of(message, TAG_SENDING_TIME)):
        reject_and_log_out(layer, message, WRONG_TIME)
    else:
        return True
    return False


cdef void take_reset(SessionLayer* layer, const Message* message, int64_t least) noexcept nogil:
    cdef int64_t new_seq = as_count(value_of(message, TAG_NEW_SEQ_NO), 0)
    if message.fault != FINE:
        reject(layer, message, message.fault, message.fault_tag)
    elif new_seq < least:
        reject(layer, message, WRONG_VALUE, NONE)
    else:
        layer.next_in = new_seq


cdef void take_resend_request(SessionLayer* layer, const Message* message) noexcept nogil:
    cdef int64_t first = as_count(value_of(message, TAG_BEGIN_SEQ_NO), 0)
    cdef int64_t last = as_count(value_of(message, TAG_END_SEQ_NO), 0)
    if first < 1 or 0 < last < first:
        reject(layer, message, WRONG_VALUE, TAG_BEGIN_SEQ_NO if first < 1 else TAG_END_SEQ_NO)
    else:
        begin_resend(layer, first, last)


cdef void take_logout(SessionLayer* layer) noexcept nogil:
    note_ending(layer, "the member logged out")
    layer.stage = STAGE_LEAVING
    layer.logout_deadline = layer.now + LOGOUT_WAIT_S * <int64_t>SECOND


cdef void take_logon(SessionLayer* layer, const Message* message, int64_t seq) noexcept nogil:
    """A Logon that is refused resets nothing."""
    cdef bint reset = is_set(message, TAG_RESET_SEQ_NUM_FLAG)
    cdef int64_t heartbeat_s = as_count(value_of(message, TAG_HEART_BT_INT), -1)
    cdef int64_t expected = as_count(value_of(message, TAG_NEXT_EXPECTED_MSG_SEQ_NUM), 0)
    cdef int64_t next_in = 1 if reset else layer.next_in, next_out = 1 if reset else layer.next_out
    if message.fault != FINE:
        refuse_fault(layer, message)
    elif not 1 <= heartbeat_s <= HEARTBEAT_S_MAX:
        log_out_at_once(layer, "HeartBtInt must be from 1 to 3600")
    elif reset and seq != 1:
        refuse_number(layer, "Wrong MsgSeqNum with ResetSeqNumFlag", 1, seq)
    elif layer.numbers_lost and seq != 1:  # a resend would enter its old orders a second time
        log_out_at_once(layer, "The venue has lost this session's numbers; log on with ResetSeqNumFlag")
    elif seq < next_in:
        refuse_number(layer, "MsgSeqNum too low", next_in, seq)
    elif expected > next_out + reset:  # after a reset, some engines count the Logon that they await
        refuse_number(layer, "NextExpectedMsgSeqNum too high", next_out, expected)
    else:
        forget_gaps(layer)
        layer.next_in, layer.next_out = next_in + (seq == next_in), next_out
        layer.oldest_stored = min(layer.oldest_stored, next_out)
        layer.heartbeat_ns = heartbeat_s * SECOND
        layer.stage, layer.numbers_lost = STAGE_ACTIVE, False
        answer_logon(layer, reset, expected != 0)
        if seq > next_in:  # one that gave its own number resends on seeing ours
            queue_early(layer, seq, Text("", 0), not expected)
        if 0 < expected < next_out:
            begin_resend(layer, expected, next_out)


cdef void answer_logon(SessionLayer* layer, bint reset, bint with_expected) noexcept nogil:
    cdef Writer body = begin_message(layer)
    put_id(&body, TAG_ENCRYPT_METHOD, 0)
    put_id(&body, TAG_HEART_BT_INT, layer.heartbeat_ns // SECOND)
    if reset:
        put_flag(&body, TAG_RESET_SEQ_NUM_FLAG, True)
    if with_expected:
        put_id(&body, TAG_NEXT_EXPECTED_MSG_SEQ_NUM, layer.next_in)
    send_once(layer, MSG_LOGON, &body)
