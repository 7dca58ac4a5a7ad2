# A member's messages about requests for quotes, as binary commands.


cdef Command* rfq_command(FixSession* fix, const Message* message, Span* entry) noexcept nogil:
    """For the two messages that have the instrument in a group of one entry."""
    cdef Command* command = command_for(fix, message, TAG_QUOTE_REQ_ID, TAG_QUOTE_REQ_ID)
    entry.end = NULL
    if command and as_count(value_of(message, TAG_NO_RELATED_SYM), 0) != 1:
        refuse(fix, command, REJECT_REASON_NONE, "NoRelatedSym must be 1")
        return NULL
    if command:
        next_entry(field_of(message, TAG_NO_RELATED_SYM), entry)
        name_instrument(fix, command, entry[0], True)
    return command


cdef void take_rfq(FixSession* fix, const Message* message) noexcept nogil:
    cdef Span entry
    cdef Command* command = rfq_command(fix, message, &entry)
    if not command:
        return
    cdef RfqRequest* frame = <RfqRequest*>start_command(fix, command, RFQ_REQUEST, sizeof(RfqRequest))
    cdef const Field* parties = field_in(entry, TAG_NO_PARTY_IDS)
    cdef char side = as_char(value_in(entry, TAG_SIDE), 0)
    memcpy(frame.ref, command.id, REF_BYTES)
    frame.sides = RFQ_SIDES_BUY if side == c'1' else RFQ_SIDES_SELL if side == c'2' else RFQ_SIDES_BOTH
    frame.capacity = as_char(value_of(message, TAG_ORDER_CAPACITY), c'A') != c'A'
    cdef const char* problem = read_amount(value_in(entry, TAG_ORDER_QTY), 0, &frame.qty)
    if frame.qty == NONE:
        problem = either(problem, "OrderQty is required")
    if field_in(entry, TAG_EXPIRE_TIME):
        problem = "The venue sets a request's ExpireTime"
    problem = either(problem, read_origin(message, parties, &frame.flags))
    submit_unless(fix, command, either(problem, read_providers(parties, &frame.frame)))


cdef const char* read_providers(const Field* parties, Frame* frame) noexcept nogil:
    cdef Group* providers = first_group(frame)
    cdef Span party = Span(NULL, NULL)
    cdef Text name
    cdef char* place
    cdef int at
    providers[0] = Group(sizeof(RfqRequestProvider), 0)
    while next_entry(parties, &party):
        if as_count(value_in(party, TAG_PARTY_ROLE), 0) != ROLE_PROVIDER:
            continue
        name, place = party.start.value, <char*>next_group(providers)
        if providers.count == RFQ_PROVIDERS_MAX or name.size > NAME_BYTES:
            return "A request names at most 8 providers, by their member codes"
        memset(place, 0, NAME_BYTES)
        for at in range(name.size):  # no member's code has any other character
            place[at] = name.data[at] if <uint8_t>(name.data[at] - 32) <= 94 else c' '
        providers.count += 1
    set_frame_length(frame, <char*>next_group(providers) - <char*>frame)
    return NULL


cdef inline bint is_other_size(const Message* message, uint16_t tag, int64_t qty) noexcept nogil:
    cdef Text size = value_of(message, tag)
    return size.size and (qty == NONE or read_decimal(size, 0) != qty)


cdef void take_answer(FixSession* fix, const Message* message, Command* command) noexcept nogil:
    name_instrument(fix, command, all_fields(message), True)
    cdef RfqAnswer* frame = <RfqAnswer*>start_command(fix, command, RFQ_ANSWER, sizeof(RfqAnswer))
    memcpy(frame.ref, command.id, REF_BYTES)
    frame.rfq_id = read_id(id_text(command.other_id))
    cdef const char* problem = either(
        read_amount(value_of(message, TAG_BID_PX), DECIMALS, &frame.bid),
        read_amount(value_of(message, TAG_OFFER_PX), DECIMALS, &frame.ask),
    )
    cdef int64_t qty = requested_qty(fix, frame.rfq_id)
    if is_other_size(message, TAG_BID_SIZE, qty) or is_other_size(message, TAG_OFFER_SIZE, qty):
        problem = "A size must be the whole quantity of an open request, or be left out"
    if field_of(message, TAG_VALID_UNTIL_TIME):
        problem = "The venue sets an answer's ValidUntilTime"
    submit_unless(fix, command, either(problem, read_own_origin(message, &frame.flags)))


cdef void submit_withdrawal(FixSession* fix, Command* command, bint decline) noexcept nogil:
    cdef RfqWithdraw* frame = <RfqWithdraw*>start_command(fix, command, RFQ_WITHDRAW, sizeof(RfqWithdraw))
    frame.rfq_id, frame.decline = read_id(id_text(command.other_id)), decline
    submit(fix, command)


cdef void take_decline(FixSession* fix, const Message* message) noexcept nogil:
    cdef Span entry
    cdef Command* command = rfq_command(fix, message, &entry)
    if command:
        submit_withdrawal(fix, command, True)


cdef void take_quote_response(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = command_for(fix, message, TAG_QUOTE_RESP_ID, TAG_QUOTE_REQ_ID)
    cdef int64_t type = as_count(value_of(message, TAG_QUOTE_RESP_TYPE), 0)
    cdef char side = as_char(value_of(message, TAG_SIDE), 0)
    cdef RfqAccept* frame
    if not command:
        return
    name_instrument(fix, command, all_fields(message), True)
    if type == 6:
        cancel = <RfqCancel*>start_command(fix, command, RFQ_CANCEL, sizeof(RfqCancel))
        memcpy(cancel.ref, command.other_id, REF_BYTES)
        submit(fix, command)
    elif type == 1 and side in (c'1', c'2') and field_of(message, TAG_QUOTE_ID):
        frame = <RfqAccept*>start_command(fix, command, RFQ_ACCEPT, sizeof(RfqAccept))
        memcpy(frame.ref, command.other_id, REF_BYTES)
        frame.answer_id, frame.side = read_id(value_of(message, TAG_QUOTE_ID)), side_of(side)
        submit(fix, command)
    else:
        refuse(fix, command, REJECT_REASON_NONE, "Give QuoteRespType 1 with a QuoteID and a Side, or type 6")
