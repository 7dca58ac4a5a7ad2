# Takes a snapshot in slices. The cut writes what belongs to no instrument, and Advances write the rest.
# The write barrier saves whatever changes meanwhile, so the records are the state at the cut.


cdef bint take_snapshot(Market* market, uint64_t id) noexcept nogil:
    cdef Snapshot* snapshot = &market.snapshot
    market.port.snapshot_id = id
    market.port.snapshot_stage = SNAPSHOT_RUNNING if market.port.snapshot_sink else SNAPSHOT_NONE
    if is_saving(market):
        snapshot.serial += 1
        snapshot.behaviour = market.behaviour
        memset(snapshot.saved, 0, saved_bytes(market))
        snapshot.records = snapshot.member = snapshot.place = snapshot.order = 0
        snapshot.last_place = market.last_place
        snapshot.priority = market.priority
        snapshot.jobs_done = market.jobs_done
        write_market(market)
    return True


cdef void continue_snapshot(Market* market, int64_t budget) noexcept nogil:
    """Goes through the instruments, and then through each member's orders on each. Neither the capacities
    nor the pool's layout has a say in the route or in what a slice covers."""
    cdef Snapshot* snapshot = &market.snapshot
    cdef Order* orders = market.pool.orders
    cdef uint64_t records
    while budget > 0 and is_saving(market):
        if snapshot.order:
            prefetch_order(&market.pool, orders[snapshot.order].next_of_member)
            save_order(market, &orders[snapshot.order])
            budget -= 1
        elif snapshot.place == snapshot.last_place:
            turn_to_next_member(market)
        elif snapshot.member:
            snapshot.place += 1
            snapshot.order = first_order_of(market, &market.members[snapshot.member], snapshot.place)[0]
            budget -= snapshot.place % SKIPS_PER_UNIT == 0
        else:
            snapshot.place += 1
            records = snapshot.records
            save_instrument(market, &market.instruments[snapshot.place])
            budget -= 1 + snapshot.records - records


cdef void turn_to_next_member(Market* market) noexcept nogil:
    cdef Snapshot* snapshot = &market.snapshot
    snapshot.place = 0
    while snapshot.member < market.members_max:
        snapshot.member += 1
        if market.members[snapshot.member].entries:
            return
    cdef SnapshotEnd* end = <SnapshotEnd*>new_record(market, SNAPSHOT_END, sizeof(SnapshotEnd))
    end.records = snapshot.records - 1
    if is_saving(market):
        market.port.snapshot_stage = SNAPSHOT_COMPLETE
