# From bytes to a message: where it ends, its fields, and the first rule of the dictionary that it breaks.

cdef enum:
    BODY_BYTES_MAX = 1 << 15
    MESSAGE_BYTES_MAX = BODY_BYTES_MAX + 64
    FIELDS_MAX = 2048
    LEAD_BYTES_MAX = 32  # of BeginString and BodyLength together
    TAG_DIGITS_MAX = 9

cdef enum Cut:
    CUT_INCOMPLETE
    CUT_WHOLE
    CUT_GARBLED
    CUT_OVERSIZED

cdef enum:  # values of SessionRejectReason
    FINE = -1
    INVALID_TAG = 0
    TAG_MISSING = 1
    TAG_NOT_FOR_TYPE = 2
    NO_VALUE = 4
    WRONG_VALUE = 5
    WRONG_FORMAT = 6
    WRONG_COMP_ID = 9
    WRONG_TIME = 10
    INVALID_TYPE = 11
    TAG_REPEATED = 13
    TAG_OUT_OF_ORDER = 14
    GROUP_OUT_OF_ORDER = 15
    WRONG_GROUP_COUNT = 16

cdef struct Field:
    Text value
    int32_t tag
    uint16_t rule  # 0 for a tag that is not defined
    uint16_t depth  # of groups

cdef struct Span:
    # The fields of a message or of a group's entry.
    const Field* start
    const Field* end

cdef struct Level:
    # A group that is being read.
    const Scope* scope
    const Field* counter
    int64_t entries
    uint64_t serial  # of its current entry

cdef struct Message:
    # The one that was parsed last. It points into its bytes.
    const Rules* rules
    Field fields[FIELDS_MAX]
    int count
    uint16_t type  # 0 for one of more than two characters
    bint supported  # the dictionary describes that type
    int fault
    int64_t fault_tag  # or NONE
    uint64_t serial
    uint64_t last_serial
    uint64_t* seen  # by depth and rule, the serial of the last message or entry that had the field
    uint16_t* places  # by rule, for those seen at depth 0


cdef Message* new_message(Arena arena, Tables tables) except NULL:
    cdef Message* message = <Message*>arena.take(1, sizeof(Message))
    message.rules = &tables.rules
    message.seen = <uint64_t*>arena.take((GROUP_DEPTH_MAX + 1) * tables.rules.field_count, sizeof(uint64_t))
    message.places = <uint16_t*>arena.take(tables.rules.field_count, sizeof(uint16_t))
    return message


cdef Cut cut_message(const char* data, size_t size, size_t* length) noexcept nogil:
    """The length is that of the message, or of what to pass over.

    After a wrong BodyLength that is everything up to the next CheckSum: a data field could hold a message.
    """
    cdef const char* end = data + size
    cdef const char* at
    if size < 5:
        return CUT_INCOMPLETE
    if unlikely(memcmp(data, "8=FIX", 5)):
        at = <const char*>memmem(data, size, "8=FIX", 5)
        length[0] = at - data if at else size - 4
        return CUT_GARBLED
    length[0] = 5
    cdef const char* lead_end = data + min(size, <size_t>LEAD_BYTES_MAX)
    cdef const char* second = <const char*>memchr(data, SOH, lead_end - data)
    at = <const char*>memchr(second + 1, SOH, lead_end - second - 1) if second else NULL
    if not at:
        return CUT_INCOMPLETE if size < LEAD_BYTES_MAX else CUT_GARBLED
    cdef int64_t body_size = read_digits(second + 3, at - second - 3)
    if body_size < 0 or second[1] != c'9' or second[2] != c'=':
        return CUT_GARBLED
    if body_size > BODY_BYTES_MAX:
        return CUT_OVERSIZED
    if end - at < body_size + 8:
        return CUT_INCOMPLETE
    at += body_size
    if likely(not memcmp(at, "\x0110=", 4) and at[7] == SOH):
        length[0] = at + 8 - data
        return CUT_WHOLE if read_digits(at + 4, 3) == checksum_of_text(data, at + 1 - data) else CUT_GARBLED
    at = <const char*>memmem(at, end - at, "\x0110=", 4)
    at = <const char*>memchr(at + 1, SOH, end - at - 1) if at else NULL
    if not at:
        return CUT_INCOMPLETE if size < MESSAGE_BYTES_MAX else CUT_OVERSIZED
    length[0] = at + 1 - data
    return CUT_GARBLED


