# Takes a member's command to its rule, and answers a refusal. A gateway has checked the frame's form.


cdef inline void apply_member_command(Market* market, const Frame* frame, uint32_t marks) noexcept nogil:
    """A command that the operator has set aside is refused without touching any instrument."""
    cdef Session* session = &market.sessions[market.cause_session]
    cdef uint64_t seq = (<const AnyCommand*>frame).seq
    if unlikely(seq <= session.last_command and market.cause_session):
        return  # it was resent, and has had its answer
    session.last_command = market.cause_seq = seq

    cdef Member* member = &market.members[session.member]
    cdef uint8_t reason = 0, bar = 0  # the bar is a reason that refuses all but a cancel
    if unlikely(marks | member.blocked | session.blocked):
        reason = REJECT_REASON_NOT_PERMITTED if marks & MARK_SET_ASIDE else 0
        bar = REJECT_REASON_BLOCKED if member.blocked | session.blocked else throttle_in(marks)
    if unlikely(not session.fast_known):
        prepare_fast_session(market, market.cause_session)
    if likely(frame.template in (NEW_ORDER, MODIFY, CANCEL)):
        reason = reason or on_order_command(market, member, frame, bar)
    elif frame.template == QUOTE:
        reason = reason or on_quote(market, member, <const Quote*>frame, bar, REPORT_FLAGS_ANSWER)
    elif frame.template == MASS_QUOTE:
        on_mass_quote(market, member, <const MassQuote*>frame, bar, reason)
        return
    elif frame.template == CANCEL_QUOTE:
        reason = reason or on_cancel_quote(market, member, <const CancelQuote*>frame)
    elif frame.template in (MASS_CANCEL, DOWNLOAD, INSTRUMENT_REQUEST):
        reason = reason or on_bulk_command(market, member, frame, throttle_in(marks))
    else:
        reason = reason or on_rfq(market, member, frame, bar)
    if unlikely(reason):
        reject_command(market, frame, reason)


cdef inline uint8_t throttle_in(uint32_t marks) noexcept nogil:
    return REJECT_REASON_THROTTLED if marks & MARK_THROTTLED else 0


cdef void reject_command(Market* market, const Frame* frame, uint8_t reason) noexcept nogil:
    cdef const Quote* quote = <const Quote*>frame  # a CancelQuote begins alike
    cdef uint8_t slot = quote.slot if frame.template in (QUOTE, CANCEL_QUOTE) else 0
    cdef char* ref = <char*>quote.ref if frame.template == QUOTE else <char*>(<const Cancel*>frame).ref
    if frame.template in (CANCEL_QUOTE, MASS_CANCEL, DOWNLOAD, INSTRUMENT_REQUEST, RFQ_WITHDRAW):
        ref = NO_REF
    cdef uint8_t request = REQUEST_NEW_ORDER + frame.template - NEW_ORDER
    report_reject(market, instrument_in(frame), request, ref, slot, reason, REPORT_FLAGS_ANSWER)


cdef inline uint32_t instrument_in(const Frame* frame) noexcept nogil:
    return 0 if frame.template == DOWNLOAD else (<const Cancel*>frame).instrument


cdef inline uint8_t check_known(const Member* member, const Instrument* instrument) noexcept nogil:
    if unlikely(not member.number):
        return REJECT_REASON_UNKNOWN_MEMBER
    return 0 if likely(instrument != NULL) else REJECT_REASON_UNKNOWN_INSTRUMENT


cdef inline uint8_t on_order_command(
    Market* market, Member* member, const Frame* frame, uint8_t bar
) noexcept nogil:
    """All three begin as a Cancel does. What they share comes before the unpredictable branch."""
    cdef Instrument* instrument = current_instrument(market, (<const Cancel*>frame).instrument)
    cdef uint8_t reason = check_known(member, instrument)
    market.general_count += 1
    if unlikely(reason):
        return reason
    if frame.template == NEW_ORDER:
        return bar or new_order(market, instrument, member, <const NewOrder*>frame)
    if frame.template == CANCEL:
        return cancel_order(market, instrument, live_order(market, member, frame))
    return bar or modify_order(market, instrument, member, <const Modify*>frame)


