# What the public may see of an instrument, for the feed. Nothing here reads a member, the staging area,
# the state of an RFE phase or a request for quotes, and nothing here changes the market.

include "../feed/view_port.pxi"

cdef ViewPort VIEW = ViewPort(view_day, view_definition, view_status, view_book, view_period)


def view_port():
    return <uintptr_t>&VIEW


cdef bint view_day(EnginePort* port, uint32_t id, DayView* view) noexcept nogil:
    cdef const Instrument* instrument = instrument_of(<Market*>port, id)
    if not instrument:
        return False
    view.start = instrument.schedule.day_start
    view.trades = instrument.trade_count
    view.previous_reference_price = instrument.reference_before_close or instrument.reference_price
    view.closing_reference_price = instrument.reference_price if instrument.reference_before_close else NONE
    view.day = instrument.schedule.day or NO_DATE
    view.segment = instrument.segment
    return True


cdef size_t view_definition(EnginePort* port, uint32_t id, FeedDefinition* view) noexcept nogil:
    cdef const Instrument* instrument = instrument_or_blank(<Market*>port, id)
    cdef const Schedule* schedule = &instrument.schedule
    memcpy(view.isin, instrument.isin, sizeof(view.isin))
    memcpy(view.macro_class, instrument.macro_class, sizeof(view.macro_class))
    view.segment = instrument.segment
    view.rfe_instrument = instrument.rules.rfe
    view.percent_price = has_percent_price(instrument.segment)
    view.day = schedule.day or NO_DATE
    view.day_start = schedule.day_start
    view.pre_open_time = schedule.steps[<int>STEP_PRE_TRADING]
    view.open_time = schedule.steps[<int>STEP_OPEN]
    view.freeze_time = schedule.steps[<int>STEP_FREEZE]
    view.close_time = schedule.steps[<int>STEP_CLOSE]
    view.lot = instrument.lot
    view.min_qty = instrument.min_qty
    view.max_qty = instrument.max_qty
    view.max_value = instrument.max_value
    view.limit1_pct = instrument.limit1_pct
    view.limit2_pct = instrument.limit2_pct

    cdef Group* ticks = start_group(view + 1, sizeof(FeedDefinitionTick))
    cdef TickBand band
    band.end = 0
    while schedule.day and band.end != INT64_MAX and ticks.count < TICK_BANDS_MAX:
        band = tick_band_at(instrument, band.end)
        (<FeedDefinitionTick*>add_entry(ticks))[0] = FeedDefinitionTick(band.start, band.tick)
    return <char*>next_group(ticks) - <char*>view


cdef void view_status(EnginePort* port, uint32_t id, FeedStatus* view) noexcept nogil:
    cdef const Instrument* instrument = instrument_or_blank(<Market*>port, id)
    cdef bint timed = instrument.phase == instrument.schedule.phase == PHASE_HALTED and not port.held
    view.phase = instrument.phase
    view.halted_until = instrument.schedule.halted_until if timed else NONE
    view.reference_price = instrument.reference_price
    view.static_price = instrument.static_price
    view.dynamic_price = instrument.dynamic_price
    view.intraday_reference_price = instrument.intraday_reference_price
    view.indicative_price = instrument.auction.indicative.price if instrument.auction else NONE
    view.indicative_qty = instrument.auction.indicative.qty if instrument.auction else 0
    view.imbalance = instrument.auction.indicative.imbalance if instrument.auction else 0
    view_limits(instrument, view)


