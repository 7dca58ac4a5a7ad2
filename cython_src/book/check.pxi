# The invariants of a ladder, for tests. They walk everything.


cdef int require(bint holds, str invariant) except -1:
    if not holds:
        raise AssertionError(f"broken invariant: {invariant}")
    return 0


cdef list checked_ladder(Pool* pool, Ladder* ladder):
    """The numbers of the ladder's orders."""
    cdef list levels = checked_tree(pool, ladder.root, 0) if ladder.root else []
    keys = [pool.levels[<uint32_t>number].key for number in levels]
    require(keys == sorted(set(keys)), "levels are in the order of their keys")
    require(ladder.best == (levels[0] if levels else 0), "the best level is the first")
    orders = []
    for number, following in zip(levels, levels[1:] + [0]):
        require(level_after(pool, number) == following, "each level leads to the next")
        orders += checked_level(pool, number)
    return orders


cdef list checked_tree(Pool* pool, uint32_t child, uint32_t parent):
    if child & 1:
        require(pool.levels[child >> 1].parent == parent, "a level knows its parent")
        return [child >> 1]
    cdef Node* node = node_at(pool, child)
    cdef uint32_t digit, number
    cdef uint64_t key, occupied = occupied_in(node)
    require(node.parent == parent, "a node knows its parent")
    require(occupied & (occupied - 1) != 0, "a node has two children or more")
    levels, prefixes = [], {head_of(node).sample >> 1 >> (node.end - 1)} if is_wide(node) else set()
    require(node.digit_max + 1 == 1 << (node.end - node.shift), "a node has a place for each digit")
    require(node.end <= node_at(pool, parent).shift, "a node's digit is below its parent's")
    for digit in range(node.digit_max + 1):
        require((node.children[digit] != 0) == (occupied >> digit & 1), "the bitmap shows the children")
        if node.children[digit]:
            for number in checked_tree(pool, node.children[digit], child):
                key = pool.levels[number].key
                require(digit_in(node, key) == digit, "a key is under its digit")
                prefixes.add(key >> 1 >> (node.end - 1))
                levels.append(number)
    require(len(prefixes) == 1, "the keys below a node are the same above its digit")
    return levels


cdef list checked_level(Pool* pool, uint32_t number):
    cdef Level* level = &pool.levels[number]
    cdef Order* order
    cdef int64_t qty = 0
    cdef uint64_t priority
    cdef int lane
    orders = []
    for lane in range(2):
        order = order_at(pool, level.first[lane])
        priority = previous = 0
        while order:
            require(order.level == number and order.lane == lane, "an order knows its level and lane")
            require(not previous or order.previous == previous, "a lane links both ways")
            previous = number_of(pool, order)
            require(order.priority > priority, "a lane runs from oldest to youngest")
            priority = order.priority
            qty += order.open_qty
            orders.append(number_of(pool, order))
            order = next_in_lane(pool, order)
        if previous:
            require(pool.orders[level.first[lane]].previous == previous, "a lane's first order knows its last")
    require(0 < len(orders) == level.count and qty == level.qty, "a level is the sum of its orders")
    return orders


cdef int64_t checked_tally(Pool* pool, uint32_t child) except -1:
    cdef int64_t total = 0
    cdef int digit
    if is_node(child):
        for digit in range(node_at(pool, child).digit_max + 1):
            total += checked_tally(pool, node_at(pool, child).children[digit])
        require(total == node_at(pool, child).tally, "a tally is the sum of what is below it")
    return qty_under(pool, child)
