# The operator's hold on the whole shard: nothing trades, and members can cancel.
# The day goes on, but an open RFE phase and an auction wait for the release.


cdef bint hold(Market* market, bint held) noexcept nogil:
    """Begins or ends the hold. Timers that are overdue at either moment fire as if under the hold."""
    if held == market.port.held:
        return True
    cdef uint32_t place
    cdef Instrument* instrument
    market.port.held = True
    for place in range(1, market.last_place + 1):
        instrument = &market.instruments[place]
        if instrument.id:
            reschedule(market, instrument)
            finish_pending(market, instrument)
    market.port.held = held
    for place in range(1, market.last_place + 1):
        instrument = &market.instruments[place]
        if instrument.id:
            if instrument.phase != PHASE_SUSPENDED:
                restate_phase(market, instrument)
            if not held:
                resume_waiting_work(market, instrument)
    return True


cdef void restate_phase(Market* market, Instrument* instrument) noexcept nogil:
    """Also announces an unchanged halt, whose end time a hold hides and a release shows."""
    cdef uint8_t phase = shown_phase(market, instrument)
    if phase != instrument.phase or instrument.schedule.phase == PHASE_HALTED:
        announce_phase(market, instrument, phase)


cdef void resume_waiting_work(Market* market, Instrument* instrument) noexcept nogil:
    stop_waiting(market, instrument)
    if instrument.rfe.in_phase:
        review_phase(market, instrument)
    if rfe_due(market, instrument) <= market.now:
        time_out_phase(market, instrument)
    reschedule(market, instrument)


cdef void stop_waiting(Market* market, Instrument* instrument) noexcept nogil:
    """An overdue auction takes the present time, so that the share's events stay in time order."""
    cdef Schedule* schedule = &instrument.schedule
    if is_uncrossing(instrument):
        schedule.clearing_time = market.now
    elif awaits_auction(instrument):
        schedule.steps[<int>STEP_CLOSE] = max(schedule.steps[<int>STEP_CLOSE], market.now)


cdef void forgo_auction(Market* market, Instrument* instrument) noexcept nogil:
    """For a share whose next day comes under a hold: its own day closes with no more trades."""
    stop_waiting(market, instrument)
    if is_uncrossing(instrument):
        end_uncrossing(instrument)
        restate_phase(market, instrument)
    elif awaits_auction(instrument) and instrument.schedule.steps[<int>STEP_CLOSE] <= market.now:
        take_step(market, instrument)
    reschedule(market, instrument)
    finish_pending(market, instrument)
