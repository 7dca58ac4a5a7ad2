# A member's messages about quotes, as binary commands.
# An RFE notice's QuoteReqID is "RFE", the instrument's id, "-" and the phase's id. An RFQ's is its id alone.


cdef inline bint names_phase(const char* id) noexcept nogil:
    return not memcmp(id, "RFE", 3)


cdef const char* read_side(Text price, Text size, Text default_size, void* side) noexcept nogil:
    """Into a frame's price and the quantity that follows it."""
    cdef int64_t amounts[2]
    cdef const char* problem = either(
        read_amount(price, DECIMALS, &amounts[0]),
        read_amount(size if size.size or not price.size else default_size, 0, &amounts[1]),
    )
    if amounts[1] == 0:
        amounts[0] = amounts[1] = NONE
    memcpy(side, amounts, sizeof(amounts))
    return problem


cdef inline uint8_t slot_in(Span span) noexcept nogil:
    """The shard refuses one that is out of range."""
    return min(<uint64_t>as_count(value_in(span, TAG_QUOTE_SLOT), 0), 255)


cdef const char* read_sides(const Message* message, Span span, MassQuoteEntry* entry) noexcept nogil:
    """All but the instrument. A Quote has the same fields, in the same order."""
    cdef int64_t phase = as_count(value_in(span, TAG_RFE_PHASE_ID), 0)
    entry.slot, entry.phase_id = slot_in(span), phase
    entry.rfe = as_count(value_in(span, TAG_RFE_FLAG), 0)
    cdef const char* problem = either(
        read_side(
            value_in(span, TAG_BID_PX), value_in(span, TAG_BID_SIZE), value_of(message, TAG_DEF_BID_SIZE),
            &entry.bid,
        ),
        read_side(
            value_in(span, TAG_OFFER_PX), value_in(span, TAG_OFFER_SIZE),
            value_of(message, TAG_DEF_OFFER_SIZE), &entry.ask,
        ),
    )
    if not 0 <= phase <= 0xFFFFFFFFLL:
        return "RfePhaseID is that of an RFE notice"
    return problem


cdef const char* read_notice(const Command* command, Quote* frame) noexcept nogil:
    cdef Text id = id_text(command.other_id)
    cdef const char* dash = <const char*>memchr(id.data, c'-', id.size)
    cdef int64_t phase = read_digits(dash + 1, id.data + id.size - dash - 1) if dash else 0
    if not 0 < phase <= 0xFFFFFFFFLL or read_digits(id.data + 3, dash - id.data - 3) != command.instrument:
        return "QuoteReqID is not that of an RFE notice for this instrument"
    frame.rfe, frame.phase_id = RFE_FLAG_VALIDATE, phase
    return NULL


