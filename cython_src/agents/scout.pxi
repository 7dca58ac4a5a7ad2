# Goes ahead of a replay on another thread, taking a log's page faults and checking its blocks. A replay never
# waits for it, and checks for itself whatever the scout has not passed, so it is the one to find any flaw.

from posix.unistd cimport usleep

import os
import threading

cdef enum:
    SCOUT_LEAD_BYTES = 1 << 22  # little enough to stay in the cache that the cores share
    SCOUT_NAP_US = 100


@cython.final
cdef class Scout:
    cdef Scan scan
    cdef int64_t passed
    cdef int64_t followed  # how far the replay has come
    cdef int64_t stopping
    cdef object thread

    def __init__(self, Scan replayed not None, int64_t until, uint16_t sessions_max, cores):
        """For a log of events there are no sessions."""
        self.scan = Scan(replayed.log, replayed.cursor.position)
        self.followed = replayed.cursor.position
        self.thread = threading.Thread(target=self.run, args=(until, sessions_max, cores), name="scout")
        self.thread.start()

    def run(self, int64_t until, uint16_t sessions_max, cores):
        cdef Block* block
        if cores:
            os.sched_setaffinity(0, cores)
        with nogil:
            while self.scan.cursor.position < until and not load_acquire(&self.stopping):
                if self.passed - load_acquire(&self.followed) > SCOUT_LEAD_BYTES:
                    usleep(SCOUT_NAP_US)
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

    cdef inline void confer(self, Scan replayed) noexcept nogil:
        replayed.vouched = load_acquire(&self.passed)
        store_release(&self.followed, replayed.cursor.position)
