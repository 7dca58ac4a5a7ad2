# The session layer for an application written in Python, with its sent messages in memory. It is how the
# layer is tested apart from the venue.


cdef class StandaloneSession:
    cdef SessionLayer layer
    cdef Buffer input
    cdef Arena arena
    cdef Tables tables
    cdef bytes own_id
    cdef bytes peer_id
    cdef bytearray unread
    cdef dict sent
    cdef object application
    cdef object error

    def __init__(self, Tables tables not None, str own_id, str peer_id, application):
        cdef SessionLayer* layer = &self.layer
        self.tables, self.arena, self.application = tables, Arena(), application
        self.own_id, self.peer_id = own_id.encode()[:COMP_ID_BYTES], peer_id.encode()[:COMP_ID_BYTES]
        self.unread, self.sent = bytearray(), {}
        self.input.data = <char*>self.arena.take(1, INPUT_BYTES)
        init_layer(layer, self.arena, new_message(self.arena, tables))
        layer.host = <void*>self
        layer.deliver, layer.store, layer.recall = deliver_to_python, store_in_python, recall_in_python
        layer.own_id = Text(self.own_id, len(self.own_id))
        layer.peer_id = Text(self.peer_id, len(self.peer_id))

    @property
    def closed(self):
        return self.layer.stage == STAGE_CLOSED

    @property
    def due_ns(self):
        return next_timer(&self.layer)

    def connect(self):
        self.input.start = self.input.end = 0
        self.unread.clear()
        connect(&self.layer)

    def exchange(self, data, int64_t now_ns):
        cdef SessionLayer* layer = &self.layer
        cdef size_t size
        cdef bint busy = True
        output = bytearray()
        self.unread += data
        layer.now = layer.wall = now_ns
        while busy:
            compact(&self.input)
            size = min(len(self.unread), INPUT_BYTES - self.input.end)
            memcpy(self.input.data + self.input.end, <char*>self.unread, size)
            self.input.end += size
            del self.unread[:size]
            busy = False
            while take_step(layer, &self.input):
                busy = True
            if layer.stage == STAGE_LEAVING:
                log_out(layer, "")
            if not busy and now_ns >= next_timer(layer):
                fire_timer(layer)
            output += layer.output.data[:layer.output.end]
            layer.output.end = 0
        if self.error is not None:
            raise self.error
        return bytes(output)

    cdef void answer(self, const Message* message) except *:
        cdef Writer body = begin_message(&self.layer)
        cdef bytes text
        answer = self.application(fields_of(message))
        if answer is NotImplemented:
            reject_unsupported(&self.layer, message)
        elif answer is not None:
            text = b"".join([b"%d=%s\x01" % field for field in answer])
            if len(text) > BODY_BYTES_MAX:
                raise ValueError(f"a body may have {<int>BODY_BYTES_MAX} bytes at most")
            add_bytes(&body, text, len(text))
            send_message(&self.layer, message.type, &body)


cdef void deliver_to_python(SessionLayer* layer, const Message* message) noexcept nogil:
    with gil:
        try:
            (<StandaloneSession>layer.host).answer(message)
        except Exception as error:
            (<StandaloneSession>layer.host).error = error


cdef void store_in_python(SessionLayer* layer, const Sent* sent) noexcept nogil:
    with gil:
        stored = (<const char*>sent)[:sizeof(Sent) + sent.size] if sent else None
        (<StandaloneSession>layer.host).sent[layer.next_out] = stored


cdef const Sent* recall_in_python(SessionLayer* layer, int64_t seq) noexcept nogil:
    with gil:
        stored = (<StandaloneSession>layer.host).sent.get(seq)
        return NULL if stored is None else <Sent*><char*><bytes>stored