cdef uint8_t on_quote(
    Market* market, Member* member, const Quote* quote, uint8_t bar, uint8_t flags
) noexcept nogil:
    cdef Instrument* instrument = current_instrument(market, quote.instrument)
    if instrument and market.fast_end and not bar and fast_quote(market, instrument, member, quote, flags):
        return 0
    market.general_count += 1
    if bar == REJECT_REASON_THROTTLED and instrument and validates_phase(instrument, quote):
        if listing_of(market, instrument, member.number).specialist:  # or others could sense the phase
            bar = 0
    return check_known(member, instrument) or bar or new_quote(market, instrument, member, quote, flags)


cdef void on_mass_quote(
    Market* market, Member* member, const MassQuote* command, uint8_t bar, uint8_t refusal
) noexcept nogil:
    """Each entry is run as a Quote, or else refused for the reason given."""
    cdef Group* entries = first_group(&command.frame)
    cdef const MassQuoteEntry* entry
    cdef Quote quote
    cdef int number
    cdef uint8_t reason
    memcpy(quote.ref, command.ref, REF_BYTES)
    quote.flags, quote.client_code = command.flags, command.client_code
    quote.decision_code, quote.executor_code = command.decision_code, command.executor_code
    for number in range(entries.count):
        entry = <const MassQuoteEntry*>group_entry(entries, number)
        quote.instrument, quote.slot = entry.instrument, entry.slot
        quote.rfe, quote.phase_id = entry.rfe, entry.phase_id
        quote.bid, quote.bid_qty = entry.bid, entry.bid_qty
        quote.ask, quote.ask_qty = entry.ask, entry.ask_qty
        if reason := refusal or on_quote(market, member, &quote, bar, 0):
            report_reject(market, quote.instrument, REQUEST_MASS_QUOTE, quote.ref, quote.slot, reason, 0)
    report_done(market, REQUEST_MASS_QUOTE, entries.count)


cdef uint8_t on_cancel_quote(Market* market, Member* member, const CancelQuote* command) noexcept nogil:
    cdef Instrument* instrument = current_instrument(market, command.instrument)
    return check_known(member, instrument) or withdraw_quote(market, instrument, member, command.slot)


cdef uint8_t on_rfq(Market* market, Member* member, const Frame* frame, uint8_t bar) noexcept nogil:
    cdef Instrument* instrument = current_instrument(market, instrument_in(frame))
    cdef bint is_cancel = frame.template in (RFQ_WITHDRAW, RFQ_CANCEL)
    cdef uint8_t reason = check_known(member, instrument) or (0 if is_cancel else bar)
    if reason or not instrument.rules.rfq:
        return reason or REJECT_REASON_NOT_PERMITTED
    if frame.template == RFQ_REQUEST:
        return new_request(market, instrument, member, <const RfqRequest*>frame)
    if frame.template == RFQ_ANSWER:
        return new_answer(market, instrument, member, <const RfqAnswer*>frame)
    if frame.template == RFQ_WITHDRAW:
        return withdraw_answer(market, instrument, member, <const RfqWithdraw*>frame)
    if frame.template == RFQ_ACCEPT:
        return accept_answer(market, instrument, member, <const RfqAccept*>frame)
    return cancel_request(market, instrument, member, <const RfqCancel*>frame)


cdef uint8_t on_bulk_command(
    Market* market, const Member* member, const Frame* frame, uint8_t throttle
) noexcept nogil:
    """Every shard gets such a command. Only the one that would own an unknown instrument says so."""
    cdef uint32_t id = instrument_in(frame)
    cdef bint would_own = id and shard_of(id, market.instruments_max, market.shards) == market.shard
    cdef BulkJob* job
    if not member.number and (market.cause_session or frame.template != INSTRUMENT_REQUEST):
        return REJECT_REASON_UNKNOWN_MEMBER
    if would_own and not instrument_of(market, id):
        return REJECT_REASON_UNKNOWN_INSTRUMENT
    if frame.template == MASS_CANCEL:
        job = begin_job(market, JOB_CANCEL, id)
        job.scope = (<const MassCancel*>frame).scope
        job.session_only = (<const MassCancel*>frame).session_only
        return 0
    if not throttle:
        begin_job(market, JOB_DOWNLOAD if frame.template == DOWNLOAD else JOB_DESCRIBE, id)
    return throttle
