# A client of the media driver, as an agent. Aeron's conductor runs in its duty cycle and not on a thread, so
# no callback races with a poll. It waits for a driver, and outlives one.

from libc.stdio cimport snprintf

cdef enum:
    CONDUCTOR_NS = MILLISECOND
    REVIEW_NS = 100 * MILLISECOND
    DRIVER_SILENCE_MS = 5000
    FAILURE_BYTES = 512
    CLOSED_LINGER_NS = SECOND  # the conductor may name a closed channel in a callback for a few cycles

# The media driver's system counters, by their ids.
DRIVER_COUNTERS = {"naks": 5, "retransmits": 11, "errors": 15}


cdef class Client(Agent):
    cdef ClientState state
    cdef void* context
    cdef readonly str directory
    cdef list channels
    cdef list retired  # with the time at which each can go
    cdef object driver  # tells one driver in the directory from the next
    cdef Driver own_driver  # it wakes this thread, which then need not poll
    cdef object shared
    cdef char failure[FAILURE_BYTES]
    cdef bint closed
    cdef int64_t last_moved
    cdef int64_t next_conducting
    cdef int64_t next_review

    def __init__(self, Library library not None, directory, Clock clock not None, counters=None):
        library.find(CLIENT_FUNCTIONS, &self.state.api, sizeof(ClientApi))
        self.shared = counters_or_own(counters)
        self.state.counters = first_word(self.shared)
        self.directory = os.fspath(directory)
        self.clock = clock
        self.channels, self.retired = [], []

    @property
    def connected(self):
        return self.state.client != NULL

    def rely_on(self, Driver driver not None):
        if driver.client_doorbell is None:
            raise ValueError("the driver has no doorbell of this client's thread")
        self.own_driver, self.state.driver_bell = driver, driver.bell

    def open(self, send=None, receive=None):
        cdef AeronChannel channel = AeronChannel()
        channel.state, channel.client, channel.error = &self.state, self, ""
        channel.uris = [side and side[0].encode() for side in (send, receive)]
        if send:
            channel.outbound = Direction(<bytes>channel.uris[0], send[1], NULL, NULL)
        if receive:
            channel.inbound = Direction(<bytes>channel.uris[1], receive[1], NULL, NULL)
        self.channels.append(channel)
        self.state.unsettled = True
        return channel

    def driver_counters(self):
        cdef ClientApi* api = &self.state.api
        counts = {}
        if self.state.client:
            for name, number in DRIVER_COUNTERS.items():
                counts[name] = api.counters_reader_addr(api.counters_reader(self.state.client), number)[0]
        return counts

    def close(self):
        self.closed = True
        self.disconnect()

    cdef int do_work(self, int64_t now) noexcept nogil:
        cdef bint conducted = False
        if self.state.moved:
            self.state.moved, self.last_moved = False, now
        self.due = now + nap_after(now - self.last_moved) if self.must_poll() else next_review_after(now)
        self.state.held_back = False
        if now < self.next_conducting or self.closed:
            return 0
        self.next_conducting = now + CONDUCTOR_NS
        if self.state.client:
            conducted = self.state.api.main_do_work(self.state.client) > 0
        if now >= self.next_review or self.failure[0] or (self.state.unsettled and self.state.client):
            self.needs_python = True
        return conducted and self.own_driver is not None

    cdef void set_asleep(self, bint asleep) noexcept nogil:
        """The driver does not ring twice for the same work, so the last cycle before a sleep conducts."""
        if asleep and self.own_driver is not None:
            self.next_conducting = 0

    cdef inline bint must_poll(self) noexcept nogil:
        cdef const ClientState* state = &self.state
        return self.own_driver is None or not state.client or state.unsettled or state.held_back

    def attend(self):
        cdef int64_t now = self.clock.read()
        if self.closed:
            return
        if self.failure[0]:
            logging.getLogger(__name__).warning("Aeron: %s; connecting again", one_line(self.failure))
            self.disconnect()
        if now >= self.next_review:
            self.next_review = next_review_after(now)
            self.review(now)
        if self.state.client and self.state.unsettled:
            self.settle(now)

    cdef int review(self, int64_t now) except -1:
        """A new driver makes a new file, which shows long before the old one's silence would."""
        try:
            status = os.stat(os.path.join(self.directory, "cnc.dat"))
            driver = status.st_dev, status.st_ino
        except OSError:
            driver = None
        if self.connected and driver != self.driver:
            logging.getLogger(__name__).warning("the Aeron driver in %s has gone", self.directory)
            self.disconnect()
        if driver and not self.connected:
            self.driver = driver
            self.connect()
        self.retired = [(time, channel) for time, channel in self.retired if time > now]
        return 0

    cdef int connect(self) except -1:
        cdef ClientApi* api = &self.state.api
        cdef bytes encoded = os.fsencode(self.directory)
        cdef const char* directory = encoded
        cdef bint failed
        with nogil:
            if not api.is_driver_active(directory, DRIVER_SILENCE_MS, ignore_text):
                return 0  # aeron_init would wait for one
            failed = (
                api.context_init(&self.context) < 0
                or api.context_set_dir(self.context, directory) < 0
                or api.context_set_error_handler(self.context, on_client_error, <void*>self) < 0
                or api.context_set_use_conductor_agent_invoker(self.context, True) < 0
                or api.init(&self.state.client, self.context) < 0
                or api.start(self.state.client) < 0
            )
        if failed:
            logging.getLogger(__name__).warning("cannot use the Aeron driver: %s", one_line(api.errmsg()))
            self.disconnect()
            self.next_review += SECOND
        self.state.unsettled = True
        return 0

    cdef int settle(self, int64_t now) except -1:
        cdef AeronChannel channel
        self.state.unsettled = False
        for channel in list(self.channels):
            if not channel.settle(now):
                self.state.unsettled = True
            elif channel.closed:
                self.channels.remove(channel)
                self.retired.append((now + CLOSED_LINGER_NS, channel))
        return 0

    cdef int disconnect(self) except -1:
        cdef AeronChannel channel
        for channel in self.channels:
            channel.forget_driver()
        if self.state.client:
            self.state.api.close(self.state.client)
        if self.context:
            self.state.api.context_close(self.context)
        self.state.client = self.context = NULL
        self.failure[0] = 0
        return 0


cdef inline int64_t next_review_after(int64_t now) noexcept nogil:
    """With the heartbeats, so that it takes no waking of its own."""
    return now - now % REVIEW_NS + REVIEW_NS


cdef void on_client_error(void* client, int code, const char* text) noexcept nogil:
    """In place of Aeron's own handler, which ends the process."""
    cdef char* failure = (<Client>client).failure
    if not failure[0]:
        snprintf(failure, FAILURE_BYTES, "error %d, %s", code, text)


cdef void ignore_text(const char* text) noexcept nogil:
    pass


cdef object counters_or_own(counters):
    return numpy.zeros(COUNTER_SLOTS, numpy.int64) if counters is None else counters


cdef int64_t* first_word(int64_t[::1] words) except NULL:
    return &words[0]
