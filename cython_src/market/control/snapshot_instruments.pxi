# Reads the records of a snapshot that belong to one instrument.


cdef inline Instrument* known_instrument(const Reading* reading, uint32_t id) except NULL:
    cdef Instrument* instrument = instrument_of(reading.market, id)
    expect(reading, instrument != NULL, "its instrument has not come")
    return instrument


cdef int read_instrument(Reading* reading, SavedInstrument* record) except -1:
    cdef Market* market = reading.market
    cdef uint32_t id = record.instrument
    cdef Group* updates = checked_group(
        reading, &record.frame, first_group(&record.frame), sizeof(SavedInstrumentUpdate), UPDATES_MAX
    )
    cdef Group* quotes = checked_group(
        reading, &record.frame, next_group(updates), sizeof(SavedInstrumentQuote), REFERENCE_QUOTES
    )
    expect_capacity(reading, "instruments_max", id, market.instruments_max)
    expect(reading, id and id % market.shards == market.shard, "its instrument is not of this shard")
    expect(reading, not instrument_of(market, id), "its instrument came before")
    check_saved_instrument(reading, record)

    cdef DefineInstrument definition
    definition.segment = record.segment
    definition.rfe_instrument = record.rfe_instrument
    definition.own_account_open = record.own_account_open
    cdef Rules rules = rules_for(&definition, record.lp_orders_listed)
    expect(reading, not rules.auction or market.auction_count < AUCTION_SHARES_MAX, "too many auction shares")
    expect(reading, rules.rfe or not record.in_phase, "it is in an RFE phase without the RFE rules")

    cdef Instrument* instrument = add_instrument(market, id, id // market.shards + 1, 0, rules.auction)
    carry_instrument(False, record, instrument)
    instrument.rules = rules
    instrument.jobs_passed = record.sweeps_passed
    instrument.trade_price_sum = <int128_t>record.price_sum_high << 64 | record.price_sum_low
    instrument.schedule.update_count = updates.count
    memcpy(instrument.schedule.updates, updates + 1, updates.count * sizeof(SavedInstrumentUpdate))
    memcpy(instrument.quote_sums, quotes + 1, quotes.count * sizeof(SavedInstrumentQuote))
    reading.cursor_ids[instrument.place] = record.cursor_id
    if record.tick_table:
        use_ticks(instrument, &market.tick_tables[record.tick_table - 1], 0)
    elif record.tick:
        use_ticks(instrument, NULL, record.tick)
    return 0


cdef int check_saved_instrument(const Reading* reading, const SavedInstrument* record) except -1:
    cdef Market* market = reading.market
    expect_owner(reading, 0, record.session)
    expect(reading, max(record.phase, record.scheduled_phase) <= PHASE_SUSPENDED, "a phase is unknown")
    expect(reading, record.lot > 0 and record.max_qty <= QTY_LIMIT, "a quantity is out of range")
    expect(reading, record.ceiling <= PRICE_LIMIT, "its ceiling is out of range")
    expect(reading, record.floor > 0 or not record.ceiling, "its floor is out of range")
    expect(reading, record.reference_quotes_max <= REFERENCE_QUOTES, "it averages too many quotes")
    expect(reading, record.next_step <= STEPS, "its next step is unknown")
    expect(reading, record.sweeps_passed <= market.jobs_begun, "it has passed bulk jobs that are missing")
    expect(reading, record.tick_table <= market.tick_table_count, "its tick table has not come")
    if not record.tick_table and record.tick <= 0:
        expect(
            reading,
            not record.tick and not record.day and record.next_step == STEPS
            and record.scheduled_phase == PHASE_CLOSED and record.phase in (PHASE_CLOSED, PHASE_SUSPENDED),
            "it has a day but no tick",
        )
    return 0


cdef int read_auction(Reading* reading, SavedAuction* record) except -1:
    cdef AuctionState* auction = known_instrument(reading, record.instrument).auction
    expect(reading, auction != NULL, "its instrument is no auction share")
    expect(reading, record.untraded_qty >= 0, "its quantity is out of range")
    carry_auction(False, record, auction)
    if record.has_period:
        start_frame(&auction.period.frame, PERIOD, sizeof(Period))
    return 0


cdef int read_period(Reading* reading, Period* record) except -1:
    cdef AuctionState* auction = known_instrument(reading, record.instrument).auction
    expect(reading, auction != NULL, "its instrument is no auction share")
    expect(reading, record.ceiling <= PRICE_LIMIT, "its ceiling is out of range")
    cdef Period* period = &auction.period if record.restated else &auction.next_period
    memcpy(&period.frame + 1, &record.frame + 1, sizeof(Period) - sizeof(Frame))
    if not record.restated:
        start_frame(&period.frame, PERIOD, sizeof(Period))
    return 0


cdef int read_listing(Reading* reading, SavedListing* record) except -1:
    cdef Market* market = reading.market
    cdef Instrument* instrument = known_instrument(reading, record.instrument)
    expect_owner(reading, record.member, 0)
    expect_capacity(reading, "listings_max", <uint64_t>market.listing_count + 1, market.listings_max)
    cdef Member* member = &market.members[record.member]
    expect(
        reading, record.member and not listing_number(member, instrument.place),
        "its member is 0, or came before",
    )
    cdef uint32_t number = add_listing(market, member, instrument.place)
    carry_listing(False, record, &market.listings[number])
    if instrument.first_listing:
        expect(reading, reading.last_listed == instrument.id, "its instrument's listings are not together")
        market.listings[number - 1].next = number
    else:
        instrument.first_listing = number
    if record.sets_corridor:
        instrument.rfe.listing = number
    reading.last_listed = instrument.id
    return 0


cdef int read_rfq(Reading* reading, SavedRfq* record) except -1:
    cdef Group* answers = checked_group(
        reading, &record.frame, first_group(&record.frame), sizeof(SavedRfqAnswer), RFQ_PROVIDERS_MAX
    )
    cdef int number
    expect_new_place(reading, record.place)
    reading.rfq_places[record.place] = PLACE_AWAITS_REQUEST
    cdef Rfq* rfq = &reading.market.rfqs[record.place]
    carry_rfq(False, record, rfq)
    reading.market.moved_rfqs += is_moved(reading.market, rfq)
    for number in range(answers.count):
        carry_answer(False, <SavedRfqAnswer*>group_entry(answers, number), &rfq.answers[number])
        expect_owner(reading, rfq.answers[number].member, rfq.answers[number].session)
    return 0


cdef inline int read_entry(Reading* reading, SavedEntry* record) except -1:
    cdef Market* market = reading.market
    cdef Instrument* instrument = known_instrument(reading, record.instrument)
    check_saved_entry(reading, instrument, record)
    cdef Member* member = &market.members[record.member]
    cdef Order* entry = take_entry(reading, member)
    carry_entry(False, record, entry)
    entry.queue = member.is_lp
    if record.kind == ENTRY_KIND_QUOTE:
        return place_quote_side(reading, instrument, member, entry)
    if record.kind == ENTRY_KIND_REQUEST:
        return place_request(reading, member, entry, record.timer_time)
    expect(reading, entry.order_type <= ORDER_TYPE_MARKET_TO_LIMIT, "its order type is unknown")
    expect(reading, entry.validity <= VALIDITY_AUCTION, "its validity is unknown")
    if record.kind == ENTRY_KIND_ORDER:
        expect(reading, can_rest(entry), "such an order does not rest")
    else:
        expect(reading, instrument.rfe.in_phase, "it is staged outside an RFE phase")
        entry.state = IS_STAGED
        entry.queue = record.kind == ENTRY_KIND_MOVED
        instrument.rfe.staged_count += 1
    expect(reading, not (instrument.rules.rfe and member.is_lp), "it is a provider's under the RFE rules")
    cdef Order* timer
    if entry.validity == VALIDITY_GTT:
        expect(reading, record.timer_time > 0, "its expiry is out of range")
        timer = take_entry(reading, member)
        timer.price = record.timer_time
        timer.priority = record.timer_priority
        timer.instrument = instrument.id
        pair_with_timer(&market.pool, entry, timer)
    return 0


cdef inline int check_saved_entry(
    const Reading* reading, const Instrument* instrument, const SavedEntry* record
) except -1:
    cdef Market* market = reading.market
    expect_owner(reading, record.member, record.session)
    expect(reading, market.members[record.member].number, "its member has not come")
    expect(reading, market.sessions[record.session].member == record.member, "its session is another's")
    expect(reading, record.kind <= ENTRY_KIND_REQUEST and record.side < 2, "its kind or side is unknown")
    expect(reading, instrument.tick_band.tick, "its instrument has had no day")
    expect(
        reading, (record.kind == ENTRY_KIND_REQUEST) == instrument.rules.rfq, "its kind is not its segment's"
    )
    expect(reading, 0 < record.open_qty <= QTY_LIMIT and record.cum_qty >= 0, "a quantity is out of range")
    expect(reading, 0 < record.id <= market.order_id, "its id has not been given out")
    if record.kind == ENTRY_KIND_STAGED and record.order_type == ORDER_TYPE_MARKET:
        return expect(reading, record.price == any_price(record.side), "a market order has no price")
    return expect(
        reading, record.kind == ENTRY_KIND_REQUEST or 0 < record.price <= PRICE_LIMIT,
        "its price is out of range",
    )


cdef inline Order* take_entry(const Reading* reading, Member* member) except NULL:
    """A fresh pool gives zeroed entries, in the order of their numbers."""
    cdef Pool* pool = &reading.market.pool
    expect_capacity(reading, "orders_max", pool.used + 1, pool.capacity)
    member.entries += 1
    return take_order(pool)


cdef int place_quote_side(
    const Reading* reading, Instrument* instrument, Member* member, Order* entry
) except -1:
    cdef uint32_t listing = listing_number(member, instrument.place)
    expect(reading, listing and member.is_lp and entry.slot < instrument.rules.slots, "it has no such slot")
    cdef uint32_t* side = &reading.market.listings[listing].sides[entry.slot][entry.side]
    expect(reading, not side[0], "its side of the quote came before")
    side[0] = number_of(&reading.market.pool, entry)
    entry.state = IS_QUOTE
    return 0


cdef int place_request(Reading* reading, Member* member, Order* entry, int64_t wake_time) except -1:
    """Its price holds the time until it is queued."""
    expect(
        reading,
        entry.validity == VALIDITY_DAY and entry.expiry < reading.market.rfq_places
        and reading.rfq_places[entry.expiry] == PLACE_AWAITS_REQUEST,
        "its SavedRfq has not come",
    )
    expect(reading, member.rfqs < RFQS_PER_MEMBER, "its member has too many requests")
    expect(reading, wake_time > 0, "its time is out of range")
    reading.rfq_places[entry.expiry] = PLACE_TAKEN
    rfq_of(reading.market, entry).request = entry
    member.rfqs += 1
    entry.state = IS_REQUEST
    entry.queue = 0
    entry.price = wake_time
    return 0
