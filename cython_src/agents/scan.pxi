# Reads a stored log, trusting nothing in it, and tells a torn tail from damage.

cimport cython

NOT_COMMANDS = "the block does not hold whole commands"


class DamagedLog(Exception):
    pass


cdef enum Flaw:
    FLAW_NONE
    FLAW_SEGMENT  # the log holds the error
    FLAW_SIZE
    FLAW_CHECKSUM


cdef object damage(Log log, int64_t position, str cause):
    index, offset = divmod(position, log.segments.segment_bytes)
    return DamagedLog(f"{log.segments.path(index)}, offset {offset}: {cause}")


cdef inline bint is_early_end(const Block* block, int64_t position) noexcept nogil:
    """A change of shards ends a segment that still has room. It says so in full, so damage cannot."""
    return block.size == NEXT_SEGMENT and block.time == position and block.checksum == checksum_of(block, 0)


@cython.final
cdef class Scan:
    cdef readonly Log log
    cdef Cursor cursor
    cdef readonly int64_t sound  # the log is known to have been whole up to here
    cdef readonly int64_t last  # the position of the last block that was given
    cdef bint strict  # nothing says how far it was synced, so no flaw is taken for a torn tail
    cdef int64_t vouched  # a scout has checked the blocks that begin before this
    cdef Flaw flaw
    cdef uint32_t size  # of the last block, read once, since a file can change under its reader

    def __init__(self, Log log not None, int64_t position=0):
        mark = log.segments.read_mark()
        self.log, self.cursor = log, log.cursor(position)
        self.strict, self.sound = mark is None, max(mark or 0, log.committed)

    @property
    def position(self):
        return self.cursor.position

    @property
    def torn(self):
        return self.flaw != FLAW_NONE

    def read(self):
        cdef Block* block = self.take()
        if not block:
            return self.judge()
        return self.last, block.time, payload_of(block)[:self.size]

    def skip(self, int64_t until=INT64_MAX):
        cdef bint ended = False
        with nogil:
            while not ended and self.cursor.position < until:
                ended = not self.turn_segment() or (self.cursor.position < until and not self.take())
        if ended:
            self.judge()
        return self.cursor.position

    def close(self):
        self.log.let_go(&self.cursor)

    cdef bint turn_segment(self) noexcept nogil:
        """Goes on to the next segment if a writer would have. False, without moving, if the log does not."""
        cdef Block* block = block_at(&self.cursor)
        cdef int64_t position = self.cursor.position
        self.flaw = FLAW_NONE if block else FLAW_SEGMENT
        if not block or not (ends_segment(&self.cursor) or is_early_end(block, position)):
            return block != NULL
        self.size = block.size
        if self.size != NEXT_SEGMENT:
            self.flaw = FLAW_SIZE if self.size else FLAW_NONE
            return False
        pass_segment(&self.cursor)
        if not block_at(&self.cursor):
            self.cursor.position, self.flaw = position, FLAW_SEGMENT
        return self.flaw == FLAW_NONE

    cdef Block* take(self) noexcept nogil:
        """Checks and passes the next block. NULL where the log ends or has a flaw."""
        if not self.turn_segment():
            return NULL
        cdef Block* block = block_at(&self.cursor)
        self.size = <uint32_t>load_acquire(<int64_t*>block)
        if not self.size:
            return NULL
        if self.size > PAYLOAD_BYTES_MAX:
            self.flaw = FLAW_SIZE
            return NULL
        if self.cursor.position >= self.vouched and checksum_of(block, self.size) != block.checksum:
            self.flaw = FLAW_CHECKSUM
            return NULL
        self.last = self.cursor.position
        pass_block(&self.cursor, self.size)
        return block

    cdef object judge(self):
        """After the last block: raises, unless a crash or a power cut can have left the log like this."""
        cdef int64_t position = self.cursor.position
        cdef bint is_mapped = self.cursor.mapped == segment_start(&self.cursor, position)
        if self.flaw == FLAW_SEGMENT and not (is_mapped and isinstance(self.log.error, DamagedLog)):
            raise self.log.error
        if position >= self.sound and not (self.strict and self.flaw):
            return None
        if self.flaw == FLAW_SEGMENT:
            raise self.log.error
        if self.flaw == FLAW_SIZE:
            raise damage(self.log, position, f"a block here cannot have {self.size} bytes")
        if self.flaw == FLAW_CHECKSUM:
            raise damage(self.log, position, "the block's checksum is wrong")
        raise damage(self.log, position, f"the log ends here, {self.sound - position} bytes too soon")


cdef bint is_well_formed(const char* records, size_t size, uint16_t sessions_max) noexcept nogil:
    """Whether a journal's payload is whole records, each holding one frame. Values are not judged, since
    what a shard once took must recover, however strict a later release is."""
    cdef const Envelope* envelope
    cdef size_t length
    while size >= sizeof(Envelope) + sizeof(Frame):
        envelope = <const Envelope*>records
        length = frame_length(frame_in(envelope))
        if not sizeof(Frame) + frame_in(envelope).block_length <= length <= FRAME_BYTES_MAX:
            return False
        if envelope.size != record_size(length) or envelope.size > size or envelope.session > sessions_max:
            return False
        if unlikely(frame_in(envelope).template in (MASS_QUOTE, RFQ_REQUEST, DEFINE_INSTRUMENT, START_DAY)):
            if not has_whole_groups(frame_in(envelope)):
                return False
        records, size = records + envelope.size, size - envelope.size
    return size == 0


cdef bint has_whole_groups(const Frame* frame) noexcept nogil:
    cdef const char* end = <const char*>frame + frame_length(frame)
    cdef Group* group = first_group(frame)
    cdef int _
    for _ in range(2 if frame.template == START_DAY else 1):
        if <char*>(group + 1) > end or <size_t>group.count * group.block_length > end - <char*>(group + 1):
            return False
        group = next_group(group)
    return True


cdef bint is_whole_frames(const char* frames, size_t size) noexcept nogil:
    cdef size_t length
    while size >= sizeof(Frame):
        length = frame_length(<const Frame*>frames)
        if not sizeof(Frame) <= length <= size:
            return False
        frames, size = frames + length, size - length
    return size == 0
