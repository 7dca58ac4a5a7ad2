# What a shard knows of members: their sessions, and what they have on each instrument.

cdef enum:
    SLOTS = 6
    RFQS_PER_MEMBER = 32
    BLOCKED_CLIENTS_MAX = 64
    HAS_LISTING = 1 << 30  # in an item of Member.heads

cdef struct Listing:
    # A liquidity provider on an instrument. It stays, unlisted, when the member leaves.
    uint32_t sides[SLOTS][2]
    uint32_t first_order
    uint32_t next
    uint16_t member
    uint8_t listed
    uint8_t specialist

cdef struct Member:
    uint32_t* heads  # by the instrument's place: its newest order, or else its listing with HAS_LISTING
    uint32_t entries  # of the pool
    uint32_t entries_max
    uint16_t number  # 0 until it is defined
    uint16_t preferred_lp
    uint8_t is_lp
    uint8_t gold
    uint8_t blocked
    uint8_t blocked_client_count
    uint8_t rfqs
    uint16_t first_session
    char code[NAME_BYTES]
    uint32_t blocked_clients[BLOCKED_CLIENTS_MAX]

cdef struct Session:
    line_start_t hash_key  # its member's
    uint64_t last_command
    uint64_t last_report
    Member* fast_member  # NULL if its commands may not take the fast path
    uint64_t report_word  # the second of an OrderReport to it
    uint64_t owner_word  # a new order's member and session
    uint16_t member
    uint16_t next_of_member
    uint8_t blocked
    uint8_t cancel_on_disconnect  # and it is logged in
    uint8_t fast_known  # or else its next command takes the general path, and works out fast_member


cdef inline uint32_t listing_number(const Member* member, uint32_t place) noexcept nogil:
    cdef uint32_t head = member.heads[place]
    return head ^ HAS_LISTING if head & HAS_LISTING else 0


cdef inline Listing* listing_of(Market* market, Instrument* instrument, uint16_t member) noexcept nogil:
    """A member with no listing gets number 0, which is never listed and holds no quote."""
    return &market.listings[listing_number(&market.members[member], instrument.place)]


cdef inline uint32_t* first_order_of(Market* market, const Member* member, uint32_t place) noexcept nogil:
    """Where the number of its newest order on that instrument is kept."""
    cdef uint32_t* head = &member.heads[place]
    if unlikely(head[0] & HAS_LISTING):
        return &market.listings[head[0] ^ HAS_LISTING].first_order
    return head


cdef uint32_t add_listing(Market* market, Member* member, uint32_t place) noexcept nogil:
    """For a member that has none there. The caller links it to the instrument."""
    market.listing_count += 1
    market.listings[market.listing_count].first_order = member.heads[place]
    member.heads[place] = market.listing_count | HAS_LISTING
    return market.listing_count


cdef inline bint has_quote(const uint32_t* sides) noexcept nogil:
    return sides[0] != 0 or sides[1] != 0


cdef void refresh_sessions(Market* market, uint16_t member) noexcept nogil:
    """Follows any change of a member, of its sessions or of their blocks."""
    cdef Session* session = &market.sessions[market.members[member].first_session]
    while session != market.sessions:
        session.hash_key = hash_key_of(&market.index, member)
        session.fast_member = NULL
        session.fast_known = False
        session = &market.sessions[session.next_of_member]
