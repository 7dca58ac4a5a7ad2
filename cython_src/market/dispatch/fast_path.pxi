# The fast path for an order flow provider's day and ioc limit orders, and their modifies and cancels, in
# continuous trading. It refuses nothing: what it is not sure of, it leaves untouched for the general path,
# which gives the same events. It never trades: an order that meets the book goes on through `enter`.

cdef enum:
    FAST_FLAGS = ORDER_FLAGS_ALGO | ORDER_FLAGS_DEA  # a new flag takes the general path until it is listed


cdef inline void set_fast_end(Market* market) noexcept nogil:
    """Closes the fast path while a bulk job or a snapshot runs, since it catches up with neither.

    It also closes before either report of an ioc order would need a new block, so that the driver's blocks
    of events end at the same places on both paths.
    """
    cdef bint busy = market.jobs_done != market.jobs_begun or is_saving(market)
    if busy or market.fast_path_off or not has_room(market):
        market.fast_end = NULL
    else:
        market.fast_end = market.port.sink.end - EVENT_BYTES_MAX - sizeof(OrderReport)


cdef void prepare_fast_path(Market* market, Instrument* instrument) noexcept nogil:
    cdef FastPath* fast = &instrument.fast
    cdef Rules* rules = &instrument.rules
    cdef int64_t low = max(instrument.floor, instrument.tick_band.start)
    cdef int64_t high = min(instrument.ceiling, instrument.tick_band.end - 1)
    instrument.fast_known = True
    fast.until = INT64_MIN
    instrument.fast_quotes = False
    if instrument.phase != PHASE_CONTINUOUS or instrument.rfe.in_phase or instrument.has_depth:
        return
    if not 0 < low <= high:
        return
    instrument.fast_quotes = True
    if rules.ofp_orders and rules.order_types & LIMIT and rules.validities & DAY_IOC_FOK == DAY_IOC_FOK:
        fast.until = INT64_MIN if rules.rfe else instrument.due
    cdef NewOrder allowed  # the bits that an order may have set; any other sends it to the general path
    allowed.order_type = ORDER_TYPE_LIMIT
    allowed.validity = VALIDITY_DAY | VALIDITY_IOC
    allowed.capacity = CAPACITY_OWN_ACCOUNT if rules.own_account == ANYBODY else CAPACITY_AGENCY
    allowed.flags = FAST_FLAGS if rules.algo else FAST_FLAGS & ~ORDER_FLAGS_ALGO
    fast.allowed_bits = load32(&allowed.order_type)
    fast.report_word = instrument_word(market, instrument.id, REPORT_FLAGS_ANSWER)
    fast.low = low
    fast.price_count = high - low + 1
    fast.tick = instrument.tick_band.tick
    fast.qty_max = max(min(instrument.max_qty, instrument.max_value // high), 0)
    fast.lot = instrument.lot
    fast.day = instrument.schedule.day


cdef void prepare_fast_session(Market* market, uint64_t number) noexcept nogil:
    cdef Session* session = &market.sessions[number]
    cdef Member* member = &market.members[session.member]
    cdef bint restricted = member.blocked or member.blocked_client_count or session.blocked
    session.fast_known = True
    session.fast_member = member if member.number and not (member.is_lp or restricted) else NULL
    session.report_word = head_word(1, ORDER_REPORT, sizeof(OrderReport)) | number << 48
    session.owner_word = session.member | number << 16


cdef inline bint try_fast_order(Market* market, const Envelope* envelope, Lookahead* ahead) noexcept nogil:
    cdef const Cancel* head = <const Cancel*>frame_in(envelope)
    cdef Session* session = &market.sessions[envelope.session]
    cdef Instrument* instrument = ahead.instrument
    if not likely(
        market.port.time <= envelope.time < instrument.fast.until and session.fast_member != NULL
        and not envelope.marks and head.seq > session.last_command
        and market.port.sink.cursor < market.fast_end
    ):
        return False
    market.port.time = envelope.time
    if head.frame.template == NEW_ORDER:
        return fast_new_order(market, envelope, instrument, session, ahead.hash)
    if head.frame.template == CANCEL:
        return fast_cancel(market, envelope, instrument, session, ahead.hash)
    return head.frame.template == MODIFY and fast_modify(market, envelope, instrument, session, ahead.hash)


cdef inline bint is_fast_size(const Instrument* instrument, int64_t price, int64_t qty) noexcept nogil:
    """True only if the order passes every check of quantity, price and value."""
    cdef const FastPath* fast = &instrument.fast
    if unlikely(<uint64_t>qty - 1 >= fast.qty_max):
        if check_qty(instrument, qty) or check_value(instrument, price, qty):
            return False
    return likely(
        (likely(fast.lot == 1) or not qty % fast.lot)
        and <uint64_t>price - fast.low < fast.price_count and not price % fast.tick
    )


cdef inline bint is_fast_order(
    const Instrument* instrument, const void* attributes, int64_t price, int64_t qty
) noexcept nogil:
    if unlikely(load32(attributes) & ~instrument.fast.allowed_bits):
        return False
    return is_fast_size(instrument, price, qty)


cdef inline uint32_t* link_of(
    Market* market, const Session* session, uint32_t hash, const Envelope* envelope
) noexcept nogil:
    return link_to(&market.pool, &market.index, hash, session.member, name_in(frame_in(envelope)))


cdef inline bint fast_new_order(
    Market* market, const Envelope* envelope, Instrument* instrument, Session* session, uint32_t hash
) noexcept nogil:
    cdef const NewOrder* command = <const NewOrder*>frame_in(envelope)
    cdef Member* member = session.fast_member
    cdef uint32_t* bucket = &market.index.buckets[hash]
    cdef uint32_t number = market.pool.free_order
    if not is_fast_order(instrument, &command.order_type, command.price, command.qty):
        return False
    if unlikely(not number or member.entries >= member.entries_max):
        return False
    if unlikely(bucket[0]) and link_of(market, session, hash, envelope)[0]:
        return False
    cdef Order* order = take_entry_of(market, member)
    order.next_in_bucket = bucket[0]
    order.expiry = instrument.fast.day
    order.price = alone(command.price)
    order.open_qty = command.qty
    memcpy(&order.instrument, name_in(&command.frame), ORDER_NAME_BYTES)
    memcpy(&order.order_type, &command.order_type, ATTRIBUTES_BYTES)
    store64(&order.member, session.owner_word | <uint64_t>command.side << 32)  # and queue, state and slot
    fast_answer(market, envelope, instrument, session, order, ORDER_STATUS_ACCEPTED, 0)
    cdef size_t side = command.side
    cdef uint64_t key = key_of(side, command.price)
    if unlikely(meets_book(market, instrument, side, key)):
        register(market, instrument, member, order, hash)
        enter_by_rules(market, envelope, instrument, order)
    elif command.validity == VALIDITY_DAY:
        bucket[0] = number
        join_member(market, instrument, member, order, number)
        enqueue_by_shortcut(&market.pool, &instrument.book[side], order, number, key)
    else:
        fast_answer(
            market, envelope, instrument, session, order, ORDER_STATUS_CANCELLED, CANCEL_REASON_UNFILLED
        ).report_flags = 0
        free_entry(market, member, order)
    return True


cdef inline bint is_own_day_order(const Order* order, const Envelope* envelope) noexcept nogil:
    return likely(order.validity == VALIDITY_DAY and order.session == envelope.session)


cdef inline bint fast_cancel(
    Market* market, const Envelope* envelope, Instrument* instrument, Session* session, uint32_t hash
) noexcept nogil:
    cdef uint32_t* link = link_of(market, session, hash, envelope)
    cdef uint32_t number = link[0]
    cdef Order* order = &market.pool.orders[number]
    if unlikely(not number) or not is_own_day_order(order, envelope):
        return False
    link[0] = order.next_in_bucket
    fast_answer(market, envelope, instrument, session, order, ORDER_STATUS_CANCELLED, CANCEL_REASON_MEMBER)
    cdef Member* member = session.fast_member
    member.entries -= 1
    leave_member(market, instrument, member, order)
    dequeue_from(&market.pool, &instrument.book[order.side], order, number, 0)
    free_order(&market.pool, order, number)
    return True


cdef inline bint fast_modify(
    Market* market, const Envelope* envelope, Instrument* instrument, Session* session, uint32_t hash
) noexcept nogil:
    cdef const Modify* command = <const Modify*>frame_in(envelope)
    cdef uint32_t number = link_of(market, session, hash, envelope)[0]
    cdef Order* order = &market.pool.orders[number]
    if unlikely(not number or command.qty <= 0) or not is_own_day_order(order, envelope):
        return False
    cdef int64_t price = order.price if command.price == NONE else command.price
    cdef int64_t qty = command.qty - (order.cum_qty if command.qty_kind == QTY_KIND_TOTAL else 0)
    if not is_fast_order(instrument, &order.order_type, price, qty):
        return False
    if keeps_priority(order, price, qty):
        reduce(&market.pool, order, order.open_qty - qty)
        fast_answer(market, envelope, instrument, session, order, ORDER_STATUS_MODIFIED, 0)
        return True
    dequeue_from(&market.pool, &instrument.book[order.side], order, number, 0)
    renew(market, order, price, qty)
    fast_answer(market, envelope, instrument, session, order, ORDER_STATUS_MODIFIED, 0)
    cdef size_t side = order.side
    cdef uint64_t key = key_of(side, price)
    if unlikely(meets_book(market, instrument, side, key)):
        enter_by_rules(market, envelope, instrument, order)
    else:
        enqueue_by_shortcut(&market.pool, &instrument.book[side], order, number, key)
    return True


cdef void enter_by_rules(
    Market* market, const Envelope* envelope, Instrument* instrument, Order* order
) noexcept nogil:
    begin_command(market, envelope)
    market.cause_seq = (<const AnyCommand*>frame_in(envelope)).seq
    order.level = 0
    enter(market, instrument, order)
    set_fast_end(market)


cdef inline OrderReport* fast_answer(
    Market* market, const Envelope* envelope, const Instrument* instrument, Session* session,
    const Order* order, uint8_t status, uint8_t reason,
) noexcept nogil:
    cdef const Cancel* command = <const Cancel*>frame_in(envelope)
    cdef OrderReport* report = <OrderReport*>market.port.sink.cursor
    cdef uint64_t seq = command.seq
    market.port.sink.cursor = <char*>(report + 1)
    session.last_command = seq
    store64(report, head_word(0, ORDER_REPORT, sizeof(OrderReport)))
    store64(<char*>report + 8, session.report_word)
    number_report(session, <AnyReport*>report)
    report.command_seq = seq
    report.time = envelope.time
    store64(&report.instrument, instrument.fast.report_word)
    put_order(report, order, command.ref, status, reason, False)
    return report
