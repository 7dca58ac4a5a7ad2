# What a benchmark keeps of the reports that it is given: fills, RFE notices and a count of the refusals.


cdef class Reports:
    cdef list fills
    cdef readonly list notices
    cdef int64_t refused[256]

    def __init__(self):
        self.fills = []
        self.notices = []

    cdef inline int take(self, const Frame* frame, int64_t now) except -1:
        if frame.template == REJECT:
            self.refused[(<const Reject*>frame).reason] += 1
        elif frame.template == FILL:
            self.fills.append((<const char*>frame)[:sizeof(Fill)])
        elif frame.template == RFE_NOTICE:
            self.notices.append((now, (<const char*>frame)[:frame_length(frame)]))
        return 0

    def refusals(self):
        return {reason: count for reason, count in enumerate(self.refused) if count}

    def trades(self, int64_t tick):
        cdef const Fill* incoming
        cdef const Fill* resting
        cdef bytes frame, other
        unpaired, trades = {}, []
        for frame in self.fills:
            incoming = <const Fill*><char*>frame
            other = unpaired.pop(incoming.trade_id, None)
            if other is None:
                unpaired[incoming.trade_id] = frame
                continue
            resting = <const Fill*><char*>other
            if resting.aggressor:
                incoming, resting = resting, incoming
            row = incoming.command_seq - 1
            trades.append((row, incoming.price // tick, incoming.qty, id_in(resting), id_in(incoming)))
        if unpaired:
            raise ValueError(f"{len(unpaired)} trades were reported to one side only")
        return trades


cdef id_in(const Fill* fill):
    return int(fill.ref[:REF_BYTES].rstrip(b"\0"))
