# The engine's entry point: runs through a batch of records, and takes each control command to its rule.


cdef void apply_records(EnginePort* port, const char* records, size_t size) noexcept nogil:
    cdef Market* market = <Market*>port
    cdef const char* end = records + size
    cdef const char* run_end
    while records < end:
        if frame_in(<const Envelope*>records).schema == PUBLIC_SCHEMA:
            fit_index(&market.pool, &market.index)
            run_end = min(end, records + RUN_BYTES)
            if market.pool.used >= PREFETCH_ENTRIES_MIN:
                prefetch_run(market, records, run_end)
            records = apply_run(market, records, run_end)
        else:
            apply_control(market, <const Envelope*>records)
            records += (<const Envelope*>records).size
    port.due = next_due(market)
    market.counters[<int>M_POOL_ENTRIES] = market.pool.used


cdef const char* apply_run(Market* market, const char* records, const char* end) noexcept nogil:
    """Applies members' commands, up to the end or the next control command, and gives where it stopped."""
    cdef Lookahead* ahead = market.lookaheads
    cdef const char* later = records
    cdef const Envelope* envelope
    while ahead < market.lookaheads + HASH_DISTANCE and later < end:
        later = look_ahead(market, later, ahead)
        ahead += 1
    ahead = market.lookaheads
    set_fast_end(market)
    while records < end:
        if likely(later < end):
            later = look_ahead(market, later, ahead + HASH_DISTANCE)
        prefetch(&market.pool.orders[market.index.buckets[ahead[<int>ORDER_DISTANCE].hash]])
        envelope = <const Envelope*>records
        if unlikely(not try_fast_order(market, envelope, ahead)):
            if frame_in(envelope).schema != PUBLIC_SCHEMA:
                break
            if not (frame_in(envelope).template == QUOTE and try_fast_quote(market, envelope, ahead)):
                apply_by_general_path(market, envelope, ahead)
        records += envelope.size
        ahead += 1
    return records


cdef inline const char* look_ahead(Market* market, const char* record, Lookahead* ahead) noexcept nogil:
    """Hashes a later command's ref, fetches its bucket and instrument, and gives the record after it.

    For a command that names no order or no instrument, that is done with other bytes and goes unused.
    """
    cdef const Envelope* envelope = <const Envelope*>record
    cdef const Frame* frame = frame_in(envelope)
    cdef Instrument* instrument = instrument_or_blank(market, (<const Cancel*>frame).instrument)
    cdef uint32_t hash = 0
    prefetch_ahead_of(record, instrument)
    if likely(frame.template != QUOTE):
        hash = hash_of(&market.index, market.sessions[envelope.session].hash_key, name_in(frame))
        prefetch(&market.index.buckets[hash])
    else:
        prefetch(record + PREFETCH_BYTES + 2 * CACHE_LINE)
    record += envelope.size
    ahead[0] = Lookahead(instrument, hash)
    return record


cdef void apply_by_general_path(Market* market, const Envelope* envelope, Lookahead* ahead) noexcept nogil:
    begin_command(market, envelope)
    market.ref_hash = ahead.hash
    apply_member_command(market, frame_in(envelope), envelope.marks)
    if unlikely(not ahead.instrument.fast_known):
        prepare_fast_path(market, ahead.instrument)
    set_fast_end(market)


cdef inline void begin_command(Market* market, const Envelope* envelope) noexcept nogil:
    market.now = market.port.time = max(envelope.time, market.port.time)
    market.cause_session = envelope.session


cdef void apply_control(Market* market, const Envelope* envelope) noexcept nogil:
    cdef const Frame* frame = frame_in(envelope)
    cdef ControlRefused* event
    begin_command(market, envelope)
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
    if frame.template == SET_BEHAVIOUR:
        return set_behaviour(market, (<const SetBehaviour*>frame).version)
    return frame.template == HOLD and hold(market, (<const Hold*>frame).held != 0)


cdef uint32_t subject_of(const Frame* frame) noexcept nogil:
    """A control command's session, member or instrument. The commands in one test begin alike."""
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
