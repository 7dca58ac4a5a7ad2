# The snapshot's write barrier: saves an instrument or an order before it first changes after the cut.


cdef void save_instrument(Market* market, Instrument* instrument) noexcept nogil:
    if instrument.id and instrument.saved_in != market.snapshot.serial:
        instrument.saved_in = market.snapshot.serial
        write_instrument(market, instrument)


cdef void save_order(Market* market, Order* order) noexcept nogil:
    """Quotes and requests went with their instrument. A later priority is that of a new order, or of one
    that was written before it lost its place."""
    cdef Snapshot* snapshot = &market.snapshot
    cdef uint32_t number = order - market.pool.orders
    if snapshot.order == number:
        snapshot.order = order.next_of_member
    if order.state & (IS_QUOTE | IS_REQUEST) or order.priority > snapshot.priority:
        return
    if not snapshot.saved[number // 8] >> number % 8 & 1:
        snapshot.saved[number // 8] |= 1 << number % 8
        write_entry(market, order)
