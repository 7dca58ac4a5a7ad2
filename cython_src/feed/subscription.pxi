# A reader as an object, with the instruments that it wants.

from cpython.mem cimport PyMem_Calloc, PyMem_Free

cdef enum:
    FEED_CHUNK_BYTES = 1 << 16


cdef class Subscription:
    cdef FeedReader reader
    cdef const uint8_t[::1] memory
    cdef bytes isins
    cdef char chunk[FEED_CHUNK_BYTES]

    def __init__(self, const uint8_t[::1] memory not None, isins=(), *, bint snapshots_only=False):
        attach_feed(&self.reader, memory)
        self.memory = memory
        self.reader.snapshots_only = snapshots_only
        self.isins = b"".join([one.encode("latin-1").ljust(ISIN_BYTES, b"\0")[:ISIN_BYTES] for one in isins])
        if self.isins:
            self.reader.isins, self.reader.isin_count = self.isins, len(self.isins) // ISIN_BYTES
            self.reader.verdicts = <uint8_t*>PyMem_Calloc(self.reader.memory.instruments_max + 1, 1)
            if not self.reader.verdicts:
                raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.reader.verdicts)

    def read(self, size_t capacity=FEED_CHUNK_BYTES):
        capacity = min(max(capacity, <size_t>FEED_READ_BYTES_MIN), <size_t>FEED_CHUNK_BYTES)
        return self.chunk[:read_feed(&self.reader, self.chunk, capacity)]

    def image(self, uint32_t instrument):
        return self.chunk[:read_feed_image(&self.reader, instrument, self.chunk)]

    @property
    def place(self):
        cdef FeedReader* reader = &self.reader
        return reader.position, reader.stage, reader.images_left, reader.tape_next

    @property
    def drained(self):
        return feed_is_drained(&self.reader)
