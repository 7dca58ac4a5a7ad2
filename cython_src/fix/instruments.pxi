# The list of instruments, and their status, as the shards describe them.

cdef enum:
    FRAGMENT_BYTES = 1 << 13  # of a SecurityList, before its last entry

cdef int TRADING_STATUSES[7]  # by Phase
TRADING_STATUSES[:] = [18, 21, 17, 2, 21, 22, 2]


cdef void ask_for_instruments(FixSession* fix, Command* command) noexcept nogil:
    start_command(fix, command, INSTRUMENT_REQUEST, sizeof(InstrumentRequest))
    submit(fix, command)


cdef void take_list_request(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = command_for(fix, message, TAG_SECURITY_REQ_ID, 0)
    if not command:
        return
    command.instrument = 0
    if as_count(value_of(message, TAG_SECURITY_LIST_REQUEST_TYPE), 0) == 0:
        name_instrument(fix, command, all_fields(message), wants_rfq_listing(all_fields(message)))
    if as_char(value_of(message, TAG_SUBSCRIPTION_REQUEST_TYPE), c'0') == c'0':
        ask_for_instruments(fix, command)
    else:
        command.reject_reason = REJECT_REASON_NOT_PERMITTED
        send_fragment(fix, command, 0, 0)


cdef void put_condition(Writer* out, const Condition* condition) noexcept nogil:
    cdef bint known = 0 <= condition.phase <= PHASE_SUSPENDED
    put_id(out, TAG_SECURITY_TRADING_STATUS, TRADING_STATUSES[condition.phase] if known else 20)
    if known:
        put_decimal(out, TAG_LOW_LIMIT_PRICE, condition.low)
        put_decimal(out, TAG_HIGH_LIMIT_PRICE, condition.high)
        put_decimal(out, TAG_TRADING_REFERENCE_PRICE, condition.static_price)


cdef inline Condition condition_of(const InstrumentInfo* info) noexcept nogil:
    return Condition(info.low, info.high, info.static_price, info.phase)


cdef void put_listing(Writer* out, GatewayState* gateway, const InstrumentInfo* info) noexcept nogil:
    cdef Group* ticks = first_group(&info.frame)
    cdef Condition condition = condition_of(info)
    cdef int number
    add_listing(gateway, info.instrument, info.isin, info.segment)
    put_instrument(out, gateway, info.instrument, NULL)
    put_segment(out, gateway, info.instrument)
    put_text(out, TAG_SECURITY_GROUP, padded_text(info.macro_class, sizeof(info.macro_class)))
    put_flag(out, TAG_RFE_INSTRUMENT, info.rfe_instrument)
    put_number(out, TAG_ROUND_LOT, info.lot)
    put_number(out, TAG_MIN_TRADE_VOL, max(info.min_qty, info.lot))
    put_number(out, TAG_MAX_TRADE_VOL, info.max_qty)
    put_condition(out, &condition)
    if ticks.count:
        put_id(out, TAG_NO_TICK_RULES, ticks.count)
    for number in range(ticks.count):
        row = <InstrumentInfoTick*>group_entry(ticks, number)
        put_decimal(out, TAG_START_TICK_PRICE_RANGE, row.from_price)
        put_decimal(out, TAG_TICK_INCREMENT, row.tick)


cdef void send_instruments(FixSession* fix, Command* command, const AnyReport* report) noexcept nogil:
    """One fragment, of this report and of those for the same request that have come with it."""
    cdef Writer entries = Writer(fix.gateway.scratch)
    cdef int count = 0
    while True:
        if report.frame.template == INSTRUMENT_INFO:
            put_listing(&entries, fix.gateway, <const InstrumentInfo*>report)
            count += 1
        else:
            note_part(command, report)
        report = <const AnyReport*>next_frame(fix)
        if not report or report.frame.template not in (INSTRUMENT_INFO, DONE):
            break
        if waiting_command(fix, report) != command or entries.at - fix.gateway.scratch > FRAGMENT_BYTES:
            break
        pass_report(fix, report)
    command.count += count
    if count or not command.waiting:
        send_fragment(fix, command, count, entries.at - fix.gateway.scratch)
    settle(fix, command)


cdef void send_fragment(FixSession* fix, const Command* command, int count, size_t size) noexcept nogil:
    """Its entries are in the gateway's scratch."""
    cdef Writer out = begin_message(&fix.layer)
    cdef int result = 0
    if not command.waiting and (command.reject_reason or not command.count):
        result = 2 if command.reject_reason in (0, REJECT_REASON_UNKNOWN_INSTRUMENT) else 1
        result = 4 if command.reject_reason == REJECT_REASON_THROTTLED else result
    put_text(&out, TAG_SECURITY_REQ_ID, spelled(fix, command.id))
    put_report_id(&out, fix, TAG_SECURITY_RESPONSE_ID, NULL)
    put_id(&out, TAG_SECURITY_REQUEST_RESULT, result)
    put_flag(&out, TAG_LAST_FRAGMENT, not command.waiting)
    if not command.waiting:
        put_id(&out, TAG_TOT_NO_RELATED_SYM, command.count)
    if command.reject_reason:
        put_words(&out, TAG_TEXT, reject_name(fix, command.reject_reason))
    if count:
        put_id(&out, TAG_NO_RELATED_SYM, count)
        add_bytes(&out, fix.gateway.scratch, size)
    send_message(&fix.layer, MSG_SECURITY_LIST, &out)


cdef Writer status_message(
    FixSession* fix, Text id, uint32_t instrument, const char* symbol, const Condition* condition,
    bint unsolicited,
) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    put_text(&out, TAG_SECURITY_STATUS_REQ_ID, id)
    put_instrument(&out, fix.gateway, instrument, symbol)
    put_segment(&out, fix.gateway, instrument)
    put_flag(&out, TAG_UNSOLICITED_INDICATOR, unsolicited)
    put_condition(&out, condition)
    put_time(&out, TAG_TRANSACT_TIME, fix.gateway.now)
    if condition.phase >= 0:
        put_words(&out, TAG_TEXT, name_of(&fix.gateway.phases, condition.phase))
    return out


cdef void send_status(FixSession* fix, const Command* command, const InstrumentInfo* info) noexcept nogil:
    """With no info, why there is none."""
    cdef Condition condition = condition_of(info) if info else Condition(0, 0, 0, -1)
    cdef Writer out = status_message(
        fix, spelled(fix, command.id), command.instrument, command.symbol, &condition, False
    )
    if not info:
        put_words(&out, TAG_TEXT, reject_name(fix, command.reject_reason))
    send_message(&fix.layer, MSG_SECURITY_STATUS, &out)
