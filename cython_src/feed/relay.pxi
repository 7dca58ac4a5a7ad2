# Sends the stream to subscribers elsewhere. Each is a reader of the shared memory like any other, with one
# chunk in hand, so a slow one is lapped and gets a snapshot in place of all that it missed.

from cpython.ref cimport PyObject
from libc.errno cimport EAGAIN, EINTR, errno

from vorvel_hft.aeron._aeron cimport BACK_PRESSURED, Channel

cdef extern from "<sys/socket.h>" nogil:
    ssize_t send(int fd, const void* data, size_t size, int flags)
    enum: MSG_DONTWAIT, MSG_NOSIGNAL

cdef enum:
    RETRY_NS = MILLISECOND
    RETRY_MAX_NS = 50 * MILLISECOND
    AERON_CHUNK_BYTES = 8000  # under an eighth of the shortest term
    SNAPSHOT_PACE_NS = 500 * MICROSECOND  # between chunks: multicast waits only for its fastest receiver
    SNAPSHOT_PAUSE_NS = 100 * MILLISECOND


cdef class Outlet(Subscription):
    """Where one subscription's frames go."""

    cdef size_t chunk_max
    cdef size_t size  # of the chunk in hand
    cdef size_t sent
    cdef int64_t due  # 0 unless it is waiting
    cdef int64_t blocked_since  # 0 unless it is blocked
    cdef bint ended
    cdef bint is_shared  # it serves many, so it is never dropped

    cdef ssize_t put(self, const char* data, size_t size, int64_t now) noexcept nogil:
        """The bytes that were taken, or -1 if none ever will be."""
        return -1

    cdef bint is_open(self, int64_t now) noexcept nogil:
        return True


cdef class TcpOutlet(Outlet):
    cdef int fd

    def __init__(self, memory, isins, int fd):
        super().__init__(memory, isins)
        self.fd, self.chunk_max = fd, FEED_CHUNK_BYTES

    cdef ssize_t put(self, const char* data, size_t size, int64_t now) noexcept nogil:
        cdef ssize_t taken = send(self.fd, data, size, MSG_DONTWAIT | MSG_NOSIGNAL)
        return 0 if taken < 0 and errno in (EAGAIN, EINTR) else taken


cdef class AeronOutlet(Outlet):
    """The live stream, or the one that repeats snapshots for as long as anybody listens to it."""

    cdef Channel channel

    def __init__(self, memory, Channel channel not None, *, bint snapshots_only):
        super().__init__(memory, snapshots_only=snapshots_only)
        self.channel, self.chunk_max, self.is_shared = channel, AERON_CHUNK_BYTES, True

    cdef ssize_t put(self, const char* data, size_t size, int64_t now) noexcept nogil:
        """What nobody is there to take is lost."""
        if self.channel.offer(data, size, NULL, 0) == BACK_PRESSURED:
            return 0
        if self.reader.snapshots_only:
            self.due = now + SNAPSHOT_PACE_NS
            if self.reader.stage == FEED_STAGE_JOINING:
                self.due += SNAPSHOT_PAUSE_NS
        return size

    cdef bint is_open(self, int64_t now) noexcept nogil:
        if not self.reader.snapshots_only or self.channel.is_connected():
            return True
        self.reader.stage, self.size, self.sent, self.due = FEED_STAGE_JOINING, 0, 0, now + SNAPSHOT_PAUSE_NS
        return False


cdef class Relay(Agent):
    cdef list outlets
    cdef PyObject** each
    cdef int count
    cdef int capacity
    cdef int64_t patience_ns
    cdef int64_t* counters
    cdef object on_end
    cdef object shared
    cdef Arena arena

    def __init__(
        self, Clock clock not None, int64_t[::1] counters, on_end, *, int capacity, int64_t patience_ns
    ):
        self.clock, self.shared, self.counters, self.on_end = clock, counters, &counters[0], on_end
        self.capacity, self.patience_ns, self.due = capacity, patience_ns, NO_TIME
        self.outlets = []
        self.arena = Arena()
        self.each = <PyObject**>self.arena.take(capacity, sizeof(PyObject*))

    def add(self, Outlet outlet not None):
        if self.count == self.capacity:
            raise ValueError("the relay is full")
        self.outlets.append(outlet)
        self.recount()

    def remove(self, Outlet outlet not None):
        if outlet in self.outlets:
            self.outlets.remove(outlet)
            self.recount()

    def attend(self):
        cdef Outlet outlet
        for outlet in list(self.outlets):
            if outlet.ended:
                self.remove(outlet)
                self.on_end(outlet, outlet.blocked_since != 0)

    cdef void recount(self):
        self.count = len(self.outlets)
        for number, outlet in enumerate(self.outlets):
            self.each[number] = <PyObject*>outlet

    cdef int do_work(self, int64_t now) noexcept nogil:
        cdef int number, done = 0
        self.due = NO_TIME
        for number in range(self.count):
            if not (<Outlet>self.each[number]).ended and now >= (<Outlet>self.each[number]).due:
                done += self.serve(<Outlet>self.each[number], now)
            if (<Outlet>self.each[number]).ended:
                self.needs_python = True
            elif (<Outlet>self.each[number]).due:
                self.due = min(self.due, (<Outlet>self.each[number]).due)
        return done

    cdef bint serve(self, Outlet outlet, int64_t now) noexcept nogil:
        cdef int64_t gaps = outlet.reader.gaps
        outlet.due = 0
        if not outlet.is_open(now):
            return False
        if outlet.sent == outlet.size:
            outlet.size, outlet.sent = read_feed(&outlet.reader, outlet.chunk, outlet.chunk_max), 0
            self.counters[<int>M_SLOW_SUBSCRIBERS] += outlet.reader.gaps - gaps
            if not outlet.size:
                return not feed_is_drained(&outlet.reader)
        cdef ssize_t taken = outlet.put(outlet.chunk + outlet.sent, outlet.size - outlet.sent, now)
        if taken:
            outlet.ended, outlet.blocked_since = taken < 0, 0
            outlet.sent += max(taken, 0)
            return True
        outlet.blocked_since = outlet.blocked_since or now
        outlet.due = now + min(max((now - outlet.blocked_since) // 4, RETRY_NS), RETRY_MAX_NS)
        if now - outlet.blocked_since > self.patience_ns and not outlet.is_shared:
            self.counters[<int>M_SLOW_SUBSCRIBERS] += 1
            outlet.ended = True
        return False
