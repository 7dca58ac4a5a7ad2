# What a member's frame must be before a shard may see it.

cdef enum:
    MASS_QUOTE_ENTRIES_MAX = 100

cdef struct Fault:
    uint8_t reason  # a LogoutReason
    const char* text  # for str.format, with the three below; NULL for no fault
    const char* field
    uint64_t got
    uint64_t expected

cdef extern from * nogil:
    """
    typedef uint8_t vv_bytes __attribute__((vector_size(16)));

    /* Printable ASCII, then nothing but NUL: so equal texts are equal bytes. Of 17 bytes or more. */
    static inline int vv_is_text(const char *text, int size) {
        vv_bytes bad = {0}, before, after;
        for (int next = 0; next < size - 1; next += 16) {
            int at = next < size - 17 ? next : size - 17;
            memcpy(&before, text + at, 16);
            memcpy(&after, text + at + 1, 16);
            bad |= (vv_bytes)((after != 0) & (((vv_bytes)(after - 32) > 94) | (before == 0)));
        }
        int begins_well = (*text == 0) | ((uint8_t)(*text - 32) <= 94);
        return begins_well & ((vv_load64(&bad) | vv_load64((char *)&bad + 8)) == 0);
    }
    """
    bint is_text "vv_is_text"(const char* text, int size)

include "../generated/checks.pxi"


cdef bint refuse(
    Fault* fault, uint8_t reason, const char* text, uint64_t got, uint64_t expected
) noexcept nogil:
    fault[0] = Fault(reason, text, "", got, expected)
    return False


cdef inline bint malformed(Fault* fault, const char* text, uint64_t got, uint64_t expected) noexcept nogil:
    return refuse(fault, LOGOUT_REASON_MALFORMED, text, got, expected)


cdef inline bint is_whole_frame(const char* data, size_t size, Fault* fault) noexcept nogil:
    """False until all of it is there. A bad framing header is a fault as soon as it has arrived."""
    cdef const Frame* frame = <const Frame*>data
    if size < sizeof(frame.swapped_length) + sizeof(frame.swapped_encoding):
        return False
    cdef size_t length = frame_length(frame)
    if unlikely(frame.swapped_encoding != SWAPPED_ENCODING):
        return malformed(
            fault, "the framing header's encoding type is {got:#06x}, not {expected:#06x}",
            swap_bytes(frame.swapped_encoding) >> 16, swap_bytes(SWAPPED_ENCODING) >> 16,
        )
    if unlikely(length > FRAME_BYTES_MAX):
        return refuse(
            fault, LOGOUT_REASON_OVERSIZED, "a frame of {got} bytes is over the limit of {expected}",
            length, FRAME_BYTES_MAX,
        )
    if unlikely(length < sizeof(Frame)):
        return malformed(
            fault, "a frame of {got} bytes is shorter than its headers' {expected}", length, sizeof(Frame)
        )
    if size < length:
        return False
    if unlikely(frame.schema != PUBLIC_SCHEMA):
        return malformed(fault, "the schema id is {got}, not {expected}", frame.schema, PUBLIC_SCHEMA)
    if unlikely(frame.version != PUBLIC_VERSION):
        return refuse(
            fault, LOGOUT_REASON_UNSUPPORTED_VERSION, "schema version {got} is not supported; use {expected}",
            frame.version, PUBLIC_VERSION,
        )
    return True


cdef inline bint has_size(const Frame* frame, size_t size, Fault* fault) noexcept nogil:
    """The size is that of the message's struct."""
    cdef size_t block_length = size - sizeof(Frame)
    if unlikely(frame.block_length != block_length):
        return malformed(fault, "the block length is {got}, not {expected}", frame.block_length, block_length)
    if frame.template == MASS_QUOTE:
        return has_entries(frame, size, sizeof(MassQuoteEntry), MASS_QUOTE_ENTRIES_MAX, fault)
    if unlikely(frame.template == RFQ_REQUEST):
        return has_entries(frame, size, sizeof(RfqRequestProvider), RFQ_PROVIDERS_MAX, fault)
    if unlikely(frame.template == LOGIN_REQUEST):
        return has_entries(frame, size, sizeof(LoginRequestPosition), SHARDS_MAX, fault)
    return has_length(frame, size, fault)


cdef inline bint has_length(const Frame* frame, size_t length, Fault* fault) noexcept nogil:
    if unlikely(frame_length(frame) != length):
        return malformed(
            fault, "the frame has {got} bytes, but its message {expected}", frame_length(frame), length
        )
    return True


cdef bint has_entries(
    const Frame* frame, size_t size, size_t entry_size, size_t count_max, Fault* fault
) noexcept nogil:
    cdef Group* group = first_group(frame)
    if frame_length(frame) < size + sizeof(Group):
        return has_length(frame, size + sizeof(Group), fault)
    if group.block_length != entry_size:
        return malformed(
            fault, "the group's block length is {got}, not {expected}", group.block_length, entry_size
        )
    if group.count > count_max:
        return refuse(
            fault, LOGOUT_REASON_OVERSIZED, "a group of {got} entries is over the limit of {expected}",
            group.count, count_max,
        )
    return has_length(frame, size + sizeof(Group) + group.count * entry_size, fault)


cdef inline bint is_good_command(const Frame* frame, Fault* fault) noexcept nogil:
    cdef size_t size = command_size(frame.template)
    if unlikely(not size):
        return malformed(
            fault, "template {got} is not one that a logged-in member may send", frame.template, 0
        )
    if not has_size(frame, size, fault):
        return False
    cdef const char* field = bad_field(frame)
    cdef Group* entries = first_group(frame)
    cdef int number
    if frame.template in (NEW_ORDER, RFQ_REQUEST) and not (<const NewOrder*>frame).ref[0]:
        field = "ref"
    elif frame.template == MASS_QUOTE:
        for number in range(entries.count):
            if not field:
                field = bad_field_of_mass_quote_entry(<MassQuoteEntry*>group_entry(entries, number))
    elif frame.template == RFQ_REQUEST:
        for number in range(entries.count):
            if not field:
                field = bad_field_of_rfq_request_provider(<RfqRequestProvider*>group_entry(entries, number))
    return likely(field == NULL) or forbidden_value(fault, frame, field)


cdef bint is_good_login(const Frame* frame, Fault* fault) noexcept nogil:
    cdef const LoginRequest* request = <const LoginRequest*>frame
    if frame.template != LOGIN_REQUEST:
        return refuse(
            fault, LOGOUT_REASON_NOT_LOGGED_IN, "the first frame has template {got}, not LoginRequest",
            frame.template, 0,
        )
    if not has_size(frame, sizeof(LoginRequest), fault):
        return False
    if not is_text(request.session_name, sizeof(request.session_name)):
        return forbidden_value(fault, frame, "session_name")
    if not is_text(request.password, sizeof(request.password)):
        return forbidden_value(fault, frame, "password")
    return request.cancel_on_disconnect <= 1 or forbidden_value(fault, frame, "cancel_on_disconnect")


cdef bint forbidden_value(Fault* fault, const Frame* frame, const char* field) noexcept nogil:
    malformed(
        fault, "the field {field} of template {got} holds a value that the schema forbids", frame.template, 0
    )
    fault.field = field
    return False
