# The trading day: its phases (Book 2, art. 12), its expiries, and the prices that it sets (arts. 17, 18).


cdef uint8_t phase_after(const Instrument* instrument, uint8_t step) noexcept nogil:
    if step == STEP_OPEN:
        return PHASE_COLLECTION if instrument.rules.auction else PHASE_CONTINUOUS
    if step == STEP_PRE_TRADING:
        return PHASE_PRE_TRADING
    return PHASE_AUCTION if step == STEP_FREEZE else PHASE_CLOSED


cdef inline void skip_missing_steps(Schedule* schedule) noexcept nogil:
    while schedule.next_step < STEPS and schedule.steps[schedule.next_step] == NONE:
        schedule.next_step += 1


cdef void set_times(Market* market, Schedule* schedule, const StartDay* command) noexcept nogil:
    """Dynamic price updates that are already past are left out."""
    cdef Group* updates = next_group(first_group(&command.frame))
    cdef int number
    cdef int64_t time
    schedule.steps[<int>STEP_PRE_TRADING] = command.pre_open_time
    schedule.steps[<int>STEP_OPEN] = command.open_time
    schedule.steps[<int>STEP_FREEZE] = command.freeze_time
    schedule.steps[<int>STEP_CLOSE] = command.close_time
    schedule.next_day = command.next_day
    schedule.gtd_days = command.gtd_days
    schedule.intraday_reference_time = command.intraday_reference_time
    schedule.next_update = schedule.update_count = 0
    for number in range(updates.count):
        time = (<StartDayUpdate*>group_entry(updates, number)).time
        if time > market.now or (time == market.now and command.day != schedule.day):
            schedule.updates[schedule.update_count] = time
            schedule.update_count += 1


cdef void start_schedule(Market* market, Instrument* instrument, const StartDay* command) noexcept nogil:
    """Steps that are already past are skipped."""
    cdef Schedule* schedule = &instrument.schedule
    cdef uint8_t step, phase = PHASE_CLOSED
    set_times(market, schedule, command)
    schedule.day = command.day
    schedule.day_start = command.day_start
    schedule.next_step = 0
    for step in range(STEPS):
        if schedule.steps[step] >= market.now:
            break
        if schedule.steps[step] != NONE:
            phase = phase_after(instrument, step)
        schedule.next_step += 1
    if phase != PHASE_CLOSED:
        enter_phase(market, instrument, phase)
    # Orders are left to expire here only if the venue was down for their last close, or on a delisting.
    start_expiry(market, instrument, schedule.day if schedule.next_step < STEPS else schedule.next_day)


cdef void amend_schedule(Market* market, Instrument* instrument, const StartDay* command) noexcept nogil:
    """No step is taken twice, and one that the new hours put in the past is taken now."""
    cdef Schedule* schedule = &instrument.schedule
    cdef int64_t close_time = schedule.steps[<int>STEP_CLOSE]
    cdef int step
    if close_time == NONE:
        start_schedule(market, instrument, command)
        return
    set_times(market, schedule, command)
    if schedule.next_step == STEPS:
        schedule.steps[<int>STEP_CLOSE] = close_time
        schedule.update_count = 0
        start_expiry(market, instrument, schedule.next_day)
        return
    if schedule.phase == PHASE_CLOSED:
        schedule.next_step = 0
    elif command.close_time == NONE:
        schedule.steps[<int>STEP_CLOSE] = market.now
    elif schedule.phase == PHASE_COLLECTION:
        schedule.next_step = STEP_FREEZE
    for step in range(schedule.next_step, STEPS):
        if schedule.steps[step] != NONE:
            schedule.steps[step] = max(schedule.steps[step], market.now)
    skip_missing_steps(schedule)
    if schedule.next_step == STEPS:
        start_expiry(market, instrument, schedule.next_day)


cdef void take_step(Market* market, Instrument* instrument) noexcept nogil:
    cdef Schedule* schedule = &instrument.schedule
    enter_phase(market, instrument, phase_after(instrument, schedule.next_step))
    schedule.next_step += 1
    skip_missing_steps(schedule)
    if schedule.next_step == STEPS:
        close(market, instrument)


cdef void close(Market* market, Instrument* instrument) noexcept nogil:
    cdef bint may_uncross = instrument.phase != PHASE_SUSPENDED and not market.port.held
    if instrument.rules.rfq:
        end_all_requests(market, instrument, RFQ_STATUS_EXPIRED, CANCEL_REASON_NONE)
    elif not instrument.rules.auction:
        cancel_all_quotes(market, instrument, CANCEL_REASON_EXPIRED)
        set_closing_reference_price(market, instrument)
    elif is_auction_day(&instrument.schedule) and may_uncross:
        begin_auction(market, instrument)
    instrument.schedule.expired_before = instrument.schedule.next_day
    start_clearing(market, instrument)


cdef void set_closing_reference_price(Market* market, Instrument* instrument) noexcept nogil:
    instrument.reference_before_close = instrument.reference_price
    instrument.reference_price = closing_reference_price(instrument)
    announce_price(market, instrument, PRICE_KIND_REFERENCE, instrument.reference_price)


cdef void start_expiry(Market* market, Instrument* instrument, int32_t before) noexcept nogil:
    if before > instrument.schedule.expired_before:
        start_clearing(market, instrument)
    instrument.schedule.expired_before = before


cdef void start_clearing(Market* market, Instrument* instrument) noexcept nogil:
    """Clearing is the bulk work on one book: an auction's trades, then the orders that must leave."""
    if instrument.book[0].best or instrument.book[1].best:
        instrument.schedule.clearing_time = market.now


cdef void continue_clearing(Market* market, Instrument* instrument, int64_t* budget) noexcept nogil:
    """Nothing else touches the instrument until this is over, so the cursor stays valid."""
    if instrument.auction and not continue_auction(market, instrument, budget):
        return
    cdef Order* order = order_at(&market.pool, instrument.cursor)
    cdef Order* following
    if not order:
        order = walk_from(&market.pool, instrument.book[0].best or instrument.book[1].best)
    while order and budget[0] > 0:
        budget[0] -= 1
        prefetch_for_retiring(market, order)
        following = walk_on(&market.pool, order)
        if not following and order.side == 0:
            following = walk_from(&market.pool, instrument.book[1].best)
        if instrument.phase == PHASE_SUSPENDED:
            cancel(market, instrument, order, CANCEL_REASON_SUSPENDED)
        elif order.validity == VALIDITY_GTT or <int32_t>order.expiry < instrument.schedule.expired_before:
            cancel(market, instrument, order, CANCEL_REASON_EXPIRED)
        order = following
    instrument.cursor = number_of(&market.pool, order)
    if not order:
        instrument.schedule.clearing_time = NO_TIME
        review_book(market, instrument)


cdef inline int64_t mean(int128_t total, int64_t count) noexcept nogil:
    """Rounded once, half up."""
    return (2 * total + count) // (2 * <int128_t>count)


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
