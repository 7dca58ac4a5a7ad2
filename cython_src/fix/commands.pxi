# A session's unanswered commands. Each is in the log before a shard sees it, and is sent again, under the
# same seq, at each logon until it has been answered.


cdef inline Command* command_at(const FixSession* fix, int64_t position) noexcept nogil:
    return <Command*>&fix.durable.commands[position & (COMMAND_RING_BYTES - 1)]


cdef inline Frame* frame_of(const Command* command) noexcept nogil:
    return <Frame*>(command + 1)


cdef inline bint has_command_room(const FixSession* fix) noexcept nogil:
    cdef const SavedState* saved = &fix.saved
    cdef int64_t start = min(saved.commands_start, fix.forwarded)
    return (
        saved.next_command - saved.first_command + ENTRIES_MAX < COMMANDS_MAX
        and saved.commands_end - start + STEP_COMMAND_BYTES <= COMMAND_RING_BYTES
    )


cdef Command* draft_command(FixSession* fix, uint16_t type) noexcept nogil:
    cdef Command* command = command_at(fix, fix.saved.commands_end)
    memset(command, 0, sizeof(Command) + sizeof(Frame))
    command.type, command.response_level, command.instrument = type, 2, NO_INSTRUMENT
    return command


cdef bint check_id(FixSession* fix, const Message* message, Text id) noexcept nogil:
    if likely(is_id(id)):
        return True
    reject_business(
        &fix.layer, message, BUSINESS_OTHER, id, "An identifier has 1 to 64 printable ASCII characters"
    )
    return False


cdef Command* command_for(
    FixSession* fix, const Message* message, uint16_t tag, uint16_t other
) noexcept nogil:
    """A draft with the message's identifiers, or NULL if they were refused. The other tag may be 0."""
    cdef Text id = value_of(message, tag), other_id = value_of(message, other)
    if not check_id(fix, message, id):
        return NULL
    if other_id.size and not check_id(fix, message, other_id):
        return NULL
    cdef Command* command = draft_command(fix, message.type)
    take_id(fix, command.id, id, True)
    take_id(fix, command.other_id, other_id, False)
    command.response_level = as_count(value_of(message, TAG_QUOTE_RESPONSE_LEVEL), 2)
    return command


cdef void name_instrument(FixSession* fix, Command* command, Span span, bint on_request) noexcept nogil:
    cdef Text symbol = symbol_in(span)
    copy_id(command.symbol, symbol)
    command.instrument = find_instrument(fix.gateway, symbol, on_request)


cdef void* start_command(FixSession* fix, Command* command, uint16_t template, size_t size) noexcept nogil:
    cdef AnyCommand* frame = <AnyCommand*>frame_of(command)
    memset(frame, 0, size)
    start_frame(&frame.frame, template, size)
    frame.seq = fix.saved.next_command
    if template not in (MASS_QUOTE, DOWNLOAD):
        (<Cancel*>frame).instrument = command.instrument  # the rest all begin alike
    return frame


cdef inline EntryNote* notes_of(const Command* command) noexcept nogil:
    return <EntryNote*>(<char*>frame_of(command) + frame_length(frame_of(command)))


cdef inline void submit(FixSession* fix, Command* command) noexcept nogil:
    submit_with_notes(fix, command, 0)


cdef void submit_with_notes(FixSession* fix, Command* command, size_t notes_size) noexcept nogil:
    cdef SavedState* saved = &fix.saved
    cdef GatewayState* gateway = fix.gateway
    cdef Frame* frame = frame_of(command)
    command.size, command.time = sizeof(Command) + frame_length(frame) + notes_size, gateway.now
    if frame.template in (MASS_QUOTE, MASS_CANCEL, DOWNLOAD, INSTRUMENT_REQUEST):
        command.waiting = ~0ull >> (64 - gateway.shards)
    else:
        command.waiting = 1ull << shard_of(command.instrument, gateway.instruments_max, gateway.shards)
    save(fix, command, command.size)
    fix.command_offsets[saved.next_command % COMMANDS_MAX] = saved.commands_end
    saved.commands_end += command.size
    saved.next_command += 1


cdef void submit_unless(FixSession* fix, Command* command, const char* problem) noexcept nogil:
    if unlikely(problem != NULL):
        refuse(fix, command, REJECT_REASON_NONE, problem)
    else:
        submit(fix, command)


cdef inline Command* waiting_command(const FixSession* fix, const AnyReport* report) noexcept nogil:
    """The one that caused the report, if that shard has yet to answer it."""
    cdef Command* command
    if fix.copy or not fix.saved.first_command <= report.command_seq < fix.saved.next_command:
        return NULL
    command = command_at(fix, fix.command_offsets[report.command_seq % COMMANDS_MAX])
    return command if command.waiting >> report.shard & 1 else NULL


