# Commands that visit many instruments: mass cancels, disconnects, kills, downloads, the instrument list.
# A sweep runs in slices between other commands, yet takes effect as of its own instant: a command first
# finishes the sweeps that are pending on its instrument. Sweeps end in the order in which they began.

cdef enum:
    SKIPS_PER_UNIT = 64  # of the budget: passing an instrument where the member has nothing is cheap


cdef inline Sweep* sweep_at(Market* market, uint64_t serial) noexcept nogil:
    return &market.sweeps[serial % SWEEPS_MAX]


cdef inline bint visits(const Sweep* sweep, const Instrument* instrument) noexcept nogil:
    return sweep.first_place <= instrument.place <= sweep.last_place


cdef inline bint resists(const Instrument* instrument, const Sweep* sweep) noexcept nogil:
    """A frozen book yields only to the operator."""
    cdef bint frozen = PHASE_RULES[instrument.phase].cancel_refusal or is_uncrossing(instrument)
    return frozen and sweep.kind not in (SWEEP_KILL, SWEEP_DOWNLOAD)


cdef Sweep blank_sweep(SweepKind kind) noexcept nogil:
    """With no filter: it takes orders and quotes, of every session and client."""
    cdef Sweep sweep
    memset(&sweep, 0, sizeof(sweep))
    sweep.kind = kind
    return sweep


cdef Sweep* begin_sweep(Market* market, SweepKind kind, uint32_t instrument_id) noexcept nogil:
    """For the command in hand. It covers one instrument, or all for 0, or none if that one is not here."""
    cdef Sweep sweep = blank_sweep(kind)
    sweep.time = market.now
    sweep.seq = market.cause_seq
    sweep.session = market.cause_session
    sweep.member = market.sessions[sweep.session].member
    sweep.first_place = 1
    if not instrument_id:
        sweep.last_place = market.last_place
    elif instrument_of(market, instrument_id):
        sweep.first_place = sweep.last_place = market.by_id[instrument_id].place
    sweep.place = sweep.first_place
    while market.sweeps_begun - market.sweeps_done == SWEEPS_MAX:
        continue_sweeps(market, SKIPS_PER_UNIT)
    sweep_at(market, market.sweeps_begun)[0] = sweep
    market.sweeps_begun += 1
    return sweep_at(market, market.sweeps_begun - 1)


cdef void continue_sweeps(Market* market, int64_t budget) noexcept nogil:
    cdef Sweep* sweep
    cdef const uint32_t* standings
    cdef Instrument* instrument
    while market.sweeps_done < market.sweeps_begun:
        sweep = sweep_at(market, market.sweeps_done)
        standings = market.members[sweep.member].standings
        while sweep.place <= sweep.last_place:
            if budget <= 0:
                return
            if sweep.kind == SWEEP_DESCRIBE or standings[sweep.place]:
                instrument = &market.instruments[sweep.place]
                if instrument.id and not catch_up(market, instrument, sweep.time, &budget):
                    return
            budget -= sweep.place % SKIPS_PER_UNIT == 0
            sweep.place += 1
        end_sweep(market, sweep)
        market.sweeps_done += 1


cdef inline void act_for(Market* market, const Sweep* sweep) noexcept nogil:
    market.now = sweep.time
    market.cause_session = sweep.session
    market.cause_seq = 0 if sweep.kind in (SWEEP_DISCONNECT, SWEEP_KILL) else sweep.seq


cdef bint sweep_instrument(
    Market* market, Instrument* instrument, Sweep* sweep, int64_t* budget
) noexcept nogil:
    """False if the budget ran out first. Until it is over nothing else touches the instrument."""
    act_for(market, sweep)
    budget[0] -= 1
    if sweep.kind == SWEEP_DESCRIBE:
        describe(market, instrument, sweep)
    elif sweep_member(market, instrument, sweep, budget):
        review_book(market, instrument)
    return not instrument.sweeping


cdef void describe(Market* market, Instrument* instrument, Sweep* sweep) noexcept nogil:
    report_instrument(market, instrument)
    sweep.count += 1
    if not sweep.session and instrument.auction and instrument.auction.period.frame.template:
        (<Period*>repeat_event(market, &instrument.auction.period.frame)).restated = True


cdef bint sweep_member(Market* market, Instrument* instrument, Sweep* sweep, int64_t* budget) noexcept nogil:
    cdef Order* order
    if resists(instrument, sweep):
        return True
    if not instrument.sweeping:
        if sweep.scope != CANCEL_SCOPE_QUOTES:
            instrument.cursor = first_order_of(market, &market.members[sweep.member], instrument.place)[0]
        if sweep.scope != CANCEL_SCOPE_ORDERS:
            sweep_quotes(market, instrument, sweep)
            sweep_answers(market, instrument, sweep)
    while instrument.cursor and budget[0] >= 0:
        order = &market.pool.orders[instrument.cursor]
        instrument.cursor = order.next_of_member
        sweep_order(market, instrument, sweep, order)
        budget[0] -= 1
    instrument.sweeping = instrument.cursor != 0
    return not instrument.sweeping


