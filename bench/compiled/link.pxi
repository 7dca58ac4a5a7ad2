# A spinning client. It sends encoded commands as they fall due, within its window, and times their answers.

cimport cython
from cpython.exc cimport PyErr_CheckSignals

include "stream.pxi"

cdef extern from "<sched.h>" nogil:
    int sched_yield()

cdef enum:
    LINK_INPUT_BYTES = 1 << 16
    SILENCE_MAX_S = 30
    PATIENCE_NS = 50 * MICROSECOND
    STEPS_PER_CHECK = 4096  # for Ctrl-C and for silence


@cython.final
cdef class Link:
    cdef object connection
    cdef object member_pipe
    cdef int fd
    cdef Pipe* pipe  # NULL over TCP
    cdef int64_t window
    cdef readonly Reports reports
    cdef readonly int64_t last_report_ns
    cdef int64_t silent_since
    cdef bint leaving
    cdef bint has_left
    cdef char input[LINK_INPUT_BYTES]
    cdef int64_t input_size

    # The loaded commands: count >= released >= answered.
    cdef bytearray commands
    cdef int64_t[::1] offsets
    cdef const int64_t[::1] due
    cdef int64_t[::1] answer_times
    cdef uint64_t first_seq
    cdef int64_t count
    cdef int64_t released
    cdef int64_t answered
    cdef int64_t sent_bytes

    def __init__(self, connection, member_pipe, int64_t window):
        self.connection, self.member_pipe, self.window = connection, member_pipe, window
        self.fd = connection.fileno()
        self.pipe = NULL if member_pipe is None else <Pipe*><uintptr_t>member_pipe.address
        self.reports = Reports()
        self.first_seq = 1
        self.load(bytearray(), np.zeros(0, np.int64))

    def load(self, bytearray commands not None, const int64_t[::1] due_ns):
        cdef Py_ssize_t number
        self.offsets = frame_offsets(commands, due_ns.shape[0])
        self.first_seq += self.count
        self.commands, self.due, self.count = commands, due_ns, due_ns.shape[0]
        self.answer_times = np.full(self.count, -1, np.int64)  # touched now, rather than while timed
        self.released = self.answered = self.sent_bytes = 0
        for number in range(self.count):
            (<AnyCommand*>(<char*>commands + self.offsets[number])).seq = self.first_seq + number

    @property
    def answered_ns(self):
        return np.asarray(self.answer_times)

    def log_out(self):
        cdef Logout logout
        cdef int64_t sent = 0
        memset(&logout, 0, sizeof(Logout))
        start_frame(&logout.frame, LOGOUT, sizeof(Logout))
        self.leaving, self.silent_since = True, monotonic.read()
        while not self.has_left:
            if sent < <int64_t>sizeof(Logout):
                sent += self.write(<char*>&logout + sent, sizeof(Logout) - sent)
            self.receive()
            self.check_silence(monotonic.read())
            PyErr_CheckSignals()

    cdef inline int send_due(self, int64_t elapsed) except -1:
        cdef int64_t limit = min(self.count, self.answered + self.window)
        while self.released < limit and self.due[self.released] <= elapsed:
            self.released += 1
        cdef int64_t unsent = self.offsets[self.released] - self.sent_bytes
        if unsent:
            self.sent_bytes += self.write(<char*>self.commands + self.sent_bytes, unsent)
        return 0

    cdef inline bint is_kept_waiting(self, int64_t elapsed) noexcept:
        return self.answered < self.released and elapsed - self.due[self.answered] > PATIENCE_NS

    cdef inline int receive(self) except -1:
        cdef int64_t size = self.read(self.input + self.input_size, LINK_INPUT_BYTES - self.input_size)
        if not size:
            cpu_relax()  # two virtual cores may be the two threads of one real one
            return 0
        self.silent_since = monotonic.read()
        cdef char* cursor = self.input
        cdef char* end = self.input + self.input_size + size
        while has_frame(cursor, end):
            self.take(<Frame*>cursor, self.silent_since)
            cursor += frame_length(<Frame*>cursor)
        self.input_size = end - cursor
        memmove(self.input, cursor, self.input_size)
        return 0

    cdef inline int take(self, const Frame* frame, int64_t now) except -1:
        cdef const AnyReport* report = <const AnyReport*>frame
        if unlikely(frame.template == LOGOUT):
            self.has_left = True
            if not self.leaving or (<const Logout*>frame).reason != LOGOUT_REASON_REQUESTED:
                raise ConnectionError(f"the venue ended the session: {(<Logout*>frame).text.decode()}")
        elif frame.template != HEARTBEAT:
            if report.report_flags & REPORT_FLAGS_ANSWER:
                if self.answered == self.released or report.command_seq != self.first_seq + self.answered:
                    raise ConnectionError(f"the answer to command {report.command_seq} came out of turn")
                self.answer_times[self.answered] = now
                self.answered += 1
            self.last_report_ns = now
            self.reports.take(frame, now)
        return 0

    cdef inline int64_t write(self, const char* data, int64_t size) except -1:
        size = pipe_write(self.pipe, data, size) if self.pipe else socket_write(self.fd, data, size)
        return self.moved(size)

    cdef inline int64_t read(self, char* data, int64_t size) except -1:
        return self.moved(pipe_read(self.pipe, data, size) if self.pipe else socket_read(self.fd, data, size))

    cdef inline int64_t moved(self, int64_t size) except -1:
        if unlikely(size < 0):
            raise ConnectionError("the connection was lost")
        if size and self.pipe and must_wake(&self.pipe.other.asleep.value):
            socket_write(self.fd, "!", 1)
        return size

    cdef int check_silence(self, int64_t now) except -1:
        if self.answered == self.released and not self.leaving:
            self.silent_since = now
        elif now - self.silent_since > SILENCE_MAX_S * <int64_t>SECOND:
            raise ConnectionError(f"no answer came for {<int>SILENCE_MAX_S} s")
        return 0


def play(list links not None):
    cdef Link link
    cdef bint waiting = True
    cdef uint64_t steps = 0
    cdef int64_t now, start = monotonic.read()
    for link in links:
        link.silent_since = start
    while waiting:
        waiting = False
        steps += 1
        for link in links:
            now = monotonic.read()
            link.send_due(now - start)
            link.receive()
            if link.silent_since < now - PATIENCE_NS and link.is_kept_waiting(now - start):
                sched_yield()  # the answer may be waiting for a thread that needs this core
            waiting |= link.answered < link.count
            if steps % STEPS_PER_CHECK == 0:
                link.check_silence(now)
                PyErr_CheckSignals()
    return start
