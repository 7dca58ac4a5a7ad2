# One session's turn in the duty cycle.

from posix.time cimport CLOCK_REALTIME

cdef extern from "<sys/socket.h>" nogil:
    Py_ssize_t send(int fd, const void* data, size_t size, int flags)
    enum: MSG_DONTWAIT, MSG_NOSIGNAL

cdef enum:
    STEPS_PER_TURN = 32  # of each kind, so that no session starves another
    RETRY_NS = MILLISECOND


cdef inline int64_t wall_time() noexcept nogil:
    """SendingTime is on the host's clock, as the member's is, wherever the venue's clock has been set."""
    cdef timespec time
    clock_gettime(CLOCK_REALTIME, &time)
    return time.tv_sec * <int64_t>SECOND + time.tv_nsec


cdef void deliver_to_venue(Session* session, const Message* message) noexcept nogil:
    cdef Line* line = <Line*>session.host
    cdef uint16_t type = message.type
    if type == MSG_MARKET_DATA_REQUEST:
        take_market_data_request(line, message)
    elif type == MSG_SECURITY_LIST_REQUEST:
        take_list_request(line, message)
    elif type == MSG_SECURITY_STATUS_REQUEST:
        take_security_status_request(line, message)
    elif type == MSG_BUSINESS_MESSAGE_REJECT:
        pass
    elif unlikely(line.standing.drop_copy):
        reject_business(session, message, BUSINESS_NOT_AUTHORIZED, no_text(), "A drop copy is read-only")
    elif type == MSG_NEW_ORDER_SINGLE:
        take_new_order(line, message)
    elif type in (MSG_ORDER_CANCEL_REQUEST, MSG_ORDER_CANCEL_REPLACE_REQUEST):
        take_amendment(line, message)
    elif type == MSG_QUOTE:
        take_quote(line, message)
    elif type == MSG_MASS_QUOTE:
        take_mass_quote(line, message)
    elif type == MSG_QUOTE_CANCEL:
        take_quote_cancel(line, message)
    elif type == MSG_ORDER_STATUS_REQUEST:
        take_status_request(line, message)
    elif type == MSG_ORDER_MASS_CANCEL_REQUEST:
        take_mass_cancel(line, message)
    elif type == MSG_QUOTE_REQUEST:
        take_rfq(line, message)
    elif type == MSG_QUOTE_RESPONSE:
        take_quote_response(line, message)
    elif type == MSG_QUOTE_REQUEST_REJECT:
        take_decline(line, message)
    else:
        reject_unsupported(session, message)


cdef inline bint may_take_input(const Line* line) noexcept nogil:
    """An order that came before a restatement's Download would be marked, and then not be confirmed."""
    if line.session.resend_next or line.session.stage != STAGE_ACTIVE:
        return True
    return (
        not line.ending
        and has_command_room(line)
        and line.spent_until <= line.hub.now
        and line.standing.restating != RESTATING_MARKS
    )


cdef int take_input(Line* line) noexcept nogil:
    """The shards hold commands to the session's rate. Here the same rate holds back every other message."""
    cdef Session* session = &line.session
    cdef uint64_t next_command
    cdef int64_t received
    cdef int count = 0
    while count < STEPS_PER_TURN and begin_step(line):
        if not may_take_input(line):
            if line.input.end:  # it is the venue that does not listen
                session.last_received = session.now
            break
        next_command, received = line.standing.next_command, session.received_count
        line.forgot |= 0 < session.resend_next < session.oldest_kept
        if not take_step(session, line.input):
            break
        if session.received_count != received and line.standing.next_command == next_command:
            line.spent_until = max(line.spent_until, session.now - SECOND) + line.cost_ns
        count += 1
    if session.stage == STAGE_LEAVING:
        line.ending = True
    return count


