# The trading day: its phases (Book 2, art. 12), its expiries, and the prices that it sets (arts. 17, 18).

cdef enum:
    STEP_PRE_TRADING
    STEP_OPEN
    STEP_CLOSE
    STEPS

cdef uint8_t PHASE_AFTER_STEP[STEPS]
PHASE_AFTER_STEP[:] = [PHASE_PRE_TRADING, PHASE_CONTINUOUS, PHASE_CLOSED]


cdef void start_schedule(Market* market, Instrument* instrument, const StartDay* command) noexcept nogil:
    """Steps and updates that are already past are skipped."""
    cdef Schedule* schedule = &instrument.schedule
    cdef Group* updates = next_group(first_group(&command.frame))
    cdef int number
    cdef int64_t time
    schedule.day = command.day
    schedule.next_day = command.next_day
    schedule.steps[<int>STEP_PRE_TRADING] = command.pre_open_time
    schedule.steps[<int>STEP_OPEN] = command.open_time
    schedule.steps[<int>STEP_CLOSE] = command.close_time
    schedule.intraday_reference_time = command.intraday_reference_time
    schedule.next_step = schedule.next_update = schedule.update_count = 0
    while schedule.next_step < STEPS and schedule.steps[schedule.next_step] < market.now:
        schedule.next_step += 1
    for number in range(updates.count):
        time = (<StartDayUpdate*>group_entry(updates, number)).time
        if time >= market.now:
            schedule.updates[schedule.update_count] = time
            schedule.update_count += 1
    if 0 < schedule.next_step < STEPS:
        enter_phase(market, instrument, PHASE_AFTER_STEP[schedule.next_step - 1])
    # Orders are left to expire here only if the venue was down for their last close, or on a delisting.
    start_expiry(market, instrument, schedule.day if schedule.next_step < STEPS else schedule.next_day)


cdef void take_step(Market* market, Instrument* instrument) noexcept nogil:
    cdef Schedule* schedule = &instrument.schedule
    enter_phase(market, instrument, PHASE_AFTER_STEP[schedule.next_step])
    schedule.next_step += 1
    if schedule.next_step == STEPS:
        close(market, instrument)


cdef void close(Market* market, Instrument* instrument) noexcept nogil:
    cdef uint32_t listing = instrument.first_listing
    cdef int slot
    while listing:
        for slot in range(SLOTS):
            cancel_quote(market, instrument, market.listings[listing].sides[slot], CANCEL_REASON_EXPIRED)
        listing = market.listings[listing].next
    instrument.reference_price = closing_reference_price(instrument)
    announce_price(market, instrument, PRICE_KIND_REFERENCE, instrument.reference_price)
    start_expiry(market, instrument, instrument.schedule.next_day)


cdef void start_expiry(Market* market, Instrument* instrument, int32_t before) noexcept nogil:
    cdef Schedule* schedule = &instrument.schedule
    if before > schedule.expired_before:
        instrument.cursor = number_of(&market.pool, first_in_book(market, instrument))
        schedule.expiry_time = market.now if instrument.cursor else NO_TIME
    schedule.expired_before = before


cdef inline Order* first_in_book(Market* market, Instrument* instrument) noexcept nogil:
    return walk_from(&market.pool, instrument.book[0].best or instrument.book[1].best)


cdef void continue_expiry(Market* market, Instrument* instrument, int64_t* budget) noexcept nogil:
    """Nothing else touches the instrument until this is over, so the cursor stays valid."""
    cdef Order* order = order_at(&market.pool, instrument.cursor)
    cdef Order* following
    while order and budget[0] > 0:
        budget[0] -= 1
        following = walk_on(&market.pool, order)
        if not following and order.side == 0:
            following = walk_from(&market.pool, instrument.book[1].best)
        if <int32_t>order.expiry < instrument.schedule.expired_before:
            cancel(market, instrument, order, CANCEL_REASON_EXPIRED)
        order = following
    instrument.cursor = number_of(&market.pool, order)
    if not order:
        instrument.schedule.expiry_time = NO_TIME


cdef inline int64_t mean(int128_t total, int64_t count) noexcept nogil:
    """Rounded once, half up."""
    return (2 * total + count) // (2 * <int128_t>count)


cdef inline void note_quote(Instrument* instrument, int64_t bid_plus_ask) noexcept nogil:
    instrument.quote_sums[instrument.quote_count % REFERENCE_QUOTES] = bid_plus_ask
    instrument.quote_count += 1


cdef int64_t closing_reference_price(const Instrument* instrument) noexcept nogil:
    cdef uint64_t back, count = min(instrument.quote_count, instrument.reference_quotes_max)
    cdef int64_t total = 0
    if count and count >= instrument.reference_quotes_min:
        for back in range(1, count + 1):
            total += instrument.quote_sums[(instrument.quote_count - back) % REFERENCE_QUOTES]
        return mean(total, 2 * count)
    if instrument.trade_count:
        return mean(instrument.trade_price_sum, instrument.trade_count)
    return instrument.reference_price


cdef void update_dynamic_price(Market* market, Instrument* instrument) noexcept nogil:
    """Guide, section 4 of chapters 1 and 2: from the quotes that rest with both sides, if any do."""
    cdef uint32_t listing = instrument.first_listing
    cdef int64_t total = 0, count = 0
    cdef uint32_t* sides
    cdef int slot
    instrument.schedule.next_update += 1
    while listing:
        for slot in range(SLOTS):
            sides = market.listings[listing].sides[slot]
            if sides[0] and sides[1]:
                total += market.pool.orders[sides[0]].price + market.pool.orders[sides[1]].price
                count += 2
        listing = market.listings[listing].next
    if not count:
        return
    instrument.dynamic_price = mean(total, count)
    announce_price(market, instrument, PRICE_KIND_DYNAMIC, instrument.dynamic_price)
    if market.now == instrument.schedule.intraday_reference_time:
        instrument.intraday_reference_price = instrument.dynamic_price
        announce_price(market, instrument, PRICE_KIND_INTRADAY_REFERENCE, instrument.dynamic_price)
