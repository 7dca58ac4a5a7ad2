# The binary reports about orders, as ExecutionReports.


cdef void put_party(Writer* out, int role, Text name, uint32_t code) noexcept nogil:
    if name.size:
        put_text(out, TAG_PARTY_ID, name)
    elif code:
        put_id(out, TAG_PARTY_ID, code)
    else:
        return
    put_char(out, TAG_PARTY_ID_SOURCE, c'D' if name.size else c'P')
    put_id(out, TAG_PARTY_ROLE, role)


cdef void put_parties(Writer* out, const FixSession* fix, const void* place, Text provider) noexcept nogil:
    """The place is that of an Origin, or NULL. A drop copy also names the session."""
    cdef Origin origin = Origin(0, 0, 0, 0)
    if place:
        memcpy(&origin, place, sizeof(Origin))
    cdef int count = (origin.client_code != 0) + (origin.decision_code != 0) + (origin.executor_code != 0)
    count += (provider.size != 0) + (fix.copy != NULL)
    if not count:
        return
    put_id(out, TAG_NO_PARTY_IDS, count)
    put_party(out, ROLE_CLIENT, no_text(), origin.client_code)
    put_party(out, ROLE_DECISION, no_text(), origin.decision_code)
    put_party(out, ROLE_EXECUTOR, no_text(), origin.executor_code)
    put_party(out, ROLE_PROVIDER, provider, 0)
    if fix.copy:
        put_party(out, ROLE_SESSION, padded_text(fix.copy.session_name, NAME_BYTES), 0)


cdef inline void put_copy_mark(Writer* out, const FixSession* fix) noexcept nogil:
    if fix.copy:
        put_flag(out, TAG_COPY_MSG_INDICATOR, True)


