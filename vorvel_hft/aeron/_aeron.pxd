# The channel, for every extension that talks to another host.

from libc.stdint cimport int64_t

cdef enum Offer:
    SENT
    BACK_PRESSURED  # try again later
    NOT_CONNECTED

ctypedef void (*Receive)(void* owner, const char* message, size_t size) noexcept nogil


cdef class Channel:
    cdef readonly int64_t losses
    cdef Offer offer(
        self, const void* head, size_t head_size, const void* body, size_t body_size
    ) noexcept nogil
    cdef int poll(self, Receive receive, void* owner) noexcept nogil
    cdef bint is_connected(self) noexcept nogil
