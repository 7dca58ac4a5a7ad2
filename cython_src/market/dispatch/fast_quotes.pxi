# The fast path for a quote whose two sides replace two and meet nothing. It neither refuses nor trades.


cdef bint try_fast_quote(Market* market, const Envelope* envelope, Lookahead* ahead) noexcept nogil:
    """For a Quote. Each entry of a MassQuote tries fast_quote from the general path."""
    cdef const Quote* command = <const Quote*>frame_in(envelope)
    cdef Session* session = &market.sessions[envelope.session]
    cdef Member* member = &market.members[session.member]
    prefetch_for_quote(market, ahead)
    begin_command(market, envelope)
    if not likely(
        market.now < ahead.instrument.due and not (envelope.marks or member.blocked or session.blocked)
        and command.seq > session.last_command and market.port.sink.cursor < market.fast_end
    ):
        return False
    market.cause_seq = command.seq
    if not fast_quote(market, ahead.instrument, member, command, REPORT_FLAGS_ANSWER):
        return False
    session.last_command = command.seq
    return True


cdef inline bint fast_quote(
    Market* market, Instrument* instrument, const Member* member, const Quote* quote, uint8_t flags
) noexcept nogil:
    """Checks no permission, since a member that loses the right to quote loses its quotes."""
    if unlikely(not instrument.fast_known):
        prepare_fast_path(market, instrument)
    if unlikely(not instrument.fast_quotes or member.blocked_client_count or quote.slot >= SLOTS):
        return False
    if unlikely(quote.flags & ~FAST_FLAGS or quote.rfe > RFE_FLAG_VALIDATE):
        return False
    cdef bint rfe = instrument.rfe.listing != 0  # it is set by every quote under the RFE rules, and no other
    cdef Listing* listing = (
        &market.listings[instrument.rfe.listing] if rfe else listing_of(market, instrument, member.number)
    )
    cdef uint32_t* sides = listing.sides[quote.slot]
    if unlikely(not (sides[0] and sides[1] and (rfe or quote.rfe == RFE_FLAG_OFF))):
        return False
    cdef Order* bid = &market.pool.orders[sides[<int>SIDE_BUY]]
    cdef Order* ask = &market.pool.orders[sides[<int>SIDE_SELL]]
    if not likely(
        bid.session == market.cause_session and quote.bid < quote.ask
        and is_fast_side(market, instrument, quote, SIDE_BUY, ask)
        and is_fast_side(market, instrument, quote, SIDE_SELL, bid)
    ):
        return False
    replace_side(market, instrument, quote, SIDE_BUY, bid)
    replace_side(market, instrument, quote, SIDE_SELL, ask)
    if rfe:
        follow_specialist(market, instrument, listing, quote)
    note_quote(instrument, quote.bid + quote.ask)
    report_sides(market, instrument, bid, ask, QUOTE_STATUS_ACCEPTED, 0, market.cause_session, flags)
    return True


cdef inline bint is_fast_side(
    Market* market, Instrument* instrument, const Quote* quote, uint8_t side, const Order* replaced
) noexcept nogil:
    """It may reach the other side of the quote that it replaces, and nothing else."""
    cdef int64_t price = price_of(quote, side)
    return is_fast_size(instrument, price, qty_of(quote, side)) and (
        likely(not meets_book(market, instrument, side, key_of(side, price)))
        or not would_cross(market, instrument, side, price, replaced)
    )


cdef inline void replace_side(
    Market* market, Instrument* instrument, const Quote* quote, uint8_t side, Order* entry
) noexcept nogil:
    cdef int64_t price = price_of(quote, side), qty = qty_of(quote, side)
    if keeps_priority(entry, price, qty):
        reduce(&market.pool, entry, entry.open_qty - qty)
    else:
        requeue(&market.pool, &instrument.book[side], entry, key_of(side, price), qty)
        entry.price = price
        number_entry(market, entry)
    set_origin(entry, quote.ref, quote.flags, quote.client_code, quote.decision_code, quote.executor_code)
