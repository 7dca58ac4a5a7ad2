/* Linked into each sanitized extension: counts the edges that gcc's -fsanitize-coverage=trace-pc reports. */

#include <stdint.h>

unsigned char coverage_map[1 << 16];

static unsigned char *const map = coverage_map;
static uint16_t previous;

__attribute__((visibility("hidden"))) void __sanitizer_cov_trace_pc(void) {
    /* Relative, so that a seed gives the same run wherever the extension is loaded. */
    uint32_t place = (uintptr_t)__builtin_return_address(0) - (uintptr_t)&previous;
    uint16_t here = place * 2654435761u >> 16;
    map[here ^ previous] += map[here ^ previous] != 255;
    previous = here >> 1;
}
