# The gateway's duty cycle, and the steps of a session's life that the Python side asks of it.

import os

cdef enum:
    SESSION_NUMBERS = 1 << 16
    MEMBER_NUMBERS = 1 << 16


cdef class Gateway(Agent):
    cdef Hub hub
    cdef Arena arena
    cdef list logs
    cdef dict connections  # by session number
    cdef object shared
    cdef uint64_t last_token
    cdef int64_t next_review
    cdef int socket_sessions

    def __init__(
        self, rings, logs, doorbells, Clock clock not None, int64_t[::1] counters, *,
        uint32_t instruments_max, int64_t replay_window_bytes,
    ):
        cdef Hub* hub = &self.hub
        self.shared = (rings, doorbells, counters)
        self.arena = Arena()
        self.logs = list(logs)
        self.connections = {}
        self.clock = clock
        self.due = self.next_review = NO_TIME
        self.last_token = int.from_bytes(os.urandom(7))
        hub.shard_count = len(rings)
        hub.shards = <ShardLink*>self.arena.take(hub.shard_count, sizeof(ShardLink))
        hub.seats = <Seat**>self.arena.take(SESSION_NUMBERS, sizeof(Seat*))
        hub.taken = <Seat**>self.arena.take(SESSION_NUMBERS, sizeof(Seat*))
        hub.members = <uint16_t*>self.arena.take(SESSION_NUMBERS, sizeof(uint16_t))
        hub.traders = <Trader*>self.arena.take(SESSION_NUMBERS, sizeof(Trader))
        hub.copiers = <Seat**>self.arena.take(MEMBER_NUMBERS, sizeof(Seat*))
        hub.counters = &counters[0]
        hub.instruments_max = instruments_max
        hub.replay_window_bytes = replay_window_bytes
        for shard in range(hub.shard_count):
            hub.shards[shard].ring = (<Ring?>rings[shard]).producer()
            hub.shards[shard].bell = bell_of(doorbells[shard])
            hub.shards[shard].tail = (<Log?>self.logs[shard]).cursor(NO_TIME)

    def set_members(self, dict members):
        for session, member in members.items():
            self.hub.members[<uint16_t>session] = member

    def set_traders(self, dict names):
        cdef bytes padded
        for session, name in names.items():
            padded = name.encode().ljust(NAME_BYTES, b"\0")
            memcpy(self.hub.traders[<uint16_t>session].name, <char*>padded, NAME_BYTES)

    def set_session(self, uint16_t session, int64_t window, int64_t rate, bint drop_copy=False):
        if not self.hub.members[session]:
            raise ValueError(f"session {session} has no member")
        cdef Seat* seat = self.hub.seats[session]
        if not seat:
            seat = <Seat*>self.arena.take(1, sizeof(Seat))
            seat.session = session
            seat.transactions.burst_ns = SECOND
            seat.queries = Allowance(0, SECOND, QUERY_BURST * <int64_t>SECOND)
            seat.output.data = <char*>self.arena.take(1, OUTPUT_BYTES)
            seat.streams = <Stream*>self.arena.take(self.hub.shard_count, sizeof(Stream))
            self.hub.seats[session] = seat
        if seat.state == SEAT_FREE:
            seat.drop_copy = drop_copy
        seat.next_window = window
        seat.transactions.cost_ns = SECOND // rate if rate else 0

    def load_of(self, Connection connection):
        cdef Seat* seat = connection.seat
        cdef int64_t behind = 0
        cdef uint32_t shard
        if not seat or not connection.admitted:
            return None
        for shard in range(self.hub.shard_count):
            if seat.streams[shard].state in (STREAM_BEHIND, STREAM_REWINDING):
                behind += self.hub.shards[shard].tail.position - seat.streams[shard].progress
        return seat.window, seat.in_flight, behind + seat.output.end - seat.output.start

    def follow_logs(self):
        for shard, log in enumerate(self.logs):
            self.hub.shards[<int>shard].tail = (<Log>log).cursor(log.committed)

    def is_free(self, uint16_t session):
        return self.hub.seats[session].state == SEAT_FREE

    def open(self, Connection connection, uint16_t session, last_reports, bint cancel_on_disconnect):
        cdef Seat* seat = self.hub.seats[session]
        cdef Stream* stream
        if seat.state != SEAT_FREE:
            raise ValueError(f"session {session} is in use")
        if last_reports and len(last_reports) != self.hub.shard_count:
            raise ValueError(f"{len(last_reports)} positions for {self.hub.shard_count} shards")
        self.last_token += 1
        seat.state = SEAT_OPENING
        seat.token = self.last_token
        seat.window = seat.next_window
        seat.cancel_on_disconnect = cancel_on_disconnect
        seat.unopened = every_shard(&self.hub)
        seat.off_line = self.hub.shard_count
        seat.in_flight = seat.retry_time = seat.output.start = seat.output.end = 0
        seat.has_pipe = seat.input_blocked = False
        seat.fault.text = NULL
        seat.input = &connection.input
        for shard, log in enumerate(self.logs):
            stream = &seat.streams[<int>shard]
            memset(stream, 0, sizeof(Stream))
            stream.cursor = (<Log>log).cursor(0)
            stream.next_report = min(last_reports[shard] + 1, INT64_MAX) if last_reports else 0
        self.hub.taken[self.hub.taken_count] = seat
        self.hub.taken_count += 1
        self.connections[session] = connection
        connection.seat = seat

    def admit(
        self, Connection connection, int fd, bytes response, uint64_t next_seq, int64_t heartbeat_ns, pipe
    ):
        cdef Seat* seat = connection.seat
        cdef Stream* stream
        cdef uint32_t shard
        if not seat or connection.admitted:
            raise ValueError("the connection is not logging in")
        cdef bint replay = seat.drop_copy or can_replay(&self.hub, seat)
        for shard in range(self.hub.shard_count):
            stream = &seat.streams[shard]
            if not replay or not stream.next_report:
                stream.next_report = stream.last_report + 1
                stream.cursor.position = stream.login_position
            stream.progress = stream.cursor.position
            stream.state = STREAM_BEHIND
        seat.state = SEAT_OPEN
        seat.fd = fd
        seat.next_seq = next_seq
        seat.heartbeat_ns = heartbeat_ns
        seat.input_blocked = connection.paused
        seat.last_received = seat.last_sent = self.next_review = self.clock.read()
        if pipe is not None:
            connection.use_pipe(pipe)
        else:
            put_output(seat, <char*>response, len(response))
            self.count_sockets(1)
        if seat.drop_copy:
            add_copier(&self.hub, seat)
        connection.admitted = True
        self.hub.counters[<int>M_LOGINS] += 1
        self.hub.counters[<int>M_SESSIONS] += 1

    cdef void count_sockets(self, int change) noexcept:
        """The duty cycle polls a few itself, and leaves more to the event loop."""
        self.socket_sessions += change
        self.socket_readers = self.socket_sessions if self.socket_sessions > POLLED_SOCKETS_MAX else 0

    def close(self, Connection connection, uint8_t reason):
        close_for(&self.hub, connection.seat, reason, "", 0)
        self.needs_python = True

    def finish(self, Connection connection, bytes logout):
        cdef Seat* seat = connection.seat
        if seat and seat.state in (SEAT_CLOSING, SEAT_SETTLED):
            stop_streams(&self.hub, seat)
            put_output(seat, <char*>logout, len(logout))
            seat.state = SEAT_FLUSHING

    def leave(self, Connection connection):
        cdef Seat* seat = connection.seat
        if not seat:
            return
        if seat.state <= SEAT_OPEN:
            seat.unclosed = every_shard(&self.hub)
        if connection.admitted:
            self.hub.counters[<int>M_SESSIONS] -= 1
            self.count_sockets(0 if seat.has_pipe else -1)
            if seat.drop_copy:
                remove_copier(&self.hub, seat)
        elif seat.cancel_on_disconnect:  # a login that failed cancels nothing: take the request back
            seat.cancel_on_disconnect = False
            seat.unopened = every_shard(&self.hub)
        stop_streams(&self.hub, seat)
        for shard, log in enumerate(self.logs):
            (<Log>log).let_go(&seat.streams[<int>shard].cursor)
        seat.state = SEAT_LEFT
        seat.has_pipe = seat.needs_python = False
        seat.input = NULL
        connection.seat = NULL
        connection.pipe_memory = None
        del self.connections[seat.session]

    def count_logout(self, uint8_t reason):
        self.hub.counters[M_LOGOUTS + reason] += 1

    def count_failed_login(self):
        self.hub.counters[<int>M_FAILED_LOGINS] += 1

    def attend(self):
        cdef Connection connection
        if self.hub.failed:
            raise next(log.error for log in self.logs if log.error)
        for connection in list(self.connections.values()):
            if connection.seat and connection.seat.needs_python:
                connection.seat.needs_python = False
                connection.attend(&self.hub)

    cdef void set_asleep(self, bint asleep) noexcept nogil:
        cdef uint32_t number
        for number in range(self.hub.taken_count):
            if self.hub.taken[number].has_pipe:
                store_release(&self.hub.taken[number].pipe.own.asleep.value, asleep)

    cdef int do_work(self, int64_t now) noexcept nogil:
        cdef Hub* hub = &self.hub
        cdef int done = 0
        cdef uint32_t number
        cdef int64_t committed
        cdef Seat* seat
        hub.now = now
        for number in range(hub.shard_count):
            committed = load_acquire(hub.shards[number].tail.committed)
            if hub.shards[number].tail.position < committed:
                done += follow_log(hub, number, committed)
        if unlikely(now >= self.next_review):
            self.next_review = review_heartbeats(hub, now - self.next_review)
        self.due = self.next_review

        number = hub.taken_count
        while number:
            number -= 1
            seat = hub.taken[number]
            if seat.output.end and SEAT_OPEN <= seat.state <= SEAT_FLUSHING:
                done += flush(hub, seat)
                if unlikely(seat.output.end) and not seat.has_pipe:
                    self.due = min(self.due, max(seat.retry_time, now))
            if likely(seat.state == SEAT_OPEN):
                done += self.serve(seat)
            else:
                done += self.move_on(seat, number)
        hub.fetch_time = NO_TIME
        done += replay_one_seat(hub)
        self.due = min(self.due, hub.fetch_time)
        if unlikely(hub.needs_python):
            hub.needs_python = False
            self.needs_python = True
            return 1
        return done

    cdef inline int serve(self, Seat* seat) noexcept nogil:
        cdef int done = 0
        if seat.has_pipe:
            done = read_pipe(&self.hub, seat)
        elif not self.socket_readers:
            done = read_socket(seat)
        if seat.input.end and seat.state == SEAT_OPEN:
            self.hub.now = self.clock.read()  # the moment of receipt
            done += take_frames(&self.hub, seat)
            publish_commands(&self.hub)
        return done

    cdef int move_on(self, Seat* seat, uint32_t number) noexcept nogil:
        """Takes a seat that is opening or closing to its next state, if it can."""
        cdef Hub* hub = &self.hub
        if seat.unopened or seat.unclosed:
            hub.now = self.clock.read()
            tell_shards(hub, seat)
            publish_commands(hub)
        elif seat.state == SEAT_OPENING and has_positions(hub, seat):
            seat.state = SEAT_READY
            call_python(hub, seat)
        elif seat.state == SEAT_CLOSING and is_settled(hub, seat):
            seat.state = SEAT_SETTLED
            call_python(hub, seat)
        elif seat.state == SEAT_FLUSHING and not seat.output.end and not seat.needs_python:
            call_python(hub, seat)
        elif seat.state == SEAT_LEFT:
            seat.state = SEAT_FREE
            hub.taken_count -= 1
            hub.taken[number] = hub.taken[hub.taken_count]
        else:
            return 0
        return 1


