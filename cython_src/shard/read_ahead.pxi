# Goes ahead of a replay on another thread, taking a log's page faults and checking its blocks. A replay never
# waits for it, and checks for itself whatever it has not passed, so the replay is the one to report a flaw.

from posix.unistd cimport usleep

import threading

from vorvel_hft.storage._storage cimport Scan

cdef enum:
    READ_AHEAD_BYTES = 1 << 22  # little enough to stay in the cache that the cores share
    READ_AHEAD_NAP_US = 100


@cython.final
cdef class ReadAhead:
    cdef Scan scan
    cdef int64_t passed
    cdef int64_t followed  # how far the replay has come
    cdef int64_t stopping
    cdef object thread

    def __init__(self, Scan replayed not None, int64_t until, uint16_t sessions_max, cores):
        """`sessions_max` is 0 for a log of events, whose payloads are not commands."""
        self.scan = Scan(replayed.log, replayed.cursor.position)
        self.followed = replayed.cursor.position
        self.thread = threading.Thread(target=self.run, args=(until, sessions_max, cores), name="read-ahead")
        self.thread.start()

    def run(self, int64_t until, uint16_t sessions_max, cores):
        cdef Block* block
        if cores:
            os.sched_setaffinity(0, cores)
        with nogil:
            while self.scan.cursor.position < until and not load_acquire(&self.stopping):
                if self.passed - load_acquire(&self.followed) > READ_AHEAD_BYTES:
                    usleep(READ_AHEAD_NAP_US)
                    continue
                block = self.scan.take()
                if not block or (
                    sessions_max and not is_well_formed(payload_of(block), self.scan.size, sessions_max)
                ):
                    break
                store_release(&self.passed, self.scan.cursor.position)

    def stop(self):
        store_release(&self.stopping, 1)
        self.thread.join()
        self.scan.close()

    cdef inline void share_progress(self, Scan replayed) noexcept nogil:
        replayed.checked = load_acquire(&self.passed)
        store_release(&self.followed, replayed.cursor.position)