cdef inline bint may_tell(Line* line) noexcept nogil:
    """What is not told now stays in the shards' logs, for the next logon."""
    cdef Stage stage = line.session.stage
    return (stage == STAGE_ACTIVE or stage == STAGE_LEAVING) and can_send(&line.session) and begin_step(line)


cdef int give_output(Line* line) noexcept nogil:
    cdef int count = 0, published = 0
    while count < STEPS_PER_TURN and may_tell(line):
        if unlikely(line.forgot):
            line.forgot = False
            send_news(line, "Messages were lost", "A gap fill stood for messages that are no longer kept.")
        elif not take_report(line) and not (line.standing.restating and restate_some(line)):
            break
        count += 1
    while published < STEPS_PER_TURN and (line.first_due or line.prints_start < line.prints_end):
        if not may_tell(line) or not publish_one(line):
            break
        published += 1
    return count + published


cdef int flush_output(Line* line) noexcept nogil:
    """A socket that fails keeps its output until the event loop reports the loss."""
    cdef Session* session = &line.session
    cdef Buffer* output = &session.output
    move_gate(&line.output_gate, session.output_total, line.hub)
    cdef int64_t size = output.end - output.start - (session.output_total - line.output_gate.released)
    if not size or line.hub.now < line.retry_time:
        return 0
    cdef int64_t sent = send(line.fd, output.data + output.start, size, MSG_DONTWAIT | MSG_NOSIGNAL)
    if unlikely(sent < size):
        line.retry_time = line.hub.now + RETRY_NS
    if sent <= 0:
        return 0
    consume(output, sent)
    return 1


cdef inline bint has_work(const Line* line) noexcept nogil:
    cdef const Session* session = &line.session
    return (
        line.input.end or line.reports.end or session.resend_next or session.queue.end
        or line.first_due != NULL or line.prints_start < line.prints_end
        or line.forgot or line.standing.restating or line.hub.now >= next_timer(session)
    )


cdef int take_turn(Line* line) noexcept nogil:
    cdef Session* session = &line.session
    cdef int done = fill_reports(line) if line.linked else 0
    if unlikely(not line.input):  # it has gone, and only its commands are still to be handed over
        line.reports.start = line.reports.end = 0
        return done + (forward_commands(line) if line.linked else 0)
    if has_work(line):
        session.now, session.wall = line.hub.now, wall_time()
        done += take_input(line)
        done += give_output(line)
        if unlikely(session.now >= next_timer(session)) and begin_step(line):
            fire_timer(session)
            done += 1
        end_block(line)
        count_messages(line)
    if line.linked:
        done += forward_commands(line)
    if session.output.end:
        done += flush_output(line)
    review_connection(line)
    return done


cdef inline void review_connection(Line* line) noexcept nogil:
    cdef Progress progress = CONNECTION_OPEN
    if unlikely(line.session.stage == STAGE_CLOSED):
        progress = CONNECTION_CLOSING if line.session.output.end else CONNECTION_CLOSED
    if unlikely(progress != line.progress) or (
        unlikely(line.input_paused) and line.input.end - line.input.start <= INPUT_BYTES // 2
    ):
        line.progress = progress
        call_python(line)


cdef inline void count_messages(Line* line) noexcept nogil:
    cdef Session* session = &line.session
    cdef int64_t* counters = line.hub.counters
    counters[<int>M_FIX_RECEIVED_MESSAGES] += session.received_count
    counters[<int>M_FIX_SENT_MESSAGES] += session.sent_count
    counters[<int>M_FIX_REJECTS] += session.reject_count
    session.received_count = session.sent_count = session.reject_count = 0


cdef inline int64_t next_turn(const Line* line) noexcept nogil:
    """Whoever makes the log durable rings the thread's bell."""
    if not line.input:
        return NO_TIME
    cdef int64_t due = next_timer(&line.session)
    if line.session.output.end and line.retry_time > line.hub.now:
        due = min(due, line.retry_time)
    return min(due, line.spent_until) if line.spent_until > line.hub.now else due
