# Walks the blocks of a stored log, checks each, and tells a torn tail from damage. Recovery and
# vorvel_hft.storage.reader both read through it. Its fields are in _storage.pxd.


class DamagedLog(Exception):
    pass


class DamagedBlock(DamagedLog):
    def __str__(self):
        return ": ".join(self.args)


class SegmentGone(DamagedLog):
    pass


def place(segments, int64_t position):
    index, offset = divmod(position, segments.segment_bytes)
    return f"{segments.path(index)}, offset {offset}"


cpdef object damage(Log log, int64_t position, str cause):
    return DamagedBlock(place(log.segments, position), cause)


cdef inline bint is_early_end(const Block* block, int64_t position) noexcept nogil:
    """A change of shards ends a segment that still has room. Its marker has a checksum, unlike damage."""
    return block.size == NEXT_SEGMENT and block.time == position and block.checksum == checksum_of(block, 0)


@cython.final
cdef class Scan:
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

    def read(self, int64_t until=INT64_MAX):
        cdef Block* block = self.take_before(until)
        if block:
            return self.last, block.time, payload_of(block)[:self.size]
        if self.cursor.position < until:
            self.judge()
            if until < INT64_MAX:
                raise damage(self.log, self.cursor.position, "the block is committed, but cannot be read")
        return None

    def skip(self, int64_t until=INT64_MAX):
        with nogil:
            while self.take_before(until):
                pass
        if self.cursor.position < until:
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
        if self.cursor.position >= self.checked and checksum_of(block, self.size) != block.checksum:
            self.flaw = FLAW_CHECKSUM
            return NULL
        self.last = self.cursor.position
        pass_block(&self.cursor, self.size)
        return block

    cdef Block* take_before(self, int64_t until) noexcept nogil:
        """Like take(), but it touches no block at or after `until`, which may still be being written."""
        if self.cursor.position >= until or not self.turn_segment() or self.cursor.position >= until:
            return NULL
        return self.take()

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
