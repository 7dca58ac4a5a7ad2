# Drives an engine as a shard does: batches of records in, and every event encoded into a block.

cdef enum:
    BATCH_COMMANDS = 128
    BLOCK_BYTES = 1 << 16
    COMMAND_INTERVAL_NS = 100  # of the engine's time


cdef class EngineLoop:
    cdef bytearray records
    cdef int64_t[::1] batch_ends
    cdef char block[BLOCK_BYTES]
    cdef int64_t event_bytes
    cdef Reports reports

    def __init__(self, bytearray commands not None, const int64_t[:] sessions, int64_t start_time):
        cdef Py_ssize_t number, count = sessions.shape[0]
        cdef int64_t[::1] offsets = frame_offsets(commands, count)
        self.records = bytearray(len(commands) + count * (sizeof(Envelope) + 8) + CACHE_LINE)
        self.batch_ends = np.zeros((count + BATCH_COMMANDS - 1) // BATCH_COMMANDS, np.int64)
        cdef int64_t time, size, end = 0
        cdef Frame* frame
        for number in range(count):
            time = start_time + number * COMMAND_INTERVAL_NS
            size = offsets[number + 1] - offsets[number]
            frame = start_record(<Envelope*>(<char*>self.records + end), time, sessions[number], 0, size)
            memcpy(frame, <char*>commands + offsets[number], size)
            end += record_size(size)
            self.batch_ends[number // BATCH_COMMANDS] = end

    def run(self, engine, Reports reports=None):
        cdef EnginePort* port = <EnginePort*><uintptr_t>engine.port
        cdef const char* records = self.records
        cdef char* block = self.block
        cdef int64_t start = 0
        cdef Py_ssize_t batch
        self.reports, self.event_bytes = reports, 0
        port.sink = Sink(block, block + BLOCK_BYTES, empty_block, <void*>self)
        cdef int64_t began, ended
        with nogil:
            began = monotonic.read()
            for batch in range(self.batch_ends.shape[0]):
                port.apply(port, records + start, self.batch_ends[batch] - start)
                empty_block(&port.sink)
                start = self.batch_ends[batch]
            ended = monotonic.read()
        return ended - began, self.event_bytes

    def advance(self, engine, int64_t time):
        cdef EnginePort* port = <EnginePort*><uintptr_t>engine.port
        cdef int64_t record[8]
        cdef Advance* command = <Advance*>start_record(<Envelope*>record, time, 0, 0, sizeof(Advance))
        start_frame(&command.frame, ADVANCE, sizeof(Advance))
        command.budget = SLICE_BUDGET
        self.reports = None
        cdef int64_t began = monotonic.read()
        cdef int64_t before, now = began, longest = 0
        while port.due <= time:
            port.apply(port, <char*>record, record_size(sizeof(Advance)))
            empty_block(&port.sink)
            before, now = now, monotonic.read()
            longest = max(longest, now - before)
        return now - began, longest

    cdef void empty(self, Sink* sink) noexcept nogil:
        cdef const char* frame = self.block
        if self.reports is not None:
            with gil:
                while frame < sink.cursor:
                    self.reports.take(<const Frame*>frame, 0)
                    frame += frame_length(<const Frame*>frame)
        self.event_bytes += sink.cursor - self.block
        sink.cursor = self.block


cdef void empty_block(Sink* sink) noexcept nogil:
    (<EngineLoop>sink.owner).empty(sink)
