# The reports of a request for quotes. A provider learns neither who asks nor who else was asked.


cdef void report_request(
    Market* market, const Rfq* rfq, uint8_t status, uint8_t reason, uint16_t session, uint8_t flags
) noexcept nogil:
    cdef RfqReport* report = <RfqReport*>start_report(
        market, RFQ_REPORT, sizeof(RfqReport), session, rfq.request.instrument, flags
    )
    report.asked = market.sessions[session].member != rfq.request.member
    memcpy(report.ref, &NO_REF[0] if report.asked else &rfq.request.ref[0], REF_BYTES)
    report.rfq_id = rfq.id
    report.status = status
    report.reason = reason
    report.sides = rfq.sides
    report.qty = rfq.request.open_qty
    report.deadline = rfq.deadline


cdef void tell_provider(Market* market, const Rfq* rfq, uint16_t member, uint8_t status) noexcept nogil:
    cdef uint16_t session = market.members[member].first_session
    while session:
        report_request(market, rfq, status, 0, session, 0)
        session = market.sessions[session].next_of_member


cdef void report_answer(
    Market* market, const Rfq* rfq, const Answer* answer, uint8_t status, uint16_t session, uint8_t flags
) noexcept nogil:
    cdef RfqAnswerReport* report = <RfqAnswerReport*>start_report(
        market, RFQ_ANSWER_REPORT, sizeof(RfqAnswerReport), session, rfq.request.instrument, flags
    )
    cdef bint to_provider = market.sessions[session].member == answer.member
    memcpy(report.ref, <char*>answer.ref if to_provider else <char*>rfq.request.ref, REF_BYTES)
    memcpy(report.provider, market.members[answer.member].code, NAME_BYTES)
    report.rfq_id = rfq.id
    report.answer_id = answer.id
    report.status = status
    report.bid = answer.prices[<int>SIDE_BUY] if answer.id else NONE
    report.ask = answer.prices[<int>SIDE_SELL] if answer.id else NONE
    report.deadline = answer.deadline if status == RFQ_ANSWER_STATUS_LIVE else NONE


cdef void restate_request(Market* market, const Rfq* rfq, uint16_t session) noexcept nogil:
    """For a download: the request, and the live answers that this member may see."""
    cdef uint16_t member = market.sessions[session].member
    cdef const Answer* answer
    cdef int number
    report_request(market, rfq, RFQ_STATUS_OPEN, 0, session, REPORT_FLAGS_DOWNLOAD)
    for number in range(RFQ_PROVIDERS_MAX):
        answer = &rfq.answers[number]
        if answer.id and (member == rfq.request.member or member == answer.member):
            report_answer(market, rfq, answer, RFQ_ANSWER_STATUS_LIVE, session, REPORT_FLAGS_DOWNLOAD)
