# From a member's bytes to the shards' rings. The gateway checks form, sequence, window and rate, and leaves
# every question of business to the shard.

cdef extern from "<sys/socket.h>" nogil:
    Py_ssize_t recv(int fd, void* data, size_t size, int flags)

cdef enum:
    FRAMES_PER_TURN = 128  # for one session, so that none starves another
    POLLED_SOCKETS_MAX = 4  # asking each of more would take longer than a turn of the event loop


cdef inline int read_pipe(Hub* hub, Seat* seat) noexcept nogil:
    cdef Buffer* input = seat.input
    if input.end - input.start >= FRAME_BYTES_MAX:
        return 0
    compact(input)
    cdef int64_t size = pipe_read(&seat.pipe, input.data + input.end, 2 * FRAME_BYTES_MAX)
    if unlikely(size < 0):
        close_for(hub, seat, LOGOUT_REASON_CORRUPT_MEMORY, "the member's written position is impossible", 0)
    elif size:
        input.end += size
        wake_member(seat)
    return size != 0


cdef inline int read_socket(Seat* seat) noexcept nogil:
    """The event loop reads it too, and is the one to notice its end, or that the input is full."""
    cdef Buffer* input = seat.input
    if input.end - input.start >= FRAME_BYTES_MAX:
        return 0
    compact(input)
    cdef Py_ssize_t size = recv(seat.fd, input.data + input.end, INPUT_BYTES // 2, MSG_DONTWAIT)
    input.end += max(size, 0)
    return size > 0


cdef int take_frames(Hub* hub, Seat* seat) noexcept nogil:
    """Stops at a command that finds its window or a ring full, which then waits in the input."""
    cdef Buffer* input = seat.input
    cdef Frame* frame
    cdef int count = 0
    while count < FRAMES_PER_TURN and not seat.fault.text:
        frame = <Frame*>(input.data + input.start)
        if not is_whole_frame(<char*>frame, input.end - input.start, &seat.fault):
            break
        seat.last_received = hub.now
        if frame.template == HEARTBEAT:
            has_size(frame, sizeof(Heartbeat), &seat.fault)
        elif frame.template == LOGOUT:
            if has_size(frame, sizeof(Logout), &seat.fault):
                refuse(&seat.fault, LOGOUT_REASON_REQUESTED, "", 0, 0)
        elif not is_good_command(frame, &seat.fault) or not take_command(hub, seat, frame):
            break
        consume(input, frame_length(frame))
        count += 1
    hub.counters[<int>M_RECEIVED_MESSAGES] += count
    if unlikely(seat.fault.text != NULL):
        begin_closing(hub, seat)
        return 1
    if unlikely(seat.input_blocked) and input.end - input.start <= INPUT_BYTES // 2:
        call_python(hub, seat)
    return count


cdef inline bint take_command(Hub* hub, Seat* seat, const Frame* frame) noexcept nogil:
    cdef uint64_t seq = (<const AnyCommand*>frame).seq
    if unlikely(seq != seat.next_seq):
        return refuse(
            &seat.fault, LOGOUT_REASON_OUT_OF_SEQUENCE, "a command has seq {got}, but the next is {expected}",
            seq, seat.next_seq,
        )
    if unlikely(seat.drop_copy) and frame.template not in (DOWNLOAD, INSTRUMENT_REQUEST):
        return refuse(
            &seat.fault, LOGOUT_REASON_READ_ONLY, "a drop copy may not send template {got}", frame.template, 0
        )
    cdef int64_t before = seat.in_flight
    if unlikely(before >= seat.window) and (before >= seat.reserve_end or not is_validation(frame)):
        return False
    cdef bint taken
    if frame.template not in (MASS_QUOTE, MASS_CANCEL, DOWNLOAD, INSTRUMENT_REQUEST):
        taken = send_to_one_shard(hub, seat, frame, seq)
    else:
        taken = send_to_every_shard(hub, seat, frame, seq)
    seat.next_seq += taken
    if unlikely(seat.in_flight >= seat.window) and seat.in_flight > before:
        keep_reserve(hub, seat, before)
    return taken


cdef void keep_reserve(Hub* hub, Seat* seat, int64_t before) noexcept nogil:
    """The reserve begins where the command that filled the window ended, however far past it that is.

    A mass quote takes one place in it, like a single validation, for as many entries as the largest has.
    Without that bound, a flag in each mass quote would widen the window many times over.
    """
    if before < seat.window:
        hub.counters[<int>M_FULL_WINDOWS] += 1
        seat.reserve_end = seat.in_flight + VALIDATION_RESERVE
        seat.reserve_end_max = seat.reserve_end + MASS_QUOTE_ENTRIES_MAX + hub.shard_count
    else:
        seat.reserve_end = min(seat.reserve_end + seat.in_flight - before - 1, seat.reserve_end_max)


cdef bint is_validation(const Frame* frame) noexcept nogil:
    cdef int number
    if frame.template == MASS_QUOTE:
        for number in range(first_group(frame).count):
            if (<MassQuoteEntry*>group_entry(first_group(frame), number)).rfe == RFE_FLAG_VALIDATE:
                return True
    return frame.template == QUOTE and (<const Quote*>frame).rfe == RFE_FLAG_VALIDATE


cdef inline bint send_to_one_shard(Hub* hub, Seat* seat, const Frame* frame, uint64_t seq) noexcept nogil:
    cdef uint32_t instrument = (<const Cancel*>frame).instrument  # they all begin alike
    cdef uint32_t shard = shard_of(instrument, hub.instruments_max, hub.shard_count)
    cdef RingEnd* ring = &hub.shards[shard].ring
    cdef size_t size = frame_length(frame)
    if unlikely(seq <= seat.streams[shard].last_command):
        return True  # it was applied before this login, and its reports are in the log
    if unlikely(not has_room(ring, size)):
        return False
    cdef uint32_t marks = 0 if spend(&seat.transactions, hub.now, 1) else throttle(hub)
    copy_frame(claim_record(ring, hub.now, seat.session, marks, size), frame, size)
    hub.written |= 1ull << shard
    seat.in_flight += 1
    return True


cdef bint send_to_every_shard(Hub* hub, Seat* seat, const Frame* frame, uint64_t seq) noexcept nogil:
    cdef size_t size = frame_length(frame)
    cdef uint64_t shards = 0
    cdef uint32_t shard
    for shard in range(hub.shard_count):
        if seq > seat.streams[shard].last_command:
            shards |= 1ull << shard
            if not has_room(&hub.shards[shard].ring, size):
                return False
    cdef uint32_t marks = 0 if not shards or is_within_rate(hub, seat, frame) else throttle(hub)
    for shard in range(hub.shard_count):
        if not shards >> shard & 1:
            continue
        if frame.template == MASS_QUOTE:
            seat.in_flight += 1 + send_entries(hub, seat, frame, shard, marks)
        else:
            memcpy(claim_record(&hub.shards[shard].ring, hub.now, seat.session, marks, size), frame, size)
            seat.in_flight += SWEEP_WEIGHT
    hub.written |= shards
    return True


cdef uint32_t throttle(Hub* hub) noexcept nogil:
    hub.counters[<int>M_THROTTLED_COMMANDS] += 1
    return MARK_THROTTLED


cdef bint is_within_rate(Hub* hub, Seat* seat, const Frame* frame) noexcept nogil:
    if frame.template == MASS_QUOTE:
        return spend(&seat.transactions, hub.now, first_group(frame).count)
    if frame.template == DOWNLOAD:
        return spend(&seat.queries, hub.now, 1)
    if frame.template == INSTRUMENT_REQUEST and not (<const InstrumentRequest*>frame).instrument:
        return spend(&seat.queries, hub.now, 1)
    return spend(&seat.transactions, hub.now, 1)


cdef int send_entries(
    Hub* hub, Seat* seat, const Frame* frame, uint32_t shard, uint32_t marks
) noexcept nogil:
    """A shard's part of a mass quote is the message with that shard's entries alone."""
    cdef Group* entries = first_group(frame)
    cdef MassQuoteEntry* own[MASS_QUOTE_ENTRIES_MAX]
    cdef int number, count = 0
    for number in range(entries.count):
        own[count] = <MassQuoteEntry*>group_entry(entries, number)
        count += shard_of(own[count].instrument, hub.instruments_max, hub.shard_count) == shard
    cdef size_t size = sizeof(MassQuote) + sizeof(Group) + count * sizeof(MassQuoteEntry)
    cdef Frame* part = claim_record(&hub.shards[shard].ring, hub.now, seat.session, marks, size)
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
        return SWEEP_WEIGHT
    return 1


cdef void tell_shards(Hub* hub, Seat* seat) noexcept nogil:
    """Sends OpenSession and then CloseSession to each shard that is owed them, as its ring allows."""
    cdef uint32_t shard
    cdef uint64_t bit
    cdef RingEnd* ring
    cdef OpenSession* opening
    cdef CloseSession* closing
    for shard in range(hub.shard_count):
        bit = 1ull << shard
        ring = &hub.shards[shard].ring
        if seat.unopened & bit and has_room(ring, sizeof(OpenSession)):
            opening = <OpenSession*>claim_record(ring, hub.now, 0, 0, sizeof(OpenSession))
            start_frame(&opening.frame, OPEN_SESSION, sizeof(OpenSession))
            opening.session = seat.session
            opening.token = seat.token
            opening.cancel_on_disconnect = seat.cancel_on_disconnect
            seat.unopened &= ~bit
            hub.written |= bit
        if seat.unclosed & ~seat.unopened & bit and has_room(ring, sizeof(CloseSession)):
            closing = <CloseSession*>claim_record(ring, hub.now, 0, 0, sizeof(CloseSession))
            start_frame(&closing.frame, CLOSE_SESSION, sizeof(CloseSession))
            closing.session = seat.session
            closing.token = seat.token
            seat.unclosed &= ~bit
            hub.written |= bit


cdef inline void publish_commands(Hub* hub) noexcept nogil:
    cdef ShardLink* link
    while hub.written:
        link = &hub.shards[trailing_zeros(hub.written)]
        hub.written &= hub.written - 1
        publish_records(&link.ring)
        ring_bell(&link.bell)
