# Puts a log on the disk, and records how far. It serves any log, and never runs on the appender's thread.

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.errno cimport EIO, errno
from posix.mman cimport MS_SYNC, msync
from posix.unistd cimport fdatasync, pwrite


@cython.final
cdef class LogWriter:
    cdef Log log
    cdef Cursor cursor
    cdef int64_t* positions
    cdef Doorbells bells
    cdef int64_t* histogram
    cdef object counters
    cdef Clock clock
    cdef PyThread_type_lock lock  # one sync at a time, since the kernel reports a failure only once
    cdef int64_t settled  # the mark that the disk has
    cdef int64_t stopping  # also a futex
    cdef int mark_fd

    def __cinit__(self):
        self.lock = PyThread_allocate_lock()

    def __dealloc__(self):
        PyThread_free_lock(self.lock)

    def __init__(self, Log log not None, doorbells=(), int64_t[::1] counters=None):
        self.log, self.cursor, self.positions = log, log.cursor(0), positions_of(log)
        self.bells, self.clock = Doorbells(doorbells), Clock()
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
        cdef int64_t* asleep = &self.positions[<int>POSITION_LOG_WRITER_ASLEEP]
        self.mark_fd = self.log.segments.mark_descriptor()
        with nogil:
            while not load_acquire(&self.stopping) and not self.positions[<int>POSITION_FAILED]:
                if not self.is_awaited():
                    exchange(asleep, 1)
                    full_fence()  # as in must_wake(); only on x86-64 is the exchange one in itself
                    if not self.is_awaited() and not load_acquire(&self.stopping):
                        syscall(SYS_futex, asleep, FUTEX_WAIT, 1, NULL, NULL, 0)
                    store_release(asleep, 0)
                elif not self.sync_within_segment(INT64_MAX, False):
                    with gil:
                        self.sync_through_segments(INT64_MAX)
        self.check()

    def sync_every(self, int64_t interval_ns, LogWriter events=None):
        """Runs without the GIL, or every sync would hold up the trading thread."""
        cdef timespec interval = timespec(interval_ns // SECOND, interval_ns % SECOND)
        cdef int64_t published = 0
        self.mark_fd = self.log.segments.mark_descriptor()
        if events is not None:
            events.mark_fd = events.log.segments.mark_descriptor()
        with nogil:
            while not load_acquire(&self.stopping):
                if events is not None:  # its mark must never cover a command that the disk lacks
                    published = load_acquire(events.cursor.committed)
                self.settle(INT64_MAX)
                if events is not None:
                    events.settle(published)
                syscall(SYS_futex, &self.stopping, FUTEX_WAIT, 0, &interval, NULL, 0)

    def stop(self):
        exchange(&self.stopping, 1)
        syscall(SYS_futex, &self.stopping, FUTEX_WAKE, 1, NULL, NULL, 0)
        exchange(&self.positions[<int>POSITION_LOG_WRITER_ASLEEP], 0)
        syscall(SYS_futex, &self.positions[<int>POSITION_LOG_WRITER_ASLEEP], FUTEX_WAKE, 1, NULL, NULL, 0)

    cdef inline bint is_awaited(self) noexcept nogil:
        return load_acquire(&self.positions[<int>POSITION_REQUIRED]) == POSITION_SYNCED and (
            load_acquire(&self.positions[<int>POSITION_SYNCED]) < load_acquire(self.cursor.committed)
        )

    cdef int settle(self, int64_t until) except -1 nogil:
        """What sync_now() does."""
        if not self.sync_within_segment(until, True):
            with gil:
                self.sync_through_segments(until)
        cdef int64_t synced = load_acquire(&self.positions[<int>POSITION_SYNCED])
        if synced > self.settled and not self.positions[<int>POSITION_FAILED]:
            if fdatasync(self.mark_fd):
                self.fail(errno)
            else:
                self.settled = synced
        if self.positions[<int>POSITION_FAILED]:
            with gil:
                self.check()
        return 0

    cdef bint sync_within_segment(self, int64_t until, bint in_background) noexcept nogil:
        """False if the range crosses into another segment, which takes the interpreter."""
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef int64_t began = self.clock.read()
        cdef int64_t synced = self.positions[<int>POSITION_SYNCED]
        cdef Mark mark = mark_of(max(min(load_acquire(self.cursor.committed), until), synced))
        self.cursor.position = synced & -page_bytes
        cdef int64_t size = mark.position - self.cursor.position
        cdef char* memory = <char*>block_at(&self.cursor)
        cdef bint within = memory and segment_start(&self.cursor, mark.position) == self.cursor.mapped
        if within and mark.position > synced and not self.positions[<int>POSITION_FAILED]:
            unmap_written(memory, size)
            if msync(memory, size, MS_SYNC) or pwrite(self.mark_fd, &mark, sizeof(Mark), 0) < 0:
                self.fail(errno)
            else:
                self.publish(mark.position, began)
            if in_background:
                self.ready_ahead(mark.position, size + size // 4)
        PyThread_release_lock(self.lock)
        return within

    cdef void ready_ahead(self, int64_t position, int64_t size) noexcept nogil:
        """Makes the next pages writable again, since the kernel write-protects a page that it writes back."""
        cdef int64_t offset = (position - self.cursor.mapped) & -page_bytes
        make_writable(self.cursor.segment + offset, min(size, self.cursor.segment_bytes - offset))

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
        """Final, since the kernel marks the pages that it could not write as clean: a retry would pass."""
        store_release(&self.positions[<int>POSITION_FAILED], number)
        self.bells.ring()

    cdef void check(self) except *:
        if (error := sync_failure(self.log)) is not None:
            raise error


def sync_memory(const uint8_t[::1] memory, size_t start, size_t end):
    """mmap.flush() would hold the GIL while it waits."""
    cdef int failure
    with nogil:
        unmap_written(<char*>&memory[start], end - start)
        failure = errno if msync(<void*>&memory[start], end - start, MS_SYNC) else 0
    if failure:
        raise OSError(failure, os.strerror(failure))