cdef inline bint covers(Market* market, const Sweep* sweep, uint16_t session, uint32_t client) noexcept nogil:
    if sweep.kind == SWEEP_OUTAGE:
        return market.sessions[session].cancel_on_disconnect
    if sweep.session_only and session != sweep.session:
        return False
    return not sweep.client_code or client == sweep.client_code


cdef inline uint16_t first_to_tell(const Sweep* sweep, uint16_t owner) noexcept nogil:
    return sweep.session if sweep.kind == SWEEP_CANCEL else owner


cdef inline uint8_t cancel_reason_of(const Sweep* sweep) noexcept nogil:
    if sweep.kind == SWEEP_CANCEL:
        return CANCEL_REASON_MEMBER
    return CANCEL_REASON_KILLED if sweep.kind == SWEEP_KILL else CANCEL_REASON_DISCONNECT


cdef void sweep_order(Market* market, Instrument* instrument, Sweep* sweep, Order* order) noexcept nogil:
    if not covers(market, sweep, order.session, order.client_code):
        return
    cdef uint16_t session = first_to_tell(sweep, order.session)
    cdef uint8_t reason = cancel_reason_of(sweep)
    sweep.count += 1
    if sweep.kind == SWEEP_DOWNLOAD and order.state & IS_REQUEST:
        restate_request(market, rfq_of(market, order), sweep.session)
    elif sweep.kind == SWEEP_DOWNLOAD:
        report_order(market, order, ORDER_STATUS_OPEN, 0, sweep.session, REPORT_FLAGS_DOWNLOAD)
    elif order.state & IS_REQUEST:
        end_request(market, instrument, rfq_of(market, order), RFQ_STATUS_CANCELLED, reason, session, 0)
    else:
        notify(market, order, ORDER_STATUS_CANCELLED, reason, session, 0)
        retire(market, instrument, order)


cdef void sweep_quotes(Market* market, Instrument* instrument, Sweep* sweep) noexcept nogil:
    cdef Listing* listing = listing_of(market, instrument, sweep.member)
    cdef uint32_t* sides
    cdef Order* entry
    cdef int slot
    for slot in range(SLOTS):
        sides = listing.sides[slot]
        entry = order_at(&market.pool, sides[0] or sides[1])
        if not entry or not covers(market, sweep, entry.session, entry.client_code):
            continue
        sweep.count += 1
        if sweep.kind == SWEEP_DOWNLOAD:
            report_quote(
                market, instrument, sides, QUOTE_STATUS_OPEN, 0, sweep.session, REPORT_FLAGS_DOWNLOAD
            )
        else:
            remove_quote(
                market, instrument, sides, cancel_reason_of(sweep), first_to_tell(sweep, entry.session), 0
            )


cdef void sweep_answers(Market* market, Instrument* instrument, Sweep* sweep) noexcept nogil:
    """An answer to a request for quotes counts as a quote."""
    cdef Order* request = walk_from(&market.pool, instrument.expiries.best) if instrument.rules.rfq else NULL
    cdef Rfq* rfq
    cdef Answer* answer
    while request:
        rfq = rfq_of(market, request)
        answer = answer_of(rfq, sweep.member)
        if answer and sweep.kind == SWEEP_DOWNLOAD:
            sweep.count += 1
            restate_request(market, rfq, sweep.session)
        elif answer != NULL and answer.id != 0 and covers(market, sweep, answer.session, answer.client_code):
            sweep.count += 1
            end_answer(
                market, rfq, answer, RFQ_ANSWER_STATUS_WITHDRAWN, first_to_tell(sweep, answer.session), 0
            )
        request = walk_on(&market.pool, request)


cdef void withdraw_answers(Market* market, Instrument* instrument, uint16_t member) noexcept nogil:
    cdef Sweep sweep = blank_sweep(SWEEP_KILL)
    sweep.member = member
    sweep_answers(market, instrument, &sweep)


cdef void end_sweep(Market* market, const Sweep* sweep) noexcept nogil:
    act_for(market, sweep)
    if sweep.kind == SWEEP_DISCONNECT:
        announce_session_closed(market, sweep.session, sweep.seq)
    elif sweep.kind == SWEEP_CANCEL:
        report_done(market, REQUEST_MASS_CANCEL, sweep.count)
    elif sweep.kind == SWEEP_DOWNLOAD:
        report_done(market, REQUEST_DOWNLOAD, sweep.count)
    elif sweep.kind == SWEEP_DESCRIBE:
        if not sweep.session and market.last_action.frame.template:
            (<Action*>repeat_event(market, &market.last_action.frame)).restated = True
        report_done(market, REQUEST_INSTRUMENT_REQUEST, sweep.count)
