# A member's messages about orders, as binary commands. The gateway refuses only what it cannot translate.


cdef bint is_resent(const Line* line, const Message* message, const Order* used) noexcept nogil:
    """Brokers use their ClOrdIDs again each day, so one from before the message was made is another's."""
    cdef int64_t made_day = read_time(value_of(message, TAG_TRANSACT_TIME)) // SECOND // DAY_S
    return is_set(message, TAG_POSS_RESEND) and (used.live or used.day == today(line) or made_day <= used.day)


cdef bint is_duplicate(Line* line, const Message* message, Command* command) noexcept nogil:
    """If so it has been answered: a PossResend with the order's status, and anything else with a refusal."""
    cdef Order* used = find_order(line, command.id)
    if likely(not used):
        return False
    if is_resent(line, message, used):
        report_status(line, order_of_chain(line, command.id), command, no_text())
    elif used.live or (used.day == today(line) and used.status != STATUS_REJECTED):
        refuse(line, command, REJECT_REASON_DUPLICATE_ID, NULL)
    else:
        return False
    return True


cdef Command* order_command(Line* line, const Message* message) noexcept nogil:
    cdef Command* command = command_for(line, message, TAG_CL_ORD_ID, TAG_ORIG_CL_ORD_ID)
    if command:
        name_instrument(line, command, all_fields(message), False)
        command.side = as_char(value_of(message, TAG_SIDE), c'7')
    return command


cdef inline uint8_t side_of(char side) noexcept nogil:
    return SIDE_BUY if side == c'1' else SIDE_SELL


cdef inline char side_as_text(uint8_t side) noexcept nogil:
    return c'1' if side == SIDE_BUY else c'2'


cdef const char* read_terms(const Message* message, Terms* terms) noexcept nogil:
    """All but the origin."""
    cdef char type = as_char(value_of(message, TAG_ORD_TYPE), c'2')
    cdef char validity = as_char(value_of(message, TAG_TIME_IN_FORCE), c'0')
    cdef Text date = value_of(message, TAG_EXPIRE_DATE), time = value_of(message, TAG_EXPIRE_TIME)
    terms.order_type = (
        ORDER_TYPE_LIMIT if type == c'2' else ORDER_TYPE_MARKET if type == c'1'
        else ORDER_TYPE_MARKET_TO_LIMIT
    )
    terms.capacity = as_char(value_of(message, TAG_ORDER_CAPACITY), c'A') != c'A'
    terms.expire_date = min(max(read_date(date.data), 0), NO_DATE - 1) if date.size else NO_DATE
    terms.expire_time = read_time(time)
    if validity == c'6':
        terms.validity = VALIDITY_GTT if time.size else VALIDITY_GTD
        if (date.size > 0) == (time.size > 0):
            return "TimeInForce 6 needs one of ExpireDate and ExpireTime"
        return NULL
    terms.validity = (
        VALIDITY_DAY if validity == c'0' else VALIDITY_IOC if validity == c'3'
        else VALIDITY_FOK if validity == c'4' else VALIDITY_AUCTION
    )
    if date.size or time.size:
        return "ExpireDate and ExpireTime go with TimeInForce 6"
    return NULL


cdef void take_new_order(Line* line, const Message* message) noexcept nogil:
    cdef Command* command = order_command(line, message)
    if not command:
        return
    cdef NewOrder* frame = <NewOrder*>start_command(line, command, NEW_ORDER, sizeof(NewOrder))
    memcpy(frame.ref, command.id, REF_BYTES)
    frame.side = side_of(command.side)
    cdef const char* problem = read_terms(message, <Terms*>&frame.order_type)
    problem = either(problem, read_own_origin(message, &frame.flags))
    problem = either(problem, read_amount(value_of(message, TAG_ORDER_QTY), 0, &frame.qty))
    problem = either(problem, read_amount(value_of(message, TAG_PRICE), DECIMALS, &frame.price))
    if command.side == c'7':
        problem = "Side must be 1 or 2"
    if is_duplicate(line, message, command):
        return
    if problem or not has_order_room(line):
        refuse(line, command, REJECT_REASON_NONE if problem else REJECT_REASON_TOO_MANY_ORDERS, problem)
        return
    cdef Order* order = add_cl_ord_id(line, command.id, KIND_ORDER)
    describe_new_order(order, command)
    save_order(line, order)
    submit(line, command)


cdef void describe_new_order(Order* order, const Command* command) noexcept nogil:
    cdef const NewOrder* frame = <const NewOrder*>frame_of(command)
    memcpy(order.link, command.id, REF_BYTES)
    order.status, order.instrument = STATUS_PENDING_NEW, command.instrument
    order.price = order.open_qty = NONE
    if frame.frame.template == NEW_ORDER:  # a drop copy has only the Reject
        order.first_command, order.side, order.has_terms = frame.seq, frame.side, True
        order.price, order.open_qty = frame.price, frame.qty
        memcpy(&order.terms, &frame.order_type, sizeof(Terms))


