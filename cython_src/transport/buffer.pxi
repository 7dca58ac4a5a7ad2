# A connection's input or output: the bytes from `start` to `end` are waiting to be parsed or sent.

cdef extern from "<sys/socket.h>" nogil:
    Py_ssize_t recv(int fd, void* data, size_t size, int flags)
    Py_ssize_t send(int fd, const void* data, size_t size, int flags)
    enum: MSG_DONTWAIT, MSG_NOSIGNAL

cdef struct Buffer:
    char* data
    size_t start
    size_t end


cdef inline void compact(Buffer* buffer) noexcept nogil:
    if buffer.start:
        memmove(buffer.data, buffer.data + buffer.start, buffer.end - buffer.start)
        buffer.end -= buffer.start
        buffer.start = 0


cdef inline void consume(Buffer* buffer, size_t size) noexcept nogil:
    buffer.start += size
    if buffer.start == buffer.end:
        buffer.start = buffer.end = 0
