# CRC-32C of a log's blocks. The instruction takes three cycles and can start in every one, so three streams
# run at once, and a carry-less product moves each stream's sum past those that follow it.

cdef extern from * nogil:
    """
    #if defined(__x86_64__)
    #include <nmmintrin.h>
    #include <wmmintrin.h>

    __attribute__((target("sse4.2,pclmul")))
    static inline uint64_t vv_crc_shift(uint64_t crc, uint32_t power) {
        __m128i product = _mm_clmulepi64_si128(_mm_cvtsi32_si128(crc), _mm_cvtsi32_si128(power), 0);
        return _mm_crc32_u64(0, _mm_cvtsi128_si64(product));
    }

    __attribute__((target("sse4.2,pclmul")))
    static uint32_t vv_crc32c_interleaved(const char *data, size_t size) {
        enum { STRIDE = 256, AHEAD = 4096 };
        const uint32_t past_one = 0xB9E02B86, past_two = 0xDD7E3B0C; /* x to the streams' bits less 33 */
        uint64_t first = 0xFFFFFFFF;
        for (; size >= 3 * STRIDE; data += 3 * STRIDE, size -= 3 * STRIDE) {
            uint64_t second = 0, third = 0;
            for (size_t at = 0; at < STRIDE; at += 8) {
                if (at % 16 == 0) __builtin_prefetch(data + AHEAD + 3 * at);
                first = _mm_crc32_u64(first, vv_load64(data + at));
                second = _mm_crc32_u64(second, vv_load64(data + STRIDE + at));
                third = _mm_crc32_u64(third, vv_load64(data + 2 * STRIDE + at));
            }
            first = vv_crc_shift(first, past_two) ^ vv_crc_shift(second, past_one) ^ third;
        }
        return ~vv_crc32c_sse42(first, data, size);
    }
    #endif

    static inline uint32_t vv_streamed_crc32c(const char *data, size_t size) {
    #if defined(__x86_64__)
        if (__builtin_cpu_supports("sse4.2") && __builtin_cpu_supports("pclmul"))
            return vv_crc32c_interleaved(data, size);
    #endif
        return vv_crc32c(data, size);
    }
    """
    uint32_t streamed_crc32c "vv_streamed_crc32c"(const char*, size_t)
