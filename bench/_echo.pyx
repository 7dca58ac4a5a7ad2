"""A buffered protocol that answers each command with a blank OrderReport, and does nothing else."""

from cpython.buffer cimport PyBuffer_FillInfo

include "machine.pxi"
include "wire/frames.pxi"
include "compiled/stream.pxi"

cdef enum:
    INPUT_BYTES = 1 << 16
    ANSWERS_PER_WRITE = 128


cdef class Echo:
    cdef int fd
    cdef object ended
    cdef object call_soon
    cdef object next_turn
    cdef char input[INPUT_BYTES]
    cdef size_t input_size
    cdef OrderReport answers[ANSWERS_PER_WRITE]

    def __init__(self, loop, int fd, ended):
        cdef int number
        self.fd, self.ended, self.call_soon, self.next_turn = fd, ended, loop.call_soon, self.turn
        for number in range(ANSWERS_PER_WRITE):
            start_frame(&self.answers[number].frame, ORDER_REPORT, sizeof(OrderReport))
            self.answers[number].report_flags = REPORT_FLAGS_ANSWER

    def turn(self):
        """A callback is always pending, so the event loop never sleeps, like a spinning venue's."""
        self.call_soon(self.next_turn)

    def connection_made(self, transport):
        self.turn()

    def eof_received(self):
        return False

    def connection_lost(self, error):
        self.ended.set_result(None)

    def get_buffer(self, size_hint):
        return self

    def __getbuffer__(self, Py_buffer* view, int flags):
        cdef size_t capacity = INPUT_BYTES - self.input_size
        PyBuffer_FillInfo(view, self, self.input + self.input_size, capacity, False, flags)

    def buffer_updated(self, size_t size):
        cdef char* cursor = self.input
        cdef char* end = self.input + self.input_size + size
        cdef int count = 0
        while has_frame(cursor, end):
            self.answers[count].command_seq = (<AnyCommand*>cursor).seq
            cursor += frame_length(<Frame*>cursor)
            count += 1
            if count == ANSWERS_PER_WRITE:
                self.write(count)
                count = 0
        self.write(count)
        self.input_size = end - cursor
        memmove(self.input, cursor, self.input_size)

    cdef void write(self, int count) noexcept:
        """Straight to the socket, as a gateway writes. The event loop reports a lost connection."""
        cdef char* data = <char*>self.answers
        cdef int64_t sent = 0, unsent = count * sizeof(OrderReport)
        while unsent and sent >= 0:
            sent = socket_write(self.fd, data, unsent)
            data += sent
            unsent -= sent
