# Commands that visit many instruments: mass cancels, disconnects, downloads and the instrument list.
# A sweep runs in slices between other commands, yet takes effect as of its own instant: a command first
# finishes the sweeps that are pending on its instrument. Sweeps end in the order in which they began.

cdef enum:
    SKIPS_PER_UNIT = 64  # of the budget: passing an instrument where the member has nothing is cheap


cdef inline Sweep* sweep_at(Market* market, uint64_t serial) noexcept nogil:
    return &market.sweeps[serial % SWEEPS_MAX]


cdef Sweep* begin_sweep(Market* market, SweepKind kind, uint32_t instrument_id) noexcept nogil:
    """For the command in hand. It covers one instrument, or all for 0, or none if that one is not here."""
    cdef Sweep sweep
    memset(&sweep, 0, sizeof(sweep))
    sweep.kind = kind
    sweep.time = market.now
    sweep.seq = market.cause_seq
    sweep.session = market.cause_session
    sweep.first_place = 1
    if not instrument_id:
        sweep.last_place = market.last_place
    elif instrument_of(market, instrument_id):
        sweep.first_place = sweep.last_place = market.places[instrument_id]
    sweep.place = sweep.first_place
    while market.sweeps_begun - market.sweeps_done == SWEEPS_MAX:
        continue_sweeps(market, SKIPS_PER_UNIT)
    sweep_at(market, market.sweeps_begun)[0] = sweep
    market.sweeps_begun += 1
    return sweep_at(market, market.sweeps_begun - 1)


cdef void continue_sweeps(Market* market, int64_t budget) noexcept nogil:
    cdef Sweep* sweep
    cdef Standing* standings
    cdef Instrument* instrument
    while market.sweeps_done < market.sweeps_begun:
        sweep = sweep_at(market, market.sweeps_done)
        standings = member_of(market, sweep.session).standings
        while sweep.place <= sweep.last_place:
            if budget <= 0:
                return
            if sweep.kind == SWEEP_DESCRIBE or standings[sweep.place].first_order or standings[sweep.place].listing:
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
    market.cause_seq = 0 if sweep.kind == SWEEP_DISCONNECT else sweep.seq


cdef bint sweep_instrument(Market* market, Instrument* instrument, Sweep* sweep, int64_t* budget) noexcept nogil:
    """False if the budget ran out first. Until it is over nothing else touches the instrument."""
    cdef Member* member = member_of(market, sweep.session)
    cdef Order* order
    act_for(market, sweep)
    budget[0] -= 1
    if sweep.kind == SWEEP_DESCRIBE:
        report_instrument(market, instrument)
        sweep.count += 1
        return True
    if not instrument.sweeping:
        instrument.sweeping = True
        instrument.cursor = 0
        if sweep.scope != CANCEL_SCOPE_QUOTES:
            instrument.cursor = member.standings[instrument.place].first_order
        if sweep.scope != CANCEL_SCOPE_ORDERS:
            sweep_quotes(market, instrument, sweep, listing_of(market, instrument, member.number))
    while instrument.cursor:
        order = &market.pool.orders[instrument.cursor]
        instrument.cursor = order.next_of_member
        sweep_order(market, instrument, sweep, order)
        budget[0] -= 1
        if budget[0] <= 0 and instrument.cursor:
            return False
    instrument.sweeping = False
    review_phase(market, instrument)
    return True


cdef inline uint8_t cancel_reason_of(const Sweep* sweep) noexcept nogil:
    return CANCEL_REASON_DISCONNECT if sweep.kind == SWEEP_DISCONNECT else CANCEL_REASON_MEMBER


cdef void sweep_order(Market* market, Instrument* instrument, Sweep* sweep, Order* order) noexcept nogil:
    if sweep.session_only and order.session != sweep.session:
        return
    sweep.count += 1
    if sweep.kind == SWEEP_DOWNLOAD:
        report_order(market, order, ORDER_STATUS_OPEN, 0, sweep.session, REPORT_FLAGS_DOWNLOAD)
    else:
        notify_requester(market, order, ORDER_STATUS_CANCELLED, cancel_reason_of(sweep), 0)
        retire(market, instrument, order)


cdef void sweep_quotes(Market* market, Instrument* instrument, Sweep* sweep, Listing* listing) noexcept nogil:
    cdef uint32_t* sides
    cdef int slot
    for slot in range(SLOTS):
        sides = listing.sides[slot]
        if not has_quote(sides) or (sweep.session_only and owner_of_quote(market, sides) != sweep.session):
            continue
        sweep.count += 1
        if sweep.kind == SWEEP_DOWNLOAD:
            report_quote(market, instrument, sides, QUOTE_STATUS_OPEN, 0, sweep.session, REPORT_FLAGS_DOWNLOAD)
        else:
            remove_quote(market, instrument, sides, cancel_reason_of(sweep), sweep.session, 0)


cdef void end_sweep(Market* market, const Sweep* sweep) noexcept nogil:
    act_for(market, sweep)
    if sweep.kind == SWEEP_DISCONNECT:
        announce_session_closed(market, sweep.session, sweep.seq)
    elif sweep.kind == SWEEP_CANCEL:
        report_done(market, REQUEST_MASS_CANCEL, sweep.count)
    elif sweep.kind == SWEEP_DOWNLOAD:
        report_done(market, REQUEST_DOWNLOAD, sweep.count)
    else:
        report_done(market, REQUEST_INSTRUMENT_REQUEST, sweep.count)
