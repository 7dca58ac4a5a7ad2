# Commands that a crash kept from their shard, and that the member can no longer be taken to want. Each still
# goes under its seq, but spoiled: a shard that has applied it drops it, and one that has not refuses it.

cdef enum:
    LAPSE_S = 60


cdef void mark_lapses(Line* line) noexcept nogil:
    """At a logon, while the standing is still that of the connection before."""
    cdef int64_t position = line.standing.commands_start
    cdef Command* command
    while position < line.standing.commands_end and begin_step(line):
        command = command_at(line, position)
        position += command.size
        if line.standing.cancel_on_disconnect or line.hub.now - command.time > LAPSE_S * <int64_t>SECOND:
            command.lapsed = True
            save(line, command, sizeof(Command))


cdef inline void spoil_sides(MassQuoteEntry* sides) noexcept nogil:
    sides.bid_qty = NONE if sides.bid == NONE else -1
    sides.ask_qty = NONE if sides.ask == NONE else -1


cdef char* spoiled(Line* line, const Frame* original) noexcept nogil:
    """A copy. A cancel or a query is left as it is."""
    cdef Frame* frame = <Frame*>memcpy(line.hub.scratch, original, frame_length(original))
    cdef MassQuoteEntry* entries
    cdef int number
    if frame.template == NEW_ORDER:
        (<NewOrder*>frame).qty = -1
    elif frame.template == MODIFY:
        (<Modify*>frame).qty = -1
    elif frame.template == QUOTE:
        spoil_sides(<MassQuoteEntry*>&(<Quote*>frame).instrument)
    elif frame.template == MASS_QUOTE:
        entries = <MassQuoteEntry*>(first_group(frame) + 1)
        for number in range(first_group(frame).count):
            spoil_sides(&entries[number])
    elif frame.template == RFQ_REQUEST:
        (<RfqRequest*>frame).qty = -1
    elif frame.template == RFQ_ANSWER:
        (<RfqAnswer*>frame).rfq_id = 0
    elif frame.template == RFQ_ACCEPT:
        (<RfqAccept*>frame).answer_id = 0
    return <char*>frame


cdef inline bint is_lapse(const Command* command, uint8_t reason) noexcept nogil:
    """Whether the refusal is the one that spoiling brings."""
    cdef uint16_t template = frame_of(command).template
    return command.lapsed and reason == (
        REJECT_REASON_UNKNOWN_RFQ if template == RFQ_ANSWER
        else REJECT_REASON_UNKNOWN_ANSWER if template == RFQ_ACCEPT else REJECT_REASON_INVALID_QUANTITY
    )
