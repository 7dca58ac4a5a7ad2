# Puts a log on the disk, and records how far. It serves any log, and never runs on the writer's thread.

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.errno cimport EIO, errno
from posix.mman cimport MS_SYNC, msync
from posix.unistd cimport pwrite

import mmap
import os

cdef struct Mark:  # the whole of a log's file "synced"; one sector, so a power cut leaves the old or the new
    char magic[8]
    int64_t position
    uint32_t version
    uint32_t checksum

cdef int64_t page_bytes = mmap.PAGESIZE


cdef Mark mark_of(int64_t position) noexcept nogil:
    cdef Mark mark
    memcpy(mark.magic, "VRVLSYNC", 8)
    mark.position, mark.version = position, 1
    mark.checksum = crc32c(<char*>&mark, sizeof(Mark) - sizeof(mark.checksum))
    return mark


def mark_record(int64_t position):
    cdef Mark mark = mark_of(position)
    return (<char*>&mark)[:sizeof(Mark)]


cdef int64_t* positions_of(Log log) except NULL:
    if log.position.shape[0] < POSITION_WORDS:
        raise ValueError(f"a log that is written needs a page of {POSITION_WORDS} positions")
    return &log.position[0]


@cython.final
cdef class Bells:
    cdef Bell* each
    cdef int count
    cdef object owners

    def __init__(self, doorbells):
        cdef Arena arena = Arena()
        self.owners, self.count = (arena, list(doorbells)), len(doorbells)
        self.each = <Bell*>arena.take(self.count, sizeof(Bell))
        for number, doorbell in enumerate(doorbells):
            self.each[number] = bell_of(doorbell)

    cdef inline void ring(self) noexcept nogil:
        cdef int number
        for number in range(self.count):
            ring_bell(&self.each[number])


@cython.final
cdef class Keeper:
    cdef Log log
    cdef Cursor cursor
    cdef int64_t* positions
    cdef Bells bells
    cdef int64_t* histogram
    cdef object counters
    cdef Clock clock
    cdef PyThread_type_lock lock  # one sync at a time, since the kernel reports a failure only once
    cdef int64_t settled  # the mark that the disk has
    cdef int64_t stopping

    def __cinit__(self):
        self.lock = PyThread_allocate_lock()

    def __dealloc__(self):
        PyThread_free_lock(self.lock)

    def __init__(self, Log log not None, doorbells=(), int64_t[::1] counters=None):
        self.log, self.cursor, self.positions = log, log.cursor(0), positions_of(log)
        self.bells, self.clock = Bells(doorbells), Clock()
        self.settled = self.positions[<int>POSITION_SYNCED]
        if counters is not None:
            self.counters, self.histogram = counters, &counters[<int>M_JOURNAL_SYNC]

    def sync_now(self, int64_t until=INT64_MAX):
        cdef int64_t synced = self.sync_through_segments(until)
        if synced > self.settled:
            try:
                self.log.segments.sync_mark()
            except OSError as error:
                self.fail(error.errno or EIO)
                raise
            self.settled = synced

    def run(self):
        cdef int mark_fd = self.log.segments.mark_descriptor()
        cdef int64_t* asleep = &self.positions[<int>POSITION_KEEPER_ASLEEP]
        with nogil:
            while not load_acquire(&self.stopping) and not self.positions[<int>POSITION_FAILED]:
                if not self.is_awaited():
                    exchange(asleep, 1)
                    full_fence()  # as in must_wake(); only on x86-64 is the exchange one in itself
                    if not self.is_awaited() and not load_acquire(&self.stopping):
                        syscall(SYS_futex, asleep, FUTEX_WAIT, 1, NULL, NULL, 0)
                    store_release(asleep, 0)
                elif not self.sync_within_segment(mark_fd):
                    with gil:
                        self.sync_through_segments(INT64_MAX)
        self.check()

    def stop(self):
        exchange(&self.stopping, 1)
        exchange(&self.positions[<int>POSITION_KEEPER_ASLEEP], 0)
        syscall(SYS_futex, &self.positions[<int>POSITION_KEEPER_ASLEEP], FUTEX_WAKE, 1, NULL, NULL, 0)

    cdef inline bint is_awaited(self) noexcept nogil:
        return load_acquire(&self.positions[<int>POSITION_REQUIRED]) == POSITION_SYNCED and (
            load_acquire(&self.positions[<int>POSITION_SYNCED]) < load_acquire(self.cursor.committed)
        )

    cdef bint sync_within_segment(self, int mark_fd) noexcept nogil:
        """One group commit. False if it needs the interpreter, which is once to a segment."""
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef int64_t began = self.clock.read()
        cdef int64_t start = self.positions[<int>POSITION_SYNCED] & -page_bytes
        cdef Mark mark = mark_of(load_acquire(self.cursor.committed))
        self.cursor.position = start
        cdef char* memory = <char*>block_at(&self.cursor)
        cdef bint within = memory and segment_start(&self.cursor, mark.position) == self.cursor.mapped
        if within and not self.positions[<int>POSITION_FAILED]:
            if msync(memory, mark.position - start, MS_SYNC) or pwrite(mark_fd, &mark, sizeof(Mark), 0) < 0:
                self.fail(errno)
            else:
                self.publish(mark.position, began)
        PyThread_release_lock(self.lock)
        return within

    cdef int64_t sync_through_segments(self, int64_t until) except -1:
        with nogil:
            PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef int64_t began = self.clock.read()
        cdef int64_t start = self.positions[<int>POSITION_SYNCED]
        cdef int64_t end = min(load_acquire(self.cursor.committed), until)
        try:
            self.check()
            if start < end:
                self.log.segments.sync(start, end)
                self.log.segments.write_mark(end)
                self.publish(end, began)
        except Exception as error:
            self.fail(getattr(error, "errno", 0) or EIO)
            raise
        finally:
            PyThread_release_lock(self.lock)
        return max(start, end)

    cdef void publish(self, int64_t position, int64_t began) noexcept nogil:
        store_release(&self.positions[<int>POSITION_SYNCED], position)
        if self.positions[<int>POSITION_REQUIRED] == POSITION_SYNCED:
            self.bells.ring()
        if self.histogram:
            observe(self.histogram, self.clock.read() - began)

    cdef void fail(self, int number) noexcept nogil:
        """For good: the kernel takes the pages that it could not write for clean, so a retry would pass."""
        store_release(&self.positions[<int>POSITION_FAILED], number)
        self.bells.ring()

    cdef void check(self) except *:
        if (error := sync_failure(self.log)) is not None:
            raise error


