# What the gateway holds: a FixSession for each session, and a GatewayState for what they share.
# The packed structs are stored in the log, so a change to one is a new LOG_VERSION.

cdef enum:
    LOG_VERSION = 1
    PAGE_MESSAGES = 256
    PAGES = 4096  # so about a million messages can be resent
    COMMANDS_MAX = 1024  # unanswered
    COMMAND_RING_BYTES = 1 << 18
    STEP_COMMAND_BYTES = 1 << 14  # the most that one message can lead to
    ENTRIES_MAX = 100  # of a MassQuote, a QuoteCancel or a MarketDataRequest
    REPORT_INPUT_BYTES = 1 << 16
    ENUM_NAME_BYTES = 24
    ID_BYTES_MAX = 64
    LONG_NOTE_MARK = 1
    NOTE_SPELLINGS_BYTES_MAX = 7680  # about what the largest mass quote leaves of STEP_COMMAND_BYTES
    WATCHES_MAX = 2048
    PRINTS_MAX = 1024
    DEPTH_MAX = 5

cdef enum:  # values of PartyRole
    ROLE_CLIENT = 3
    ROLE_EXECUTOR = 12
    ROLE_PROVIDER = 35
    ROLE_SESSION = 55
    ROLE_DECISION = 122

cdef enum Progress:
    CONNECTION_OPEN
    CONNECTION_CLOSING  # its last output is still to be sent
    CONNECTION_CLOSED

cdef enum OrderKind:
    KIND_FREE
    KIND_ORDER  # named by its first ClOrdID, which is its ref
    KIND_ALIAS  # a later ClOrdID of an order
    KIND_SEEN  # one that is known only from its reports, named by its id
    KIND_SIDE  # the last side of a quote to be filled, named by its place
    KIND_REQUEST  # the quantity of an RFQ, named by its id
    KIND_SPELLING  # of a long identifier, named after its digest

cdef packed struct Origin:
    # As in every command and report that has these.
    uint8_t flags
    uint32_t client_code
    uint32_t decision_code
    uint32_t executor_code

cdef packed struct OrderDetails:
    # As at the end of a NewOrder and of an OrderReport.
    uint8_t order_type
    uint8_t validity
    uint8_t capacity
    Origin origin
    uint16_t expire_date
    int64_t expire_time

cdef packed struct Order:
    char name[REF_BYTES]
    char link[REF_BYTES]  # the latest ClOrdID; for an alias, its order's name
    uint8_t kind
    uint8_t live  # it must not be forgotten
    char status  # an OrdStatus
    uint8_t side
    uint8_t staged
    uint8_t has_details
    uint8_t unconfirmed  # it awaits its restatement
    uint16_t day  # in UTC, when the name was used
    uint32_t instrument
    uint64_t first_command  # tells it from a later order of the same name
    uint64_t id  # for an alias, its command's seq
    uint32_t previous  # for an alias, the place of its OrigClOrdID plus one, or 0
    int64_t price
    int64_t open_qty  # once it has ended, what was taken away
    int64_t cum_qty  # as the shard counts, with the cancelled trades
    int128_t cum_value
    int64_t cancelled_qty  # of trades
    int128_t cancelled_value
    OrderDetails details
    char spelling[ID_BYTES_MAX]  # only if the name is a digest; it is saved once, and not with the rest

cdef packed struct Command:
    # A binary command that awaits its answer, with what the FIX answer will need. Its frame follows.
    uint64_t waiting  # a bit for each shard that has yet to answer
    int64_t time  # when it was taken
    uint8_t stale  # it must not take effect unless it already has
    uint32_t count  # of orders cancelled, or of instruments listed
    uint8_t reject_reason  # by one shard, of a command that spans them
    uint16_t size
    uint16_t type  # of the message that it came from
    uint8_t response_level
    char side  # as FIX has it
    uint8_t slot
    uint32_t instrument
    char id[REF_BYTES]
    char other_id[REF_BYTES]  # an OrigClOrdID or a QuoteReqID
    char symbol[REF_BYTES]

cdef packed struct EntryNote:
    # One for each entry follows the frame of a mass quote. An id that does not fit is a LongNoteId.
    uint8_t answered
    uint8_t reject_reason
    char set_id[REF_BYTES]
    char entry_id[REF_BYTES]

cdef packed struct LongNoteId:
    char mark  # LONG_NOTE_MARK, with which no id begins
    uint8_t size
    uint16_t offset  # among the spellings, which follow the last note

cdef packed struct DurableMemory:
    # The memory that the log restores. The table of orders follows it.
    int64_t recent[PAGE_MESSAGES]  # by MsgSeqNum, where the log has each message of the unfinished page
    int64_t pages[PAGES]  # where it has the finished ones
    char commands[COMMAND_RING_BYTES + STEP_COMMAND_BYTES]  # one that starts near the end runs on past it

cdef packed struct SavedState:
    # It begins each block of the log, with as many last_reports as there are shards.
    uint16_t version
    uint16_t session
    uint8_t shards
    uint8_t drop_copy
    uint8_t restating  # a stage, and RESTATING_EVERY_ORDER
    uint8_t cancel_on_disconnect  # as the last logon asked
    int64_t recover_from
    int64_t next_in
    int64_t next_out
    int64_t commands_start
    int64_t commands_end
    uint64_t first_command
    uint64_t next_command
    uint64_t own_ids  # ExecIDs and SecurityResponseIDs made so far
    uint32_t epoch  # of the last_reports; 0 before the first logon; or one of those in fix/resumption.py
    uint32_t order_count
    uint32_t orders_used
    uint32_t next_order  # where the search for a free place begins
    uint64_t last_reports[SHARDS_MAX]

