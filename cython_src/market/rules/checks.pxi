# The entry checks. Each gives a RejectReason, or 0, and changes nothing that a member could see.


cdef inline uint8_t check_client(const Member* member, uint32_t client_code) noexcept nogil:
    cdef int number
    for number in range(member.blocked_client_count):
        if member.blocked_clients[number] == client_code:
            return REJECT_REASON_BLOCKED
    return 0


cdef inline uint8_t check_order_access(
    Market* market, Instrument* instrument, const Member* member, uint8_t capacity, uint8_t flags
) noexcept nogil:
    """Whether this member may enter or modify such an order here, and now."""
    cdef Rules* rules = &instrument.rules
    if member.is_lp:
        if not has_permission(market, instrument, member, rules.lp_orders):
            return REJECT_REASON_NOT_PERMITTED
    elif not rules.ofp_orders or (flags & ORDER_FLAGS_ALGO and not rules.algo):
        return REJECT_REASON_NOT_PERMITTED
    elif capacity == CAPACITY_OWN_ACCOUNT:
        if not has_permission(market, instrument, member, rules.own_account):
            return REJECT_REASON_NOT_PERMITTED
    if unlikely(PHASE_RULES[instrument.phase].order_refusal):
        return PHASE_RULES[instrument.phase].order_refusal
    if rules.rfe and not specialist_sides(market, instrument)[<int>SIDE_BUY]:  # Book 2, art. 15
        return REJECT_REASON_NO_SPECIALIST_QUOTE
    return 0


cdef inline uint8_t check_type_and_validity(
    Market* market, Instrument* instrument, const NewOrder* command
) noexcept nogil:
    if not instrument.rules.order_types >> command.order_type & 1:
        return REJECT_REASON_INVALID_ORDER_TYPE
    if (command.price != NONE) != (command.order_type == ORDER_TYPE_LIMIT):
        return REJECT_REASON_INVALID_ORDER_TYPE
    if not instrument.rules.validities >> command.validity & 1:
        return REJECT_REASON_INVALID_VALIDITY
    cdef int32_t days_ahead
    if likely(DAY_IOC_FOK >> command.validity & 1):
        return 0
    if command.validity == VALIDITY_GTD:
        days_ahead = command.expire_date - instrument.schedule.day
        if not 0 <= days_ahead < 64 or not instrument.schedule.gtd_days >> days_ahead & 1:
            return REJECT_REASON_INVALID_VALIDITY
    elif command.validity == VALIDITY_AUCTION:
        if not is_auction_day(&instrument.schedule):
            return REJECT_REASON_INVALID_VALIDITY
    elif command.validity == VALIDITY_GTT:
        if not market.now < command.expire_time <= instrument.schedule.steps[<int>STEP_CLOSE]:
            return REJECT_REASON_INVALID_VALIDITY
    return 0


cdef inline uint8_t check_lot(const Instrument* instrument, int64_t qty) noexcept nogil:
    if unlikely(qty <= 0 or (instrument.lot != 1 and qty % instrument.lot)):
        return REJECT_REASON_INVALID_QUANTITY
    return 0


cdef inline uint8_t check_qty(const Instrument* instrument, int64_t qty) noexcept nogil:
    return check_lot(instrument, qty) or (REJECT_REASON_MAX_QUANTITY if qty > instrument.max_qty else 0)


cdef inline uint8_t check_value(const Instrument* instrument, int64_t price, int64_t qty) noexcept nogil:
    cdef int64_t value = 0
    if unlikely(product_overflows(price, qty, &value) or value > instrument.max_value):
        return REJECT_REASON_MAX_VALUE
    return 0


cdef inline uint8_t check_price(Instrument* instrument, int64_t price, int64_t qty) noexcept nogil:
    """Book 2, arts. 16 and 19."""
    if unlikely(price <= 0 or price == OFF_GRID):
        return REJECT_REASON_INVALID_TICK
    if unlikely(not instrument.tick_band.start <= price < instrument.tick_band.end):
        instrument.tick_band = tick_band_at(instrument, price)
        invalidate_fast_path(instrument)
    if unlikely(<uint64_t>price % <uint64_t>instrument.tick_band.tick):
        return REJECT_REASON_INVALID_TICK
    if unlikely(not instrument.floor <= price <= instrument.ceiling):
        return REJECT_REASON_PRICE_LIMIT
    return check_value(instrument, price, qty)


cdef uint8_t check_lps_apart(
    Market* market, Instrument* instrument, uint8_t side, int64_t price, int64_t qty, const Order* replaced
) noexcept nogil:
    """Book 2, art. 3: refuses what would come to an LP's entry before its price or quantity ran out."""
    cdef int64_t steps = 0
    cdef bint reached
    if unlikely(instrument.has_depth):
        reached = depth_reaches_lp(market, instrument, side, price, qty, replaced)
    else:
        reached = walk_reaches_lp(market, instrument, side, price, qty, replaced, &steps)
        charge_walk(market, instrument, steps)
    return REJECT_REASON_WOULD_CROSS_LP if reached else 0


cdef inline bint walk_reaches_lp(
    Market* market, Instrument* instrument, uint8_t side, int64_t price, int64_t qty, const Order* replaced,
    int64_t* steps,
) noexcept nogil:
    cdef Pool* pool = &market.pool
    cdef uint32_t number = instrument.book[opposite(side)].best
    cdef Level* level
    cdef Order* entry
    while qty > 0 and (level := reached_level(market, number, side, price)):
        entry = order_at(pool, level.first[<int>LP_QUEUE])
        if entry and entry == replaced:
            qty += entry.open_qty if not next_in_queue(pool, entry) else 0  # the level's total includes it
            entry = next_in_queue(pool, entry)
        if entry:
            return left_past_older(pool, entry, qty, steps) > 0
        qty -= level.qty
        steps[0] += 1
        number = level_after(pool, number)
    return False


cdef inline uint8_t check_order_apart(
    Market* market, Instrument* instrument, const Member* member, uint8_t side, int64_t price, int64_t qty
) noexcept nogil:
    if member.is_lp and instrument.rules.lps_kept_apart:
        return check_lps_apart(market, instrument, side, price, qty, NULL)
    return 0


cdef bint would_cross(
    Market* market, Instrument* instrument, uint8_t side, int64_t price, const Order* replaced
) noexcept nogil:
    cdef Order* best = walk_from(&market.pool, instrument.book[opposite(side)].best)
    if best and best == replaced:
        best = walk_on(&market.pool, best)
    return best != NULL and reaches(side, price, best.price)


cdef inline uint8_t check_pool(Market* market, const Member* member, int entries) noexcept nogil:
    if unlikely(
        member.entries + entries > member.entries_max or market.pool.used + entries > market.pool.capacity
    ):
        return REJECT_REASON_TOO_MANY_ORDERS
    return 0
