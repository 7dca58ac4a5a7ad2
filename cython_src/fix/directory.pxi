# Instruments by ISIN, and ISINs by id.

cdef extern from * nogil:
    const uint32_t NO_INSTRUMENT "UINT32_MAX"  # shard 0 refuses a command that names it


cdef inline uint32_t first_listing_place(const GatewayState* gateway, const char* isin) noexcept nogil:
    cdef uint64_t key = gateway.hash_key
    return fold_multiply(load64(isin) ^ key, load32(isin + 8) ^ ~key) & gateway.listing_mask


cdef void add_listing(GatewayState* gateway, uint32_t id, const char* isin, uint8_t segment) noexcept nogil:
    cdef uint32_t place = first_listing_place(gateway, isin)
    if not 0 < id <= gateway.instruments_max or gateway.listings[id].isin[0]:
        return
    memcpy(gateway.listings[id].isin, isin, ISIN_BYTES)
    gateway.listings[id].segment = segment
    while gateway.listing_places[place]:
        place = (place + 1) & gateway.listing_mask
    gateway.listing_places[place] = id


cdef uint32_t find_instrument(const GatewayState* gateway, Text isin, bint on_request) noexcept nogil:
    """Of an ISIN's listings, the latest of the wanted kind. The shard refuses one of the other kind."""
    cdef uint32_t id, place, found = NO_INSTRUMENT
    cdef uint64_t rank, best = 0
    if isin.size != ISIN_BYTES:
        return found
    place = first_listing_place(gateway, isin.data)
    while gateway.listing_places[place]:
        id = gateway.listing_places[place]
        rank = <uint64_t>((gateway.listings[id].segment == SEGMENT_RFQ) == on_request) << 32 | id
        if rank > best and not memcmp(gateway.listings[id].isin, isin.data, ISIN_BYTES):
            found, best = id, rank
        place = (place + 1) & gateway.listing_mask
    return found


cdef inline Text symbol_in(Span span) noexcept nogil:
    cdef Text id = value_in(span, TAG_SECURITY_ID)
    return id if id.size else value_in(span, TAG_SYMBOL)


cdef inline bint wants_rfq_listing(Span span) noexcept nogil:
    return same_text(value_in(span, TAG_MARKET_SEGMENT_ID), text_of("rfq"))


cdef void put_instrument(
    Writer* out, const GatewayState* gateway, uint32_t id, const char* symbol
) noexcept nogil:
    """The symbol, which may be NULL, is what the member gave for one that is not known."""
    cdef Text isin
    if id <= gateway.instruments_max and gateway.listings[id].isin[0]:
        isin = Text(&gateway.listings[id].isin[0], ISIN_BYTES)
        put_text(out, TAG_SYMBOL, isin)
        put_text(out, TAG_SECURITY_ID, isin)
        put_char(out, TAG_SECURITY_ID_SOURCE, c'4')
    elif symbol and symbol[0]:
        put_text(out, TAG_SYMBOL, id_text(symbol))
    else:
        put_words(out, TAG_SYMBOL, "[N/A]")


cdef void put_segment(Writer* out, GatewayState* gateway, uint32_t id) noexcept nogil:
    if id <= gateway.instruments_max and gateway.listings[id].isin[0]:
        put_words(out, TAG_MARKET_SEGMENT_ID, name_of(&gateway.segments, gateway.listings[id].segment))
