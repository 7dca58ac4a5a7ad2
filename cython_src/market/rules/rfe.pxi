# Request for Execution (Book 2, arts. 3 and 15): the corridor, staging, and how a phase opens and ends.


cdef inline void follow_specialist(
    Market* market, Instrument* instrument, const Listing* listing, const Quote* quote
) noexcept nogil:
    cdef RfeState* rfe = &instrument.rfe
    rfe.listing = listing - market.listings
    rfe.session = market.cause_session
    rfe.flagged = quote.rfe != RFE_FLAG_OFF
    rfe.corridor_low = quote.bid
    rfe.corridor_high = quote.ask if is_two_sided(quote) else INT64_MAX


cdef inline Order* crossed_order(Market* market, Instrument* instrument, const Order* entry) noexcept nogil:
    cdef Order* best = best_order(&market.pool, &instrument.book[opposite(entry.side)])
    return best if best and reaches(entry.side, entry.price, best.price) else NULL


cdef Stop match_specialist(Market* market, Instrument* instrument, Order* quote) noexcept nogil:
    """The orders that a side of the quote crosses are staged if it is flagged, or else are the aggressors."""
    cdef Order* order
    cdef Stop stop
    while quote.open_qty and (order := crossed_order(market, instrument, quote)):
        if instrument.rfe.flagged:
            take_out(market, instrument, order)
            stage(market, instrument, order, MOVED_QUEUE)
        elif stop := try_trade(market, instrument, order, quote):
            return stop
    return NO_STOP


cdef void stage(Market* market, Instrument* instrument, Order* order, uint8_t queue) noexcept nogil:
    """Moved orders are older than all others in staging, so a walk of it is in price-time order."""
    order.state |= IS_STAGED
    order.queue = queue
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
