# The way in: runs through a batch of records, and takes each control command to its rule.

cdef enum:
    HASH_LEAD = 16  # how many commands ahead a ref is hashed and its bucket fetched
    ORDER_LEAD = 3  # and the first order in that bucket
    PREFETCH_BYTES = 2048  # in a replay the records come from memory


cdef void apply_records(EnginePort* port, const char* records, size_t size) noexcept nogil:
    cdef Market* market = <Market*>port
    cdef const char* end = records + size
    while records < end:
        if frame_in(<const Envelope*>records).schema == PUBLIC_SCHEMA:
            records = apply_run(market, records, end)
        else:
            apply_control(market, begin_command(market, &records))
    port.due = next_due(market)
    market.counters[<int>M_POOL_ENTRIES] = market.pool.used


cdef inline const char* apply_run(Market* market, const char* records, const char* end) noexcept nogil:
    """Applies members' commands up to the next control command, and gives where it stopped."""
    cdef uint32_t hashes[HASH_LEAD]
    cdef const char* ahead = records
    cdef const Envelope* envelope
    cdef const uint32_t* bucket
    cdef size_t turn = 0
    memset(hashes, 0, sizeof(hashes))
    while turn < HASH_LEAD and look_ahead(market, &ahead, end, &hashes[turn]):
        turn += 1
    turn = 0
    while records < ahead:
        market.ref_hash = hashes[turn]
        look_ahead(market, &ahead, end, &hashes[turn])
        turn = (turn + 1) % HASH_LEAD
        bucket = bucket_of(&market.index, hashes[(turn + ORDER_LEAD) % HASH_LEAD])
        prefetch(&market.pool.orders[bucket[0]])
        envelope = begin_command(market, &records)
        apply_member_command(market, frame_in(envelope), envelope.marks)
    return records


cdef inline bint look_ahead(
    Market* market, const char** record, const char* end, uint32_t* hash
) noexcept nogil:
    """Hashes a later command's ref and fetches its bucket. False where the members' commands end.

    A command that names an order has its instrument and ref where a Cancel has; any other leaves it unused.
    """
    cdef const Envelope* envelope = <const Envelope*>record[0]
    cdef const Cancel* command = <const Cancel*>frame_in(envelope)
    if unlikely(record[0] >= end or command.frame.schema != PUBLIC_SCHEMA):
        return False
    prefetch(record[0] + PREFETCH_BYTES)
    prefetch(record[0] + PREFETCH_BYTES + CACHE_LINE)
    record[0] += envelope.size
    cdef uint16_t member = market.sessions[envelope.session].member
    hash[0] = hash_of(&market.index, command.instrument, member, command.ref)
    prefetch(bucket_of(&market.index, hash[0]))
    return True


cdef inline const Envelope* begin_command(Market* market, const char** records) noexcept nogil:
    cdef const Envelope* envelope = <const Envelope*>records[0]
    records[0] += envelope.size
    market.now = market.port.time = max(envelope.time, market.port.time)
    market.cause_session = envelope.session
    return envelope


cdef void apply_control(Market* market, const Envelope* envelope) noexcept nogil:
    cdef const Frame* frame = frame_in(envelope)
    cdef ControlRefused* event
    market.cause_seq = 0
    if envelope.marks & MARK_SET_ASIDE or not run_control(market, frame):
        event = <ControlRefused*>start_event(market, CONTROL_REFUSED, sizeof(ControlRefused))
        event.template = frame.template
        event.subject = subject_of(frame)


cdef inline bint run_control(Market* market, const Frame* frame) noexcept nogil:
    """False if it does not fit."""
    if frame.template == ADVANCE:
        advance(market, max((<const Advance*>frame).budget, 1))
        return True
    if frame.template == START:
        return start(market, <const Start*>frame)
    if frame.template == OPEN_SESSION:
        return open_session(market, <const OpenSession*>frame)
    if frame.template == CLOSE_SESSION:
        return close_session(market, <const CloseSession*>frame)
    if frame.template == DEFINE_MEMBER:
        return define_member(market, <const DefineMember*>frame)
    if frame.template == DEFINE_SESSION:
        return define_session(market, <const DefineSession*>frame)
    if frame.template == DEFINE_INSTRUMENT:
        return define_instrument(market, <const DefineInstrument*>frame)
    if frame.template == START_DAY:
        return start_day(market, <const StartDay*>frame)
    if frame.template == PERIOD:
        return set_period(market, <const Period*>frame)
    if frame.template == SUSPEND:
        return suspend(market, <const Suspend*>frame)
    if frame.template == SET_PRICE:
        return set_price(market, <const SetPrice*>frame)
    if frame.template == END_HALT:
        return end_halt(market, <const EndHalt*>frame)
    if frame.template == SET_BLOCK:
        return set_block(market, <const SetBlock*>frame)
    if frame.template == CANCEL_TRADE:
        return cancel_trade(market, <const CancelTrade*>frame)
    if frame.template == MEMBER_REQUEST:
        return show_member(market, <const MemberRequest*>frame)
    if frame.template == NOTICE:
        return publish_notice(market, <const Notice*>frame)
    if frame.template == ACTION:
        return note_action(market, <const Action*>frame)
    if frame.template == TAKE_SNAPSHOT:
        return take_snapshot(market, (<const TakeSnapshot*>frame).snapshot_id)
    return frame.template == HOLD and hold(market, (<const Hold*>frame).held != 0)


cdef uint32_t subject_of(const Frame* frame) noexcept nogil:
    """The session, member or instrument of a control command. Those of one line begin with the same field."""
    if frame.template in (OPEN_SESSION, CLOSE_SESSION, DEFINE_SESSION):
        return (<const OpenSession*>frame).session
    if frame.template in (DEFINE_MEMBER, MEMBER_REQUEST):
        return (<const DefineMember*>frame).member
    if frame.template in (DEFINE_INSTRUMENT, START_DAY, SUSPEND, SET_PRICE, END_HALT):
        return (<const DefineInstrument*>frame).instrument
    if frame.template == SET_BLOCK:
        return (<const SetBlock*>frame).member
    if frame.template == PERIOD:
        return (<const Period*>frame).instrument
    return (<const CancelTrade*>frame).instrument if frame.template == CANCEL_TRADE else 0