cdef void put_report_id(Writer* out, FixSession* fix, int tag, const AnyReport* report) noexcept nogil:
    """With no report, one of the gateway's own."""
    open_field(out, tag)
    add_number(out, report.session if report else fix.saved.session)
    add_char(out, c'-')
    if report:
        add_number(out, report.shard)
        add_char(out, c'-')
        add_number(out, report.report_seq)
        add_char(out, c'-')
        add_number(out, report.time // SECOND)  # the count starts again after a change of shards
    else:
        fix.saved.own_ids += 1
        add_number(out, fix.saved.own_ids)
    close_field(out)


cdef void put_trade_id(Writer* out, int tag, uint64_t id, uint8_t side, bint cancelled) noexcept nogil:
    open_field(out, tag)
    add_number(out, id)
    add_char(out, c'B' if side == SIDE_BUY else c'S')
    if cancelled:
        add_char(out, c'X')
    close_field(out)


cdef void put_order_id(Writer* out, const Order* order) noexcept nogil:
    if order and order.id:
        put_id(out, TAG_ORDER_ID, order.id)
    else:
        put_words(out, TAG_ORDER_ID, "NONE")


cdef void put_order(Writer* out, FixSession* fix, const Order* order, const Command* command) noexcept nogil:
    """What every ExecutionReport ends with. A command is given if the order may be no more than its draft."""
    cdef int64_t cum_qty = order.cum_qty - order.cancelled_qty, average = 0
    cdef int128_t value = order.cum_value - order.cancelled_value
    if cum_qty > 0:
        average = <int64_t>((2 * value + cum_qty) // (2 * <int128_t>cum_qty))
    put_order_id(out, order)
    put_char(out, TAG_ORD_STATUS, order.status)
    if order.staged:
        put_flag(out, TAG_WORKING_INDICATOR, False)
    put_instrument(out, fix.gateway, order.instrument, <char*>command.symbol if command else NULL)
    put_char(out, TAG_SIDE, command.side if command else side_as_text(order.side))
    put_number(out, TAG_ORDER_QTY, NONE if order.open_qty == NONE else cum_qty + order.open_qty)
    put_decimal(out, TAG_PRICE, order.price)
    put_number(out, TAG_LEAVES_QTY, 0 if has_ended(order) else order.open_qty)
    put_number(out, TAG_CUM_QTY, cum_qty)
    put_decimal(out, TAG_AVG_PX, average)
    put_copy_mark(out, fix)
    put_parties(out, fix, &order.details.origin, no_text())
    if order.has_details:
        put_details(out, &order.details)


cdef void put_details(Writer* out, const OrderDetails* details) noexcept nogil:
    put_char(out, TAG_ORD_TYPE, (<const char*>"21K")[details.order_type])
    put_char(out, TAG_TIME_IN_FORCE, (<const char*>"034667")[details.validity])
    if details.expire_date != NO_DATE:
        put_date(out, TAG_EXPIRE_DATE, details.expire_date)
    put_time(out, TAG_EXPIRE_TIME, details.expire_time)
    put_char(out, TAG_ORDER_CAPACITY, c'A' if details.capacity == CAPACITY_AGENCY else c'P')
    if details.origin.flags & ORDER_FLAGS_DEA:
        put_id(out, TAG_ORDER_ORIGINATION, 5)
    if details.origin.flags & ORDER_FLAGS_ALGO:
        put_id(out, TAG_NO_ORDER_ATTRIBUTES, 1)
        put_id(out, TAG_ORDER_ATTRIBUTE_TYPE, 4)
        put_flag(out, TAG_ORDER_ATTRIBUTE_VALUE, True)


cdef inline char open_status(const Order* order) noexcept nogil:
    return STATUS_PARTLY_FILLED if order.cum_qty > order.cancelled_qty else STATUS_NEW


cdef inline void follow_value(Order* order, int64_t cum_value, int128_t own_sum) noexcept nogil:
    """The shard's sum stops at the greatest 64-bit value."""
    order.cum_value = cum_value if likely(cum_value != INT64_MAX) else max(own_sum, <int128_t>cum_value)


cdef void update_order(FixSession* fix, Order* order, const OrderReport* report) noexcept nogil:
    order.id, order.price, order.staged = report.order_id, report.price, report.staged
    order.open_qty, order.cum_qty = report.open_qty, report.cum_qty
    order.has_details, order.unconfirmed = True, False
    follow_value(order, report.cum_value, order.cum_value)
    memcpy(&order.details, &report.order_type, sizeof(OrderDetails))
    if report.status == ORDER_STATUS_CANCELLED:
        end_order(fix, order, STATUS_EXPIRED if report.reason == CANCEL_REASON_EXPIRED else STATUS_CANCELED)
    else:
        order.status = open_status(order)


cdef void send_order(FixSession* fix, const OrderReport* report, const Command* answered) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    cdef bint amended = answered != NULL and answered.type != MSG_NEW_ORDER_SINGLE
    cdef Order* order = find_order(fix, answered.id) if answered and not amended else NULL
    cdef char type = c'D'
    cdef const char* before
    if not order:
        order = reported_order(fix, report.ref, report.order_id, report.instrument, report.side)
    if amended:
        before = <char*>order.link if order.live else <char*>answered.other_id
        put_text(&out, TAG_ORIG_CL_ORD_ID, spelled(fix, before))
        release_alias(fix, <char*>order.link if order.live else <char*>answered.id)
        memcpy(order.link, answered.id, REF_BYTES)
    elif unlikely(fix.original != NULL):
        follow_chain(&out, fix, order, report)
    update_order(fix, order, report)
    save_order(fix, order)
    if report.status == ORDER_STATUS_CANCELLED:
        type = order.status
        put_words(&out, TAG_TEXT, name_of(&fix.gateway.cancel_reasons, report.reason))
    elif report.status == ORDER_STATUS_ACCEPTED:
        type = c'0'
    elif report.status == ORDER_STATUS_MODIFIED and not report.report_flags & REPORT_FLAGS_COPY:
        type = c'5'
    else:
        put_id(&out, TAG_EXEC_RESTATEMENT_REASON, 8)
        if report.status == ORDER_STATUS_RELEASED:
            put_flag(&out, TAG_WORKING_INDICATOR, True)
    put_text(&out, TAG_CL_ORD_ID, spelled(fix, order.link))
    put_report_id(&out, fix, TAG_EXEC_ID, <const AnyReport*>report)
    put_char(&out, TAG_EXEC_TYPE, type)
    put_time(&out, TAG_TRANSACT_TIME, report.time)
    put_order(&out, fix, order, NULL)
    send_message(&fix.layer, MSG_EXECUTION_REPORT, &out)


cdef Writer begin_trade(
    FixSession* fix, const AnyReport* report, uint64_t id, int64_t price, int64_t qty
) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    if report.report_flags & REPORT_FLAGS_DOWNLOAD:
        put_flag(&out, TAG_POSS_RESEND, True)
    put_id(&out, TAG_TRD_MATCH_ID, id)
    put_number(&out, TAG_LAST_QTY, qty)
    put_decimal(&out, TAG_LAST_PX, price)
    put_time(&out, TAG_TRANSACT_TIME, report.time)
    return out


cdef void send_fill(FixSession* fix, const Fill* fill) noexcept nogil:
    cdef Writer out = begin_trade(fix, <const AnyReport*>fill, fill.trade_id, fill.price, fill.qty)
    cdef Order* order = reported_order(fix, fill.ref, fill.order_id, fill.instrument, fill.side)
    cdef Order then = order[0]
    then.open_qty, then.cum_qty, then.staged = fill.open_qty, fill.cum_qty, False
    follow_value(&then, fill.cum_value, order.cum_value + <int128_t>fill.price * fill.qty)
    then.status = STATUS_PARTLY_FILLED if fill.open_qty else STATUS_FILLED
    if likely(fill.cum_qty > order.cum_qty):  # a restated fill may be older than what is known
        order[0] = then
        if not fill.open_qty:
            end_order(fix, order, STATUS_FILLED)
    elif fill.report_flags & REPORT_FLAGS_DOWNLOAD:
        then.cancelled_qty = then.cancelled_value = 0
    save_order(fix, order)
    if fill.is_quote:
        put_id(&out, TAG_QUOTE_SLOT, fill.slot)
        note_filled_side(fix, fill)
    put_text(&out, TAG_CL_ORD_ID, spelled(fix, then.link))
    put_trade_id(&out, TAG_EXEC_ID, fill.trade_id, fill.side, False)
    put_char(&out, TAG_EXEC_TYPE, c'F')
    put_flag(&out, TAG_AGGRESSOR_INDICATOR, fill.aggressor)
    put_order(&out, fix, &then, NULL)
    send_message(&fix.layer, MSG_EXECUTION_REPORT, &out)


cdef void send_trade_cancel(FixSession* fix, const TradeCancelled* report) noexcept nogil:
    """The order is not reopened: a live one shrinks, and for one that has ended the quantity is cancelled."""
    cdef Writer out = begin_trade(fix, <const AnyReport*>report, report.trade_id, report.price, report.qty)
    cdef Order* order = reported_order(fix, report.ref, report.order_id, report.instrument, report.side)
    cdef bint is_news = not report.report_flags & REPORT_FLAGS_DOWNLOAD or not order.cancelled_qty
    if is_news and order.cancelled_qty + report.qty <= order.cum_qty:
        order.cancelled_qty += report.qty
        order.cancelled_value += <int128_t>report.price * report.qty
        if has_ended(order):
            order.open_qty += report.qty
            order.status = STATUS_CANCELED if order.status == STATUS_FILLED else order.status
        else:
            order.status = open_status(order)
    save_order(fix, order)
    put_text(&out, TAG_CL_ORD_ID, spelled(fix, order.link))
    put_trade_id(&out, TAG_EXEC_ID, report.trade_id, report.side, True)
    put_trade_id(&out, TAG_EXEC_REF_ID, report.trade_id, report.side, False)
    put_char(&out, TAG_EXEC_TYPE, c'H')
    put_order(&out, fix, order, NULL)
    send_message(&fix.layer, MSG_EXECUTION_REPORT, &out)


cdef void report_status(
    FixSession* fix, const Order* order, const Command* asked, Text request_id
) noexcept nogil:
    """Only for an order that is not known is the command needed."""
    cdef Writer out = begin_message(&fix.layer)
    cdef Order unknown
    put_text(&out, TAG_CL_ORD_ID, spelled(fix, <char*>order.link if order else <char*>asked.id))
    put_text(&out, TAG_ORD_STATUS_REQ_ID, request_id)
    put_char(&out, TAG_EXEC_ID, c'0')
    put_char(&out, TAG_EXEC_TYPE, c'I')
    put_time(&out, TAG_TRANSACT_TIME, fix.gateway.now)
    if order:
        put_order(&out, fix, order, NULL)
    else:
        memset(&unknown, 0, sizeof(Order))
        unknown.status, unknown.instrument = STATUS_REJECTED, asked.instrument
        unknown.price = unknown.open_qty = NONE
        put_id(&out, TAG_ORD_REJ_REASON, 5)
        put_words(&out, TAG_TEXT, reject_name(fix, REJECT_REASON_UNKNOWN_ORDER))
        put_order(&out, fix, &unknown, asked)
    send_message(&fix.layer, MSG_EXECUTION_REPORT, &out)


cdef void restate_order(FixSession* fix, const OrderReport* report) noexcept nogil:
    """A download covers all the member's sessions. An order whose acceptance was lost has no id yet."""
    cdef Order* order = find_order(fix, report.ref)
    if not (
        order != NULL and order.kind == KIND_ORDER and order.live and order.instrument == report.instrument
        and order.id in (0, report.order_id)
    ):
        if not fix.saved.restating & RESTATING_EVERY_ORDER:
            return
        order = reported_order(fix, report.ref, report.order_id, report.instrument, report.side)
    update_order(fix, order, report)
    save_order(fix, order)
    report_status(fix, order, NULL, no_text())


cdef void send_mass_cancel(FixSession* fix, const Command* command) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    cdef char type = c'1' if command.instrument else c'7'
    cdef int code = order_reject_reason(command.reject_reason)
    put_text(&out, TAG_CL_ORD_ID, spelled(fix, command.id))
    put_order_id(&out, NULL)
    put_char(&out, TAG_MASS_CANCEL_REQUEST_TYPE, type)
    put_char(&out, TAG_MASS_CANCEL_RESPONSE, c'0' if command.reject_reason else type)
    if command.reject_reason:
        put_id(&out, TAG_MASS_CANCEL_REJECT_REASON, 1 if code == 1 else 99)
        put_words(&out, TAG_TEXT, reject_name(fix, command.reject_reason))
    put_id(&out, TAG_TOTAL_AFFECTED_ORDERS, command.count)
    if command.instrument:
        put_instrument(&out, fix.gateway, command.instrument, command.symbol)
    send_message(&fix.layer, MSG_ORDER_MASS_CANCEL_REPORT, &out)
