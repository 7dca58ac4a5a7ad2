# Metrics are int64 slots with one writer each. vorvel_hft/monitor/catalogue.py lays them out.

include "generated/counters.pxi"


cdef inline void observe(int64_t* histogram, int64_t duration_ns) noexcept nogil:
    observe_many(histogram, duration_ns, 1)


cdef inline void observe_many(int64_t* histogram, int64_t duration_ns, int64_t count) noexcept nogil:
    cdef int bucket = 0
    if duration_ns > BUCKET_FIRST_NS:
        bucket = min(64 - leading_zeros(<uint64_t>(duration_ns - 1) // BUCKET_FIRST_NS), <int>BUCKETS)
    histogram[bucket] += count
    histogram[BUCKETS + 1] += duration_ns * count
