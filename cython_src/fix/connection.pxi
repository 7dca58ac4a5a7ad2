# The compiled half of a FIX connection, as a buffered protocol: the event loop reads straight into its input.
# A Python subclass is called at the turning points of its life, and never for a message after the Logon.

from cpython.buffer cimport PyBuffer_FillInfo

cdef enum:
    RATE_MIN = 100  # messages a second that lead to no command


cdef class FixConnection:
    cdef FixGateway gateway
    cdef Runner runner
    cdef Arena arena
    cdef Buffer input
    cdef SessionState state
    cdef Line* line
    cdef object pipe_memory
    cdef bint paused
    cdef bint deaf
    cdef bint counted

    def __init__(self, FixGateway gateway not None, Runner runner not None):
        self.gateway, self.runner, self.arena = gateway, runner, Arena()
        self.input.data = <char*>self.arena.take(1, INPUT_BYTES)

    @property
    def ending(self):
        return self.line.session.ending.decode("latin-1") if self.line else ""

    @property
    def is_leaving(self):
        return self.line != NULL and self.line.ending

    @property
    def has_socket(self):
        return self.line != NULL and self.line.input != NULL

    def get_buffer(self, size_hint):
        if self.deaf:
            self.input.start = self.input.end = 0
        compact(&self.input)
        return self

    def __getbuffer__(self, Py_buffer* view, int flags):
        cdef Buffer* input = &self.input
        PyBuffer_FillInfo(view, self, input.data + input.end, INPUT_BYTES - input.end, False, flags)

    def buffer_updated(self, size_t size):
        if self.deaf:
            return
        self.input.end += size
        if self.line:
            self.runner.run_now()
        else:
            self.on_greeting(self.input.data[:min(self.input.end, <size_t>MESSAGE_BYTES_MAX)])
        if not self.deaf and self.input.end - self.input.start > INPUT_BYTES - MESSAGE_BYTES_MAX:
            self.set_paused(True)

    def stop_hearing(self):
        self.deaf = True
        self.set_paused(False)

    cdef void set_paused(self, bint paused):
        if self.line:
            self.line.input_paused = paused
        if paused != self.paused:
            self.paused = paused
            self.on_pause(paused)

    def greet(self, SessionState state not None, int fd, str name, str member, int64_t rate):
        cdef Line* line = state.line
        cdef Session* session = &line.session
        cdef Hub* hub = line.hub
        if state.connection is not None:
            raise ValueError(f"session {name} is in use")
        if not session.host:
            state.equip(self.gateway.message)
        self.state, self.line, state.connection = state, line, self
        copy_padded(line.peer_id, COMP_ID_BYTES, name)
        copy_padded(line.member, NAME_BYTES, member)
        session.own_id = Text(self.gateway.comp_id, len(self.gateway.comp_id))
        session.peer_id = padded_text(line.peer_id, COMP_ID_BYTES)
        line.input, line.fd, line.input_paused = &self.input, fd, self.paused
        line.linked = line.ending = line.logout_forwarded = line.needs_python = False
        line.farewell[0] = line.reports.start = line.reports.end = line.retry_time = line.restated = 0
        line.progress, line.output_gate = CONNECTION_OPEN, Gate(0, 0, 0)
        line.cost_ns = SECOND // max(rate, RATE_MIN) if rate else 0
        hub.active[hub.active_count] = line
        hub.active_count += 1
        connect(session)
        hub.now = session.now = self.gateway.clock.read()
        session.wall = wall_time()
        if begin_step(line):
            take_step(session, &self.input)
            end_block(line)
        return session.stage == STAGE_ACTIVE

    def link(self, uint8_t[::1] pipe, start, bint cancel_on_disconnect):
        cdef Line* line = self.line
        cdef Standing* standing = &line.standing
        line.hub.now = self.gateway.clock.read()
        if start.resends:
            mark_lapses(line)
        else:
            drop_commands(line, start.next_seq)
        end_block(line)
        standing.cancel_on_disconnect = cancel_on_disconnect
        standing.epoch, standing.shards, standing.drop_copy = start.epoch, line.hub.shards, start.drop_copy
        for shard, position in enumerate(start.last_reports):
            standing.last_reports[<int>shard] = position
        if start.lost:
            standing.restating = RESTATING_NEWS if start.drop_copy else RESTATING_MARKS
        line.changed = True
        begin_step(line)
        end_block(line)
        self.pipe_memory = pipe
        line.pipe, line.linked = pipe_end(<char*>&pipe[0], MEMBER_END), True
        line.forwarded = standing.commands_start
        line.command_gate = Gate(line.forwarded, line.forwarded, 0)
        self.counted = True
        line.hub.counters[<int>M_FIX_SESSIONS] += 1

    def begin_logout(self, str text):
        if self.line and not self.line.ending:
            copy_padded(self.line.farewell, TEXT_BYTES_MAX - 1, text)
            self.line.ending = True

    def log_out_now(self):
        cdef Line* line = self.line
        if line and line.input and begin_step(line):
            line.session.now, line.session.wall = self.gateway.clock.read(), wall_time()
            log_out_at_once(&line.session, line.farewell)
            end_block(line)

    def leave_socket(self):
        cdef Line* line = self.line
        if line and line.input:
            visit_watches(line, NULL, False, True)
            line.prints_start = line.prints_end
            line.input, line.ending = NULL, True
            line.hub.counters[<int>M_FIX_SESSIONS] -= self.counted

    def leave(self):
        cdef Line* line = self.line
        cdef int place = 0
        if not line:
            return
        self.leave_socket()
        while line.hub.active[place] != line:
            place += 1
        line.hub.active_count -= 1
        line.hub.active[place] = line.hub.active[line.hub.active_count]
        self.state.connection = self.state = self.pipe_memory = None
        self.line = NULL

    cdef void attend(self):
        if self.line.input and self.line.progress == CONNECTION_OPEN:
            self.set_paused(False)
        elif self.line.input:
            self.on_closing(self.line.progress == CONNECTION_CLOSED)


cdef void copy_padded(char* place, size_t size, str text) except *:
    cdef bytes encoded = text.encode("ascii", "replace")[:size]
    memset(place, 0, size)
    memcpy(place, <char*>encoded, len(encoded))
