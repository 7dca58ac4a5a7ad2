# The C that every extension builds on.

from libc.stdint cimport (
    INT64_MAX, INT64_MIN, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t
)
from libc.string cimport memcmp, memcpy, memmove, memset

cdef extern from "machine.h" nogil:
    ctypedef long long int128_t "__int128"
    ctypedef int64_t line_start_t "vv_line_start"
    bint likely "vv_likely"(bint)
    bint unlikely "vv_unlikely"(bint)
    int64_t load_acquire "vv_load_acquire"(const int64_t*)
    void store_release "vv_store_release"(int64_t*, int64_t)
    void store_release32 "vv_store_release"(uint32_t*, uint32_t)
    int64_t exchange "vv_exchange"(int64_t*, int64_t)
    void full_fence "vv_full_fence"()
    void cpu_relax "vv_cpu_relax"()
    uint64_t load64 "vv_load64"(const void*)
    uint32_t load32 "vv_load32"(const void*)
    void store32 "vv_store32"(void*, uint32_t)
    int64_t alone "vv_alone"(int64_t)
    void store64 "vv_store64"(void*, uint64_t)
    uint32_t pick "vv_pick"(uint32_t condition, uint32_t if_true, uint32_t if_false)
    uint64_t fold_multiply "vv_fold_multiply"(uint64_t, uint64_t)
    uint32_t crc32c "vv_crc32c"(const char*, size_t)
    uint32_t crc32c_portable "vv_crc32c_portable"(uint32_t, const char*, size_t)
    int leading_zeros "__builtin_clzll"(uint64_t)
    int trailing_zeros "__builtin_ctzll"(uint64_t)
    uint32_t swap_bytes "__builtin_bswap32"(uint32_t)
    bint add_overflows "__builtin_add_overflow"(int64_t, int64_t, int64_t*)
    bint product_overflows "__builtin_mul_overflow"(int64_t, int64_t, int64_t*)
    void prefetch "vv_prefetch"(const void*)
    const int64_t NO_TIME "INT64_MAX"
    const int64_t NONE "INT64_MIN"  # SBE's null for an optional int64

cdef enum:
    CACHE_LINE = 64


cdef inline size_t round_up(size_t size, size_t power_of_two) noexcept nogil:
    return (size + power_of_two - 1) & ~(power_of_two - 1)


cdef inline bint must_wake(int64_t* asleep) noexcept nogil:
    """For a writer that has just published: whether the reader sleeps, and it falls to us to wake it."""
    full_fence()
    return load_acquire(asleep) and exchange(asleep, 0)
