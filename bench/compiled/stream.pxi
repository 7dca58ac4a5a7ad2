# A stream of frames on a socket, for the client and the echo. Nothing here waits.

from libc.errno cimport EAGAIN, EINTR, errno

cdef extern from "<sys/socket.h>" nogil:
    Py_ssize_t recv(int fd, void* data, size_t size, int flags)
    Py_ssize_t send(int fd, const void* data, size_t size, int flags)
    enum: MSG_DONTWAIT, MSG_NOSIGNAL


cdef inline int64_t socket_write(int fd, const char* data, int64_t size) noexcept nogil:
    """How much fitted, or -1 if the connection is lost."""
    size = send(fd, data, size, MSG_DONTWAIT | MSG_NOSIGNAL)
    return 0 if size < 0 and (errno == EAGAIN or errno == EINTR) else size


cdef inline int64_t socket_read(int fd, char* data, int64_t capacity) noexcept nogil:
    """How much had arrived, or -1 if the connection is lost."""
    cdef int64_t size = recv(fd, data, capacity, MSG_DONTWAIT)
    return 0 if size < 0 and (errno == EAGAIN or errno == EINTR) else size or -1


cdef inline bint has_frame(const char* start, const char* end) noexcept nogil:
    cdef size_t size = end - start
    return size >= sizeof(Frame) and size >= frame_length(<const Frame*>start)
