# Takes a member's command to its rule, and answers a refusal. A gateway has checked the frame's form.


cdef void apply_member_command(Market* market, const Frame* frame, uint32_t marks) noexcept nogil:
    cdef Session* session = &market.sessions[market.cause_session]
    cdef uint64_t seq = (<const AnyCommand*>frame).seq
    if unlikely(seq <= session.last_command and market.cause_session):
        return  # it was resent, and has had its answer
    session.last_command = market.cause_seq = seq
    if unlikely(marks & MARK_SET_ASIDE):
        refuse_unrun(market, frame)
        return

    cdef bint throttled = marks & MARK_THROTTLED
    cdef Member* member = &market.members[session.member]
    cdef uint8_t bar = REJECT_REASON_THROTTLED if throttled else 0  # what refuses all but a cancel
    if unlikely(member.blocked | session.blocked):
        bar = REJECT_REASON_BLOCKED
    if likely(frame.template in (NEW_ORDER, MODIFY, CANCEL)):
        on_order_command(market, member, frame, bar)
    elif frame.template == QUOTE:
        on_quote(market, member, <const Quote*>frame, bar)
    elif frame.template == CANCEL_QUOTE:
        on_cancel_quote(market, member, <const CancelQuote*>frame)
    elif frame.template == MASS_QUOTE:
        on_mass_quote(market, member, <const MassQuote*>frame, bar)
    elif frame.template == MASS_CANCEL:
        on_mass_cancel(market, member, <const MassCancel*>frame)
    elif frame.template == DOWNLOAD:
        if may_sweep(market, member, REQUEST_DOWNLOAD, 0, throttled):
            begin_sweep(market, SWEEP_DOWNLOAD, 0)
    elif frame.template == INSTRUMENT_REQUEST:
        on_instrument_request(market, member, <const InstrumentRequest*>frame, throttled)
    else:
        on_rfq(market, member, frame, bar)


cdef inline uint8_t check_parties(
    const Member* member, const Instrument* instrument, uint8_t bar
) noexcept nogil:
    if unlikely(not member.number):
        return REJECT_REASON_UNKNOWN_MEMBER
    if unlikely(not instrument):
        return REJECT_REASON_UNKNOWN_INSTRUMENT
    return bar


cdef inline void refuse_if(
    Market* market, uint8_t reason, uint8_t request, uint32_t instrument, const char* ref
) noexcept nogil:
    if reason:
        report_reject(market, instrument, request, ref, 0, reason, REPORT_FLAGS_ANSWER)


cdef inline void on_order_command(
    Market* market, Member* member, const Frame* frame, uint8_t bar
) noexcept nogil:
    """All three begin as a Cancel does. What they share comes before the unpredictable branch."""
    cdef const Cancel* head = <const Cancel*>frame
    cdef Instrument* instrument = current_instrument(market, head.instrument)
    cdef uint8_t reason = check_parties(member, instrument, 0)
    if unlikely(reason):
        pass
    elif frame.template == NEW_ORDER:
        reason = bar or new_order(market, instrument, member, <const NewOrder*>frame)
    elif frame.template == CANCEL:
        reason = cancel_order(market, instrument, live_order(market, member, &head.frame))
    else:
        reason = bar or modify_order(market, instrument, member, <const Modify*>frame)
    refuse_if(market, reason, REQUEST_NEW_ORDER + frame.template - NEW_ORDER, head.instrument, head.ref)


cdef void on_quote(Market* market, Member* member, const Quote* command, uint8_t bar) noexcept nogil:
    cdef QuoteTerms terms = quote_terms(command, command)
    take_quote(market, member, command.instrument, &terms, bar, REQUEST_QUOTE)


cdef void on_mass_quote(Market* market, Member* member, const MassQuote* command, uint8_t bar) noexcept nogil:
    cdef Group* entries = first_group(&command.frame)
    cdef const MassQuoteEntry* entry
    cdef QuoteTerms terms
    cdef int number
    for number in range(entries.count):
        entry = <const MassQuoteEntry*>group_entry(entries, number)
        terms = quote_terms(entry, command)
        take_quote(market, member, entry.instrument, &terms, bar, REQUEST_MASS_QUOTE)
    report_done(market, REQUEST_MASS_QUOTE, entries.count)


