# A log as an object: its mapped segments, and a reader that follows its head. That reader checks nothing;
# older blocks are read through vorvel_hft.storage.reader.

SEGMENT_HEADER_BYTES = SEGMENT_HEADER


cdef class Log:
    def __init__(self, segments, int64_t[::1] committed):
        self.segments = segments
        self.position = committed
        self.held = {}

    @property
    def committed(self):
        return load_acquire(&self.position[0])

    @property
    def page(self):
        return numpy.asarray(self.position)

    cdef Cursor cursor(self, int64_t position):
        """It must stay at one address once it is in use."""
        position = max(position, SEGMENT_HEADER)
        return Cursor(<void*>self, &self.position[0], self.segments.segment_bytes, position, -1, NULL)

    cdef char* hold(self, Cursor* cursor, int64_t index) noexcept:
        cdef const uint8_t[::1] segment
        try:
            segment = self.segments.open(index)
        except Exception as error:
            self.error = error
            return NULL
        self.held[<uintptr_t>cursor] = segment
        return <char*>&segment[0]

    cdef bint extend(self, int64_t index) noexcept:
        cdef uint8_t[::1] segment
        try:
            segment = self.segments.create(index)
        except Exception as error:
            self.error = error
            return False
        (<Block*>&segment[SEGMENT_HEADER]).size = 0
        return True

    cdef void let_go(self, Cursor* cursor) noexcept:
        cursor.mapped = -1
        self.held.pop(<uintptr_t>cursor, None)


cdef class LogReader:
    cdef Log log
    cdef Cursor cursor

    def __init__(self, Log log not None, int64_t position=0):
        self.log = log
        self.cursor = log.cursor(position)

    @property
    def position(self):
        return self.cursor.position

    def read(self):
        cdef Block* block = self.take_block()
        return (block.time, payload_of(block)[:block.size]) if block else None

    def read_frames(self, uint16_t session, templates):
        cdef Block* block
        cdef char* frame
        cdef int64_t limit = self.log.committed
        found = []
        while self.cursor.position < limit:
            block = self.take_block()
            if not block:  # the log ends at the start of a segment
                break
            frame = payload_of(block)
            while frame < payload_of(block) + block.size:
                if (<AnyEvent*>frame).session == session and (<Frame*>frame).template in templates:
                    found.append((block.time, frame[:frame_length(<Frame*>frame)]))
                frame += frame_length(<Frame*>frame)
        return found

    def close(self):
        self.log.let_go(&self.cursor)

    cdef Block* take_block(self) except? NULL:
        cdef int64_t limit = load_acquire(self.cursor.committed)
        cdef Block* block = peek_block(&self.cursor, limit)
        if block:
            pass_block(&self.cursor, block.size)
        elif self.cursor.position < limit:
            raise self.log.error
        return block


def checksum(bytes data, bint portable=False):
    return ~crc32c_portable(~0u, data, len(data)) if portable else streamed_crc32c(data, len(data))
