# Running totals over a ladder, for the few that need them: each node holds the quantity below it.
# Whoever changes a level of such a ladder must say so here.


cdef inline int64_t qty_under(Pool* pool, uint32_t child) noexcept nogil:
    return pool.levels[child >> 1].qty if child & 1 else pool.tallies[child >> 1]  # no child has tally 0


cdef inline int64_t qty_of_children(Pool* pool, const Node* node, uint64_t digits) noexcept nogil:
    cdef int64_t qty = 0
    while digits:
        qty += qty_under(pool, node.children[trailing_zeros(digits)])
        digits &= digits - 1
    return qty


cdef inline void tally_change(Pool* pool, uint32_t node, int64_t qty) noexcept nogil:
    while node:
        pool.tallies[node] += qty
        node = pool.nodes[node].parent


cdef void tally_enqueued(Pool* pool, const Order* order) noexcept nogil:
    """Its level's parent may be new, so that is counted afresh."""
    cdef uint32_t node = pool.levels[order.level].parent
    if node:
        pool.tallies[node] = qty_of_children(pool, &pool.nodes[node], pool.nodes[node].occupied)
        tally_change(pool, pool.nodes[node].parent, order.open_qty)


cdef int64_t qty_through(Pool* pool, const Ladder* ladder, uint64_t key) noexcept nogil:
    """In the levels with this key or a better one."""
    cdef uint32_t child = ladder.root
    cdef uint64_t better
    cdef int64_t qty = 0
    cdef Node* node
    while is_node(child):
        node = &pool.nodes[child >> 1]
        if is_outside(node, key):
            return qty + (qty_under(pool, child) if node.key < key else 0)
        better = node.occupied & ((1ull << digit_at(key, node.shift)) - 1)
        qty += qty_of_children(pool, node, better)
        child = node.children[digit_at(key, node.shift)]
    return qty + (qty_under(pool, child) if child and pool.levels[child >> 1].key <= key else 0)


cdef Level* level_holding(Pool* pool, const Ladder* ladder, int64_t unit) noexcept nogil:
    """Counts units from 1, from the best level on. NULL if there is no such unit."""
    cdef uint32_t child = ladder.root
    cdef uint32_t* children
    if not 0 < unit <= qty_under(pool, child):
        return NULL
    while is_node(child):
        children = pool.nodes[child >> 1].children
        while qty_under(pool, children[0]) < unit:
            unit -= qty_under(pool, children[0])
            children += 1
        child = children[0]
    return &pool.levels[child >> 1]
