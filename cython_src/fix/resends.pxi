# Fetches the messages of a resend from the log, a batch at a time, on the background reader's thread.
# The index gives a record's place and not its block's, so each of these records has a checksum of its own.

cimport cython
from libc.stdint cimport UINT16_MAX

from vorvel_hft.storage._storage cimport READ_DELETED, READ_SOUND, BackgroundReader, Read, damage

cdef enum:
    RECALLED_BYTES = 1 << 16

cdef packed struct Recalled:
    # In a batch, followed by the message's body.
    int64_t seq
    Sent sent


@cython.final
cdef class ResendRead(Read):
    """The gateway's sessions take turns with it. A batch stays within one page of the index."""

    cdef FixSession* fix
    cdef int64_t resend_number
    cdef int64_t next_seq  # the first that is wanted, and then the first that the batch does not cover
    cdef int64_t last_seq
    cdef int64_t page_position  # 0 if `positions` is filled in already
    cdef int64_t positions[PAGE_MESSAGES]
    cdef int64_t first_kept
    cdef bint has_gaps  # some message of the batch could not be read
    cdef bint is_delayed  # by a shortage that will pass

    def __init__(self, BackgroundReader reader, stored_log):
        Read.__init__(self, reader, [stored_log], RECALLED_BYTES + sizeof(Recalled) + UINT16_MAX)

    cdef bint serve(self) noexcept nogil:
        cdef int64_t seq = self.next_seq, position
        cdef int64_t stop = min(self.last_seq + 1, (seq // PAGE_MESSAGES + 1) * PAGE_MESSAGES)
        cdef Recalled* entry
        cdef size_t size
        self.size, self.has_gaps, self.is_delayed = 0, False, False
        if self.page_position:
            size = self.copy_record(RECORD_PAGE, self.page_position, self.batch)
            memcpy(self.positions, self.batch, sizeof(self.positions))
            seq = seq if size else stop
        while seq < stop and not self.is_delayed:
            position, entry = self.positions[seq % PAGE_MESSAGES], <Recalled*>(self.batch + self.size)
            size = self.copy_record(RECORD_SENT, position, <char*>&entry.sent) if position else 0
            if size and self.size + sizeof(entry.seq) + size > RECALLED_BYTES:
                break
            entry.seq = seq
            self.size += sizeof(entry.seq) + size if size else 0
            seq += 1
        if self.is_delayed or self.has_gaps or seq > self.last_seq:
            with gil:  # the file may be deleted or mended before the next read
                self.scan = None
        if not self.is_delayed:
            self.next_seq = seq
        return not self.is_delayed

    cdef size_t copy_record(self, uint16_t kind, int64_t position, char* copy) noexcept nogil:
        """Gives the size of what follows its header, or 0. It is the copy that is checked."""
        cdef Record record
        self.position, self.outcome = position, READ_SOUND
        if position < self.first_kept:
            self.outcome = READ_DELETED
        elif self.copy_bytes(position, <char*>&record, sizeof(Record)):
            if record.kind != kind or not self.fits(position, sizeof(Record) + record.size):
                self.note_damage()
            elif self.copy_bytes(position + sizeof(Record), copy, record.size):
                if is_sound(&record, copy):
                    return record.size
                self.note_damage()
        self.is_delayed = self.outcome == READ_SOUND
        self.has_gaps = True
        return 0

    cdef inline bint fits(self, int64_t position, int64_t size) noexcept nogil:
        cdef int64_t segment_end = segment_start(&self.scan.cursor, position) + self.scan.cursor.segment_bytes
        return position + size <= min(self.limit, segment_end)

    cdef bint copy_bytes(self, int64_t position, char* copy, size_t size) noexcept nogil:
        if self.scan is None:
            with gil:
                if not self.begin():
                    return False
        self.scan.cursor.position = position
        if copy_bytes_from_buffer(&self.scan.cursor, copy, size):
            return True
        cdef const char* stored = <const char*>block_at(&self.scan.cursor)
        if not stored:
            with gil:
                self.fail(self.scan.log.error)
            return False
        memcpy(copy, stored, size)
        return True

    cdef void note_damage(self) noexcept with gil:
        self.fail(damage(self.scan.log, self.position, "the record of a sent FIX message is damaged"))

    cdef void fail(self, error) noexcept:
        """Only a batch's first failure is reported."""
        if self.has_gaps and not isinstance(error, OSError):
            self.outcome = READ_DELETED
        else:
            Read.fail(self, error)


cdef inline bint is_sound(const Record* record, const char* data) noexcept nogil:
    cdef size_t size = sizeof(Sent) + (<const Sent*>data).size
    if record.kind == RECORD_PAGE:
        size = PAGE_MESSAGES * sizeof(int64_t)
    return record.size == size and crc32c(data, size) == record.detail


cdef const Sent* recall_from_log(SessionLayer* layer, int64_t seq) noexcept nogil:
    """A resend asks for its messages in order. The message lasts until the next batch."""
    cdef FixSession* fix = <FixSession*>layer.host
    cdef const Recalled* entry = <const Recalled*>(fix.recalled.data + fix.recalled.start)
    layer.awaits_recall = fix.recalled_for != layer.resend_number or seq >= fix.recalled_end
    if layer.awaits_recall or not fix.recalled.end or entry.seq != seq:
        return NULL
    consume(&fix.recalled, sizeof(Recalled) + entry.sent.size)
    return &entry.sent


cdef void ask_for_batch(ResendRead read, FixSession* fix) noexcept nogil:
    """No block is open, so all that the index names is committed."""
    cdef SessionLayer* layer = &fix.layer
    cdef int64_t* positions = fix.gateway.writer.committed
    cdef int64_t seq = layer.resend_searched
    read.fix, read.resend_number = fix, layer.resend_number
    read.next_seq, read.last_seq, read.page_position = seq, layer.resend_last, 0
    if seq // PAGE_MESSAGES == layer.next_out // PAGE_MESSAGES:
        memcpy(read.positions, message_positions(fix), sizeof(read.positions))
    else:
        read.page_position = page_place(fix, seq)[0] or -1
    read.first_kept = positions[<int>POSITION_FIRST]
    read.ask(0, 0, positions[<int>POSITION_COMMITTED], 0)


cdef void take_batch(ResendRead read) noexcept nogil:
    """It is copied, so that a member who reads slowly holds up no other's resend."""
    cdef FixSession* fix = read.fix
    if fix.layer.resend_next and read.resend_number == fix.layer.resend_number:
        memcpy(fix.recalled.data, read.batch, read.size)
        fix.recalled.start, fix.recalled.end = 0, read.size
        fix.recalled_for, fix.recalled_end = read.resend_number, read.next_seq
        fix.forgot |= read.has_gaps
        fix.layer.awaits_recall = False
    read.fix = NULL
    read.release()
