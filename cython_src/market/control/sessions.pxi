# Opens and closes sessions, and cancels the orders of those that asked for cancel-on-disconnect.


cdef bint open_session(Market* market, const OpenSession* command) noexcept nogil:
    if not 0 < command.session <= market.sessions_max:
        return False
    cdef Session* session = &market.sessions[command.session]
    session.cancel_on_disconnect = command.cancel_on_disconnect
    cdef SessionOpened* event = <SessionOpened*>start_event(market, SESSION_OPENED, sizeof(SessionOpened))
    event.subject = command.session
    event.token = command.token
    event.last_command_seq = session.last_command
    event.last_report_seq = session.last_report
    return True


cdef bint close_session(Market* market, const CloseSession* command) noexcept nogil:
    if not 0 < command.session <= market.sessions_max:
        return False
    if market.sessions[command.session].cancel_on_disconnect:
        market.sessions[command.session].cancel_on_disconnect = False
        market.cause_session = command.session
        market.cause_seq = command.token
        begin_job(market, JOB_DISCONNECT, 0).session_only = True
    else:
        announce_session_closed(market, command.session, command.token)
    return True


cdef void announce_session_closed(Market* market, uint16_t session, uint64_t token) noexcept nogil:
    cdef SessionClosed* event = <SessionClosed*>start_event(market, SESSION_CLOSED, sizeof(SessionClosed))
    event.subject = session
    event.token = token


cdef void drop_sessions(Market* market) noexcept nogil:
    """After an outage. All go as one step, so that a phase that ends by it releases none of their orders."""
    cdef uint32_t number, place
    cdef Instrument* instrument
    cdef BulkJob job = blank_job(JOB_OUTAGE)
    cdef int64_t budget = INT64_MAX
    cdef bint any_dropped = False
    for number in range(1, market.sessions_max + 1):
        any_dropped |= market.sessions[number].cancel_on_disconnect
    if not any_dropped:
        return
    for place in range(1, market.last_place + 1):
        instrument = current_instrument(market, market.instruments[place].id)
        if instrument:
            for number in range(1, market.members_max + 1):
                job.member = number
                visit_member(market, instrument, &job, &budget)
            review_book(market, instrument)
    for number in range(1, market.sessions_max + 1):
        market.sessions[number].cancel_on_disconnect = False
