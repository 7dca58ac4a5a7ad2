# A bookmark is where a walk along a queue stopped, so that the next walk on that topic resumes there.
# Only a ladder with cumulative depth has them. The first order of a level's queue 1 links to them.
# They lie in spare levels: the pool has a level for every order, and a level has fewer bookmarks than orders.

cdef enum:  # a topic is one of these, for queue 0, or a member, for queue 1
    AHEAD_OF_FIRST = 1 << 16
    AHEAD_OF_SECOND

cdef struct Bookmark:
    int64_t qty  # that is open in the orders passed
    uint32_t passed  # the last of them, or 0
    uint32_t topic
    uint32_t next


cdef inline Bookmark* bookmark_at(Pool* pool, uint32_t number) noexcept nogil:
    return <Bookmark*>&pool.levels[number] if number else NULL


cdef inline uint32_t first_bookmark(Pool* pool, const Level* level) noexcept nogil:
    return pool.orders[level.first[1]].link if level.first[1] else 0


cdef inline int queue_of(const Bookmark* bookmark) noexcept nogil:
    return bookmark.topic < AHEAD_OF_FIRST


cdef Bookmark* stored_bookmark(Pool* pool, const Level* level, Bookmark* new) noexcept nogil:
    """The level's bookmark on the topic of `new`, stored first if need be. With no space, `new` itself."""
    cdef Bookmark* bookmark = bookmark_at(pool, first_bookmark(pool, level))
    cdef uint32_t number, count = 1
    while bookmark and bookmark.topic != new.topic:
        bookmark = bookmark_at(pool, bookmark.next)
        count += 1
    if bookmark or count == level.count:
        return bookmark if bookmark else new
    number = take_level(pool)
    bookmark_at(pool, number)[0] = Bookmark(new.qty, new.passed, new.topic, first_bookmark(pool, level))
    pool.orders[level.first[1]].link = number
    return bookmark_at(pool, number)


cdef inline Order* order_at_bookmark(Pool* pool, const Level* level, const Bookmark* bookmark) noexcept nogil:
    if bookmark.passed:
        return next_in_queue(pool, &pool.orders[bookmark.passed])
    return order_at(pool, level.first[queue_of(bookmark)])


cdef inline Order* pass_order(Pool* pool, Bookmark* bookmark, const Order* order) noexcept nogil:
    """Moves the bookmark past the order, and gives the next one."""
    bookmark.qty += order.open_qty
    bookmark.passed = order - pool.orders
    return next_in_queue(pool, order)


cdef int64_t qty_ahead_in_level(Pool* pool, const Order* order) noexcept nogil:
    """The quantity in queue 0 that is older than this order, the first or second of queue 1."""
    cdef const Level* level = &pool.levels[order.level]
    cdef Bookmark new = Bookmark(0, 0, AHEAD_OF_FIRST, 0)
    cdef Bookmark* bookmark = stored_bookmark(pool, level, &new)
    if order != &pool.orders[level.first[1]]:
        new = Bookmark(bookmark.qty, bookmark.passed, AHEAD_OF_SECOND, 0)
        bookmark = stored_bookmark(pool, level, &new)
    cdef Order* ahead = order_at_bookmark(pool, level, bookmark)
    while ahead and ahead.priority < order.priority:
        ahead = pass_order(pool, bookmark, ahead)
    return bookmark.qty


cdef void start_bookmarks(Pool* pool, Order* order) noexcept nogil:
    """For the order that has just begun a queue 1: the quantity ahead of it is known without a walk."""
    cdef const Level* level = &pool.levels[order.level]
    cdef uint32_t last = pool.orders[level.first[0]].previous if level.first[0] else 0
    cdef Bookmark new = Bookmark(level.qty - order.open_qty, last, AHEAD_OF_FIRST, 0)
    order.link = 0
    if last and pool.orders[last].priority < order.priority:
        stored_bookmark(pool, level, &new)


cdef void take_from_bookmarks(Pool* pool, const Order* order, int64_t qty, bint leaves) noexcept nogil:
    """Comes before an order loses that quantity, or leaves with it."""
    cdef const Level* level = &pool.levels[order.level]
    cdef Bookmark* bookmark = bookmark_at(pool, first_bookmark(pool, level))
    cdef uint32_t number = order - pool.orders, count = 1
    cdef bint is_first = number == level.first[order.queue]
    while bookmark:
        if queue_of(bookmark) == order.queue and bookmark.passed:
            if order.priority <= pool.orders[bookmark.passed].priority:
                bookmark.qty -= qty
            if leaves and bookmark.passed == number:
                bookmark.passed = 0 if is_first else order.previous
        bookmark = bookmark_at(pool, bookmark.next)
        count += 1
    if leaves and (count == level.count or (order.queue and is_first and not order.next)):
        free_bookmarks(pool, level)
    if leaves and order.queue and is_first:
        pool.orders[order.next].link = order.link


cdef void free_bookmarks(Pool* pool, const Level* level) noexcept nogil:
    cdef uint32_t following, number = first_bookmark(pool, level)
    pool.orders[level.first[1]].link = 0
    while number:
        following = bookmark_at(pool, number).next
        free_level(pool, number)
        number = following
