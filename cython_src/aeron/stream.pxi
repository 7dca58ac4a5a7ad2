# A channel over Aeron: an exclusive publication, a subscription, or one of each. Its client adds them again
# whenever they are lost.

import logging

cdef enum:
    FRAGMENTS_PER_POLL = 128
    REGISTER_RETRY_NS = 500 * MILLISECOND

cdef struct ClientState:  # what a client shares with its channels
    ClientApi api
    void* client  # NULL without a driver
    int64_t* counters
    Bell driver_bell  # of a driver in this process
    bint held_back  # an offer met back pressure since the client last looked
    bint moved  # a message came or went since the client last looked
    bint unsettled  # a channel has something to add or to close

cdef struct Direction:
    const char* uri  # NULL if the channel lacks this way
    int32_t stream
    void* pending
    void* handle


cdef class AeronChannel(Channel):
    cdef ClientState* state
    cdef object client  # keeps the state alive
    cdef object uris
    cdef Direction outbound
    cdef Direction inbound
    cdef int64_t retry_time
    cdef bint closed
    cdef readonly str error
    cdef Receive receiver
    cdef void* owner
    cdef char whole[MESSAGE_MAX]  # the fragments so far
    cdef size_t whole_size  # 0 between messages
    cdef int32_t whole_session

    cdef Offer offer(
        self, const void* head, size_t head_size, const void* body, size_t body_size
    ) noexcept nogil:
        cdef Iovec parts[2]
        cdef int64_t result
        if not self.outbound.handle or self.closed:
            return NOT_CONNECTED
        parts[0], parts[1] = Iovec(head, head_size), Iovec(body, body_size)
        result = self.state.api.offerv(self.outbound.handle, parts, 1 + (body_size != 0), NULL, NULL)
        if unlikely(result == PUBLICATION_ADMIN_ACTION):  # the term was full, and the next is ready
            result = self.state.api.offerv(self.outbound.handle, parts, 1 + (body_size != 0), NULL, NULL)
        if likely(result >= 0):
            self.state.moved = True
            ring_bell(&self.state.driver_bell)
            return SENT
        if result in (PUBLICATION_BACK_PRESSURED, PUBLICATION_ADMIN_ACTION):
            self.state.counters[<int>M_BACK_PRESSURES] += 1
            self.state.held_back = True
            return BACK_PRESSURED
        if result != PUBLICATION_NOT_CONNECTED:  # closed, or at its greatest position: it takes a new one
            self.state.api.publication_close(self.outbound.handle, NULL, NULL)
            self.outbound.handle = NULL
            self.state.unsettled = True
            self.losses += 1
        return NOT_CONNECTED

    cdef int poll(self, Receive receive, void* owner) noexcept nogil:
        if not self.inbound.handle or self.closed:
            return 0
        self.receiver, self.owner = receive, owner
        cdef int count = self.state.api.subscription_poll(
            self.inbound.handle, on_fragment, <void*>self, FRAGMENTS_PER_POLL
        )
        self.state.moved |= count > 0
        return max(count, 0)

    cdef bint is_connected(self) noexcept nogil:
        if self.outbound.uri:
            return self.outbound.handle and self.state.api.publication_is_connected(self.outbound.handle)
        return self.inbound.handle and self.state.api.subscription_is_connected(self.inbound.handle)

    cdef inline void assemble(self, const char* data, size_t size, FragmentHeader* header) noexcept nogil:
        """Aeron's own assembler grows without limit, and keeps a buffer for every sender that there was."""
        if header.flags & FRAGMENT_BEGIN and header.flags & FRAGMENT_END:
            self.receiver(self.owner, data, size)
            return
        if header.flags & FRAGMENT_BEGIN:
            self.whole_size, self.whole_session = 0, header.session_id
        elif not self.whole_size or header.session_id != self.whole_session:
            return  # the image was joined in the middle of a message
        if self.whole_size + size > MESSAGE_MAX:
            self.whole_size = 0
            return
        memcpy(self.whole + self.whole_size, data, size)
        self.whole_size += size
        if header.flags & FRAGMENT_END:
            size, self.whole_size = self.whole_size, 0
            self.receiver(self.owner, self.whole, size)

    cdef void lose_image(self) noexcept nogil:
        self.whole_size = 0
        if not self.closed:
            self.losses += 1
            self.state.counters[<int>M_LOST_IMAGES] += 1

    cdef void forget_driver(self) noexcept:
        """The client frees the handles."""
        if self.inbound.handle or self.outbound.handle:
            self.lose_image()
        self.outbound.pending = self.outbound.handle = self.inbound.pending = self.inbound.handle = NULL
        self.retry_time = 0

    cdef bint settle(self, int64_t now) except -1:
        """A step towards having both directions or, once closed, neither. True when it is there."""
        return self.settle_direction(&self.outbound, now) & self.settle_direction(&self.inbound, now)

    cdef bint settle_direction(self, Direction* way, int64_t now) except -1:
        cdef ClientApi* api = &self.state.api
        cdef bint sends = way == &self.outbound
        cdef int result = 0
        if way.pending:
            result = (api.add_publication_poll if sends else api.add_subscription_poll)(
                &way.handle, way.pending
            )
            if result:
                way.pending = NULL
        elif way.uri and not way.handle and not self.closed and now >= self.retry_time:
            if sends:
                result = api.add_publication(&way.pending, self.state.client, way.uri, way.stream)
            else:
                result = api.add_subscription(
                    &way.pending, self.state.client, way.uri, way.stream, NULL, NULL, on_image_lost,
                    <void*>self,
                )
        if result < 0:
            way.pending = way.handle = NULL
            self.retry_time = now + REGISTER_RETRY_NS
            self.complain(f"Aeron refuses the channel {way.uri.decode()}: {one_line(api.errmsg())}")
        if self.closed and way.handle:
            (api.publication_close if sends else api.subscription_close)(way.handle, NULL, NULL)
            way.handle = NULL
        return not way.pending if self.closed else not way.uri or way.handle != NULL

    cdef void complain(self, str error):
        if not self.error:
            logging.getLogger(__name__).warning("%s; trying again", error)
        self.error = error

    def close(self):
        self.closed = self.state.unsettled = True


cdef void on_fragment(void* channel, const uint8_t* data, size_t size, void* header) noexcept nogil:
    cdef FragmentHeader values
    (<AeronChannel>channel).state.api.header_values(header, &values)
    (<AeronChannel>channel).assemble(<const char*>data, size, &values)


cdef void on_image_lost(void* channel, void* subscription, void* image) noexcept nogil:
    (<AeronChannel>channel).lose_image()
