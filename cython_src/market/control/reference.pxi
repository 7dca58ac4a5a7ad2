# Reference data, as commands. Each gives False, having changed nothing, if it does not fit.


cpdef uint64_t first_id(uint64_t epoch, uint8_t shard) noexcept nogil:
    return (epoch << ID_SHARD_BITS | shard) << ID_COUNT_BITS


cdef bint start(Market* market, const Start* command) noexcept nogil:
    cdef uint32_t place
    if command.shards != market.shards or command.shard >= market.shards or command.epoch >> ID_EPOCH_BITS:
        return False
    if command.epoch < market.epoch:  # it would give out ids again
        return False
    if command.epoch > market.epoch:
        market.epoch = command.epoch
        market.shard = command.shard
        for place in range(market.last_place + 1):
            invalidate_fast_path(&market.instruments[place])
        market.order_id = market.trade_id = first_id(command.epoch, command.shard)
    drop_sessions(market)
    return True


cdef bint set_behaviour(Market* market, uint16_t version) noexcept nogil:
    cdef uint32_t place
    if not market.behaviour <= version <= BEHAVIOUR_NEWEST:
        return False
    market.counters[<int>M_BEHAVIOUR_VERSION] = market.behaviour = version
    for place in range(market.last_place + 1):  # what the fast path has worked out follows from the rules
        invalidate_fast_path(&market.instruments[place])
    return True


cdef bint define_member(Market* market, const DefineMember* command) noexcept nogil:
    if not 0 < command.member <= market.members_max:
        return False
    cdef Member* member = &market.members[command.member]
    cdef bint is_lp = command.role == ROLE_LIQUIDITY_PROVIDER
    if member.entries and is_lp != member.is_lp:
        return False
    member.number = command.member
    memcpy(member.code, command.code, NAME_BYTES)
    member.is_lp = is_lp
    member.gold = command.gold
    member.preferred_lp = 0 if is_lp else command.preferred_lp
    member.entries_max = command.orders_max
    refresh_sessions(market, command.member)
    return True


cdef bint define_session(Market* market, const DefineSession* command) noexcept nogil:
    if not 0 < command.session <= market.sessions_max or command.member > market.members_max:
        return False
    cdef Session* session = &market.sessions[command.session]
    if command.member and not session.member:
        session.member = command.member
        session.next_of_member = market.members[command.member].first_session
        market.members[command.member].first_session = command.session
        refresh_sessions(market, command.member)
    return session.member == command.member


cdef bint define_instrument(Market* market, const DefineInstrument* command) noexcept nogil:
    cdef uint32_t id = command.instrument
    if not 0 < id <= market.instruments_max or id % market.shards != market.shard:
        return False
    if command.lot <= 0 or not 0 < command.reference_price <= PRICE_LIMIT:
        return False
    if command.reference_quotes_max > REFERENCE_QUOTES:
        return False
    cdef uint32_t place = id // market.shards + 1
    cdef Group* listings = first_group(&command.frame)
    cdef DefineInstrumentListing* row
    cdef uint32_t number, new_listings = 0
    cdef bint has_specialist = False
    for number in range(listings.count):
        row = <DefineInstrumentListing*>group_entry(listings, number)
        if not 0 < row.member <= market.members_max:
            return False
        new_listings += not listing_number(&market.members[row.member], place)
        has_specialist |= row.specialist
    if market.listing_count + new_listings > market.listings_max:
        return False

    cdef Rules rules = rules_for(command, has_specialist)
    cdef Instrument* instrument = current_instrument(market, id)
    if not instrument:
        if rules.auction and market.auction_count == AUCTION_SHARES_MAX:
            return False
        instrument = add_instrument(market, id, place, command.reference_price, rules.auction)
    elif instrument.segment != command.segment:
        return False
    elif instrument.rules.rfe != rules.rfe:
        clear_providers(market, instrument)
    memcpy(instrument.isin, command.isin, sizeof(command.isin))
    memcpy(instrument.macro_class, command.macro_class, sizeof(command.macro_class))
    instrument.rules = rules
    instrument.segment = command.segment
    instrument.lot = command.lot
    instrument.halt_ns = command.halt_ns
    instrument.rfe.timeout_ns = command.rfe_timeout_ns
    instrument.rfq_request_ns = command.rfq_request_ns
    instrument.rfq_answer_ns = command.rfq_answer_ns
    instrument.reference_quotes_max = command.reference_quotes_max
    instrument.reference_quotes_min = command.reference_quotes_min
    replace_listings(market, instrument, listings)
    reschedule(market, instrument)  # an open RFE phase takes the new timeout
    return True


cdef void clear_providers(Market* market, Instrument* instrument) noexcept nogil:
    """The RFE flag changes who may quote and enter orders, so the liquidity providers start afresh."""
    cdef uint32_t listing = instrument.first_listing
    cdef uint32_t* first
    if instrument.rfe.in_phase:  # its orders were entered under the other rules, so none is released
        abandon_phase(market, instrument)
    cancel_all_quotes(market, instrument, CANCEL_REASON_SUSPENDED)
    while listing:
        first = &market.listings[listing].first_order
        while first[0]:
            cancel(market, instrument, &market.pool.orders[first[0]], CANCEL_REASON_SUSPENDED)
        listing = market.listings[listing].next
    review_book(market, instrument)
    instrument.rfe.flagged = instrument.rfe.listing = 0


