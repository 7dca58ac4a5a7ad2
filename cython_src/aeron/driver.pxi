# Aeron's media driver inside this process: conductor, sender and receiver in one duty cycle.

from posix.time cimport nanosleep


cdef class Driver:
    cdef DriverApi api
    cdef void* context
    cdef void* driver
    cdef int64_t stopping

    def __init__(self, Library library not None, directory):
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

    def run(self, bint spin):
        cdef Clock clock = Clock()
        cdef int64_t last_work = 0
        cdef timespec nap
        nap.tv_sec = 0
        with nogil:
            while not load_acquire(&self.stopping):
                if self.api.main_do_work(self.driver) > 0:
                    last_work = clock.read()
                elif spin:
                    cpu_relax()
                else:
                    nap.tv_nsec = nap_after(clock.read() - last_work)
                    nanosleep(&nap, NULL)

    def stop(self):
        store_release(&self.stopping, True)

    def close(self):
        if self.driver:
            self.api.close(self.driver)
        if self.context:
            self.api.context_close(self.context)
        self.driver = self.context = NULL
