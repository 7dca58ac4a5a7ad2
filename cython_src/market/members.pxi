# What a shard knows of members: their sessions, and their standing on each instrument.

cdef enum:
    SLOTS = 6
    RFQS_PER_MEMBER = 32
    BLOCKED_CLIENTS_MAX = 64
    HAS_LISTING = 1 << 30  # in a standing

cdef struct Listing:
    # A liquidity provider on an instrument. It stays, unlisted, when the member leaves.
    uint32_t sides[SLOTS][2]
    uint32_t first_order
    uint32_t next
    uint16_t member
    uint8_t listed
    uint8_t specialist

cdef struct Member:
    uint32_t* standings  # by the instrument's place: its newest order, or else its listing with HAS_LISTING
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
    Member* express_member  # NULL if its commands may not take the express way
    uint64_t report_word  # the second of an OrderReport to it
    uint64_t owner_word  # a new order's member and session
    uint16_t member
    uint16_t next_of_member
    uint8_t blocked
    uint8_t cancel_on_disconnect  # and it is logged in


cdef inline uint32_t listing_number(const Member* member, uint32_t place) noexcept nogil:
    cdef uint32_t standing = member.standings[place]
    return standing ^ HAS_LISTING if standing & HAS_LISTING else 0


cdef inline Listing* listing_of(Market* market, Instrument* instrument, uint16_t member) noexcept nogil:
    """A member with no listing gets number 0, which is never listed and holds no quote."""
    return &market.listings[listing_number(&market.members[member], instrument.place)]


cdef inline uint32_t* first_order_of(Market* market, const Member* member, uint32_t place) noexcept nogil:
    """Where the number of its newest order on that instrument is kept."""
    cdef uint32_t* standing = &member.standings[place]
    if unlikely(standing[0] & HAS_LISTING):
        return &market.listings[standing[0] ^ HAS_LISTING].first_order
    return standing


cdef uint32_t add_listing(Market* market, Member* member, uint32_t place) noexcept nogil:
    """For a member that has none there. The caller links it to the instrument."""
    market.listing_count += 1
    market.listings[market.listing_count].first_order = member.standings[place]
    member.standings[place] = market.listing_count | HAS_LISTING
    return market.listing_count
