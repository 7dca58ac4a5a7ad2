# The Market struct, which holds all of a shard's state, and the look-ups into it.

cdef enum:
    TICK_TABLES_MAX = 256
    JOBS_MAX = 1024
    AUCTION_SHARES_MAX = 4096
    RUN_BYTES = 16384  # of records, of which none has under 32
    HASH_DISTANCE = 16  # how many commands ahead a ref is hashed, and its bucket and instrument fetched
    LOOKAHEADS = 544  # one for each record of a run, and twice HASH_DISTANCE to spare

cdef enum:  # the bits of Order.state
    IS_QUOTE = 1
    IS_STAGED = 2
    HAS_JOINED = 4  # it entered the book in step 2 of the release under way
    IS_REQUEST = 8  # for quotes

cdef enum:  # an order or trade id is the epoch, the shard and a count, in 63 bits
    ID_COUNT_BITS = 45
    ID_SHARD_BITS = 6
    ID_EPOCH_BITS = 12

cdef enum:  # queue 1 has one use in the book and another in staging
    LP_QUEUE = 1
    MOVED_QUEUE = 1

cdef struct Answer:
    # One provider's part in a request for quotes.
    uint64_t id  # 0 with no live price
    int64_t prices[2]
    int64_t deadline
    char ref[REF_BYTES]
    uint32_t client_code
    uint16_t member  # 0 for an unused place, or once it has declined
    uint16_t session

cdef struct Rfq:
    Order* request  # NULL while it is free
    uint64_t id
    int64_t deadline
    uint32_t next_free
    uint8_t sides
    Answer answers[RFQ_PROVIDERS_MAX]

cdef enum JobKind:
    JOB_CANCEL
    JOB_DISCONNECT
    JOB_OUTAGE  # a disconnect of all the sessions that asked for one
    JOB_KILL
    JOB_DOWNLOAD
    JOB_DESCRIBE

cdef struct BulkJob:
    int64_t time
    uint64_t seq  # of its command; for a disconnect, the connection's token
    JobKind kind
    uint32_t place  # the next one to visit
    uint32_t first_place
    uint32_t last_place
    uint32_t count
    uint32_t client_code  # 0 for any
    uint16_t member
    uint16_t session
    uint8_t scope
    uint8_t session_only

cdef struct Snapshot:
    # The one being written.
    uint8_t* saved  # a bit for each order that it has
    uint64_t records
    uint64_t priority  # this and the next two are as they were at the cut
    uint64_t jobs_done
    uint32_t last_place
    uint32_t serial
    uint16_t behaviour  # at the cut, and so the version of all its records
    uint32_t member  # whose orders it has come to; 0 while it is at the instruments
    uint32_t place
    uint32_t order  # the next one to write
    char nowhere[EVENT_BYTES_MAX]

cdef struct Lookahead:
    # What is worked out for a command before its turn.
    Instrument* instrument  # the unused place 0 if it names none that is here
    uint32_t hash

cdef struct Market:
    EnginePort port  # first, so that the port's address is the market's
    int64_t now  # the time of what is being done: a command, a timer or a bulk job
    uint64_t cause_seq  # the command being answered, or 0
    uint32_t ref_hash  # of the order that the command names
    uint16_t cause_session
    uint8_t shard
    uint8_t shards
    char* fast_end  # the fast path is closed once the sink's cursor has come to this
    Index index
    uint64_t priority  # orders take even numbers, which leaves room between any two
    uint64_t order_id
    uint64_t trade_id
    uint64_t jobs_begun
    uint64_t jobs_done
    Instrument* instruments  # by place
    Instrument** by_id  # the unused place 0 for one that is not here
    Member* members
    Session* sessions
    Listing* listings
    int64_t* counters
    uint32_t instruments_max
    uint32_t members_max
    uint32_t sessions_max
    uint32_t listings_max
    uint32_t last_place
    uint32_t listing_count
    uint32_t tick_table_count
    uint32_t epoch
    uint16_t behaviour
    int64_t day_start
    TickTable* tick_tables
    BulkJob* jobs  # a ring
    AuctionState* auctions
    uint32_t auction_count
    Rfq* rfqs
    uint32_t free_rfq
    uint32_t rfq_places  # those from here on have never been taken
    uint32_t moved_rfqs  # live ones whose ids name another place
    uint64_t rfq_serial
    uint64_t last_step
    uint64_t general_count  # orders, modifies, cancels and quotes that did not take the fast path
    bint fast_path_off
    Action last_action  # with no template until the first one comes
    TimerHeap urgent  # RFE timeouts and the ends of halts, which never wait behind routine timers
    TimerHeap routine
    Pool pool
    Lookahead lookaheads[LOOKAHEADS]
    uint32_t tails[2]  # for each side, the order that prefetch_from_tail has come to; it may be gone
    Snapshot snapshot


