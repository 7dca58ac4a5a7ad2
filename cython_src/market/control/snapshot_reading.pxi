# Reads a snapshot's records into a fresh market, trusting nothing in them. Entries only go into the pool
# here; linking.pxi queues them once all have come.


class BadSnapshot(ValueError):
    """The records are no snapshot, or it does not fit this engine."""


class LaterSnapshot(BadSnapshot):
    """It is of a behaviour version that this release does not know."""


cdef enum RfqPlace:
    PLACE_UNKNOWN
    PLACE_FREE
    PLACE_AWAITS_REQUEST
    PLACE_TAKEN

cdef struct Reading:
    Market* market
    uint64_t records  # read so far
    const char* stage  # what an error is about once the records are over, or NULL
    bint ended
    uint16_t last_session  # in the latest SavedSession
    uint32_t last_listed  # the instrument of the latest SavedListing
    uint32_t* free_rfq  # where the next free place is linked
    uint8_t* rfq_places  # an RfqPlace for each
    uint64_t* cursor_ids  # by the instrument's place
    char widened[2 * EVENT_BYTES_MAX]  # a record of an earlier version, in the newest layout


cdef inline int expect(const Reading* reading, bint holds, const char* fault) except -1:
    return 0 if likely(holds) else refuse_snapshot(reading, fault)


cdef int refuse_snapshot(const Reading* reading, const char* fault) except -1:
    where = reading.stage.decode() if reading.stage else f"record {reading.records + 1}"
    raise BadSnapshot(f"{where}: {fault.decode()}")


cdef inline int expect_capacity(const Reading* reading, str name, uint64_t needed, uint64_t most) except -1:
    if unlikely(needed > most):
        raise BadSnapshot(f"record {reading.records + 1} needs more than {most} for {name}; raise it")
    return 0


cdef int read_records(Reading* reading, const char* data, size_t size) except -1:
    cdef const char* end = data + size
    cdef Frame* frame
    while data < end:
        frame = <Frame*>data
        expect(reading, not reading.ended, "it comes after the last one")
        expect(reading, end - data >= sizeof(Frame), "it is cut short")
        expect(reading, frame.swapped_encoding == SWAPPED_ENCODING, "it is not a frame")
        expect(reading, sizeof(Frame) <= frame_length(frame) <= end - data, "it is cut short")
        read_record(reading, frame)
        reading.records += 1
        data += frame_length(frame)
    return 0