cdef object sync_failure(Log log):
    cdef int number = log.position[<int>POSITION_FAILED]
    path = log.segments.path(log.position[<int>POSITION_SYNCED] // log.segments.segment_bytes)
    return OSError(number, f"a sync failed: {os.strerror(number)}", str(path)) if number else None


def seal(Log log not None, int64_t end, bint cut=True, int64_t mark_max=INT64_MAX):
    cdef int64_t* positions = positions_of(log)
    cdef Cursor cursor = log.cursor(end)
    cdef int64_t stop = segment_start(&cursor, end) + cursor.segment_bytes if cut else end
    segments = log.segments
    mark, first = segments.read_mark(), segments.first_position()
    try:
        if mark is not None and mark > end:
            segments.keep_mark(end)
        if cut:
            segments.drop_after(end // cursor.segment_bytes)
            wipe(&cursor, stop)
        if mark is not None:
            cursor.position = max(mark, first) & -page_bytes
            rewrite(&cursor, end)
    finally:
        log.let_go(&cursor)
    # The wiped part too, and even if it was clean: a recovery that died may have left its zeros unsynced.
    segments.sync(max(min(mark or 0, end), first), stop)
    segments.keep_mark(min(end, mark_max))
    positions[<int>POSITION_FIRST], positions[<int>POSITION_FAILED] = first, 0
    store_release(&positions[<int>POSITION_SYNCED], min(end, mark_max))


cdef void wipe(Cursor* cursor, int64_t stop) except *:
    """Or a block that reached the disk ahead of the torn one could later pass for part of the log."""
    cdef int64_t* words = <int64_t*>block_at(cursor)
    cdef int64_t number
    if not words:
        raise (<Log>cursor.log).error
    with nogil:
        for number in range((stop - cursor.position) // 8):
            if words[number]:
                words[number] = 0


cdef void rewrite(Cursor* cursor, int64_t end) except *:
    """Makes each page dirty again: a sync that failed leaves it clean in memory and stale on the disk."""
    cdef int64_t* word
    while cursor.position < end:
        word = <int64_t*>block_at(cursor)
        if not word:
            raise (<Log>cursor.log).error
        store_release(word, load_acquire(word))
        cursor.position += page_bytes


def sound_end(Log log not None):
    cdef Scan scan = Scan(log, max(log.segments.read_mark() or 0, log.segments.first_position()))
    try:
        end = scan.skip()
    finally:
        scan.close()
    seal(log, end)
    store_release(&log.position[0], end)
    return end


def sync_memory(const uint8_t[::1] memory, size_t start, size_t end):
    """mmap.flush() would hold the GIL while it waits."""
    cdef int failure
    with nogil:
        failure = errno if msync(<void*>&memory[start], end - start, MS_SYNC) else 0
    if failure:
        raise OSError(failure, os.strerror(failure))
