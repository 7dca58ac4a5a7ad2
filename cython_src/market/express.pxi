# A short way through for the commonest commands: an order flow provider's day and ioc limit orders, and their
# modifies and cancels, in continuous trading. It refuses nothing. A command that fails any check, or meets
# anything unusual, is left untouched for the general way, which gives the same events for all of them.


cdef inline void shut_express(Instrument* instrument) noexcept nogil:
    """Follows any change of what set_express reads. The next command for the instrument looks again."""
    instrument.express.turn = 0


cdef void set_express(Market* market, Instrument* instrument) noexcept nogil:
    if instrument.swept != market.sweeps_begun or is_saving(market):
        return
    cdef Express* express = &instrument.express
    cdef Rules* rules = &instrument.rules
    cdef int64_t low = max(instrument.floor, instrument.tick_band.start)
    cdef int64_t high = min(instrument.ceiling, instrument.tick_band.end - 1)
    express.turn = market.express_turn
    express.until = INT64_MIN
    instrument.express_quotes = False
    if instrument.phase != PHASE_CONTINUOUS or instrument.rfe.in_phase or instrument.tallied:
        return
    if not 0 < low <= high:
        return
    instrument.express_quotes = True
    if rules.ofp_orders and rules.order_types & LIMIT and rules.validities & DAY_IOC_FOK == DAY_IOC_FOK:
        express.until = INT64_MIN if rules.rfe else instrument.due
    cdef NewOrder unusual
    unusual.order_type = 0xFF
    unusual.validity = 0xFF ^ VALIDITY_IOC
    unusual.capacity = 0 if rules.own_account == ANYBODY else 0xFF
    unusual.flags = 0 if rules.algo else ORDER_FLAGS_ALGO
    express.unusual_terms = load32(&unusual.order_type)
    express.low = low
    express.price_count = high - low + 1
    express.tick = instrument.tick_band.tick
    express.qty_max = max(min(instrument.max_qty, instrument.max_value // high), 0)
    express.lot = instrument.lot
    express.day = instrument.schedule.day


cdef void set_express_sessions(Market* market, uint16_t number) noexcept nogil:
    """Follows any change of a member, of its sessions or of their blocks."""
    cdef Member* member = &market.members[number]
    cdef bint usual = member.number and not (member.is_lp or member.blocked or member.blocked_client_count)
    cdef Session* session = &market.sessions[member.first_session]
    while session != market.sessions:
        session.express_member = member if usual and not session.blocked else NULL
        session = &market.sessions[session.next_of_member]


cdef inline bint went_express(Market* market, const Envelope* envelope, const Lead* lead) noexcept nogil:
    cdef const Cancel* head = <const Cancel*>frame_in(envelope)
    cdef Session* session = &market.sessions[envelope.session]
    cdef Instrument* instrument = lead.instrument
    market.port.time = max(envelope.time, market.port.time)
    if unlikely(not session.express_member or envelope.marks or head.seq <= session.last_command):
        return False
    if unlikely(instrument.express.turn != market.express_turn):
        return False
    if unlikely(instrument.express.until <= market.port.time) or not has_room(market):
        return False
    if head.frame.template == NEW_ORDER:
        return express_order(market, envelope, instrument, session, lead.hash)
    if head.frame.template == CANCEL:
        return express_cancel(market, envelope, instrument, session, lead.hash)
    return head.frame.template == MODIFY and express_modify(market, envelope, instrument, session, lead.hash)


cdef inline bint is_usual_size(const Express* express, int64_t price, int64_t qty) noexcept nogil:
    """If so, it passes every check of quantity, price and value."""
    return likely(
        <uint64_t>qty - 1 < express.qty_max and (likely(express.lot == 1) or not qty % express.lot)
        and <uint64_t>price - express.low < express.price_count and not price % express.tick
    )


cdef inline bint is_usual(
    const Express* express, const void* terms, int64_t price, int64_t qty
) noexcept nogil:
    return likely(not load32(terms) & express.unusual_terms) and is_usual_size(express, price, qty)


cdef inline bint express_order(
    Market* market, const Envelope* envelope, Instrument* instrument, Session* session, uint32_t hash
) noexcept nogil:
    cdef const NewOrder* command = <const NewOrder*>frame_in(envelope)
    cdef Member* member = session.express_member
    if not is_usual(&instrument.express, &command.order_type, command.price, command.qty):
        return False
    if check_room(market, member, 1):
        return False
    if unlikely(bucket_of(&market.index, hash)[0]):
        if find(&market.pool, &market.index, hash, session.member, name_in(&command.frame)):
            return False
    cdef Order* order = take_entry_of(market, member)
    order.hash = hash
    order.expiry = instrument.express.day
    order.price = command.price
    order.open_qty = command.qty
    memcpy(&order.instrument, name_in(&command.frame), ORDER_NAME_BYTES)
    memcpy(&order.order_type, &command.order_type, TERMS_BYTES)
    store64(&order.member, session.member | <uint32_t>envelope.session << 16 | <uint64_t>command.side << 32)
    answer_express(market, envelope, session, order, ORDER_STATUS_ACCEPTED, CANCEL_REASON_NONE)
    if unlikely(meets_book(market, instrument, command.side, command.price)):
        register(market, instrument, session.express_member, order)
        enter_from_express(market, envelope, instrument, order)
    elif command.validity == VALIDITY_DAY:
        register(market, instrument, session.express_member, order)
        rest_express(market, instrument, order, command.side, command.price)
    else:
        report_express(market, envelope, session, order, ORDER_STATUS_CANCELLED, CANCEL_REASON_UNFILLED, 0)
        free_entry(market, session.express_member, order)
    return True


cdef inline bint is_own_day_order(const Order* order, const Envelope* envelope) noexcept nogil:
    return likely(order.validity == VALIDITY_DAY and order.session == envelope.session)


cdef inline bint express_cancel(
    Market* market, const Envelope* envelope, Instrument* instrument, Session* session, uint32_t hash
) noexcept nogil:
    cdef const void* name = name_in(frame_in(envelope))
    cdef uint32_t* link = link_to(&market.pool, &market.index, hash, session.member, name)
    cdef Order* order = &market.pool.orders[link[0]]
    if unlikely(not link[0]) or not is_own_day_order(order, envelope):
        return False
    link[0] = order.next_in_bucket
    answer_express(market, envelope, session, order, ORDER_STATUS_CANCELLED, CANCEL_REASON_MEMBER)
    leave_member(market, instrument, session.express_member, order)
    dequeue_from(&market.pool, &instrument.book[order.side], order, 0)
    free_entry(market, session.express_member, order)
    return True


cdef inline bint express_modify(
    Market* market, const Envelope* envelope, Instrument* instrument, Session* session, uint32_t hash
) noexcept nogil:
    cdef const Modify* command = <const Modify*>frame_in(envelope)
    cdef Order* order = find(&market.pool, &market.index, hash, session.member, name_in(&command.frame))
    if unlikely(not order or command.qty <= 0) or not is_own_day_order(order, envelope):
        return False
    cdef int64_t price = order.price if command.price == NONE else command.price
    cdef int64_t qty = command.qty - (order.cum_qty if command.qty_kind == QTY_KIND_TOTAL else 0)
    if not is_usual(&instrument.express, &order.order_type, price, qty):
        return False
    if keeps_priority(order, price, qty):
        reduce(&market.pool, order, order.open_qty - qty)
        answer_express(market, envelope, session, order, ORDER_STATUS_MODIFIED, CANCEL_REASON_NONE)
        return True
    dequeue_from(&market.pool, &instrument.book[order.side], order, 0)
    renew(market, order, price, qty)
    answer_express(market, envelope, session, order, ORDER_STATUS_MODIFIED, CANCEL_REASON_NONE)
    if unlikely(meets_book(market, instrument, order.side, price)):
        enter_from_express(market, envelope, instrument, order)
    else:
        rest_express(market, instrument, order, order.side, price)
    return True


cdef inline void rest_express(
    Market* market, Instrument* instrument, Order* order, uint8_t side, int64_t price
) noexcept nogil:
    enqueue_in(&market.pool, &instrument.book[side], order, key_of(side, price), 0)


cdef void enter_from_express(
    Market* market, const Envelope* envelope, Instrument* instrument, Order* order
) noexcept nogil:
    begin_command(market, envelope)
    market.cause_seq = (<const AnyCommand*>frame_in(envelope)).seq
    order.level = 0
    enter(market, instrument, order)


cdef inline void answer_express(
    Market* market, const Envelope* envelope, Session* session, const Order* order, uint8_t status,
    uint8_t reason,
) noexcept nogil:
    report_express(market, envelope, session, order, status, reason, REPORT_FLAGS_ANSWER)


cdef inline void report_express(
    Market* market, const Envelope* envelope, Session* session, const Order* order, uint8_t status,
    uint8_t reason, uint8_t flags,
) noexcept nogil:
    cdef uint64_t seq = (<const AnyCommand*>frame_in(envelope)).seq
    session.last_command = seq
    cdef OrderReport* report = <OrderReport*>put_report(
        market, ORDER_REPORT, sizeof(OrderReport), session, envelope.session, seq, market.port.time,
        order.instrument, flags,
    )
    put_order(report, order, (<const Cancel*>frame_in(envelope)).ref, status, reason, False)
