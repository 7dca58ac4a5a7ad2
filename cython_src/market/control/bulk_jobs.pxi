# A bulk job is work on many instruments: a mass cancel, disconnect, kill, download or instrument list.
# It runs in slices between commands, yet takes effect as of its own instant: a command first finishes
# the jobs that are pending on its instrument. Jobs end in the order in which they began.

cdef enum:
    SKIPS_PER_UNIT = 64  # of the budget: passing an instrument where the member has nothing is cheap


cdef inline bint visits(const BulkJob* job, const Instrument* instrument) noexcept nogil:
    return job.first_place <= instrument.place <= job.last_place


cdef inline bint is_frozen_for(const Instrument* instrument, const BulkJob* job) noexcept nogil:
    """An auction's frozen book is open only to downloads and to the operator's kill."""
    cdef bint frozen = PHASE_RULES[instrument.phase].cancel_refusal or is_uncrossing(instrument)
    return frozen and job.kind not in (JOB_KILL, JOB_DOWNLOAD)


cdef BulkJob blank_job(JobKind kind) noexcept nogil:
    """With no filter: it takes orders and quotes, of every session and client."""
    cdef BulkJob job
    memset(&job, 0, sizeof(job))
    job.kind = kind
    return job


cdef BulkJob* begin_job(Market* market, JobKind kind, uint32_t instrument_id) noexcept nogil:
    """For the current command. It covers one instrument, or all for 0, or none if that one is not here."""
    cdef BulkJob job = blank_job(kind)
    job.time = market.now
    job.seq = market.cause_seq
    job.session = market.cause_session
    job.member = market.sessions[job.session].member
    job.first_place = 1
    if not instrument_id:
        job.last_place = market.last_place
    elif instrument_of(market, instrument_id):
        job.first_place = job.last_place = market.by_id[instrument_id].place
    job.place = job.first_place
    while market.jobs_begun - market.jobs_done == JOBS_MAX:
        continue_jobs(market, SKIPS_PER_UNIT)
    job_at(market, market.jobs_begun)[0] = job
    market.jobs_begun += 1
    return job_at(market, market.jobs_begun - 1)


cdef void continue_jobs(Market* market, int64_t budget) noexcept nogil:
    cdef BulkJob* job
    cdef const uint32_t* heads
    cdef Instrument* instrument
    while market.jobs_done < market.jobs_begun:
        job = job_at(market, market.jobs_done)
        heads = market.members[job.member].heads
        while job.place <= job.last_place:
            if budget <= 0:
                return
            if job.kind == JOB_DESCRIBE or heads[job.place]:
                instrument = &market.instruments[job.place]
                if instrument.id and not catch_up(market, instrument, job.time, &budget):
                    return
            budget -= job.place % SKIPS_PER_UNIT == 0
            job.place += 1
        end_job(market, job)
        market.jobs_done += 1


cdef inline void make_current(Market* market, const BulkJob* job) noexcept nogil:
    market.now = job.time
    market.cause_session = job.session
    market.cause_seq = 0 if job.kind in (JOB_DISCONNECT, JOB_KILL) else job.seq


cdef bint run_job(
    Market* market, Instrument* instrument, BulkJob* job, int64_t* budget
) noexcept nogil:
    """False if the budget ran out first. Until it is over nothing else touches the instrument."""
    make_current(market, job)
    budget[0] -= 1
    if job.kind == JOB_DESCRIBE:
        describe(market, instrument, job)
    elif visit_member(market, instrument, job, budget):
        review_book(market, instrument)
    return not instrument.in_job


cdef void describe(Market* market, Instrument* instrument, BulkJob* job) noexcept nogil:
    report_instrument(market, instrument)
    job.count += 1
    if not job.session and instrument.auction and instrument.auction.period.frame.template:
        (<Period*>repeat_event(market, &instrument.auction.period.frame)).restated = True


cdef bint visit_member(Market* market, Instrument* instrument, BulkJob* job, int64_t* budget) noexcept nogil:
    cdef Order* order
    if is_frozen_for(instrument, job):
        return True
    if not instrument.in_job:
        if job.scope != CANCEL_SCOPE_QUOTES:
            instrument.cursor = first_order_of(market, &market.members[job.member], instrument.place)[0]
        if job.scope != CANCEL_SCOPE_ORDERS:
            visit_quotes(market, instrument, job)
            visit_answers(market, instrument, job)
    while instrument.cursor and budget[0] >= 0:
        order = &market.pool.orders[instrument.cursor]
        instrument.cursor = order.next_of_member
        visit_order(market, instrument, job, order)
        budget[0] -= 1
    instrument.in_job = instrument.cursor != 0
    return not instrument.in_job


