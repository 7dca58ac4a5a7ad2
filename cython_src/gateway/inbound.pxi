# From a member's bytes to the shards' rings. The gateway checks form, sequence, window and rate, and leaves
# every question of business to the shard.

cdef enum:
    FRAMES_PER_CYCLE = 128  # for one session, so that none starves another
    POLLED_SOCKETS_MAX = 4  # asking each of more would take longer than a turn of the event loop


cdef inline int read_pipe(GatewayState* gateway, Session* session) noexcept nogil:
    cdef Buffer* input = session.input
    if input.end - input.start >= FRAME_BYTES_MAX:
        return 0
    compact(input)
    cdef int64_t size = pipe_read(&session.pipe, input.data + input.end, 2 * FRAME_BYTES_MAX)
    if unlikely(size < 0):
        close_for(
            gateway, session, LOGOUT_REASON_CORRUPT_MEMORY, "the member's written position is impossible", 0
        )
    elif size:
        input.end += size
        wake_member(session)
    return size != 0


cdef inline int read_socket(Session* session) noexcept nogil:
    """The event loop reads it too, and is the one to notice its end, or that the input is full."""
    cdef Buffer* input = session.input
    if input.end - input.start >= FRAME_BYTES_MAX:
        return 0
    compact(input)
    cdef Py_ssize_t size = recv(session.fd, input.data + input.end, INPUT_BYTES // 2, MSG_DONTWAIT)
    input.end += max(size, 0)
    return size > 0


cdef int take_frames(GatewayState* gateway, Session* session) noexcept nogil:
    """Stops at a command that finds its window or a ring full, which then waits in the input."""
    cdef Buffer* input = session.input
    cdef Frame* frame
    cdef int count = 0
    while count < FRAMES_PER_CYCLE and not session.fault.text:
        frame = <Frame*>(input.data + input.start)
        if not is_whole_frame(<char*>frame, input.end - input.start, &session.fault):
            break
        session.last_received = gateway.now
        if frame.template == HEARTBEAT:
            has_size(frame, sizeof(Heartbeat), &session.fault)
        elif frame.template == LOGOUT:
            if has_size(frame, sizeof(Logout), &session.fault):
                refuse(&session.fault, LOGOUT_REASON_REQUESTED, "", 0, 0)
        elif not is_good_command(frame, &session.fault) or not take_command(gateway, session, frame):
            break
        consume(input, frame_length(frame))
        count += 1
    gateway.counters[<int>M_RECEIVED_MESSAGES] += count
    if unlikely(session.fault.text != NULL):
        begin_closing(gateway, session)
        return 1
    if unlikely(session.input_blocked) and input.end - input.start <= INPUT_BYTES // 2:
        call_python(gateway, session)
    return count


cdef inline bint take_command(GatewayState* gateway, Session* session, const Frame* frame) noexcept nogil:
    cdef uint64_t seq = (<const AnyCommand*>frame).seq
    if unlikely(seq != session.next_seq):
        return refuse(
            &session.fault, LOGOUT_REASON_OUT_OF_SEQUENCE,
            "a command has seq {got}, but the next is {expected}", seq, session.next_seq,
        )
    if unlikely(session.drop_copy) and frame.template not in (DOWNLOAD, INSTRUMENT_REQUEST):
        return refuse(
            &session.fault, LOGOUT_REASON_READ_ONLY, "a drop copy may not send template {got}",
            frame.template, 0,
        )
    cdef int64_t before = session.in_flight
    if unlikely(before >= session.window) and (before >= session.reserve_end or not is_validation(frame)):
        return False
    cdef bint taken
    if frame.template not in (MASS_QUOTE, MASS_CANCEL, DOWNLOAD, INSTRUMENT_REQUEST):
        taken = send_to_one_shard(gateway, session, frame, seq)
    else:
        taken = send_to_every_shard(gateway, session, frame, seq)
    session.next_seq += taken
    if unlikely(session.in_flight >= session.window) and session.in_flight > before:
        keep_reserve(gateway, session, before)
    return taken


cdef void keep_reserve(GatewayState* gateway, Session* session, int64_t before) noexcept nogil:
    """The reserve begins where the command that filled the window ended, however far past it that is.

    A mass quote takes one place in it, like a single validation, for as many entries as the largest has.
    Without that bound, a flag in each mass quote would widen the window many times over.
    """
    if before < session.window:
        gateway.counters[<int>M_FULL_WINDOWS] += 1
        session.reserve_end = session.in_flight + VALIDATION_RESERVE
        session.reserve_end_max = session.reserve_end + MASS_QUOTE_ENTRIES_MAX + gateway.shard_count
    else:
        session.reserve_end += session.in_flight - before - 1
        session.reserve_end = min(session.reserve_end, session.reserve_end_max)


cdef bint is_validation(const Frame* frame) noexcept nogil:
    cdef int number
    if frame.template == MASS_QUOTE:
        for number in range(first_group(frame).count):
            if (<MassQuoteEntry*>group_entry(first_group(frame), number)).rfe == RFE_FLAG_VALIDATE:
                return True
    return frame.template == QUOTE and (<const Quote*>frame).rfe == RFE_FLAG_VALIDATE


cdef inline bint send_to_one_shard(
    GatewayState* gateway, Session* session, const Frame* frame, uint64_t seq
) noexcept nogil:
    cdef uint32_t instrument = (<const Cancel*>frame).instrument  # they all begin alike
    cdef uint32_t shard = shard_of(instrument, gateway.instruments_max, gateway.shard_count)
    cdef RingEnd* ring = &gateway.shards[shard].ring
    cdef size_t size = frame_length(frame)
    if unlikely(seq <= session.streams[shard].last_command):
        return True  # it was applied before this login, and its reports are in the log
    if unlikely(not has_room(ring, size)):
        return False
    cdef uint32_t marks = 0 if spend(&session.transactions, gateway.now, 1) else throttle(gateway)
    copy_frame(claim_record(ring, gateway.now, session.id, marks, size), frame, size)
    gateway.written |= 1ull << shard
    session.in_flight += 1
    return True


cdef bint send_to_every_shard(
    GatewayState* gateway, Session* session, const Frame* frame, uint64_t seq
) noexcept nogil:
    cdef size_t size = frame_length(frame)
    cdef uint64_t shards = 0
    cdef RingEnd* ring
    cdef uint32_t shard
    for shard in range(gateway.shard_count):
        if seq > session.streams[shard].last_command:
            shards |= 1ull << shard
            if not has_room(&gateway.shards[shard].ring, size):
                return False
    cdef uint32_t marks = 0 if not shards or is_within_rate(gateway, session, frame) else throttle(gateway)
    for shard in range(gateway.shard_count):
        if not shards >> shard & 1:
            continue
        if frame.template == MASS_QUOTE:
            session.in_flight += 1 + send_entries(gateway, session, frame, shard, marks)
        else:
            ring = &gateway.shards[shard].ring
            memcpy(claim_record(ring, gateway.now, session.id, marks, size), frame, size)
            session.in_flight += BULK_WEIGHT
    gateway.written |= shards
    return True


cdef uint32_t throttle(GatewayState* gateway) noexcept nogil:
    gateway.counters[<int>M_THROTTLED_COMMANDS] += 1
    return MARK_THROTTLED


cdef bint is_within_rate(GatewayState* gateway, Session* session, const Frame* frame) noexcept nogil:
    if frame.template == MASS_QUOTE:
        return spend(&session.transactions, gateway.now, first_group(frame).count)
    if frame.template == DOWNLOAD:
        return spend(&session.queries, gateway.now, 1)
    if frame.template == INSTRUMENT_REQUEST and not (<const InstrumentRequest*>frame).instrument:
        return spend(&session.queries, gateway.now, 1)
    return spend(&session.transactions, gateway.now, 1)


cdef int send_entries(
    GatewayState* gateway, Session* session, const Frame* frame, uint32_t shard, uint32_t marks
) noexcept nogil:
    """A shard's part of a mass quote is the message with that shard's entries alone."""
    cdef Group* entries = first_group(frame)
    cdef MassQuoteEntry* own[MASS_QUOTE_ENTRIES_MAX]
    cdef int number, count = 0
    for number in range(entries.count):
        own[count] = <MassQuoteEntry*>group_entry(entries, number)
        count += shard_of(own[count].instrument, gateway.instruments_max, gateway.shard_count) == shard
    cdef size_t size = sizeof(MassQuote) + sizeof(Group) + count * sizeof(MassQuoteEntry)
    cdef Frame* part = claim_record(&gateway.shards[shard].ring, gateway.now, session.id, marks, size)
    memcpy(part, frame, sizeof(MassQuote) + sizeof(Group))
    set_frame_length(part, size)
    first_group(part).count = count
    for number in range(count):
        memcpy(group_entry(first_group(part), number), own[number], sizeof(MassQuoteEntry))
    return count


cdef inline int weight_of_answer(const AnyReport* answer) noexcept nogil:
    """The window units that its command took on that shard."""
    cdef uint8_t request = REQUEST_NEW_ORDER
    if answer.frame.template == DONE:
        request = (<const Done*>answer).request
        if request == REQUEST_MASS_QUOTE:
            return 1 + (<const Done*>answer).count
    elif answer.frame.template == REJECT:
        request = (<const Reject*>answer).request
    if request in (REQUEST_MASS_CANCEL, REQUEST_DOWNLOAD, REQUEST_INSTRUMENT_REQUEST):
        return BULK_WEIGHT
    return 1


cdef void notify_shards(GatewayState* gateway, Session* session) noexcept nogil:
    """Sends OpenSession and then CloseSession to each shard that is owed them, as its ring allows."""
    cdef uint32_t shard
    cdef uint64_t bit
    cdef RingEnd* ring
    cdef OpenSession* opening
    cdef CloseSession* closing
    for shard in range(gateway.shard_count):
        bit = 1ull << shard
        ring = &gateway.shards[shard].ring
        if session.unopened & bit and has_room(ring, sizeof(OpenSession)):
            opening = <OpenSession*>claim_record(ring, gateway.now, 0, 0, sizeof(OpenSession))
            start_frame(&opening.frame, OPEN_SESSION, sizeof(OpenSession))
            opening.session = session.id
            opening.token = session.token
            opening.cancel_on_disconnect = session.cancel_on_disconnect
            session.unopened &= ~bit
            gateway.written |= bit
        if session.unclosed & ~session.unopened & bit and has_room(ring, sizeof(CloseSession)):
            closing = <CloseSession*>claim_record(ring, gateway.now, 0, 0, sizeof(CloseSession))
            start_frame(&closing.frame, CLOSE_SESSION, sizeof(CloseSession))
            closing.session = session.id
            closing.token = session.token
            session.unclosed &= ~bit
            gateway.written |= bit


cdef inline void publish_commands(GatewayState* gateway) noexcept nogil:
    cdef ShardLink* link
    while gateway.written:
        link = &gateway.shards[trailing_zeros(gateway.written)]
        gateway.written &= gateway.written - 1
        publish_records(&link.ring)
        ring_bell(&link.bell)
