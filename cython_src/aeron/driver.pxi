# Aeron's media driver inside this process: conductor, sender and receiver in one duty cycle.

from posix.unistd cimport read

cdef extern from "<poll.h>" nogil:
    struct pollfd:
        int fd
        short events
        short revents
    int ppoll(pollfd* descriptors, size_t count, const timespec* timeout, const void* signals)
    enum: POLLIN


cdef class Driver:
    cdef DriverApi api
    cdef void* context
    cdef void* driver
    cdef int64_t stopping
    cdef int64_t asleep
    cdef Bell bell  # its own, which ends a nap
    cdef Bell client_bell
    cdef Doorbell client_doorbell
    cdef int woken_fd
    cdef tuple pipe

    def __init__(self, Library library not None, directory, Doorbell client_doorbell=None):
        """It takes the directory for its own, and reads the rest from Aeron's environment variables."""
        cdef DriverApi* api = &self.api
        library.find(DRIVER_FUNCTIONS, api, sizeof(DriverApi))
        if (
            api.context_init(&self.context) < 0
            or api.context_set_dir(self.context, os.fsencode(directory)) < 0
            or api.context_set_dir_delete_on_start(self.context, True) < 0
            or api.context_set_dir_delete_on_shutdown(self.context, True) < 0
            or api.context_set_threading_mode(self.context, THREADING_MODE_INVOKER) < 0
            or api.init(&self.driver, self.context) < 0
            or api.start(self.driver, True) < 0
        ):
            error = AeronError(one_line(api.errmsg()))
            self.close()
            raise error
        self.pipe = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self.woken_fd, self.bell = self.pipe[0], Bell(&self.asleep, self.pipe[1])
        self.client_doorbell, self.client_bell = client_doorbell, bell_of(client_doorbell)

    def run(self, bint spin):
        cdef Clock clock = Clock()
        cdef int64_t last_work = 0
        with nogil:
            while not load_acquire(&self.stopping):
                if self.api.main_do_work(self.driver) > 0:
                    last_work = clock.read()
                    store_release(&self.asleep, False)
                    ring_bell(&self.client_bell)
                elif spin:
                    cpu_relax()
                elif load_acquire(&self.asleep):
                    self.nap(nap_after(clock.read() - last_work))
                else:  # it looks for work once more
                    store_release(&self.asleep, True)
                    full_fence()

    cdef void nap(self, int64_t length_ns) noexcept nogil:
        cdef pollfd woken = pollfd(self.woken_fd, POLLIN, 0)
        cdef char rings[64]
        cdef timespec length
        length.tv_sec, length.tv_nsec = 0, length_ns
        if ppoll(&woken, 1, &length, NULL) > 0 and read(woken.fd, rings, sizeof(rings)) < 0:
            pass  # what is left only ends the next nap

    def stop(self):
        store_release(&self.stopping, True)

    def close(self):
        if self.driver:
            self.api.close(self.driver)
        if self.context:
            self.api.context_close(self.context)
        self.driver = self.context = NULL
        self.asleep = False  # so nobody rings
        for descriptor in self.pipe or ():
            os.close(descriptor)
        self.pipe = None
