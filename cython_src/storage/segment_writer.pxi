# Makes a log's segment files, copies its buffer to them, and syncs them. With a real disk it needs no GIL, so
# it never holds up a trading thread. Its C methods give 0, or the number of an error.

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.errno cimport EINTR, EINVAL, EIO, errno
from libc.stdio cimport rename, snprintf
from posix.fcntl cimport F_SETFL, O_CLOEXEC, O_CREAT, O_RDONLY, O_RDWR, O_TRUNC, fcntl, open
from posix.unistd cimport F_OK, access, close, fdatasync, fsync, pread, pwrite, unlink

import mmap
from pathlib import Path

cdef extern from "<fcntl.h>" nogil:
    int posix_fallocate(int fd, int64_t offset, int64_t size)
    enum: O_DIRECT

cdef extern from "<sys/file.h>" nogil:
    int flock(int fd, int operation)
    enum: LOCK_EX, LOCK_UN

cdef enum:
    SECTOR_BYTES = 4096  # what O_DIRECT asks for, at most
    WRITE_BYTES_MAX = 1 << 21
    STAGE_BYTES = WRITE_BYTES_MAX + BLOCK_ROOM_BYTES + 2 * SECTOR_BYTES
    ZEROS_BYTES = 1 << 18  # at a time, since a commit may have to wait behind them
    PATH_BYTES = 4200


