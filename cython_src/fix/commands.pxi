# A session's unanswered commands. Each is in the log before a shard sees it, and is sent again, under the
# same seq, at each logon until it has been answered.


cdef inline Command* command_at(const Line* line, int64_t position) noexcept nogil:
    return <Command*>&line.kept.commands[position & (COMMAND_RING_BYTES - 1)]


cdef inline Frame* frame_of(const Command* command) noexcept nogil:
    return <Frame*>(command + 1)


cdef inline bint has_command_room(const Line* line) noexcept nogil:
    cdef const Standing* standing = &line.standing
    cdef int64_t start = min(standing.commands_start, line.forwarded)
    return (
        standing.next_command - standing.first_command + ENTRIES_MAX < COMMANDS_MAX
        and standing.commands_end - start + STEP_COMMAND_BYTES <= COMMAND_RING_BYTES
    )


cdef Command* draft_command(Line* line, uint16_t type) noexcept nogil:
    cdef Command* command = command_at(line, line.standing.commands_end)
    memset(command, 0, sizeof(Command) + sizeof(Frame))
    command.type, command.response_level, command.instrument = type, 2, NO_INSTRUMENT
    return command


cdef bint check_id(Line* line, const Message* message, Text id) noexcept nogil:
    if likely(is_id(id)):
        return True
    reject_business(
        &line.session, message, BUSINESS_OTHER, id, "An identifier has 1 to 64 printable ASCII characters"
    )
    return False


cdef Command* command_for(Line* line, const Message* message, uint16_t tag, uint16_t other) noexcept nogil:
    """A draft with the message's identifiers, or NULL if they were refused. The other tag may be 0."""
    cdef Text id = value_of(message, tag), other_id = value_of(message, other)
    if not check_id(line, message, id):
        return NULL
    if other_id.size and not check_id(line, message, other_id):
        return NULL
    cdef Command* command = draft_command(line, message.type)
    take_id(line, command.id, id, True)
    take_id(line, command.other_id, other_id, False)
    command.response_level = as_count(value_of(message, TAG_QUOTE_RESPONSE_LEVEL), 2)
    return command


cdef void name_instrument(Line* line, Command* command, Span span, bint on_request) noexcept nogil:
    cdef Text symbol = symbol_in(span)
    copy_id(command.symbol, symbol)
    command.instrument = find_instrument(line.hub, symbol, on_request)


cdef void* start_command(Line* line, Command* command, uint16_t template, size_t size) noexcept nogil:
    cdef AnyCommand* frame = <AnyCommand*>frame_of(command)
    memset(frame, 0, size)
    start_frame(&frame.frame, template, size)
    frame.seq = line.standing.next_command
    if template not in (MASS_QUOTE, DOWNLOAD):
        (<Cancel*>frame).instrument = command.instrument  # the rest all begin alike
    return frame


cdef inline EntryNote* notes_of(const Command* command) noexcept nogil:
    return <EntryNote*>(<char*>frame_of(command) + frame_length(frame_of(command)))


cdef inline void submit(Line* line, Command* command) noexcept nogil:
    submit_with_notes(line, command, 0)


cdef void submit_with_notes(Line* line, Command* command, size_t notes_size) noexcept nogil:
    cdef Standing* standing = &line.standing
    cdef Hub* hub = line.hub
    cdef Frame* frame = frame_of(command)
    command.size, command.time = sizeof(Command) + frame_length(frame) + notes_size, hub.now
    if frame.template in (MASS_QUOTE, MASS_CANCEL, DOWNLOAD, INSTRUMENT_REQUEST):
        command.waiting = ~0ull >> (64 - hub.shards)
    else:
        command.waiting = 1ull << shard_of(command.instrument, hub.instruments_max, hub.shards)
    save(line, command, command.size)
    line.command_offsets[standing.next_command % COMMANDS_MAX] = standing.commands_end
    standing.commands_end += command.size
    standing.next_command += 1


cdef void submit_unless(Line* line, Command* command, const char* problem) noexcept nogil:
    if unlikely(problem != NULL):
        refuse(line, command, REJECT_REASON_NONE, problem)
    else:
        submit(line, command)


cdef inline Command* waiting_command(const Line* line, const AnyReport* report) noexcept nogil:
    """The one that caused the report, if that shard has yet to answer it."""
    cdef Command* command
    if line.copy or not line.standing.first_command <= report.command_seq < line.standing.next_command:
        return NULL
    command = command_at(line, line.command_offsets[report.command_seq % COMMANDS_MAX])
    return command if command.waiting >> report.shard & 1 else NULL


cdef void settle(Line* line, Command* command) noexcept nogil:
    """After any change to it."""
    cdef Standing* standing = &line.standing
    if command.waiting or command != command_at(line, standing.commands_start):
        save(line, command, sizeof(Command))
    while standing.commands_start < standing.commands_end:
        command = command_at(line, standing.commands_start)
        if command.waiting:
            break
        standing.commands_start += command.size
        standing.first_command += 1
    line.changed = True


cdef void drop_commands(Line* line, uint64_t next_seq) noexcept nogil:
    cdef Standing* standing = &line.standing
    while standing.commands_start < standing.commands_end and begin_step(line):
        abandon(line, command_at(line, standing.commands_start))
    standing.first_command = standing.next_command = next_seq


cdef void abandon(Line* line, Command* command) noexcept nogil:
    if command.type in (MSG_ORDER_CANCEL_REQUEST, MSG_ORDER_CANCEL_REPLACE_REQUEST):
        release_alias(line, command.id)
    command.waiting = 0
    settle(line, command)


cdef int forward_commands(Line* line) noexcept nogil:
    """The gateway wants each seq in turn, so `forwarded` may lag behind the commands that are answered."""
    cdef const Command* command
    cdef char* frame
    cdef int64_t size
    cdef Logout logout
    cdef int count = 0
    move_gate(&line.command_gate, line.standing.commands_end, line.hub)
    while line.forwarded < line.command_gate.released:
        command = command_at(line, line.forwarded)
        size = frame_length(frame_of(command))
        if pipe_room(&line.pipe, size) < size:
            return count
        frame = spoiled(line, frame_of(command)) if unlikely(command.lapsed) else <char*>frame_of(command)
        pipe_write(&line.pipe, frame, size)
        line.forwarded += command.size
        count += 1
    if unlikely(line.ending) and not line.logout_forwarded and line.forwarded == line.standing.commands_end:
        if pipe_room(&line.pipe, sizeof(Logout)) >= <int64_t>sizeof(Logout):
            memset(&logout, 0, sizeof(Logout))
            start_frame(&logout.frame, LOGOUT, sizeof(Logout))
            pipe_write(&line.pipe, <char*>&logout, sizeof(Logout))
            line.logout_forwarded = True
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
