# The floor of any latency: a thread that only watches the clock, and is late when its core is taken from it.


def spin_until_each(const int64_t[::1] due_ns not None):
    cdef int64_t[::1] late_ns = np.empty(due_ns.shape[0], np.int64)
    cdef int64_t number = 0, elapsed, start = monotonic.read()
    while number < due_ns.shape[0]:
        elapsed = monotonic.read() - start
        while number < due_ns.shape[0] and due_ns[number] <= elapsed:
            late_ns[number] = elapsed - due_ns[number]
            number += 1
        PyErr_CheckSignals()
    return np.asarray(late_ns)
