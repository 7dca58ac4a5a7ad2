# The compiled half of a connection, as a buffered protocol: the event loop reads straight into its input.
# A Python subclass is called at the turning points of its life, and never for a command.

from cpython.buffer cimport PyBuffer_FillInfo

PIPE_MEMORY_BYTES = PIPE_BYTES


cdef class Connection:
    cdef Runner runner
    cdef Arena arena
    cdef Buffer input
    cdef Seat* seat
    cdef object pipe_memory
    cdef bint heard_login
    cdef bint admitted
    cdef bint paused
    cdef bint deaf  # what the socket brings is not frames: wake-ups, or anything after a Logout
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
        if self.deaf:
            PyBuffer_FillInfo(view, self, self.discarded, sizeof(self.discarded), False, flags)
        else:
            PyBuffer_FillInfo(view, self, input.data + input.end, INPUT_BYTES - input.end, False, flags)

    def buffer_updated(self, size_t size):
        if not self.deaf:
            self.input.end += size
            if not self.heard_login:
                self.look_for_login()
        if self.runner is not None:
            self.runner.run_now()
        if not self.deaf and self.input.end - self.input.start > INPUT_BYTES - FRAME_BYTES_MAX:
            self.set_paused(True)

    def stop_hearing(self):
        self.deaf = True
        self.set_paused(False)

    cdef void set_paused(self, bint paused):
        if self.seat:
            self.seat.input_blocked = paused
        if paused != self.paused:
            self.paused = paused
            self.on_pause(paused)

    cdef void look_for_login(self):
        cdef Frame* frame = <Frame*>self.input.data
        cdef Fault fault
        fault.text = NULL
        if is_whole_frame(<char*>frame, self.input.end, &fault) and is_good_login(frame, &fault):
            self.heard_login = True
            request = self.input.data[:frame_length(frame)]
            consume(&self.input, len(request))
            self.on_login_request(request)
        elif fault.text:
            self.heard_login = True
            self.on_refused(fault.reason, describe(&fault))

    cdef void use_pipe(self, uint8_t[::1] memory):
        self.pipe_memory = memory
        self.seat.pipe = pipe_end(<char*>&memory[0], VENUE_END)
        self.seat.has_pipe = True
        self.input.start = self.input.end = 0
        self.stop_hearing()

    cdef void attend(self, Hub* hub):
        cdef Seat* seat = self.seat
        if seat.state == SEAT_READY:
            positions = [
                (seat.streams[shard].last_command, seat.streams[shard].last_report)
                for shard in range(hub.shard_count)
            ]
            self.on_positions(positions, can_replay(hub, seat))
        elif seat.state == SEAT_OPEN:
            self.set_paused(False)
        elif seat.state == SEAT_FLUSHING:
            self.on_flushed()
        else:
            self.on_closing(seat.fault.reason, describe(&seat.fault), seat.state == SEAT_SETTLED)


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
