# When the books outgrow the caches, a command waits for memory a dozen times, one link after another.
# These cursors follow the links of many commands side by side, so that the waits overlap.

cdef enum:
    BATCH_MAX = 64

cdef struct PrefetchCursor:
    const uint32_t* link  # where the cursor reads its next step
    const void* name  # in the index, it seeks the order of this name and member
    uint16_t member
    uint32_t child  # in a ladder, it has come this far towards the key
    uint64_t key

cdef struct PrefetchBatch:
    # Cursors that take turns, so that each one's memory arrives while the others step.
    size_t count
    PrefetchCursor cursors[BATCH_MAX]


cdef inline void append_if(PrefetchBatch* batch, const PrefetchCursor* cursor, bint joins) noexcept nogil:
    """Appends with no branch."""
    batch.cursors[batch.count] = cursor[0]
    batch.count += joins


cdef inline void prefetch_order(Pool* pool, uint32_t number) noexcept nogil:
    prefetch(&pool.orders[number])
    prefetch(&pool.orders[number].priority)


cdef inline void prefetch_child(Pool* pool, uint32_t child) noexcept nogil:
    prefetch(&pool.levels[pick(child & 1, child >> 1, 0)])
    prefetch(node_at(pool, pick(child & 1, 0, child)))


cdef inline void prefetch_member_links(Pool* pool, const Order* order) noexcept nogil:
    """Prefetches the order's neighbours in its member's list."""
    prefetch(&pool.orders[order.next_of_member].previous_of_member)
    prefetch(&pool.orders[order.previous_of_member].next_of_member)


cdef void prefetch_index(Pool* pool, PrefetchBatch* batch) noexcept nogil:
    """From a bucket to the order of that name, and on to what its leaving changes. Empties the batch."""
    cdef PrefetchBatch found
    cdef PrefetchCursor* cursor
    cdef const Order* order
    cdef const Level* level
    cdef size_t number, count
    found.count = 0
    for number in range(batch.count):
        prefetch_order(pool, batch.cursors[number].link[0])
    while batch.count:
        count, batch.count = batch.count, 0
        for number in range(count):
            cursor = &batch.cursors[number]
            order = order_at(pool, cursor.link[0])
            if order and is_named(order, cursor.member, cursor.name):
                prefetch(&pool.levels[order.level])
                prefetch(&pool.orders[order.next])
                prefetch(&pool.orders[order.previous])
                prefetch_member_links(pool, order)
                append_if(&found, cursor, True)
            elif order:
                cursor.link = &order.next_in_bucket
                prefetch_order(pool, cursor.link[0])
                append_if(batch, cursor, cursor.link[0] != 0)
    for number in range(found.count):
        level = &pool.levels[pool.orders[found.cursors[number].link[0]].level]
        prefetch(&pool.orders[level.first[0]])
        prefetch(node_at(pool, pick(level.count - 1, 0, level.parent)))


cdef void prefetch_ladders(Pool* pool, PrefetchBatch* batch) noexcept nogil:
    """From a root down to where the key belongs, and on to both ends of queue 0. Empties the batch."""
    cdef PrefetchBatch arrived
    cdef PrefetchCursor* cursor
    cdef const Node* node
    cdef size_t number, count
    arrived.count = 0
    while batch.count:
        count, batch.count = batch.count, 0
        for number in range(count):
            cursor = &batch.cursors[number]
            prefetch_child(pool, cursor.child)
            append_if(&arrived, cursor, cursor.child & 1)
            append_if(batch, cursor, is_node(cursor.child))
        for number in range(batch.count):
            cursor = &batch.cursors[number]
            node = node_at(pool, cursor.child)
            cursor.link = &node.children[digit_in(node, cursor.key)]
            prefetch(cursor.link)
        for number in range(batch.count):
            batch.cursors[number].child = batch.cursors[number].link[0]
    for number in range(arrived.count):
        cursor = &arrived.cursors[number]
        cursor.link = &pool.orders[pool.levels[cursor.child >> 1].first[0]].previous
        prefetch(cursor.link)
    for number in range(arrived.count):
        prefetch(&pool.orders[arrived.cursors[number].link[0]])
