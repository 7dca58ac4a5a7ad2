# Each instrument's day so far (Book 2, art. 15). The day's trades are kept, since the cancel of any one of
# them can change the first, highest, lowest or last price.

from libc.stdlib cimport free, realloc

cdef enum:
    DEALS_AT_FIRST = 1 << 16

cdef struct Deal:
    uint64_t id
    int64_t price
    int64_t qty
    int64_t time
    uint32_t next  # of its instrument, or on the free list

cdef struct Deals:
    # Number 0 is no deal. It doubles when it is full, and a new day reuses the last one's.
    Deal* each
    uint32_t used
    uint32_t capacity
    uint32_t free

cdef struct Tally:
    int128_t volume
    int128_t value  # the sum of price times quantity
    int64_t day_start
    int64_t trades
    int64_t high
    int64_t low
    uint32_t first
    uint32_t last


cdef inline void follow_day(Deals* deals, Tally* tally, int64_t day_start) noexcept nogil:
    if likely(tally.day_start == day_start):
        return
    if tally.first:
        deals.each[tally.last].next, deals.free = deals.free, tally.first
    memset(tally, 0, sizeof(Tally))
    tally.day_start = day_start


cdef inline bint count_trade(Deals* deals, Tally* tally, const Trade* trade) noexcept nogil:
    """False if there is no memory for it."""
    cdef uint32_t number = deals.free
    if number:
        deals.free = deals.each[number].next
    elif likely(deals.used + 1 < deals.capacity) or grow(deals):
        number = deals.used = deals.used + 1
    else:
        return False
    deals.each[number] = Deal(trade.trade_id, trade.price, trade.qty, trade.time, 0)
    add_deal(deals, tally, number)
    return True


cdef bint grow(Deals* deals) noexcept nogil:
    cdef size_t capacity = 2 * <size_t>deals.capacity or <size_t>DEALS_AT_FIRST
    cdef void* grown = NULL if capacity >> 32 else realloc(deals.each, capacity * sizeof(Deal))
    if grown:
        deals.each, deals.capacity = <Deal*>grown, capacity
    return grown != NULL


cdef inline void add_deal(Deals* deals, Tally* tally, uint32_t number) noexcept nogil:
    cdef Deal* deal = &deals.each[number]
    if tally.first:
        deals.each[tally.last].next = number
        tally.high, tally.low = max(tally.high, deal.price), min(tally.low, deal.price)
    else:
        tally.first, tally.high, tally.low = number, deal.price, deal.price
    deal.next = 0
    tally.last = number
    tally.trades += 1
    tally.volume += deal.qty
    tally.value += <int128_t>deal.price * deal.qty


cdef void drop_trade(Deals* deals, Tally* tally, uint64_t id) noexcept nogil:
    """Counts the day again without it. One of an earlier day changes nothing."""
    cdef uint32_t following, number = tally.first
    tally.first = tally.last = tally.trades = tally.volume = tally.value = 0
    while number:
        following = deals.each[number].next
        if deals.each[number].id == id:
            deals.each[number].next, deals.free = deals.free, number
        else:
            add_deal(deals, tally, number)
        number = following


cdef void show_tally(
    const Deals* deals, const Tally* tally, const DayView* day, FeedStatistics* view
) noexcept nogil:
    # Ten-thousandths of a percent are millionths already.
    cdef int128_t millionths = tally.value if has_percent_price(day.segment) else 100 * tally.value
    view.day = day.day
    view.trades = tally.trades
    view.volume = tally.volume if tally.volume < INT64_MAX else INT64_MAX
    view.value_low, view.value_high = <uint64_t>millionths, <uint64_t>(millionths >> 64)
    view.previous_reference_price = day.previous_reference_price
    view.closing_reference_price = day.closing_reference_price
    view.average_price = view.first_price = view.high_price = view.low_price = NONE
    view.last_price = view.last_qty = view.last_time = NONE
    if tally.trades:
        view.average_price = (2 * tally.value + tally.volume) // (2 * tally.volume)  # half up
        view.high_price, view.low_price = tally.high, tally.low
        view.first_price = deals.each[tally.first].price
        view.last_price = deals.each[tally.last].price
        view.last_qty = deals.each[tally.last].qty
        view.last_time = deals.each[tally.last].time
