# Writes events, as the very frames that members receive. Every byte is set, so that a replay gives the same.

cdef char NO_REF[REF_BYTES]


cdef inline bint has_room(const Market* market) noexcept nogil:
    return likely(market.port.sink.end - market.port.sink.cursor >= EVENT_BYTES_MAX)


cdef inline void make_room(Market* market) noexcept nogil:
    """Earlier events may go with it."""
    if not has_room(market):
        market.port.sink.make_room(&market.port.sink)


cdef inline void* put_head(Market* market, uint16_t template, size_t size, uint16_t session) noexcept nogil:
    """The headers and the session are two words, of which the compiler knows all but the session."""
    cdef char* event = market.port.sink.cursor
    market.port.sink.cursor = event + size
    store64(event, head_word(0, template, size))
    store64(event + 8, head_word(1, template, size) | <uint64_t>session << 48)
    return event


cdef inline uint64_t head_word(int word, uint16_t template, size_t size) noexcept nogil:
    cdef AnyEvent head
    start_frame(&head.frame, template, size)
    head.session = 0
    return load64(<uint64_t*>&head + word)


cdef inline uint64_t instrument_word(const Market* market, uint32_t instrument, uint8_t flags) noexcept nogil:
    """A report's last common fields, and two bytes that the caller overwrites."""
    return instrument | <uint64_t>(market.shard | flags << 8) << 32


cdef inline void* start_event(Market* market, uint16_t template, size_t size) noexcept nogil:
    """It is valid until the next one is started, and has EVENT_BYTES_MAX of room."""
    make_room(market)
    cdef AnyEvent* event = <AnyEvent*>put_head(market, template, size, 0)
    event.time = market.now
    return event


cdef void* repeat_event(Market* market, const Frame* frame) noexcept nogil:
    """For the commands that are also events."""
    cdef AnyEvent* event = <AnyEvent*>start_event(market, frame.template, frame_length(frame))
    memcpy(event + 1, <AnyEvent*>frame + 1, frame_length(frame) - sizeof(AnyEvent))
    return event


cdef inline void* start_report(
    Market* market, uint16_t template, size_t size, uint16_t session, uint32_t instrument, uint8_t flags
) noexcept nogil:
    cdef uint64_t command_seq = market.cause_seq if session == market.cause_session else 0
    make_room(market)
    cdef AnyReport* report = <AnyReport*>put_head(market, template, size, session)
    report.command_seq = command_seq
    report.time = market.now
    store64(&report.instrument, instrument_word(market, instrument, flags))
    number_report(&market.sessions[session], report)
    return report


cdef inline void number_report(Session* session, AnyReport* report) noexcept nogil:
    cdef uint64_t seq = session.last_report + 1
    session.last_report = report.report_seq = seq


cdef inline void put_order(
    OrderReport* report, const Order* order, const char* ref, uint8_t status, uint8_t reason, bint staged
) noexcept nogil:
    """Fills in a report as for a limit order with no expiry of its own."""
    memcpy(report.ref, ref, REF_BYTES)
    store32(&report.status, status | reason << 8 | order.side << 16 | staged << 24)
    report.order_id = order.id
    report.price = alone(order.price)
    report.open_qty = order.open_qty
    memcpy(&report.cum_qty, &order.cum_qty, 2 * sizeof(int64_t))  # and cum_value
    memcpy(&report.order_type, &order.order_type, ATTRIBUTES_BYTES)
    report.expire_date = NO_DATE
    report.expire_time = NONE


cdef inline void report_order(
    Market* market, const Order* order, uint8_t status, uint8_t reason, uint16_t session, uint8_t flags
) noexcept nogil:
    cdef OrderReport* report = <OrderReport*>start_report(
        market, ORDER_REPORT, sizeof(OrderReport), session, order.instrument, flags
    )
    put_order(report, order, order.ref, status, reason, order.state & IS_STAGED != 0)
    if unlikely(order.order_type == ORDER_TYPE_MARKET):
        report.price = NONE
    if unlikely(order.validity == VALIDITY_GTD):
        report.expire_date = order.expiry
    elif unlikely(order.validity == VALIDITY_GTT):
        report.expire_time = market.pool.orders[order.expiry].price


