/* What Cython cannot say by itself: atomics, hints, wide integers and the checksum instruction. */
#ifndef VORVEL_MACHINE_H
#define VORVEL_MACHINE_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Frames are read in place, which needs a little-endian host."
#endif

#define vv_likely(x) __builtin_expect(!!(x), 1)
#define vv_unlikely(x) __builtin_expect(!!(x), 0)
/* Without the empty asm, GCC deletes a function that does nothing but prefetch. */
#define vv_prefetch(p) do { __builtin_prefetch(p); __asm__ volatile(""); } while (0)
#define vv_load_acquire(p) __atomic_load_n((p), __ATOMIC_ACQUIRE)
#define vv_store_release(p, v) __atomic_store_n((p), (v), __ATOMIC_RELEASE)
#define vv_exchange(p, v) __atomic_exchange_n((p), (v), __ATOMIC_SEQ_CST)
#define vv_full_fence() __atomic_thread_fence(__ATOMIC_SEQ_CST)

#if defined(__x86_64__)
#define vv_cpu_relax() __builtin_ia32_pause()
#elif defined(__aarch64__)
#define vv_cpu_relax() __asm__ volatile("yield")
#else
#define vv_cpu_relax() ((void)0)
#endif

static inline uint64_t vv_load64(const void *p) { uint64_t v; memcpy(&v, p, 8); return v; }
static inline uint32_t vv_load32(const void *p) { uint32_t v; memcpy(&v, p, 4); return v; }

static inline void vv_store32(void *p, uint32_t v) { memcpy(p, &v, 4); }
static inline void vv_store64(void *p, uint64_t v) { memcpy(p, &v, 8); }

/* A struct with a field of this type is whole cache lines, and the field begins one. */
typedef int64_t vv_line_start __attribute__((aligned(64)));

/* Keeps the compiler from merging this word's load with its neighbour's: one wide load must wait for two
   narrow stores to reach the cache, while a narrow one takes its value straight from the store. */
static inline int64_t vv_alone(int64_t word) { __asm__("" : "+r"(word)); return word; }

/* With no branch, for a condition that the processor could not predict. */
static inline uint32_t vv_pick(uint32_t condition, uint32_t if_true, uint32_t if_false) {
#if defined(__x86_64__)
    __asm__("test %1, %1; cmovnz %2, %0" : "+r"(if_false) : "r"(condition), "rm"(if_true) : "cc");
    return if_false;
#else
    return condition ? if_true : if_false;
#endif
}

static inline uint64_t vv_fold_multiply(uint64_t a, uint64_t b) {
    unsigned __int128 product = (unsigned __int128)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint32_t vv_crc32c_portable(uint32_t crc, const char *data, size_t size) {
    static uint32_t table[256];
    if (!vv_load_acquire(&table[255])) {
        for (uint32_t byte = 0; byte < 256; byte++) {
            uint32_t value = byte;
            for (int bit = 0; bit < 8; bit++) value = (value >> 1) ^ (value & 1 ? 0x82F63B78u : 0);
            vv_store_release(&table[byte], value);
        }
    }
    while (size--) crc = (crc >> 8) ^ table[(crc ^ (uint8_t)*data++) & 0xFF];
    return crc;
}

#if defined(__x86_64__)
__attribute__((target("sse4.2")))
static inline uint32_t vv_crc32c_sse42(uint32_t crc, const char *data, size_t size) {
    uint64_t wide = crc;
    for (; size >= 8; data += 8, size -= 8) wide = __builtin_ia32_crc32di(wide, vv_load64(data));
    for (crc = (uint32_t)wide; size; size--) crc = __builtin_ia32_crc32qi(crc, (uint8_t)*data++);
    return crc;
}
#endif

/* CRC-32C (Castagnoli), by the processor where it can. */
static inline uint32_t vv_crc32c(const char *data, size_t size) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("sse4.2")) return ~vv_crc32c_sse42(~0u, data, size);
#endif
    return ~vv_crc32c_portable(~0u, data, size);
}

#endif
