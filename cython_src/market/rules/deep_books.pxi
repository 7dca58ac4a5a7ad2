# Answers checks on a deep book from its cumulative depth and bookmarks, instead of walking it. Keeping those
# slows every insert, so a book builds them only once its walks have cost as much. No event depends on it.

cdef enum:
    SHORT_WALK = 16  # steps, which count for nothing


cdef inline void charge_walk(Market* market, Instrument* instrument, int64_t steps) noexcept nogil:
    if unlikely(steps > SHORT_WALK) and not instrument.has_depth:
        instrument.depth_credit += steps
        if instrument.depth_credit > market.pool.used:
            set_has_depth(market, instrument, True)


cdef inline int64_t qty_ahead_of(Market* market, Instrument* instrument, const Order* entry) noexcept nogil:
    """All that is in better levels, and what order flow providers have ahead of this entry in its own."""
    cdef int64_t better = qty_through(
        &market.pool, &instrument.book[entry.side], key_of(entry.side, entry.price) - 1
    )
    return better + qty_ahead_in_level(&market.pool, entry)


cdef bint depth_reaches_lp(
    Market* market, Instrument* instrument, uint8_t side, int64_t price, int64_t qty, const Order* replaced
) noexcept nogil:
    """As walk_reaches_lp."""
    cdef Pool* pool = &market.pool
    cdef Ladder* book = &instrument.book[opposite(side)]
    cdef Order* entry = first_in_queue_1(pool, book, replaced)
    if not entry or not reaches(side, price, entry.price):
        return False
    if replaced and key_of(entry.side, replaced.price) < key_of(entry.side, entry.price):
        qty += replaced.open_qty
    return qty > qty_ahead_of(market, instrument, entry)


cdef Stop depth_fill_or_kill(Market* market, Instrument* instrument, const Order* order) noexcept nogil:
    """As walk_fill_or_kill, but it does not look for a breach."""
    cdef uint8_t side = opposite(order.side)
    cdef Ladder* book = &instrument.book[side]
    cdef uint64_t last_key = key_of(side, order.price)
    cdef RfeState* rfe = &instrument.rfe
    cdef Order* quote = order_at(&market.pool, specialist_sides(market, instrument)[side])
    cdef Stop stop = NO_STOP
    if instrument.rules.rfe:
        if not book.best or not in_corridor(instrument, best_order(&market.pool, book).price):
            return TOO_THIN
        last_key = min(last_key, key_of(side, rfe.corridor_low if side == SIDE_BUY else rfe.corridor_high))
        if quote and key_of(side, quote.price) <= last_key:
            stop = stop_at_quote(instrument, quote, order.open_qty - qty_ahead_of(market, instrument, quote))
    if stop == NO_STOP and qty_through(&market.pool, book, last_key) < order.open_qty:
        return TOO_THIN
    return stop
