# Continuous trading: who meets whom, at what price, and what stops a trade.

from libc.stdlib cimport llabs

cdef enum Stop:  # the rule that kept an incoming entry from trading further
    NO_STOP  # it ran out of quantity or of counterparties
    TOO_THIN  # for a fill-or-kill
    AT_FLAGGED_QUOTE
    OUTSIDE_CORRIDOR
    AT_BREACH


cdef inline Stop try_trade(
    Market* market, Instrument* instrument, Order* aggressor, Order* passive
) noexcept nogil:
    """Every continuous trade passes this guard, at the passive side's price. The fast path never trades.

    A new pre-trade rule goes here, with a Stop and its cancel reason: callers cancel the entry that they
    were matching. count_fill_or_kill must also foresee the rule, or such an order could fill in part.
    """
    if instrument.rules.rfe:  # Book 2, art. 15
        if passive.state & IS_QUOTE and needs_validation(instrument):
            return AT_FLAGGED_QUOTE
        if not in_corridor(instrument, passive.price):
            return OUTSIDE_CORRIDOR
    if breaches_limits(instrument, passive.price, instrument.dynamic_price):
        return AT_BREACH
    trade(market, instrument, aggressor, passive, passive.price)
    return NO_STOP


cdef inline uint8_t cancel_reason_at(Stop stop) noexcept nogil:
    if stop == AT_BREACH:
        return CANCEL_REASON_CIRCUIT_BREAKER
    return CANCEL_REASON_OUTSIDE_QUOTE if stop == OUTSIDE_CORRIDOR else CANCEL_REASON_UNFILLED


cdef inline bint breaches_limits(const Instrument* instrument, int64_t price, int64_t dynamic) noexcept nogil:
    """Book 2, art. 19."""
    cdef int64_t move = llabs(price - dynamic)
    if not instrument.floor <= price <= instrument.ceiling:
        return True
    return <int128_t>move * HUNDRED_PERCENT > <int128_t>dynamic * instrument.limit2_pct


cdef void halt(Market* market, Instrument* instrument) noexcept nogil:
    instrument.schedule.halted_until = market.now + instrument.halt_ns
    market.counters[<int>M_HALTS] += 1
    enter_phase(market, instrument, PHASE_HALTED)
    reschedule(market, instrument)


cdef Order* oldest_of_lp(
    Market* market, Instrument* instrument, const Level* level, uint16_t member
) noexcept nogil:
    """In a level that holds some LP's entry."""
    cdef Bookmark new = Bookmark(0, 0, member, 0)
    cdef Bookmark* bookmark = stored_bookmark(&market.pool, level, &new) if instrument.has_depth else &new
    cdef Order* entry = order_at_bookmark(&market.pool, level, bookmark)
    cdef int64_t steps = 0
    while entry and entry.member != member:
        entry = pass_order(&market.pool, bookmark, entry)
        steps += 1
    charge_walk(market, instrument, steps)
    return entry


cdef Stop match(Market* market, Instrument* instrument, Order* incoming) noexcept nogil:
    """Trades with the book as far as the rules allow. An entry that is wholly filled is retired."""
    cdef Ladder* book = &instrument.book[opposite(incoming.side)]
    cdef uint16_t preferred_lp = market.members[incoming.member].preferred_lp
    cdef Level* searched_in_vain = NULL
    cdef Level* level
    cdef Order* resting
    cdef Stop stop
    while incoming.open_qty and (level := reached_level(market, book.best, incoming.side, incoming.price)):
        resting = NULL
        if preferred_lp and instrument.rules.member_priority:  # Book 2, art. 3
            if level.first[<int>LP_QUEUE] and level != searched_in_vain:
                resting = oldest_of_lp(market, instrument, level, preferred_lp)
                searched_in_vain = NULL if resting else level
        if stop := try_trade(market, instrument, incoming, resting or oldest_in(&market.pool, level)):
            return stop
    return NO_STOP