cdef void take_amendment(Line* line, const Message* message) noexcept nogil:
    """A cancel or a replace. A name that this session does not know may be that of another's order."""
    cdef Command* command = order_command(line, message)
    if not command or is_duplicate(line, message, command):
        return
    cdef Order* order = order_of_chain(line, command.other_id)
    cdef bint replaces = message.type == MSG_ORDER_CANCEL_REPLACE_REQUEST
    cdef size_t size = sizeof(Modify) if replaces else sizeof(Cancel)
    cdef Cancel* frame = <Cancel*>start_command(line, command, MODIFY if replaces else CANCEL, size)
    cdef const char* problem = read_change(message, order, <Modify*>frame) if replaces else NULL
    cdef Order* named = find_order(line, command.other_id)
    cdef uint32_t previous
    cdef uint64_t first_command
    cdef bint is_alias = named != NULL and named.kind == KIND_ALIAS
    memcpy(frame.ref, <char*>named.link if is_alias else <char*>command.other_id, REF_BYTES)
    if order and (order.instrument != command.instrument or side_as_text(order.side) != command.side):
        problem = "The instrument and the Side must be those of the order"
    if has_ended(order) if order else (named != NULL and named.first_command != 0):
        refuse(line, command, REJECT_REASON_UNKNOWN_ORDER, NULL)
    elif problem or (replaces and not has_order_room(line)):
        refuse(line, command, REJECT_REASON_NONE if problem else REJECT_REASON_TOO_MANY_ORDERS, problem)
    else:
        previous = named - line.orders + 1 if is_alias else 0
        first_command = order.first_command if order else 0
        named = add_cl_ord_id(line, command.id, KIND_ALIAS)
        memcpy(named.link, frame.ref, REF_BYTES)
        named.first_command, named.id, named.previous = first_command, frame.seq, previous
        save_order(line, named)
        submit(line, command)


cdef const char* read_change(const Message* message, const Order* order, Modify* frame) noexcept nogil:
    cdef Text leaves = value_of(message, TAG_LEAVES_QTY)
    cdef Terms terms
    cdef const char* problem = either(
        read_amount(value_of(message, TAG_PRICE), DECIMALS, &frame.price),
        read_amount(leaves if leaves.size else value_of(message, TAG_ORDER_QTY), 0, &frame.qty),
    )
    frame.qty_kind = QTY_KIND_OPEN if leaves.size else QTY_KIND_TOTAL
    if order and frame.qty > 0 and not leaves.size:  # the shard's total still counts the cancelled trades
        frame.qty += order.cancelled_qty
    problem = either(problem, read_terms(message, &terms))
    if problem or not order:
        return problem
    if terms.order_type != ORDER_TYPE_LIMIT and terms.order_type != order.terms.order_type:
        return "OrdType cannot be changed"
    if field_of(message, TAG_TIME_IN_FORCE) and (
        terms.validity != order.terms.validity
        or terms.expire_date != order.terms.expire_date
        or terms.expire_time != order.terms.expire_time
    ):
        return "TimeInForce and the expiry cannot be changed"
    return NULL


cdef void take_status_request(Line* line, const Message* message) noexcept nogil:
    cdef Command* command = order_command(line, message)
    cdef Text request_id = value_of(message, TAG_ORD_STATUS_REQ_ID)
    if command:
        report_status(line, order_of_chain(line, command.id), command, request_id)


cdef void take_mass_cancel(Line* line, const Message* message) noexcept nogil:
    cdef Command* command = command_for(line, message, TAG_CL_ORD_ID, 0)
    if not command:
        return
    command.instrument = 0
    if as_char(value_of(message, TAG_MASS_CANCEL_REQUEST_TYPE), 0) == c'1':
        name_instrument(line, command, all_fields(message), False)
    cdef Order* used = find_order(line, command.id)
    if used and is_resent(line, message, used):  # it would take the orders that were entered since
        command.refusal = REJECT_REASON_DUPLICATE_ID
        tell_mass_cancel(line, command)
        return
    if not used or (not used.live and used.day != today(line)):
        used = add_cl_ord_id(line, command.id, KIND_ALIAS)
        memcpy(used.link, command.id, REF_BYTES)  # an alias of no order
        release_order(line, used)
        save_order(line, used)
    submit_mass_cancel(line, message, command, CANCEL_SCOPE_ORDERS)


cdef void submit_mass_cancel(
    Line* line, const Message* message, Command* command, uint8_t scope
) noexcept nogil:
    cdef MassCancel* frame = <MassCancel*>start_command(line, command, MASS_CANCEL, sizeof(MassCancel))
    frame.scope, frame.session_only = scope, is_set(message, TAG_SESSION_ONLY)
    submit(line, command)
