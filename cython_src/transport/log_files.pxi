# A log as an object: all that its cursors do off their fast paths, and a reader that follows its head.

SEGMENT_HEADER_BYTES = SEGMENT_HEADER

cdef enum:
    RESERVED_BYTES = 1 << 15  # of the buffer at a time, so that readers rarely find its oldest position moved


class DamagedLog(Exception):
    pass


class DamagedBlock(DamagedLog):
    def __str__(self):
        return ": ".join(self.args)


def place(segments, int64_t position):
    index, offset = divmod(position, segments.segment_bytes)
    return f"{segments.path(index)}, offset {offset}"


cdef class Log:
    def __init__(self, segments, int64_t[::1] committed):
        if committed.shape[0] < POSITION_WORDS:
            raise ValueError(f"a log needs a page of {POSITION_WORDS} positions")
        self.segments = segments
        self.position = committed
        self.held, self.buffers, self.copies = {}, {}, {}

    @property
    def committed(self):
        return load_acquire(&self.position[0])

    @property
    def page(self):
        return numpy.asarray(self.position)

    def begin_buffer(self, int64_t position):
        cdef LogBuffer buffer = self.segments.begin_buffer(position)
        buffer.report_to(self.page)
        self.position[<int>POSITION_UNBACKED] = 0
        store_release(&self.position[<int>POSITION_RUN], buffer.run)
        return buffer

    cdef Cursor cursor(self, int64_t position):
        """It must stay at one address once it is in use."""
        cdef Cursor cursor
        memset(&cursor, 0, sizeof(cursor))
        cursor.log, cursor.committed = <void*>self, &self.position[0]
        cursor.segment_bytes, cursor.position = self.segments.segment_bytes, max(position, SEGMENT_HEADER)
        cursor.run = cursor.mapped = -1
        return cursor

    cdef char* hold(self, Cursor* cursor, int64_t index) noexcept:
        cdef const uint8_t[::1] segment
        try:
            segment = self.segments.open(index)
        except Exception as error:
            self.error = error
            return NULL
        self.held[<uintptr_t>cursor] = segment
        return <char*>&segment[0]

    cdef bint attach(self, Cursor* cursor, bint prefault) noexcept:
        """Gives a cursor the log's present buffer, if it has one, and memory for its copy."""
        cdef LogBuffer buffer
        cdef int64_t run = load_acquire(&self.position[<int>POSITION_RUN])
        try:
            buffer = self.buffers[<uintptr_t>cursor] = self.segments.open_buffer()
            copy = self.copies.get(<uintptr_t>cursor) or bytearray(BLOCK_ROOM_BYTES)
        except Exception as error:
            cursor.run, cursor.words, self.error = -1, NULL, error
            return False
        self.copies[<uintptr_t>cursor], cursor.copy = copy, <Block*><char*>copy
        cursor.run, cursor.words, cursor.overwrites_from, cursor.pushed_back_from = run, NULL, 0, 0
        if buffer is not None:
            cursor.run, cursor.words = buffer.run, buffer.words
            cursor.data, cursor.capacity = buffer.data, buffer.capacity
            if prefault and buffer.fd < 0:
                madvise(buffer.words, BUFFER_HEADER + buffer.capacity + BUFFER_OVERLAP, POPULATE_READ)
        return True

    cdef Block* fetch(self, Cursor* reader) noexcept nogil:
        cdef int64_t run = load_acquire(&reader.committed[<int>POSITION_RUN])
        if reader.run != run:
            with gil:
                if not self.attach(reader, True):
                    return NULL
                if not run:  # nothing was appended since this page was made, so the files have it all
                    reader.run, reader.words = 0, NULL
        if reader.words and copy_from_buffer(reader):
            return reader.copy
        if reader.buffer_only:
            reader.lapped = True
            return NULL
        cdef const Block* block = block_at(reader)
        if not block:
            return NULL
        cdef Block* copy = reader.copy
        copy[0] = block[0]
        if copy.size == NEXT_SEGMENT and (ends_segment(reader) or is_early_end(copy, reader.position)):
            return copy
        cdef bint fits = 0 < copy.size <= PAYLOAD_BYTES_MAX and not ends_segment(reader)
        if fits:
            memcpy(payload_of(copy), payload_of(block), round_up(copy.size, 8))
            if checksum_of(copy, copy.size) == copy.checksum:
                return copy
        with gil:
            self.note_damage(reader.position, copy.size, fits)
        return NULL

    cdef bint make_room(self, Cursor* appender, bint roll) noexcept nogil:
        """Whatever the log writer has not done in time is done here, so the appender waits for the disk."""
        cdef int64_t needed = segment_start(appender, appender.position) + 2 * appender.segment_bytes
        if not self.reserve(appender):
            return False
        if not roll:
            return True
        # The segment exists before anything points to it, so a missing one is always damage.
        if load_acquire(&appender.words[<int>BUFFER_ALLOCATED]) < needed:
            with gil:
                if not self.extend(needed // appender.segment_bytes - 1):
                    return False
        cdef Block* marker = in_buffer(appender)
        marker[0] = Block(NEXT_SEGMENT, 0, 0 if ends_segment(appender) else appender.position)
        marker.checksum = (checksum_of(marker, 0) if marker.time else 0) ^ salt_of(appender)
        pass_segment(appender)
        store_release(&appender.words[<int>BUFFER_HEAD], appender.position)
        return self.reserve(appender)

    cdef bint reserve(self, Cursor* appender) noexcept nogil:
        """Tells readers which bytes the next block may overwrite, once the files have those."""
        if not appender.words or appender.run != appender.committed[<int>POSITION_RUN]:
            with gil:
                if not self.attach_appender(appender):
                    return False
        cdef int64_t* words = appender.words
        cdef int64_t oldest = appender.position + BLOCK_ROOM_BYTES - appender.capacity
        if oldest > words[<int>BUFFER_OLDEST]:
            if oldest > load_acquire(&words[<int>BUFFER_WRITTEN]):
                with gil:
                    if not self.write_out(appender):
                        return False
            oldest = min(oldest + RESERVED_BYTES, load_acquire(&words[<int>BUFFER_WRITTEN]))
            store_release(&words[<int>BUFFER_OLDEST], oldest)
            full_fence()  # no store to the buffer may come before it
        appender.overwrites_from = words[<int>BUFFER_OLDEST] + appender.capacity - BLOCK_ROOM_BYTES
        return True

    # These are apart because a function that has a Python variable takes the GIL at every call.

    cdef bint attach_appender(self, Cursor* appender) noexcept:
        if not self.attach(appender, False):
            return False
        buffer = self.buffers[<uintptr_t>appender]
        if buffer is None or buffer.fd < 0:
            appender.words, self.error = NULL, RuntimeError("the log has not been opened for appending")
            return False
        buffer.report_to(self.page)
        return True

    cdef bint extend(self, int64_t index) noexcept:
        try:
            self.segments.create(index)
        except Exception as error:
            self.error = error
            return False
        return True

    cdef bint write_out(self, Cursor* appender) noexcept:
        try:
            self.segments.write_out(self.buffers[<uintptr_t>appender])
        except Exception as error:
            self.error = error
            return False
        return True

    cdef void note_damage(self, int64_t position, uint32_t size, bint fits) noexcept:
        cause = "the block's checksum is wrong" if fits else f"a block here cannot have {size} bytes"
        self.error = DamagedBlock(place(self.segments, position), cause)

    cdef void let_go(self, Cursor* cursor) noexcept:
        cursor.run = cursor.mapped = -1
        cursor.words, cursor.overwrites_from = NULL, 0
        for kept in (self.held, self.buffers, self.copies):
            kept.pop(<uintptr_t>cursor, None)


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