cdef inline int replay_one_seat(Hub* hub) noexcept nogil:
    """In turns, so that however many sessions are behind, the others wait for one slice."""
    cdef uint32_t _
    for _ in range(hub.taken_count):
        hub.replay_turn = hub.replay_turn + 1 if hub.replay_turn + 1 < hub.taken_count else 0
        if unlikely(hub.taken[hub.replay_turn].off_line) and work_on_streams(hub, hub.taken[hub.replay_turn]):
            return 1
    return 0


cdef bint has_positions(const Hub* hub, const Seat* seat) noexcept nogil:
    cdef uint32_t shard
    for shard in range(hub.shard_count):
        if seat.streams[shard].state not in (STREAM_FOUND, STREAM_LOST):
            return False
    return True


cdef bint can_replay(const Hub* hub, const Seat* seat) noexcept nogil:
    cdef uint32_t shard
    for shard in range(hub.shard_count):
        if seat.streams[shard].state == STREAM_LOST or seat.streams[shard].partial:
            return False
    return True


cdef bint is_settled(const Hub* hub, const Seat* seat) noexcept nogil:
    """Every report up to the end of the session is in the output."""
    cdef uint32_t shard
    for shard in range(hub.shard_count):
        if not seat.streams[shard].closed:
            return False
    return seat.fault.reason == LOGOUT_REASON_TOO_SLOW or (seat.in_flight <= 0 and not seat.off_line)