cdef inline bint has_behaviour(const Market* market, uint16_t version) noexcept nogil:
    """Whether a rule that came with this behaviour version is in force."""
    return likely(market.behaviour >= version)


cdef inline Instrument* instrument_or_blank(const Market* market, uint32_t id) noexcept nogil:
    return market.by_id[id] if likely(id <= market.instruments_max) else market.instruments


cdef inline Instrument* instrument_of(Market* market, uint32_t id) noexcept nogil:
    cdef Instrument* instrument = instrument_or_blank(market, id)
    return instrument if instrument != market.instruments else NULL


cdef inline Ladder* ladder_of(Instrument* instrument, const Order* order) noexcept nogil:
    if likely(not order.state & (IS_STAGED | IS_REQUEST)):
        return &instrument.book[order.side]
    return &instrument.staging[order.side] if order.state & IS_STAGED else &instrument.expiries


cdef inline uint8_t opposite(uint8_t side) noexcept nogil:
    return side ^ 1


cdef inline bint reaches(uint8_t side, int64_t price, int64_t opposite_price) noexcept nogil:
    return key_of(side, price) <= key_of(side, opposite_price)


cdef inline Level* reached_level(Market* market, uint32_t number, uint8_t side, int64_t price) noexcept nogil:
    """A level of the other side, unless there is none or the price does not reach it."""
    cdef Level* level = &market.pool.levels[number]
    return level if level.key <= key_of(opposite(side), price) else NULL


cdef inline bint meets_book(Market* market, Instrument* instrument, size_t side, uint64_t key) noexcept nogil:
    """A price's keys on the two sides are each other's complement."""
    return market.pool.levels[instrument.book[side ^ 1].best].key <= key ^ INT64_MAX


cdef inline int64_t any_price(uint8_t side) noexcept nogil:
    """The price of a market order: it reaches everything, and comes first in staging."""
    return INT64_MAX if side == SIDE_BUY else 0


cdef inline uint64_t next_priority(Market* market) noexcept nogil:
    market.priority += 2
    return market.priority


cdef inline bint is_saving(const Market* market) noexcept nogil:
    return unlikely(market.port.snapshot_stage == SNAPSHOT_RUNNING)


cdef inline size_t saved_bytes(const Market* market) noexcept nogil:
    return market.pool.capacity // 8 + 1


cdef inline BulkJob* job_at(Market* market, uint64_t serial) noexcept nogil:
    return &market.jobs[serial % JOBS_MAX]


cdef inline Rfq* rfq_of(Market* market, const Order* request) noexcept nogil:
    return &market.rfqs[request.expiry]


cdef inline uint32_t* specialist_sides(Market* market, const Instrument* instrument) noexcept nogil:
    return market.listings[instrument.rfe.listing].sides[0]


cdef inline uint8_t shown_phase(const Market* market, const Instrument* instrument) noexcept nogil:
    """Of an instrument that is not suspended. A book that has begun to uncross stays frozen."""
    cdef uint8_t phase = instrument.schedule.phase
    if not market.port.held:
        return phase
    if is_uncrossing(instrument):
        return PHASE_AUCTION
    return phase if phase in (PHASE_CLOSED, PHASE_PRE_TRADING) else PHASE_HALTED


cdef inline const void* name_in(const Frame* command) noexcept nogil:
    """A command that names an order has its instrument and ref where a Cancel has."""
    return <const char*>command + sizeof(AnyCommand)
