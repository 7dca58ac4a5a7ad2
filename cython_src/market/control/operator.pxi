# The operator's commands. Each may be sent twice, to complete an action after a crash.
# Each gives False, having changed nothing, if it does not fit.


cdef bint suspend(Market* market, const Suspend* command) noexcept nogil:
    cdef Instrument* instrument = current_instrument(market, command.instrument)
    if not instrument:
        return False
    if command.suspended == (instrument.phase == PHASE_SUSPENDED):
        return True
    cdef Schedule* schedule = &instrument.schedule
    if not command.suspended:
        announce_phase(market, instrument, shown_phase(market, instrument))
    else:
        stop_waiting(market, instrument)
        if is_uncrossing(instrument):
            end_uncrossing(instrument)
        announce_phase(market, instrument, PHASE_SUSPENDED)
        if schedule.phase == PHASE_HALTED:
            schedule.phase = PHASE_CONTINUOUS
        if instrument.rfe.in_phase:
            abandon_phase(market, instrument)
        cancel_all_quotes(market, instrument, CANCEL_REASON_SUSPENDED)
        end_all_requests(market, instrument, RFQ_STATUS_CANCELLED, CANCEL_REASON_SUSPENDED)
        start_clearing(market, instrument)
    reschedule(market, instrument)
    return True


cdef bint set_price(Market* market, const SetPrice* command) noexcept nogil:
    """Book 2, arts. 17 and 19."""
    cdef Instrument* instrument = current_instrument(market, command.instrument)
    if not instrument or not 0 < command.price <= PRICE_LIMIT:
        return False
    if command.kind == PRICE_KIND_DYNAMIC:
        instrument.dynamic_price = command.price
    elif command.kind == PRICE_KIND_REFERENCE:
        instrument.reference_price = command.price
        instrument.reference_before_close = 0
    else:
        return False
    announce_price(market, instrument, command.kind, command.price)
    return True


cdef bint end_halt(Market* market, const EndHalt* command) noexcept nogil:
    cdef Instrument* instrument = current_instrument(market, command.instrument)
    if instrument and instrument.schedule.phase == PHASE_HALTED:
        enter_phase(market, instrument, PHASE_CONTINUOUS)
        reschedule(market, instrument)
    return instrument != NULL


cdef bint set_block(Market* market, const SetBlock* command) noexcept nogil:
    if not 0 < command.member <= market.members_max:
        return False
    cdef Member* member = &market.members[command.member]
    if command.scope == BLOCK_SCOPE_MEMBER:
        member.blocked = command.blocked
    elif command.scope == BLOCK_SCOPE_SESSION:
        if command.session > market.sessions_max or market.sessions[command.session].member != command.member:
            return False
        market.sessions[command.session].blocked = command.blocked
    elif not command.client_code or not block_client(member, command.client_code, command.blocked):
        return False
    refresh_sessions(market, command.member)
    cdef BulkJob* job
    if command.blocked:
        job = begin_job(market, JOB_KILL, 0)
        job.member = command.member
        job.session = command.session
        job.session_only = command.scope == BLOCK_SCOPE_SESSION
        job.client_code = command.client_code if command.scope == BLOCK_SCOPE_CLIENT else 0
    return True


cdef bint block_client(Member* member, uint32_t code, bint blocked) noexcept nogil:
    cdef int number
    for number in range(member.blocked_client_count):
        if member.blocked_clients[number] == code:
            if not blocked:
                member.blocked_client_count -= 1
                member.blocked_clients[number] = member.blocked_clients[member.blocked_client_count]
            return True
    if blocked:
        if member.blocked_client_count == BLOCKED_CLIENTS_MAX:
            return False
        member.blocked_clients[member.blocked_client_count] = code
        member.blocked_client_count += 1
    return True


cdef bint show_member(Market* market, const MemberRequest* command) noexcept nogil:
    if not 0 < command.member <= market.members_max:
        return False
    cdef Holdings* event = <Holdings*>start_event(market, HOLDINGS, sizeof(Holdings))
    event.member = command.member
    event.pool_entries = market.members[command.member].entries
    if command.download:
        begin_job(market, JOB_DOWNLOAD, 0).member = command.member
    return True


cdef inline bint is_new_step(Market* market, uint64_t step) noexcept nogil:
    cdef bint is_new = step > market.last_step
    market.last_step = max(step, market.last_step)
    return is_new


cdef bint cancel_trade(Market* market, const CancelTrade* command) noexcept nogil:
    """Book 2, art. 22. A trade of today leaves the day's figures, and so the reference price."""
    cdef Instrument* instrument = current_instrument(market, command.instrument)
    if not instrument or max(command.buy_session, command.sell_session) > market.sessions_max:
        return False
    if not is_new_step(market, command.step):
        return True
    report_cancelled_trade(
        market, command, SIDE_BUY, command.buy_session, command.buy_ref, command.buy_order_id
    )
    report_cancelled_trade(
        market, command, SIDE_SELL, command.sell_session, command.sell_ref, command.sell_order_id
    )
    cdef TradeBust* event = <TradeBust*>start_event(market, TRADE_BUST, sizeof(TradeBust))
    event.instrument = instrument.id
    event.trade_id = command.trade_id
    event.price = command.price
    event.qty = command.qty
    if command.trade_time >= instrument.schedule.day_start and instrument.trade_count:
        instrument.trade_count -= 1
        instrument.traded_qty -= command.qty
        instrument.trade_price_sum -= command.price
        if instrument.reference_before_close:
            instrument.reference_price = instrument.reference_before_close
            set_closing_reference_price(market, instrument)
    return True


cdef void report_cancelled_trade(
    Market* market, const CancelTrade* command, uint8_t side, uint16_t session, const char* ref,
    uint64_t order_id,
) noexcept nogil:
    cdef TradeCancelled* report = <TradeCancelled*>start_report(
        market, TRADE_CANCELLED, sizeof(TradeCancelled), session, command.instrument, 0
    )
    memcpy(report.ref, ref, REF_BYTES)
    report.side = side
    report.order_id = order_id
    report.trade_id = command.trade_id
    report.price = command.price
    report.qty = command.qty


cdef bint publish_notice(Market* market, const Notice* command) noexcept nogil:
    if is_new_step(market, command.step):
        repeat_event(market, &command.frame)
    return True


cdef bint note_action(Market* market, const Action* command) noexcept nogil:
    market.last_action = command[0]
    (<Action*>repeat_event(market, &command.frame)).restated = False
    return True
