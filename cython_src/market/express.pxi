# A short way through for the commonest commands: an order flow provider's day and ioc limit orders, and their
# modifies and cancels, in continuous trading. It refuses nothing. A command that fails any check, or meets
# anything unusual, is left untouched for the general way, which gives the same events for all of them.


cdef inline void shut_express(Instrument* instrument) noexcept nogil:
    """Follows any change of what set_express reads. The next command for the instrument looks again."""
    instrument.express.until = INT64_MIN
    instrument.express_known = False


cdef inline void set_express_room(Market* market) noexcept nogil:
    """With no sweep and no snapshot under way, only its timers can be pending on an instrument.

    The way stops short of where either report of an ioc order would make room, so that the driver's blocks
    of events end at the same places whichever way a command takes.
    """
    cdef bint busy = market.sweeps_done != market.sweeps_begun or is_saving(market)
    if busy or not has_room(market):
        market.express_end = NULL
    else:
        market.express_end = market.port.sink.end - EVENT_BYTES_MAX - sizeof(OrderReport)


cdef void set_express(Market* market, Instrument* instrument) noexcept nogil:
    cdef Express* express = &instrument.express
    cdef Rules* rules = &instrument.rules
    cdef int64_t low = max(instrument.floor, instrument.tick_band.start)
    cdef int64_t high = min(instrument.ceiling, instrument.tick_band.end - 1)
    instrument.express_known = True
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
    express.report_word = instrument_word(market, instrument.id, REPORT_FLAGS_ANSWER)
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
    cdef uint64_t next = member.first_session
    cdef Session* session
    while next:
        session = &market.sessions[next]
        session.express_member = member if usual and not session.blocked else NULL
        session.hash_key = hash_key_of(&market.index, number)
        session.report_word = head_word(1, ORDER_REPORT, sizeof(OrderReport)) | next << 48
        session.owner_word = number | next << 16
        next = session.next_of_member


cdef inline bint went_express(Market* market, const Envelope* envelope, const Lead* lead) noexcept nogil:
    cdef const Cancel* head = <const Cancel*>frame_in(envelope)
    cdef Session* session = &market.sessions[envelope.session]
    cdef Instrument* instrument = lead.instrument
    if not likely(
        market.port.time <= envelope.time < instrument.express.until and session.express_member != NULL
        and not envelope.marks and head.seq > session.last_command
        and market.port.sink.cursor < market.express_end
    ):
        return False
    market.port.time = envelope.time
    if head.frame.template == NEW_ORDER:
        return express_order(market, envelope, instrument, session, lead.hash)
    if head.frame.template == CANCEL:
        return express_cancel(market, envelope, instrument, session, lead.hash)
    return head.frame.template == MODIFY and express_modify(market, envelope, instrument, session, lead.hash)


cdef inline bint is_usual_size(const Instrument* instrument, int64_t price, int64_t qty) noexcept nogil:
    """If so, it passes every check of quantity, price and value."""
    cdef const Express* express = &instrument.express
    if unlikely(<uint64_t>qty - 1 >= express.qty_max):
        if check_qty(instrument, qty) or check_value(instrument, price, qty):
            return False
    return likely(
        (likely(express.lot == 1) or not qty % express.lot)
        and <uint64_t>price - express.low < express.price_count and not price % express.tick
    )


cdef inline bint is_usual(
    const Instrument* instrument, const void* terms, int64_t price, int64_t qty
) noexcept nogil:
    if unlikely(load32(terms) & instrument.express.unusual_terms):
        return False
    return is_usual_size(instrument, price, qty)


cdef inline uint32_t* link_of(
    Market* market, const Session* session, uint32_t hash, const Envelope* envelope
) noexcept nogil:
    return link_to(&market.pool, &market.index, hash, session.member, name_in(frame_in(envelope)))


