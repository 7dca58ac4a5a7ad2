# Writes the state as the records of snapshot.xml. Every byte is set, so that equal states give equal bytes.

cdef enum:
    FREE_RFQS_PER_RECORD = 200


cdef inline Frame* new_record(Market* market, uint16_t template, size_t size) noexcept nogil:
    """Zeroed, with EVENT_BYTES_MAX of room. Once the driver has taken the sink away, records go nowhere.

    Fields that the snapshot's version lacks fall after the record's end: set them before adding a group.
    """
    cdef Sink* sink = market.port.snapshot_sink
    cdef Frame* frame = <Frame*>market.snapshot.nowhere
    size -= bytes_appended_after(market.snapshot.behaviour, template)
    if sink and sink.end - sink.cursor < EVENT_BYTES_MAX:
        sink.make_room(sink)
    if market.port.snapshot_sink:
        frame = <Frame*>sink.cursor
        sink.cursor += size
    else:
        market.port.snapshot_stage = SNAPSHOT_NONE
    memset(frame, 0, size)
    start_frame(frame, template, size)
    if template >= SNAPSHOT_START:
        frame.schema = SNAPSHOT_SCHEMA
        frame.version = market.snapshot.behaviour
    market.snapshot.records += 1
    return frame


cdef void* add_group(
    Market* market, Frame* frame, size_t entry_size, size_t count, const void* entries
) noexcept nogil:
    """Appends to the newest record, and gives the first entry. With none to copy, the caller sets them."""
    cdef Group* group = <Group*>(<char*>frame + frame_length(frame))
    group[0] = Group(entry_size, count)
    if entries:
        memcpy(group + 1, entries, entry_size * count)
    set_frame_length(frame, <char*>next_group(group) - <char*>frame)
    if market.port.snapshot_sink:
        market.port.snapshot_sink.cursor = <char*>next_group(group)
    return group + 1


cdef void* write_copy(Market* market, uint16_t template, const Frame* original, size_t size) noexcept nogil:
    cdef Frame* frame = new_record(market, template, size)
    memcpy(frame + 1, original + 1, size - sizeof(Frame))
    return frame


cdef void write_market(Market* market) noexcept nogil:
    cdef SnapshotStart* start = <SnapshotStart*>new_record(market, SNAPSHOT_START, sizeof(SnapshotStart))
    cdef uint64_t number
    cdef TickTable* table
    cdef Frame* frame
    start.snapshot_id = market.port.snapshot_id
    carry_market(True, start, market)
    if market.last_action.frame.template:
        write_copy(market, ACTION, &market.last_action.frame, sizeof(Action))
    for number in range(1, market.members_max + 1):
        write_member(market, number)
    for number in range(market.sessions_max + 1):
        if not market.sessions[number].member:
            write_session(market, number)
    for number in range(market.tick_table_count):
        table = &market.tick_tables[number]
        frame = new_record(market, SAVED_TICK_TABLE, sizeof(SavedTickTable))
        add_group(market, frame, sizeof(SavedTickTableBand), table.count, table.bands)
    for number in range(market.jobs_done, market.jobs_begun):
        frame = new_record(market, SAVED_SWEEP, sizeof(SavedSweep))
        carry_job(True, <SavedSweep*>frame, job_at(market, number))
    write_free_rfqs(market)


cdef void write_member(Market* market, uint16_t number) noexcept nogil:
    cdef Member* member = &market.members[number]
    cdef SavedMember* record
    if member.number or member.blocked or member.blocked_client_count:
        record = <SavedMember*>new_record(market, SAVED_MEMBER, sizeof(SavedMember))
        record.member = number
        record.defined = member.number != 0
        carry_member(True, record, member)
        add_group(
            market, &record.frame, sizeof(SavedMemberClient), member.blocked_client_count,
            member.blocked_clients,
        )
    cdef uint16_t session = member.first_session
    while session:
        write_session(market, session)
        session = market.sessions[session].next_of_member


cdef void write_session(Market* market, uint16_t number) noexcept nogil:
    cdef Session* session = &market.sessions[number]
    cdef SavedSession* record
    if session.member or session.last_command or session.last_report or session.cancel_on_disconnect:
        record = <SavedSession*>new_record(market, SAVED_SESSION, sizeof(SavedSession))
        record.session = number
        carry_session(True, record, session)


cdef void write_free_rfqs(Market* market) noexcept nogil:
    cdef uint32_t places[FREE_RFQS_PER_RECORD]
    cdef uint32_t count, place = market.free_rfq
    cdef Frame* frame
    while place < market.rfq_places:
        count = 0
        while place < market.rfq_places and count < FREE_RFQS_PER_RECORD:
            places[count] = place
            place = market.rfqs[place].next_free
            count += 1
        frame = new_record(market, SAVED_FREE_RFQS, sizeof(SavedFreeRfqs))
        add_group(market, frame, sizeof(SavedFreeRfqsPlace), count, places)