cdef inline void take_quote(
    Market* market, Member* member, uint32_t id, const QuoteTerms* terms, uint8_t bar, uint8_t request
) noexcept nogil:
    cdef Instrument* instrument = current_instrument(market, id)
    cdef uint8_t flags = REPORT_FLAGS_ANSWER if request == REQUEST_QUOTE else 0
    if instrument and market.express_end and not bar:
        if express_quote(market, instrument, member, terms, flags):
            return
    if bar == REJECT_REASON_THROTTLED and instrument and validates_phase(instrument, terms):
        if listing_of(market, instrument, member.number).specialist:  # or others could sense the phase
            bar = 0
    cdef uint8_t reason = (
        check_parties(member, instrument, bar) or new_quote(market, instrument, member, terms, flags)
    )
    if reason:
        report_reject(market, id, request, terms.ref, terms.slot, reason, flags)


cdef void on_cancel_quote(Market* market, Member* member, const CancelQuote* command) noexcept nogil:
    cdef Instrument* instrument = current_instrument(market, command.instrument)
    cdef uint8_t reason = (
        check_parties(member, instrument, 0) or withdraw_quote(market, instrument, member, command.slot)
    )
    if reason:
        report_reject(
            market, command.instrument, REQUEST_CANCEL_QUOTE, NO_REF, command.slot, reason,
            REPORT_FLAGS_ANSWER,
        )


cdef void on_rfq(Market* market, Member* member, const Frame* frame, uint8_t bar) noexcept nogil:
    """All five begin alike, and all but an RfqWithdraw go on to a ref."""
    cdef const RfqCancel* head = <const RfqCancel*>frame
    cdef Instrument* instrument = current_instrument(market, head.instrument)
    cdef bint is_cancel = frame.template in (RFQ_WITHDRAW, RFQ_CANCEL)
    cdef uint8_t reason = check_parties(member, instrument, 0 if is_cancel else bar)
    if not reason and not instrument.rules.rfq:
        reason = REJECT_REASON_NOT_PERMITTED
    if reason:
        pass
    elif frame.template == RFQ_REQUEST:
        reason = new_request(market, instrument, member, <const RfqRequest*>frame)
    elif frame.template == RFQ_ANSWER:
        reason = new_answer(market, instrument, member, <const RfqAnswer*>frame)
    elif frame.template == RFQ_WITHDRAW:
        reason = withdraw_answer(market, instrument, member, <const RfqWithdraw*>frame)
    elif frame.template == RFQ_ACCEPT:
        reason = accept_answer(market, instrument, member, <const RfqAccept*>frame)
    else:
        reason = cancel_request(market, instrument, member, head)
    refuse_rfq_command(market, frame, reason)


cdef void refuse_rfq_command(Market* market, const Frame* frame, uint8_t reason) noexcept nogil:
    cdef const RfqCancel* head = <const RfqCancel*>frame
    cdef char* ref = <char*>NO_REF if frame.template == RFQ_WITHDRAW else <char*>head.ref
    refuse_if(market, reason, REQUEST_RFQ_REQUEST + frame.template - RFQ_REQUEST, head.instrument, ref)


cdef void on_mass_cancel(Market* market, Member* member, const MassCancel* command) noexcept nogil:
    cdef Sweep* sweep
    if may_sweep(market, member, REQUEST_MASS_CANCEL, command.instrument, False):
        sweep = begin_sweep(market, SWEEP_CANCEL, command.instrument)
        sweep.scope = command.scope
        sweep.session_only = command.session_only


cdef void on_instrument_request(
    Market* market, Member* member, const InstrumentRequest* command, bint throttled
) noexcept nogil:
    if may_sweep(market, member, REQUEST_INSTRUMENT_REQUEST, command.instrument, throttled):
        begin_sweep(market, SWEEP_DESCRIBE, command.instrument)


cdef bint may_sweep(
    Market* market, const Member* member, uint8_t request, uint32_t id, bint throttled
) noexcept nogil:
    """Every shard gets such a command. Only the one that would own an unknown instrument says so."""
    cdef uint8_t reason = REJECT_REASON_THROTTLED if throttled else 0
    cdef bint would_own = id and shard_of(id, market.instruments_max, market.shards) == market.shard
    if would_own and not instrument_of(market, id):
        reason = REJECT_REASON_UNKNOWN_INSTRUMENT
    if not member.number and (market.cause_session or request != REQUEST_INSTRUMENT_REQUEST):
        reason = REJECT_REASON_UNKNOWN_MEMBER
    refuse_if(market, reason, request, id, NO_REF)
    return not reason