cdef Stop count_fill_or_kill(Market* market, Instrument* instrument, const Order* order) noexcept nogil:
    """Foresees where matching would stop. Too little to trade is no breach, wherever the prices lie."""
    cdef int64_t steps = 0
    cdef Stop stop = depth_fill_or_kill(market, instrument, order) if instrument.has_depth else NO_STOP
    if stop == NO_STOP:
        stop = walk_fill_or_kill(market, instrument, order, &steps)
    if stop != NO_STOP:
        charge_walk(market, instrument, steps)
    return stop


cdef inline Stop walk_fill_or_kill(
    Market* market, Instrument* instrument, const Order* order, int64_t* steps
) noexcept nogil:
    cdef Pool* pool = &market.pool
    cdef uint32_t number = instrument.book[opposite(order.side)].best
    cdef int64_t price, wanted = order.open_qty, dynamic = instrument.dynamic_price
    cdef bint breach = False
    cdef Level* level
    cdef Order* quote
    cdef Stop stop
    while wanted > 0:
        level = reached_level(market, number, order.side, order.price)
        if not level:
            return TOO_THIN
        steps[0] += 1
        price = oldest_in(pool, level).price
        if instrument.rules.rfe:
            if not in_corridor(instrument, price):
                return TOO_THIN
            quote = order_at(pool, level.first[<int>LP_QUEUE])
            if quote:
                stop = stop_at_quote(instrument, quote, left_past_older(pool, quote, wanted, steps))
                if stop != NO_STOP:
                    return stop
        breach |= breaches_limits(instrument, price, dynamic)
        dynamic = price
        wanted -= level.qty
        number = level_after(pool, number)
    return AT_BREACH if breach else NO_STOP


cdef inline Stop stop_at_quote(const Instrument* instrument, const Order* quote, int64_t left) noexcept nogil:
    """For a fill-or-kill that has this much left when it comes to the specialist's quote."""
    if left > 0 and needs_validation(instrument):
        return AT_FLAGGED_QUOTE
    if instrument.rfe.corridor_high == INT64_MAX and left > quote.open_qty:
        return TOO_THIN  # nothing trades once a bid-only quote is used up
    return NO_STOP


cdef inline Stop match_order(Market* market, Instrument* instrument, Order* order) noexcept nogil:
    cdef bint is_fok = order.validity == VALIDITY_FOK
    cdef Stop stop = count_fill_or_kill(market, instrument, order) if is_fok else NO_STOP
    return stop if stop != NO_STOP else match(market, instrument, order)


cdef void enter(Market* market, Instrument* instrument, Order* order) noexcept nogil:
    """Takes an accepted order, or one that has lost its priority, to wherever it ends up."""
    cdef Stop stop = NO_STOP
    if unlikely(instrument.rfe.in_phase):
        stage(market, instrument, order, 0)
        return
    if unlikely(instrument.rules.auction):
        rest(market, instrument, order)
        publish_indicative(market, instrument)
        return
    if meets_book(market, instrument, order.side, key_of(order.side, order.price)):
        stop = match_order(market, instrument, order)
        if not order.open_qty:
            return
    if stop == AT_FLAGGED_QUOTE:
        stage(market, instrument, order, 0)
        open_phase(market, instrument, order.priority - 1)
    elif stop == NO_STOP and can_rest(order):
        rest(market, instrument, order)
    else:
        cancel(market, instrument, order, cancel_reason_at(stop))
        if stop == AT_BREACH:
            halt(market, instrument)


cdef inline void review_book(Market* market, Instrument* instrument) noexcept nogil:
    """Must follow every cancel, expiry and modify: an RFE phase may end, or an indicative price change."""
    if unlikely(instrument.rfe.in_phase):
        review_phase(market, instrument)
    elif unlikely(instrument.rules.auction):
        publish_indicative(market, instrument)
