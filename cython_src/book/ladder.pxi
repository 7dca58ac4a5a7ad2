# A ladder is a set of levels in the order of their keys, the lowest being the best.
# It is a radix tree whose nodes exist only where keys part, so its size follows the occupied levels
# however far apart they are, and a bitmap in each node leads straight to the next one.

cdef struct Ladder:
    uint32_t root  # a child
    uint32_t best  # a level
    uint32_t grain  # a digit starts at this bit
    bint has_shortcuts  # or has had

# A child is a node's number, which is even, or a level's number times two plus one, or 0.


cdef inline bint is_node(uint32_t child) noexcept nogil:
    return (child != 0) & (~child & 1)


cdef void expect_spacing(Ladder* ladder, uint64_t spacing) noexcept nogil:
    """Lines the digits up with keys that are this far apart, which fills the nodes and evens the depth.

    Any other key still fits. A ladder that is in use stays as it is.
    """
    if not ladder.root:
        ladder.grain = 63 - leading_zeros(spacing)


cdef inline Shortcut* shortcut_to(Pool* pool, const Ladder* ladder, uint64_t key) noexcept nogil:
    return &pool.shortcuts[<uint32_t>(key + <uintptr_t>ladder) * 0x9E3779B1u >> (32 - SHORTCUT_BITS)]


cdef inline void forget_shortcut(Pool* pool, const Ladder* ladder, uint64_t key) noexcept nogil:
    if ladder.has_shortcuts:
        shortcut_to(pool, ladder, key).key = ~0ull


cdef inline uint64_t digit_in(const Node* node, uint64_t key) noexcept nogil:
    """At least the node's width for a key that does not belong below it."""
    return (key - node.base) >> node.shift


cdef inline void adopt(Pool* pool, uint32_t parent, uint32_t child) noexcept nogil:
    """Record 0 takes the write that does not apply."""
    cdef Level* level = &pool.levels[pick(child & 1, child >> 1, 0)]
    cdef Node* node = node_at(pool, pick(child & 1, 0, child))
    level.parent = node.parent = parent


cdef inline void attach(Node* node, uint32_t child, uint64_t key) noexcept nogil:
    cdef uint64_t digit = digit_in(node, key)
    node.children[digit] = child
    node.occupied |= 1ull << digit


cdef struct Spot:
    # Where the way down to a key ends.
    uint32_t* link  # the root, or one of the parent's children
    uint32_t parent
    uint32_t child


cdef inline Spot descend(Pool* pool, Ladder* ladder, uint64_t key) noexcept nogil:
    """Node 0 has no width, so an empty place ends the way as another node's range does."""
    cdef Spot spot = Spot(&ladder.root, 0, ladder.root)
    cdef uint64_t digit
    cdef Node* node
    while not spot.child & 1:
        node = node_at(pool, spot.child)
        digit = digit_in(node, key)
        if digit >= node.width:
            break
        spot.parent = spot.child
        spot.link = &node.children[digit]
        spot.child = node.children[digit]
    return spot


cdef inline uint32_t add_level(Pool* pool, Ladder* ladder, Spot spot, uint64_t key) noexcept nogil:
    """The caller must put an order in it."""
    cdef Level* levels = pool.levels
    cdef uint32_t number = pool.free_level
    cdef Level* level = &levels[number]
    if spot.child:
        spot.parent = fork(pool, ladder, spot, key)
    if spot.parent:
        attach(node_at(pool, spot.parent), number * 2 + 1, key)
    else:
        ladder.root = number * 2 + 1
    pool.free_level = level.parent
    level.key = key
    level.parent = spot.parent
    ladder.best = pick(key < levels[ladder.best].key, number, ladder.best)
    return number


cdef inline uint32_t fork(Pool* pool, const Ladder* ladder, Spot spot, uint64_t key) noexcept nogil:
    """Puts a node above the spot's child, on the digit in which it first differs from the key.

    A digit ends where the nodes above and below begin. It is a single bit if no wide node is left.
    """
    cdef const Node* below = node_at(pool, pick(spot.child & 1, 0, spot.child))
    cdef uint64_t other_key = pool.levels[pick(spot.child & 1, spot.child >> 1, 0)].key & below.base
    cdef uint32_t bit = 63 - leading_zeros(key ^ other_key)
    cdef int end = bit + DIGIT_BITS - (bit + 64 * DIGIT_BITS - ladder.grain) % DIGIT_BITS
    cdef int start = max(end - DIGIT_BITS, below.end)
    end = min(end, node_at(pool, spot.parent).shift + (spot.parent == 0))
    cdef uint32_t* free = &pool.free_wide_node
    if unlikely(not free[0]):
        free, start, end = &pool.free_narrow_node, bit, bit + 1
    cdef uint32_t number = free[0]
    cdef Node* node = node_at(pool, number)
    free[0] = node.parent
    node.base = key & (~1ull << (end - 1))
    node.parent = spot.parent
    node.shift = start
    node.end = end
    node.width = 1 << (end - start)
    attach(node, spot.child, other_key)
    adopt(pool, number, spot.child)
    spot.link[0] = number
    return number


cdef inline uint32_t level_after(Pool* pool, uint32_t number) noexcept nogil:
    cdef uint64_t key = pool.levels[number].key
    cdef uint32_t parent = pool.levels[number].parent
    cdef uint64_t later
    cdef uint32_t child
    cdef Node* node
    while parent:
        node = node_at(pool, parent)
        later = node.occupied & (~1ull << digit_in(node, key))
        if later:
            child = node.children[trailing_zeros(later)]
            while not child & 1:
                node = node_at(pool, child)
                child = node.children[trailing_zeros(node.occupied)]
            return child >> 1
        parent = node.parent
    return 0


cdef void remove_level(Pool* pool, Ladder* ladder, Level* level, uint32_t number) noexcept nogil:
    cdef uint32_t parent = level.parent
    cdef Node* node = node_at(pool, parent)
    forget_shortcut(pool, ladder, level.key)
    if ladder.best == number:
        ladder.best = level_after(pool, number)
    level.parent = pool.free_level
    pool.free_level = number
    if not parent:
        ladder.root = 0
        return
    cdef uint64_t digit = digit_in(node, level.key)
    cdef uint64_t occupied = node.occupied & ~(1ull << digit)
    node.children[digit] = 0
    node.occupied = occupied
    if not occupied & (occupied - 1):
        dissolve(pool, ladder, node, parent)


cdef inline void dissolve(Pool* pool, Ladder* ladder, Node* node, uint32_t number) noexcept nogil:
    """A node's only child takes its place. A free node has no children."""
    cdef uint32_t digit = trailing_zeros(node.occupied)
    cdef uint32_t child = node.children[digit], parent = node.parent
    cdef Node* above = node_at(pool, parent)
    cdef uint32_t* free = &pool.free_wide_node if number < pool.first_narrow_node else &pool.free_narrow_node
    if parent:
        above.children[digit_in(above, node.base)] = child
    else:
        ladder.root = child
    adopt(pool, parent, child)
    node.children[digit] = 0
    node.occupied = 0
    node.parent = free[0]
    free[0] = number
