# The gateway's duty cycle, and the steps of a session's life that the Python side asks of it.

import os

cdef enum:
    SESSION_NUMBERS = 1 << 16
    MEMBER_NUMBERS = 1 << 16


cdef class Gateway(Agent):
    cdef GatewayState state
    cdef Arena arena
    cdef list logs
    cdef Read head_read
    cdef dict connections  # by session number
    cdef object shared
    cdef uint64_t last_token
    cdef int64_t next_review
    cdef int socket_sessions

    def __init__(
        self, rings, logs, doorbells, Clock clock not None, int64_t[::1] counters, *,
        BackgroundReader reader not None, stored_logs, uint32_t instruments_max, int64_t replay_window_bytes,
    ):
        cdef GatewayState* gateway = &self.state
        reads = [ReportRead(reader, stored_logs) for _ in range(REPORT_READS)]
        self.head_read = Read(reader, stored_logs, HEAD_BATCH_BYTES)
        self.shared = (rings, doorbells, counters, reads)
        self.arena = Arena()
        self.logs = list(logs)
        self.connections = {}
        self.clock = clock
        self.due = self.next_review = NO_TIME
        self.last_token = int.from_bytes(os.urandom(7))
        gateway.shard_count = len(rings)
        gateway.shards = <ShardLink*>self.arena.take(gateway.shard_count, sizeof(ShardLink))
        gateway.sessions = <Session**>self.arena.take(SESSION_NUMBERS, sizeof(Session*))
        gateway.taken = <Session**>self.arena.take(SESSION_NUMBERS, sizeof(Session*))
        gateway.members = <uint16_t*>self.arena.take(SESSION_NUMBERS, sizeof(uint16_t))
        gateway.traders = <Trader*>self.arena.take(SESSION_NUMBERS, sizeof(Trader))
        gateway.copiers = <Session**>self.arena.take(MEMBER_NUMBERS, sizeof(Session*))
        gateway.counters = &counters[0]
        gateway.instruments_max = instruments_max
        gateway.replay_window_bytes = replay_window_bytes
        gateway.head_read = <void*>self.head_read
        for number, read in enumerate(reads):
            gateway.reads[<int>number] = <void*>read
        for shard in range(gateway.shard_count):
            gateway.shards[shard].ring = (<Ring?>rings[shard]).producer()
            gateway.shards[shard].bell = bell_of(doorbells[shard])
            gateway.shards[shard].head = (<Log?>self.logs[shard]).cursor(NO_TIME)

    def set_members(self, dict members):
        for session_id, member in members.items():
            self.state.members[<uint16_t>session_id] = member

    def set_traders(self, dict names):
        cdef bytes padded
        for session_id, name in names.items():
            padded = name.encode().ljust(NAME_BYTES, b"\0")
            memcpy(self.state.traders[<uint16_t>session_id].name, <char*>padded, NAME_BYTES)

    def set_session(self, uint16_t session_id, int64_t window, int64_t rate, bint drop_copy=False):
        if not self.state.members[session_id]:
            raise ValueError(f"session {session_id} has no member")
        cdef Session* session = self.state.sessions[session_id]
        if not session:
            session = <Session*>self.arena.take(1, sizeof(Session))
            session.id = session_id
            session.transactions.burst_ns = SECOND
            session.queries = Allowance(0, SECOND, QUERY_BURST * <int64_t>SECOND)
            session.output.data = <char*>self.arena.take(1, OUTPUT_BYTES)
            session.streams = <Stream*>self.arena.take(self.state.shard_count, sizeof(Stream))
            self.state.sessions[session_id] = session
        if session.state == STATE_FREE:
            session.drop_copy = drop_copy
        session.next_window = window
        session.transactions.cost_ns = SECOND // rate if rate else 0

    def load_of(self, Connection connection):
        cdef Session* session = connection.session
        cdef int64_t behind = 0
        cdef uint32_t shard
        if not session or not connection.admitted:
            return None
        for shard in range(self.state.shard_count):
            if STREAM_BEHIND <= session.streams[shard].state < STREAM_LIVE:
                behind += self.state.shards[shard].head.position - session.streams[shard].progress
        return session.window, session.in_flight, behind + session.output.end - session.output.start

    def follow_logs(self):
        for shard, log in enumerate(self.logs):
            self.state.shards[<int>shard].head = (<Log>log).cursor(log.committed)
            self.state.shards[<int>shard].head.buffer_only = True

    def is_free(self, uint16_t session_id):
        return self.state.sessions[session_id].state == STATE_FREE

    def open(self, Connection connection, uint16_t session_id, last_reports, bint cancel_on_disconnect):
        cdef Session* session = self.state.sessions[session_id]
        cdef Stream* stream
        if session.state != STATE_FREE:
            raise ValueError(f"session {session_id} is in use")
        if last_reports and len(last_reports) != self.state.shard_count:
            raise ValueError(f"{len(last_reports)} positions for {self.state.shard_count} shards")
        self.last_token += 1
        session.state = STATE_OPENING
        session.token = self.last_token
        session.window = session.next_window
        session.cancel_on_disconnect = cancel_on_disconnect
        session.unopened = every_shard(&self.state)
        session.lagging = self.state.shard_count
        session.in_flight = session.retry_time = session.output.start = session.output.end = 0
        session.has_pipe = session.input_blocked = False
        session.fault.text = NULL
        session.input = &connection.input
        for shard in range(self.state.shard_count):
            stream = &session.streams[shard]
            unreadable = stream.unreadable
            memset(stream, 0, sizeof(Stream))
            stream.unreadable = unreadable
            stream.next_report = min(last_reports[shard] + 1, INT64_MAX) if last_reports else 0
        self.state.taken[self.state.taken_count] = session
        self.state.taken_count += 1
        self.connections[session_id] = connection
        connection.session = session

    def admit(
        self, Connection connection, int fd, bytes response, uint64_t next_seq, int64_t heartbeat_ns, pipe
    ):
        cdef Session* session = connection.session
        cdef Stream* stream
        cdef uint32_t shard
        if not session or connection.admitted:
            raise ValueError("the connection is not logging in")
        cdef bint replay = session.drop_copy or can_replay(&self.state, session)
        for shard in range(self.state.shard_count):
            stream = &session.streams[shard]
            if not replay or not stream.next_report:
                stream.next_report = stream.last_report + 1
                stream.position = stream.login_position
            stream.progress = stream.position
            stream.state = STREAM_BEHIND
        session.state = STATE_OPEN
        session.fd = fd
        session.next_seq = next_seq
        session.heartbeat_ns = heartbeat_ns
        session.input_blocked = connection.paused
        session.last_received = session.last_sent = self.next_review = self.clock.read()
        if pipe is not None:
            connection.use_pipe(pipe)
        else:
            put_output(session, <char*>response, len(response))
            self.count_sockets(1)
        if session.drop_copy:
            add_copier(&self.state, session)
        connection.admitted = True
        self.state.counters[<int>M_LOGINS] += 1
        self.state.counters[<int>M_SESSIONS] += 1

    cdef void count_sockets(self, int change) noexcept:
        """The duty cycle polls a few itself, and leaves more to the event loop."""
        self.socket_sessions += change
        self.socket_readers = self.socket_sessions if self.socket_sessions > POLLED_SOCKETS_MAX else 0

    def close(self, Connection connection, uint8_t reason):
        close_for(&self.state, connection.session, reason, "", 0)
        self.needs_python = True

    def finish(self, Connection connection, bytes logout):
        cdef Session* session = connection.session
        if session and session.state in (STATE_CLOSING, STATE_SETTLED):
            stop_streams(&self.state, session)
            put_output(session, <char*>logout, len(logout))
            session.state = STATE_FLUSHING

    def leave(self, Connection connection):
        cdef Session* session = connection.session
        if not session:
            return
        if session.state <= STATE_OPEN:
            session.unclosed = every_shard(&self.state)
        if connection.admitted:
            self.state.counters[<int>M_SESSIONS] -= 1
            self.count_sockets(0 if session.has_pipe else -1)
            if session.drop_copy:
                remove_copier(&self.state, session)
        elif session.cancel_on_disconnect:  # a login that failed cancels nothing: take the request back
            session.cancel_on_disconnect = False
            session.unopened = every_shard(&self.state)
        stop_streams(&self.state, session)
        session.state = STATE_LEFT
        session.has_pipe = session.needs_python = False
        session.input = NULL
        connection.session = NULL
        connection.pipe_memory = None
        del self.connections[session.id]

    def count_logout(self, uint8_t reason):
        self.state.counters[M_LOGOUTS + reason] += 1

    def count_failed_login(self):
        self.state.counters[<int>M_FAILED_LOGINS] += 1

    def attend(self):
        cdef Connection connection
        if self.state.failed:
            raise self.head_read.error or next(log.error for log in self.logs if log.error)
        for connection in list(self.connections.values()):
            if connection.session and connection.session.needs_python:
                connection.session.needs_python = False
                connection.attend(&self.state)

    cdef void set_asleep(self, bint asleep) noexcept nogil:
        cdef uint32_t number
        for number in range(self.state.taken_count):
            if self.state.taken[number].has_pipe:
                store_release(&self.state.taken[number].pipe.own.asleep.value, asleep)

    cdef int do_work(self, int64_t now) noexcept nogil:
        cdef GatewayState* gateway = &self.state
        cdef int done = 0
        cdef uint32_t number
        cdef int64_t committed
        cdef Session* session
        gateway.now = now
        for number in range(gateway.shard_count):
            committed = load_acquire(gateway.shards[number].head.committed)
            if gateway.shards[number].head.position < committed:
                done += follow_log(gateway, number, committed)
        if unlikely(now >= self.next_review):
            self.next_review = review_heartbeats(gateway, now - self.next_review)
        self.due = self.next_review

        number = gateway.taken_count
        while number:
            number -= 1
            session = gateway.taken[number]
            if session.output.end and STATE_OPEN <= session.state <= STATE_FLUSHING:
                done += flush(gateway, session)
                if unlikely(session.output.end) and not session.has_pipe:
                    self.due = min(self.due, max(session.retry_time, now))
            if likely(session.state == STATE_OPEN):
                done += self.serve(session)
            else:
                done += self.advance(session, number)
        if unlikely(gateway.reads_asked):
            done += take_one_answer(gateway)
        done += replay_one_session(gateway)
        if unlikely(gateway.needs_python):
            gateway.needs_python = False
            self.needs_python = True
            return 1
        return done

    cdef inline int serve(self, Session* session) noexcept nogil:
        cdef int done = 0
        if session.has_pipe:
            done = read_pipe(&self.state, session)
        elif not self.socket_readers:
            done = read_socket(session)
        if session.input.end and session.state == STATE_OPEN:
            self.state.now = self.clock.read()  # the moment of receipt
            done += take_frames(&self.state, session)
            publish_commands(&self.state)
        return done

    cdef int advance(self, Session* session, uint32_t number) noexcept nogil:
        """Takes a session that is opening or closing to its next state, if it can."""
        cdef GatewayState* gateway = &self.state
        if session.unopened or session.unclosed:
            gateway.now = self.clock.read()
            notify_shards(gateway, session)
            publish_commands(gateway)
        elif session.state == STATE_OPENING and has_positions(gateway, session):
            session.state = STATE_READY
            call_python(gateway, session)
        elif session.state == STATE_CLOSING and is_settled(gateway, session):
            session.state = STATE_SETTLED
            call_python(gateway, session)
        elif session.state == STATE_FLUSHING and not session.output.end and not session.needs_python:
            call_python(gateway, session)
        elif session.state == STATE_LEFT:
            session.state = STATE_FREE
            gateway.taken_count -= 1
            gateway.taken[number] = gateway.taken[gateway.taken_count]
        else:
            return 0
        return 1


