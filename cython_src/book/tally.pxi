# Running totals over a ladder, for the few that need them: each node holds the quantity below it.
# Whoever changes a level of such a ladder must say so here.


cdef inline int64_t qty_under(Pool* pool, uint32_t child) noexcept nogil:
    return pool.levels[child >> 1].qty if child & 1 else node_at(pool, child).tally  # no child has tally 0


cdef inline int64_t qty_of_children(Pool* pool, const Node* node, uint64_t digits) noexcept nogil:
    cdef int64_t qty = 0
    while digits:
        qty += qty_under(pool, node.children[trailing_zeros(digits)])
        digits &= digits - 1
    return qty


cdef inline void tally_change(Pool* pool, uint32_t node, int64_t qty) noexcept nogil:
    while node:
        node_at(pool, node).tally += qty
        node = node_at(pool, node).parent


cdef void tally_enqueued(Pool* pool, const Order* order) noexcept nogil:
    """Its level's parent may be new, so that is counted afresh."""
    cdef uint32_t parent = pool.levels[order.level].parent
    cdef Node* node = node_at(pool, parent)
    if parent:
        node.tally = qty_of_children(pool, node, occupied_in(node))
        tally_change(pool, node.parent, order.open_qty)


cdef void start_tallies(Pool* pool, uint32_t child) noexcept nogil:
    """For a ladder that has not kept them, from its root."""
    if not is_node(child):
        return
    cdef Node* node = node_at(pool, child)
    cdef uint64_t digits = occupied_in(node)
    while digits:
        start_tallies(pool, node.children[trailing_zeros(digits)])
        digits &= digits - 1
    node.tally = qty_of_children(pool, node, occupied_in(node))


cdef int64_t qty_through(Pool* pool, const Ladder* ladder, uint64_t key) noexcept nogil:
    """In the levels with this key or a better one."""
    cdef Spot spot = find_spot(pool, ladder, key)
    cdef int64_t qty = qty_under(pool, spot.child) if spot.neighbour <= key else 0
    cdef Node* node
    while spot.parent:
        node = node_at(pool, spot.parent)
        qty += qty_of_children(pool, node, occupied_in(node) & ((1ull << digit_in(node, key)) - 1))
        spot.parent = node.parent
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
