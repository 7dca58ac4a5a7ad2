# Allocates all of a market's memory, once, and initialises it as empty.


cdef void build_market(Market* market, Arena arena, uint32_t orders_max):
    """Its other capacities, and the number of shards, are set already."""
    cdef size_t number, places = market.instruments_max // market.shards + 2
    cdef size_t ids = <size_t>market.instruments_max + 1, rfqs = market.members_max * RFQS_PER_MEMBER
    cdef uint32_t* heads = NULL
    cdef Layout layout = Layout()
    lay_out_pool(&market.pool, layout, orders_max)
    lay_out_index(&market.index, layout, orders_max)
    lay_out_heap(&market.urgent, layout, places)
    lay_out_heap(&market.routine, layout, places)
    layout.add(&market.instruments, places, sizeof(Instrument))
    layout.add(&market.by_id, ids, sizeof(Instrument*))
    layout.add(&market.members, market.members_max + 1, sizeof(Member))
    layout.add(&market.sessions, market.sessions_max + 1, sizeof(Session))
    layout.add(&market.listings, market.listings_max + 1, sizeof(Listing))
    layout.add(&heads, (market.members_max + 1) * places, sizeof(uint32_t))
    layout.add(&market.tick_tables, TICK_TABLES_MAX, sizeof(TickTable))
    layout.add(&market.jobs, JOBS_MAX, sizeof(BulkJob))
    layout.add(&market.auctions, min(places, AUCTION_SHARES_MAX), sizeof(AuctionState))
    layout.add(&market.rfqs, rfqs, sizeof(Rfq))
    layout.add(&market.counters, COUNTER_SLOTS, sizeof(int64_t))
    layout.add(&market.snapshot.saved, saved_bytes(market), 1)
    layout.add(&market.port.fired, FIRED_TIMERS_MAX, sizeof(FiredTimer))
    layout.take_from(arena)

    build_pool(&market.pool)
    build_heap(&market.urgent)
    build_heap(&market.routine)
    invalidate_fast_path(market.instruments)
    for number in range(LOOKAHEADS):
        market.lookaheads[number].instrument = market.instruments
    for number in range(ids):
        market.by_id[number] = market.instruments
    for number in range(rfqs):
        market.rfqs[number].next_free = number + 1
    for number in range(market.members_max + 1):
        market.members[number].heads = heads + number * places
    market.port.due = NO_TIME
    market.port.time = INT64_MIN
