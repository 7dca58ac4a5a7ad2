# Time. Each instrument takes its own timers, sweeps and commands in time order, whatever the others do.
# A command pays one comparison for this. An Advance does the same for the instruments that get no command.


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
    shut_express(instrument)
    set_alarm(&market.urgent, instrument.place, urgent)
    set_alarm(&market.routine, instrument.place, routine)


cdef bint fire_timers(Market* market, Instrument* instrument, int64_t until, int64_t* budget) noexcept nogil:
    """Timers due together fire in the order of the branches. False if the budget ran out first."""
    cdef Schedule* schedule = &instrument.schedule
    market.cause_seq = 0
    while instrument.due <= until:
        if budget[0] <= 0:
            return False
        market.now = instrument.due
        if clearing_due(market, instrument) == market.now:
            continue_clearing(market, instrument, budget)
        elif gtt_due(market, instrument) == market.now:
            expire_one(market, instrument)
        elif rfe_due(market, instrument) == market.now:
            note_timer(market, TIMER_RFE)
            time_out_phase(market, instrument)
        elif halt_due(instrument) == market.now:
            note_timer(market, TIMER_HALT)
            enter_phase(market, instrument, PHASE_CONTINUOUS)
        elif schedule.period_time == market.now:
            change_period(market, instrument)
        elif step_due(market, instrument) == market.now:
            note_timer(market, TIMER_PHASE)
            take_step(market, instrument)
        else:
            note_timer(market, TIMER_DYNAMIC_PRICE)
            update_dynamic_price(market, instrument)
        budget[0] -= 1
        reschedule(market, instrument)
    return True


cdef void expire_one(Market* market, Instrument* instrument) noexcept nogil:
    """The gtt orders of one instant are one step: only the last of them can end a phase."""
    cdef Order* timer = best_order(&market.pool, &instrument.expiries)
    if instrument.rules.rfq:
        note_timer(market, TIMER_RFQ)
        expire_in_request(market, instrument, rfq_of(market, timer))
        return
    cancel(market, instrument, &market.pool.orders[timer.expiry], CANCEL_REASON_EXPIRED)
    if gtt_due(market, instrument) != market.now:
        note_timer(market, TIMER_GTT)
        review_book(market, instrument)


cdef inline void note_timer(Market* market, int kind) noexcept nogil:
    if market.port.fired_count < FIRED_TIMERS_MAX:
        market.port.fired[market.port.fired_count] = FiredTimer(market.now, kind)
        market.port.fired_count += 1


cdef bint catch_up(Market* market, Instrument* instrument, int64_t until, int64_t* budget) noexcept nogil:
    """Does all that is pending on the instrument. False if the budget ran out first."""
    cdef Sweep* sweep
    if is_saving(market):
        save_instrument(market, instrument)
    instrument.swept = max(instrument.swept, market.sweeps_done)
    while instrument.swept < market.sweeps_begun:
        sweep = sweep_at(market, instrument.swept)
        if visits(sweep, instrument):
            if not fire_timers(market, instrument, sweep.time, budget):
                return False
            if not sweep_instrument(market, instrument, sweep, budget):
                return False
        instrument.swept += 1
    return fire_timers(market, instrument, until, budget)


cdef void finish_pending(Market* market, Instrument* instrument) noexcept nogil:
    """Brings an instrument up to the command in hand, which is then in hand again."""
    cdef int64_t now = market.now
    cdef uint64_t seq = market.cause_seq
    cdef uint16_t session = market.cause_session
    cdef int64_t budget = INT64_MAX
    catch_up(market, instrument, now, &budget)
    market.now = now
    market.cause_seq = seq
    market.cause_session = session


cdef inline bint has_pending(const Market* market, const Instrument* instrument) noexcept nogil:
    return instrument.due <= market.now or instrument.swept != market.sweeps_begun or is_saving(market)


cdef inline Instrument* current_instrument(Market* market, uint32_t id) noexcept nogil:
    cdef Instrument* instrument = instrument_of(market, id)
    if instrument and unlikely(has_pending(market, instrument)):
        finish_pending(market, instrument)
    return instrument


cdef void advance(Market* market, int64_t budget) noexcept nogil:
    """Each kind of work has a budget of its own, so that none starves another."""
    cdef int64_t now = market.now
    work_through(market, &market.urgent, now, budget)
    continue_sweeps(market, budget)
    work_through(market, &market.routine, now, budget)
    continue_snapshot(market, budget)


cdef void work_through(Market* market, Agenda* agenda, int64_t now, int64_t budget) noexcept nogil:
    while budget > 0 and agenda.alarms[0].due <= now:
        catch_up(market, &market.instruments[agenda.alarms[0].place], now, &budget)


cdef inline int64_t next_due(Market* market) noexcept nogil:
    if market.sweeps_done < market.sweeps_begun:
        return sweep_at(market, market.sweeps_done).time
    if is_saving(market):
        return market.port.time
    return min(market.urgent.alarms[0].due, market.routine.alarms[0].due)
