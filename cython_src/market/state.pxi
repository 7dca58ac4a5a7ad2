# All that a shard knows. Prices, values and percentages are in ten-thousandths, times in UTC nanoseconds.

cdef extern from * nogil:
    const int64_t PRICE_LIMIT "INT64_C(1000000000000)"
    const int64_t QTY_LIMIT "INT64_C(1000000000000)"
    const int64_t PERCENT_LIMIT "INT64_C(10000000000)"
    const int64_t OFF_GRID "INT64_MAX"  # stands for a price with more than 4 decimals

cdef enum:
    HUNDRED_PERCENT = 1000000
    SLOTS = 6
    TICK_BANDS_MAX = 24
    TICK_TABLES_MAX = 256
    UPDATES_MAX = 8
    REFERENCE_QUOTES = 16
    SWEEPS_MAX = 1024
    AUCTION_SHARES_MAX = 4096
    RFQS_PER_MEMBER = 32
    BLOCKED_CLIENTS_MAX = 64
    RUN_BYTES = 16384  # of records, of which none has under 32
    HASH_LEAD = 16  # how many commands ahead a ref is hashed, and its bucket and instrument fetched
    LEADS = 544  # one for each record of a run, and twice HASH_LEAD to spare

cdef enum:  # the bits of Order.state
    IS_QUOTE = 1
    IS_STAGED = 2
    HAS_JOINED = 4  # it entered the book in step 2 of the release under way
    IS_REQUEST = 8  # for quotes

cdef enum:  # lane 1 has one use in the book and another in staging
    LP_LANE = 1
    MOVED_LANE = 1

cdef enum Permission:
    NOBODY
    ANYBODY
    THE_LISTED
    THE_SPECIALIST
    THE_GOLD

cdef struct Rules:
    uint8_t order_types  # a bit for each OrderType
    uint8_t validities  # a bit for each Validity
    uint8_t ofp_orders  # order flow providers may enter orders
    uint8_t own_account  # Permission, among order flow providers
    uint8_t lp_orders  # Permission, among liquidity providers
    uint8_t quotes  # likewise
    uint8_t slots
    uint8_t algo  # order flow providers may use algorithms
    uint8_t member_priority
    uint8_t lps_kept_apart
    uint8_t rfe
    uint8_t auction
    uint8_t rfq

cdef struct TickTable:
    uint32_t count
    StartDayTick bands[TICK_BANDS_MAX]

cdef struct TickBand:
    int64_t start
    int64_t end
    int64_t tick

cdef struct RfeState:
    int64_t corridor_low
    int64_t corridor_high  # below corridor_low when there is no corridor
    int64_t opened
    int64_t timeout_ns
    uint64_t rank  # the time priority of a side that a validation brings
    uint32_t listing  # the specialist's, from its last quote
    uint32_t phase_id
    uint32_t staged_count
    uint16_t session  # the specialist's
    uint8_t in_phase
    uint8_t flagged

cdef struct Crossing:
    int64_t price
    int64_t qty
    int64_t imbalance

cdef struct AuctionState:
    Crossing indicative
    Crossing untraded  # what is left of the auction under way
    Period period  # with no template until the first one comes
    Period next_period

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

cdef enum:
    STEP_PRE_TRADING
    STEP_OPEN
    STEP_FREEZE
    STEP_CLOSE
    STEPS

cdef struct Schedule:
    int64_t steps[STEPS]  # NONE for one that the day lacks
    int64_t updates[UPDATES_MAX]
    int64_t intraday_reference_time
    int64_t halted_until
    int64_t clearing_time  # when the uncrossing, expiry or suspension under way began, or NO_TIME
    int64_t period_time  # when an auction share's next period takes effect, or NO_TIME
    int64_t day_start
    uint64_t gtd_days
    int32_t day
    int32_t next_day
    int32_t expired_before  # no order has an earlier last day, once the expiry under way is over
    uint8_t phase  # what it would be in, were it not suspended
    uint8_t next_step
    uint8_t next_update
    uint8_t update_count

cdef struct Express:
    # What the express way needs to know of an instrument, worked out beforehand.
    int64_t until  # its earliest timer, or the least int64 while the way is shut to orders
    uint64_t report_word  # an answer's instrument, shard and flags
    int64_t low  # the prices from here pass Limit 1 and have one tick
    uint64_t price_count
    uint64_t tick
    uint64_t qty_max  # that is within the limits of quantity and value at all of them
    uint64_t lot
    uint32_t unusual_terms  # bits of an order's type, validity, capacity and flags
    int32_t day