cdef inline bint express_order(
    Market* market, const Envelope* envelope, Instrument* instrument, Session* session, uint32_t hash
) noexcept nogil:
    cdef const NewOrder* command = <const NewOrder*>frame_in(envelope)
    cdef Member* member = session.express_member
    cdef uint32_t* bucket = bucket_of(&market.index, hash)
    cdef uint32_t number = market.pool.free_order
    if not is_usual(instrument, &command.order_type, command.price, command.qty):
        return False
    if unlikely(not number or member.entries >= member.entries_max):
        return False
    if unlikely(bucket[0]) and link_of(market, session, hash, envelope)[0]:
        return False
    cdef Order* order = take_entry_of(market, member)
    order.next_in_bucket = bucket[0]
    order.expiry = instrument.express.day
    order.price = alone(command.price)
    order.open_qty = command.qty
    memcpy(&order.instrument, name_in(&command.frame), ORDER_NAME_BYTES)
    memcpy(&order.order_type, &command.order_type, TERMS_BYTES)
    store64(&order.member, session.owner_word | <uint64_t>command.side << 32)  # and lane, state and slot
    answer_express(market, envelope, instrument, session, order, ORDER_STATUS_ACCEPTED, 0)
    cdef size_t side = command.side
    cdef uint64_t key = key_of(side, command.price)
    if unlikely(meets_book_at(market, instrument, side, key)):
        register(market, instrument, member, order, hash)
        enter_from_express(market, envelope, instrument, order)
    elif command.validity == VALIDITY_DAY:
        bucket[0] = number
        join_member(market, instrument, member, order, number)
        enqueue_by_shortcut(&market.pool, &instrument.book[side], order, number, key)
    else:
        answer_express(
            market, envelope, instrument, session, order, ORDER_STATUS_CANCELLED, CANCEL_REASON_UNFILLED
        ).report_flags = 0
        free_entry(market, member, order)
    return True


cdef inline bint is_own_day_order(const Order* order, const Envelope* envelope) noexcept nogil:
    return likely(order.validity == VALIDITY_DAY and order.session == envelope.session)


cdef inline bint express_cancel(
    Market* market, const Envelope* envelope, Instrument* instrument, Session* session, uint32_t hash
) noexcept nogil:
    cdef uint32_t* link = link_of(market, session, hash, envelope)
    cdef uint32_t number = link[0]
    cdef Order* order = &market.pool.orders[number]
    if unlikely(not number) or not is_own_day_order(order, envelope):
        return False
    link[0] = order.next_in_bucket
    answer_express(market, envelope, instrument, session, order, ORDER_STATUS_CANCELLED, CANCEL_REASON_MEMBER)
    cdef Member* member = session.express_member
    member.entries -= 1
    leave_member(market, instrument, member, order)
    dequeue_from(&market.pool, &instrument.book[order.side], order, number, 0)
    free_order(&market.pool, order, number)
    return True


cdef inline bint express_modify(
    Market* market, const Envelope* envelope, Instrument* instrument, Session* session, uint32_t hash
) noexcept nogil:
    cdef const Modify* command = <const Modify*>frame_in(envelope)
    cdef uint32_t number = link_of(market, session, hash, envelope)[0]
    cdef Order* order = &market.pool.orders[number]
    if unlikely(not number or command.qty <= 0) or not is_own_day_order(order, envelope):
        return False
    cdef int64_t price = order.price if command.price == NONE else command.price
    cdef int64_t qty = command.qty - (order.cum_qty if command.qty_kind == QTY_KIND_TOTAL else 0)
    if not is_usual(instrument, &order.order_type, price, qty):
        return False
    if keeps_priority(order, price, qty):
        reduce(&market.pool, order, order.open_qty - qty)
        answer_express(market, envelope, instrument, session, order, ORDER_STATUS_MODIFIED, 0)
        return True
    dequeue_from(&market.pool, &instrument.book[order.side], order, number, 0)
    renew(market, order, price, qty)
    answer_express(market, envelope, instrument, session, order, ORDER_STATUS_MODIFIED, 0)
    cdef size_t side = order.side
    cdef uint64_t key = key_of(side, price)
    if unlikely(meets_book_at(market, instrument, side, key)):
        enter_from_express(market, envelope, instrument, order)
    else:
        enqueue_by_shortcut(&market.pool, &instrument.book[side], order, number, key)
    return True


cdef void enter_from_express(
    Market* market, const Envelope* envelope, Instrument* instrument, Order* order
) noexcept nogil:
    begin_command(market, envelope)
    market.cause_seq = (<const AnyCommand*>frame_in(envelope)).seq
    order.level = 0
    enter(market, instrument, order)
    set_express_room(market)


cdef inline OrderReport* answer_express(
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
    store64(&report.instrument, instrument.express.report_word)
    put_order(report, order, command.ref, status, reason, False)
    return report
