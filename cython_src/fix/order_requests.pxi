# A member's messages about orders, as binary commands. The gateway refuses only what it cannot translate.


cdef bint is_resent(const FixSession* fix, const Message* message, const Order* used) noexcept nogil:
    """Brokers use their ClOrdIDs again each day, so one from before the message was made is another's."""
    cdef int64_t made_day = read_time(value_of(message, TAG_TRANSACT_TIME)) // SECOND // DAY_S
    return is_set(message, TAG_POSS_RESEND) and (used.live or used.day == today(fix) or made_day <= used.day)


cdef bint is_duplicate(FixSession* fix, const Message* message, Command* command) noexcept nogil:
    """If so it has been answered: a PossResend with the order's status, and anything else with a refusal."""
    cdef Order* used = find_order(fix, command.id)
    if likely(not used):
        return False
    if is_resent(fix, message, used):
        report_status(fix, order_of_chain(fix, command.id), command, no_text())
    elif used.live or (used.day == today(fix) and used.status != STATUS_REJECTED):
        refuse(fix, command, REJECT_REASON_DUPLICATE_ID, NULL)
    else:
        return False
    return True


cdef Command* order_command(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = command_for(fix, message, TAG_CL_ORD_ID, TAG_ORIG_CL_ORD_ID)
    if command:
        name_instrument(fix, command, all_fields(message), False)
        command.side = as_char(value_of(message, TAG_SIDE), c'7')
    return command


cdef inline uint8_t side_of(char side) noexcept nogil:
    return SIDE_BUY if side == c'1' else SIDE_SELL


cdef inline char side_as_text(uint8_t side) noexcept nogil:
    return c'1' if side == SIDE_BUY else c'2'


cdef const char* read_details(const Message* message, OrderDetails* details) noexcept nogil:
    """All but the origin."""
    cdef char type = as_char(value_of(message, TAG_ORD_TYPE), c'2')
    cdef char validity = as_char(value_of(message, TAG_TIME_IN_FORCE), c'0')
    cdef Text date = value_of(message, TAG_EXPIRE_DATE), time = value_of(message, TAG_EXPIRE_TIME)
    details.order_type = (
        ORDER_TYPE_LIMIT if type == c'2' else ORDER_TYPE_MARKET if type == c'1'
        else ORDER_TYPE_MARKET_TO_LIMIT
    )
    details.capacity = as_char(value_of(message, TAG_ORDER_CAPACITY), c'A') != c'A'
    details.expire_date = min(max(read_date(date.data), 0), NO_DATE - 1) if date.size else NO_DATE
    details.expire_time = read_time(time)
    if validity == c'6':
        details.validity = VALIDITY_GTT if time.size else VALIDITY_GTD
        if (date.size > 0) == (time.size > 0):
            return "TimeInForce 6 needs one of ExpireDate and ExpireTime"
        return NULL
    details.validity = (
        VALIDITY_DAY if validity == c'0' else VALIDITY_IOC if validity == c'3'
        else VALIDITY_FOK if validity == c'4' else VALIDITY_AUCTION
    )
    if date.size or time.size:
        return "ExpireDate and ExpireTime go with TimeInForce 6"
    return NULL


cdef void take_new_order(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = order_command(fix, message)
    if not command:
        return
    cdef NewOrder* frame = <NewOrder*>start_command(fix, command, NEW_ORDER, sizeof(NewOrder))
    memcpy(frame.ref, command.id, REF_BYTES)
    frame.side = side_of(command.side)
    cdef const char* problem = read_details(message, <OrderDetails*>&frame.order_type)
    problem = either(problem, read_own_origin(message, &frame.flags))
    problem = either(problem, read_amount(value_of(message, TAG_ORDER_QTY), 0, &frame.qty))
    problem = either(problem, read_amount(value_of(message, TAG_PRICE), DECIMALS, &frame.price))
    if command.side == c'7':
        problem = "Side must be 1 or 2"
    if is_duplicate(fix, message, command):
        return
    if problem or not has_order_room(fix):
        refuse(fix, command, REJECT_REASON_NONE if problem else REJECT_REASON_TOO_MANY_ORDERS, problem)
        return
    cdef Order* order = add_cl_ord_id(fix, command.id, KIND_ORDER)
    describe_new_order(order, command)
    save_order(fix, order)
    submit(fix, command)


cdef void describe_new_order(Order* order, const Command* command) noexcept nogil:
    cdef const NewOrder* frame = <const NewOrder*>frame_of(command)
    memcpy(order.link, command.id, REF_BYTES)
    order.status, order.instrument = STATUS_PENDING_NEW, command.instrument
    order.price = order.open_qty = NONE
    if frame.frame.template == NEW_ORDER:  # a drop copy has only the Reject
        order.first_command, order.side, order.has_details = frame.seq, frame.side, True
        order.price, order.open_qty = frame.price, frame.qty
        memcpy(&order.details, &frame.order_type, sizeof(OrderDetails))


cdef void take_amendment(FixSession* fix, const Message* message) noexcept nogil:
    """A cancel or a replace. A name that this session does not know may be that of another's order."""
    cdef Command* command = order_command(fix, message)
    if not command or is_duplicate(fix, message, command):
        return
    cdef Order* order = order_of_chain(fix, command.other_id)
    cdef bint replaces = message.type == MSG_ORDER_CANCEL_REPLACE_REQUEST
    cdef size_t size = sizeof(Modify) if replaces else sizeof(Cancel)
    cdef Cancel* frame = <Cancel*>start_command(fix, command, MODIFY if replaces else CANCEL, size)
    cdef const char* problem = read_change(message, order, <Modify*>frame) if replaces else NULL
    cdef Order* named = find_order(fix, command.other_id)
    cdef uint32_t previous
    cdef uint64_t first_command
    cdef bint is_alias = named != NULL and named.kind == KIND_ALIAS
    memcpy(frame.ref, <char*>named.link if is_alias else <char*>command.other_id, REF_BYTES)
    if order and (order.instrument != command.instrument or side_as_text(order.side) != command.side):
        problem = "The instrument and the Side must be those of the order"
    if has_ended(order) if order else (named != NULL and named.first_command != 0):
        refuse(fix, command, REJECT_REASON_UNKNOWN_ORDER, NULL)
    elif problem or (replaces and not has_order_room(fix)):
        refuse(fix, command, REJECT_REASON_NONE if problem else REJECT_REASON_TOO_MANY_ORDERS, problem)
    else:
        previous = named - fix.orders + 1 if is_alias else 0
        first_command = order.first_command if order else 0
        named = add_cl_ord_id(fix, command.id, KIND_ALIAS)
        memcpy(named.link, frame.ref, REF_BYTES)
        named.first_command, named.id, named.previous = first_command, frame.seq, previous
        save_order(fix, named)
        submit(fix, command)


cdef const char* read_change(const Message* message, const Order* order, Modify* frame) noexcept nogil:
    cdef Text leaves = value_of(message, TAG_LEAVES_QTY)
    cdef OrderDetails details
    cdef const char* problem = either(
        read_amount(value_of(message, TAG_PRICE), DECIMALS, &frame.price),
        read_amount(leaves if leaves.size else value_of(message, TAG_ORDER_QTY), 0, &frame.qty),
    )
    frame.qty_kind = QTY_KIND_OPEN if leaves.size else QTY_KIND_TOTAL
    if order and frame.qty > 0 and not leaves.size:  # the shard's total still counts the cancelled trades
        frame.qty += order.cancelled_qty
    problem = either(problem, read_details(message, &details))
    if problem or not order:
        return problem
    if details.order_type != ORDER_TYPE_LIMIT and details.order_type != order.details.order_type:
        return "OrdType cannot be changed"
    if field_of(message, TAG_TIME_IN_FORCE) and (
        details.validity != order.details.validity
        or details.expire_date != order.details.expire_date
        or details.expire_time != order.details.expire_time
    ):
        return "TimeInForce and the expiry cannot be changed"
    return NULL


cdef void take_status_request(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = order_command(fix, message)
    cdef Text request_id = value_of(message, TAG_ORD_STATUS_REQ_ID)
    if command:
        report_status(fix, order_of_chain(fix, command.id), command, request_id)


cdef void take_mass_cancel(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = command_for(fix, message, TAG_CL_ORD_ID, 0)
    if not command:
        return
    command.instrument = 0
    if as_char(value_of(message, TAG_MASS_CANCEL_REQUEST_TYPE), 0) == c'1':
        name_instrument(fix, command, all_fields(message), False)
    cdef Order* used = find_order(fix, command.id)
    if used and is_resent(fix, message, used):  # it would take the orders that were entered since
        command.reject_reason = REJECT_REASON_DUPLICATE_ID
        send_mass_cancel(fix, command)
        return
    if not used or (not used.live and used.day != today(fix)):
        used = add_cl_ord_id(fix, command.id, KIND_ALIAS)
        memcpy(used.link, command.id, REF_BYTES)  # an alias of no order
        release_order(fix, used)
        save_order(fix, used)
    submit_mass_cancel(fix, message, command, CANCEL_SCOPE_ORDERS)


cdef void submit_mass_cancel(
    FixSession* fix, const Message* message, Command* command, uint8_t scope
) noexcept nogil:
    cdef MassCancel* frame = <MassCancel*>start_command(fix, command, MASS_CANCEL, sizeof(MassCancel))
    frame.scope, frame.session_only = scope, is_set(message, TAG_SESSION_ONLY)
    submit(fix, command)
