# Quotes (Book 2, art. 16). Each command gives a RejectReason and changes nothing, or gives 0.


cdef inline int64_t price_of(const Quote* quote, uint8_t side) noexcept nogil:
    return quote.bid if side == SIDE_BUY else quote.ask


cdef inline int64_t qty_of(const Quote* quote, uint8_t side) noexcept nogil:
    return quote.bid_qty if side == SIDE_BUY else quote.ask_qty


cdef inline bint is_two_sided(const Quote* quote) noexcept nogil:
    return quote.bid != NONE and quote.ask != NONE


cdef inline bint validates_phase(const Instrument* instrument, const Quote* quote) noexcept nogil:
    if not instrument.rfe.in_phase or quote.rfe != RFE_FLAG_VALIDATE:
        return False
    return quote.phase_id == 0 or quote.phase_id == instrument.rfe.phase_id


cdef inline bint is_well_formed(const Instrument* instrument, const Quote* quote) noexcept nogil:
    cdef bint has_bid = quote.bid != NONE, has_ask = quote.ask != NONE
    if has_bid != (quote.bid_qty != NONE) or has_ask != (quote.ask_qty != NONE):
        return False
    if has_bid and has_ask and quote.bid >= quote.ask:
        return False
    if quote.slot >= instrument.rules.slots:
        return False
    return has_bid if instrument.rules.rfe else (has_bid or has_ask) and quote.rfe == RFE_FLAG_OFF


cdef uint8_t check_quote(
    Market* market, Instrument* instrument, const Member* member, const Quote* quote
) noexcept nogil:
    if check_client(member, quote.client_code):
        return REJECT_REASON_BLOCKED
    if not member.is_lp or not has_permission(market, instrument, member, instrument.rules.quotes):
        return REJECT_REASON_NOT_PERMITTED
    if PHASE_RULES[instrument.phase].quote_refusal:
        return PHASE_RULES[instrument.phase].quote_refusal
    if instrument.rfe.in_phase and market.port.held:
        return REJECT_REASON_HALTED
    if instrument.rfe.in_phase and not validates_phase(instrument, quote):
        return REJECT_REASON_RFE_NOT_VALIDATED
    if not is_well_formed(instrument, quote):
        return REJECT_REASON_INVALID_QUOTE

    cdef uint32_t* sides = listing_of(market, instrument, member.number).sides[quote.slot]
    cdef uint8_t side, refusal = 0
    cdef int more_entries = 0
    cdef int64_t price, qty
    cdef Order* replaced
    for side in range(2):
        more_entries += (price_of(quote, side) != NONE) - (sides[side] != 0)
        if price_of(quote, side) != NONE and not refusal:
            qty = qty_of(quote, side)
            refusal = check_qty(instrument, qty) or check_price(instrument, price_of(quote, side), qty)
    for side in range(2):
        price, qty = price_of(quote, side), qty_of(quote, side)
        if price == NONE or refusal:
            continue
        replaced = order_at(&market.pool, sides[opposite(side)])
        if instrument.phase != PHASE_CONTINUOUS:
            if would_cross(market, instrument, side, price, replaced):
                refusal = REJECT_REASON_WOULD_CROSS
        elif instrument.rules.lps_kept_apart:
            refusal = check_lps_apart(market, instrument, side, price, qty, replaced)
    return refusal or (check_pool(market, member, more_entries) if more_entries > 0 else 0)


cdef uint8_t new_quote(
    Market* market, Instrument* instrument, Member* member, const Quote* quote, uint8_t flags
) noexcept nogil:
    cdef uint8_t refusal = check_quote(market, instrument, member, quote)
    if refusal:
        return refusal
    cdef Listing* listing = listing_of(market, instrument, member.number)
    cdef uint32_t* sides = listing.sides[quote.slot]
    cdef uint16_t owner = owner_of_quote(market, sides) if has_quote(sides) else market.cause_session
    replace_sides(market, instrument, member, sides, quote)
    if instrument.rules.rfe:
        follow_specialist(market, instrument, listing, quote)
    if is_two_sided(quote) and instrument.phase != PHASE_PRE_TRADING:
        note_quote(instrument, quote.bid + quote.ask)
    report_quote(market, instrument, sides, QUOTE_STATUS_ACCEPTED, 0, market.cause_session, flags, owner)
    enter_quote(market, instrument, sides)
    return 0


cdef void replace_sides(
    Market* market, Instrument* instrument, Member* member, uint32_t* sides, const Quote* quote
) noexcept nogil:
    """A side that keeps its priority stays in the book. A new one is left outside it."""
    cdef uint8_t side
    cdef Order* entry
    for side in range(2):
        entry = order_at(&market.pool, sides[side])
        if entry and keeps_priority(entry, price_of(quote, side), qty_of(quote, side)):
            shrink(market, instrument, entry, entry.open_qty - qty_of(quote, side))
        elif entry:
            retire(market, instrument, entry)
    for side in range(2):
        if price_of(quote, side) == NONE:
            continue
        entry = order_at(&market.pool, sides[side])
        if not entry:
            entry = new_entry(market, instrument, member, side, price_of(quote, side), qty_of(quote, side))
            entry.state = IS_QUOTE
            entry.slot = quote.slot
            sides[side] = entry - market.pool.orders
        set_origin(entry, quote.ref, quote.flags, quote.client_code, quote.decision_code, quote.executor_code)
        entry.session = market.cause_session


cdef void enter_quote(Market* market, Instrument* instrument, uint32_t* sides) noexcept nogil:
    """Matches each new side and rests what is left. A specialist's quote may then end or open a phase."""
    cdef RfeState* rfe = &instrument.rfe
    cdef uint8_t side
    cdef Order* entry
    cdef Stop stop
    for side in range(2):
        entry = order_at(&market.pool, sides[side])
        if not entry or entry.level:
            continue
        if instrument.rules.rfe:
            stop = match_specialist(market, instrument, entry)
        else:
            stop = match(market, instrument, entry)
        if stop != NO_STOP:
            cancel_quote(market, instrument, sides, cancel_reason_at(stop))
            if stop == AT_BREACH:
                halt(market, instrument)
        elif entry.open_qty:
            if rfe.in_phase:
                entry.priority = rfe.rank
            rest(market, instrument, entry)
    if rfe.in_phase:
        observe(&market.counters[<int>M_RFE_RESPONSE], market.now - rfe.opened)
        end_phase(market, instrument, RFE_OUTCOME_VALIDATED)
    elif rfe.staged_count:
        open_phase(market, instrument, market.priority + 1)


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


cdef inline void note_quote(Instrument* instrument, int64_t bid_plus_ask) noexcept nogil:
    instrument.quote_sums[instrument.quote_count % REFERENCE_QUOTES] = bid_plus_ask
    instrument.quote_count += 1
