# The floor of any latency: a thread that only watches the clock, and is late when its core is taken from it.


def spin_until_each(const int64_t[::1] times_ns not None):
    cdef int64_t[::1] late_ns = np.empty(times_ns.shape[0], np.int64)
    cdef int64_t number = 0, now
    with nogil:
        while number < times_ns.shape[0]:
            now = monotonic.read()
            while number < times_ns.shape[0] and times_ns[number] <= now:
                late_ns[number] = now - times_ns[number]
                number += 1
    return np.asarray(late_ns)
