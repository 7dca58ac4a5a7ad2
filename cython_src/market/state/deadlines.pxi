# When each of an instrument's timers is due, or NO_TIME. reschedule must follow any change to one.


cdef inline int64_t gtt_due(Market* market, const Instrument* instrument) noexcept nogil:
    return <int64_t>market.pool.levels[instrument.expiries.best].key if instrument.expiries.best else NO_TIME


cdef inline int64_t rfe_due(const Market* market, const Instrument* instrument) noexcept nogil:
    if not instrument.rfe.in_phase:
        return NO_TIME
    cdef int64_t deadline = NO_TIME if market.port.held else instrument.rfe.opened + instrument.rfe.timeout_ns
    return min(deadline, instrument.schedule.steps[<int>STEP_CLOSE])


cdef inline int64_t halt_due(const Instrument* instrument) noexcept nogil:
    cdef const Schedule* schedule = &instrument.schedule
    if schedule.phase == PHASE_HALTED and schedule.halted_until < schedule.steps[<int>STEP_CLOSE]:
        return schedule.halted_until
    return NO_TIME


cdef inline int64_t clearing_due(const Market* market, const Instrument* instrument) noexcept nogil:
    return NO_TIME if market.port.held and is_uncrossing(instrument) else instrument.schedule.clearing_time


cdef inline int64_t step_due(const Market* market, const Instrument* instrument) noexcept nogil:
    cdef const Schedule* schedule = &instrument.schedule
    if schedule.next_step == STEPS or (market.port.held and awaits_auction(instrument)):
        return NO_TIME
    return schedule.steps[schedule.next_step]


cdef inline int64_t update_due(const Schedule* schedule) noexcept nogil:
    return schedule.updates[schedule.next_update] if schedule.next_update < schedule.update_count else NO_TIME


cdef void reschedule(Market* market, Instrument* instrument) noexcept nogil:
    cdef Schedule* schedule = &instrument.schedule
    cdef int64_t urgent = min(rfe_due(market, instrument), halt_due(instrument))
    cdef int64_t routine = min(
        clearing_due(market, instrument), gtt_due(market, instrument), schedule.period_time,
        step_due(market, instrument), update_due(schedule),
    )
    instrument.due = min(urgent, routine)
    invalidate_fast_path(instrument)
    set_timer(&market.urgent, instrument.place, urgent)
    set_timer(&market.routine, instrument.place, routine)
