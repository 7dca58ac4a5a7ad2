# The work for one session in a duty cycle: input, reports, timers, commands and output.

from posix.time cimport CLOCK_REALTIME

cdef enum:
    STEPS_PER_CYCLE = 32  # of each kind, so that no session starves another
    POLLED_SOCKETS_MAX = 4  # asking each of more would take longer than a turn of the event loop
    RETRY_NS = MILLISECOND


cdef inline int64_t wall_time() noexcept nogil:
    """SendingTime is on the host's clock, as the member's is, wherever the venue's clock has been set."""
    cdef timespec time
    clock_gettime(CLOCK_REALTIME, &time)
    return time.tv_sec * <int64_t>SECOND + time.tv_nsec


cdef void deliver_to_venue(SessionLayer* layer, const Message* message) noexcept nogil:
    cdef FixSession* fix = <FixSession*>layer.host
    cdef uint16_t type = message.type
    if type == MSG_MARKET_DATA_REQUEST:
        take_market_data_request(fix, message)
    elif type == MSG_SECURITY_LIST_REQUEST:
        take_list_request(fix, message)
    elif type == MSG_SECURITY_STATUS_REQUEST:
        take_security_status_request(fix, message)
    elif type == MSG_BUSINESS_MESSAGE_REJECT:
        pass
    elif unlikely(fix.saved.drop_copy):
        reject_business(layer, message, BUSINESS_NOT_AUTHORIZED, no_text(), "A drop copy is read-only")
    elif type == MSG_NEW_ORDER_SINGLE:
        take_new_order(fix, message)
    elif type in (MSG_ORDER_CANCEL_REQUEST, MSG_ORDER_CANCEL_REPLACE_REQUEST):
        take_amendment(fix, message)
    elif type == MSG_QUOTE:
        take_quote(fix, message)
    elif type == MSG_MASS_QUOTE:
        take_mass_quote(fix, message)
    elif type == MSG_QUOTE_CANCEL:
        take_quote_cancel(fix, message)
    elif type == MSG_ORDER_STATUS_REQUEST:
        take_status_request(fix, message)
    elif type == MSG_ORDER_MASS_CANCEL_REQUEST:
        take_mass_cancel(fix, message)
    elif type == MSG_QUOTE_REQUEST:
        take_rfq(fix, message)
    elif type == MSG_QUOTE_RESPONSE:
        take_quote_response(fix, message)
    elif type == MSG_QUOTE_REQUEST_REJECT:
        take_decline(fix, message)
    else:
        reject_unsupported(layer, message)


cdef inline bint may_take_input(const FixSession* fix) noexcept nogil:
    """An order that came before a restatement's Download would be marked, and then not be confirmed."""
    if fix.layer.resend_next or fix.layer.stage != STAGE_ACTIVE:
        return True
    return (
        fix.linked
        and not fix.ending
        and has_command_room(fix)
        and fix.spent_until <= fix.gateway.now
        and restating_stage(fix) != RESTATING_MARKS
    )