cdef void view_limits(const Instrument* instrument, FeedStatus* view) noexcept nogil:
    """Book 2, art. 19. A limit that does not apply has no bounds."""
    view.limit1_low = view.limit1_high = view.limit2_low = view.limit2_high = NONE
    if not instrument.schedule.day:
        return
    if instrument.floor > 1 or instrument.ceiling < PRICE_LIMIT:
        view.limit1_low, view.limit1_high = instrument.low, instrument.high
    if instrument.rules.auction:  # Equity Auction Book 2, art. 21: both limits are one band
        view.limit2_low, view.limit2_high = view.limit1_low, view.limit1_high
    elif instrument.limit2_pct < PERCENT_LIMIT and not instrument.rules.rfq:
        view.limit2_low = tick_above(instrument, max(instrument.dynamic_price - limit2_reach(instrument), 1))
        view.limit2_high = tick_below(
            instrument, min(instrument.dynamic_price + limit2_reach(instrument), PRICE_LIMIT)
        )


cdef inline int64_t limit2_reach(const Instrument* instrument) noexcept nogil:
    return <int128_t>instrument.dynamic_price * instrument.limit2_pct // HUNDRED_PERCENT


cdef int64_t tick_above(const Instrument* instrument, int64_t price) noexcept nogil:
    """The lowest price on the grid that is not below this one."""
    cdef TickBand band = tick_band_at(instrument, price)
    cdef int64_t rounded = (price + band.tick - 1) // band.tick * band.tick
    return rounded if rounded < band.end else tick_above(instrument, band.end)


cdef int64_t tick_below(const Instrument* instrument, int64_t price) noexcept nogil:
    """The highest price on the grid that is not above this one, or 0."""
    cdef TickBand band = tick_band_at(instrument, price)
    cdef int64_t rounded = price - price % band.tick
    return rounded if rounded >= band.start or price < band.start else tick_below(instrument, band.start - 1)


cdef size_t view_book(EnginePort* port, uint32_t id, FeedBook* view) noexcept nogil:
    cdef Pool* pool = &(<Market*>port).pool
    cdef const Instrument* instrument = instrument_or_blank(<Market*>port, id)
    cdef uint32_t levels[2][FEED_DEPTH]
    cdef void* end = view + 1
    cdef int side
    for side in range(2):
        end = view_levels(pool, instrument.book[side].best, levels[side], end)
    for side in range(2):
        end = view_orders(pool, levels[side], end)
    return <char*>end - <char*>view


cdef inline void* view_levels(Pool* pool, uint32_t number, uint32_t* found, void* start) noexcept nogil:
    """Both sides' entries have one layout. It notes the levels' numbers, with 0 for none."""
    cdef Group* group = start_group(start, sizeof(FeedBookBid))
    cdef const Level* level
    cdef int rank
    for rank in range(FEED_DEPTH):
        found[rank] = number
        if number:
            level = &pool.levels[number]
            (<FeedBookBid*>add_entry(group))[0] = FeedBookBid(
                oldest_in(pool, level).price, level.qty, level.count
            )
            number = level_after(pool, number)
    return next_group(group)


cdef inline void* view_orders(Pool* pool, const uint32_t* levels, void* start) noexcept nogil:
    """The two queues of a level are merged by time, so that the order tells nothing of who is a provider."""
    cdef Group* group = start_group(start, sizeof(FeedBookBidOrder))
    cdef Order* queues[2]
    cdef int rank = 0, queue
    while group.count < FEED_DEPTH and levels[rank]:
        for queue in range(2):
            queues[queue] = order_at(pool, pool.levels[levels[rank]].first[queue])
        while group.count < FEED_DEPTH and (queues[0] or queues[1]):
            queue = not queues[0] or (queues[1] != NULL and queues[1].priority < queues[0].priority)
            (<FeedBookBidOrder*>add_entry(group))[0] = FeedBookBidOrder(
                queues[queue].price, queues[queue].open_qty
            )
            queues[queue] = next_in_queue(pool, queues[queue])
        rank += 1
    return next_group(group)


cdef const Period* view_period(EnginePort* port, uint32_t id) noexcept nogil:
    cdef const AuctionState* auction = instrument_or_blank(<Market*>port, id).auction
    return &auction.period if auction and auction.period.frame.template else NULL
