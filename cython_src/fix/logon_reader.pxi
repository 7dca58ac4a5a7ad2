# Reads a connection's first message for Python, which checks the password before the session layer has it.


class BadLogon(Exception):
    pass


cdef inline bytes as_bytes(Text text):
    return text.data[:text.size] if text.size else b""


cdef class LogonReader:
    cdef Tables tables
    cdef Arena arena
    cdef Message* message
    cdef bytes own_id

    def __init__(self, Tables tables not None, str own_id):
        self.tables, self.arena, self.own_id = tables, Arena(), own_id.encode()
        self.message = new_message(self.arena, tables)

    def read(self, bytes data not None, int64_t wall_ns):
        cdef size_t size = 0
        cdef const char* flaw
        cdef Cut cut = cut_message(data, len(data), &size)
        if cut == CUT_INCOMPLETE:
            return None
        if cut != CUT_WHOLE or parse(self.message, data, size) != CUT_WHOLE:
            raise BadLogon("its first bytes are no FIX message, or a garbled one")
        flaw = flaw_of_logon(self.message, Text(self.own_id, len(self.own_id)), wall_ns)
        if flaw:
            raise BadLogon(flaw.decode())
        return {tag: value.decode("latin-1") for tag, value, depth in fields_of(self.message) if not depth}


cdef list fields_of(const Message* message):
    return [
        (message.fields[place].tag, as_bytes(message.fields[place].value), message.fields[place].depth)
        for place in range(message.count)
    ]