cdef struct Instrument:
    # An order on the express way reads the first two cache lines, and a quote the third as well.
    Express express
    line_start_t due  # its earliest timer
    uint64_t swept  # the last sweep that is over for it
    Ladder book[2]
    uint32_t id  # 0 for an unused place
    uint32_t place
    uint8_t phase
    uint8_t tallied  # its book's nodes hold running totals
    uint8_t express_quotes
    uint8_t express_known  # or else the way is shut until a command looks again
    RfeState rfe
    uint64_t quote_count  # two-sided quotes since the open
    int64_t quote_sums[REFERENCE_QUOTES]  # bid plus ask of the latest
    int64_t lot
    int64_t max_qty
    int64_t max_value
    int64_t floor  # Limit 1, exactly
    int64_t ceiling
    TickBand tick_band  # the last one used, or the only one
    Rules rules
    int64_t dynamic_price
    int64_t limit2_pct
    int128_t trade_price_sum
    int64_t trade_count
    int64_t traded_qty
    int64_t tally_credit  # see deep_books.pxi
    Ladder staging[2]
    Ladder expiries  # an entry for each gtt order or request for quotes, keyed by its time
    AuctionState* auction
    Schedule schedule
    TickTable* tick_table  # NULL for a single tick
    uint32_t first_listing
    uint32_t saved_in  # the last snapshot that has it
    uint32_t cursor  # the next order of the expiry or sweep under way
    uint8_t sweeping
    uint8_t segment
    uint8_t reference_quotes_max
    uint8_t reference_quotes_min
    char isin[12]
    char macro_class[8]
    int64_t min_qty
    int64_t halt_ns
    int64_t rfq_request_ns
    int64_t rfq_answer_ns
    int64_t reference_price
    int64_t reference_before_close  # 0 unless today's close set the reference price
    int64_t static_price
    int64_t intraday_reference_price
    int64_t limit1_pct
    int64_t low
    int64_t high

cdef struct Listing:
    # A liquidity provider on an instrument. It stays, unlisted, when the member leaves.
    uint32_t sides[SLOTS][2]
    uint32_t next
    uint16_t member
    uint8_t listed
    uint8_t specialist

cdef struct Standing:
    # A member on an instrument.
    uint32_t first_order
    uint32_t listing

cdef struct Member:
    Standing* standings  # by the instrument's place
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

cdef struct Alarm:
    int64_t due
    uint32_t place

cdef struct Agenda:
    # A binary heap with one alarm for each instrument.
    Alarm* alarms
    uint32_t* position  # by the instrument's place
    uint32_t count

cdef enum SweepKind:
    SWEEP_CANCEL
    SWEEP_DISCONNECT
    SWEEP_OUTAGE  # a disconnect of all the sessions that asked for one
    SWEEP_KILL
    SWEEP_DOWNLOAD
    SWEEP_DESCRIBE

cdef struct Sweep:
    int64_t time
    uint64_t seq  # of its command; for a disconnect, the connection's token
    SweepKind kind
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
    uint32_t* saved_in  # by order: the last snapshot that has it
    uint64_t records
    uint64_t priority  # this and the next two are as they were at the cut
    uint64_t sweeps_done
    uint32_t last_place
    uint32_t serial
    uint32_t member  # whose orders it has come to; 0 while it is at the instruments
    uint32_t place
    uint32_t order  # the next one to write
    char nowhere[EVENT_BYTES_MAX]

cdef struct Lead:
    # What is worked out ahead for a command.
    Instrument* instrument  # the unused place 0 if it names none that is here
    uint32_t hash

cdef struct Market:
    EnginePort port  # first, so that the port's address is the market's
    int64_t now  # the time of what is being done: a command, a timer or a sweep
    uint64_t cause_seq  # the command being answered, or 0
    uint32_t ref_hash  # of the order that the command names
    uint16_t cause_session
    uint8_t shard
    uint8_t shards
    char* express_end  # the express way is shut once the sink's cursor has come to this
    Index index
    uint64_t priority  # orders take even numbers, which leaves room between any two
    uint64_t order_id
    uint64_t trade_id
    uint64_t sweeps_begun
    uint64_t sweeps_done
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
    int64_t day_start
    TickTable* tick_tables
    Sweep* sweeps  # a ring
    uint32_t* releasing  # the orders of the release under way
    AuctionState* auctions
    uint32_t auction_count
    Rfq* rfqs
    uint32_t free_rfq
    uint32_t rfq_places  # those from here on have never been taken
    uint64_t rfq_serial
    uint64_t last_step
    Action last_action  # with no template until the first one comes
    Agenda urgent  # RFE timeouts and the ends of halts, which never wait behind the routine
    Agenda routine
    Pool pool
    Lead leads[LEADS]
    Snapshot snapshot


cdef inline Instrument* instrument_or_blank(const Market* market, uint32_t id) noexcept nogil:
    return market.by_id[id] if likely(id <= market.instruments_max) else market.instruments


cdef inline Instrument* instrument_of(Market* market, uint32_t id) noexcept nogil:
    cdef Instrument* instrument = instrument_or_blank(market, id)
    return instrument if instrument != market.instruments else NULL


cdef inline Listing* listing_of(Market* market, Instrument* instrument, uint16_t member) noexcept nogil:
    """A member with no listing gets number 0, which is never listed and holds no quote."""
    return &market.listings[market.members[member].standings[instrument.place].listing]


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


cdef inline bint meets_book(
    Market* market, Instrument* instrument, uint8_t side, int64_t price
) noexcept nogil:
    return meets_book_at(market, instrument, side, key_of(side, price))


cdef inline bint meets_book_at(
    Market* market, Instrument* instrument, size_t side, uint64_t key
) noexcept nogil:
    """A price's keys on the two sides are each other's complement."""
    return market.pool.levels[instrument.book[side ^ 1].best].key <= key ^ INT64_MAX


cdef inline int64_t any_price(uint8_t side) noexcept nogil:
    """The price of a market order: it reaches everything, and comes first in staging."""
    return INT64_MAX if side == SIDE_BUY else 0


cdef inline uint64_t next_priority(Market* market) noexcept nogil:
    market.priority += 2
    return market.priority
