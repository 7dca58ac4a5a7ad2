# A shard's ends of its rings, read as one in order of time.

cdef struct Inbox:
    RingEnd* rings
    int count


cdef inline bint look_in(Inbox inbox) noexcept nogil:
    cdef bint waiting = False
    cdef int number
    for number in range(inbox.count):
        waiting |= look_for_records(&inbox.rings[number])
    return waiting


cdef inline RingEnd* earliest_ring(Inbox inbox, int64_t now) noexcept nogil:
    """NULL if nothing that was seen at the last look is stamped by now."""
    cdef RingEnd* earliest = NULL
    cdef RingEnd* ring
    cdef int64_t time = now + 1
    cdef int number
    for number in range(inbox.count):
        ring = &inbox.rings[number]
        if ring.position < ring.other and record_at(ring).time < time:
            earliest, time = ring, record_at(ring).time
    return earliest


cdef inline int64_t release_taken(Inbox inbox) noexcept nogil:
    """Gives the bytes that still wait."""
    cdef int64_t waiting = 0
    cdef int number
    for number in range(inbox.count):
        release_records(&inbox.rings[number])
        waiting += inbox.rings[number].other - inbox.rings[number].position
    return waiting


cdef void discard_waiting(Inbox inbox) noexcept nogil:
    cdef int number
    look_in(inbox)
    for number in range(inbox.count):
        inbox.rings[number].position = inbox.rings[number].other
