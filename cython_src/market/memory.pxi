# Takes all of a market's memory, once, and makes an empty market of it.


cdef void build_market(Market* market, Arena arena, uint32_t orders_max):
    """Its other capacities, and the number of shards, are set already."""
    cdef size_t number, places = market.instruments_max // market.shards + 2
    cdef size_t ids = <size_t>market.instruments_max + 1, rfqs = market.members_max * RFQS_PER_MEMBER
    cdef uint32_t* standings = NULL
    cdef Layout layout = Layout()
    lay_out_pool(&market.pool, layout, orders_max)
    lay_out_index(&market.index, layout, orders_max)
    lay_out_agenda(&market.urgent, layout, places)
    lay_out_agenda(&market.routine, layout, places)
    layout.add(&market.instruments, places, sizeof(Instrument))
    layout.add(&market.by_id, ids, sizeof(Instrument*))
    layout.add(&market.members, market.members_max + 1, sizeof(Member))
    layout.add(&market.sessions, market.sessions_max + 1, sizeof(Session))
    layout.add(&market.listings, market.listings_max + 1, sizeof(Listing))
    layout.add(&standings, (market.members_max + 1) * places, sizeof(uint32_t))
    layout.add(&market.tick_tables, TICK_TABLES_MAX, sizeof(TickTable))
    layout.add(&market.sweeps, SWEEPS_MAX, sizeof(Sweep))
    layout.add(&market.auctions, min(places, AUCTION_SHARES_MAX), sizeof(AuctionState))
    layout.add(&market.rfqs, rfqs, sizeof(Rfq))
    layout.add(&market.counters, COUNTER_SLOTS, sizeof(int64_t))
    layout.add(&market.snapshot.saved, saved_bytes(market), 1)
    layout.add(&market.port.fired, FIRED_TIMERS_MAX, sizeof(FiredTimer))
    layout.take_from(arena)

    build_pool(&market.pool)
    build_agenda(&market.urgent)
    build_agenda(&market.routine)
    shut_express(market.instruments)
    for number in range(LEADS):
        market.leads[number].instrument = market.instruments
    for number in range(ids):
        market.by_id[number] = market.instruments
    for number in range(rfqs):
        market.rfqs[number].next_free = number + 1
    for number in range(market.members_max + 1):
        market.members[number].standings = standings + number * places
    market.port.apply = apply_records
    market.port.due = NO_TIME
    market.port.time = INT64_MIN