cdef void take_quote(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = command_for(fix, message, TAG_QUOTE_ID, TAG_QUOTE_REQ_ID)
    if not command:
        return
    if command.other_id[0] and not names_phase(command.other_id):
        take_answer(fix, message, command)
        return
    name_instrument(fix, command, all_fields(message), False)
    cdef Quote* frame = <Quote*>start_command(fix, command, QUOTE, sizeof(Quote))
    cdef const char* problem = read_sides(message, all_fields(message), <MassQuoteEntry*>&frame.instrument)
    memcpy(frame.ref, command.id, REF_BYTES)
    command.slot = frame.slot
    problem = either(problem, read_own_origin(message, &frame.flags))
    if command.other_id[0]:
        problem = either(problem, read_notice(command, frame))
    if field_of(message, TAG_VALID_UNTIL_TIME):
        problem = "A quote cannot have a ValidUntilTime"
    if not problem and frame.bid == NONE and frame.ask == NONE:
        if field_of(message, TAG_BID_SIZE) and frame.bid_qty == NONE and frame.ask_qty == NONE:
            start_quote_cancel(fix, command)  # FIX takes sizes of 0 for a cancel
    submit_unless(fix, command, problem)


cdef void start_quote_cancel(FixSession* fix, Command* command) noexcept nogil:
    (<CancelQuote*>start_command(fix, command, CANCEL_QUOTE, sizeof(CancelQuote))).slot = command.slot


assert (
    sizeof(Command) + sizeof(MassQuote) + sizeof(Group) + NOTE_SPELLINGS_BYTES_MAX
    + ENTRIES_MAX * (sizeof(MassQuoteEntry) + sizeof(EntryNote))
) <= STEP_COMMAND_BYTES, "the largest mass quote must fit what the ring of commands keeps for one step"


cdef const char* note_id(char* noted, Text id, Buffer* spellings) noexcept nogil:
    """Into a note's id. Gives what is wrong, or NULL."""
    copy_id(noted, id)
    if likely(id.size <= REF_BYTES):
        return NULL
    if spellings.end + id.size > NOTE_SPELLINGS_BYTES_MAX:
        return "QuoteSetIDs and QuoteEntryIDs of over 20 characters may have 7680 in all"
    (<LongNoteId*>noted)[0] = LongNoteId(LONG_NOTE_MARK, id.size, spellings.end)
    memcpy(spellings.data + spellings.end, id.data, id.size)
    spellings.end += id.size
    return NULL


cdef void take_mass_quote(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = command_for(fix, message, TAG_QUOTE_ID, 0)
    if not command:
        return
    cdef MassQuote* frame = <MassQuote*>start_command(fix, command, MASS_QUOTE, sizeof(MassQuote))
    cdef Group* entries = first_group(&frame.frame)
    cdef EntryNote* notes = <EntryNote*>fix.gateway.scratch  # until the frame's length is known
    cdef Buffer spellings = Buffer(<char*>(notes + ENTRIES_MAX), 0, 0)
    cdef EntryNote note
    cdef Span quote_set = Span(NULL, NULL), entry
    cdef const char* problem = read_own_origin(message, &frame.flags)
    memcpy(frame.ref, command.id, REF_BYTES)
    entries[0] = Group(sizeof(MassQuoteEntry), 0)
    note.answered = note.reject_reason = 0
    while next_entry(field_of(message, TAG_NO_QUOTE_SETS), &quote_set):
        if not check_id(fix, message, quote_set.start.value):
            return
        problem = either(problem, note_id(note.set_id, quote_set.start.value, &spellings))
        entry.end = NULL
        while not problem and next_entry(field_in(quote_set, TAG_NO_QUOTE_ENTRIES), &entry):
            if not check_id(fix, message, entry.start.value):
                return
            if entries.count == ENTRIES_MAX:
                problem = "A MassQuote has at most 100 entries"
                break
            sides = <MassQuoteEntry*>next_group(entries)
            problem = either(
                read_sides(message, entry, sides), note_id(note.entry_id, entry.start.value, &spellings)
            )
            sides.instrument = find_instrument(fix.gateway, symbol_in(entry), False)
            notes[entries.count] = note
            entries.count += 1
    if problem or not entries.count:
        refuse(fix, command, REJECT_REASON_NONE, either(problem, "A MassQuote has at least one entry"))
        return
    set_frame_length(&frame.frame, <char*>next_group(entries) - <char*>frame)
    memcpy(notes_of(command), notes, entries.count * sizeof(EntryNote))
    memcpy(notes_of(command) + entries.count, spellings.data, spellings.end)
    submit_with_notes(fix, command, entries.count * sizeof(EntryNote) + spellings.end)


cdef void take_quote_cancel(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = command_for(fix, message, TAG_QUOTE_ID, TAG_QUOTE_REQ_ID)
    cdef const Field* entries = field_of(message, TAG_NO_QUOTE_ENTRIES)
    cdef Span entry = Span(NULL, NULL)
    if not command:
        return
    cdef bint withdraws = command.other_id[0] and not names_phase(command.other_id)
    if as_count(value_of(message, TAG_QUOTE_CANCEL_TYPE), 0) == 4 and not withdraws:
        command.instrument = 0
        submit_mass_cancel(fix, message, command, CANCEL_SCOPE_QUOTES)
        return
    if not 1 <= as_count(value_of(message, TAG_NO_QUOTE_ENTRIES), 0) <= (1 if withdraws else ENTRIES_MAX):
        refuse(fix, command, REJECT_REASON_NONE, "Give from 1 to 100 instruments, or one for an RFQ")
        return
    cdef Command draft = command[0]
    while next_entry(entries, &entry):
        command = draft_command(fix, message.type)
        command[0] = draft
        name_instrument(fix, command, entry, withdraws)
        if withdraws:
            submit_withdrawal(fix, command, False)
        else:
            command.slot = slot_in(entry)
            start_quote_cancel(fix, command)
            submit(fix, command)