@cython.final
cdef class SegmentWriter:
    cdef bytes folder
    cdef const char* folder_name
    cdef char header[SEGMENT_HEADER]  # that of segment 0
    cdef int64_t segment_bytes
    cdef object disk  # a simulator's, or None
    cdef object raised  # by that disk, other than an OSError
    cdef PyThread_type_lock lock  # with a lock on the buffer's file, against another process
    cdef int fd  # of the segment that is being written, or -1
    cdef int64_t index
    cdef object memory
    cdef char* stage  # the sector in which the log ends, and then the blocks that are to be written
    cdef int64_t staged  # the position up to which it has that sector
    cdef char* zeros
    cdef int64_t zeroed  # the disk has zeros from the log's end up to here
    cdef int64_t named  # the newest segment whose name is known to be on the disk

    def __cinit__(self):
        self.lock, self.fd, self.named = PyThread_allocate_lock(), -1, -1

    def __dealloc__(self):
        PyThread_free_lock(self.lock)
        if self.fd >= 0:
            close(self.fd)

    def __init__(self, folder, bytes header not None, int64_t segment_bytes, disk=None):
        cdef uint8_t[::1] memory = mmap.mmap(-1, ZEROS_BYTES + STAGE_BYTES, mmap.MAP_PRIVATE)
        self.memory, self.zeros, self.stage = memory, <char*>&memory[0], <char*>&memory[ZEROS_BYTES]
        self.folder_name = self.folder = os.fsencode(folder)
        self.segment_bytes, self.disk = segment_bytes, disk
        memcpy(self.header, <char*>header, min(len(header), SEGMENT_HEADER))

    def create(self, int64_t index):
        with nogil:
            number = self.make(index)
        self.check(number, index)

    def write_out(self, LogBuffer buffer not None):
        with nogil:
            number = self.copy_out(buffer, load_acquire(&buffer.words[<int>BUFFER_HEAD]))
        self.check(number, buffer.written // self.segment_bytes)

    def sync(self, int64_t start, int64_t end):
        with nogil:
            number = self.sync_span(start, end)
        self.check(number, start // self.segment_bytes)

    def forget(self):
        self.named, self.staged, self.zeroed = -1, 0, 0
        self.close_segment()

    cdef void check(self, int number, int64_t index) except *:
        if number:
            path = f"{os.fsdecode(self.folder)}/{index:010}.log"
            raise self.raised or OSError(number, os.strerror(number), path)

    cdef void name(self, char* path, int64_t index, const char* suffix) noexcept nogil:
        snprintf(path, PATH_BYTES, "%s/%010lld.%s", self.folder_name, <long long>index, suffix)

    cdef void put_header(self, char* place, int64_t index) noexcept nogil:
        memcpy(place, self.header, SEGMENT_HEADER)
        store64(place + 16, index)

    cdef int make(self, int64_t index) noexcept nogil:
        """A segment appears under its name whole or not at all. It is synced once the log reaches it."""
        cdef char path[PATH_BYTES]
        cdef int number, folder = open(self.folder_name, O_RDONLY | O_CLOEXEC)
        if folder < 0:
            return errno
        self.name(path, index, "log")
        number = lock_file(folder)  # against other threads, and a standby's receiver
        if not number and access(path, F_OK):
            number = self.make_as(path, index)
        close(folder)
        return number

    cdef int make_as(self, const char* path, int64_t index) noexcept nogil:
        cdef char draft[PATH_BYTES]
        cdef char header[SEGMENT_HEADER]
        self.name(draft, index, "new")
        self.put_header(header, index)
        cdef int number, fd = open(draft, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0o600)
        if fd < 0:
            return errno
        number = self.allocate(fd) or self.write(fd, header, SEGMENT_HEADER, 0)
        close(fd)
        if not number and rename(draft, path):
            number = errno
        if number:
            unlink(draft)
        return number

    cdef int copy_out(self, LogBuffer buffer, int64_t until) noexcept nogil:
        """Writes the buffer's blocks to the files, at least until a position that is not past its head."""
        if load_acquire(&buffer.words[<int>BUFFER_WRITTEN]) >= until:
            return 0
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef int number = lock_file(buffer.fd)
        while not number and load_acquire(&buffer.words[<int>BUFFER_WRITTEN]) < until:
            number = self.write_once(buffer, until)
        flock(buffer.fd, LOCK_UN)
        PyThread_release_lock(self.lock)
        return number

    cdef int write_once(self, LogBuffer buffer, int64_t until) noexcept nogil:
        """Whole sectors. The first has the bytes that its file has already, and the last ends in zeros."""
        cdef Cursor cursor
        cursor.position, cursor.segment_bytes = buffer.words[<int>BUFFER_WRITTEN], self.segment_bytes
        cursor.data, cursor.capacity, cursor.run = buffer.data, buffer.capacity, buffer.run
        cdef int64_t index = cursor.position // self.segment_bytes
        cdef int64_t start = cursor.position & -SECTOR_BYTES
        cdef size_t size = cursor.position - start
        cdef int number = self.open_segment(index) or self.stage_sector(cursor.position)
        if number:
            return number
        cdef Block* block
        cdef uint32_t payload_size = 0
        self.staged = 0
        while cursor.position < until and size < WRITE_BYTES_MAX and payload_size != NEXT_SEGMENT:
            block, payload_size = <Block*>(self.stage + size), in_buffer(&cursor).size
            if payload_size != NEXT_SEGMENT and (payload_size > PAYLOAD_BYTES_MAX or ends_segment(&cursor)):
                return EIO
            size += sizeof(Block) + (0 if payload_size == NEXT_SEGMENT else round_up(payload_size, 8))
            memcpy(block, in_buffer(&cursor), self.stage + size - <char*>block)
            block.checksum ^= salt_of(&cursor)
            if payload_size == NEXT_SEGMENT:
                pass_segment(&cursor)
            else:
                pass_block(&cursor, payload_size)
        # A size of 0 follows the last block, whatever a crash has left there.
        cdef size_t padded = round_up(size + (payload_size != NEXT_SEGMENT), SECTOR_BYTES)
        memset(self.stage + size, 0, padded - size)
        number = self.write(self.fd, self.stage, padded, start - index * self.segment_bytes)
        if number:
            return number
        if payload_size != NEXT_SEGMENT:
            memmove(self.stage, self.stage + (size & -SECTOR_BYTES), size % SECTOR_BYTES)
            self.staged = cursor.position
        store_release(&buffer.words[<int>BUFFER_WRITTEN], cursor.position)
        return 0

    cdef int stage_sector(self, int64_t position) noexcept nogil:
        cdef int64_t offset = position % self.segment_bytes
        cdef ssize_t size = SECTOR_BYTES
        if offset == SEGMENT_HEADER:
            self.put_header(self.stage, self.index)
        elif position != self.staged:
            size = pread(self.fd, self.stage, SECTOR_BYTES, offset & -SECTOR_BYTES)
            if size < 0 and errno == EINVAL and not fcntl(self.fd, F_SETFL, 0):
                size = pread(self.fd, self.stage, SECTOR_BYTES, offset & -SECTOR_BYTES)
        return 0 if size == SECTOR_BYTES else errno if size < 0 else EIO

    cdef int write_zeros_ahead(self, LogBuffer buffer) noexcept nogil:
        """A commit that overwrites zeros syncs only its own sectors, and nothing of the file system's."""
        if self.zeroed - load_acquire(&buffer.words[<int>BUFFER_WRITTEN]) > ZEROS_BYTES // 2:
            return 0
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef int number = lock_file(buffer.fd)
        cdef int64_t written = buffer.words[<int>BUFFER_WRITTEN]
        cdef int64_t index = written // self.segment_bytes
        cdef int64_t start = max(self.zeroed, <int64_t>round_up(written + 1, SECTOR_BYTES))
        cdef int64_t size = min(<int64_t>ZEROS_BYTES, (index + 1) * self.segment_bytes - start)
        if size > 0 and not number:
            number = self.open_segment(index)
            number = number or self.write(self.fd, self.zeros, size, start % self.segment_bytes)
            self.zeroed = start + size
        flock(buffer.fd, LOCK_UN)
        PyThread_release_lock(self.lock)
        return number

    cdef int open_segment(self, int64_t index) noexcept nogil:
        cdef char path[PATH_BYTES]
        if self.fd >= 0 and self.index == index:
            return 0
        self.close_segment()
        self.name(path, index, "log")
        self.index, self.fd = index, open(path, O_RDWR | O_CLOEXEC)
        if self.fd < 0:
            return errno
        if self.disk is None:
            fcntl(self.fd, F_SETFL, O_DIRECT)  # the writes are plain ones if the file system refuses
        return 0

    cdef void close_segment(self) noexcept nogil:
        if self.fd >= 0:
            close(self.fd)
        self.fd = -1

    cdef int sync_span(self, int64_t start, int64_t end) noexcept nogil:
        cdef char path[PATH_BYTES]
        cdef int number = 0
        cdef int64_t index = start // self.segment_bytes
        while not number and index * self.segment_bytes < end:
            self.name(path, index, "log")
            number = self.sync_path(path, False)
            if not number and index > self.named:
                number, self.named = self.sync_path(self.folder_name, True), index
            index += 1
        return number

    # The calls that a simulator's disk replaces

    cdef int allocate(self, int fd) noexcept nogil:
        if self.disk is None:
            return posix_fallocate(fd, 0, self.segment_bytes)
        with gil:
            return self.ask_disk("allocate", (fd, self.segment_bytes))

    cdef int write(self, int fd, const char* data, size_t size, int64_t offset) noexcept nogil:
        cdef ssize_t done
        if self.disk is not None:
            with gil:
                return self.ask_disk("write", (fd, data[:size], offset))
        while size:
            done = pwrite(fd, data, size, offset)
            if done < 0 and errno == EINVAL and not fcntl(fd, F_SETFL, 0):  # its sectors are larger
                done = pwrite(fd, data, size, offset)
            if done < 0:
                return errno
            data, size, offset = data + done, size - done, offset + done
        return 0

    cdef int sync_path(self, const char* path, bint is_folder) noexcept nogil:
        if self.disk is not None:
            with gil:
                return self.ask_disk("sync_folder" if is_folder else "sync_file", (Path(os.fsdecode(path)),))
        cdef int number = 0, fd = open(path, O_RDONLY | O_CLOEXEC)
        if fd < 0:
            return errno
        if fsync(fd) if is_folder else fdatasync(fd):
            number = errno
        close(fd)
        return number

    cdef int ask_disk(self, str call, tuple arguments) noexcept:
        try:
            getattr(self.disk, call)(*arguments)
        except OSError as error:
            return error.errno or EIO
        except BaseException as error:
            self.raised = error
            return EIO
        return 0


cdef int lock_file(int fd) noexcept nogil:
    while flock(fd, LOCK_EX):
        if errno != EINTR:
            return errno
    return 0