cdef inline int read_record(Reading* reading, Frame* frame) except -1:
    cdef bint own = frame.template >= SNAPSHOT_START
    expect(reading, frame.schema == (SNAPSHOT_SCHEMA if own else INTERNAL_SCHEMA), "it is of another schema")
    expect(reading, (frame.template == SNAPSHOT_START) == (not reading.records), "SnapshotStart comes first")
    if frame.template == SNAPSHOT_START and frame.version > BEHAVIOUR_NEWEST:
        raise LaterSnapshot(
            f"behaviour version {frame.version} needs a later release than this one, "
            f"which knows up to {<int>BEHAVIOUR_NEWEST}"
        )
    expect(
        reading, 0 < frame.version <= (SNAPSHOT_VERSION if own else INTERNAL_VERSION),
        "it is of a version that this release does not know; use the release that wrote it, or a later one",
    )
    if frame.template == SAVED_ENTRY:
        return read_entry(reading, <SavedEntry*>sized(reading, frame, sizeof(SavedEntry)))
    if frame.template == SAVED_INSTRUMENT:
        return read_instrument(reading, <SavedInstrument*>sized(reading, frame, sizeof(SavedInstrument)))
    if frame.template == SAVED_LISTING:
        return read_listing(reading, <SavedListing*>sized(reading, frame, sizeof(SavedListing)))
    if frame.template == SAVED_AUCTION:
        return read_auction(reading, <SavedAuction*>sized(reading, frame, sizeof(SavedAuction)))
    if frame.template == PERIOD:
        return read_period(reading, <Period*>sized(reading, frame, sizeof(Period)))
    if frame.template == SAVED_RFQ:
        return read_rfq(reading, <SavedRfq*>sized(reading, frame, sizeof(SavedRfq)))
    if frame.template == SNAPSHOT_START:
        return read_start(reading, <SnapshotStart*>sized(reading, frame, sizeof(SnapshotStart)))
    if frame.template == SAVED_MEMBER:
        return read_member(reading, <SavedMember*>sized(reading, frame, sizeof(SavedMember)))
    if frame.template == SAVED_SESSION:
        return read_session(reading, <SavedSession*>sized(reading, frame, sizeof(SavedSession)))
    if frame.template == SAVED_TICK_TABLE:
        return read_tick_table(reading, <Frame*>sized(reading, frame, sizeof(SavedTickTable)))
    if frame.template == SAVED_SWEEP:
        return read_job(reading, <SavedSweep*>sized(reading, frame, sizeof(SavedSweep)))
    if frame.template == SAVED_FREE_RFQS:
        return read_free_rfqs(reading, <Frame*>sized(reading, frame, sizeof(SavedFreeRfqs)))
    if frame.template == ACTION:
        reading.market.last_action = (<Action*>sized(reading, frame, sizeof(Action)))[0]
        start_frame(&reading.market.last_action.frame, ACTION, sizeof(Action))
        return 0
    expect(reading, frame.template == SNAPSHOT_END, "its template is unknown")
    cdef SnapshotEnd* end = <SnapshotEnd*>sized(reading, frame, sizeof(SnapshotEnd))
    reading.ended = True
    return expect(reading, end.records == reading.records, "it counts another number of records before it")


cdef inline void* sized(Reading* reading, Frame* frame, size_t size) except NULL:
    """The size is that of the record's struct. Fields that the record's version lacks are read as zeros."""
    cdef size_t stored = size - bytes_appended_after(frame.version, frame.template)
    cdef size_t length = frame_length(frame)
    cdef Frame* widened = <Frame*>reading.widened
    expect(reading, sizeof(Frame) + frame.block_length == stored <= length, "its size is wrong")
    if stored == size:
        return frame
    expect(reading, length <= EVENT_BYTES_MAX, "its size is wrong")
    memset(widened, 0, size)
    memcpy(widened, frame, stored)
    memcpy(<char*>widened + size, <char*>frame + stored, length - stored)
    widened.block_length = size - sizeof(Frame)
    set_frame_length(widened, length + size - stored)
    return widened


cdef Group* checked_group(
    const Reading* reading, const Frame* frame, Group* group, size_t entry_size, size_t count_max
) except NULL:
    cdef const char* end = <const char*>frame + frame_length(frame)
    expect(reading, <char*>(group + 1) <= end, "a group is missing")
    expect(reading, group.block_length == entry_size and group.count <= count_max, "a group's size is wrong")
    expect(reading, <char*>next_group(group) <= end, "a group is cut short")
    return group


cdef inline int expect_owner(const Reading* reading, uint16_t member, uint16_t session) except -1:
    expect_capacity(reading, "members_max", member, reading.market.members_max)
    return expect_capacity(reading, "sessions_max", session, reading.market.sessions_max)


cdef int read_start(Reading* reading, SnapshotStart* record) except -1:
    cdef Market* market = reading.market
    if record.shards != market.shards:
        raise BadSnapshot(f"it is of one of {record.shards} shards, and this engine one of {market.shards}")
    expect(reading, record.shard < record.shards, "its shard is not one of its shards")
    expect(reading, not record.epoch >> ID_EPOCH_BITS, "its epoch is out of range")
    expect(reading, record.time != NO_TIME and record.held <= 1, "its time or its hold is out of range")
    expect(reading, not (record.priority | record.order_id) >> 63, "a counter is out of range")
    expect_capacity(
        reading, "members_max", (<uint64_t>record.rfq_places + RFQS_PER_MEMBER - 1) // RFQS_PER_MEMBER,
        market.members_max,
    )
    carry_market(False, record, market)
    market.behaviour = record.behaviour or BEHAVIOUR_V1
    expect(reading, market.behaviour == record.frame.version, "its behaviour version is not its header's")
    market.port.snapshot_id = record.snapshot_id
    market.free_rfq = market.rfq_places
    reading.free_rfq = &market.free_rfq
    return 0


