# The express way for the commonest quote: two sides replace two, and meet nothing. It too refuses nothing.


cdef bint quote_went_express(Market* market, const Envelope* envelope, const Lead* lead) noexcept nogil:
    """For a Quote. Each entry of a MassQuote tries express_quote from the general way."""
    cdef const Quote* command = <const Quote*>frame_in(envelope)
    cdef Session* session = &market.sessions[envelope.session]
    cdef Member* member = &market.members[session.member]
    prepare_to_quote(market, lead)
    begin_command(market, envelope)
    if not likely(
        market.now < lead.instrument.due and not (envelope.marks or member.blocked or session.blocked)
        and command.seq > session.last_command and market.port.sink.cursor < market.express_end
    ):
        return False
    cdef QuoteTerms terms = quote_terms(command, command)
    market.cause_seq = command.seq
    if not express_quote(market, lead.instrument, member, &terms, REPORT_FLAGS_ANSWER):
        return False
    session.last_command = command.seq
    return True


cdef inline bint express_quote(
    Market* market, Instrument* instrument, const Member* member, const QuoteTerms* terms, uint8_t flags
) noexcept nogil:
    """Whoever has a quote in a slot may quote there: one that loses the right loses its quotes."""
    if unlikely(not instrument.express_known):
        set_express(market, instrument)
    if unlikely(not instrument.express_quotes or member.blocked_client_count or terms.slot >= SLOTS):
        return False
    cdef bint rfe = instrument.rfe.listing != 0  # it is set by every quote under the RFE rules, and no other
    cdef Listing* listing = (
        &market.listings[instrument.rfe.listing] if rfe else listing_of(market, instrument, member.number)
    )
    cdef uint32_t* sides = listing.sides[terms.slot]
    if unlikely(not (sides[0] and sides[1] and (rfe or terms.rfe == RFE_FLAG_OFF))):
        return False
    cdef Order* bid = &market.pool.orders[sides[<int>SIDE_BUY]]
    cdef Order* ask = &market.pool.orders[sides[<int>SIDE_SELL]]
    if not likely(
        bid.session == market.cause_session and terms.price[<int>SIDE_BUY] < terms.price[<int>SIDE_SELL]
        and is_usual_side(market, instrument, terms, SIDE_BUY, ask)
        and is_usual_side(market, instrument, terms, SIDE_SELL, bid)
    ):
        return False
    replace_side(market, instrument, terms, SIDE_BUY, bid)
    replace_side(market, instrument, terms, SIDE_SELL, ask)
    if rfe:
        follow_specialist(market, instrument, listing, terms)
    note_quote(instrument, terms.price[0] + terms.price[1])
    report_sides(market, instrument, bid, ask, QUOTE_STATUS_ACCEPTED, 0, market.cause_session, flags)
    return True


cdef inline bint is_usual_side(
    Market* market, Instrument* instrument, const QuoteTerms* terms, uint8_t side, const Order* replaced
) noexcept nogil:
    """It may reach the other side of the quote that it replaces, and nothing else."""
    cdef int64_t price = terms.price[side]
    return is_usual_size(instrument, price, terms.qty[side]) and (
        likely(not meets_book(market, instrument, side, price))
        or not would_cross(market, instrument, side, price, replaced)
    )


cdef inline void replace_side(
    Market* market, Instrument* instrument, const QuoteTerms* terms, uint8_t side, Order* entry
) noexcept nogil:
    cdef int64_t price = terms.price[side], qty = terms.qty[side]
    if keeps_priority(entry, price, qty):
        reduce(&market.pool, entry, entry.open_qty - qty)
    else:
        requeue(&market.pool, &instrument.book[side], entry, key_of(side, price), qty)
        entry.price = price
        number_entry(market, entry)
    sign(entry, terms.ref, terms.flags, terms.client_code, terms.decision_code, terms.executor_code)
