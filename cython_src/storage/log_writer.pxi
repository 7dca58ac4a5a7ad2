# Decides when a log's buffer goes to its files and when those are synced, and records how far. It serves any
# log, on threads that need no GIL. An appender never wakes it unless it waits for it.

cdef extern from "<sys/vfs.h>" nogil:
    cdef struct statfs:
        long f_type
        long f_bsize
        uint64_t f_bavail
    int fstatfs(int fd, statfs* status)

cdef extern from "<linux/magic.h>" nogil:
    const uint32_t BTRFS_SUPER_MAGIC

cdef enum:
    BTRFS_FREE_BYTES_MIN = 1 << 20
    WRITE_BYTES_WANTED = 1 << 18  # less waits for the next sync
    WRITER_NAP_MIN_NS = 250 * MICROSECOND
    WRITER_NAP_MAX_NS = 40 * MILLISECOND  # each waking takes some 25 µs from whatever shares its core


@cython.final
cdef class LogWriter:
    cdef Log log
    cdef LogBuffer buffer
    cdef SegmentWriter files
    cdef int64_t* positions
    cdef Doorbells bells
    cdef int64_t* histogram
    cdef object counters
    cdef Clock clock
    cdef PyThread_type_lock lock  # one sync at a time, since the kernel reports a failure only once
    cdef int64_t settled  # the mark that the disk has
    cdef int64_t stopping  # also a futex
    cdef int mark_fd
    cdef bytes mark_path
    cdef const char* mark_name

    def __cinit__(self):
        self.lock = PyThread_allocate_lock()

    def __dealloc__(self):
        PyThread_free_lock(self.lock)

    def __init__(self, Log log not None, doorbells=(), int64_t[::1] counters=None):
        segments = log.segments
        self.log, self.positions = log, &log.position[0]
        self.buffer, self.files = <LogBuffer?>segments.open_buffer(), <SegmentWriter?>segments.writer
        if self.buffer is None or self.files is None:
            raise ValueError("the log has not been opened for appending")
        self.buffer.report_to(log.page)
        self.mark_fd = segments.mark_descriptor()
        self.mark_name = self.mark_path = os.fsencode(segments.mark_path)
        self.bells, self.clock = Doorbells(doorbells), Clock()
        self.settled = self.positions[<int>POSITION_SYNCED]
        if counters is not None:
            self.counters, self.histogram = counters, &counters[<int>M_JOURNAL_SYNC]

    def sync_now(self, int64_t until=INT64_MAX):
        with nogil:
            self.settle(until)
        self.check()

    def work(self):
        store_release(&self.buffer.words[<int>BUFFER_HAS_WRITER], 1)
        return self.do_work()

    def run(self):
        cdef int64_t* asleep = &self.positions[<int>POSITION_LOG_WRITER_ASLEEP]
        cdef timespec nap = timespec(0, WRITER_NAP_MIN_NS)
        cdef statfs disk
        cdef bint on_btrfs = not fstatfs(self.buffer.fd, &disk) and <uint32_t>disk.f_type == BTRFS_SUPER_MAGIC
        with nogil:
            store_release(&self.buffer.words[<int>BUFFER_HAS_WRITER], 1)
            while not load_acquire(&self.stopping) and not self.positions[<int>POSITION_FAILED]:
                if self.do_work():
                    if self.positions[<int>POSITION_REQUIRED] != POSITION_SYNCED:  # or each commit wakes it
                        nap.tv_nsec = max(nap.tv_nsec // 4, <int64_t>WRITER_NAP_MIN_NS)
                    continue
                # Once btrfs is full, a store to the buffer can wait for ever while the kernel looks for room.
                if on_btrfs and not fstatfs(self.buffer.fd, &disk):
                    if disk.f_bavail * disk.f_bsize < BTRFS_FREE_BYTES_MIN:
                        with gil:
                            self.buffer.abandon()
                        self.went_well(ENOSPC)
                exchange(asleep, 1)
                full_fence()  # as in must_wake(); only on x86-64 is the exchange one in itself
                if not self.is_awaited() and not load_acquire(&self.stopping):
                    syscall(SYS_futex, asleep, FUTEX_WAIT, 1, &nap, NULL, 0)
                store_release(asleep, 0)
                nap.tv_nsec = min(2 * nap.tv_nsec, <int64_t>WRITER_NAP_MAX_NS)
            store_release(&self.buffer.words[<int>BUFFER_HAS_WRITER], 0)
        self.check()

    def sync_every(self, int64_t interval_ns, LogWriter events=None):
        cdef timespec interval = timespec(interval_ns // SECOND, interval_ns % SECOND)
        cdef int64_t published = 0
        with nogil:
            while not load_acquire(&self.stopping):
                if events is not None:  # its mark must never cover a command that the disk lacks
                    published = load_acquire(events.positions)
                if not self.settle(INT64_MAX) or (events is not None and not events.settle(published)):
                    break
                syscall(SYS_futex, &self.stopping, FUTEX_WAIT, 0, &interval, NULL, 0)

    def stop(self):
        store_release(&self.buffer.words[<int>BUFFER_HAS_WRITER], 0)
        exchange(&self.stopping, 1)
        syscall(SYS_futex, &self.stopping, FUTEX_WAKE, 1, NULL, NULL, 0)
        hurry_log_writer(self.positions)

    cdef bint do_work(self) noexcept nogil:
        cdef int64_t* words = self.buffer.words
        cdef int64_t head = load_acquire(&words[<int>BUFFER_HEAD])
        cdef int64_t wanted = min(<int64_t>WRITE_BYTES_WANTED, self.buffer.capacity // 4)
        cdef int64_t written = load_acquire(&words[<int>BUFFER_WRITTEN])
        if self.positions[<int>POSITION_FAILED]:
            return False
        if self.allocate_ahead(head):
            self.bells.ring()
        elif self.is_awaited():
            if self.sync(INT64_MAX):
                self.went_well(self.files.write_zeros_ahead(self.buffer))
        elif head - written >= wanted:
            self.went_well(self.files.copy_out(self.buffer, min(head, written + WRITE_BYTES_MAX)))
            self.bells.ring()
        else:
            return False
        return True

    cdef bint allocate_ahead(self, int64_t head) noexcept nogil:
        """If this fails, the appender tries again when it needs the segment, and stops with the cause."""
        cdef int64_t* words = self.buffer.words
        cdef int64_t index = head // self.files.segment_bytes + 1
        cdef int64_t end = (index + 1) * self.files.segment_bytes
        if words[<int>BUFFER_ALLOCATION_TRIED] >= end:
            return False
        if not self.files.make(index):
            store_release(&words[<int>BUFFER_ALLOCATED], end)
        store_release(&words[<int>BUFFER_ALLOCATION_TRIED], end)
        return True

    cdef inline bint is_awaited(self) noexcept nogil:
        return load_acquire(&self.positions[<int>POSITION_REQUIRED]) == POSITION_SYNCED and (
            load_acquire(&self.positions[<int>POSITION_SYNCED]) < load_acquire(self.positions)
        )

    cdef bint settle(self, int64_t until) noexcept nogil:
        """Syncs the mark too."""
        if not self.sync(until):
            return False
        cdef int64_t synced = load_acquire(&self.positions[<int>POSITION_SYNCED])
        if synced > self.settled:
            if not self.went_well(self.files.sync_path(self.mark_name, False)):
                return False
            self.settled = synced
        return True

    cdef bint sync(self, int64_t until) noexcept nogil:
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef int64_t began = self.clock.read()
        cdef int64_t start = self.positions[<int>POSITION_SYNCED]
        cdef Mark mark = mark_of(min(load_acquire(self.positions), until))
        if mark.position > start and not self.positions[<int>POSITION_FAILED] and self.went_well(
            self.files.copy_out(self.buffer, mark.position)
            or self.files.sync_span(start, mark.position)
            or self.files.write(self.mark_fd, <char*>&mark, sizeof(Mark), 0)
        ):
            store_release(&self.positions[<int>POSITION_SYNCED], mark.position)
            self.bells.ring()
            store_release(&self.buffer.words[<int>BUFFER_MARK], mark.position)
            if self.histogram:
                observe(self.histogram, self.clock.read() - began)
        PyThread_release_lock(self.lock)
        return not self.positions[<int>POSITION_FAILED]

    cdef bint went_well(self, int number) noexcept nogil:
        """A failure is final, since the kernel forgets what it could not write: a second sync would pass."""
        if number:
            store_release(&self.positions[<int>POSITION_FAILED], number)
            self.bells.ring()
        return not number

    cdef void check(self) except *:
        if (error := sync_failure(self.log)) is not None:
            raise error