cdef Cut parse(Message* message, const char* data, size_t size) noexcept nogil:
    """Of a whole message. Even one with a fault has all its fields."""
    cdef Cut outcome = split_fields(message, data, data + size)
    if outcome != CUT_WHOLE:
        return outcome
    cdef Text type = message.fields[2].value
    if message.count < 4 or message.fields[2].tag != TAG_MSG_TYPE or not type.size:
        return CUT_GARBLED
    if message.fields[message.count - 1].tag != TAG_CHECK_SUM:  # a data field has swallowed it
        return CUT_GARBLED
    message.type = 0
    if type.size == 1 or (type.size == 2 and type.data[1]):
        memcpy(&message.type, type.data, type.size)
    cdef uint16_t body = message.rules.scope_of_type[message.type]
    message.supported = body != 0
    message.fault = FINE
    if not is_listed(&message.rules.fields[message.fields[2].rule], type):
        note_fault(message, INVALID_TYPE, NONE)
    check_fields(message, &message.rules.scopes[body])
    return CUT_WHOLE


cdef Cut split_fields(Message* message, const char* at, const char* end) noexcept nogil:
    """The last byte is an SOH, at which every scan stops."""
    cdef const Rules* rules = message.rules
    cdef Field* field = message.fields
    cdef const char* start
    cdef int64_t tag, size
    cdef bint negative
    while at < end:
        if unlikely(field == message.fields + FIELDS_MAX):
            return CUT_OVERSIZED
        negative = at[0] == c'-'
        start = at = at + negative
        tag = 0
        while is_digit(at[0]) and at - start < TAG_DIGITS_MAX:
            tag = 10 * tag + (at[0] - c'0')
            at += 1
        if unlikely(at == start or at[0] != c'='):
            return CUT_GARBLED
        field.tag = -tag if negative else tag
        field.rule = rules.field_of_tag[tag] if tag < TAGS and not negative and start[0] != c'0' else 0
        start = at = at + 1
        if unlikely(rules.fields[field.rule].format == FORMAT_DATA) and follows_length(message, field):
            size = read_digits((field - 1).value.data, (field - 1).value.size)
            if not 0 <= size < end - at or at[size] != SOH:
                return CUT_GARBLED
            at += size
        while at[0] != SOH:
            at += 1
        field.value = Text(start, at - start)
        field += 1
        at += 1
    message.count = field - message.fields
    return CUT_WHOLE


cdef inline bint follows_length(const Message* message, const Field* field) noexcept nogil:
    return field > message.fields and message.rules.fields[(field - 1).rule].format == FORMAT_LENGTH


cdef void note_fault(Message* message, int fault, int64_t tag) noexcept nogil:
    if message.fault == FINE:
        message.fault, message.fault_tag = fault, tag


cdef void check_fields(Message* message, const Scope* body) noexcept nogil:
    cdef const Rules* rules = message.rules
    cdef const Scope* parts[3]
    cdef Level levels[GROUP_DEPTH_MAX + 1]
    cdef Field* field
    cdef uint64_t* seen
    cdef int place, part, reached = 0, depth = 0
    cdef uint16_t role
    parts[0], parts[1], parts[2] = &rules.scopes[<int>HEADER_SCOPE], body, &rules.scopes[<int>TRAILER_SCOPE]
    message.last_serial += 1
    message.serial = levels[0].serial = message.last_serial
    for place in range(message.count):
        field = &message.fields[place]
        while depth and not levels[depth].scope.members[field.rule]:
            close_group(message, &levels[depth], depth)
            depth -= 1
        field.depth = depth
        if depth:
            role = levels[depth].scope.members[field.rule]
            enter_field(message, &levels[depth], field)
        else:
            part = 0 if parts[0].members[field.rule] else 2 if parts[2].members[field.rule] else 1
            role = parts[part].members[field.rule]
            if unlikely(not role):
                if message.supported:
                    note_fault(message, TAG_NOT_FOR_TYPE if field.rule else INVALID_TAG, field.tag)
                continue
            if unlikely(part < reached):
                note_fault(message, TAG_OUT_OF_ORDER, field.tag)
            reached = max(reached, part)
        seen = &message.seen[depth * rules.field_count + field.rule]
        if unlikely(seen[0] == levels[depth].serial):
            note_fault(message, GROUP_OUT_OF_ORDER if depth else TAG_REPEATED, field.tag)
        elif not depth:
            message.places[field.rule] = place
        seen[0] = levels[depth].serial
        check_value(message, field)
        if role > PLAIN and depth < GROUP_DEPTH_MAX:
            depth += 1
            message.last_serial += 1
            levels[depth] = Level(&rules.scopes[role], field, 0, message.last_serial)
    for part in range(3):
        check_required(message, parts[part], 0, message.serial)


