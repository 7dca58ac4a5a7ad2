# The orders of a level. They wait in two queues, each oldest first, and the level's time order is the
# merge of both by priority. So the few orders of queue 1 can be found without passing those of queue 0.


cdef inline uint64_t key_of(size_t side, int64_t price) noexcept nogil:
    """The better the price for its side, the lower the key."""
    return price ^ ((side - 1) >> 1)


cdef inline void enqueue(Pool* pool, Ladder* ladder, Order* order, uint64_t key) noexcept nogil:
    """The order must be the youngest of its queue at that key."""
    enqueue_in(pool, ladder, order, order - pool.orders, key, order.queue)


cdef inline uint32_t enqueue_in(
    Pool* pool, Ladder* ladder, Order* order, uint32_t number, uint64_t key, int queue
) noexcept nogil:
    """Gives the number of its level."""
    cdef Position position = find_position(pool, ladder, key)
    cdef uint32_t level_number = position.child >> 1
    if position.child and position.neighbour == key:
        join_level(pool, level_number, order, number, queue)
        return level_number
    level_number = add_level(pool, ladder, position, key)
    cdef Level* level = &pool.levels[level_number]
    level.first[0] = level.first[1] = 0
    level.first[queue] = order.previous = number
    level.qty = order.open_qty
    level.count = 1
    order.next = 0
    order.level = level_number
    return level_number


cdef inline void enqueue_by_shortcut(
    Pool* pool, Ladder* ladder, Order* order, uint32_t number, uint64_t key
) noexcept nogil:
    """In queue 0. The ladders that take shortcuts must lie within 4 GiB of each other."""
    cdef Shortcut* shortcut = shortcut_to(pool, ladder, key)
    if shortcut.key == key and likely(shortcut.ladder == <uint32_t><uintptr_t>ladder):
        join_level(pool, shortcut.level, order, number, 0)
    else:
        enqueue_and_note(pool, ladder, order, number, key, shortcut)


cdef void enqueue_and_note(
    Pool* pool, Ladder* ladder, Order* order, uint32_t number, uint64_t key, Shortcut* shortcut
) noexcept nogil:
    ladder.has_shortcuts = True
    shortcut.key = key
    shortcut.ladder = <uint32_t><uintptr_t>ladder
    shortcut.level = enqueue_in(pool, ladder, order, number, key, 0)


cdef inline void join_level(
    Pool* pool, uint32_t level_number, Order* order, uint32_t number, int queue
) noexcept nogil:
    cdef Level* level = &pool.levels[level_number]
    cdef Order* orders = pool.orders
    cdef uint32_t first = level.first[queue]
    if unlikely(not first):
        first = level.first[queue] = order.previous = number
    cdef uint32_t last = orders[first].previous
    orders[first].previous = orders[last].next = number
    order.next = 0
    order.previous = last
    order.level = level_number
    level.qty += order.open_qty
    level.count += 1


cdef inline void dequeue(Pool* pool, Ladder* ladder, Order* order) noexcept nogil:
    dequeue_from(pool, ladder, order, order - pool.orders, order.queue)
    order.level = 0


cdef inline void dequeue_from(
    Pool* pool, Ladder* ladder, const Order* order, uint32_t number, int queue
) noexcept nogil:
    """Unlinks the order without changing its own fields."""
    cdef Level* level = &pool.levels[order.level]
    cdef Order* orders = pool.orders
    cdef uint32_t previous = order.previous, following = order.next
    if level.count == 1:
        remove_level(pool, ladder, level, order.level)
        return
    level.count -= 1
    level.qty -= order.open_qty
    cdef uint32_t first = level.first[queue]
    level.first[queue] = pick(first ^ number, first, following)
    orders[pick(first ^ number, previous, 0)].next = following
    orders[pick(following, following, first)].previous = previous


cdef inline void requeue(Pool* pool, Ladder* ladder, Order* order, uint64_t key, int64_t qty) noexcept nogil:
    """To the back of its queue at that key. The only order of a ladder takes its level with it."""
    cdef Level* level = &pool.levels[order.level]
    if level.count == 1 and not level.parent:
        forget_shortcut(pool, ladder, level.key)
        level.key = key
        level.qty = order.open_qty = qty
    else:
        dequeue(pool, ladder, order)
        order.open_qty = qty
        enqueue(pool, ladder, order, key)


cdef inline void reduce(Pool* pool, Order* order, int64_t qty) noexcept nogil:
    order.open_qty -= qty
    if order.level:
        pool.levels[order.level].qty -= qty


cdef inline Order* oldest_in(Pool* pool, const Level* level) noexcept nogil:
    if likely(not level.first[1]):
        return &pool.orders[level.first[0]]
    if level.first[0] and pool.orders[level.first[0]].priority < pool.orders[level.first[1]].priority:
        return &pool.orders[level.first[0]]
    return &pool.orders[level.first[1]]


cdef inline Order* best_order(Pool* pool, const Ladder* ladder) noexcept nogil:
    return oldest_in(pool, &pool.levels[ladder.best]) if ladder.best else NULL


cdef inline Order* next_in_queue(Pool* pool, const Order* order) noexcept nogil:
    return order_at(pool, order.next)


cdef inline int64_t left_past_older(
    Pool* pool, const Order* order, int64_t qty, int64_t* steps
) noexcept nogil:
    """What queue 0 leaves of qty ahead of an order of queue 1: 0 or less for nothing."""
    cdef Order* ahead = order_at(pool, pool.levels[order.level].first[0])
    while qty > 0 and ahead and ahead.priority < order.priority:
        qty -= ahead.open_qty
        steps[0] += 1
        ahead = next_in_queue(pool, ahead)
    return qty


cdef inline Order* walk_from(Pool* pool, uint32_t level_number) noexcept nogil:
    """A walk takes the levels from best to worst, and in each all of queue 1 and then all of queue 0."""
    cdef Level* level = &pool.levels[level_number]
    return order_at(pool, level.first[1] or level.first[0]) if level_number else NULL


cdef inline Order* walk_on(Pool* pool, const Order* order) noexcept nogil:
    cdef Order* following = next_in_queue(pool, order)
    if not following and order.queue:
        following = order_at(pool, pool.levels[order.level].first[0])
    return following if following else walk_from(pool, level_after(pool, order.level))
