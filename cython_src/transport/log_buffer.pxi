# A log buffer's mapping. vorvel_hft.storage.log_buffer makes, finds and removes its file.

cimport cython
from libc.errno cimport errno
from posix.mman cimport MAP_FAILED, MAP_FIXED, MAP_SHARED, PROT_READ, PROT_WRITE, mmap, munmap
from posix.unistd cimport close

import os

cdef extern from * nogil:
    """
    #include <errno.h>
    #include <signal.h>
    #include <sys/mman.h>

    /* A snapshot or a reflink copy makes a mapped file share its blocks, and on a full disk a store to one
       then gives SIGBUS. The handler records that in the log's page, so that nothing more is committed, and
       maps the buffer privately: it reads as before, and the store goes to memory. */
    enum { VV_GUARDS_MAX = 1024, VV_BUFFER_HEADER = 1 << 16, VV_BUFFER_OVERLAP = 1 << 17 };
    static struct vv_guard { char *start; size_t size; int fd; int64_t *unbacked, *failed; }
        vv_guards[VV_GUARDS_MAX];
    static struct sigaction vv_earlier_action;

    static int vv_abandon_buffer(int at) {
        const struct vv_guard *guard = &vv_guards[at];
        vv_exchange(guard->unbacked, 1);
        vv_exchange(guard->failed, ENOSPC);
        int access = PROT_READ | PROT_WRITE, flags = MAP_PRIVATE | MAP_FIXED | MAP_NORESERVE;
        char *overlap = guard->start + guard->size;
        return mmap(guard->start, guard->size, access, flags, guard->fd, 0) != MAP_FAILED
            && mmap(overlap, VV_BUFFER_OVERLAP, access, flags, guard->fd, VV_BUFFER_HEADER) != MAP_FAILED;
    }

    static void vv_on_bus_error(int number, siginfo_t *info, void *context) {
        static __thread char *last_address __attribute__((tls_model("initial-exec")));
        char *address = info->si_addr;
        for (struct vv_guard *guard = vv_guards; guard < vv_guards + VV_GUARDS_MAX; guard++) {
            char *start = vv_load_acquire(&guard->start);
            if (!start || (size_t)(address - start) >= guard->size + VV_BUFFER_OVERLAP) continue;
            if (info->si_code != BUS_ADRERR || address == last_address) break; /* it cannot be read either */
            last_address = address;
            if (vv_abandon_buffer(guard - vv_guards)) return;
        }
        sigaction(SIGBUS, &vv_earlier_action, NULL);
        raise(SIGBUS);
    }

    /* With the GIL. Gives its place in the table, or -1 if that is full. */
    static int vv_guard_buffer(char *start, size_t size, int fd, int64_t *unbacked, int64_t *failed) {
        static int is_installed;
        struct sigaction action = {.sa_sigaction = vv_on_bus_error, .sa_flags = SA_SIGINFO};
        if (!is_installed) is_installed = !sigaction(SIGBUS, &action, &vv_earlier_action);
        for (int at = 0; at < VV_GUARDS_MAX; at++) {
            if (vv_guards[at].start) continue;
            vv_guards[at] = (struct vv_guard){NULL, size, fd, unbacked, failed};
            vv_store_release(&vv_guards[at].start, start);
            return at;
        }
        return -1;
    }

    static void vv_unguard_buffer(int at) { vv_store_release(&vv_guards[at].start, NULL); }
    """
    enum:
        BUFFER_HEADER "VV_BUFFER_HEADER"  # a whole page, whatever their size
        BUFFER_OVERLAP "VV_BUFFER_OVERLAP"  # so much of its start is mapped again after its end
    int guard_buffer "vv_guard_buffer"(char* start, size_t size, int fd, int64_t* unbacked, int64_t* failed)
    bint abandon_buffer "vv_abandon_buffer"(int at)
    void unguard_buffer "vv_unguard_buffer"(int at)

BUFFER_HEADER_BYTES = BUFFER_HEADER


def first_buffer_words(int64_t position, int64_t segment_bytes, int64_t mark):
    words = numpy.zeros(BUFFER_HAS_WRITER + 1, numpy.int64)
    words[[BUFFER_OLDEST, BUFFER_HEAD, BUFFER_WRITTEN]] = position
    words[[BUFFER_ALLOCATED, BUFFER_ALLOCATION_TRIED]] = (position & -segment_bytes) + segment_bytes
    words[<int>BUFFER_MARK] = mark
    return words.tobytes()


@cython.final
@cython.no_gc_clear
cdef class LogBuffer:
    def __cinit__(self):
        self.fd = self.guard = -1

    def __init__(self, int fd, int64_t capacity, int64_t run, bint writable):
        cdef int access = PROT_READ | (PROT_WRITE if writable else 0)
        cdef size_t size = BUFFER_HEADER + capacity
        cdef char* start = <char*>mmap(NULL, size + BUFFER_OVERLAP, access, MAP_SHARED, fd, 0)
        if start == MAP_FAILED:
            raise OSError(errno, os.strerror(errno))
        self.words, self.data, self.capacity, self.run = <int64_t*>start, start + BUFFER_HEADER, capacity, run
        start += size
        if mmap(start, BUFFER_OVERLAP, access, MAP_SHARED | MAP_FIXED, fd, BUFFER_HEADER) == MAP_FAILED:
            raise OSError(errno, os.strerror(errno))
        if writable:
            self.fd = os.dup(fd)

    def __dealloc__(self):
        if self.guard >= 0:
            unguard_buffer(self.guard)
        if self.words:
            munmap(self.words, BUFFER_HEADER + self.capacity + BUFFER_OVERLAP)
        if self.fd >= 0:
            close(self.fd)

    @property
    def head(self):
        return load_acquire(&self.words[<int>BUFFER_HEAD])

    @property
    def written(self):
        return load_acquire(&self.words[<int>BUFFER_WRITTEN])

    @property
    def mark(self):
        return load_acquire(&self.words[<int>BUFFER_MARK])

    def report_to(self, int64_t[::1] page):
        if self.guard < 0:
            self.page = page
            self.guard = guard_buffer(
                <char*>self.words, BUFFER_HEADER + self.capacity, self.fd,
                &page[<int>POSITION_UNBACKED], &page[<int>POSITION_FAILED],
            )

    def abandon(self):
        if self.guard >= 0:
            with nogil:
                abandon_buffer(self.guard)

    def take_page_faults(self):
        with nogil:
            make_writable(<char*>self.words, BUFFER_HEADER + self.capacity + BUFFER_OVERLAP)
