# Keeps a command that changes little from walking a deep book over and over. Tallies and bookmarks spare the
# walks, but cost every other order a little, so a book has them only once walks have cost as much as they
# can. No event depends on whether it does.

cdef enum:
    SHORT_WALK = 16  # steps, which count for nothing


cdef inline void charge_walk(Market* market, Instrument* instrument, int64_t steps) noexcept nogil:
    if unlikely(steps > SHORT_WALK) and not instrument.tallied:
        instrument.tally_credit += steps
        if instrument.tally_credit > market.pool.used:
            set_tallied(market, instrument, True)


cdef void spend_tally_credit(Market* market, Instrument* instrument) noexcept nogil:
    """The tallies go when as many orders have come to rest as there were steps. An auction keeps them."""
    if not instrument.rules.auction:
        instrument.tally_credit -= 1
        if not instrument.tally_credit:
            set_tallied(market, instrument, False)


cdef void set_tallied(Market* market, Instrument* instrument, bint tallied) noexcept nogil:
    cdef int side
    for side in range(2):
        if tallied:
            start_tallies(&market.pool, instrument.book[side].root)
        else:
            stop_tallies(&market.pool, &instrument.book[side])
    instrument.tallied = tallied
    shut_express(instrument)


cdef inline int64_t qty_ahead_of(Market* market, Instrument* instrument, const Order* entry) noexcept nogil:
    """All that is in better levels, and what order flow providers have ahead of this entry in its own."""
    cdef int64_t better = qty_through(
        &market.pool, &instrument.book[entry.side], key_of(entry.side, entry.price) - 1
    )
    return better + qty_ahead_in_level(&market.pool, entry)


cdef bint tallies_reach_lp(
    Market* market, Instrument* instrument, uint8_t side, int64_t price, int64_t qty, const Order* replaced
) noexcept nogil:
    """As walk_reaches_lp."""
    cdef Pool* pool = &market.pool
    cdef Ladder* book = &instrument.book[opposite(side)]
    cdef Order* entry = first_in_lane_1(pool, book, replaced)
    if not entry or not reaches(side, price, entry.price):
        return False
    if replaced and key_of(entry.side, replaced.price) < key_of(entry.side, entry.price):
        qty += replaced.open_qty
    return qty > qty_ahead_of(market, instrument, entry)


cdef Stop tally_fill_or_kill(Market* market, Instrument* instrument, const Order* order) noexcept nogil:
    """As walk_fill_or_kill, but it does not look for a breach."""
    cdef uint8_t side = opposite(order.side)
    cdef Ladder* book = &instrument.book[side]
    cdef uint64_t last_key = key_of(side, order.price)
    cdef RfeState* rfe = &instrument.rfe
    cdef Order* quote = order_at(&market.pool, specialist_sides(market, instrument)[side])
    cdef Stop stop = RAN_OUT
    if instrument.rules.rfe:
        if not book.best or not in_corridor(instrument, best_order(&market.pool, book).price):
            return TOO_THIN
        last_key = min(last_key, key_of(side, rfe.corridor_low if side == SIDE_BUY else rfe.corridor_high))
        if quote and key_of(side, quote.price) <= last_key:
            stop = stop_at_quote(instrument, quote, order.open_qty - qty_ahead_of(market, instrument, quote))
    if stop == RAN_OUT and qty_through(&market.pool, book, last_key) < order.open_qty:
        return TOO_THIN
    return stop
