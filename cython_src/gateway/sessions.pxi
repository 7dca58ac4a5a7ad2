# The session table: a gateway's state for each session. A login rebuilds it from the shards' logs.

cdef enum:
    INPUT_BYTES = 1 << 16
    OUTPUT_BYTES = 1 << 18
    SESSION_FRAMES_BYTES = 2048  # of the output, kept for a LoginResponse, a Heartbeat or a Logout
    VALIDATION_RESERVE = 16  # commands, past the window
    BULK_WEIGHT = 32  # window units for each shard's part of a mass cancel or a query
    QUERY_BURST = 10
    SILENT_HEARTBEATS_MAX = 3
    RETRY_NS = MILLISECOND
    REPORT_READS = 4  # that all its sessions can have asked of the background reader at once

cdef enum SessionState:
    STATE_FREE
    STATE_OPENING  # waiting for the shards' positions, and for the place in each log to replay from
    STATE_READY  # waiting for the LoginResponse
    STATE_OPEN
    STATE_CLOSING  # no more commands; the reports of those already taken are still delivered
    STATE_SETTLED  # waiting for the Logout
    STATE_FLUSHING
    STATE_LEFT  # the connection is over; the shards may not have been told yet

cdef enum StreamState:
    STREAM_IDLE
    STREAM_SEARCHING  # for the first report to replay
    STREAM_PROBING  # the block at which its last replay failed
    STREAM_FOUND
    STREAM_LOST  # that report is past the replay window, or cannot be read
    STREAM_BEHIND  # it reads the log at its own pace
    STREAM_CHECKING  # the day's part of the log, for a download
    STREAM_RESTATING  # it sends the day's fills, and then the download's Done
    STREAM_REFUSING  # it sends a Reject in their place
    STREAM_LIVE

cdef struct Entry:
    # In a batch. A report follows, padded to 8, unless it only tells a drop copy of a new segment.
    int64_t block_position
    int64_t position
    size_t size

cdef struct Stream:
    # One shard's reports to one session.
    StreamState state
    bint reading  # it awaits the background reader
    bint closed
    bint partial  # a drop copy's replay begins later than it asked
    uint64_t next_report  # for a drop copy, the least position that it may still get
    uint64_t newest_report  # the last that the head has passed
    uint64_t last_command  # as of the login
    uint64_t last_report  # likewise
    int64_t login_position
    int64_t position  # of the block to read next
    int64_t start  # the reports before this position have been dealt with
    int64_t progress  # its place in the log, not counting a download's return to the start of the day
    int64_t unreadable  # the block at which a replay failed, or 0; it outlasts the connection
    int64_t first_fill  # the position of its block, or 0
    Entry done_entry
    Done done  # of the download whose fills it is sending

cdef struct Allowance:
    # A token bucket, as the time up to which it has been spent.
    int64_t spent_until
    int64_t cost_ns  # 0 for no limit
    int64_t burst_ns

cdef struct Session:
    SessionState state
    uint16_t id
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
    int lagging  # streams that are not live
    Allowance transactions
    Allowance queries
    Buffer* input
    Buffer output
    Pipe pipe
    Fault fault
    Stream* streams
    Session* next_copier  # of the same member

cdef struct Trader:
    char name[NAME_BYTES]  # empty for a drop copy

cdef struct ShardLink:
    RingEnd ring
    Bell bell
    Cursor head

cdef struct GatewayState:
    # The gateway as its hot path sees it.
    ShardLink* shards
    Session** sessions  # by session number; NULL for those of other gateways
    Session** taken  # the sessions that are not free
    uint16_t* members  # by session number
    Trader* traders  # by session number
    Session** copiers  # by member: its drop copies that are logged in
    int64_t* counters
    void* reads[REPORT_READS]  # each a ReportRead
    void* head_read  # a Read, for a head that is far behind
    uint32_t reads_asked
    uint32_t last_read
    uint32_t copier_count
    uint32_t shard_count
    uint32_t taken_count
    uint32_t instruments_max
    uint32_t replaying
    uint64_t written  # a bit for each ring with records to publish
    int64_t replay_window_bytes
    int64_t now
    bint needs_python
    bint failed


cdef inline bint is_restating(const Stream* stream) noexcept nogil:
    return STREAM_CHECKING <= stream.state <= STREAM_REFUSING


cdef inline bint output_has_room(Session* session, size_t size) noexcept nogil:
    cdef Buffer* output = &session.output
    if unlikely(output.end + size > OUTPUT_BYTES - SESSION_FRAMES_BYTES) and output.start >= size:
        compact(output)
    return output.end + size <= OUTPUT_BYTES - SESSION_FRAMES_BYTES


cdef inline Frame* put_output(Session* session, const void* frame, size_t size) noexcept nogil:
    cdef char* place = session.output.data + session.output.end
    copy_frame(place, frame, size)
    session.output.end += size
    return <Frame*>place


cdef inline bint spend(Allowance* allowance, int64_t now, int64_t count) noexcept nogil:
    """False, and nothing is spent, if there is too little."""
    cdef int64_t until = max(allowance.spent_until, now - allowance.burst_ns) + count * allowance.cost_ns
    if until > now:
        return False
    allowance.spent_until = until
    return True


cdef inline uint64_t every_shard(const GatewayState* gateway) noexcept nogil:
    return ~0ull >> (64 - gateway.shard_count)


cdef void call_python(GatewayState* gateway, Session* session) noexcept nogil:
    session.needs_python = gateway.needs_python = True


cdef void begin_closing(GatewayState* gateway, Session* session) noexcept nogil:
    """The session's fault says why."""
    if session.state == STATE_OPEN:
        session.state = STATE_CLOSING
        session.unclosed = every_shard(gateway)
        call_python(gateway, session)


cdef void close_for(
    GatewayState* gateway, Session* session, uint8_t reason, const char* text, uint64_t got
) noexcept nogil:
    if session.state == STATE_OPEN:
        refuse(&session.fault, reason, text, got, 0)
        begin_closing(gateway, session)