cdef inline void notify_owner(
    Market* market, const Order* order, uint8_t status, uint8_t reason
) noexcept nogil:
    report_order(market, order, status, reason, order.session, 0)


cdef inline void notify(
    Market* market, const Order* order, uint8_t status, uint8_t reason, uint16_t session, uint8_t flags
) noexcept nogil:
    """The given session gets the report, and the order's own session a copy if that is another."""
    report_order(market, order, status, reason, session, flags)
    if unlikely(order.session != session):
        report_copy(market, order, status, reason)


cdef void report_copy(Market* market, const Order* order, uint8_t status, uint8_t reason) noexcept nogil:
    report_order(market, order, status, reason, order.session, REPORT_FLAGS_COPY)


cdef void report_quote(
    Market* market, Instrument* instrument, const uint32_t* sides,
    uint8_t status, uint8_t reason, uint16_t session, uint8_t flags, uint16_t owner,
) noexcept nogil:
    """The given session gets the report, and the owner a copy if that is another session."""
    cdef Order* bid = order_at(&market.pool, sides[<int>SIDE_BUY])
    cdef Order* ask = order_at(&market.pool, sides[<int>SIDE_SELL])
    report_sides(market, instrument, bid, ask, status, reason, session, flags)
    if owner != session:
        report_quote(market, instrument, sides, status, reason, owner, REPORT_FLAGS_COPY, owner)


cdef inline void report_sides(
    Market* market, Instrument* instrument, Order* bid, Order* ask,
    uint8_t status, uint8_t reason, uint16_t session, uint8_t flags,
) noexcept nogil:
    cdef Order* either = bid if bid else ask
    cdef QuoteReport* report = <QuoteReport*>start_report(
        market, QUOTE_REPORT, sizeof(QuoteReport), session, instrument.id, flags
    )
    memcpy(report.ref, either.ref, REF_BYTES)
    report.status = status
    report.reason = reason
    report.slot = either.slot
    report.rfe = RFE_FLAG_ON if instrument.rfe.flagged else RFE_FLAG_OFF
    report.bid = alone(bid.price) if bid else NONE
    report.bid_qty = bid.open_qty if bid else NONE
    report.ask = alone(ask.price) if ask else NONE
    report.ask_qty = ask.open_qty if ask else NONE
    report.bid_order_id = bid.id if bid else 0
    report.ask_order_id = ask.id if ask else 0
    report.flags = either.flags
    report.client_code = either.client_code
    report.decision_code = either.decision_code
    report.executor_code = either.executor_code


cdef inline void report_fill(
    Market* market, const Order* order, int64_t price, int64_t qty, bint aggressor
) noexcept nogil:
    cdef Fill* report = <Fill*>start_report(market, FILL, sizeof(Fill), order.session, order.instrument, 0)
    memcpy(report.ref, order.ref, REF_BYTES)
    report.side = order.side
    report.is_quote = order.state & IS_QUOTE != 0
    report.slot = order.slot
    report.aggressor = aggressor
    report.order_id = order.id
    report.trade_id = market.trade_id
    report.price = price
    report.qty = qty
    report.open_qty = order.open_qty
    report.cum_qty = order.cum_qty
    report.cum_value = order.cum_value


cdef inline void report_trade(
    Market* market, const Order* aggressor, const Order* passive, int64_t price, int64_t qty, bint auction
) noexcept nogil:
    report_fill(market, passive, price, qty, False)
    report_fill(market, aggressor, price, qty, not auction)
    cdef const Order* buy = aggressor if aggressor.side == SIDE_BUY else passive
    cdef const Order* sell = passive if aggressor.side == SIDE_BUY else aggressor
    cdef Trade* event = <Trade*>start_event(market, TRADE, sizeof(Trade))
    event.instrument = buy.instrument
    event.trade_id = market.trade_id
    event.price = price
    event.qty = qty
    event.aggressor = aggressor.side
    event.buyer = buy.member
    event.buy_order_id = buy.id
    event.seller = sell.member
    event.sell_order_id = sell.id


cdef inline void report_reject(
    Market* market, uint32_t instrument, uint8_t request, const char* ref, uint8_t slot,
    uint8_t reason, uint8_t flags,
) noexcept nogil:
    cdef Reject* report = <Reject*>start_report(
        market, REJECT, sizeof(Reject), market.cause_session, instrument, flags
    )
    memcpy(report.ref, ref, REF_BYTES)
    report.request = request
    report.reason = reason
    report.slot = slot
    if market.cause_session or request != REQUEST_INSTRUMENT_REQUEST:  # the venue probes with these itself
        market.counters[M_REJECTS + reason] += 1


