# A command is stale if a crash kept it from its shard, and it is too old or its session cancels on
# disconnect. It is resent under its seq, but made invalid: a shard that has applied it drops it, and one
# that has not rejects it.

cdef enum:
    STALE_AFTER_S = 60


cdef void mark_stale(FixSession* fix) noexcept nogil:
    """At a logon, while the saved state is still that of the previous connection. It can be repeated."""
    cdef int64_t position = fix.saved.commands_start
    cdef Command* command
    while position < fix.saved.commands_end and begin_step(fix):
        command = command_at(fix, position)
        position += command.size
        if command.stale:
            continue
        if fix.saved.cancel_on_disconnect or fix.gateway.now - command.time > STALE_AFTER_S * <int64_t>SECOND:
            command.stale = True
            save(fix, command, sizeof(Command))


cdef inline void invalidate_sides(MassQuoteEntry* sides) noexcept nogil:
    sides.bid_qty = NONE if sides.bid == NONE else -1
    sides.ask_qty = NONE if sides.ask == NONE else -1


cdef char* invalidated(FixSession* fix, const Frame* original) noexcept nogil:
    """A copy. A cancel or a query is left as it is."""
    cdef Frame* frame = <Frame*>memcpy(fix.gateway.scratch, original, frame_length(original))
    cdef MassQuoteEntry* entries
    cdef int number
    if frame.template == NEW_ORDER:
        (<NewOrder*>frame).qty = -1
    elif frame.template == MODIFY:
        (<Modify*>frame).qty = -1
    elif frame.template == QUOTE:
        invalidate_sides(<MassQuoteEntry*>&(<Quote*>frame).instrument)
    elif frame.template == MASS_QUOTE:
        entries = <MassQuoteEntry*>(first_group(frame) + 1)
        for number in range(first_group(frame).count):
            invalidate_sides(&entries[number])
    elif frame.template == RFQ_REQUEST:
        (<RfqRequest*>frame).qty = -1
    elif frame.template == RFQ_ANSWER:
        (<RfqAnswer*>frame).rfq_id = 0
    elif frame.template == RFQ_ACCEPT:
        (<RfqAccept*>frame).answer_id = 0
    return <char*>frame


cdef inline bint is_stale_reject(const Command* command, uint8_t reason) noexcept nogil:
    """Whether this is the reject that an invalidated command gets."""
    cdef uint16_t template = frame_of(command).template
    return command.stale and reason == (
        REJECT_REASON_UNKNOWN_RFQ if template == RFQ_ANSWER
        else REJECT_REASON_UNKNOWN_ANSWER if template == RFQ_ACCEPT else REJECT_REASON_INVALID_QUANTITY
    )
