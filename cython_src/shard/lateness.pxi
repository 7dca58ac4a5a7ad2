# How long after their stamps a shard's commands and timers were published.


cdef inline void measure_commands(int64_t* counters, const Block* batch, int64_t now) noexcept nogil:
    cdef char* record = payload_of(batch)
    cdef char* end = record + batch.size
    cdef int64_t time, count
    while record < end:
        time, count = (<Envelope*>record).time, 0
        while record < end and (<Envelope*>record).time == time:  # a gateway stamps many at once
            count += (<Envelope*>record).session != 0
            record += (<Envelope*>record).size
        counters[<int>M_COMMANDS] += count
        observe_many(&counters[<int>M_COMMAND_LATENCY], max(now - time, 0), count)


cdef inline void measure_timers(
    int64_t* counters, EnginePort* port, uint32_t count, int64_t now
) noexcept nogil:
    """Takes that many from the front of the engine's list."""
    cdef FiredTimer* timer
    cdef uint32_t number
    if likely(not count):
        return
    for number in range(count):
        timer = &port.fired[number]
        observe(&counters[M_TIMER_LATENESS + timer.kind * HISTOGRAM_SLOTS], max(now - timer.due, 0))
    port.fired_count -= count
    memmove(port.fired, port.fired + count, port.fired_count * sizeof(FiredTimer))
