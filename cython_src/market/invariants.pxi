# The invariants of a market between two commands, for tests. They walk everything.

from collections import Counter


cdef void check_market(Market* market):
    cdef uint32_t place, number
    entries = Counter()
    for place in range(1, market.last_place + 1):
        if market.instruments[place].id:
            check_instrument(market, &market.instruments[place], entries)
    require(entries.total() == market.pool.used, "every entry of the pool is in a ladder")
    for number in range(1, market.members_max + 1):
        require(entries[number] == market.members[number].entries, "a member's entries are counted")
    check_heap(&market.urgent)
    check_heap(&market.routine)


cdef void check_instrument(Market* market, Instrument* instrument, entries):
    cdef Pool* pool = &market.pool
    cdef Order* entry
    cdef uint32_t number
    cdef uint8_t side
    cdef set orders = set(), quote_sides = set(), timers = set()
    staged = 0
    for side in range(2):
        in_book = checked_ladder(pool, &instrument.book[side])
        in_staging = checked_ladder(pool, &instrument.staging[side])
        staged += len(in_staging)
        for position, number in enumerate(in_book + in_staging):
            entry = &pool.orders[number]
            require(entry.side == side and entry.instrument == instrument.id, "an entry is in its own book")
            require((entry.state & IS_STAGED != 0) == (position >= len(in_book)), "a staged order knows it")
            check_entry(market, instrument, entry)
            (quote_sides if entry.state & IS_QUOTE else orders).add(number)
            entries[entry.member] += 1
            if not entry.state & IS_QUOTE and entry.validity == VALIDITY_GTT:
                require(pool.orders[entry.expiry].expiry == number, "a gtt order and its timer are a pair")
                timers.add(entry.expiry)
                entries[entry.member] += 1
    expiries = set(checked_ladder(pool, &instrument.expiries))
    if instrument.rules.rfq:
        require(not orders and not quote_sides, "an RFQ instrument has no book")
        orders = expiries
        for number in expiries:
            entry = &pool.orders[number]
            require(rfq_of(market, entry).request == entry, "a request and its record are a pair")
            entries[entry.member] += 1
    else:
        require(timers == expiries, "each gtt order has one timer")
    require(staged == instrument.rfe.staged_count, "staged orders are counted")
    check_member_lists(market, instrument, orders, quote_sides)

    entry = best_order(pool, &instrument.book[<int>SIDE_BUY])
    if instrument.has_depth:
        checked_depth(pool, instrument.book[0].root)
        checked_depth(pool, instrument.book[1].root)
    if not instrument.rules.auction:
        require(not entry or not crossed_order(market, instrument, entry), "the book is not crossed")
    require(not quote_sides or instrument.phase != PHASE_CLOSED, "no quote outlives the close")
    if not instrument.rfe.in_phase:
        require(not staged, "nothing is staged outside a phase")
    elif market.port.held:
        require(instrument.phase == PHASE_HALTED, "a phase that waits for a release shows as a halt")
    elif not instrument.in_job and gtt_due(market, instrument) > market.port.time:  # or it is mid-step
        require(staging_reaches_quote(market, instrument), "a phase lasts only while the quote is reached")
        require(instrument.phase == PHASE_CONTINUOUS, "a phase is part of continuous trading")
    cdef int64_t due = instrument.due
    cdef bint fast_known = instrument.fast_known
    cdef FastPath fast = instrument.fast
    reschedule(market, instrument)
    require(due == instrument.due, "an instrument knows its next timer")
    if fast_known:
        prepare_fast_path(market, instrument)
        require(not memcmp(&fast, &instrument.fast, sizeof(FastPath)), "the fast path is up to date")


cdef void check_entry(Market* market, Instrument* instrument, Order* entry):
    cdef Member* member = &market.members[entry.member]
    require(entry.open_qty > 0 and entry.cum_qty >= 0, "an entry has something open")
    require(
        market.pool.levels[entry.level].key == key_of(entry.side, entry.price), "an entry is at its price"
    )
    require(market.sessions[entry.session].member == entry.member, "an entry's session is its member's")
    require(not entry.state & HAS_JOINED, "a release leaves no mark")
    if not entry.state & IS_STAGED:
        require(entry.queue == member.is_lp, "the queue tells liquidity providers from the rest")
        require(entry.state & IS_QUOTE or can_rest(entry), "market, ioc and fok orders never rest")
    if not entry.state & IS_QUOTE:
        hash = hash_of_order(&market.index, entry)
        require(
            find(&market.pool, &market.index, hash, entry.member, &entry.instrument) == entry,
            "the index finds each order",
        )


cdef void check_member_lists(Market* market, Instrument* instrument, set orders, set quote_sides):
    cdef uint32_t member, number
    cdef int slot, side
    owned, quoted = set(), set()
    for member in range(1, market.members_max + 1):
        number = first_order_of(market, &market.members[member], instrument.place)[0]
        while number:
            require(market.pool.orders[number].member == member, "a member's list holds its own orders")
            owned.add(number)
            number = market.pool.orders[number].next_of_member
        for slot in range(SLOTS):
            for side in range(2):
                quoted.add(listing_of(market, instrument, member).sides[slot][side])
    require(owned == orders and quoted - {0} == quote_sides, "members' lists hold what the ladders hold")


cdef void check_heap(TimerHeap* heap):
    cdef uint32_t position
    for position in range(heap.count):
        require(heap.position[heap.timers[position].place] == position, "an timer knows its position")
        if position:
            require(not is_earlier(heap.timers[position], heap.timers[(position - 1) // 2]), "heap order")