cdef inline void check_value(Message* message, const Field* field) noexcept nogil:
    cdef const FieldRule* rule = &message.rules.fields[field.rule]
    if unlikely(not field.value.size):
        note_fault(message, NO_VALUE, field.tag)
    elif rule.format != FORMAT_STRING and unlikely(not has_format(rule.format, field.value)):
        note_fault(message, WRONG_FORMAT, field.tag)
    elif rule.values.data and unlikely(not is_listed(rule, field.value)):
        note_fault(message, WRONG_VALUE, field.tag)
    elif unlikely(rule.format == FORMAT_DATA) and not follows_length(message, field):
        note_fault(message, TAG_OUT_OF_ORDER, field.tag)


cdef void enter_field(Message* message, Level* level, const Field* field) noexcept nogil:
    if field.rule == level.scope.first:
        if level.entries:
            check_required(message, level.scope, field.depth, level.serial)
        message.last_serial += 1
        level.serial = message.last_serial
        level.entries += 1
    elif not level.entries:
        note_fault(message, GROUP_OUT_OF_ORDER, field.tag)


cdef void close_group(Message* message, const Level* level, int depth) noexcept nogil:
    if level.entries != read_digits(level.counter.value.data, level.counter.value.size):
        note_fault(message, WRONG_GROUP_COUNT, level.counter.tag)
    if level.entries:
        check_required(message, level.scope, depth, level.serial)


cdef void check_required(Message* message, const Scope* scope, int depth, uint64_t serial) noexcept nogil:
    cdef const uint16_t* rule = scope.required
    while rule[0]:
        if message.seen[depth * message.rules.field_count + rule[0]] != serial:
            note_fault(message, TAG_MISSING, message.rules.fields[rule[0]].tag)
        rule += 1


cdef inline const Field* field_of(const Message* message, uint16_t tag) noexcept nogil:
    """One that is in no group, or NULL."""
    cdef uint16_t rule = message.rules.field_of_tag[tag]
    if message.seen[rule] != message.serial:
        return NULL
    return &message.fields[message.places[rule]]


cdef Text value_of(const Message* message, uint16_t tag) noexcept nogil:
    cdef const Field* field = field_of(message, tag)
    return field.value if field else Text(NULL, 0)


cdef inline int64_t as_count(Text value, int64_t absent) noexcept nogil:
    """-1 for anything but digits."""
    return read_digits(value.data, value.size) if value.data else absent


cdef inline char as_char(Text value, char absent) noexcept nogil:
    return value.data[0] if value.size else absent


cdef inline bint is_set(const Message* message, uint16_t tag) noexcept nogil:
    return as_char(value_of(message, tag), c'N') == c'Y'


cdef inline Span all_fields(const Message* message) noexcept nogil:
    return Span(&message.fields[0], &message.fields[message.count])


cdef const Field* field_in(Span span, int tag) noexcept nogil:
    cdef const Field* field = span.start
    while field < span.end:
        if field.tag == tag and field.depth == span.start.depth:
            return field
        field += 1
    return NULL


cdef Text value_in(Span span, int tag) noexcept nogil:
    cdef const Field* field = field_in(span, tag)
    return field.value if field else Text(NULL, 0)


cdef bint next_entry(const Field* counter, Span* entry) noexcept nogil:
    """Walks a group of a message with no fault, from an entry whose end is NULL. The counter may be NULL."""
    if not counter:
        return False
    cdef const Field* start = entry.end if entry.end else counter + 1
    cdef const Field* end = start + 1
    if start.depth <= counter.depth:
        return False
    while end.depth > start.depth or (end.depth == start.depth and end.tag != start.tag):
        end += 1
    entry[0] = Span(start, end)
    return True
