# Each instrument's day so far (Book 2, art. 15). The day's trades are kept, since the cancel of any one of
# them can change the first, highest, lowest or last price.

from libc.stdlib cimport free, realloc

cdef enum:
    POOL_TRADES_MIN = 1 << 16

cdef struct DayTrade:
    uint64_t id
    int64_t price
    int64_t qty
    int64_t time
    uint32_t next  # of its instrument, or on the free list

cdef struct TradePool:
    # Number 0 means no trade. The pool doubles when it is full, and a new day frees the last day's trades.
    DayTrade* trades
    uint32_t used
    uint32_t capacity
    uint32_t free

cdef struct Statistics:
    int128_t volume
    int128_t value  # the sum of price times quantity
    int64_t day_start
    int64_t trades
    int64_t high
    int64_t low
    uint32_t first
    uint32_t last


cdef inline void follow_day(TradePool* pool, Statistics* statistics, int64_t day_start) noexcept nogil:
    if likely(statistics.day_start == day_start):
        return
    if statistics.first:
        pool.trades[statistics.last].next, pool.free = pool.free, statistics.first
    memset(statistics, 0, sizeof(Statistics))
    statistics.day_start = day_start


cdef inline bint count_trade(TradePool* pool, Statistics* statistics, const Trade* trade) noexcept nogil:
    """False if the pool is full and cannot grow."""
    cdef uint32_t number = pool.free
    if number:
        pool.free = pool.trades[number].next
    elif likely(pool.used + 1 < pool.capacity) or grow(pool):
        number = pool.used = pool.used + 1
    else:
        return False
    pool.trades[number] = DayTrade(trade.trade_id, trade.price, trade.qty, trade.time, 0)
    append_trade(pool, statistics, number)
    return True


cdef bint grow(TradePool* pool) noexcept nogil:
    cdef size_t capacity = 2 * <size_t>pool.capacity or <size_t>POOL_TRADES_MIN
    cdef void* grown = NULL if capacity >> 32 else realloc(pool.trades, capacity * sizeof(DayTrade))
    if grown:
        pool.trades, pool.capacity = <DayTrade*>grown, capacity
    return grown != NULL


cdef inline void append_trade(TradePool* pool, Statistics* statistics, uint32_t number) noexcept nogil:
    cdef DayTrade* trade = &pool.trades[number]
    if statistics.first:
        pool.trades[statistics.last].next = number
        statistics.high, statistics.low = max(statistics.high, trade.price), min(statistics.low, trade.price)
    else:
        statistics.first, statistics.high, statistics.low = number, trade.price, trade.price
    trade.next = 0
    statistics.last = number
    statistics.trades += 1
    statistics.volume += trade.qty
    statistics.value += <int128_t>trade.price * trade.qty


cdef void drop_trade(TradePool* pool, Statistics* statistics, uint64_t id) noexcept nogil:
    """Counts the day again without the trade. A trade of an earlier day changes nothing."""
    cdef uint32_t following, number = statistics.first
    statistics.first = statistics.last = statistics.trades = statistics.volume = statistics.value = 0
    while number:
        following = pool.trades[number].next
        if pool.trades[number].id == id:
            pool.trades[number].next, pool.free = pool.free, number
        else:
            append_trade(pool, statistics, number)
        number = following


cdef void show_statistics(
    const TradePool* pool, const Statistics* statistics, const DayView* day, FeedStatistics* view
) noexcept nogil:
    # Ten-thousandths of a percent are millionths already.
    cdef int128_t millionths = statistics.value if has_percent_price(day.segment) else 100 * statistics.value
    view.day = day.day
    view.trades = statistics.trades
    view.volume = statistics.volume if statistics.volume < INT64_MAX else INT64_MAX
    view.value_low, view.value_high = <uint64_t>millionths, <uint64_t>(millionths >> 64)
    view.previous_reference_price = day.previous_reference_price
    view.closing_reference_price = day.closing_reference_price
    view.average_price = view.first_price = view.high_price = view.low_price = NONE
    view.last_price = view.last_qty = view.last_time = NONE
    if statistics.trades:
        view.average_price = (2 * statistics.value + statistics.volume) // (2 * statistics.volume)  # half up
        view.high_price, view.low_price = statistics.high, statistics.low
        view.first_price = pool.trades[statistics.first].price
        view.last_price = pool.trades[statistics.last].price
        view.last_qty = pool.trades[statistics.last].qty
        view.last_time = pool.trades[statistics.last].time