cdef void settle(FixSession* fix, Command* command) noexcept nogil:
    """After any change to it."""
    cdef SavedState* saved = &fix.saved
    if command.waiting or command != command_at(fix, saved.commands_start):
        save(fix, command, sizeof(Command))
    while saved.commands_start < saved.commands_end:
        command = command_at(fix, saved.commands_start)
        if command.waiting:
            break
        saved.commands_start += command.size
        saved.first_command += 1
    fix.changed = True


cdef void drop_commands(FixSession* fix) noexcept nogil:
    cdef SavedState* saved = &fix.saved
    while saved.commands_start < saved.commands_end and begin_step(fix):
        abandon(fix, command_at(fix, saved.commands_start))


cdef void abandon(FixSession* fix, Command* command) noexcept nogil:
    if command.type in (MSG_ORDER_CANCEL_REQUEST, MSG_ORDER_CANCEL_REPLACE_REQUEST):
        release_alias(fix, command.id)
    command.waiting = 0
    settle(fix, command)


cdef int forward_commands(FixSession* fix) noexcept nogil:
    """The gateway wants each seq in turn, so `forwarded` may lag behind the commands that are answered."""
    cdef const Command* command
    cdef char* frame
    cdef int64_t size
    cdef Logout logout
    cdef int count = 0
    advance_mark(&fix.command_mark, fix.saved.commands_end, fix.gateway)
    while fix.forwarded < fix.command_mark.released:
        command = command_at(fix, fix.forwarded)
        size = frame_length(frame_of(command))
        if pipe_room(&fix.pipe, size) < size:
            return count
        frame = invalidated(fix, frame_of(command)) if unlikely(command.stale) else <char*>frame_of(command)
        pipe_write(&fix.pipe, frame, size)
        fix.forwarded += command.size
        count += 1
    if unlikely(fix.ending) and not fix.logout_forwarded and fix.forwarded == fix.saved.commands_end:
        if pipe_room(&fix.pipe, sizeof(Logout)) >= <int64_t>sizeof(Logout):
            memset(&logout, 0, sizeof(Logout))
            start_frame(&logout.frame, LOGOUT, sizeof(Logout))
            pipe_write(&fix.pipe, <char*>&logout, sizeof(Logout))
            fix.logout_forwarded = True
            count += 1
    return count


cdef const char* read_amount(Text text, int decimals, void* amount) noexcept nogil:
    """Into a field of a frame; NONE if it is absent. Gives what is wrong with it, or NULL."""
    cdef int64_t value = read_decimal(text, decimals) if text.size else NONE
    memcpy(amount, &value, sizeof(value))
    if value != NONE or not text.size:
        return NULL
    if decimals:
        return "A price has at most 4 decimals, and 14 digits before them"
    return "A quantity is a whole number of at most 18 digits"


cdef const char* read_origin(const Message* message, const Field* parties, void* place) noexcept nogil:
    """Into a frame, from its flags on. Gives what is wrong, or NULL."""
    cdef Origin* origin = <Origin*>place
    cdef Span entry = Span(NULL, NULL)
    cdef int64_t role, code
    origin.flags = ORDER_FLAGS_DEA if field_of(message, TAG_ORDER_ORIGINATION) else 0
    while next_entry(field_of(message, TAG_NO_ORDER_ATTRIBUTES), &entry):
        if as_char(value_in(entry, TAG_ORDER_ATTRIBUTE_VALUE), c'N') == c'Y':
            origin.flags |= ORDER_FLAGS_ALGO
    entry.end = NULL
    while next_entry(parties, &entry):
        role = as_count(value_in(entry, TAG_PARTY_ROLE), 0)
        code = as_count(entry.start.value, -1)
        if role in (ROLE_CLIENT, ROLE_DECISION, ROLE_EXECUTOR) and not 0 <= code <= 0xFFFFFFFFLL:
            return "A short code is a number from 0 to 4294967295"
        if role == ROLE_CLIENT:
            origin.client_code = code
        elif role == ROLE_DECISION:
            origin.decision_code = code
        elif role == ROLE_EXECUTOR:
            origin.executor_code = code
    return NULL


cdef inline const char* read_own_origin(const Message* message, void* place) noexcept nogil:
    return read_origin(message, field_of(message, TAG_NO_PARTY_IDS), place)


cdef inline const char* either(const char* first, const char* second) noexcept nogil:
    return first if first else second
