# The FIX session layer: its rejects, and the Logouts that explain a fault.

cdef enum:
    ROUTING_TAGS = 6

# Each of the first is answered with its peer in the second.
cdef uint16_t ROUTED_TO[ROUTING_TAGS]
cdef uint16_t ROUTED_FROM[ROUTING_TAGS]
ROUTED_TO[:] = [
    TAG_DELIVER_TO_COMP_ID, TAG_DELIVER_TO_SUB_ID, TAG_ON_BEHALF_OF_COMP_ID, TAG_ON_BEHALF_OF_SUB_ID,
    TAG_DELIVER_TO_LOCATION_ID, TAG_ON_BEHALF_OF_LOCATION_ID,
]
ROUTED_FROM[:] = [
    TAG_ON_BEHALF_OF_COMP_ID, TAG_ON_BEHALF_OF_SUB_ID, TAG_DELIVER_TO_COMP_ID, TAG_DELIVER_TO_SUB_ID,
    TAG_ON_BEHALF_OF_LOCATION_ID, TAG_DELIVER_TO_LOCATION_ID,
]


cdef Writer begin_reject(SessionLayer* layer, const Message* message, const char* text) noexcept nogil:
    cdef Writer body = begin_message(layer)
    cdef int place
    for place in range(ROUTING_TAGS):
        put_text(&body, ROUTED_FROM[place], value_of(message, ROUTED_TO[place]))
    put_id(&body, TAG_REF_SEQ_NUM, as_count(value_of(message, TAG_MSG_SEQ_NUM), 0))
    put_words(&body, TAG_TEXT, text)
    layer.reject_count += 1
    return body


cdef void reject(SessionLayer* layer, const Message* message, int fault, int64_t tag) noexcept nogil:
    cdef Writer body = begin_reject(layer, message, FAULT_TEXTS[fault])
    put_number(&body, TAG_REF_TAG_ID, tag)
    put_text(&body, TAG_REF_MSG_TYPE, message.fields[2].value)
    put_id(&body, TAG_SESSION_REJECT_REASON, fault)
    send_message(layer, MSG_REJECT, &body)


cdef void reject_and_log_out(SessionLayer* layer, const Message* message, int fault) noexcept nogil:
    """The Reject says why."""
    layer.next_in += as_count(value_of(message, TAG_MSG_SEQ_NUM), 0) == layer.next_in
    reject(layer, message, fault, NONE)
    note_ending(layer, FAULT_TEXTS[fault])
    log_out(layer, "")


cdef void reject_business(
    SessionLayer* layer, const Message* message, int reason, Text id, const char* text
) noexcept nogil:
    cdef Writer body = begin_reject(layer, message, text)
    put_text(&body, TAG_REF_MSG_TYPE, message.fields[2].value)
    put_text(&body, TAG_BUSINESS_REJECT_REF_ID, id)
    put_id(&body, TAG_BUSINESS_REJECT_REASON, reason)
    send_message(layer, MSG_BUSINESS_MESSAGE_REJECT, &body)


cdef void reject_unsupported(SessionLayer* layer, const Message* message) noexcept nogil:
    reject_business(layer, message, BUSINESS_UNSUPPORTED_TYPE, Text(NULL, 0), "Unsupported Message Type")


cdef void refuse_number(SessionLayer* layer, const char* what, int64_t expected, int64_t got) noexcept nogil:
    cdef char text[TEXT_BYTES_MAX]
    cdef Writer out = Writer(&text[0])
    add_words(&out, what)
    add_words(&out, ", expecting ")
    add_number(&out, expected)
    add_words(&out, " but received ")
    add_number(&out, got)
    add_char(&out, 0)
    log_out_at_once(layer, text)


cdef void refuse_fault(SessionLayer* layer, const Message* message) noexcept nogil:
    cdef char text[TEXT_BYTES_MAX]
    cdef Writer out = Writer(&text[0])
    add_words(&out, FAULT_TEXTS[message.fault])
    add_words(&out, ": tag ")
    add_number(&out, add_sign(&out, message.fault_tag))
    add_char(&out, 0)
    log_out_at_once(layer, text)
