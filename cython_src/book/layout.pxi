# Lays arrays end to end in one piece of an arena, so that they share huge pages and only the last is padded.

cdef enum:
    SHARED_BYTES_MIN = 8 * HUGE_PAGE_BYTES  # below it they stay apart, where a sanitizer can see their ends


cdef class Layout:
    cdef list arrays

    def __init__(self):
        self.arrays = []

    cdef void add(self, void* pointer, size_t count, size_t item_size):
        """The first argument is the address of the pointer that `take_from` is to set."""
        self.arrays.append((<uintptr_t>pointer, count * item_size))

    cdef void take_from(self, Arena arena):
        cdef size_t size, total = 0
        cdef uintptr_t pointer
        for _, size in self.arrays:
            total += round_up(size, CACHE_LINE)
        cdef char* shared = <char*>arena.take(1, total) if total >= SHARED_BYTES_MIN else NULL
        for pointer, size in self.arrays:
            if shared:
                (<void**>pointer)[0] = shared
                shared += round_up(size, CACHE_LINE)
            else:
                (<void**>pointer)[0] = arena.take(1, size)
