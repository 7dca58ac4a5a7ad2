# The orders of a level. They queue in two lanes, each oldest first, and the level's own order is the
# merge of both by priority. So the few orders of lane 1 can be found without passing those of lane 0.


cdef inline uint64_t key_of(uint8_t side, int64_t price) noexcept nogil:
    """The better the price for its side, the lower the key."""
    return price ^ (<uint64_t>-(side == SIDE_BUY) >> 1)


cdef inline void enqueue(Pool* pool, Ladder* ladder, Order* order, uint64_t key) noexcept nogil:
    """The order must be the youngest of its lane at that key."""
    cdef uint32_t number = order - pool.orders
    cdef uint32_t level_number = level_for(pool, ladder, key)
    cdef Level* level = &pool.levels[level_number]
    cdef uint8_t lane = order.lane
    cdef uint32_t last = level.last[lane]
    level.first[lane] = pick(last != 0, level.first[lane], number)
    level.last[lane] = number
    order.level = level_number
    order.next = 0
    order.previous = last
    pool.orders[last].next = number
    level.qty += order.open_qty
    level.count += 1


cdef inline void dequeue(Pool* pool, Ladder* ladder, Order* order) noexcept nogil:
    cdef uint32_t level_number = order.level
    cdef Level* level = &pool.levels[level_number]
    cdef Order* orders = pool.orders
    cdef uint32_t previous = order.previous, following = order.next
    cdef uint8_t lane = order.lane
    level.first[lane] = pick(previous != 0, level.first[lane], following)
    level.last[lane] = pick(following != 0, level.last[lane], previous)
    orders[previous].next = following
    orders[following].previous = previous
    order.level = 0
    level.qty -= order.open_qty
    level.count -= 1
    if not level.count:
        remove_level(pool, ladder, level_number)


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


cdef inline Order* next_in_lane(Pool* pool, const Order* order) noexcept nogil:
    return order_at(pool, order.next)


cdef inline bint older_orders_cover(Pool* pool, const Order* order, int64_t* qty) noexcept nogil:
    """Takes from qty what lane 0 holds ahead of an order of lane 1. True once nothing is left of it."""
    cdef Order* ahead = order_at(pool, pool.levels[order.level].first[0])
    while qty[0] > 0 and ahead and ahead.priority < order.priority:
        qty[0] -= ahead.open_qty
        ahead = next_in_lane(pool, ahead)
    return qty[0] <= 0


cdef inline Order* walk_from(Pool* pool, uint32_t level_number) noexcept nogil:
    """A walk takes the levels from best to worst, and in each all of lane 1 and then all of lane 0."""
    cdef Level* level = &pool.levels[level_number]
    return order_at(pool, level.first[1] or level.first[0]) if level_number else NULL


cdef inline Order* walk_on(Pool* pool, const Order* order) noexcept nogil:
    cdef Order* following = next_in_lane(pool, order)
    if not following and order.lane:
        following = order_at(pool, pool.levels[order.level].first[0])
    return following if following else walk_from(pool, level_after(pool, order.level))
