# What becomes of the staged orders when an RFE phase ends (Book 2, art. 15).
# Each step that trades gives the order whose next fill would breach a price limit, or NULL.
# Nothing is taken from the pool meanwhile, so an order that is gone simply has no open quantity.


cdef void release(Market* market, Instrument* instrument, bint validated) noexcept nogil:
    cdef Order* first = link_staged_orders(market, instrument)
    cdef Order* order = first
    cdef Order* breaching = trade_with_validated_quote(market, instrument) if validated else NULL
    breaching = breaching or join_and_uncross(market, instrument, first)
    breaching = breaching or trade_staged(market, instrument, SIDE_BUY)
    breaching = breaching or trade_staged(market, instrument, SIDE_SELL)
    if breaching:
        cancel(market, instrument, breaching, CANCEL_REASON_CIRCUIT_BREAKER)
        halt(market, instrument)
        rest_oldest_first(market, instrument, first)
    while order:
        order.state &= ~HAS_JOINED
        if order.open_qty and can_rest(order):
            notify_owner(market, order, ORDER_STATUS_RELEASED, CANCEL_REASON_NONE)
        elif order.open_qty:
            cancel(market, instrument, order, CANCEL_REASON_UNFILLED)
        order = order_at(&market.pool, order.link)


cdef Order* link_staged_orders(Market* market, Instrument* instrument) noexcept nogil:
    """Gives the first. The links outlast an order's place in staging, and the order too."""
    cdef uint32_t first = 0
    cdef uint32_t* link = &first
    cdef int side
    cdef Order* order
    for side in range(2):
        order = walk_from(&market.pool, instrument.staging[side].best)
        while order:
            link[0] = number_of(&market.pool, order)
            link = &order.link
            order = walk_on(&market.pool, order)
    link[0] = 0
    return order_at(&market.pool, first)


cdef Order* trade_with_validated_quote(Market* market, Instrument* instrument) noexcept nogil:
    """The side whose moved orders the new quote crosses goes first. They cannot be on both."""
    cdef uint32_t* sides = specialist_sides(market, instrument)
    cdef uint8_t side, first = SIDE_BUY
    for side in range(2):
        if return_moved(market, instrument, side, order_at(&market.pool, sides[opposite(side)])):
            first = side
    cdef Order* breaching = trade_staged(market, instrument, first)
    if breaching:
        return breaching
    return_moved(market, instrument, first, NULL)
    return trade_staged(market, instrument, opposite(first))


cdef bint return_moved(
    Market* market, Instrument* instrument, uint8_t side, const Order* quote
) noexcept nogil:
    """Puts moved orders back in the book, but for those that reach the quote. True if any stay."""
    cdef bint any_stay = False
    cdef Order* order = walk_from(&market.pool, instrument.staging[side].best)
    cdef Order* following
    while order:
        following = walk_on(&market.pool, order)
        if order.queue == MOVED_QUEUE:
            if quote and reaches(side, order.price, quote.price):
                any_stay = True
            else:
                take_out(market, instrument, order)
                rest(market, instrument, order)
        order = following
    return any_stay


cdef Order* trade_staged(Market* market, Instrument* instrument, uint8_t side) noexcept nogil:
    """What cannot trade stays staged."""
    cdef Order* order = walk_from(&market.pool, instrument.staging[side].best)
    cdef Order* following
    while order:
        following = walk_on(&market.pool, order)
        if match_order(market, instrument, order) == AT_BREACH:
            return order
        order = following
    return NULL


cdef inline bint is_priced_ioc(const Order* order) noexcept nogil:
    return order.validity == VALIDITY_IOC and order.order_type != ORDER_TYPE_MARKET


cdef Order* join_and_uncross(Market* market, Instrument* instrument, Order* first) noexcept nogil:
    cdef Order* order = first
    while order:
        if order.state & IS_STAGED and (can_rest(order) or is_priced_ioc(order)):
            take_out(market, instrument, order)
            rest(market, instrument, order)
            order.state |= HAS_JOINED
        order = order_at(&market.pool, order.link)

    # The quote is never the younger: it outranks what was entered since the phase opened, and any older
    # order that reached it has already traded with it.
    cdef Order* older
    cdef Order* younger
    cdef Stop stop
    while True:
        older = best_order(&market.pool, &instrument.book[<int>SIDE_BUY])
        younger = crossed_order(market, instrument, older) if older else NULL
        if not younger:
            return NULL
        if younger.priority < older.priority:
            older, younger = younger, older
        stop = try_trade(market, instrument, younger, older)
        if stop == AT_BREACH:
            return younger
        if stop != NO_STOP:
            cancel(market, instrument, younger, cancel_reason_at(stop))


cdef void rest_oldest_first(Market* market, Instrument* instrument, Order* first) noexcept nogil:
    """After a breach nothing more may trade, so what would cross the book is cancelled."""
    cdef Ladder by_age = Ladder(0, 0, 0, False)
    cdef Order* order = first
    while order:
        if order.open_qty and order.state & (IS_STAGED | HAS_JOINED):
            take_out(market, instrument, order)
            enqueue(&market.pool, &by_age, order, order.priority)
        order = order_at(&market.pool, order.link)
    while by_age.best:
        order = best_order(&market.pool, &by_age)
        dequeue(&market.pool, &by_age, order)
        if can_rest(order) and not crossed_order(market, instrument, order):
            rest(market, instrument, order)
        else:
            cancel(market, instrument, order, CANCEL_REASON_CIRCUIT_BREAKER)
