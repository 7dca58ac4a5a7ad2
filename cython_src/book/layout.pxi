# Lays arrays end to end in one piece of an arena, so that they share huge pages and none is padded.

cdef enum:
    SHARED_BYTES_MIN = 8 * HUGE_PAGE_BYTES  # below it they stay apart, where a sanitizer can see their ends


cdef class Layout:
    cdef list arrays

    def __init__(self):
        self.arrays = []

    cdef void add(self, void* pointer, size_t count, size_t item_size):
        """The first argument is the address of the pointer that `take_from` is to set."""
        self.arrays.append((count * item_size, <uintptr_t>pointer))

    cdef void take_from(self, Arena arena):
        """Small arrays stay apart if that spares a huge page which they would only begin."""
        cdef uintptr_t pointer
        cdef size_t size
        sizes = [round_up(size, CACHE_LINE) for size, _ in self.arrays]
        cdef size_t room = sum(sizes)
        if room % HUGE_PAGE_BYTES <= sum([each for each in sizes if each < HUGE_PAGE_BYTES]):
            room -= room % HUGE_PAGE_BYTES
        cdef char* shared = <char*>arena.take(1, room) if room >= SHARED_BYTES_MIN else NULL
        for size, pointer in sorted(self.arrays, reverse=True):
            if shared and round_up(size, CACHE_LINE) <= room:
                (<void**>pointer)[0] = shared
                shared += round_up(size, CACHE_LINE)
                room -= round_up(size, CACHE_LINE)
            else:
                (<void**>pointer)[0] = arena.take(1, size)
