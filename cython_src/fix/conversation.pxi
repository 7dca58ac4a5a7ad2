# The session layer for an application written in Python, with its sent messages in memory. It is how the
# layer is tested apart from the venue.


cdef class Conversation:
    cdef Session session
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
        cdef Session* session = &self.session
        self.tables, self.arena, self.application = tables, Arena(), application
        self.own_id, self.peer_id = own_id.encode()[:COMP_ID_BYTES], peer_id.encode()[:COMP_ID_BYTES]
        self.unread, self.sent = bytearray(), {}
        self.input.data = <char*>self.arena.take(1, INPUT_BYTES)
        equip_session(session, self.arena, new_message(self.arena, tables))
        session.host = <void*>self
        session.deliver, session.keep, session.recall = deliver_to_python, keep_in_python, recall_in_python
        session.own_id = Text(self.own_id, len(self.own_id))
        session.peer_id = Text(self.peer_id, len(self.peer_id))

    @property
    def closed(self):
        return self.session.stage == STAGE_CLOSED

    @property
    def due_ns(self):
        return next_timer(&self.session)

    def connect(self):
        self.input.start = self.input.end = 0
        self.unread.clear()
        connect(&self.session)

    def exchange(self, data, int64_t now_ns):
        cdef Session* session = &self.session
        cdef size_t size
        cdef bint busy = True
        output = bytearray()
        self.unread += data
        session.now = session.wall = now_ns
        while busy:
            compact(&self.input)
            size = min(len(self.unread), INPUT_BYTES - self.input.end)
            memcpy(self.input.data + self.input.end, <char*>self.unread, size)
            self.input.end += size
            del self.unread[:size]
            busy = False
            while take_step(session, &self.input):
                busy = True
            if session.stage == STAGE_LEAVING:
                log_out(session, "")
            if not busy and now_ns >= next_timer(session):
                fire_timer(session)
            output += session.output.data[:session.output.end]
            session.output.end = 0
        if self.error is not None:
            raise self.error
        return bytes(output)

    cdef void answer(self, const Message* message) except *:
        cdef Writer body = begin_message(&self.session)
        cdef bytes text
        answer = self.application(fields_of(message))
        if answer is NotImplemented:
            reject_unsupported(&self.session, message)
        elif answer is not None:
            text = b"".join([b"%d=%s\x01" % field for field in answer])
            if len(text) > BODY_BYTES_MAX:
                raise ValueError(f"a body may have {<int>BODY_BYTES_MAX} bytes at most")
            add_bytes(&body, text, len(text))
            send_message(&self.session, message.type, &body)


cdef void deliver_to_python(Session* session, const Message* message) noexcept nogil:
    with gil:
        try:
            (<Conversation>session.host).answer(message)
        except Exception as error:
            (<Conversation>session.host).error = error


cdef void keep_in_python(Session* session, const Sent* sent) noexcept nogil:
    with gil:
        kept = (<const char*>sent)[:sizeof(Sent) + sent.size] if sent else None
        (<Conversation>session.host).sent[session.next_out] = kept


cdef const Sent* recall_in_python(Session* session, int64_t seq) noexcept nogil:
    with gil:
        kept = (<Conversation>session.host).sent.get(seq)
        return NULL if kept is None else <Sent*><char*><bytes>kept
