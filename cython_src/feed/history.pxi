# Stretches of event logs, merged by time: after a change of shards an instrument's day lies in two of them.

cimport cython

from vorvel_hft.errors import UserError


@cython.final
cdef class History:
    cdef list logs
    cdef Cursor* cursors
    cdef int64_t* ends
    cdef Arena arena

    def __init__(self, stretches):
        self.logs = [<Log?>log for log, _, _ in stretches]
        self.arena = Arena()
        self.cursors = <Cursor*>self.arena.take(len(self.logs), sizeof(Cursor))
        self.ends = <int64_t*>self.arena.take(len(self.logs), sizeof(int64_t))
        for number, (log, start, end) in enumerate(stretches):
            self.cursors[number], self.ends[number] = (<Log>log).cursor(start), end

    cdef const Block* next_block(self) except? NULL:
        """It stays mapped until the next call. NULL at the end of all of them."""
        cdef const Block* earliest = NULL
        cdef const Block* block
        cdef Py_ssize_t number, chosen = 0
        for number in range(len(self.logs)):
            block = peek_block(&self.cursors[number], self.ends[number])
            if not block and self.cursors[number].position < self.ends[number]:
                raise (<Log>self.logs[number]).error
            if block != NULL and block.size != 0 and (earliest == NULL or block.time < earliest.time):
                earliest, chosen = block, number
        if earliest:
            self.check(chosen, earliest)
            pass_block(&self.cursors[chosen], earliest.size)
        return earliest

    cdef void check(self, Py_ssize_t number, const Block* block) except *:
        """Recovery does not read what lies before its snapshot, so nobody else has."""
        cdef const Cursor* cursor = &self.cursors[number]
        cdef int64_t index = cursor.position // cursor.segment_bytes
        cdef int64_t offset = cursor.position % cursor.segment_bytes
        cdef bint fits = offset + <int64_t>(block.size + 2 * sizeof(Block)) <= cursor.segment_bytes
        if not fits or checksum_of(block, block.size) != block.checksum:
            path = (<Log>self.logs[number]).segments.path(index)
            raise UserError(f"{path}, offset {offset}: the block is damaged; restore the file from a copy")
