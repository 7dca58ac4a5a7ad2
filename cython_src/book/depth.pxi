# Cumulative depth, for the few ladders that need it: each node holds the quantity below it.
# Code that changes a level of such a ladder must call count_enqueued or count_loss.


cdef inline int64_t qty_under(Pool* pool, uint32_t child) noexcept nogil:
    return pool.levels[child >> 1].qty if child & 1 else node_at(pool, child).depth  # node 0 has depth 0


cdef inline int64_t qty_of_children(Pool* pool, const Node* node, uint64_t digits) noexcept nogil:
    cdef int64_t qty = 0
    while digits:
        qty += qty_under(pool, node.children[trailing_zeros(digits)])
        digits &= digits - 1
    return qty


cdef inline void add_depth(Pool* pool, uint32_t node, int64_t qty) noexcept nogil:
    while node:
        node_at(pool, node).depth += qty
        node = node_at(pool, node).parent


cdef void note_queue_1(Pool* pool, uint32_t node) noexcept nogil:
    while node:
        node_at(pool, node).may_hold_queue_1 = True
        node = node_at(pool, node).parent


cdef void count_enqueued(Pool* pool, Order* order) noexcept nogil:
    """A new level's parent may be new too, so that is counted afresh."""
    cdef const Level* level = &pool.levels[order.level]
    cdef Node* node = node_at(pool, level.parent)
    if level.parent and level.count == 1:
        recount(pool, node)
        add_depth(pool, node.parent, order.open_qty)
    else:
        add_depth(pool, level.parent, order.open_qty)
    if order == &pool.orders[level.first[1]]:
        note_queue_1(pool, level.parent)
        start_bookmarks(pool, order)


cdef inline void count_loss(Pool* pool, const Order* order, int64_t qty, bint leaves) noexcept nogil:
    """Comes before an order loses that quantity, or leaves with it."""
    cdef const Level* level = &pool.levels[order.level]
    add_depth(pool, level.parent, -qty)
    if level.first[1]:
        take_from_bookmarks(pool, order, qty, leaves)


cdef inline void recount(Pool* pool, Node* node) noexcept nogil:
    node.depth = qty_of_children(pool, node, occupied_in(node))
    node.may_hold_queue_1 = True


cdef void build_depth(Pool* pool, uint32_t child) noexcept nogil:
    """For a ladder that has not kept them, from its root."""
    if not is_node(child):
        pool.orders[pool.levels[child >> 1].first[1]].link = 0
        return
    cdef Node* node = node_at(pool, child)
    cdef uint64_t digits = occupied_in(node)
    while digits:
        build_depth(pool, node.children[trailing_zeros(digits)])
        digits &= digits - 1
    recount(pool, node)


cdef void drop_depth(Pool* pool, const Ladder* ladder) noexcept nogil:
    cdef uint32_t number = ladder.best
    while number:
        free_bookmarks(pool, &pool.levels[number])
        number = level_after(pool, number)


cdef Order* first_in_queue_1(Pool* pool, const Ladder* ladder, const Order* skipped) noexcept nogil:
    """In the best level that has such an order, other than the skipped one."""
    cdef Order* order = search_queue_1(pool, ladder.root, skipped)
    if skipped:
        note_queue_1(pool, pool.levels[skipped.level].parent)
    return order


cdef Order* search_queue_1(Pool* pool, uint32_t child, const Order* skipped) noexcept nogil:
    cdef Order* order
    if not is_node(child):
        order = order_at(pool, pool.levels[child >> 1].first[1])
        return next_in_queue(pool, order) if order and order == skipped else order
    cdef Node* node = node_at(pool, child)
    cdef uint64_t digits = occupied_in(node) if node.may_hold_queue_1 else 0
    while digits:
        order = search_queue_1(pool, node.children[trailing_zeros(digits)], skipped)
        if order:
            return order
        digits &= digits - 1
    node.may_hold_queue_1 = False
    return NULL


cdef int64_t qty_through(Pool* pool, const Ladder* ladder, uint64_t key) noexcept nogil:
    """In the levels with this key or a better one."""
    cdef Position position = find_position(pool, ladder, key)
    cdef int64_t qty = qty_under(pool, position.child) if position.neighbour <= key else 0
    cdef Node* node
    while position.parent:
        node = node_at(pool, position.parent)
        qty += qty_of_children(pool, node, occupied_in(node) & ((1ull << digit_in(node, key)) - 1))
        position.parent = node.parent
    return qty


cdef Level* level_holding(Pool* pool, const Ladder* ladder, int64_t unit) noexcept nogil:
    """Counts units from 1, from the best level on. NULL if there is no such unit."""
    cdef uint32_t child = ladder.root
    cdef uint32_t* children
    if not 0 < unit <= qty_under(pool, child):
        return NULL
    while is_node(child):
        children = node_at(pool, child).children
        while qty_under(pool, children[0]) < unit:
            unit -= qty_under(pool, children[0])
            children += 1
        child = children[0]
    return &pool.levels[child >> 1]
