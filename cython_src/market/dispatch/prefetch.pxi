# Prefetches the memory that later commands will read. No event depends on it.

cdef enum:
    PREFETCH_ENTRIES_MIN = 65536  # in the pool; fewer stay in the caches
    PREFETCH_BYTES = 2048  # in a replay the records come from memory

cdef enum:  # how many commands ahead each is fetched
    ORDER_DISTANCE = 4  # the first order in a ref's bucket
    RFE_DISTANCE = 12  # this and the next two are the chain from an instrument to its quote
    LISTING_DISTANCE = 8
    SIDES_DISTANCE = 4


cdef inline void prefetch_ahead_of(const char* record, const Instrument* instrument) noexcept nogil:
    """Later records, and the part of this one's instrument that the fast path reads."""
    prefetch(record + PREFETCH_BYTES)
    prefetch(record + PREFETCH_BYTES + CACHE_LINE)
    prefetch(&instrument.fast)
    prefetch(&instrument.book)


cdef void prefetch_run(Market* market, const char* records, const char* end) noexcept nogil:
    """For the new orders, modifies and cancels up to the next control command."""
    cdef const Envelope* envelopes[BATCH_MAX]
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
        if count == BATCH_MAX:
            prefetch_commands(market, envelopes, count)
            count = 0
        records += envelope.size
    prefetch_commands(market, envelopes, count)


cdef void prefetch_commands(Market* market, const Envelope** envelopes, size_t count) noexcept nogil:
    cdef const Envelope* entering[BATCH_MAX]
    cdef const Cancel* head
    cdef const Session* session
    cdef PrefetchBatch batch
    cdef PrefetchCursor* cursor
    cdef size_t number, entering_count = 0
    for number in range(count):
        head = <const Cancel*>frame_in(envelopes[number])
        session = &market.sessions[envelopes[number].session]
        cursor = &batch.cursors[number]
        cursor.name = name_in(&head.frame)
        cursor.member = session.member
        cursor.link = &market.index.buckets[hash_of(&market.index, session.hash_key, cursor.name)]
        prefetch(cursor.link)
        prefetch(&market.members[cursor.member].heads[instrument_or_blank(market, head.instrument).place])
        entering[entering_count] = envelopes[number]
        entering_count += head.frame.template == NEW_ORDER
    batch.count = count
    prefetch_index(&market.pool, &batch)
    for number in range(entering_count):
        aim_cursor(market, entering[number], &batch.cursors[number])
    batch.count = entering_count
    prefetch_ladders(&market.pool, &batch)
    for number in range(entering_count):
        prefetch_for_trade(market, <const NewOrder*>frame_in(entering[number]))


cdef inline void aim_cursor(Market* market, const Envelope* envelope, PrefetchCursor* cursor) noexcept nogil:
    """For a new order. It also fetches the best levels, and the member's newest order there."""
    cdef const NewOrder* command = <const NewOrder*>frame_in(envelope)
    cdef const Instrument* instrument = instrument_or_blank(market, command.instrument)
    cdef const Member* member = &market.members[market.sessions[envelope.session].member]
    cursor.key = key_of(command.side & 1, command.price)
    cursor.child = instrument.book[command.side & 1].root
    prefetch(&market.pool.levels[instrument.book[0].best])
    prefetch(&market.pool.levels[instrument.book[1].best])
    prefetch(&market.pool.orders[first_order_of(market, member, instrument.place)[0]].previous_of_member)


cdef inline void prefetch_for_trade(Market* market, const NewOrder* command) noexcept nogil:
    cdef Instrument* instrument = instrument_or_blank(market, command.instrument)
    cdef uint8_t side = command.side & 1
    cdef const Level* level = reached_level(market, instrument.book[opposite(side)].best, side, command.price)
    if unlikely(level != NULL):
        prefetch_order(&market.pool, level.first[0])
        prefetch_instrument(market, instrument)


cdef inline void prefetch_for_quote(Market* market, const Lookahead* ahead) noexcept nogil:
    """A quote is mostly followed by more, each for another instrument."""
    cdef const Instrument* instrument = ahead[<int>LISTING_DISTANCE].instrument
    cdef const uint32_t* sides = specialist_sides(market, ahead[<int>SIDES_DISTANCE].instrument)
    cdef int side
    prefetch(&ahead[<int>RFE_DISTANCE].instrument.rfe)
    if unlikely(ahead[<int>RFE_DISTANCE].hash):
        prefetch_instrument(market, ahead[<int>RFE_DISTANCE].instrument)
    prefetch(specialist_sides(market, instrument))
    prefetch(&instrument.quote_sums[instrument.quote_count % REFERENCE_QUOTES])
    for side in range(2):
        prefetch(&market.pool.levels[instrument.book[side].best])
        prefetch_order(&market.pool, sides[side])


cdef void prefetch_instrument(Market* market, const Instrument* instrument) noexcept nogil:
    """An order that trades or opens a phase reads most of the instrument."""
    cdef const char* line = <const char*>&instrument.lot
    while line < <const char*>&instrument.tick_table:
        prefetch(line)
        line += CACHE_LINE
    prefetch(&market.urgent.position[instrument.place])
    prefetch(&market.routine.position[instrument.place])
