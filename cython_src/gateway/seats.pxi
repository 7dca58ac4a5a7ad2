# What a gateway keeps for each session. All of it can be had again from the shards' logs at a login.

cdef enum:
    INPUT_BYTES = 1 << 16
    OUTPUT_BYTES = 1 << 18
    SESSION_FRAMES_BYTES = 2048  # of the output, kept for a LoginResponse, a Heartbeat or a Logout
    VALIDATION_RESERVE = 16  # commands, past the window
    SWEEP_WEIGHT = 32  # window units for each shard's part of a mass cancel or a query
    QUERY_BURST = 10
    SILENT_HEARTBEATS_MAX = 3
    RETRY_NS = MILLISECOND

cdef enum SeatState:
    SEAT_FREE
    SEAT_OPENING  # waiting for the shards' positions, and for the place in each log to replay from
    SEAT_READY  # waiting for the LoginResponse
    SEAT_OPEN
    SEAT_CLOSING  # no more commands; the reports of those already taken are still delivered
    SEAT_SETTLED  # waiting for the Logout
    SEAT_FLUSHING
    SEAT_LEFT  # the connection is over; the shards may not have been told yet

cdef enum StreamState:
    STREAM_IDLE
    STREAM_SEARCHING  # for the first report to replay
    STREAM_FOUND
    STREAM_LOST  # that report is past the replay window
    STREAM_BEHIND  # it reads the log at its own pace
    STREAM_REWINDING  # to the start of the day, for the fills of a download
    STREAM_LIVE

cdef struct Stream:
    # One shard's reports to one session.
    StreamState state
    bint restating  # it is sending the day's fills, up to the Done of their download
    bint closed
    bint partial  # a drop copy's replay begins later than it asked
    uint64_t next_report  # for a drop copy, the least position that it may still get
    uint64_t last_command  # as of the login
    uint64_t last_report  # likewise
    int64_t login_position
    int64_t progress  # its place in the log, not counting a rewind
    int64_t day_start  # of the download whose fills it is sending
    int64_t fills_start  # later than that, if the log before it has been deleted
    int64_t download_position  # of that download's Done
    int64_t cached_start  # the part of the log that was last seen to be in memory
    int64_t cached_end
    int64_t fetch_deadline  # while it waits for the disk; else 0
    uint64_t download_seq
    Cursor cursor

cdef struct Buffer:
    char* data
    size_t start
    size_t end

cdef struct Allowance:
    # A token bucket, as the time up to which it has been spent.
    int64_t spent_until
    int64_t cost_ns  # 0 for no limit
    int64_t burst_ns

cdef struct Seat:
    SeatState state
    uint16_t session
    bint cancel_on_disconnect
    bint drop_copy
    bint has_pipe
    bint input_blocked  # the socket is not being read
    bint needs_python
    int fd
    uint64_t token
    uint64_t next_seq
    uint64_t unopened  # a bit for each shard still to be sent OpenSession
    uint64_t unclosed  # likewise, CloseSession
    int64_t in_flight
    int64_t window  # as the member was told at its login
    int64_t next_window  # from the next login
    int64_t reserve_end  # validations are taken while less than this is in flight
    int64_t reserve_end_max
    int64_t heartbeat_ns  # 0 for none, in either direction
    int64_t last_received
    int64_t last_sent
    int64_t retry_time  # of a socket that took nothing
    int off_line  # streams that are not live
    Allowance transactions
    Allowance queries
    Buffer* input
    Buffer output
    Pipe pipe
    Fault fault
    Stream* streams
    Seat* next_copier  # of the same member

cdef struct Trader:
    char name[NAME_BYTES]  # empty for a drop copy

cdef struct ShardLink:
    RingEnd ring
    Bell bell
    Cursor tail

cdef struct Hub:
    # The gateway as its hot path sees it.
    ShardLink* shards
    Seat** seats  # by session number; NULL for those of other gateways
    Seat** taken  # the seats that are not free
    uint16_t* members  # by session number
    Trader* traders  # by session number
    Seat** copiers  # by member: its drop copies that are logged in
    int64_t* counters
    uint32_t copier_count
    uint32_t shard_count
    uint32_t taken_count
    uint32_t instruments_max
    uint32_t replay_turn
    uint64_t written  # a bit for each ring with records to publish
    int64_t replay_window_bytes
    int64_t now
    int64_t fetch_time  # when to look again at what the disk was asked for
    bint needs_python
    bint failed


cdef inline void compact(Buffer* buffer) noexcept nogil:
    if buffer.start:
        memmove(buffer.data, buffer.data + buffer.start, buffer.end - buffer.start)
        buffer.end -= buffer.start
        buffer.start = 0


cdef inline void consume(Buffer* buffer, size_t size) noexcept nogil:
    buffer.start += size
    if buffer.start == buffer.end:
        buffer.start = buffer.end = 0


cdef inline bint output_has_room(Seat* seat, size_t size) noexcept nogil:
    if unlikely(seat.output.end + size > OUTPUT_BYTES - SESSION_FRAMES_BYTES) and seat.output.start >= size:
        compact(&seat.output)
    return seat.output.end + size <= OUTPUT_BYTES - SESSION_FRAMES_BYTES


cdef inline Frame* put_output(Seat* seat, const void* frame, size_t size) noexcept nogil:
    cdef char* place = seat.output.data + seat.output.end
    copy_frame(place, frame, size)
    seat.output.end += size
    return <Frame*>place


cdef inline bint spend(Allowance* allowance, int64_t now, int64_t count) noexcept nogil:
    """False, and nothing is spent, if there is too little."""
    cdef int64_t until = max(allowance.spent_until, now - allowance.burst_ns) + count * allowance.cost_ns
    if until > now:
        return False
    allowance.spent_until = until
    return True


cdef inline uint64_t every_shard(const Hub* hub) noexcept nogil:
    return ~0ull >> (64 - hub.shard_count)


cdef void call_python(Hub* hub, Seat* seat) noexcept nogil:
    seat.needs_python = hub.needs_python = True


cdef void begin_closing(Hub* hub, Seat* seat) noexcept nogil:
    """The seat's fault says why."""
    if seat.state == SEAT_OPEN:
        seat.state = SEAT_CLOSING
        seat.unclosed = every_shard(hub)
        call_python(hub, seat)


cdef void close_for(Hub* hub, Seat* seat, uint8_t reason, const char* text, uint64_t got) noexcept nogil:
    if seat.state == SEAT_OPEN:
        refuse(&seat.fault, reason, text, got, 0)
        begin_closing(hub, seat)
