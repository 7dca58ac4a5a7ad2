# Fetches from memory what later commands will read. No event depends on any of it.

cdef enum:
    SCOUTED_ENTRIES_MIN = 65536  # in the pool; fewer stay in the caches
    PREFETCH_BYTES = 2048  # in a replay the records come from memory

cdef enum:  # how many commands ahead each is fetched
    ORDER_LEAD = 4  # the first order in a ref's bucket
    RFE_LEAD = 12  # this and the next two are the chain from an instrument to its quote
    LISTING_LEAD = 8
    SIDES_LEAD = 4


cdef inline void prefetch_ahead_of(const char* record, const Instrument* instrument) noexcept nogil:
    """Later records, and the part of this one's instrument that the express way reads."""
    prefetch(record + PREFETCH_BYTES)
    prefetch(record + PREFETCH_BYTES + CACHE_LINE)
    prefetch(&instrument.express)
    prefetch(&instrument.book)


cdef void scout_run(Market* market, const char* records, const char* end) noexcept nogil:
    """For the new orders, modifies and cancels up to the next control command."""
    cdef const Envelope* envelopes[SCOUTS]
    cdef const Envelope* envelope
    cdef const Cancel* head
    cdef size_t count = 0
    while records < end:
        envelope = <const Envelope*>records
        head = <const Cancel*>frame_in(envelope)
        if head.frame.schema != PUBLIC_SCHEMA:
            break
        if head.frame.template in (NEW_ORDER, MODIFY, CANCEL):
            prefetch_ahead_of(records, instrument_or_blank(market, head.instrument))
            envelopes[count] = envelope
            count += 1
        if count == SCOUTS:
            scout_commands(market, envelopes, count)
            count = 0
        records += envelope.size
    scout_commands(market, envelopes, count)


cdef void scout_commands(Market* market, const Envelope** envelopes, size_t count) noexcept nogil:
    cdef const Envelope* entering[SCOUTS]
    cdef const Cancel* head
    cdef const Session* session
    cdef Party party
    cdef Scout* scout
    cdef size_t number, entering_count = 0
    for number in range(count):
        head = <const Cancel*>frame_in(envelopes[number])
        session = &market.sessions[envelopes[number].session]
        scout = &party.scouts[number]
        scout.name = name_in(&head.frame)
        scout.member = session.member
        scout.link = bucket_of(&market.index, hash_of(&market.index, session.hash_key, scout.name))
        prefetch(scout.link)
        prefetch(&market.members[scout.member].standings[instrument_or_blank(market, head.instrument).place])
        entering[entering_count] = envelopes[number]
        entering_count += head.frame.template == NEW_ORDER
    party.count = count
    scout_index(&market.pool, &party)
    for number in range(entering_count):
        aim_at_ladder(market, entering[number], &party.scouts[number])
    party.count = entering_count
    scout_ladders(&market.pool, &party)
    for number in range(entering_count):
        prepare_to_trade(market, <const NewOrder*>frame_in(entering[number]))


cdef inline void aim_at_ladder(Market* market, const Envelope* envelope, Scout* scout) noexcept nogil:
    """For a new order. It also fetches the best levels, and the member's newest order there."""
    cdef const NewOrder* command = <const NewOrder*>frame_in(envelope)
    cdef const Instrument* instrument = instrument_or_blank(market, command.instrument)
    cdef const Member* member = &market.members[market.sessions[envelope.session].member]
    scout.key = key_of(command.side & 1, command.price)
    scout.child = instrument.book[command.side & 1].root
    prefetch(&market.pool.levels[instrument.book[0].best])
    prefetch(&market.pool.levels[instrument.book[1].best])
    prefetch(&market.pool.orders[first_order_of(market, member, instrument.place)[0]].previous_of_member)


cdef inline void prepare_to_trade(Market* market, const NewOrder* command) noexcept nogil:
    cdef Instrument* instrument = instrument_or_blank(market, command.instrument)
    cdef uint8_t side = command.side & 1
    cdef const Level* level = reached_level(market, instrument.book[opposite(side)].best, side, command.price)
    if unlikely(level != NULL):
        prefetch_order(&market.pool, level.first[0])
        prepare_for_order(market, instrument)


cdef inline void prepare_to_quote(Market* market, const Lead* lead) noexcept nogil:
    """A quote is mostly followed by more, each for another instrument."""
    cdef const Instrument* instrument = lead[<int>LISTING_LEAD].instrument
    cdef const uint32_t* sides = specialist_sides(market, lead[<int>SIDES_LEAD].instrument)
    cdef int side
    prefetch(&lead[<int>RFE_LEAD].instrument.rfe)
    if unlikely(lead[<int>RFE_LEAD].hash):
        prepare_for_order(market, lead[<int>RFE_LEAD].instrument)
    prefetch(specialist_sides(market, instrument))
    prefetch(&instrument.quote_sums[instrument.quote_count % REFERENCE_QUOTES])
    for side in range(2):
        prefetch(&market.pool.levels[instrument.book[side].best])
        prefetch_order(&market.pool, sides[side])


cdef void prepare_for_order(Market* market, const Instrument* instrument) noexcept nogil:
    """One that trades or opens a phase reads most of the instrument."""
    cdef const char* line = <const char*>&instrument.lot
    while line < <const char*>&instrument.tick_table:
        prefetch(line)
        line += CACHE_LINE
    prefetch(&market.urgent.position[instrument.place])
    prefetch(&market.routine.position[instrument.place])


cdef inline void prepare_to_retire(Market* market, const Order* order) noexcept nogil:
    """For bulk work along a cold lane: takes each of the next four orders one link further."""
    cdef Order* orders = market.pool.orders
    cdef const Order* first = &orders[order.next]
    cdef const Order* second = &orders[first.next]
    cdef const Order* third = &orders[second.next]
    prefetch(&orders[orders[bucket_holding(&market.index, first)[0]].next_in_bucket])
    prefetch(&orders[bucket_holding(&market.index, second)[0]])
    prefetch(bucket_holding(&market.index, third))
    prefetch_fellows(&market.pool, third)
    prefetch_order(&market.pool, third.next)
    fetch_from_tail(market, order)


cdef inline void fetch_from_tail(Market* market, const Order* order) noexcept nogil:
    """A lane gives its orders one wait for memory at a time, so it is also fetched from its other end."""
    cdef Pool* pool = &market.pool
    cdef uint32_t* tail = &market.tails[order.side]
    cdef const Order* fetched = &pool.orders[tail[0]]
    if fetched.level != order.level:
        fetched = &pool.orders[pool.levels[order.level].first[order.lane]]
    elif fetched.priority <= order.priority:
        return
    tail[0] = fetched.previous
    prefetch_order(pool, tail[0])
