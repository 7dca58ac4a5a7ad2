# Requests for quotes (Guide, ch. 3). Each command gives a RejectReason and changes nothing, or gives 0.
# A request is an order of its member that waits in the ladder of expiries, under its next deadline.
# A price is only ever reported to the provider that gave it and to the requester.

cdef enum:
    RFQ_PLACE_BITS = 24  # an rfq_id is a serial number, the shard, and the place of its record


cdef inline uint32_t place_in(uint64_t rfq_id) noexcept nogil:
    return rfq_id & ((1 << RFQ_PLACE_BITS) - 1)


cdef inline bint is_moved(const Market* market, const Rfq* rfq) noexcept nogil:
    """A request from before the number of shards changed has another place than its id says."""
    return place_in(rfq.id) != rfq - market.rfqs


cdef inline bint wants(const Rfq* rfq, uint8_t side) noexcept nogil:
    return rfq.sides == RFQ_SIDES_BOTH or rfq.sides == (RFQ_SIDES_BUY if side == SIDE_BUY else RFQ_SIDES_SELL)


cdef uint8_t new_request(
    Market* market, Instrument* instrument, Member* member, const RfqRequest* command
) noexcept nogil:
    cdef uint16_t providers[RFQ_PROVIDERS_MAX]
    cdef Group* names = first_group(&command.frame)
    if live_order(market, member, &command.frame):
        return REJECT_REASON_DUPLICATE_ID
    cdef uint8_t refusal = (
        check_client(member, command.client_code)
        or PHASE_RULES[instrument.phase].order_refusal
        or find_providers(market, instrument, member, names, providers)
        or check_qty(instrument, command.qty)
        or (REJECT_REASON_MIN_QUANTITY if command.qty < instrument.min_qty else 0)
        or (REJECT_REASON_TOO_MANY_RFQS if member.rfqs == RFQS_PER_MEMBER else 0)
        or check_pool(market, member, 1)
    )
    if refusal:
        return refusal

    cdef Order* request = new_entry(market, instrument, member, SIDE_BUY, 0, command.qty)
    set_origin(
        request, command.ref, command.flags, command.client_code, command.decision_code, command.executor_code
    )
    request.state = IS_REQUEST
    request.queue = 0
    request.validity = VALIDITY_DAY
    request.capacity = CAPACITY_OWN_ACCOUNT if member.is_lp else command.capacity
    request.expiry = market.free_rfq
    register(market, instrument, member, request, market.ref_hash)

    cdef Rfq* rfq = rfq_of(market, request)
    cdef int number
    market.free_rfq = rfq.next_free
    market.rfq_places = max(market.rfq_places, request.expiry + 1)
    market.rfq_serial += 1
    member.rfqs += 1
    memset(rfq, 0, sizeof(Rfq))
    rfq.id = (market.rfq_serial << ID_SHARD_BITS | market.shard) << RFQ_PLACE_BITS | request.expiry
    rfq.request = request
    rfq.sides = command.sides
    rfq.deadline = min(market.now + instrument.rfq_request_ns, instrument.schedule.steps[<int>STEP_CLOSE])
    report_request(market, rfq, RFQ_STATUS_OPEN, 0, request.session, REPORT_FLAGS_ANSWER)
    for number in range(names.count):
        rfq.answers[number].member = providers[number]
        tell_provider(market, rfq, providers[number], RFQ_STATUS_OPEN)
    rearm(market, instrument, rfq)
    return 0


cdef uint8_t find_providers(
    Market* market, Instrument* instrument, const Member* requester, const Group* names, uint16_t* providers
) noexcept nogil:
    cdef int number, earlier
    if not 0 < names.count <= RFQ_PROVIDERS_MAX:
        return REJECT_REASON_INVALID_PROVIDERS
    for number in range(names.count):
        providers[number] = listed_member(market, instrument, <char*>group_entry(names, number))
        if not providers[number] or providers[number] == requester.number:
            return REJECT_REASON_INVALID_PROVIDERS
        for earlier in range(number):
            if providers[earlier] == providers[number]:
                return REJECT_REASON_INVALID_PROVIDERS
    return 0


cdef uint16_t listed_member(Market* market, Instrument* instrument, const char* code) noexcept nogil:
    cdef uint32_t number = instrument.first_listing
    cdef Listing* listing
    while number:
        listing = &market.listings[number]
        if listing.listed and memcmp(market.members[listing.member].code, code, NAME_BYTES) == 0:
            return listing.member
        number = listing.next
    return 0


cdef Answer* answer_of(Rfq* rfq, uint16_t member) noexcept nogil:
    """A provider's place in a request, with or without a live price."""
    cdef int number
    for number in range(RFQ_PROVIDERS_MAX):
        if rfq.answers[number].member == member:
            return &rfq.answers[number]
    return NULL


