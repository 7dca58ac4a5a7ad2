# The compiled half of a FIX connection, as a buffered protocol: the event loop reads straight into its input.
# A Python subclass is called when the connection changes state, and never for a message after the Logon.

from cpython.buffer cimport PyBuffer_FillInfo

cdef enum:
    RATE_MIN = 100  # messages a second that lead to no command


cdef class FixConnection:
    cdef FixGateway agent
    cdef Runner runner
    cdef Arena arena
    cdef Buffer input
    cdef SessionState state
    cdef FixSession* fix
    cdef object pipe_memory
    cdef bint paused
    cdef bint discarding
    cdef bint counted

    def __init__(self, FixGateway gateway not None, Runner runner not None):
        self.agent, self.runner, self.arena = gateway, runner, Arena()
        self.input.data = <char*>self.arena.take(1, INPUT_BYTES)

    @property
    def ending(self):
        return self.fix.layer.ending.decode("latin-1") if self.fix else ""

    @property
    def is_leaving(self):
        return self.fix != NULL and self.fix.ending

    @property
    def has_socket(self):
        return self.fix != NULL and self.fix.input != NULL

    def get_buffer(self, size_hint):
        if self.discarding:
            self.input.start = self.input.end = 0
        compact(&self.input)
        return self

    def __getbuffer__(self, Py_buffer* view, int flags):
        cdef Buffer* input = &self.input
        PyBuffer_FillInfo(view, self, input.data + input.end, INPUT_BYTES - input.end, False, flags)

    def buffer_updated(self, size_t size):
        if self.discarding:
            return
        self.input.end += size
        if self.fix:
            self.runner.run_now()
        else:
            self.on_logon_bytes(self.input.data[:min(self.input.end, <size_t>MESSAGE_BYTES_MAX)])
        if not self.discarding and self.input.end - self.input.start > INPUT_BYTES - MESSAGE_BYTES_MAX:
            self.set_paused(True)

    def discard_input(self):
        self.discarding = True
        self.set_paused(False)

    cdef void set_paused(self, bint paused):
        if self.fix:
            self.fix.input_paused = paused
        if paused != self.paused:
            self.paused = paused
            self.on_pause(paused)

    def accept_logon(
        self, SessionState state not None, int fd, str name, str member, int64_t rate, bint numbers_lost=False
    ):
        cdef FixSession* fix = state.fix
        cdef SessionLayer* layer = &fix.layer
        cdef GatewayState* gateway = fix.gateway
        if state.connection is not None:
            raise ValueError(f"session {name} is in use")
        if not layer.draft:
            state.allocate(self.agent.message)
        self.state, self.fix, state.connection = state, fix, self
        copy_padded(fix.peer_id, COMP_ID_BYTES, name)
        copy_padded(fix.member, NAME_BYTES, member)
        layer.own_id = Text(self.agent.comp_id, len(self.agent.comp_id))
        layer.peer_id = padded_text(fix.peer_id, COMP_ID_BYTES)
        fix.input, fix.fd, fix.input_paused = &self.input, fd, self.paused
        fix.linked = fix.ending = fix.logout_forwarded = fix.needs_python = False
        fix.logout_text[0] = fix.reports.start = fix.reports.end = fix.retry_time = fix.restated = 0
        fix.progress, fix.output_mark = CONNECTION_OPEN, Watermark(0, 0, 0)
        fix.cost_ns = SECOND // max(rate, RATE_MIN) if rate else 0
        gateway.active[gateway.active_count] = fix
        gateway.active_count += 1
        connect(layer)
        layer.numbers_lost = numbers_lost
        gateway.now = layer.now = self.agent.clock.read()
        layer.wall = wall_time()
        if begin_step(fix):
            take_step(layer, &self.input)
            end_block(fix)
        else:
            hang_up(layer, "the FIX log has no room")
        return layer.stage == STAGE_ACTIVE

    def link(self, uint8_t[::1] pipe, start, bint cancel_on_disconnect):
        cdef FixSession* fix = self.fix
        cdef SavedState* saved = &fix.saved
        fix.gateway.now = self.agent.clock.read()
        if start.resends:
            mark_stale(fix)
        else:
            drop_commands(fix)
        if not fix.gateway.block and saved.commands_start < saved.commands_end:
            return False
        end_block(fix)
        if not begin_step(fix):
            return False
        fix.gateway.block = NULL  # it is opened again below, for a saved state of another size
        if not start.resends:
            saved.first_command = saved.next_command = start.next_seq
        saved.cancel_on_disconnect = cancel_on_disconnect
        saved.epoch, saved.shards, saved.drop_copy = start.epoch, fix.gateway.shards, start.drop_copy
        for shard, position in enumerate(start.last_reports):
            saved.last_reports[<int>shard] = position
        if start.lost:
            saved.restating |= RESTATING_EVERY_ORDER if start.log_lost else 0
            set_restating(fix, RESTATING_NEWS if start.drop_copy else RESTATING_MARKS)
        fix.changed = True
        begin_step(fix)
        end_block(fix)
        self.pipe_memory = pipe
        fix.pipe, fix.linked = pipe_end(<char*>&pipe[0], MEMBER_END), True
        fix.forwarded = saved.commands_start
        fix.command_mark = Watermark(fix.forwarded, fix.forwarded, 0)
        self.counted = True
        fix.gateway.counters[<int>M_FIX_SESSIONS] += 1
        return True

    def begin_logout(self, str text):
        if self.fix and not self.fix.ending:
            copy_padded(self.fix.logout_text, TEXT_BYTES_MAX - 1, text)
            self.fix.ending = True

    def log_out_now(self):
        cdef FixSession* fix = self.fix
        if not fix or not fix.input:
            return
        fix.layer.now, fix.layer.wall = self.agent.clock.read(), wall_time()
        if begin_step(fix):
            log_out_at_once(&fix.layer, fix.logout_text)
            end_block(fix)
        elif fix.gateway.failed and fix.layer.stage in (STAGE_ACTIVE, STAGE_LEAVING):
            self.log_out_unlogged()

    cdef void log_out_unlogged(self) except *:
        """What is not durable is never sent. The Logout is numbered after it, since the log may have it."""
        cdef FixSession* fix = self.fix
        cdef SessionLayer* layer = &fix.layer
        advance_mark(&fix.output_mark, layer.output_total, fix.gateway)
        cdef int64_t withheld = layer.output_total - fix.output_mark.released
        self.agent.on_unlogged_logout(fix.saved.session, withheld > 0)
        layer.output.end -= withheld
        layer.store = store_nothing
        log_out_at_once(layer, fix.logout_text)
        fix.output_mark = Watermark(layer.output_total, layer.output_total, 0)

    def leave_socket(self):
        cdef FixSession* fix = self.fix
        if fix and fix.input:
            visit_watches(fix, NULL, False, True)
            fix.prints_start = fix.prints_end
            fix.input, fix.ending = NULL, True
            fix.gateway.counters[<int>M_FIX_SESSIONS] -= self.counted

    def leave(self):
        cdef FixSession* fix = self.fix
        cdef int place = 0
        if not fix:
            return
        self.leave_socket()
        while fix.gateway.active[place] != fix:
            place += 1
        fix.gateway.active_count -= 1
        fix.gateway.active[place] = fix.gateway.active[fix.gateway.active_count]
        self.state.connection = self.state = self.pipe_memory = None
        self.fix = NULL

    cdef void attend(self):
        if self.fix.input and self.fix.progress == CONNECTION_OPEN:
            self.set_paused(False)
        elif self.fix.input:
            self.on_closing(self.fix.progress == CONNECTION_CLOSED)


cdef void copy_padded(char* place, size_t size, str text) except *:
    cdef bytes encoded = text.encode("ascii", "replace")[:size]
    memset(place, 0, size)
    memcpy(place, <char*>encoded, len(encoded))
