# Continuous trading: who meets whom, at what price, and when the circuit breaker trips.

cdef enum Stop:  # why an incoming entry went no further
    RAN_OUT  # of quantity or of counterparties
    TOO_THIN  # for a fill-or-kill
    AT_FLAGGED_QUOTE
    OUTSIDE_CORRIDOR
    AT_BREACH


cdef inline bint breaches_limits(const Instrument* instrument, int64_t price, int64_t dynamic) noexcept nogil:
    """Book 2, art. 19."""
    cdef int64_t move = price - dynamic if price > dynamic else dynamic - price
    if not instrument.floor <= price <= instrument.ceiling:
        return True
    return <int128_t>move * HUNDRED_PERCENT > <int128_t>dynamic * instrument.limit2_pct


cdef void halt(Market* market, Instrument* instrument) noexcept nogil:
    instrument.schedule.halted_until = market.now + instrument.halt_ns
    market.counters[<int>M_HALTS] += 1
    enter_phase(market, instrument, PHASE_HALTED)
    reschedule(market, instrument)


cdef inline void fill(
    Market* market, Instrument* instrument, Order* entry, int64_t price, int64_t qty
) noexcept nogil:
    shrink(market, instrument, entry, qty)
    entry.cum_qty += qty
    # One fill's value passed the check of the side that set its price. Only their sum can overflow.
    if unlikely(add_overflows(entry.cum_value, price * qty, &entry.cum_value)):
        entry.cum_value = INT64_MAX


cdef inline void record_trade(
    Market* market, Instrument* instrument, const Order* aggressor, const Order* passive,
    int64_t price, int64_t qty,
) noexcept nogil:
    market.trade_id += 1
    market.counters[<int>M_TRADES] += 1
    instrument.dynamic_price = price  # Book 2, art. 18
    instrument.trade_price_sum += price
    instrument.trade_count += 1
    instrument.traded_qty += qty
    report_trade(market, aggressor, passive, price, qty, instrument.rules.auction)


cdef void trade(
    Market* market, Instrument* instrument, Order* aggressor, Order* passive, int64_t price
) noexcept nogil:
    """Retires whichever of the two it fills wholly."""
    cdef int64_t qty = min(aggressor.open_qty, passive.open_qty)
    fill(market, instrument, aggressor, price, qty)
    fill(market, instrument, passive, price, qty)
    record_trade(market, instrument, aggressor, passive, price, qty)
    if not passive.open_qty:
        retire(market, instrument, passive)
    if not aggressor.open_qty:
        retire(market, instrument, aggressor)


cdef Order* oldest_of_lp(
    Market* market, Instrument* instrument, const Level* level, uint16_t member
) noexcept nogil:
    """In a level that holds some LP's entry."""
    cdef Bookmark new = Bookmark(0, 0, member, 0)
    cdef Bookmark* bookmark = kept_bookmark(&market.pool, level, &new) if instrument.tallied else &new
    cdef Order* entry = order_at_bookmark(&market.pool, level, bookmark)
    cdef int64_t steps = 0
    while entry and entry.member != member:
        entry = pass_order(&market.pool, bookmark, entry)
        steps += 1
    charge_walk(market, instrument, steps)
    return entry


cdef Stop match(Market* market, Instrument* instrument, Order* incoming) noexcept nogil:
    """Trades with the book as far as the rules allow. An entry that is wholly filled is retired."""
    cdef Pool* pool = &market.pool
    cdef Ladder* book = &instrument.book[opposite(incoming.side)]
    cdef uint16_t preferred_lp = market.members[incoming.member].preferred_lp
    cdef Level* searched_in_vain = NULL
    cdef Level* level
    cdef Order* resting
    while incoming.open_qty:
        level = reached_level(market, book.best, incoming.side, incoming.price)
        if not level:
            break
        resting = NULL
        if preferred_lp and instrument.rules.member_priority:  # Book 2, art. 3
            if level.first[<int>LP_LANE] and level != searched_in_vain:
                resting = oldest_of_lp(market, instrument, level, preferred_lp)
                searched_in_vain = NULL if resting else level
        if not resting:
            resting = oldest_in(pool, level)

        if instrument.rules.rfe:  # Book 2, art. 15
            if resting.state & IS_QUOTE and needs_validation(instrument):
                return AT_FLAGGED_QUOTE
            if not in_corridor(instrument, resting.price):
                return OUTSIDE_CORRIDOR
        if breaches_limits(instrument, resting.price, instrument.dynamic_price):
            return AT_BREACH
        trade(market, instrument, incoming, resting, resting.price)
    return RAN_OUT


cdef Stop count_fill_or_kill(Market* market, Instrument* instrument, const Order* order) noexcept nogil:
    """What matching would come to. Too little to trade is no breach, wherever the prices lie."""
    cdef int64_t steps = 0
    cdef Stop stop = tally_fill_or_kill(market, instrument, order) if instrument.tallied else RAN_OUT
    if stop == RAN_OUT:
        stop = walk_fill_or_kill(market, instrument, order, &steps)
    if stop != RAN_OUT:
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
            quote = order_at(pool, level.first[<int>LP_LANE])
            if quote:
                stop = stop_at_quote(instrument, quote, left_past_older(pool, quote, wanted, steps))
                if stop != RAN_OUT:
                    return stop
        breach |= breaches_limits(instrument, price, dynamic)
        dynamic = price
        wanted -= level.qty
        number = level_after(pool, number)
    return AT_BREACH if breach else RAN_OUT


cdef inline Stop stop_at_quote(const Instrument* instrument, const Order* quote, int64_t left) noexcept nogil:
    """For a fill-or-kill that has this much left when it comes to the specialist's quote."""
    if left > 0 and needs_validation(instrument):
        return AT_FLAGGED_QUOTE
    if instrument.rfe.corridor_high == INT64_MAX and left > quote.open_qty:
        return TOO_THIN  # nothing trades once a bid-only quote is used up
    return RAN_OUT


cdef inline Stop match_order(Market* market, Instrument* instrument, Order* order) noexcept nogil:
    cdef Stop stop = RAN_OUT
    if order.validity == VALIDITY_FOK:
        stop = count_fill_or_kill(market, instrument, order)
    return stop if stop != RAN_OUT else match(market, instrument, order)


cdef void enter(Market* market, Instrument* instrument, Order* order) noexcept nogil:
    """Takes an accepted order, or one that has lost its priority, to wherever it ends up."""
    cdef Stop stop = RAN_OUT
    if unlikely(instrument.rfe.in_phase):
        stage(market, instrument, order, 0)
        return
    if unlikely(instrument.rules.auction):
        rest(market, instrument, order)
        publish_indicative(market, instrument)
        return
    if meets_book(market, instrument, order.side, order.price):
        stop = match_order(market, instrument, order)
        if not order.open_qty:
            return
    if stop == AT_FLAGGED_QUOTE:
        stage(market, instrument, order, 0)
        open_phase(market, instrument, order.priority - 1)
    elif stop == AT_BREACH:
        cancel(market, instrument, order, CANCEL_REASON_CIRCUIT_BREAKER)
        halt(market, instrument)
    elif stop == OUTSIDE_CORRIDOR:
        cancel(market, instrument, order, CANCEL_REASON_OUTSIDE_QUOTE)
    elif can_rest(order):
        rest(market, instrument, order)
    else:
        cancel(market, instrument, order, CANCEL_REASON_UNFILLED)
