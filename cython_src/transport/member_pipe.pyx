# distutils: name = vorvel_hft.client._pipe
"""A member's end of its shared memory."""

import mmap

include "machine.pxi"
include "transport/pipe.pxi"

cdef enum:
    READ_BYTES_MAX = 65536


cdef class MemberPipe:
    cdef Pipe pipe
    cdef uint8_t[::1] memory

    def __init__(self, int memory_fd):
        self.memory = mmap.mmap(memory_fd, PIPE_BYTES)
        cdef PipeHeader* header = <PipeHeader*>&self.memory[0]
        layout = (header.magic, header.version, header.stream_bytes)
        if layout != (PIPE_MAGIC, PIPE_VERSION, PIPE_STREAM_BYTES):
            raise ConnectionError(f"the venue's shared memory is not of version {PIPE_VERSION}")
        self.pipe = pipe_end(<char*>header, MEMBER_END)

    def write(self, data):
        return checked(pipe_write(&self.pipe, data, len(data)))

    def read(self):
        cdef char data[READ_BYTES_MAX]
        store_release(&self.pipe.own.asleep.value, 0)
        return data[:checked(pipe_read(&self.pipe, data, READ_BYTES_MAX))]

    def venue_needs_waking(self):
        return must_wake(&self.pipe.other.asleep.value)

    def prepare_to_sleep(self, bint wants_room):
        exchange(&self.pipe.own.asleep.value, 1)
        full_fence()
        if load_acquire(&self.pipe.other.written.value) != self.pipe.taken:
            return False
        return not (wants_room and pipe_room(&self.pipe, 1))

    @property
    def address(self):
        return <uintptr_t>&self.pipe


cdef int64_t checked(int64_t size) except -1:
    if size < 0:
        raise ConnectionError("the positions in the shared memory are impossible")
    return size
