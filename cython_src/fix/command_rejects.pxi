# The FIX answer to a command that a shard refused, or that the gateway could not translate.
# Text has the name of the venue's own reason, which says more than FIX's codes can.


cdef int order_reject_reason(uint8_t reason) noexcept nogil:
    if reason in (REJECT_REASON_MARKET_CLOSED, REJECT_REASON_PRE_TRADING):
        return 2
    if reason in (REJECT_REASON_MAX_QUANTITY, REJECT_REASON_MAX_VALUE, REJECT_REASON_TOO_MANY_ORDERS):
        return 3
    if reason in (REJECT_REASON_INVALID_ORDER_TYPE, REJECT_REASON_INVALID_VALIDITY):
        return 11
    if reason in (REJECT_REASON_INVALID_QUANTITY, REJECT_REASON_MIN_QUANTITY):
        return 13
    if reason == REJECT_REASON_UNKNOWN_INSTRUMENT:
        return 1
    return 6 if reason == REJECT_REASON_DUPLICATE_ID else 99


cdef int quote_reject_reason(uint8_t reason) noexcept nogil:
    if reason in (REJECT_REASON_UNKNOWN_QUOTE, REJECT_REASON_UNKNOWN_RFQ, REJECT_REASON_UNKNOWN_ANSWER):
        return 5
    if reason in (REJECT_REASON_INVALID_TICK, REJECT_REASON_PRICE_LIMIT, REJECT_REASON_NOT_AN_IMPROVEMENT):
        return 8
    if reason in (REJECT_REASON_NOT_PERMITTED, REJECT_REASON_BLOCKED):
        return 9
    return order_reject_reason(reason) if order_reject_reason(reason) <= 3 else 99


cdef inline void refuse(
    FixSession* fix, const Command* command, uint8_t reason, const char* text
) noexcept nogil:
    send_reject(fix, command, reason, text, NULL)


cdef void send_reject(
    FixSession* fix, const Command* command, uint8_t reason, const char* text, const AnyReport* report
) noexcept nogil:
    """With no text, the reason's name. The report is NULL if the gateway itself refuses."""
    cdef Writer out = begin_message(&fix.layer)
    cdef uint16_t type = MSG_QUOTE_STATUS_REPORT
    if not command.response_level:
        return
    if report != NULL and is_stale_reject(command, reason):
        reason, text = REJECT_REASON_NONE, "It lapsed: the venue was interrupted before it reached the market"
    put_words(&out, TAG_TEXT, either(text, reject_name(fix, reason)))
    if command.type == MSG_NEW_ORDER_SINGLE:
        type = MSG_EXECUTION_REPORT
        put_order_reject(&out, fix, command, reason, report)
    elif command.type in (MSG_ORDER_CANCEL_REQUEST, MSG_ORDER_CANCEL_REPLACE_REQUEST):
        type = MSG_ORDER_CANCEL_REJECT
        put_amendment_reject(&out, fix, command, reason, report)
    elif command.type == MSG_QUOTE_REQUEST:
        type = MSG_QUOTE_REQUEST_REJECT
        put_rfq_reject(&out, fix, command, reason)
    elif frame_of(command).template in (MASS_QUOTE, MASS_CANCEL):
        type = MSG_MASS_QUOTE_ACKNOWLEDGEMENT
        put_quote_id(&out, fix, command.id)
        put_id(&out, TAG_QUOTE_STATUS, QUOTE_REJECTED)
        put_id(&out, TAG_QUOTE_REJECT_REASON, quote_reject_reason(reason))
    else:
        put_quote_reject(&out, fix, command, reason)
    if type in (MSG_EXECUTION_REPORT, MSG_ORDER_CANCEL_REJECT, MSG_QUOTE_STATUS_REPORT):
        put_time(&out, TAG_TRANSACT_TIME, report.time if report else fix.gateway.now)
    send_message(&fix.layer, type, &out)


cdef void put_order_reject(
    Writer* out, FixSession* fix, const Command* command, uint8_t reason, const AnyReport* report
) noexcept nogil:
    cdef Order draft
    cdef Order* order = find_order(fix, command.id) if command.size else NULL  # only if it was submitted
    if order:
        end_order(fix, order, STATUS_REJECTED)
        save_order(fix, order)
    memset(&draft, 0, sizeof(Order))
    describe_new_order(&draft, command)
    draft.status = STATUS_REJECTED
    put_text(out, TAG_CL_ORD_ID, spelled(fix, command.id))
    put_report_id(out, fix, TAG_EXEC_ID, report)
    put_char(out, TAG_EXEC_TYPE, c'8')
    put_id(out, TAG_ORD_REJ_REASON, order_reject_reason(reason))
    order = order_of_chain(fix, command.id) if reason == REJECT_REASON_DUPLICATE_ID and not report else NULL
    if order and order.live:  # OrdStatus 8 would tell the member that this order is gone
        put_order(out, fix, order, NULL)
    else:
        put_order(out, fix, &draft, command)


