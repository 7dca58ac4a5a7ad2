# Restores a snapshot: reads its records, and rebuilds the queues, lists and timers that they leave out.

cdef enum:
    LINK_DISTANCE = 8  # how many entries ahead one is fetched


cdef int restore_market(Market* market, chunks) except -1:
    cdef Arena scratch = Arena()
    cdef const unsigned char[::1] chunk
    cdef Reading reading
    memset(&reading, 0, sizeof(reading))
    reading.market = market
    reading.rfq_places = <uint8_t*>scratch.take(market.members_max, RFQS_PER_MEMBER)
    reading.cursor_ids = <uint64_t*>scratch.take(market.urgent.count, sizeof(uint64_t))
    for each in chunks:
        chunk = each
        if chunk.shape[0]:
            read_records(&reading, <const char*>&chunk[0], chunk.shape[0])
    expect(&reading, reading.ended, "it is missing, for there was no SnapshotEnd")
    reading.stage = "its records disagree"
    queue_entries(&reading)
    register_entries(&reading)
    cdef uint64_t number
    for number in range(market.rfq_places):
        expect(&reading, reading.rfq_places[number] in (PLACE_FREE, PLACE_TAKEN), "a request is missing")
    for number in range(market.jobs_begun):
        expect(&reading, job_at(market, number).last_place <= market.last_place, "a bulk job goes too far")
    for number in range(1, market.last_place + 1):
        if market.instruments[number].id:
            finish_instrument(&reading, &market.instruments[number])
    for number in range(1, market.members_max + 1):
        refresh_sessions(market, number)
    market.port.due = next_due(market)
    return 0


cdef const int64_t[::1] entries_by(Pool* pool, const uint64_t* first_key):
    """The entries' numbers in the order of one field, with LINK_DISTANCE zeros after them."""
    keys = numpy.empty(pool.used, numpy.uint64)
    cdef uint64_t[::1] view = keys
    cdef size_t number
    for number in range(pool.used):
        view[number] = (<const uint64_t*>(<const Order*>first_key + number))[0]
    return numpy.concatenate([numpy.argsort(keys) + 1, numpy.zeros(LINK_DISTANCE, numpy.int64)])


cdef inline Order* entry_in_turn(Pool* pool, const int64_t* numbers) noexcept:
    prefetch_order(pool, numbers[<int>LINK_DISTANCE])
    return &pool.orders[numbers[0]]


cdef int queue_entries(const Reading* reading) except -1:
    """Oldest first. A gtt order's timer is the entry that has no id."""
    cdef Market* market = reading.market
    cdef Pool* pool = &market.pool
    cdef const int64_t[::1] numbers = entries_by(pool, &pool.orders[1].priority)
    cdef Instrument* instrument
    cdef Order* entry
    cdef size_t turn
    for turn in range(pool.used):
        entry = entry_in_turn(pool, &numbers[turn])
        instrument = instrument_of(market, entry.instrument)
        if not entry.id or entry.state & IS_REQUEST:
            enqueue(pool, &instrument.expiries, entry, entry.price)
        elif entry.state & IS_STAGED:
            enqueue(pool, &instrument.staging[entry.side], entry, key_of(entry.side, entry.price))
        else:
            rest(market, instrument, entry)
        if entry.state & IS_REQUEST:
            entry.price = 0
        expect(reading, 0 < entry.priority <= market.priority + 1, "a priority has not been given out")
        expect(
            reading, entry.previous == numbers[turn] or pool.orders[entry.previous].priority < entry.priority,
            "two entries have one place in a queue",
        )
    return 0


cdef int register_entries(const Reading* reading) except -1:
    """Ids only rise, so their order is that of the members' lists."""
    cdef Market* market = reading.market
    cdef Pool* pool = &market.pool
    cdef const int64_t[::1] numbers = entries_by(pool, &pool.orders[1].id)
    cdef uint64_t previous_id = 0
    cdef uint32_t hash
    cdef Instrument* instrument
    cdef Order* entry
    cdef size_t turn
    fit_index(pool, &market.index)
    for turn in range(pool.used):
        entry = entry_in_turn(pool, &numbers[turn])
        hash = hash_of_order(&market.index, &pool.orders[numbers[turn + LINK_DISTANCE // 2]])
        prefetch(&market.index.buckets[hash])
        if not entry.id:
            continue
        expect(reading, entry.id > previous_id, "two entries have one id")
        previous_id = entry.id
        if entry.state & IS_QUOTE:
            continue
        instrument = instrument_of(market, entry.instrument)
        hash = hash_of_order(&market.index, entry)
        expect(
            reading, not find(pool, &market.index, hash, entry.member, &entry.instrument),
            "two orders have one ref",
        )
        register(market, instrument, &market.members[entry.member], entry, hash)
        if entry.id == reading.cursor_ids[instrument.place]:
            instrument.cursor = numbers[turn]
    return 0


cdef int finish_instrument(const Reading* reading, Instrument* instrument) except -1:
    cdef Market* market = reading.market
    cdef Order* bid = best_order(&market.pool, &instrument.book[<int>SIDE_BUY])
    if not instrument.auction:
        expect(reading, not bid or not crossed_order(market, instrument, bid), "a book is crossed")
    if instrument.schedule.period_time != NO_TIME:
        expect(
            reading, instrument.auction != NULL and instrument.auction.next_period.frame.template != 0,
            "a period that waits is missing",
        )
    reschedule(market, instrument)
    expect(
        reading, (instrument.cursor != 0) == (reading.cursor_ids[instrument.place] != 0),
        "the order of a cursor is missing",
    )
    if instrument.cursor or instrument.in_job:
        expect(reading, goes_on_at_cursor(market, instrument), "a cursor is not that of the work under way")
    return 0


cdef bint goes_on_at_cursor(Market* market, Instrument* instrument) noexcept:
    """Whether the next thing to touch the instrument is the job or the clearing that left its cursor."""
    cdef Order* order = order_at(&market.pool, instrument.cursor)
    cdef BulkJob* job = NULL
    cdef uint64_t serial
    for serial in range(instrument.jobs_passed, market.jobs_begun):
        if not job and visits(job_at(market, serial), instrument):
            job = job_at(market, serial)
    if instrument.in_job:
        return (
            order != NULL and job != NULL and job.kind != JOB_DESCRIBE and order.member == job.member
            and job.place <= instrument.place and job.time < instrument.due
            and not is_frozen_for(instrument, job)
        )
    return (
        not order.state and not is_uncrossing(instrument)
        and instrument.due == instrument.schedule.clearing_time <= (job.time if job else market.port.time)
    )
