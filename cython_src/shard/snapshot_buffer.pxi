# Carries a snapshot's records from the trading thread to the thread that writes its file, in fixed memory.

cdef enum:
    CHUNK_BYTES = 1 << 16

cdef struct Cut:
    int64_t journal_position  # of the block that holds the TakeSnapshot
    int64_t event_position
    int64_t time
    bint final  # that of a clean stop

cdef struct Chunk:
    Cut cut
    size_t size
    bint last
    char records[CHUNK_BYTES]


@cython.final
cdef class SnapshotBuffer:
    cdef Sink sink
    cdef Cut cut
    cdef Chunk* chunks
    cdef int64_t capacity
    cdef int64_t filled
    cdef int64_t taken
    cdef readonly bint running
    cdef bint overflowed
    cdef readonly int64_t overflows
    cdef readonly int64_t abandoned  # the journal position of the last that overflowed
    cdef Arena arena

    def __init__(self, size_t size):
        self.arena = Arena()
        self.capacity = max(size // CHUNK_BYTES, 4)
        self.chunks = <Chunk*>self.arena.take(self.capacity, sizeof(Chunk))

    def take(self):
        if self.taken == load_acquire(&self.filled):
            return None
        cdef Chunk* chunk = &self.chunks[self.taken % self.capacity]
        cut = chunk.cut.journal_position, chunk.cut.event_position, chunk.cut.time, chunk.cut.final
        taken = cut, chunk.records[:chunk.size], chunk.last
        store_release(&self.taken, self.taken + 1)
        return taken

    cdef inline bint is_crowded(self) noexcept nogil:
        return 2 * (self.filled - load_acquire(&self.taken)) >= self.capacity

    cdef void begin(self, EnginePort* port, Cut cut) noexcept nogil:
        self.cut, self.running, self.overflowed = cut, True, False
        self.open_chunk()
        port.snapshot_sink = &self.sink

    cdef bint end_if_over(self, EnginePort* port) noexcept nogil:
        """After each block. Matching never waits for the disk: a snapshot that finds no room is given up."""
        if port.snapshot_stage == SNAPSHOT_RUNNING and not self.overflowed:
            return False
        self.close_chunk(True)
        if self.overflowed:
            self.abandoned = self.cut.journal_position
            store_release(&self.overflows, self.overflows + 1)
        port.snapshot_sink, port.snapshot_stage = NULL, SNAPSHOT_NONE
        self.running = False
        return True

    cdef void open_chunk(self) noexcept nogil:
        cdef char* records = self.chunks[self.filled % self.capacity].records
        self.sink = Sink(records, records + CHUNK_BYTES, next_chunk, <void*>self)

    cdef void close_chunk(self, bint last) noexcept nogil:
        """One chunk always stays free, for the engine to write in."""
        cdef Chunk* chunk = &self.chunks[self.filled % self.capacity]
        self.overflowed |= self.filled + 1 - load_acquire(&self.taken) >= self.capacity
        if not self.overflowed:
            chunk.cut, chunk.size, chunk.last = self.cut, self.sink.cursor - chunk.records, last
            store_release(&self.filled, self.filled + 1)


cdef void next_chunk(Sink* sink) noexcept nogil:
    (<SnapshotBuffer>sink.owner).close_chunk(False)
    (<SnapshotBuffer>sink.owner).open_chunk()
