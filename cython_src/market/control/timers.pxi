# Fires timers. Each instrument takes its timers, bulk jobs and commands in time order: a command first
# catches its instrument up, and an Advance does so for the instruments that get no command.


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
    cdef BulkJob* job
    if is_saving(market):
        save_instrument(market, instrument)
    instrument.jobs_passed = max(instrument.jobs_passed, market.jobs_done)
    while instrument.jobs_passed < market.jobs_begun:
        job = job_at(market, instrument.jobs_passed)
        if visits(job, instrument):
            if not fire_timers(market, instrument, job.time, budget):
                return False
            if not run_job(market, instrument, job, budget):
                return False
        instrument.jobs_passed += 1
    return fire_timers(market, instrument, until, budget)


cdef void finish_pending(Market* market, Instrument* instrument) noexcept nogil:
    """Brings an instrument up to the current command, and restores that command's time and cause."""
    cdef int64_t now = market.now
    cdef uint64_t seq = market.cause_seq
    cdef uint16_t session = market.cause_session
    cdef int64_t budget = INT64_MAX
    catch_up(market, instrument, now, &budget)
    market.now = now
    market.cause_seq = seq
    market.cause_session = session


cdef inline bint has_pending(const Market* market, const Instrument* instrument) noexcept nogil:
    return instrument.due <= market.now or instrument.jobs_passed != market.jobs_begun or is_saving(market)


cdef inline Instrument* current_instrument(Market* market, uint32_t id) noexcept nogil:
    cdef Instrument* instrument = instrument_of(market, id)
    if instrument and unlikely(has_pending(market, instrument)):
        finish_pending(market, instrument)
    return instrument


cdef void advance(Market* market, int64_t budget) noexcept nogil:
    """Each kind of work has a budget of its own, so that none starves another."""
    cdef int64_t now = market.now
    work_through(market, &market.urgent, now, budget)
    continue_jobs(market, budget)
    work_through(market, &market.routine, now, budget)
    continue_snapshot(market, budget)


cdef void work_through(Market* market, TimerHeap* heap, int64_t now, int64_t budget) noexcept nogil:
    while budget > 0 and heap.timers[0].due <= now:
        catch_up(market, &market.instruments[heap.timers[0].place], now, &budget)


cdef inline int64_t next_due(Market* market) noexcept nogil:
    if market.jobs_done < market.jobs_begun:
        return job_at(market, market.jobs_done).time
    if is_saving(market):
        return market.port.time
    return min(market.urgent.timers[0].due, market.routine.timers[0].due)
