# When the books outgrow the caches, a command waits for memory a dozen times, one link after another.
# Scouts follow those links for many commands side by side, so that the waits overlap. They change nothing.

cdef enum:
    SCOUTS = 64

cdef struct Scout:
    const uint32_t* link  # where it reads its next step
    const void* name  # in the index, it seeks the order of this name and member
    uint16_t member
    uint32_t child  # in a ladder, it has come this far towards the key
    uint64_t key

cdef struct Party:
    # Scouts that take their steps together, so that each one's fetch has the others' turns to arrive in.
    size_t count
    Scout scouts[SCOUTS]


cdef inline void join_if(Party* party, const Scout* scout, bint joins) noexcept nogil:
    """With no branch."""
    party.scouts[party.count] = scout[0]
    party.count += joins


cdef inline void prefetch_order(Pool* pool, uint32_t number) noexcept nogil:
    prefetch(&pool.orders[number])
    prefetch(&pool.orders[number].priority)


cdef inline void prefetch_child(Pool* pool, uint32_t child) noexcept nogil:
    prefetch(&pool.levels[pick(child & 1, child >> 1, 0)])
    prefetch(node_at(pool, pick(child & 1, 0, child)))


cdef inline void prefetch_fellows(Pool* pool, const Order* order) noexcept nogil:
    """Its neighbours in its member's list."""
    prefetch(&pool.orders[order.next_of_member].previous_of_member)
    prefetch(&pool.orders[order.previous_of_member].next_of_member)


cdef void scout_index(Pool* pool, Party* party) noexcept nogil:
    """From a bucket to the order of that name, and on to what its leaving changes. It empties the party."""
    cdef Party found
    cdef Scout* scout
    cdef const Order* order
    cdef const Level* level
    cdef size_t number, count
    found.count = 0
    for number in range(party.count):
        prefetch_order(pool, party.scouts[number].link[0])
    while party.count:
        count, party.count = party.count, 0
        for number in range(count):
            scout = &party.scouts[number]
            order = order_at(pool, scout.link[0])
            if order and is_named(order, scout.member, scout.name):
                prefetch(&pool.levels[order.level])
                prefetch(&pool.orders[order.next])
                prefetch(&pool.orders[order.previous])
                prefetch_fellows(pool, order)
                join_if(&found, scout, True)
            elif order:
                scout.link = &order.next_in_bucket
                prefetch_order(pool, scout.link[0])
                join_if(party, scout, scout.link[0] != 0)
    for number in range(found.count):
        level = &pool.levels[pool.orders[found.scouts[number].link[0]].level]
        prefetch(&pool.orders[level.first[0]])
        prefetch(node_at(pool, pick(level.count - 1, 0, level.parent)))


cdef void scout_ladders(Pool* pool, Party* party) noexcept nogil:
    """From a root down to where the key belongs, and on to both ends of lane 0. It empties the party."""
    cdef Party arrived
    cdef Scout* scout
    cdef const Node* node
    cdef size_t number, count
    arrived.count = 0
    while party.count:
        count, party.count = party.count, 0
        for number in range(count):
            scout = &party.scouts[number]
            prefetch_child(pool, scout.child)
            join_if(&arrived, scout, scout.child & 1)
            join_if(party, scout, is_node(scout.child))
        for number in range(party.count):
            scout = &party.scouts[number]
            node = node_at(pool, scout.child)
            scout.link = &node.children[digit_in(node, scout.key)]
            prefetch(scout.link)
        for number in range(party.count):
            party.scouts[number].child = party.scouts[number].link[0]
    for number in range(arrived.count):
        scout = &arrived.scouts[number]
        scout.link = &pool.orders[pool.levels[scout.child >> 1].first[0]].previous
        prefetch(scout.link)
    for number in range(arrived.count):
        prefetch(&pool.orders[arrived.scouts[number].link[0]])