cdef int read_member(Reading* reading, SavedMember* record) except -1:
    cdef Group* clients = checked_group(
        reading, &record.frame, first_group(&record.frame), sizeof(SavedMemberClient), BLOCKED_CLIENTS_MAX
    )
    expect_owner(reading, record.member, 0)
    cdef Member* member = &reading.market.members[record.member]
    expect(reading, record.member and not member.number, "its member is 0, or came before")
    expect(reading, record.is_lp <= 1, "its role is unknown")
    carry_member(False, record, member)
    member.number = record.member if record.defined else 0
    member.blocked_client_count = clients.count
    memcpy(member.blocked_clients, clients + 1, clients.count * sizeof(SavedMemberClient))
    return 0


cdef int read_session(Reading* reading, SavedSession* record) except -1:
    cdef Market* market = reading.market
    expect_owner(reading, record.member, record.session)
    expect(reading, not market.sessions[record.session].member, "its session came before")
    expect(reading, record.session or not record.member, "session 0 is no member's")
    cdef Session* previous = &market.sessions[reading.last_session]
    if market.members[record.member].first_session:
        expect(reading, previous.member == record.member, "its member's sessions are not together")
        previous.next_of_member = record.session
    elif record.member:
        market.members[record.member].first_session = record.session
    carry_session(False, record, &market.sessions[record.session])
    reading.last_session = record.session
    return 0


cdef int read_tick_table(Reading* reading, Frame* frame) except -1:
    cdef Market* market = reading.market
    cdef Group* bands = checked_group(
        reading, frame, first_group(frame), sizeof(SavedTickTableBand), TICK_BANDS_MAX
    )
    expect(reading, market.tick_table_count < TICK_TABLES_MAX, "there are too many tick tables")
    expect(reading, are_ticks(bands), "it has no ticks, or one that is not above 0")
    cdef TickTable* table = &market.tick_tables[market.tick_table_count]
    market.tick_table_count += 1
    table.count = bands.count
    memcpy(table.bands, bands + 1, bands.count * sizeof(SavedTickTableBand))
    return 0


cdef int read_job(Reading* reading, SavedSweep* record) except -1:
    cdef Market* market = reading.market
    cdef int64_t earliest = job_at(market, market.jobs_begun - 1).time if market.jobs_begun else NONE
    expect_owner(reading, record.member, record.session)
    expect(reading, market.jobs_begun < JOBS_MAX, "there are too many bulk jobs")
    expect(reading, record.kind <= JOB_DESCRIBE, "its kind is unknown")
    expect(reading, earliest <= record.time <= market.port.time, "its time is out of order")
    expect(reading, 0 < record.first_place <= record.place, "its places are out of order")
    carry_job(False, record, job_at(market, market.jobs_begun))
    market.jobs_begun += 1
    return 0


cdef inline int expect_new_place(Reading* reading, uint32_t place) except -1:
    return expect(
        reading, place < reading.market.rfq_places and reading.rfq_places[place] == PLACE_UNKNOWN,
        "a request's place is out of range, or came before",
    )


cdef int read_free_rfqs(Reading* reading, Frame* frame) except -1:
    cdef Group* places = checked_group(
        reading, frame, first_group(frame), sizeof(SavedFreeRfqsPlace), FREE_RFQS_PER_RECORD
    )
    cdef uint32_t number, place
    for number in range(places.count):
        place = load32(group_entry(places, number))
        expect_new_place(reading, place)
        reading.rfq_places[place] = PLACE_FREE
        reading.free_rfq[0] = place
        reading.free_rfq = &reading.market.rfqs[place].next_free
        reading.free_rfq[0] = reading.market.rfq_places
    return 0
