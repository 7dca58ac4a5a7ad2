# A heap that gives the instrument whose timer is due next. Ties go to the lower place, so replays agree.

cdef packed struct Timer:
    int64_t due
    uint32_t place

cdef struct TimerHeap:
    # A binary heap with one timer for each instrument.
    Timer* timers
    uint32_t* position  # by the instrument's place
    uint32_t count


cdef void lay_out_heap(TimerHeap* heap, Layout layout, uint32_t places):
    heap.count = places
    layout.add(&heap.timers, places, sizeof(Timer))
    layout.add(&heap.position, places, sizeof(uint32_t))


cdef void build_heap(TimerHeap* heap):
    cdef uint32_t place
    for place in range(heap.count):
        put_timer(heap, place, Timer(NO_TIME, place))


cdef inline void put_timer(TimerHeap* heap, uint32_t position, Timer timer) noexcept nogil:
    heap.timers[position] = timer
    heap.position[timer.place] = position


cdef inline bint is_earlier(Timer timer, Timer other) noexcept nogil:
    return timer.due < other.due or (timer.due == other.due != NO_TIME and timer.place < other.place)


cdef void set_timer(TimerHeap* heap, uint32_t place, int64_t due) noexcept nogil:
    cdef Timer timer = Timer(due, place)
    cdef Timer* timers = heap.timers
    cdef uint32_t position = heap.position[place]
    cdef uint32_t child
    if timers[position].due == due:
        return
    while position and is_earlier(timer, timers[(position - 1) // 2]):
        put_timer(heap, position, timers[(position - 1) // 2])
        position = (position - 1) // 2
    while position * 2 + 1 < heap.count:
        child = position * 2 + 1
        child += child + 1 < heap.count and is_earlier(timers[child + 1], timers[child])
        if not is_earlier(timers[child], timer):
            break
        put_timer(heap, position, timers[child])
        position = child
    put_timer(heap, position, timer)