cdef inline int replay_one_session(GatewayState* gateway) noexcept nogil:
    """Round robin, so that the sessions that are behind take turns at the background reader."""
    cdef uint32_t _
    cdef Session* session
    for _ in range(gateway.taken_count):
        gateway.replaying = gateway.replaying + 1 if gateway.replaying + 1 < gateway.taken_count else 0
        session = gateway.taken[gateway.replaying]
        if unlikely(session.lagging) and work_on_streams(gateway, session):
            return 1
    return 0


cdef bint has_positions(const GatewayState* gateway, const Session* session) noexcept nogil:
    cdef uint32_t shard
    for shard in range(gateway.shard_count):
        if session.streams[shard].state not in (STREAM_FOUND, STREAM_LOST):
            return False
    return True


cdef bint can_replay(const GatewayState* gateway, const Session* session) noexcept nogil:
    cdef uint32_t shard
    for shard in range(gateway.shard_count):
        if session.streams[shard].state == STREAM_LOST or session.streams[shard].partial:
            return False
    return True


cdef bint is_settled(const GatewayState* gateway, const Session* session) noexcept nogil:
    """Every report up to the end of the session is in the output."""
    cdef uint32_t shard
    for shard in range(gateway.shard_count):
        if not session.streams[shard].closed:
            return False
    return session.fault.reason == LOGOUT_REASON_TOO_SLOW or (session.in_flight <= 0 and not session.lagging)


