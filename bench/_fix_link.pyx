"""A spinning FIX initiator. It sends a flow's messages as they fall due, and times their answers."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

import time

import numpy as np

from vorvel_hft.transport._transport cimport Clock

include "machine.pxi"
include "wire/frames.pxi"
include "transport/clock.pxi"
include "fix/values.pxi"
include "compiled/stream.pxi"

cdef enum:
    INPUT_BYTES = 1 << 16
    MESSAGE_BYTES_MAX = 256
    LEAD_BYTES = 16  # BeginString, and a BodyLength of three digits
    TIME_PLACE = LEAD_BYTES + 5  # SendingTime follows MsgType
    TIME_BYTES = 25
    TRAILER_BYTES = 7
    SILENCE_MAX_S = 30
    STEPS_PER_CHECK = 4096  # for Ctrl-C and for silence

cdef enum:  # as in a flow's type column
    FLOW_NEW
    FLOW_CANCEL
    FLOW_MODIFY

cdef struct Report:
    # The fields that are looked at.
    Text type
    Text exec_type
    Text id
    Text original_id
    Text text
    Text trade_id
    Text price
    Text qty
    Text aggressor

cdef Clock monotonic = Clock()


@cython.final
cdef class FixLink:
    cdef object connection
    cdef int fd
    cdef int64_t window
    cdef bytes comp_ids
    cdef int64_t wall_offset_ns
    cdef char input[INPUT_BYTES]
    cdef int64_t input_size
    cdef readonly list fills
    cdef readonly list refusals
    cdef readonly int64_t last_report_ns
    cdef bint has_left

    # The loaded messages: count >= released >= answered. A message's ClOrdID is its row.
    cdef bytearray messages
    cdef int64_t[::1] offsets
    cdef uint8_t[::1] sums  # without the SendingTime
    cdef const int64_t[::1] due
    cdef int64_t[::1] answer_times
    cdef int64_t count
    cdef int64_t released
    cdef int64_t answered
    cdef int64_t sent_bytes

    def __init__(self, connection, str sender, str target, int64_t window):
        self.connection, self.fd, self.window = connection, connection.fileno(), window
        self.comp_ids = f"49={sender[:32]}\x0156={target[:32]}\x01".encode()
        self.wall_offset_ns = time.time_ns() - monotonic.read()
        self.fills, self.refusals = [], []

    @property
    def answered_ns(self):
        return np.asarray(self.answer_times)

    def load(self, flow, str isin, int64_t tick, const int64_t[::1] due_ns):
        cdef const int64_t[:] kind = flow.type, side = flow.side, ioc = flow.ioc
        cdef const int64_t[:] id = flow.id, qty = flow.qty, price = flow.price
        cdef bytes symbol = isin.encode()[:12]
        cdef dict latest = {}  # by id, the order's side and the row of its last ClOrdID
        cdef Writer out
        cdef int64_t row
        self.count, self.due = len(flow), due_ns
        self.messages = bytearray((self.count + 1) * MESSAGE_BYTES_MAX)
        self.offsets = np.zeros(self.count + 2, np.int64)
        self.sums = np.zeros(self.count + 1, np.uint8)
        self.answer_times = np.full(self.count, -1, np.int64)
        for row in range(self.count):
            self.begin(row, &out, (<const char*>"DFG")[kind[row]])
            own_side, before = (side[row], None) if kind[row] == FLOW_NEW else latest.get(id[row], (0, None))
            if kind[row] == FLOW_NEW or (kind[row] == FLOW_MODIFY and before is not None):
                latest[id[row]] = own_side, row
            if before is not None:
                put_id(&out, TAG_ORIG_CL_ORD_ID, before)
            elif kind[row] != FLOW_NEW:
                put_words(&out, TAG_ORIG_CL_ORD_ID, "none")
            put_id(&out, TAG_CL_ORD_ID, row)
            put_words(&out, TAG_SYMBOL, symbol)
            put_id(&out, TAG_SIDE, own_side + 1)
            put_instant(&out, TAG_TRANSACT_TIME, self.wall_offset_ns + monotonic.read(), False)
            if kind[row] != FLOW_CANCEL:
                put_number(&out, TAG_ORDER_QTY if kind[row] == FLOW_NEW else TAG_LEAVES_QTY, qty[row])
                put_char(&out, TAG_ORD_TYPE, c'2')
                put_decimal(&out, TAG_PRICE, price[row] * tick)
            if kind[row] == FLOW_NEW:
                put_char(&out, TAG_TIME_IN_FORCE, c'3' if ioc[row] else c'0')
            self.finish(row, &out)
        self.begin(self.count, &out, c'5')
        self.finish(self.count, &out)

    cdef void begin(self, int64_t row, Writer* out, char type):
        out.at = <char*>self.messages + self.offsets[row] + LEAD_BYTES
        put_char(out, TAG_MSG_TYPE, type)
        out.at += TIME_BYTES
        put_id(out, TAG_MSG_SEQ_NUM, row + 2)  # the Logon was the first
        add_bytes(out, self.comp_ids, len(self.comp_ids))

    cdef void finish(self, int64_t row, Writer* out):
        cdef char* start = <char*>self.messages + self.offsets[row]
        cdef Writer lead = Writer(start)
        add_bytes(&lead, "8=FIX.4.4\x019=", 12)
        add_digits(&lead, out.at - start - LEAD_BYTES, 3)
        close_field(&lead)
        self.sums[row] = checksum_of_text(start, out.at - start)
        add_bytes(out, "10=000\x01", TRAILER_BYTES)
        self.offsets[row + 1] = out.at - <char*>self.messages

    cdef inline void release(self, int64_t now) noexcept:
        cdef char* stamp = <char*>self.messages + self.offsets[self.released] + TIME_PLACE
        cdef Writer out = Writer(stamp)
        put_instant(&out, TAG_SENDING_TIME, self.wall_offset_ns + now, False)
        out.at = <char*>self.messages + self.offsets[self.released + 1] - 4
        add_digits(&out, <uint8_t>(self.sums[self.released] + checksum_of_text(stamp, TIME_BYTES)), 3)
        self.released += 1

    def play(self):
        cdef int64_t now, start = monotonic.read()
        cdef uint64_t steps = 0
        self.last_report_ns = start
        while self.answered < self.count:
            now = monotonic.read()
            while self.released < min(self.count, self.answered + self.window):
                if self.due[self.released] > now - start:
                    break
                self.release(now)
            self.exchange()
            steps += 1
            if steps % STEPS_PER_CHECK == 0:
                self.check(now, start + self.due[self.released - 1] if self.answered < self.released else now)
        return start

    def log_out(self):
        cdef int64_t start = monotonic.read()
        self.release(start)
        while not self.has_left:
            self.exchange()
            self.check(monotonic.read(), start)

    cdef int check(self, int64_t now, int64_t waiting_since) except -1:
        if now - max(waiting_since, self.last_report_ns) > SILENCE_MAX_S * <int64_t>SECOND:
            raise ConnectionError(f"no answer came for {<int>SILENCE_MAX_S} s")
        return PyErr_CheckSignals()

    cdef inline int exchange(self) except -1:
        cdef int64_t size = self.offsets[self.released] - self.sent_bytes
        if size:
            size = socket_write(self.fd, <char*>self.messages + self.sent_bytes, size)
            self.sent_bytes += max(size, 0)
        if size >= 0:
            size = socket_read(self.fd, self.input + self.input_size, INPUT_BYTES - self.input_size)
        if size < 0:
            raise ConnectionError("the connection was lost")
        if size:
            self.input_size += size
            self.take_input(monotonic.read())
        return 0

    cdef int take_input(self, int64_t now) except -1:
        cdef char* start = &self.input[0]
        cdef char* end = start + self.input_size
        cdef const char* after
        cdef Report report
        while True:
            after = read_report(start, end, &report)
            if not after:
                break
            self.take(&report, now)
            start = <char*>after
        self.input_size = end - start
        memmove(self.input, start, self.input_size)
        return 0

    cdef int take(self, const Report* report, int64_t now) except -1:
        cdef char type = report.type.data[0]
        cdef char exec_type = report.exec_type.data[0] if report.exec_type.size else 0
        cdef int64_t row = read_digits(report.id.data, report.id.size)
        if type == c'5' and self.released > self.count:
            self.has_left = True
            return 0
        if type == c'0':
            return 0
        if type not in (c'8', c'9') or not 0 <= row < self.released:
            raise ConnectionError(f"the venue sent a message of type {chr(type)}: {text_in(report)}")
        self.last_report_ns = now
        if exec_type == c'F':
            self.fills.append((
                read_id(report.trade_id), report.aggressor.data[0] == c'Y', row,
                read_decimal(report.price, DECIMALS), read_decimal(report.qty, 0),
            ))
        elif type == c'9' or exec_type in (c'0', c'8') or report.original_id.size:
            if self.answer_times[row] >= 0:
                raise ConnectionError(f"message {row} was answered twice")
            self.answer_times[row] = now
            self.answered += 1
        if type == c'9' or exec_type == c'8':
            self.refusals.append(text_in(report))
        return 0


cdef str text_in(const Report* report):
    return report.text.data[:report.text.size].decode("latin-1") if report.text.size else ""


cdef const char* read_report(const char* at, const char* end, Report* report) noexcept:
    """Where the message ends, or NULL if it is not all there."""
    cdef const char* stop
    cdef int tag = 0
    cdef Text value
    memset(report, 0, sizeof(Report))
    while tag != TAG_CHECK_SUM:
        stop = <const char*>memchr(at, SOH, end - at)
        if not stop:
            return NULL
        tag = 0
        while is_digit(at[0]):
            tag = 10 * tag + (at[0] - c'0')
            at += 1
        value = Text(at + 1, stop - at - 1)
        at = stop + 1
        if tag == TAG_MSG_TYPE:
            report.type = value
        elif tag == TAG_EXEC_TYPE:
            report.exec_type = value
        elif tag == TAG_CL_ORD_ID:
            report.id = value
        elif tag == TAG_ORIG_CL_ORD_ID:
            report.original_id = value
        elif tag == TAG_TEXT:
            report.text = value
        elif tag == TAG_TRD_MATCH_ID:
            report.trade_id = value
        elif tag == TAG_LAST_PX:
            report.price = value
        elif tag == TAG_LAST_QTY:
            report.qty = value
        elif tag == TAG_AGGRESSOR_INDICATOR:
            report.aggressor = value
    return at
