# Quotes (Book 2, art. 16). Each command gives a RejectReason and changes nothing, or gives 0.

cdef struct QuoteTerms:
    # A Quote, or one entry of a MassQuote with what its message says for all of them.
    int64_t price[2]
    int64_t qty[2]
    const char* ref
    uint32_t phase_id
    uint32_t client_code
    uint32_t decision_code
    uint32_t executor_code
    uint8_t slot
    uint8_t rfe
    uint8_t flags

ctypedef fused QuoteSides:
    Quote
    MassQuoteEntry

ctypedef fused QuoteOrigin:
    Quote
    MassQuote


cdef inline QuoteTerms quote_terms(const QuoteSides* sides, const QuoteOrigin* origin) noexcept nogil:
    cdef QuoteTerms terms
    terms.price[<int>SIDE_BUY] = sides.bid
    terms.qty[<int>SIDE_BUY] = sides.bid_qty
    terms.price[<int>SIDE_SELL] = sides.ask
    terms.qty[<int>SIDE_SELL] = sides.ask_qty
    terms.phase_id = sides.phase_id
    terms.slot = sides.slot
    terms.rfe = sides.rfe
    terms.ref = &origin.ref[0]
    terms.flags = origin.flags
    terms.client_code = origin.client_code
    terms.decision_code = origin.decision_code
    terms.executor_code = origin.executor_code
    return terms


cdef inline bint is_two_sided(const QuoteTerms* terms) noexcept nogil:
    return terms.price[0] != NONE and terms.price[1] != NONE


cdef inline bint validates_phase(const Instrument* instrument, const QuoteTerms* terms) noexcept nogil:
    if not instrument.rfe.in_phase or terms.rfe != RFE_FLAG_VALIDATE:
        return False
    return terms.phase_id == 0 or terms.phase_id == instrument.rfe.phase_id


cdef inline bint is_well_formed(const Instrument* instrument, const QuoteTerms* terms) noexcept nogil:
    cdef bint has_bid = terms.price[<int>SIDE_BUY] != NONE
    cdef bint has_ask = terms.price[<int>SIDE_SELL] != NONE
    if has_bid != (terms.qty[<int>SIDE_BUY] != NONE) or has_ask != (terms.qty[<int>SIDE_SELL] != NONE):
        return False
    if has_bid and has_ask and terms.price[<int>SIDE_BUY] >= terms.price[<int>SIDE_SELL]:
        return False
    if terms.slot >= instrument.rules.slots:
        return False
    return has_bid if instrument.rules.rfe else (has_bid or has_ask) and terms.rfe == RFE_FLAG_OFF


cdef uint8_t check_quote(
    Market* market, Instrument* instrument, const Member* member, const QuoteTerms* terms
) noexcept nogil:
    if check_client(member, terms.client_code):
        return REJECT_REASON_BLOCKED
    if not member.is_lp or not has_permission(market, instrument, member, instrument.rules.quotes):
        return REJECT_REASON_NOT_PERMITTED
    if PHASE_RULES[instrument.phase].quote_refusal:
        return PHASE_RULES[instrument.phase].quote_refusal
    if instrument.rfe.in_phase and market.port.held:
        return REJECT_REASON_HALTED
    if instrument.rfe.in_phase and not validates_phase(instrument, terms):
        return REJECT_REASON_RFE_NOT_VALIDATED
    if not is_well_formed(instrument, terms):
        return REJECT_REASON_INVALID_QUOTE

    cdef uint32_t* sides = listing_of(market, instrument, member.number).sides[terms.slot]
    cdef uint8_t side, refusal = 0
    cdef int more_entries = 0
    cdef Order* replaced
    for side in range(2):
        more_entries += (terms.price[side] != NONE) - (sides[side] != 0)
        if terms.price[side] != NONE and not refusal:
            refusal = (
                check_qty(instrument, terms.qty[side])
                or check_price(instrument, terms.price[side], terms.qty[side])
            )
    for side in range(2):
        if terms.price[side] == NONE or refusal:
            continue
        replaced = order_at(&market.pool, sides[opposite(side)])
        if instrument.phase != PHASE_CONTINUOUS:
            if would_cross(market, instrument, side, terms.price[side], replaced):
                refusal = REJECT_REASON_WOULD_CROSS
        elif instrument.rules.lps_kept_apart:
            refusal = check_lps_apart(market, instrument, side, terms.price[side], terms.qty[side], replaced)
    return refusal or (check_room(market, member, more_entries) if more_entries > 0 else 0)


