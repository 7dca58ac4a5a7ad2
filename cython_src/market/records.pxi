# The way in: runs through a batch of records, and takes each control command to its rule.

cdef enum:
    RUN_COMMANDS_MAX = 128
    PREFETCH_BYTES = 1 << 14  # about a batch: in a replay, the next one comes from memory
    BUCKET_LEAD = 24  # how many commands ahead a bucket is fetched


cdef void apply_records(EnginePort* port, const char* records, size_t size) noexcept nogil:
    cdef Market* market = <Market*>port
    cdef const char* end = records + size
    cdef const Envelope* envelope
    cdef uint32_t hashes[RUN_COMMANDS_MAX + BUCKET_LEAD]
    cdef uint32_t* hash
    cdef uint32_t* last
    while records < end:
        hash = hashes
        last = hash_run(market, records, end, hashes)
        while hash < last:
            prefetch(bucket_of(&market.index, hash[BUCKET_LEAD]))
            prefetch(records + PREFETCH_BYTES)
            prefetch(records + PREFETCH_BYTES + CACHE_LINE)
            envelope = begin_command(market, &records)
            market.ref_hash = hash[0]
            hash += 1
            apply_member_command(market, frame_in(envelope), envelope.marks & MARK_THROTTLED)
        if records < end and frame_in(<const Envelope*>records).schema != PUBLIC_SCHEMA:
            apply_control(market, frame_in(begin_command(market, &records)))
    port.due = next_due(market)
    market.counters[<int>M_POOL_ENTRIES] = market.pool.used


cdef uint32_t* hash_run(
    Market* market, const char* records, const char* end, uint32_t* hashes
) noexcept nogil:
    """Hashes the refs of the members' commands up to the next control command. Gives the end of the hashes.

    A command that names an order has its instrument and ref where a Cancel has; any other leaves it unused.
    """
    cdef Index index = market.index
    cdef uint32_t* hash = hashes
    cdef const Envelope* envelope
    cdef const Cancel* command
    cdef int number
    while records < end and hash < hashes + RUN_COMMANDS_MAX:
        envelope = <const Envelope*>records
        command = <const Cancel*>frame_in(envelope)
        if unlikely(command.frame.schema != PUBLIC_SCHEMA):
            break
        records += envelope.size
        hash[0] = hash_of(&index, command.instrument, market.sessions[envelope.session].member, command.ref)
        hash += 1
    memset(hash, 0, BUCKET_LEAD * sizeof(uint32_t))
    for number in range(BUCKET_LEAD):
        prefetch(bucket_of(&index, hashes[number]))
    return hash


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
