# Order-to-trade ratios (Guide, section 8 of chapters 1 and 2), counted as in Regulation (EU) 2017/566.


cdef inline void add_capped(int64_t* total, int64_t more) noexcept:
    if unlikely(add_overflows(total[0], more, total)):
        total[0] = INT64_MAX


cdef inline void count_order(Account* account, int64_t qty) noexcept:
    account.day.orders += 1
    add_capped(&account.day.order_volume, qty)


cdef inline void count_fill(Account* account, int64_t qty) noexcept:
    account.day.fills += 1
    add_capped(&account.day.fill_volume, qty)


cdef inline bint exceeds(int64_t entered, int64_t traded, int64_t limit) noexcept:
    """The ratio is entered over traded, less one."""
    return entered > <int128_t>traded * (limit + 1)


def exceeds_limit(int64_t entered, int64_t traded, int64_t limit):
    return exceeds(entered, traded, limit)


cdef inline int check_ratios(Accumulator accumulator, const Listed* listed, Account* account) except -1:
    cdef const Thresholds* thresholds = &listed.thresholds
    cdef bint is_provider = account.role & IS_PROVIDER
    cdef const RatioLimits* limits = &thresholds.provider if is_provider else &thresholds.direct
    cdef Figures* day = &account.day
    if likely(day.orders < limits.orders_min or not limits.number):
        return 0
    cdef int64_t fills = day.fills - day.undone_fills, volume = day.fill_volume - day.undone_volume
    if not day.raised & 1 and exceeds(day.orders, fills or 1, limits.number):
        day.raised |= 1
        tell_of_ratio(accumulator, listed, account, False, limits.number)
    if not day.raised & 2 and exceeds(day.order_volume, volume or thresholds.lot, limits.volume):
        day.raised |= 2
        tell_of_ratio(accumulator, listed, account, True, limits.volume)
    return 0


cdef int tell_of_ratio(
    Accumulator accumulator, const Listed* listed, const Account* account, bint by_volume, int64_t limit
) except -1:
    cdef const Figures* day = &account.day
    counts = day.orders, day.fills - day.undone_fills, day.order_volume, day.fill_volume - day.undone_volume
    accumulator.listener.ratio_exceeded(listed.head.key, listed.now, account.member, by_volume, limit, counts)
    return 0
