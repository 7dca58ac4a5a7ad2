# What a shard knows of an instrument. Prices, values and percentages are in ten-thousandths, and times in
# UTC nanoseconds.

cdef extern from * nogil:
    const int64_t PRICE_LIMIT "INT64_C(1000000000000)"
    const int64_t QTY_LIMIT "INT64_C(1000000000000)"
    const int64_t PERCENT_LIMIT "INT64_C(10000000000)"
    const int64_t OFF_GRID "INT64_MAX"  # stands for a price with more than 4 decimals

cdef enum:
    HUNDRED_PERCENT = 1000000
    TICK_BANDS_MAX = 24
    UPDATES_MAX = 8
    REFERENCE_QUOTES = 16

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

cdef struct FastPath:
    # What the fast path needs to know of an instrument, worked out beforehand.
    int64_t until  # its earliest timer, or the least int64 while orders may not take the fast path
    uint64_t report_word  # an answer's instrument, shard and flags
    int64_t low  # the prices from here pass Limit 1 and have one tick
    uint64_t price_count
    uint64_t tick
    uint64_t qty_max  # that is within the limits of quantity and value at all of them
    uint64_t lot
    uint32_t allowed_bits  # of an order's type, validity, capacity and flags
    int32_t day

cdef struct Instrument:
    # Twelve cache lines. An order on the fast path reads the first two, and a quote the third as well.
    FastPath fast
    line_start_t due  # its earliest timer
    uint64_t jobs_passed  # the number of bulk jobs that are over for it
    Ladder book[2]
    uint32_t id  # 0 for an unused place
    uint32_t place
    uint8_t phase
    uint8_t has_depth  # its book has cumulative depth and bookmarks
    uint8_t fast_quotes
    uint8_t fast_known  # or else the next command takes the general path, and works out `fast`
    uint32_t first_listing
    uint32_t saved_in  # the last snapshot that has it
    uint32_t cursor  # the next order of the expiry or bulk job under way
    int32_t depth_credit  # see deep_books.pxi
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
    uint8_t in_job  # a bulk job has begun on it, and goes on at the cursor
    uint8_t segment
    int64_t dynamic_price
    int64_t limit2_pct
    int128_t trade_price_sum
    int64_t trade_count
    int64_t traded_qty
    Ladder staging[2]
    Ladder expiries  # an entry for each gtt order or request for quotes, keyed by its time
    uint8_t reference_quotes_max
    uint8_t reference_quotes_min
    AuctionState* auction
    Schedule schedule
    TickTable* tick_table  # NULL for a single tick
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
    char isin[12]
    char macro_class[8]


cdef inline void invalidate_fast_path(Instrument* instrument) noexcept nogil:
    """Must follow any change to what prepare_fast_path reads."""
    instrument.fast.until = INT64_MIN
    instrument.fast_known = False


cdef TickBand tick_band_at(const Instrument* instrument, int64_t price) noexcept nogil:
    cdef TickTable* table = instrument.tick_table
    if not table:
        return instrument.tick_band
    cdef int row = table.count - 1
    cdef int64_t end = INT64_MAX
    while row and table.bands[row].from_price > price:
        end = table.bands[row].from_price
        row -= 1
    return TickBand(table.bands[row].from_price, end, table.bands[row].tick)


cdef inline bint in_corridor(const Instrument* instrument, int64_t price) noexcept nogil:
    return instrument.rfe.corridor_low <= price <= instrument.rfe.corridor_high


cdef inline bint needs_validation(const Instrument* instrument) noexcept nogil:
    """False during a phase: the only matching then is its release, which opens no new one."""
    return instrument.rfe.flagged and not instrument.rfe.in_phase


cdef inline bint is_auction_day(const Schedule* schedule) noexcept nogil:
    return schedule.steps[<int>STEP_FREEZE] != NONE


cdef inline bint is_uncrossing(const Instrument* instrument) noexcept nogil:
    return instrument.auction != NULL and instrument.auction.untraded.qty > 0


cdef inline bint awaits_auction(const Instrument* instrument) noexcept nogil:
    """Whether its next step is an uncrossing."""
    return (
        instrument.auction != NULL and instrument.schedule.next_step == STEP_CLOSE
        and is_auction_day(&instrument.schedule) and instrument.phase != PHASE_SUSPENDED
    )
