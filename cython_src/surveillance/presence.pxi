# Time in the market (Book 2, arts. 2, 8 and 9). It is read off a clock for each instrument that runs only in
# continuous trading, so a change of phase touches no account.


cdef inline int64_t trading_clock(const Listed* listed) noexcept:
    return listed.clock + (listed.now - listed.clock_time) * listed.running


cdef inline void settle(const Listed* listed, Account* account) noexcept:
    """Comes before any change to what it reads."""
    cdef Figures* day = &account.day
    cdef int64_t elapsed = trading_clock(listed) - day.clock
    day.clock += elapsed
    if account.agreement and not account.excused:
        day.obliged_ns += elapsed
        day.present_ns += elapsed * account.present
    day.resting_ns += elapsed * (account.resting[0] != 0 or account.resting[1] != 0)
    day.two_sided_ns += elapsed * (account.resting[0] != 0 and account.resting[1] != 0)


cdef inline bint is_large_enough(const Thresholds* thresholds, int64_t price, int64_t qty) noexcept:
    qty <<= thresholds.stress  # which halves the minimum
    return qty > 0 and qty >= thresholds.min_qty and <int128_t>price * qty >= thresholds.min_value


cdef inline bint meets_obligations(const Thresholds* thresholds, const Account* account) noexcept:
    cdef int64_t bid = account.price[<int>SIDE_BUY], bid_qty = account.qty[<int>SIDE_BUY]
    cdef int64_t ask = account.price[<int>SIDE_SELL], ask_qty = account.qty[<int>SIDE_SELL]
    if not is_large_enough(thresholds, bid, bid_qty):
        return False
    if account.agreement == BID_ONLY:
        return True
    if account.agreement == MIFID and account.flagged:
        return False
    if not is_large_enough(thresholds, ask, ask_qty) or 2 * min(bid_qty, ask_qty) < max(bid_qty, ask_qty):
        return False
    cdef int64_t max_spread_pct = thresholds.max_spread_pct << thresholds.stress
    return <int128_t>(ask - bid) * HUNDRED_PERCENT <= <int128_t>ask * max_spread_pct


cdef inline void show_side(
    const Listed* listed, Account* account, uint8_t side, int64_t price, int64_t qty
) noexcept:
    """Of the quote in slot 0."""
    settle(listed, account)
    account.price[side] = price
    account.qty[side] = qty
    account.present = meets_obligations(&listed.thresholds, account)


cdef inline void count_phase(const Listed* listed, Account* account, uint8_t outcome) noexcept:
    """Book 2, arts. 15 and 24."""
    if outcome < RFE_OUTCOMES:
        account.day.phases[outcome] += 1
    if outcome in (RFE_OUTCOME_TIMEOUT, RFE_OUTCOME_QUOTE_CANCELLED):
        account.day.missed_in_relief += listed.thresholds.stress or account.excused
