# Checks that a block's payload is whole commands or whole events, before anything acts on it.


cdef inline bint is_well_formed(const char* records, size_t size, uint16_t sessions_max) noexcept nogil:
    cdef uint16_t behaviour = 0
    return is_whole_records(records, size, sessions_max, &behaviour) and behaviour <= BEHAVIOUR_NEWEST


cdef str why_ill_formed(const char* records, size_t size, uint16_t sessions_max):
    cdef uint16_t behaviour = 0
    if not is_whole_records(records, size, sessions_max, &behaviour):
        return "the block does not hold whole commands"
    known = <int>BEHAVIOUR_NEWEST
    return f"behaviour version {behaviour} needs a later release than this one, which knows up to {known}"


cdef bint is_whole_records(
    const char* records, size_t size, uint16_t sessions_max, uint16_t* behaviour
) noexcept nogil:
    """Whether a journal's payload is whole records, each holding one frame. Values are not judged, since
    what a shard once took must recover, however strict a later release is. It notes the highest behaviour
    version that they set."""
    cdef const Envelope* envelope
    cdef size_t length
    while size >= sizeof(Envelope) + sizeof(Frame):
        envelope = <const Envelope*>records
        length = frame_length(frame_in(envelope))
        if not sizeof(Frame) + frame_in(envelope).block_length <= length <= FRAME_BYTES_MAX:
            return False
        if envelope.size != record_size(length) or envelope.size > size or envelope.session > sessions_max:
            return False
        if unlikely(frame_in(envelope).template in (MASS_QUOTE, RFQ_REQUEST, DEFINE_INSTRUMENT, START_DAY)):
            if not has_whole_groups(frame_in(envelope)):
                return False
        if unlikely(frame_in(envelope).template == SET_BEHAVIOUR) and length >= sizeof(SetBehaviour):
            behaviour[0] = max(behaviour[0], (<const SetBehaviour*>frame_in(envelope)).version)
        records, size = records + envelope.size, size - envelope.size
    return size == 0


cdef bint has_whole_groups(const Frame* frame) noexcept nogil:
    cdef const char* end = <const char*>frame + frame_length(frame)
    cdef Group* group = first_group(frame)
    cdef int _
    for _ in range(2 if frame.template == START_DAY else 1):
        if <char*>(group + 1) > end or <size_t>group.count * group.block_length > end - <char*>(group + 1):
            return False
        group = next_group(group)
    return True


cdef bint is_whole_frames(const char* frames, size_t size) noexcept nogil:
    cdef size_t length
    while size >= sizeof(Frame):
        length = frame_length(<const Frame*>frames)
        if not sizeof(Frame) <= length <= size:
            return False
        frames, size = frames + length, size - length
    return size == 0
