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
        require(level_after(pool, number) == following, "each level lookaheads to the next")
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
    cdef int queue
    orders = []
    for queue in range(2):
        order = order_at(pool, level.first[queue])
        priority = previous = 0
        while order:
            require(order.level == number and order.queue == queue, "an order knows its level and queue")
            require(not previous or order.previous == previous, "a queue links both ways")
            previous = number_of(pool, order)
            require(order.priority > priority, "a queue runs from oldest to youngest")
            priority = order.priority
            qty += order.open_qty
            orders.append(number_of(pool, order))
            order = next_in_queue(pool, order)
        if previous:
            require(pool.orders[level.first[queue]].previous == previous, "a queue's first knows its last")
    require(0 < len(orders) == level.count and qty == level.qty, "a level is the sum of its orders")
    return orders


cdef list checked_depth(Pool* pool, uint32_t child):
    """The numbers of the levels below the child."""
    cdef Node* node = node_at(pool, child)
    cdef uint32_t digit, number
    cdef int64_t total = 0
    if not is_node(child):
        check_bookmarks(pool, &pool.levels[child >> 1])
        return [child >> 1] if child else []
    levels = []
    for digit in range(node.digit_max + 1):
        levels += checked_depth(pool, node.children[digit])
    for number in levels:
        total += pool.levels[number].qty
        require(node.may_hold_queue_1 or not pool.levels[number].first[1], "a search can find each queue 1")
    require(total == node.depth, "a node's depth is the sum of what is below it")
    return levels


cdef void check_bookmarks(Pool* pool, const Level* level):
    cdef Bookmark* bookmark = bookmark_at(pool, first_bookmark(pool, level))
    cdef Bookmark again
    cdef Order* order
    cdef uint32_t count = 0
    while bookmark:
        count += 1
        require(count < level.count, "a level has fewer bookmarks than orders")
        again = Bookmark(0, 0, bookmark.topic, 0)
        order = order_at_bookmark(pool, level, &again)
        while again.passed != bookmark.passed:
            require(order != NULL, "a bookmark is in its queue")
            require(order.member != bookmark.topic, "a member's bookmark has passed none of its orders")
            order = pass_order(pool, &again, order)
        require(again.qty == bookmark.qty, "a bookmark has the sum of what it has passed")
        bookmark = bookmark_at(pool, bookmark.next)