cdef Rfq* rfq_sent_to(
    Market* market, Instrument* instrument, const Member* member, uint64_t id
) noexcept nogil:
    """A request that went to others is as unknown as one that never was."""
    cdef uint32_t place = place_in(id)
    cdef Rfq* rfq = &market.rfqs[place] if place < market.members_max * RFQS_PER_MEMBER else NULL
    if not (rfq and rfq.request and rfq.id == id and rfq.request.instrument == instrument.id):
        rfq = moved_rfq(market, instrument, id) if market.moved_rfqs else NULL
    return rfq if rfq and answer_of(rfq, member.number) else NULL


cdef Rfq* moved_rfq(Market* market, Instrument* instrument, uint64_t id) noexcept nogil:
    cdef Order* request = walk_from(&market.pool, instrument.expiries.best)
    while request and rfq_of(market, request).id != id:
        request = walk_on(&market.pool, request)
    return rfq_of(market, request) if request else NULL


cdef uint8_t new_answer(
    Market* market, Instrument* instrument, const Member* member, const RfqAnswer* command
) noexcept nogil:
    cdef Rfq* rfq = rfq_sent_to(market, instrument, member, command.rfq_id)
    if not rfq:
        return REJECT_REASON_UNKNOWN_RFQ
    if not listing_of(market, instrument, member.number).listed:
        return REJECT_REASON_NOT_PERMITTED
    cdef Answer* answer = answer_of(rfq, member.number)
    cdef int64_t prices[2]
    cdef uint8_t side, refusal = check_client(member, command.client_code)
    prices[<int>SIDE_BUY] = command.bid
    prices[<int>SIDE_SELL] = command.ask
    for side in range(2):
        if (prices[side] != NONE) != wants(rfq, opposite(side)):
            refusal = refusal or REJECT_REASON_INVALID_QUOTE
    if command.ask != NONE and command.bid >= command.ask:
        refusal = refusal or REJECT_REASON_INVALID_QUOTE
    for side in range(2):
        if prices[side] != NONE:
            refusal = refusal or check_price(instrument, prices[side], rfq.request.open_qty)
            if answer.id and not reaches(side, prices[side], answer.prices[side]):
                refusal = refusal or REJECT_REASON_NOT_AN_IMPROVEMENT
    if refusal:
        return refusal

    cdef uint16_t owner = answer.session if answer.id else market.cause_session
    market.order_id += 1
    answer.id = market.order_id
    answer.prices = prices
    answer.deadline = min(market.now + instrument.rfq_answer_ns, rfq.deadline)
    answer.session = market.cause_session
    answer.client_code = command.client_code
    memcpy(answer.ref, command.ref, REF_BYTES)
    report_answer(market, rfq, answer, RFQ_ANSWER_STATUS_LIVE, answer.session, REPORT_FLAGS_ANSWER)
    if owner != answer.session:
        report_answer(market, rfq, answer, RFQ_ANSWER_STATUS_LIVE, owner, REPORT_FLAGS_COPY)
    report_answer(market, rfq, answer, RFQ_ANSWER_STATUS_LIVE, rfq.request.session, 0)
    rearm(market, instrument, rfq)
    return 0


cdef uint8_t withdraw_answer(
    Market* market, Instrument* instrument, const Member* member, const RfqWithdraw* command
) noexcept nogil:
    cdef Rfq* rfq = rfq_sent_to(market, instrument, member, command.rfq_id)
    if not rfq:
        return REJECT_REASON_UNKNOWN_RFQ
    cdef Answer* answer = answer_of(rfq, member.number)
    if not answer.id and not command.decline:
        return REJECT_REASON_UNKNOWN_ANSWER
    cdef uint8_t status = RFQ_ANSWER_STATUS_DECLINED if command.decline else RFQ_ANSWER_STATUS_WITHDRAWN
    end_answer(market, rfq, answer, status, market.cause_session, REPORT_FLAGS_ANSWER)
    cdef int number
    if command.decline:
        tell_provider(market, rfq, answer.member, RFQ_STATUS_OVER)
        answer.member = 0
    for number in range(RFQ_PROVIDERS_MAX):
        if rfq.answers[number].member:
            rearm(market, instrument, rfq)
            return 0
    end_request(market, instrument, rfq, RFQ_STATUS_DECLINED, 0, rfq.request.session, 0)
    return 0


cdef uint8_t accept_answer(
    Market* market, Instrument* instrument, const Member* member, const RfqAccept* command
) noexcept nogil:
    """Every change of a price takes a new answer_id, so the price is the one that the requester saw."""
    cdef Order* request = live_order(market, member, &command.frame)
    if not request:
        return REJECT_REASON_UNKNOWN_RFQ
    if market.port.held:
        return REJECT_REASON_HALTED
    cdef Rfq* rfq = rfq_of(market, request)
    cdef Answer* answer = live_answer(rfq, command.answer_id)
    if not answer or not wants(rfq, command.side):
        return REJECT_REASON_UNKNOWN_ANSWER
    trade_with_answer(market, instrument, request, answer, command.side)
    end_request(market, instrument, rfq, RFQ_STATUS_TRADED, 0, market.cause_session, REPORT_FLAGS_ANSWER)
    return 0


