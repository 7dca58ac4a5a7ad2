# New orders, modifies and cancels. Each gives a RejectReason and changes nothing, or gives 0.


cdef inline uint8_t new_order(
    Market* market, Instrument* instrument, Member* member, const NewOrder* command
) noexcept nogil:
    if live_order(market, member, &command.frame):
        return REJECT_REASON_DUPLICATE_ID
    cdef int64_t price = command.price
    cdef uint8_t refusal = (
        check_client(member, command.client_code)
        or check_order_access(market, instrument, member, command.capacity, command.flags)
        or check_type_and_validity(market, instrument, command)
        or check_qty(instrument, command.qty)
        or (
            check_price(instrument, price, command.qty)
            if likely(price != NONE)
            else price_from_book(market, instrument, command, &price)
        )
        or check_order_apart(market, instrument, member, command.side, price, command.qty)
        or check_pool(market, member, 1 + (command.validity == VALIDITY_GTT))
    )
    if unlikely(refusal):
        return refusal

    cdef Order* order = new_entry(market, instrument, member, command.side, price, command.qty)
    memcpy(order.ref, command.ref, REF_BYTES)
    memcpy(&order.order_type, &command.order_type, ATTRIBUTES_BYTES)
    if member.is_lp:
        order.capacity = CAPACITY_OWN_ACCOUNT
    order.expiry = command.expire_date if command.validity == VALIDITY_GTD else instrument.schedule.day
    register(market, instrument, member, order, market.ref_hash)
    if unlikely(command.validity == VALIDITY_GTT):
        start_expiry_timer(market, instrument, member, order, command.expire_time)
    report_order(
        market, order, ORDER_STATUS_ACCEPTED, CANCEL_REASON_NONE, market.cause_session, REPORT_FLAGS_ANSWER
    )
    enter(market, instrument, order)
    return 0


cdef uint8_t price_from_book(
    Market* market, Instrument* instrument, const NewOrder* command, int64_t* price
) noexcept nogil:
    """Book 2, art. 16: an order with no price needs something on the other side."""
    cdef Order* best = best_order(&market.pool, &instrument.book[opposite(command.side)])
    if not best:
        return REJECT_REASON_NO_OPPOSITE_SIDE
    price[0] = any_price(command.side) if command.order_type == ORDER_TYPE_MARKET else best.price
    return check_value(instrument, best.price, command.qty)


cdef inline Order* live_order(Market* market, const Member* member, const Frame* command) noexcept nogil:
    """The order that the current command names, or NULL."""
    return find(&market.pool, &market.index, market.ref_hash, member.number, name_in(command))


cdef inline uint8_t cancel_order(Market* market, Instrument* instrument, Order* order) noexcept nogil:
    if not order or unlikely(order.state & IS_REQUEST):
        return REJECT_REASON_UNKNOWN_ORDER
    if unlikely(PHASE_RULES[instrument.phase].cancel_refusal):
        return PHASE_RULES[instrument.phase].cancel_refusal
    notify(
        market, order, ORDER_STATUS_CANCELLED, CANCEL_REASON_MEMBER, market.cause_session, REPORT_FLAGS_ANSWER
    )
    retire(market, instrument, order)
    review_book(market, instrument)
    return 0


cdef inline uint8_t modify_order(
    Market* market, Instrument* instrument, Member* member, const Modify* command
) noexcept nogil:
    cdef Order* order = live_order(market, member, &command.frame)
    if not order or unlikely(order.state & IS_REQUEST):
        return REJECT_REASON_UNKNOWN_ORDER
    cdef uint8_t refusal = check_order_access(market, instrument, member, order.capacity, order.flags)
    if refusal:
        return refusal
    cdef int64_t price = order.price if command.price == NONE else command.price
    cdef int64_t qty = order.open_qty if command.qty == NONE else command.qty
    if command.qty > 0 and command.qty_kind == QTY_KIND_TOTAL:
        qty -= order.cum_qty
        if qty <= 0:
            return cancel_order(market, instrument, order)
    if not can_rest(order):  # so it is staged
        return REJECT_REASON_INVALID_ORDER_TYPE

    cdef bint in_place = keeps_priority(order, price, qty)
    refusal = check_lot(instrument, qty) if in_place else (
        check_qty(instrument, qty)
        or check_price(instrument, price, qty)
        or check_order_apart(market, instrument, member, order.side, price, qty)
    )
    if refusal:
        return refusal
    if order.state & IS_STAGED and instrument.rfe.staged_count > 1:  # Book 2, art. 15
        in_place = False
    if in_place:
        shrink(market, instrument, order, order.open_qty - qty)
    else:
        take_out(market, instrument, order)
        renew(market, order, price, qty)
    notify(
        market, order, ORDER_STATUS_MODIFIED, CANCEL_REASON_NONE, market.cause_session, REPORT_FLAGS_ANSWER
    )
    if not in_place:
        enter(market, instrument, order)
    review_book(market, instrument)
    return 0