cdef void write_instrument(Market* market, Instrument* instrument) noexcept nogil:
    """All but its orders. The numbers of members and of their requests bound this, and the book does not."""
    cdef SavedInstrument* record = <SavedInstrument*>new_record(
        market, SAVED_INSTRUMENT, sizeof(SavedInstrument)
    )
    cdef Schedule* schedule = &instrument.schedule
    carry_instrument(True, record, instrument)
    record.rfe_instrument = instrument.rules.rfe
    record.own_account_open = instrument.rules.own_account == ANYBODY
    record.lp_orders_listed = instrument.rules.lp_orders == THE_LISTED
    if instrument.tick_table:
        record.tick_table = instrument.tick_table - market.tick_tables + 1
    else:
        record.tick = instrument.tick_band.tick
    record.price_sum_low = <uint64_t>instrument.trade_price_sum
    record.price_sum_high = <int64_t>(instrument.trade_price_sum >> 64)
    record.sweeps_passed = max(instrument.jobs_passed, market.snapshot.jobs_done) - market.snapshot.jobs_done
    record.cursor_id = market.pool.orders[instrument.cursor].id if instrument.cursor else 0
    add_group(market, &record.frame, sizeof(SavedInstrumentUpdate), schedule.update_count, schedule.updates)
    add_group(
        market, &record.frame, sizeof(SavedInstrumentQuote), min(instrument.quote_count, REFERENCE_QUOTES),
        instrument.quote_sums,
    )
    if instrument.auction:
        write_auction(market, instrument)
    write_listings(market, instrument)
    if instrument.rules.rfq:
        write_requests(market, instrument)


cdef void write_auction(Market* market, Instrument* instrument) noexcept nogil:
    cdef AuctionState* auction = instrument.auction
    cdef SavedAuction* record = <SavedAuction*>new_record(market, SAVED_AUCTION, sizeof(SavedAuction))
    record.instrument = instrument.id
    carry_auction(True, record, auction)
    record.has_period = auction.period.frame.template != 0
    write_period(market, instrument, &auction.period, True)
    if instrument.schedule.period_time != NO_TIME:
        write_period(market, instrument, &auction.next_period, False)


cdef void write_period(
    Market* market, const Instrument* instrument, const Period* period, bint in_force
) noexcept nogil:
    cdef Period* record = <Period*>write_copy(market, PERIOD, &period.frame, sizeof(Period))
    record.instrument = instrument.id
    record.restated = in_force


cdef void write_listings(Market* market, Instrument* instrument) noexcept nogil:
    cdef uint32_t number = instrument.first_listing
    cdef SavedListing* record
    cdef Listing* listing
    cdef int slot, side
    while number:
        listing = &market.listings[number]
        record = <SavedListing*>new_record(market, SAVED_LISTING, sizeof(SavedListing))
        record.instrument = instrument.id
        record.sets_corridor = number == instrument.rfe.listing
        carry_listing(True, record, listing)
        for slot in range(SLOTS):
            for side in range(2):
                if listing.sides[slot][side]:
                    write_entry(market, &market.pool.orders[listing.sides[slot][side]])
        number = listing.next


cdef void write_requests(Market* market, Instrument* instrument) noexcept nogil:
    cdef Order* request = walk_from(&market.pool, instrument.expiries.best)
    cdef SavedRfq* record
    cdef SavedRfqAnswer* answers
    cdef int number
    while request:
        record = <SavedRfq*>new_record(market, SAVED_RFQ, sizeof(SavedRfq))
        record.instrument = instrument.id
        record.place = request.expiry
        carry_rfq(True, record, rfq_of(market, request))
        answers = <SavedRfqAnswer*>add_group(
            market, &record.frame, sizeof(SavedRfqAnswer), RFQ_PROVIDERS_MAX, NULL
        )
        for number in range(RFQ_PROVIDERS_MAX):
            carry_answer(True, &answers[number], &rfq_of(market, request).answers[number])
        write_entry(market, request)
        request = walk_on(&market.pool, request)


cdef inline uint8_t kind_of(const Order* entry) noexcept nogil:
    if entry.state & IS_STAGED:
        return ENTRY_KIND_MOVED if entry.queue == MOVED_QUEUE else ENTRY_KIND_STAGED
    if entry.state & IS_REQUEST:
        return ENTRY_KIND_REQUEST
    return ENTRY_KIND_QUOTE if entry.state & IS_QUOTE else ENTRY_KIND_ORDER


cdef void write_entry(Market* market, Order* entry) noexcept nogil:
    cdef SavedEntry* record = <SavedEntry*>new_record(market, SAVED_ENTRY, sizeof(SavedEntry))
    record.kind = kind_of(entry)
    carry_entry(True, record, entry)
    if record.kind == ENTRY_KIND_REQUEST:
        record.timer_time = market.pool.levels[entry.level].key
    elif record.validity == VALIDITY_GTT:
        record.timer_time = market.pool.orders[entry.expiry].price
        record.timer_priority = market.pool.orders[entry.expiry].priority