cdef void stop_streams(const Hub* hub, Seat* seat) noexcept nogil:
    cdef uint32_t shard
    for shard in range(hub.shard_count):
        seat.streams[shard].state = STREAM_IDLE
    seat.off_line = 0


cdef int64_t review_heartbeats(Hub* hub, int64_t late_ns) noexcept nogil:
    """Gives the time of the next review."""
    cdef int64_t silence, next_review = NO_TIME
    cdef uint32_t number
    cdef Heartbeat heartbeat
    cdef Seat* seat
    start_frame(&heartbeat.frame, HEARTBEAT, sizeof(Heartbeat))
    for number in range(hub.taken_count):
        seat = hub.taken[number]
        if seat.state != SEAT_OPEN or not seat.heartbeat_ns:
            continue
        silence = SILENT_HEARTBEATS_MAX * seat.heartbeat_ns
        if late_ns >= seat.heartbeat_ns:  # the gateway was held up, and has yet to read what came meanwhile
            seat.last_received = max(seat.last_received, hub.now - silence + seat.heartbeat_ns)
        if hub.now - seat.last_received >= silence:
            close_for(hub, seat, LOGOUT_REASON_TIMEOUT, "no whole frame for {got} ms", silence // MILLISECOND)
        elif hub.now - seat.last_sent >= seat.heartbeat_ns:
            seat.last_sent = hub.now
            if not seat.output.end:
                put_output(seat, &heartbeat, sizeof(Heartbeat))
        next_review = min(next_review, seat.last_received + silence, seat.last_sent + seat.heartbeat_ns)
    return next_review
