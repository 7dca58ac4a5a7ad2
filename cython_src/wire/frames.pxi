# SBE messages behind the Simple Open Framing Header, read and written in place.

cdef packed struct Frame:
    uint32_t swapped_length  # the framing header is big-endian
    uint16_t swapped_encoding
    uint16_t block_length
    uint16_t template
    uint16_t schema
    uint16_t version

cdef packed struct Group:
    uint16_t block_length
    uint16_t count

cdef enum:
    SWAPPED_ENCODING = 0x50EB
    FRAME_BYTES_MAX = 8192
    REF_BYTES = 20
    NAME_BYTES = 32
    RFQ_PROVIDERS_MAX = 8
    NO_DATE = 0xFFFF

include "../generated/messages.pxi"


cdef inline size_t frame_length(const Frame* frame) noexcept nogil:
    return swap_bytes(frame.swapped_length)


cdef inline void set_frame_length(Frame* frame, size_t length) noexcept nogil:
    frame.swapped_length = swap_bytes(length)


cdef inline void start_frame(Frame* frame, uint16_t template, size_t size) noexcept nogil:
    """The size is that of the message's struct; a message with groups sets its length afterwards."""
    set_frame_length(frame, size)
    frame.swapped_encoding = SWAPPED_ENCODING
    frame.block_length = size - sizeof(Frame)
    frame.template = template
    frame.schema = PUBLIC_SCHEMA if template <= PUBLIC_TEMPLATE_MAX else INTERNAL_SCHEMA
    frame.version = PUBLIC_VERSION if template <= PUBLIC_TEMPLATE_MAX else INTERNAL_VERSION


cdef inline Group* first_group(const Frame* frame) noexcept nogil:
    return <Group*>(<char*>(frame + 1) + frame.block_length)


cdef inline void* group_entry(const Group* group, size_t number) noexcept nogil:
    return <char*>(group + 1) + number * group.block_length


cdef inline Group* next_group(const Group* group) noexcept nogil:
    return <Group*>group_entry(group, group.count)
