# Keeps a fill-or-kill from counting a deep book over and over. Running totals answer it at once, but cost
# every other order a little, so a book has them only while they pay. No event depends on whether it does.


cdef Stop too_thin(Market* market, Instrument* instrument, int64_t levels_counted) noexcept nogil:
    """The totals start once counts in vain have cost as much as starting them can."""
    if not instrument.tallied:
        instrument.tally_credit += levels_counted
        if instrument.tally_credit > market.pool.used:
            start_tallies(&market.pool, instrument.book[0].root)
            start_tallies(&market.pool, instrument.book[1].root)
            instrument.tallied = True
            shut_express(instrument)
    return TOO_THIN


cdef void spend_tally_credit(Instrument* instrument) noexcept nogil:
    """They stop when as many orders have come to rest with no use for them. An auction always needs them."""
    if not instrument.rules.auction:
        instrument.tally_credit -= 1
        instrument.tallied = instrument.tally_credit > 0
        shut_express(instrument)


cdef bint tallies_show_too_thin(Market* market, Instrument* instrument, const Order* order) noexcept nogil:
    cdef uint8_t side = opposite(order.side)
    cdef uint64_t last_key = key_of(side, order.price)
    cdef RfeState* rfe = &instrument.rfe
    cdef Order* quote = order_at(&market.pool, specialist_sides(market, instrument)[side])
    if instrument.rules.rfe:
        if quote and needs_validation(instrument) and reaches(order.side, order.price, quote.price):
            return False  # it may open a phase, however thin the book
        last_key = min(last_key, key_of(side, rfe.corridor_low if side == SIDE_BUY else rfe.corridor_high))
    if qty_through(&market.pool, &instrument.book[side], last_key) >= order.open_qty:
        return False
    instrument.tally_credit = max(instrument.tally_credit, market.pool.used)
    return True
