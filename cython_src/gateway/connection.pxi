# The compiled half of a connection, as a buffered protocol: the event loop reads straight into its input.
# A Python subclass is called when the connection changes state, and never for a command.

from cpython.buffer cimport PyBuffer_FillInfo

PIPE_MEMORY_BYTES = PIPE_BYTES


cdef class Connection:
    cdef Runner runner
    cdef Arena arena
    cdef Buffer input
    cdef Session* session
    cdef object pipe_memory
    cdef bint has_login
    cdef bint admitted
    cdef bint paused
    cdef bint discarding  # what the socket brings is not frames: wake-ups, or anything after a Logout
    cdef char discarded[4096]

    def __init__(self, Runner runner):
        self.runner = runner
        self.arena = Arena()
        self.input.data = <char*>self.arena.take(1, INPUT_BYTES)

    def get_buffer(self, size_hint):
        compact(&self.input)
        return self

    def __getbuffer__(self, Py_buffer* view, int flags):
        cdef Buffer* input = &self.input
        if self.discarding:
            PyBuffer_FillInfo(view, self, self.discarded, sizeof(self.discarded), False, flags)
        else:
            PyBuffer_FillInfo(view, self, input.data + input.end, INPUT_BYTES - input.end, False, flags)

    def buffer_updated(self, size_t size):
        if not self.discarding:
            self.input.end += size
            if not self.has_login:
                self.look_for_login()
        if self.runner is not None:
            self.runner.run_now()
        if not self.discarding and self.input.end - self.input.start > INPUT_BYTES - FRAME_BYTES_MAX:
            self.set_paused(True)

    def discard_input(self):
        self.discarding = True
        self.set_paused(False)

    cdef void set_paused(self, bint paused):
        if self.session:
            self.session.input_blocked = paused
        if paused != self.paused:
            self.paused = paused
            self.on_pause(paused)

    cdef void look_for_login(self):
        cdef Frame* frame = <Frame*>self.input.data
        cdef Fault fault
        fault.text = NULL
        if is_whole_frame(<char*>frame, self.input.end, &fault) and is_good_login(frame, &fault):
            self.has_login = True
            request = self.input.data[:frame_length(frame)]
            consume(&self.input, len(request))
            self.on_login_request(request)
        elif fault.text:
            self.has_login = True
            self.on_refused(fault.reason, describe(&fault))

    cdef void use_pipe(self, uint8_t[::1] memory):
        self.pipe_memory = memory
        self.session.pipe = pipe_end(<char*>&memory[0], VENUE_END)
        self.session.has_pipe = True
        self.input.start = self.input.end = 0
        self.discard_input()

    cdef void attend(self, GatewayState* gateway):
        cdef Session* session = self.session
        if session.state == STATE_READY:
            positions = [
                (session.streams[shard].last_command, session.streams[shard].last_report)
                for shard in range(gateway.shard_count)
            ]
            self.on_positions(positions, can_replay(gateway, session))
        elif session.state == STATE_OPEN:
            self.set_paused(False)
        elif session.state == STATE_FLUSHING:
            self.on_flushed()
        else:
            self.on_closing(session.fault.reason, describe(&session.fault), session.state == STATE_SETTLED)


cdef str describe(const Fault* fault):
    return fault.text.decode().format(field=fault.field.decode(), got=fault.got, expected=fault.expected)


def format_pipe(uint8_t[::1] memory):
    cdef PipeHeader* header = <PipeHeader*>&memory[0]
    if memory.shape[0] != PIPE_BYTES:
        raise ValueError(f"a pipe has {PIPE_BYTES} bytes")
    memset(header, 0, PIPE_BYTES)
    header.magic = PIPE_MAGIC
    header.version = PIPE_VERSION
    header.stream_bytes = PIPE_STREAM_BYTES