cdef Instrument* add_instrument(
    Market* market, uint32_t id, uint32_t place, int64_t price, bint auction
) noexcept nogil:
    """It is closed until its first StartDay."""
    cdef Instrument* instrument = &market.instruments[place]
    cdef int step
    market.by_id[id] = instrument
    market.last_place = max(market.last_place, place)
    instrument.id = id
    instrument.place = place
    invalidate_fast_path(instrument)
    instrument.jobs_passed = market.jobs_begun
    instrument.saved_in = market.snapshot.serial
    instrument.due = instrument.schedule.clearing_time = instrument.schedule.period_time = NO_TIME
    instrument.schedule.next_step = STEPS
    for step in range(STEPS):
        instrument.schedule.steps[step] = NONE
    instrument.reference_price = instrument.static_price = instrument.dynamic_price = price
    instrument.intraday_reference_price = NONE
    instrument.rfe.corridor_low = 1
    if auction:
        instrument.has_depth = True
        instrument.auction = &market.auctions[market.auction_count]
        instrument.auction.indicative.price = NONE
        market.auction_count += 1
    return instrument


cdef void replace_listings(Market* market, Instrument* instrument, const Group* rows) noexcept nogil:
    """The quotes and answers of a member that may no longer give them are removed."""
    cdef DefineInstrumentListing* row
    cdef Member* member
    cdef Listing* listing
    cdef uint32_t added, number = instrument.first_listing
    cdef int slot
    while number:
        market.listings[number].listed = market.listings[number].specialist = False
        number = market.listings[number].next
    for number in range(rows.count):
        row = <DefineInstrumentListing*>group_entry(rows, number)
        member = &market.members[row.member]
        if not listing_number(member, instrument.place):
            added = add_listing(market, member, instrument.place)
            market.listings[added].next = instrument.first_listing
            instrument.first_listing = added
        listing = listing_of(market, instrument, row.member)
        listing.member = row.member
        listing.listed = True
        listing.specialist |= row.specialist
    number = instrument.first_listing
    while number:
        listing = &market.listings[number]
        if not has_permission(market, instrument, &market.members[listing.member], instrument.rules.quotes):
            for slot in range(SLOTS):
                cancel_quote(market, instrument, listing.sides[slot], CANCEL_REASON_SUSPENDED)
        if not listing.listed:
            withdraw_answers(market, instrument, listing.member)
        number = listing.next
    review_book(market, instrument)


cdef bint start_day(Market* market, const StartDay* command) noexcept nogil:
    cdef Instrument* instrument = current_instrument(market, command.instrument)
    cdef Group* ticks = first_group(&command.frame)
    if not instrument or next_group(ticks).count > UPDATES_MAX or command.day < instrument.schedule.day:
        return False
    cdef bint amends = command.day == instrument.schedule.day
    if not 0 < command.floor <= command.ceiling <= PRICE_LIMIT or command.max_qty > QTY_LIMIT:
        return False
    if not amends and market.port.held:
        forgo_auction(market, instrument)
    if not amends and instrument.schedule.next_step < STEPS:
        return False
    if not set_ticks(market, instrument, ticks):
        return False
    market.day_start = command.day_start
    instrument.static_price = command.static_price
    instrument.limit1_pct = command.limit1_pct
    instrument.limit2_pct = command.limit2_pct
    instrument.floor = command.floor
    instrument.ceiling = command.ceiling
    instrument.low = command.low
    instrument.high = command.high
    instrument.max_qty = command.max_qty
    instrument.max_value = command.max_value
    instrument.min_qty = command.min_qty
    if amends:
        amend_schedule(market, instrument, command)
    else:
        instrument.dynamic_price = command.static_price  # Book 2, art. 18
        instrument.intraday_reference_price = NONE
        instrument.quote_count = instrument.trade_count = instrument.traded_qty = 0
        instrument.trade_price_sum = instrument.reference_before_close = 0
        start_schedule(market, instrument, command)
    reschedule(market, instrument)
    return True


cdef bint set_ticks(Market* market, Instrument* instrument, const Group* rows) noexcept nogil:
    """Instruments with the same table share one copy."""
    cdef StartDayTick* bands = <StartDayTick*>group_entry(rows, 0)
    cdef size_t size = rows.count * sizeof(StartDayTick)
    if not are_ticks(rows):
        return False
    cdef TickTable* table = market.tick_tables
    cdef TickTable* unused = market.tick_tables + market.tick_table_count
    if rows.count == 1:
        use_ticks(instrument, NULL, bands[0].tick)
        return True
    while table < unused and (table.count != rows.count or memcmp(table.bands, bands, size)):
        table += 1
    if table == unused:
        if market.tick_table_count == TICK_TABLES_MAX:
            return False
        market.tick_table_count += 1
        table.count = rows.count
        memcpy(table.bands, bands, size)
    use_ticks(instrument, table, 0)
    return True


cdef bint are_ticks(const Group* rows) noexcept nogil:
    cdef uint32_t number
    for number in range(rows.count):
        if (<StartDayTick*>group_entry(rows, number)).tick <= 0:
            return False
    return 0 < rows.count <= TICK_BANDS_MAX


cdef void use_ticks(Instrument* instrument, TickTable* table, int64_t single_tick) noexcept nogil:
    instrument.tick_table = table
    instrument.tick_band = TickBand(0, INT64_MAX, single_tick)
    instrument.tick_band = tick_band_at(instrument, instrument.reference_price)
    expect_spacing(&instrument.book[0], instrument.tick_band.tick)
    expect_spacing(&instrument.book[1], instrument.tick_band.tick)


cdef bint set_period(Market* market, const Period* command) noexcept nogil:
    cdef Instrument* instrument = current_instrument(market, command.instrument)
    if not instrument or not instrument.auction or command.auctions != instrument.auction.period.auctions:
        return False
    if not 0 < command.floor <= command.reference_price <= command.ceiling <= PRICE_LIMIT:
        return False
    instrument.auction.next_period = command[0]
    instrument.schedule.period_time = max(command.time, market.now)
    reschedule(market, instrument)
    finish_pending(market, instrument)
    return True