cdef inline bint covers(Market* market, const BulkJob* job, uint16_t session, uint32_t client) noexcept nogil:
    if job.kind == JOB_OUTAGE:
        return market.sessions[session].cancel_on_disconnect
    if job.session_only and session != job.session:
        return False
    return not job.client_code or client == job.client_code


cdef inline uint16_t first_to_tell(const BulkJob* job, uint16_t owner) noexcept nogil:
    return job.session if job.kind == JOB_CANCEL else owner


cdef inline uint8_t cancel_reason_of(const BulkJob* job) noexcept nogil:
    if job.kind == JOB_CANCEL:
        return CANCEL_REASON_MEMBER
    return CANCEL_REASON_KILLED if job.kind == JOB_KILL else CANCEL_REASON_DISCONNECT


cdef void visit_order(Market* market, Instrument* instrument, BulkJob* job, Order* order) noexcept nogil:
    if not covers(market, job, order.session, order.client_code):
        return
    cdef uint16_t session = first_to_tell(job, order.session)
    cdef uint8_t reason = cancel_reason_of(job)
    job.count += 1
    if job.kind == JOB_DOWNLOAD and order.state & IS_REQUEST:
        restate_request(market, rfq_of(market, order), job.session)
    elif job.kind == JOB_DOWNLOAD:
        report_order(market, order, ORDER_STATUS_OPEN, 0, job.session, REPORT_FLAGS_DOWNLOAD)
    elif order.state & IS_REQUEST:
        end_request(market, instrument, rfq_of(market, order), RFQ_STATUS_CANCELLED, reason, session, 0)
    else:
        notify(market, order, ORDER_STATUS_CANCELLED, reason, session, 0)
        retire(market, instrument, order)


cdef void visit_quotes(Market* market, Instrument* instrument, BulkJob* job) noexcept nogil:
    cdef Listing* listing = listing_of(market, instrument, job.member)
    cdef uint32_t* sides
    cdef Order* entry
    cdef int slot
    for slot in range(SLOTS):
        sides = listing.sides[slot]
        entry = order_at(&market.pool, sides[0] or sides[1])
        if not entry or not covers(market, job, entry.session, entry.client_code):
            continue
        job.count += 1
        if job.kind == JOB_DOWNLOAD:
            report_quote(
                market, instrument, sides, QUOTE_STATUS_OPEN, 0, job.session, REPORT_FLAGS_DOWNLOAD,
                job.session,
            )
        else:
            remove_quote(
                market, instrument, sides, cancel_reason_of(job), first_to_tell(job, entry.session), 0
            )


cdef void visit_answers(Market* market, Instrument* instrument, BulkJob* job) noexcept nogil:
    """An answer to a request for quotes counts as a quote."""
    cdef Order* request = walk_from(&market.pool, instrument.expiries.best) if instrument.rules.rfq else NULL
    cdef Rfq* rfq
    cdef Answer* answer
    while request:
        rfq = rfq_of(market, request)
        answer = answer_of(rfq, job.member)
        if answer and job.kind == JOB_DOWNLOAD:
            job.count += 1
            restate_request(market, rfq, job.session)
        elif answer != NULL and answer.id != 0 and covers(market, job, answer.session, answer.client_code):
            job.count += 1
            end_answer(
                market, rfq, answer, RFQ_ANSWER_STATUS_WITHDRAWN, first_to_tell(job, answer.session), 0
            )
        request = walk_on(&market.pool, request)


cdef void withdraw_answers(Market* market, Instrument* instrument, uint16_t member) noexcept nogil:
    cdef BulkJob job = blank_job(JOB_KILL)
    job.member = member
    visit_answers(market, instrument, &job)


cdef void end_job(Market* market, const BulkJob* job) noexcept nogil:
    make_current(market, job)
    if job.kind == JOB_DISCONNECT:
        announce_session_closed(market, job.session, job.seq)
    elif job.kind == JOB_CANCEL:
        report_done(market, REQUEST_MASS_CANCEL, job.count)
    elif job.kind == JOB_DOWNLOAD:
        report_done(market, REQUEST_DOWNLOAD, job.count)
    elif job.kind == JOB_DESCRIBE:
        if not job.session and market.last_action.frame.template:
            (<Action*>repeat_event(market, &market.last_action.frame)).restated = True
        report_done(market, REQUEST_INSTRUMENT_REQUEST, job.count)