cdef void report_done(Market* market, uint8_t request, uint32_t count) noexcept nogil:
    cdef Done* report = <Done*>start_report(
        market, DONE, sizeof(Done), market.cause_session, 0, REPORT_FLAGS_ANSWER
    )
    report.request = request
    report.count = count
    report.day_start = market.day_start


cdef void enter_phase(Market* market, Instrument* instrument, uint8_t phase) noexcept nogil:
    instrument.schedule.phase = phase
    cdef uint8_t shown = shown_phase(market, instrument)
    if instrument.phase != PHASE_SUSPENDED and not (market.port.held and shown == instrument.phase):
        announce_phase(market, instrument, shown)


cdef void announce_phase(Market* market, Instrument* instrument, uint8_t phase) noexcept nogil:
    instrument.phase = phase
    invalidate_fast_path(instrument)
    cdef PhaseChange* event = <PhaseChange*>start_event(market, PHASE_CHANGE, sizeof(PhaseChange))
    event.instrument = instrument.id
    event.phase = phase
    event.until = instrument.schedule.halted_until if phase == PHASE_HALTED and not market.port.held else NONE


cdef void announce_price(Market* market, Instrument* instrument, uint8_t kind, int64_t price) noexcept nogil:
    cdef PriceChange* event = <PriceChange*>start_event(market, PRICE_CHANGE, sizeof(PriceChange))
    event.instrument = instrument.id
    event.kind = kind
    event.price = price


cdef void report_instrument(Market* market, Instrument* instrument) noexcept nogil:
    cdef Schedule* schedule = &instrument.schedule
    cdef InstrumentInfo* info = <InstrumentInfo*>start_report(
        market, INSTRUMENT_INFO, sizeof(InstrumentInfo), market.cause_session, instrument.id, 0
    )
    memcpy(info.isin, instrument.isin, sizeof(info.isin))
    memcpy(info.macro_class, instrument.macro_class, sizeof(info.macro_class))
    info.segment = instrument.segment
    info.rfe_instrument = instrument.rules.rfe
    info.phase = instrument.phase
    info.day = schedule.day if schedule.day else NO_DATE
    info.open_time = schedule.steps[<int>STEP_OPEN]
    info.close_time = schedule.steps[<int>STEP_CLOSE]
    info.lot = instrument.lot
    info.reference_price = instrument.reference_price
    info.static_price = instrument.static_price
    info.dynamic_price = instrument.dynamic_price
    info.intraday_reference_price = instrument.intraday_reference_price
    info.limit1_pct = instrument.limit1_pct
    info.limit2_pct = instrument.limit2_pct
    info.low = instrument.low
    info.high = instrument.high
    info.max_qty = instrument.max_qty
    info.max_value = instrument.max_value
    info.min_qty = instrument.min_qty
    info.trade_count = instrument.trade_count
    info.traded_qty = instrument.traded_qty
    info.auction_day = is_auction_day(schedule)
    info.indicative_price = instrument.auction.indicative.price if instrument.auction else NONE
    info.indicative_qty = instrument.auction.indicative.qty if instrument.auction else 0
    info.imbalance = instrument.auction.indicative.imbalance if instrument.auction else 0

    cdef Group* ticks = start_group(info + 1, sizeof(InstrumentInfoTick))
    cdef TickBand band
    band.end = instrument.floor
    while schedule.day and band.end <= instrument.ceiling:
        band = tick_band_at(instrument, band.end)
        (<InstrumentInfoTick*>add_entry(ticks))[0] = InstrumentInfoTick(band.start, band.tick)
    market.port.sink.cursor = <char*>next_group(ticks)
    set_frame_length(&info.frame, market.port.sink.cursor - <char*>info)


cdef inline Group* start_group(void* start, size_t entry_size) noexcept nogil:
    (<Group*>start)[0] = Group(entry_size, 0)
    return <Group*>start


cdef inline void* add_entry(Group* group) noexcept nogil:
    group.count += 1
    return group_entry(group, group.count - 1)