cdef inline int read_socket(FixSession* fix) noexcept nogil:
    """The event loop reads it too, and is the one to notice its end, or that the input is full."""
    cdef Buffer* input = fix.input
    if not input or fix.layer.stage == STAGE_CLOSED or input.end - input.start >= MESSAGE_BYTES_MAX:
        return 0
    compact(input)
    cdef Py_ssize_t size = recv(fix.fd, input.data + input.end, INPUT_BYTES // 2, MSG_DONTWAIT)
    input.end += max(size, 0)
    return size > 0


cdef int take_input(FixSession* fix) noexcept nogil:
    """The shards hold commands to the session's rate. Here the same rate holds back every other message."""
    cdef SessionLayer* layer = &fix.layer
    cdef uint64_t next_command
    cdef int64_t received
    cdef int count = 0
    while count < STEPS_PER_CYCLE and begin_step(fix):
        if not may_take_input(fix):
            if fix.input.end:  # it is the venue that does not listen
                layer.last_received = layer.now
            break
        next_command, received = fix.saved.next_command, layer.received_count
        fix.forgot |= 0 < layer.resend_next < layer.oldest_stored
        if not take_step(layer, fix.input):
            break
        if layer.received_count != received and fix.saved.next_command == next_command:
            fix.spent_until = max(fix.spent_until, layer.now - SECOND) + fix.cost_ns
        count += 1
    if layer.stage == STAGE_LEAVING:
        fix.ending = True
    return count


cdef inline bint may_send(FixSession* fix) noexcept nogil:
    """A report that is not sent now stays in the shards' logs, for the next logon."""
    cdef Stage stage = fix.layer.stage
    return (stage == STAGE_ACTIVE or stage == STAGE_LEAVING) and can_send(&fix.layer) and begin_step(fix)


cdef int give_output(FixSession* fix) noexcept nogil:
    cdef int count = 0, published = 0
    while count < STEPS_PER_CYCLE and may_send(fix):
        if unlikely(fix.forgot):
            fix.forgot = False
            send_news(fix, "Messages were lost", "A gap fill stood for messages that are no longer kept.")
        elif not take_report(fix) and not (fix.saved.restating and fix.linked and restate_some(fix)):
            break
        count += 1
    while published < STEPS_PER_CYCLE and (fix.first_due or fix.prints_start < fix.prints_end):
        if not may_send(fix) or not publish_one(fix):
            break
        published += 1
    return count + published


cdef int flush_output(FixSession* fix) noexcept nogil:
    """A socket that fails keeps its output until the event loop reports the loss."""
    cdef SessionLayer* layer = &fix.layer
    cdef Buffer* output = &layer.output
    advance_mark(&fix.output_mark, layer.output_total, fix.gateway)
    cdef int64_t size = output.end - output.start - (layer.output_total - fix.output_mark.released)
    if not size or fix.gateway.now < fix.retry_time:
        return 0
    cdef int64_t sent = send(fix.fd, output.data + output.start, size, MSG_DONTWAIT | MSG_NOSIGNAL)
    if unlikely(sent < size):
        fix.retry_time = fix.gateway.now + RETRY_NS
    if sent <= 0:
        return 0
    consume(output, sent)
    return 1


cdef inline bint has_work(const FixSession* fix) noexcept nogil:
    cdef const SessionLayer* layer = &fix.layer
    return (
        fix.input.end or fix.reports.end or layer.resend_next or layer.queue.end
        or fix.first_due != NULL or fix.prints_start < fix.prints_end
        or fix.forgot or fix.saved.restating or fix.gateway.now >= next_timer(layer)
    )


cdef int serve_session(FixSession* fix) noexcept nogil:
    cdef SessionLayer* layer = &fix.layer
    cdef int done = fill_reports(fix) if fix.linked else 0
    if unlikely(not fix.input):  # it has gone, and only its commands are still to be handed over
        fix.reports.start = fix.reports.end = 0
        return done + (forward_commands(fix) if fix.linked else 0)
    if has_work(fix):
        layer.now, layer.wall = fix.gateway.now, wall_time()
        done += take_input(fix)
        done += give_output(fix)
        if unlikely(layer.now >= next_timer(layer)) and begin_step(fix):
            fire_timer(layer)
            done += 1
        end_block(fix)
        count_messages(fix)
    if fix.linked:
        done += forward_commands(fix)
    if layer.output.end:
        done += flush_output(fix)
    review_connection(fix)
    return done


cdef inline void review_connection(FixSession* fix) noexcept nogil:
    cdef Progress progress = CONNECTION_OPEN
    if unlikely(fix.layer.stage == STAGE_CLOSED):
        progress = CONNECTION_CLOSING if fix.layer.output.end else CONNECTION_CLOSED
    if unlikely(progress != fix.progress) or (
        unlikely(fix.input_paused) and fix.input.end - fix.input.start <= INPUT_BYTES // 2
    ):
        fix.progress = progress
        call_python(fix)


cdef inline void count_messages(FixSession* fix) noexcept nogil:
    cdef SessionLayer* layer = &fix.layer
    cdef int64_t* counters = fix.gateway.counters
    counters[<int>M_FIX_RECEIVED_MESSAGES] += layer.received_count
    counters[<int>M_FIX_SENT_MESSAGES] += layer.sent_count
    counters[<int>M_FIX_REJECTS] += layer.reject_count
    layer.received_count = layer.sent_count = layer.reject_count = 0


cdef inline int64_t next_due_time(const FixSession* fix) noexcept nogil:
    """Whoever makes the log durable rings the thread's bell."""
    if not fix.input:
        return NO_TIME
    cdef int64_t due = next_timer(&fix.layer)
    if fix.layer.output.end and fix.retry_time > fix.gateway.now:
        due = min(due, fix.retry_time)
    return min(due, fix.spent_until) if fix.spent_until > fix.gateway.now else due
