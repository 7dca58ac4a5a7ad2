# The part of Aeron's C API that is used (aeronc.h, aeronmd.h), found by name in a library opened at run time.

from posix.dlfcn cimport RTLD_LOCAL, RTLD_NOW, dlerror, dlopen, dlsym

import os

cdef extern from "<stdbool.h>":
    ctypedef bint c_bool "bool"

cdef enum:
    PUBLICATION_NOT_CONNECTED = -1
    PUBLICATION_BACK_PRESSURED = -2
    PUBLICATION_ADMIN_ACTION = -3
    FRAGMENT_BEGIN = 0x80
    FRAGMENT_END = 0x40
    THREADING_MODE_INVOKER = 3

cdef struct Iovec:  # aeron_iovec_t
    const void* start
    size_t size

cdef struct FragmentHeader:  # aeron_header_values_t
    int32_t frame_length
    uint8_t version
    uint8_t flags
    uint16_t type
    int32_t term_offset
    int32_t session_id
    char unused[48]  # more than the rest of it

ctypedef void (*OnError)(void* owner, int code, const char* text) noexcept nogil
ctypedef void (*OnImage)(void* owner, void* subscription, void* image) noexcept nogil
ctypedef void (*OnFragment)(void* owner, const uint8_t* data, size_t size, void* header) noexcept nogil
ctypedef void (*OnText)(const char* text) noexcept nogil

cdef struct ClientApi:  # in the order of CLIENT_FUNCTIONS
    const char* (*errmsg)() noexcept nogil
    c_bool (*is_driver_active)(const char* directory, int64_t timeout_ms, OnText log) noexcept nogil
    int (*context_init)(void** context) noexcept nogil
    int (*context_set_dir)(void* context, const char* directory) noexcept nogil
    int (*context_set_error_handler)(void* context, OnError handler, void* owner) noexcept nogil
    int (*context_set_use_conductor_agent_invoker)(void* context, c_bool value) noexcept nogil
    int (*context_close)(void* context) noexcept nogil
    int (*init)(void** client, void* context) noexcept nogil
    int (*start)(void* client) noexcept nogil
    int (*main_do_work)(void* client) noexcept nogil
    int (*close)(void* client) noexcept nogil
    void* (*counters_reader)(void* client) noexcept nogil
    int64_t* (*counters_reader_addr)(void* reader, int32_t counter) noexcept nogil
    int (*add_publication)(void** pending, void* client, const char* uri, int32_t stream) noexcept nogil
    int (*add_publication_poll)(void** publication, void* pending) noexcept nogil
    int64_t (*offerv)(void* publication, Iovec* parts, size_t count, void* supply, void* own) noexcept nogil
    c_bool (*publication_is_connected)(void* publication) noexcept nogil
    int (*publication_close)(void* publication, void* on_closed, void* owner) noexcept nogil
    int (*add_subscription)(
        void** pending, void* client, const char* uri, int32_t stream, OnImage on_available, void* owner,
        OnImage on_unavailable, void* same_owner,
    ) noexcept nogil
    int (*add_subscription_poll)(void** subscription, void* pending) noexcept nogil
    int (*subscription_poll)(void* subscription, OnFragment handler, void* owner, size_t limit) noexcept nogil
    c_bool (*subscription_is_connected)(void* subscription) noexcept nogil
    int (*subscription_close)(void* subscription, void* on_closed, void* owner) noexcept nogil
    int (*header_values)(void* header, FragmentHeader* values) noexcept nogil

CLIENT_FUNCTIONS = """
    errmsg is_driver_active context_init context_set_dir context_set_error_handler
    context_set_use_conductor_agent_invoker context_close init start main_do_work close counters_reader
    counters_reader_addr async_add_exclusive_publication async_add_exclusive_publication_poll
    exclusive_publication_offerv exclusive_publication_is_connected exclusive_publication_close
    async_add_subscription async_add_subscription_poll subscription_poll subscription_is_connected
    subscription_close header_values
""".split()

cdef struct DriverApi:  # in the order of DRIVER_FUNCTIONS
    const char* (*errmsg)() noexcept nogil
    int (*context_init)(void** context) noexcept nogil
    int (*context_set_dir)(void* context, const char* directory) noexcept nogil
    int (*context_set_dir_delete_on_start)(void* context, c_bool value) noexcept nogil
    int (*context_set_dir_delete_on_shutdown)(void* context, c_bool value) noexcept nogil
    int (*context_set_threading_mode)(void* context, int mode) noexcept nogil
    int (*context_close)(void* context) noexcept nogil
    int (*init)(void** driver, void* context) noexcept nogil
    int (*start)(void* driver, c_bool manual_main_loop) noexcept nogil
    int (*main_do_work)(void* driver) noexcept nogil
    int (*close)(void* driver) noexcept nogil

DRIVER_FUNCTIONS = """
    errmsg driver_context_init driver_context_set_dir driver_context_set_dir_delete_on_start
    driver_context_set_dir_delete_on_shutdown driver_context_set_threading_mode driver_context_close
    driver_init driver_start driver_main_do_work driver_close
""".split()


class AeronError(Exception):
    pass


cdef class Library:
    """It stays open for the life of the process."""

    cdef void* handle
    cdef readonly str path

    def __init__(self, str path not None):
        self.path = path
        self.handle = dlopen(os.fsencode(path), RTLD_NOW | RTLD_LOCAL)
        if not self.handle:
            raise AeronError(os.fsdecode(dlerror()))

    def require(self, bint driver):
        cdef ClientApi client_api
        cdef DriverApi driver_api
        self.find(CLIENT_FUNCTIONS, &client_api, sizeof(client_api))
        if driver:
            self.find(DRIVER_FUNCTIONS, &driver_api, sizeof(driver_api))

    cdef int find(self, list names, void* table, size_t size) except -1:
        cdef int number
        assert len(names) * sizeof(void*) == size
        for number, name in enumerate(names):
            (<void**>table)[number] = dlsym(self.handle, f"aeron_{name}".encode())
            if not (<void**>table)[number]:
                raise AeronError(f"{self.path} has no function aeron_{name}")
        return 0


cdef str one_line(const char* text):
    """Aeron's errors are a cause and then a line for each call that passed it on."""
    return " ".join(text.decode("utf-8", "replace").split())[:500]


cdef enum:
    NAP_MIN_NS = 50 * MICROSECOND
    NAP_MAX_NS = 2 * MILLISECOND
    LULL_NS = 10 * MILLISECOND
    LULL_NAP_NS = 4 * MILLISECOND  # the wakings are most of what an idle host spends


cdef inline int64_t nap_after(int64_t quiet_ns) noexcept nogil:
    """Aeron itself wakes nobody, so its users poll: a nap is as long as the quiet before it, or less."""
    if quiet_ns > LULL_NS:
        return LULL_NAP_NS
    return min(max(quiet_ns, <int64_t>NAP_MIN_NS), <int64_t>NAP_MAX_NS)