cdef void put_amendment_reject(
    Writer* out, FixSession* fix, const Command* command, uint8_t reason, const AnyReport* report
) noexcept nogil:
    cdef Order* order = (
        copied_order(fix, report, command.other_id) if fix.original
        else order_of_chain(fix, command.other_id)
    )
    cdef int code = 6 if reason == REJECT_REASON_DUPLICATE_ID else 99
    if reason == REJECT_REASON_UNKNOWN_ORDER:
        code = 0 if order and order.id else 1
    if command.size:
        release_alias(fix, command.id)
    put_order_id(out, order)
    put_text(out, TAG_CL_ORD_ID, spelled(fix, command.id))
    cdef const char* before = <char*>order.link if order else <char*>command.other_id
    put_text(out, TAG_ORIG_CL_ORD_ID, spelled(fix, before))
    put_char(out, TAG_ORD_STATUS, order.status if order else STATUS_REJECTED)
    put_char(out, TAG_CXL_REJ_RESPONSE_TO, c'1' if command.type == MSG_ORDER_CANCEL_REQUEST else c'2')
    put_id(out, TAG_CXL_REJ_REASON, code)
    put_copy_mark(out, fix)
    put_parties(out, fix, NULL, no_text())


cdef void put_rfq_reject(Writer* out, FixSession* fix, const Command* command, uint8_t reason) noexcept nogil:
    cdef int code = quote_reject_reason(reason)
    put_text(out, TAG_QUOTE_REQ_ID, spelled(fix, command.id))
    put_id(out, TAG_QUOTE_REQUEST_REJECT_REASON, code if code <= 3 else 6 if code == 9 else 99)
    put_copy_mark(out, fix)
    put_id(out, TAG_NO_RELATED_SYM, 1)
    put_instrument(out, fix.gateway, command.instrument, command.symbol)
    put_parties(out, fix, NULL, no_text())


cdef void put_quote_reject(
    Writer* out, FixSession* fix, const Command* command, uint8_t reason
) noexcept nogil:
    put_text(out, TAG_QUOTE_REQ_ID, spelled(fix, command.other_id))
    put_quote_id(out, fix, command.id)
    if command.type == MSG_QUOTE_RESPONSE:
        put_text(out, TAG_QUOTE_RESP_ID, spelled(fix, command.id))
    put_instrument(out, fix.gateway, command.instrument, command.symbol)
    put_id(out, TAG_QUOTE_SLOT, command.slot)
    put_id(
        out, TAG_QUOTE_STATUS, QUOTE_NOT_FOUND if reason == REJECT_REASON_UNKNOWN_QUOTE else QUOTE_REJECTED
    )
    put_id(out, TAG_QUOTE_REJECT_REASON, quote_reject_reason(reason))
    put_copy_mark(out, fix)
    put_parties(out, fix, NULL, no_text())


cdef void copy_reject(FixSession* fix, const Reject* report) noexcept nogil:
    """For a drop copy, which has not seen the command."""
    cdef Command* command = <Command*>memset(fix.gateway.scratch, 0, sizeof(Command) + sizeof(Frame))
    if report.request in (REQUEST_MASS_CANCEL, REQUEST_DOWNLOAD, REQUEST_INSTRUMENT_REQUEST):
        return
    command.type = (
        MSG_NEW_ORDER_SINGLE if report.request == REQUEST_NEW_ORDER
        else MSG_ORDER_CANCEL_REPLACE_REQUEST if report.request == REQUEST_MODIFY
        else MSG_ORDER_CANCEL_REQUEST if report.request == REQUEST_CANCEL
        else MSG_QUOTE_REQUEST if report.request == REQUEST_RFQ_REQUEST
        else MSG_QUOTE
    )
    command.response_level, command.side = 2, c'7'
    command.instrument, command.slot = report.instrument, report.slot
    copy_id(command.id, id_text(report.ref) if report.ref[0] else text_of("NONE"))
    if report.request in (REQUEST_MODIFY, REQUEST_CANCEL):
        memcpy(command.other_id, command.id, REF_BYTES)
    elif report.request == REQUEST_NEW_ORDER and fix.original:
        recall_order(fix.original, command, report)
    send_reject(fix, command, report.reason, NULL, <const AnyReport*>report)
