# One trade: fills both sides, updates the day's statistics, and reports. rules/ decides if it may happen.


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