cdef struct Watermark:
    # Holds back output or commands until the log that records them is durable. The counts only rise.
    int64_t released
    int64_t waiting
    int64_t position  # in the log, that covers `waiting`

cdef struct Figure:
    int64_t price
    int64_t qty
    int64_t orders

cdef struct Condition:
    int64_t low
    int64_t high
    int64_t static_price
    int64_t phase  # -1 while it is not known

cdef enum:
    FIGURE_TRADE
    FIGURE_OPEN
    FIGURE_HIGH
    FIGURE_LOW
    FIGURE_IMBALANCE
    FIGURE_VOLUME
    FIGURE_INDICATIVE
    FIGURES

cdef struct View:
    # What a subscription shows of an instrument.
    Figure sides[2][DEPTH_MAX]
    int64_t depths[2]
    Figure figures[FIGURES]
    Condition condition

cdef struct FixSession
cdef struct GatewayState

cdef struct Watch:
    # One instrument of a subscription.
    FixSession* fix  # NULL while it is free
    Watch* next  # of the same instrument, or the next free one
    Watch* next_due
    char id[REF_BYTES]
    char spelling[ID_BYTES_MAX]
    uint32_t instrument
    uint32_t types  # a bit for each side, and then for each figure; none for a subscription to the status
    int depth
    bint by_order
    bint incremental
    bint once
    bint fresh  # it is owed a snapshot
    bint due
    uint64_t seq  # the feed's, as of its snapshot
    View shown

cdef struct Print:
    # A trade, or its cancellation, on the way to a subscriber.
    Watch* watch
    bint cancelled
    uint64_t id
    int64_t price
    int64_t qty

cdef struct FixSession:
    SessionLayer layer
    GatewayState* gateway
    SavedState saved
    DurableMemory* durable
    bint changed  # its saved state, beyond what the block's records imply

    Order* orders
    uint32_t* buckets  # this and the next hold a place in `orders`, plus one
    uint32_t* chain
    uint8_t* live
    uint32_t bucket_mask
    uint32_t live_count

    uint32_t command_offsets[COMMANDS_MAX]
    int64_t forwarded  # a position in the ring of commands
    Watermark command_mark
    Watermark output_mark

    Buffer recalled  # the batch that a resend is working through
    int64_t recalled_for  # that resend's number
    int64_t recalled_end  # the first MsgSeqNum that the batch does not cover
    bint forgot  # a resend filled a gap where a message was

    # The rest is of the present connection.
    Buffer* input  # NULL once it has gone
    int fd
    Pipe pipe
    Buffer reports
    char peer_id[COMP_ID_BYTES]
    char member[NAME_BYTES]
    char logout_text[TEXT_BYTES_MAX]
    bint linked  # the pipe is in use
    bint ending  # no more messages are taken
    bint logout_forwarded
    bint input_paused
    bint needs_python
    Progress progress
    uint32_t restated  # the orders that this pass of a restatement has been through
    int64_t retry_time
    int64_t cost_ns  # of a message that leads to no command
    int64_t spent_until
    const DropCopy* copy  # of the report in hand
    const FixSession* original  # the session that it is a copy from, if this gateway has that

    Watch* watches
    Watch* free_watch
    Watch* first_due
    Watch* last_due
    int watch_count
    Print* prints
    uint64_t prints_start
    uint64_t prints_end

cdef struct Listing:
    char isin[ISIN_BYTES]
    uint8_t segment

cdef struct EnumNames:
    # The names of an enum's values.
    char names[256][ENUM_NAME_BYTES]

cdef struct GatewayState:
    FixSession** by_session
    FixSession** active
    int active_count
    int64_t* counters
    int64_t now
    uint64_t hash_key
    uint32_t shards
    uint32_t instruments_max
    bint needs_python
    bint failed  # the log takes nothing more

    Cursor writer
    Bell standby_bell
    Block* block  # the open one
    char* block_end
    int64_t recover_from

    Listing* listings  # by id
    uint32_t* listing_places
    uint32_t listing_mask

    FeedReader feed
    bint has_feed
    Watch** watchers  # by instrument
    int watch_count
    char* scratch  # of BODY_BYTES_MAX

    EnumNames reject_reasons
    EnumNames cancel_reasons
    EnumNames phases
    EnumNames segments
    EnumNames rfe_outcomes
    EnumNames rfq_statuses
    EnumNames answer_statuses


cdef inline Text no_text() noexcept nogil:
    return Text(NULL, 0)


cdef inline Text id_text(const char* padded) noexcept nogil:
    return padded_text(padded, REF_BYTES)


cdef inline Text watch_id(const Watch* watch) noexcept nogil:
    return padded_text(watch.spelling, ID_BYTES_MAX)


cdef inline void copy_id(char* padded, Text text) noexcept nogil:
    memset(padded, 0, REF_BYTES)
    if text.size:
        memcpy(padded, text.data, min(text.size, <int>REF_BYTES))


cdef bint is_id(Text text) noexcept nogil:
    cdef int at
    if not 0 < text.size <= ID_BYTES_MAX:
        return False
    for at in range(text.size):
        if <uint8_t>(text.data[at] - 32) > 94:
            return False
    return True


cdef inline char* name_of(EnumNames* table, uint8_t value) noexcept nogil:
    return &table.names[value][0]


cdef inline char* reject_name(FixSession* fix, uint8_t reason) noexcept nogil:
    return name_of(&fix.gateway.reject_reasons, reason)


cdef void call_python(FixSession* fix) noexcept nogil:
    fix.needs_python = fix.gateway.needs_python = True
