# Whole messages to and from another host, on one thread. A channel never blocks. It may lose messages, and
# around a reconnection repeat or reorder them, so what runs over it says where each message belongs.

cdef enum:
    MESSAGE_MAX = 96 << 10  # a log's largest block fits, and Aeron allows an eighth of a term

MESSAGE_BYTES_MAX = MESSAGE_MAX


cdef class Channel:
    cdef Offer offer(
        self, const void* head, size_t head_size, const void* body, size_t body_size
    ) noexcept nogil:
        """The two parts make one message."""
        return NOT_CONNECTED

    cdef int poll(self, Receive receive, void* owner) noexcept nogil:
        """A message is valid only during the call that hands it over. 0 if nothing arrived."""
        return 0

    cdef bint is_connected(self) noexcept nogil:
        return False

    @property
    def connected(self):
        return self.is_connected()

    def send(self, bytes message not None):
        if not 0 < len(message) <= MESSAGE_MAX:
            raise ValueError(f"a message has 1 to {MESSAGE_BYTES_MAX} bytes, not {len(message)}")
        return self.offer(<char*>message, len(message), NULL, 0) == SENT

    def receive(self):
        messages = []
        self.poll(append_message, <void*>messages)
        return messages


cdef void append_message(void* messages, const char* message, size_t size) noexcept nogil:
    with gil:
        (<list>messages).append(message[:size])


cdef class SimulatedChannel(Channel):
    """Leaves the network to a subclass in Python."""

    cdef public bint up

    cdef Offer offer(
        self, const void* head, size_t head_size, const void* body, size_t body_size
    ) noexcept nogil:
        if not self.up:
            return NOT_CONNECTED
        with gil:
            message = (<const char*>head)[:head_size] + ((<const char*>body)[:body_size] if body else b"")
            return SENT if self.carry(message) else BACK_PRESSURED

    cdef int poll(self, Receive receive, void* owner) noexcept nogil:
        with gil:
            messages = self.deliver()
            for message in messages:
                receive(owner, <bytes?>message, len(message))
            return len(messages)

    cdef bint is_connected(self) noexcept nogil:
        return self.up


cdef class ChannelPoller(Agent):
    """Polls a channel for a subclass in Python, whose attend() runs on an arrival and at its alarm."""

    cdef readonly Channel channel
    cdef readonly list arrivals

    def __init__(self, Channel channel not None, Clock clock not None):
        self.channel, self.clock = channel, clock
        self.arrivals = []

    def set_alarm(self, int64_t time):
        self.due = time

    cdef int do_work(self, int64_t now) noexcept nogil:
        if self.needs_python:
            return 0
        self.needs_python = self.channel.poll(append_message, <void*>self.arrivals) or now >= self.due
        return self.needs_python