cdef void stop_streams(const GatewayState* gateway, Session* session) noexcept nogil:
    cdef uint32_t shard
    for shard in range(gateway.shard_count):
        session.streams[shard].state = STREAM_IDLE
    session.lagging = 0
    abandon_reads(gateway, session)


cdef int64_t review_heartbeats(GatewayState* gateway, int64_t late_ns) noexcept nogil:
    """Gives the time of the next review."""
    cdef int64_t silence, due = NO_TIME
    cdef uint32_t number
    cdef Heartbeat heartbeat
    cdef Session* session
    start_frame(&heartbeat.frame, HEARTBEAT, sizeof(Heartbeat))
    for number in range(gateway.taken_count):
        session = gateway.taken[number]
        if session.state != STATE_OPEN or not session.heartbeat_ns:
            continue
        silence = SILENT_HEARTBEATS_MAX * session.heartbeat_ns
        if late_ns >= session.heartbeat_ns:  # the gateway was held up, and may have unread input
            session.last_received = max(session.last_received, gateway.now - silence + session.heartbeat_ns)
        if gateway.now - session.last_received >= silence:
            close_for(
                gateway, session, LOGOUT_REASON_TIMEOUT, "no whole frame for {got} ms", silence // MILLISECOND
            )
        elif gateway.now - session.last_sent >= session.heartbeat_ns:
            session.last_sent = gateway.now
            if not session.output.end:
                put_output(session, &heartbeat, sizeof(Heartbeat))
        due = min(due, session.last_received + silence, session.last_sent + session.heartbeat_ns)
    return due
