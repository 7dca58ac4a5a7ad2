# All that is remembered between events. A checkpoint holds these bytes, so a change of layout or of meaning
# needs a new version of the database.

cdef enum:
    QUOTE_SLOTS = 6
    RFE_OUTCOMES = 5
    HUNDRED_PERCENT = 1_000_000

cdef enum:  # in the order of basis.AGREEMENTS
    NO_AGREEMENT
    MIFID
    BID_ONLY
    VOLUNTARY

cdef enum:  # the indicators of Book 2, art. 4
    RAPID
    SPLIT

cdef struct RatioLimits:
    int64_t number  # 0 if the Guide sets none
    int64_t orders_min
    int64_t volume

cdef struct Thresholds:
    int64_t max_spread_pct  # before any relief, as are the next two
    int64_t min_qty
    int64_t min_value  # of price times quantity
    int64_t split_value  # likewise
    int64_t lot
    RatioLimits direct
    RatioLimits provider
    bint stress
    bint watches_providers  # for their conduct, while they have no agreement

cdef struct Window:
    int64_t count
    int64_t length_ns

cdef struct Queue:
    uint32_t first
    uint32_t last

cdef struct TradeSide:
    # One side of the trade whose events are being read.
    char ref[REF_BYTES]
    uint32_t codes[3]
    uint16_t session
    uint8_t capacity
    uint8_t flags
    uint8_t is_quote
    uint8_t is_known  # its order was seen, so capacity, flags and codes are set

cdef struct Listed:
    # An instrument. Its events come in time order, from one shard at a time.
    Head head
    int64_t now
    int64_t wake  # the listener must hear of the first event from then on
    int64_t clock  # today's continuous trading, up to clock_time
    int64_t clock_time
    int shard
    int32_t day
    bint running
    bint changed
    uint32_t first_account
    uint32_t first_order
    Queue actions[2]
    int64_t dynamic_price
    int64_t calm_low
    int64_t calm_high
    int64_t calm_until
    Thresholds thresholds
    TradeSide trade_sides[2]

cdef struct Figures:
    int64_t clock  # the instrument's, when the next four were last brought up to it
    int64_t obliged_ns
    int64_t present_ns
    int64_t resting_ns  # with an order for its own account on either side
    int64_t two_sided_ns
    int64_t orders
    int64_t order_volume
    int64_t fills
    int64_t fill_volume
    int64_t undone_fills  # of those, the ones whose trades were cancelled
    int64_t undone_volume
    int64_t refused
    uint32_t phases[RFE_OUTCOMES]
    uint32_t missed_in_relief
    uint8_t agreement  # the last that it had today
    uint8_t raised  # a bit for each ratio

cdef struct Account:
    # A member on an instrument.
    Head head
    uint32_t next
    uint16_t member
    uint8_t role
    uint8_t agreement
    uint8_t excused
    uint8_t present
    uint8_t flagged
    uint32_t resting[2]
    Figures day
    int64_t price[2]  # of the quote in slot 0
    int64_t qty[2]  # 0 for no side
    uint32_t sides[QUOTE_SLOTS][2]

cdef struct LiveOrder:
    # Or a quote's side. Its key is its id.
    Head head
    int64_t price
    int64_t open_qty
    uint32_t previous
    uint32_t next
    uint32_t account
    uint32_t codes[3]
    uint8_t side
    uint8_t capacity
    uint8_t flags
    uint8_t staged
    uint8_t is_quote
    uint8_t slot
    uint8_t is_own_resting

cdef struct Client:
    # An end client's actions of one kind that are within the window.
    Head head
    int128_t value
    int64_t count
    bint raised

cdef struct OrderAction:
    Head head
    int64_t time
    uint64_t order_id
    int64_t price
    int64_t qty
    uint32_t client
    uint32_t next
    uint8_t status


cdef inline int note_change(Accumulator accumulator, Listed* listed) except -1:
    if unlikely(not listed.changed):
        listed.changed = True
        accumulator.changed.append(listed.head.key)
    return 0


cdef inline Account* account_of(Accumulator accumulator, Listed* listed, uint16_t member) except NULL:
    cdef uint64_t key = listed.head.key << 16 | member
    cdef Account* account = <Account*>accumulator.accounts.find(key)
    if unlikely(not account):
        account = <Account*>accumulator.accounts.add(key)
        account.member = member
        account.next = listed.first_account
        listed.first_account = account.head.number
    return account


cdef inline bint has_figures(const Account* account, bint has_opened) noexcept:
    cdef const Figures* day = &account.day
    cdef uint32_t outcome, phases = 0
    for outcome in range(RFE_OUTCOMES):
        phases |= day.phases[outcome]
    if has_opened and (day.agreement or day.resting_ns or account.resting[0] or account.resting[1]):
        return True
    return day.orders or day.fills or day.refused or phases


cdef tuple account_row(const Account* account):
    """In the order of the table member_days."""
    cdef const Figures* day = &account.day
    return (
        account.member, account.role & IS_PROVIDER, account.role & IS_GOLD != 0, day.agreement,
        account.agreement != NO_AGREEMENT, account.excused, account.present,
        (account.resting[0] != 0) + (account.resting[1] != 0),
        day.obliged_ns, day.present_ns, day.resting_ns, day.two_sided_ns,
        day.orders, day.order_volume, day.fills, day.fill_volume, day.refused,
        day.phases[<int>RFE_OUTCOME_VALIDATED], day.phases[<int>RFE_OUTCOME_TIMEOUT],
        day.phases[<int>RFE_OUTCOME_QUOTE_CANCELLED],
        day.phases[<int>RFE_OUTCOME_ORDERS_WITHDRAWN] + day.phases[<int>RFE_OUTCOME_SUSPENDED],
        day.missed_in_relief,
    )