cdef Answer* live_answer(Rfq* rfq, uint64_t id) noexcept nogil:
    cdef int number
    for number in range(RFQ_PROVIDERS_MAX):
        if id and rfq.answers[number].id == id:
            return &rfq.answers[number]
    return NULL


cdef void trade_with_answer(
    Market* market, Instrument* instrument, const Order* request, const Answer* answer, uint8_t side
) noexcept nogil:
    cdef int64_t price = answer.prices[opposite(side)]
    cdef Order taker = request[0]
    taker.side = side
    taker.open_qty = 0
    taker.cum_qty = request.open_qty
    taker.cum_value = price * request.open_qty
    cdef Order maker = taker
    maker.side = opposite(side)
    maker.member = answer.member
    maker.session = answer.session
    maker.id = answer.id
    memcpy(maker.ref, answer.ref, REF_BYTES)
    record_trade(market, instrument, &taker, &maker, price, request.open_qty)


cdef uint8_t cancel_request(
    Market* market, Instrument* instrument, const Member* member, const RfqCancel* command
) noexcept nogil:
    cdef Order* request = live_order(market, member, &command.frame)
    if not request:
        return REJECT_REASON_UNKNOWN_RFQ
    end_request(
        market, instrument, rfq_of(market, request), RFQ_STATUS_CANCELLED, CANCEL_REASON_MEMBER,
        market.cause_session, REPORT_FLAGS_ANSWER,
    )
    return 0


cdef void rearm(Market* market, Instrument* instrument, Rfq* rfq) noexcept nogil:
    cdef int64_t due = rfq.deadline
    cdef int number
    for number in range(RFQ_PROVIDERS_MAX):
        if rfq.answers[number].id:
            due = min(due, rfq.answers[number].deadline)
    take_out(market, instrument, rfq.request)
    rfq.request.priority = next_priority(market)
    enqueue(&market.pool, &instrument.expiries, rfq.request, due)
    reschedule(market, instrument)


cdef void expire_in_request(Market* market, Instrument* instrument, Rfq* rfq) noexcept nogil:
    cdef Answer* answer
    cdef int number
    if rfq.deadline <= market.now:
        end_request(market, instrument, rfq, RFQ_STATUS_EXPIRED, 0, rfq.request.session, 0)
        return
    for number in range(RFQ_PROVIDERS_MAX):
        answer = &rfq.answers[number]
        if answer.id and answer.deadline <= market.now:
            end_answer(market, rfq, answer, RFQ_ANSWER_STATUS_EXPIRED, answer.session, 0)
    rearm(market, instrument, rfq)


cdef void end_answer(
    Market* market, Rfq* rfq, Answer* answer, uint8_t status, uint16_t session, uint8_t flags
) noexcept nogil:
    """Leaves the request's timer as it is, so that may fire with nothing to do."""
    report_answer(market, rfq, answer, status, session, flags)
    if answer.id and answer.session != session:
        report_answer(market, rfq, answer, status, answer.session, REPORT_FLAGS_COPY)
    report_answer(market, rfq, answer, status, rfq.request.session, 0)
    answer.id = 0


cdef void end_request(
    Market* market, Instrument* instrument, Rfq* rfq, uint8_t status, uint8_t reason,
    uint16_t session, uint8_t flags,
) noexcept nogil:
    cdef int number
    report_request(market, rfq, status, reason, session, flags)
    if rfq.request.session != session:
        report_request(market, rfq, status, reason, rfq.request.session, REPORT_FLAGS_COPY)
    for number in range(RFQ_PROVIDERS_MAX):
        if rfq.answers[number].member:
            tell_provider(market, rfq, rfq.answers[number].member, RFQ_STATUS_OVER)
    market.members[rfq.request.member].rfqs -= 1
    market.moved_rfqs -= is_moved(market, rfq)
    retire(market, instrument, rfq.request)
    rfq.request = NULL
    rfq.next_free = market.free_rfq
    market.free_rfq = rfq - market.rfqs
    reschedule(market, instrument)


cdef void end_all_requests(
    Market* market, Instrument* instrument, uint8_t status, uint8_t reason
) noexcept nogil:
    cdef Order* request
    while instrument.rules.rfq and instrument.expiries.best:
        request = best_order(&market.pool, &instrument.expiries)
        end_request(market, instrument, rfq_of(market, request), status, reason, request.session, 0)
