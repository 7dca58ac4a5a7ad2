# Walks the blocks of a log, in its files and its buffer, checks each, and tells a torn tail from damage.
# Recovery and vorvel_hft.storage.reader both read through it. Its fields are in _storage.pxd.

from vorvel_hft.transport._transport import DamagedBlock, DamagedLog, place


class SegmentGone(DamagedLog):
    pass


cpdef object damage(Log log, int64_t position, str cause):
    return DamagedBlock(place(log.segments, position), cause)


@cython.final
cdef class Scan:
    def __init__(self, Log log not None, int64_t position=0, bint files_only=False):
        mark = log.segments.read_mark()
        self.log, self.cursor = log, log.cursor(position)
        self.strict, self.sound = mark is None, max(mark or 0, log.committed)
        self.files_only = files_only
        if not files_only and not log.attach(&self.cursor, False):
            raise log.error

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
            self.judge_before(until)
        return None

    def read_stored(self, int64_t until, size_t bytes_min):
        cdef int64_t position, start = self.cursor.position
        cdef Block marker
        cdef Block* block
        stored = bytearray()
        while (position := self.cursor.position) < until and len(stored) < bytes_min:
            if block := self.look():
                marker = block[0]
            if block and self.turn_segment() and self.cursor.position != position:
                stored += (<char*>&marker)[:sizeof(Block)]
                break
            if not (block := self.take()):
                self.judge_before(until)
                break
            stored += (<char*>block)[:sizeof(Block) + self.size] + bytes(-self.size % 8)
        return (start, bytes(stored)) if stored else None

    def skip(self, int64_t until=INT64_MAX):
        with nogil:
            while self.take_before(until):
                pass
        if self.cursor.position < until:
            self.judge()
        return self.cursor.position

    def close(self):
        self.log.let_go(&self.cursor)

    cdef Block* look(self) noexcept nogil:
        """What lies at the cursor: a checked copy from the log buffer if that has it, or else in its file."""
        cdef Cursor* cursor = &self.cursor
        if self.copied == cursor.position or self.copy_checked():
            return cursor.copy
        cdef Block* block = block_at(cursor)
        cdef int64_t run = cursor.run
        if self.files_only or (block and <uint32_t>load_acquire(<int64_t*>block)):
            return block
        with gil:  # the log may go on in a buffer that was begun since
            if not self.log.attach(cursor, False):
                return NULL
        return cursor.copy if cursor.run != run and self.copy_checked() else block

    cdef bint copy_checked(self) noexcept nogil:
        """The buffer's header is not trusted, since it may be from a copy or a snapshot of the folder."""
        cdef Cursor* cursor = &self.cursor
        cdef Block* copy = cursor.copy
        if not cursor.words or cursor.position >= load_acquire(&cursor.words[<int>BUFFER_HEAD]):
            return False
        self.copied = 0
        if not copy_from_buffer(cursor):
            return False
        cdef size_t size = 0 if copy.size == NEXT_SEGMENT else copy.size
        if copy.checksum != (checksum_of(copy, size) if size or copy.time else 0):
            return False
        self.copied = cursor.position
        return True

    cdef bint turn_segment(self) noexcept nogil:
        """Goes on to the next segment if a writer would have. False, without moving, if the log does not."""
        cdef Block* block = self.look()
        cdef int64_t position = self.cursor.position
        self.found, self.size = block, 0
        self.flaw = FLAW_NONE if block else FLAW_SEGMENT
        if not block or not (ends_segment(&self.cursor) or is_early_end(block, position)):
            return block != NULL
        self.size = block.size
        if self.size != NEXT_SEGMENT:
            self.flaw = FLAW_SIZE if self.size else FLAW_NONE
            return False
        pass_segment(&self.cursor)
        self.found = self.look()
        if not self.found:
            self.cursor.position, self.flaw = position, FLAW_SEGMENT
        return self.flaw == FLAW_NONE

    cdef Block* take(self) noexcept nogil:
        """Checks and passes the next block. NULL where the log ends or has a flaw."""
        return self.take_found() if self.turn_segment() else NULL

    cdef Block* take_found(self) noexcept nogil:
        cdef Block* block = self.found
        self.size = <uint32_t>load_acquire(<int64_t*>block)
        if not self.size:
            return NULL
        if self.size > PAYLOAD_BYTES_MAX:
            self.flaw = FLAW_SIZE
            return NULL
        cdef bint is_checked = self.cursor.position < self.checked or block == self.cursor.copy
        if not is_checked and checksum_of(block, self.size) != block.checksum:
            self.flaw = FLAW_CHECKSUM
            return NULL
        self.last = self.cursor.position
        pass_block(&self.cursor, self.size)
        return block

    cdef Block* take_before(self, int64_t until) noexcept nogil:
        """Like take(), but it touches no block at or after `until`, which may still be being written."""
        if self.cursor.position >= until or not self.turn_segment() or self.cursor.position >= until:
            return NULL
        return self.take_found()

    cdef void judge_before(self, int64_t until) except *:
        self.judge()
        if until < INT64_MAX:
            raise damage(self.log, self.cursor.position, "the block is committed, but cannot be read")

    cdef object judge(self):
        """After the last block: raises, unless a crash or a power cut can have left the log like this."""
        cdef int64_t position = self.cursor.position
        cdef bint at_marker = self.size == NEXT_SEGMENT
        if self.flaw == FLAW_SEGMENT and not (at_marker and isinstance(self.log.error, DamagedLog)):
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
