# Request for Execution (Book 2, arts. 3 and 15): the corridor, staging, and how a phase opens and ends.


cdef inline uint32_t* specialist_sides(Market* market, const Instrument* instrument) noexcept nogil:
    return market.listings[instrument.rfe.listing].sides[0]


cdef inline bint in_corridor(const Instrument* instrument, int64_t price) noexcept nogil:
    return instrument.rfe.corridor_low <= price <= instrument.rfe.corridor_high


cdef inline bint needs_validation(const Instrument* instrument) noexcept nogil:
    """The only matching during a phase is its release, which opens no new one."""
    return instrument.rfe.flagged and not instrument.rfe.in_phase


cdef inline void follow_specialist(
    Market* market, Instrument* instrument, const Listing* listing, const QuoteTerms* terms
) noexcept nogil:
    cdef RfeState* rfe = &instrument.rfe
    rfe.listing = listing - market.listings
    rfe.session = market.cause_session
    rfe.flagged = terms.rfe != RFE_FLAG_OFF
    rfe.corridor_low = terms.price[<int>SIDE_BUY]
    rfe.corridor_high = terms.price[<int>SIDE_SELL] if is_two_sided(terms) else INT64_MAX


cdef void enter_specialist_quote(Market* market, Instrument* instrument, uint32_t* sides) noexcept nogil:
    cdef RfeState* rfe = &instrument.rfe
    cdef uint8_t side
    cdef Order* entry
    for side in range(2):
        entry = new_side(market, sides, side)
        if not entry:
            continue
        if rfe.flagged:
            move_crossed_orders(market, instrument, entry)
        elif not trade_at_quote_price(market, instrument, entry):
            cancel_quote(market, instrument, sides, CANCEL_REASON_CIRCUIT_BREAKER)
            halt(market, instrument)
        if entry.open_qty:
            if rfe.in_phase:
                entry.priority = rfe.rank
            rest(market, instrument, entry)
    if rfe.in_phase:
        observe(&market.counters[<int>M_RFE_RESPONSE], market.now - rfe.opened)
        end_phase(market, instrument, RFE_OUTCOME_VALIDATED)
    elif rfe.staged_count:
        open_phase(market, instrument, market.priority + 1)


cdef inline Order* crossed_order(Market* market, Instrument* instrument, const Order* entry) noexcept nogil:
    cdef Order* best = best_order(&market.pool, &instrument.book[opposite(entry.side)])
    return best if best and reaches(entry.side, entry.price, best.price) else NULL


cdef bint trade_at_quote_price(Market* market, Instrument* instrument, Order* quote) noexcept nogil:
    """Against a quote, the order always counts as the aggressor. False at a breach."""
    cdef Order* order = crossed_order(market, instrument, quote)
    while order and quote.open_qty:
        if breaches_limits(instrument, quote.price, instrument.dynamic_price):
            return False
        trade(market, instrument, order, quote, quote.price)
        order = crossed_order(market, instrument, quote)
    return True


cdef void move_crossed_orders(Market* market, Instrument* instrument, const Order* quote) noexcept nogil:
    cdef Order* order = crossed_order(market, instrument, quote)
    while order:
        lift(market, instrument, order)
        stage(market, instrument, order, MOVED_LANE)
        order = crossed_order(market, instrument, quote)


cdef void stage(Market* market, Instrument* instrument, Order* order, uint8_t lane) noexcept nogil:
    """Moved orders are older than all others in staging, so a walk of it is in price-time order."""
    order.state |= IS_STAGED
    order.lane = lane
    instrument.rfe.staged_count += 1
    enqueue(&market.pool, &instrument.staging[order.side], order, key_of(order.side, order.price))
    notify_owner(market, order, ORDER_STATUS_STAGED, CANCEL_REASON_NONE)


cdef void open_phase(Market* market, Instrument* instrument, uint64_t rank) noexcept nogil:
    cdef RfeState* rfe = &instrument.rfe
    rfe.in_phase = True
    rfe.phase_id = rfe.phase_id + 1 or 1
    rfe.opened = market.now
    rfe.rank = rank
    cdef RfeNotice* notice = <RfeNotice*>start_report(
        market, RFE_NOTICE, sizeof(RfeNotice), rfe.session, instrument.id, 0
    )
    notice.phase_id = rfe.phase_id
    notice.deadline = rfe.opened + rfe.timeout_ns
    reschedule(market, instrument)


cdef void review_phase(Market* market, Instrument* instrument) noexcept nogil:
    if market.port.held:
        return
    if not has_quote(specialist_sides(market, instrument)):
        end_phase(market, instrument, RFE_OUTCOME_QUOTE_CANCELLED)
    elif not staging_reaches_quote(market, instrument):
        end_phase(market, instrument, RFE_OUTCOME_ORDERS_WITHDRAWN)


cdef bint staging_reaches_quote(Market* market, Instrument* instrument) noexcept nogil:
    cdef uint8_t side
    cdef Order* quote
    for side in range(2):
        quote = order_at(&market.pool, specialist_sides(market, instrument)[side])
        if quote and reached_level(market, instrument.staging[opposite(side)].best, side, quote.price):
            return True
    return False


cdef void time_out_phase(Market* market, Instrument* instrument) noexcept nogil:
    if market.port.held:  # so this is the close
        abandon_phase(market, instrument)
        return
    cancel_quote(market, instrument, specialist_sides(market, instrument), CANCEL_REASON_RFE_TIMEOUT)
    end_phase(market, instrument, RFE_OUTCOME_TIMEOUT)


cdef void abandon_phase(Market* market, Instrument* instrument) noexcept nogil:
    """For a suspension, which leaves nothing to release."""
    cdef int side
    cdef Ladder* staging
    for side in range(2):
        staging = &instrument.staging[side]
        while staging.best:
            cancel(market, instrument, best_order(&market.pool, staging), CANCEL_REASON_SUSPENDED)
    end_phase(market, instrument, RFE_OUTCOME_SUSPENDED)


cdef void end_phase(Market* market, Instrument* instrument, uint8_t outcome) noexcept nogil:
    cdef RfeClosed* report = <RfeClosed*>start_report(
        market, RFE_CLOSED, sizeof(RfeClosed), instrument.rfe.session, instrument.id, 0
    )
    report.phase_id = instrument.rfe.phase_id
    report.outcome = outcome
    market.counters[M_RFE_PHASES + outcome] += 1
    release(market, instrument, outcome == RFE_OUTCOME_VALIDATED)
    instrument.rfe.in_phase = False
    reschedule(market, instrument)
