# The weekly Equity Auction (its Book 2, arts. 12 to 21). The rules of its periods arrive as Period commands.


cdef inline Crossing crossing_at(Market* market, Instrument* instrument, int64_t price) noexcept nogil:
    cdef int64_t demand = qty_through(&market.pool, &instrument.book[<int>SIDE_BUY], key_of(SIDE_BUY, price))
    cdef int64_t supply = qty_through(
        &market.pool, &instrument.book[<int>SIDE_SELL], key_of(SIDE_SELL, price)
    )
    return Crossing(price, min(demand, supply), demand - supply)


cdef bint is_better(Crossing one, Crossing other, int64_t reference_price) noexcept nogil:
    """Art. 20."""
    if one.qty != other.qty:
        return one.qty > other.qty
    if llabs(one.imbalance) != llabs(other.imbalance):
        return llabs(one.imbalance) < llabs(other.imbalance)
    if llabs(one.price - reference_price) != llabs(other.price - reference_price):
        return llabs(one.price - reference_price) < llabs(other.price - reference_price)
    return one.price > other.price


cdef Crossing auction_price(Market* market, Instrument* instrument) noexcept nogil:
    """The imbalance only falls as the price rises, and both quantity and imbalance improve towards where it
    changes sign. So the winner, and all that tie with it, are among each side's nearest level either way.
    """
    cdef Pool* pool = &market.pool
    cdef Crossing candidate, best = Crossing(NONE, 0, 0)
    cdef Order* bid = best_order(pool, &instrument.book[<int>SIDE_BUY])
    cdef Order* ask = crossed_order(market, instrument, bid) if bid else NULL
    if not ask:
        return best
    cdef int64_t middle, units, below = ask.price - 1, above = bid.price + 1
    while above - below > 1:
        middle = (below + above) // 2
        if crossing_at(market, instrument, middle).imbalance >= 0:
            below = middle
        else:
            above = middle

    cdef uint8_t side
    cdef int beyond
    cdef Level* level
    for side in range(2):
        units = qty_through(pool, &instrument.book[side], key_of(side, above if side == SIDE_BUY else below))
        for beyond in range(2):
            level = level_holding(pool, &instrument.book[side], units + beyond)
            if level:
                candidate = crossing_at(market, instrument, oldest_in(pool, level).price)
                if candidate.qty and is_better(candidate, best, instrument.static_price):
                    best = candidate
    return best


cdef void publish_indicative(Market* market, Instrument* instrument) noexcept nogil:
    cdef Crossing crossing = auction_price(market, instrument)
    if memcmp(&crossing, &instrument.auction.indicative, sizeof(Crossing)) == 0:
        return
    instrument.auction.indicative = crossing
    cdef Indicative* event = <Indicative*>start_event(market, INDICATIVE, sizeof(Indicative))
    event.instrument = instrument.id
    event.price = crossing.price
    event.qty = crossing.qty
    event.imbalance = crossing.imbalance


cdef void begin_auction(Market* market, Instrument* instrument) noexcept nogil:
    cdef Crossing crossing = auction_price(market, instrument)
    cdef Auction* event = <Auction*>start_event(market, AUCTION, sizeof(Auction))
    cdef Period* period = &instrument.auction.period
    event.instrument = instrument.id
    event.price = crossing.price
    event.qty = crossing.qty
    if not crossing.qty:
        event.outcome = AUCTION_OUTCOME_NO_CROSS
    elif not instrument.floor <= crossing.price <= instrument.ceiling:  # art. 21: both limits are one band
        event.outcome = AUCTION_OUTCOME_NOT_VALIDATED
    else:
        event.outcome = AUCTION_OUTCOME_EXECUTED
        instrument.auction.untraded = crossing
        period.auctions += 1
        period.last_auction_day = instrument.schedule.day
        add_to_period(period, crossing.price, crossing.qty)


cdef void add_to_period(Period* period, int64_t price, int64_t qty) noexcept nogil:
    cdef int128_t value = <int128_t>price * qty + (<int128_t>period.value_high << 64 | period.value_low)
    period.volume += qty
    period.intermediate_volume += qty
    period.value_high = <uint64_t>(value >> 64)
    period.value_low = <uint64_t>value


cdef bint continue_auction(Market* market, Instrument* instrument, int64_t* budget) noexcept nogil:
    """Fills by price and then time on both sides. False if the budget ran out first."""
    cdef Crossing* untraded = &instrument.auction.untraded
    cdef Order* buy
    cdef Order* sell
    while untraded.qty > 0:
        if budget[0] <= 0:
            return False
        budget[0] -= 1
        buy = best_order(&market.pool, &instrument.book[<int>SIDE_BUY])
        sell = best_order(&market.pool, &instrument.book[<int>SIDE_SELL])
        if not (buy and sell and sell.price <= untraded.price <= buy.price):  # after a kill under a hold
            end_uncrossing(instrument)
            break
        prefetch_for_retiring(market, buy)
        prefetch_for_retiring(market, sell)
        untraded.qty -= min(buy.open_qty, sell.open_qty)
        trade(market, instrument, buy, sell, untraded.price)
    return True


cdef void end_uncrossing(Instrument* instrument) noexcept nogil:
    """What has not traded leaves the period's figures."""
    cdef AuctionState* auction = instrument.auction
    add_to_period(&auction.period, auction.untraded.price, -auction.untraded.qty)
    auction.untraded.qty = 0


cdef void change_period(Market* market, Instrument* instrument) noexcept nogil:
    cdef Period* period = &instrument.auction.period
    instrument.auction.next_period.serial = max(instrument.auction.next_period.serial, period.serial)
    period[0] = instrument.auction.next_period
    instrument.schedule.period_time = NO_TIME
    instrument.reference_price = instrument.static_price = period.reference_price
    instrument.limit1_pct = instrument.limit2_pct = period.limit_pct
    instrument.floor = period.floor
    instrument.ceiling = period.ceiling
    instrument.low = period.low
    instrument.high = period.high
    (<Period*>repeat_event(market, &period.frame)).restated = False
    publish_indicative(market, instrument)
