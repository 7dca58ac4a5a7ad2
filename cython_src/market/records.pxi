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
            apply_control(market, frame_in(begin_command(market, &records)))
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
        apply_member_command(market, frame_in(envelope), envelope.marks & MARK_THROTTLED)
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


cdef void apply_control(Market* market, const Frame* frame) noexcept nogil:
    cdef bint fits = False
    cdef uint32_t subject = 0
    market.cause_seq = 0
    if frame.template == ADVANCE:
        advance(market, max((<const Advance*>frame).budget, 1))
        return
    if frame.template == START:
        fits = start(market, <const Start*>frame)
    elif frame.template == OPEN_SESSION:
        fits = open_session(market, <const OpenSession*>frame)
        subject = (<const OpenSession*>frame).session
    elif frame.template == CLOSE_SESSION:
        fits = close_session(market, <const CloseSession*>frame)
        subject = (<const CloseSession*>frame).session
    elif frame.template == DEFINE_MEMBER:
        fits = define_member(market, <const DefineMember*>frame)
        subject = (<const DefineMember*>frame).member
    elif frame.template == DEFINE_SESSION:
        fits = define_session(market, <const DefineSession*>frame)
        subject = (<const DefineSession*>frame).session
    elif frame.template == DEFINE_INSTRUMENT:
        fits = define_instrument(market, <const DefineInstrument*>frame)
        subject = (<const DefineInstrument*>frame).instrument
    elif frame.template == START_DAY:
        fits = start_day(market, <const StartDay*>frame)
        subject = (<const StartDay*>frame).instrument
    elif frame.template == PERIOD:
        fits = set_period(market, <const Period*>frame)
        subject = (<const Period*>frame).instrument
    elif frame.template == SUSPEND:
        fits = suspend(market, <const Suspend*>frame)
        subject = (<const Suspend*>frame).instrument
    elif frame.template == SET_PRICE:
        fits = set_price(market, <const SetPrice*>frame)
        subject = (<const SetPrice*>frame).instrument
    elif frame.template == END_HALT:
        fits = end_halt(market, <const EndHalt*>frame)
        subject = (<const EndHalt*>frame).instrument
    elif frame.template == SET_BLOCK:
        fits = set_block(market, <const SetBlock*>frame)
        subject = (<const SetBlock*>frame).member
    elif frame.template == CANCEL_TRADE:
        fits = cancel_trade(market, <const CancelTrade*>frame)
        subject = (<const CancelTrade*>frame).instrument
    elif frame.template == MEMBER_REQUEST:
        fits = show_member(market, <const MemberRequest*>frame)
        subject = (<const MemberRequest*>frame).member
    elif frame.template == NOTICE:
        fits = publish_notice(market, <const Notice*>frame)
    elif frame.template == ACTION:
        fits = note_action(market, <const Action*>frame)
    cdef ControlRefused* event
    if not fits:
        event = <ControlRefused*>start_event(market, CONTROL_REFUSED, sizeof(ControlRefused))
        event.template = frame.template
        event.subject = subject
