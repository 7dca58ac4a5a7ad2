# Reads stored logs for a trading thread, which must never wait for a disk or meet a damaged block.
# That thread asks through a Read, and gets a bounded batch from checked blocks. Fields are in _storage.pxd.

from posix.time cimport timespec

import errno as errors

cdef enum:
    READS_MAX = 1024  # for one reader
    READ_SLICE_BYTES = 1 << 20  # of a log for one answer, so that a long search holds up no other read
    SHORTAGE_PAUSE_NS = 100 * MILLISECOND

SHORTAGES = (errors.EMFILE, errors.ENFILE, errors.ENOMEM)


cdef class Read:
    def __init__(self, BackgroundReader reader not None, logs, size_t capacity):
        cdef Arena arena = Arena()
        if reader.count == READS_MAX:
            raise ValueError(f"a thread may have {READS_MAX} background reads; spread its gateways over more")
        self.reader, self.logs, self.arena, self.capacity = reader, list(logs), arena, capacity
        self.batch = <char*>arena.take(1, capacity)
        reader.owned.append(self)
        reader.reads[reader.count] = <void*>self
        store_release(&reader.count, reader.count + 1)

    cdef void ask(self, int log, int64_t position, int64_t limit, int64_t since) noexcept nogil:
        """For the blocks that begin before `limit`, which must be committed. The Read must be idle.

        They start at `position`, or if `since` is not 0, with the segment that holds that time.
        """
        self.continues = log == self.log and not since
        self.log, self.position, self.limit, self.since = log, position, limit, since
        store_release(&self.state, READ_ASKED)
        if must_wake(&self.reader.asleep):
            syscall(SYS_futex, &self.reader.asleep, FUTEX_WAKE, 1, NULL, NULL, 0)

    cdef bint is_idle(self) noexcept nogil:
        return load_acquire(&self.state) == READ_IDLE

    cdef bint is_answered(self) noexcept nogil:
        """The batch is then sound whatever the outcome, and `position` is where to go on or what failed."""
        return load_acquire(&self.state) == READ_ANSWERED

    cdef void release(self) noexcept nogil:
        """Ends the use of an answer."""
        store_release(&self.state, READ_IDLE)

    cdef bint take(self, const Block* block, int64_t position) noexcept nogil:
        """Adds a block to the batch as a StoredBlock, on the reader's thread. False if the batch is full.

        A subclass may take only what it wants of each.
        """
        cdef StoredBlock* stored = <StoredBlock*>(self.batch + self.size)
        cdef size_t size = sizeof(StoredBlock) + round_up(block.size, 8)
        if self.size + size > self.capacity:
            return False
        stored.position = position
        memcpy(&stored.block, block, sizeof(Block) + block.size)
        self.size += size
        return True

    cdef bint serve(self) noexcept nogil:
        """False if it must be tried again. It takes the GIL only to begin, end or change its file."""
        cdef Block* block
        cdef int64_t stop
        self.size, self.outcome, self.first_time = 0, READ_SOUND, 0
        if self.scan is None or not self.continues:
            with gil:
                if not self.begin():
                    return self.outcome != READ_SOUND
        self.scan.cursor.position, self.scan.sound = self.position, self.limit
        stop = min(self.limit, self.position + READ_SLICE_BYTES)
        while True:
            block = self.scan.take_before(stop)
            if not block:
                break
            self.first_time = self.first_time or block.time
            if not self.take(block, self.scan.last):
                self.position = self.scan.last
                return True
        self.position = self.scan.cursor.position
        if not stop <= self.position < self.limit:
            with gil:
                self.end()
        return self.position >= stop or self.outcome != READ_SOUND or self.first_time != 0

    cdef bint begin(self) noexcept:
        log, self.scan = self.logs[self.log], None
        try:
            if self.since:
                self.position = log.position_before(self.since, self.limit)
            self.scan = log.scan(self.position)
            self.position = self.origin = self.scan.cursor.position
        except Exception as error:
            self.fail(error)
        return self.scan is not None

    cdef void end(self) noexcept:
        """Lets go of the file, which may be deleted or mended before the next read."""
        try:
            if self.position < self.limit:
                self.scan.judge()
        except Exception as error:
            self.fail(error)
        self.scan = None

    cdef void fail(self, error) noexcept:
        """A shortage of descriptors or memory passes, so it delays a read and does not fail it."""
        if isinstance(error, OSError) and error.errno in SHORTAGES:
            return
        self.error = error.with_traceback(None)
        self.outcome = READ_DELETED if isinstance(error, SegmentGone) else READ_DAMAGED
        if self.outcome == READ_DAMAGED:
            self.reader.on_damage(error)


@cython.final
cdef class BackgroundReader:
    def __init__(self, on_damage, Doorbell doorbell=None):
        cdef Arena arena = Arena()
        self.on_damage, self.bell, self.owned = on_damage, bell_of(doorbell), [arena, doorbell]
        self.reads = <void**>arena.take(READS_MAX, sizeof(void*))

    def work(self):
        return self.serve_each()

    def run(self):
        cdef timespec pause = timespec(0, SHORTAGE_PAUSE_NS)
        with nogil:
            while not load_acquire(&self.stopping):
                if self.serve_each():
                    continue
                exchange(&self.asleep, 1)
                full_fence()
                if not self.serve_each() and not load_acquire(&self.stopping):
                    syscall(SYS_futex, &self.asleep, FUTEX_WAIT, 1, &pause if self.delayed else NULL, NULL, 0)
                store_release(&self.asleep, 0)

    def stop(self):
        exchange(&self.stopping, 1)
        exchange(&self.asleep, 0)
        syscall(SYS_futex, &self.asleep, FUTEX_WAKE, 1, NULL, NULL, 0)

    cdef int serve_each(self) noexcept nogil:
        cdef int number, done = 0
        self.delayed = False
        for number in range(load_acquire(&self.count)):
            if load_acquire(&(<Read>self.reads[number]).state) != READ_ASKED:
                continue
            if (<Read>self.reads[number]).serve():
                store_release(&(<Read>self.reads[number]).state, READ_ANSWERED)
                ring_bell(&self.bell)
                done += 1
            else:
                self.delayed = True
        return done