cdef uint8_t new_quote(
    Market* market, Instrument* instrument, Member* member, const QuoteTerms* terms, uint8_t flags
) noexcept nogil:
    cdef uint8_t refusal = check_quote(market, instrument, member, terms)
    if refusal:
        return refusal
    cdef Listing* listing = listing_of(market, instrument, member.number)
    cdef uint32_t* sides = listing.sides[terms.slot]
    cdef uint16_t owner = owner_of_quote(market, sides) if has_quote(sides) else market.cause_session
    replace_sides(market, instrument, member, sides, terms)
    if instrument.rules.rfe:
        follow_specialist(market, instrument, listing, terms)
    if is_two_sided(terms) and instrument.phase != PHASE_PRE_TRADING:
        note_quote(instrument, terms.price[0] + terms.price[1])
    report_quote(market, instrument, sides, QUOTE_STATUS_ACCEPTED, 0, market.cause_session, flags)
    if owner != market.cause_session:
        report_quote(market, instrument, sides, QUOTE_STATUS_ACCEPTED, 0, owner, REPORT_FLAGS_COPY)
    if instrument.rules.rfe:
        enter_specialist_quote(market, instrument, sides)
    else:
        enter_quote(market, instrument, sides)
    return 0


cdef void replace_sides(
    Market* market, Instrument* instrument, Member* member, uint32_t* sides, const QuoteTerms* terms
) noexcept nogil:
    """A side that keeps its priority stays in the book. A new one is left outside it."""
    cdef uint8_t side
    cdef Order* entry
    for side in range(2):
        entry = order_at(&market.pool, sides[side])
        if entry and keeps_priority(entry, terms.price[side], terms.qty[side]):
            shrink(market, instrument, entry, entry.open_qty - terms.qty[side])
        elif entry:
            retire(market, instrument, entry)
    for side in range(2):
        if terms.price[side] == NONE:
            continue
        entry = order_at(&market.pool, sides[side])
        if not entry:
            entry = new_entry(market, instrument, member, side, terms.price[side], terms.qty[side])
            entry.state = IS_QUOTE
            entry.slot = terms.slot
            sides[side] = entry - market.pool.orders
        sign(entry, terms.ref, terms.flags, terms.client_code, terms.decision_code, terms.executor_code)
        entry.session = market.cause_session


cdef inline Order* new_side(Market* market, const uint32_t* sides, uint8_t side) noexcept nogil:
    cdef Order* entry = order_at(&market.pool, sides[side])
    return entry if entry and not entry.level else NULL


cdef void enter_quote(Market* market, Instrument* instrument, uint32_t* sides) noexcept nogil:
    cdef uint8_t side
    cdef Order* entry
    for side in range(2):
        entry = new_side(market, sides, side)
        if not entry:
            continue
        if match(market, instrument, entry) == AT_BREACH:
            cancel_quote(market, instrument, sides, CANCEL_REASON_CIRCUIT_BREAKER)
            halt(market, instrument)
        elif entry.open_qty:
            rest(market, instrument, entry)


cdef uint8_t withdraw_quote(
    Market* market, Instrument* instrument, const Member* member, uint8_t slot
) noexcept nogil:
    cdef Listing* listing = listing_of(market, instrument, member.number)
    if slot >= SLOTS or not has_quote(listing.sides[slot]):
        return REJECT_REASON_UNKNOWN_QUOTE
    remove_quote(
        market, instrument, listing.sides[slot], CANCEL_REASON_MEMBER, market.cause_session,
        REPORT_FLAGS_ANSWER,
    )
    review_book(market, instrument)
    return 0
