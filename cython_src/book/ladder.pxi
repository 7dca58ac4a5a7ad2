# A ladder is a set of levels in the order of their keys, the lowest being the best.
# It is a radix tree whose nodes exist only where keys part, so its size follows the occupied levels
# however far apart they are, and a bitmap in each node leads straight to the next one.

cdef struct Ladder:
    uint32_t root  # a child
    uint32_t best  # a level
    uint8_t grain  # a digit starts at this bit

# A child is a node's number times two, a level's number times two plus one, or 0.


cdef inline bint is_node(uint32_t child) noexcept nogil:
    return (child != 0) & (~child & 1)


cdef void expect_spacing(Ladder* ladder, uint64_t spacing) noexcept nogil:
    """Lines the digits up with keys that are this far apart, which fills the nodes and evens the depth.

    Any other key still fits. A ladder that is in use stays as it is.
    """
    if not ladder.root:
        ladder.grain = (63 - leading_zeros(spacing)) % DIGIT_BITS


cdef inline uint32_t digit_at(uint64_t key, uint8_t shift) noexcept nogil:
    return (key >> shift) & (FANOUT - 1)


cdef inline bint is_outside(const Node* node, uint64_t key) noexcept nogil:
    return (key ^ node.key) & node.prefix != 0


cdef inline void adopt(Pool* pool, uint32_t parent, uint32_t child) noexcept nogil:
    """Record 0 takes the write that does not apply."""
    pool.levels[pick(child & 1, child >> 1, 0)].parent = parent
    pool.nodes[pick(child & 1, 0, child >> 1)].parent = parent


cdef inline void attach(Pool* pool, uint32_t parent, uint32_t child, uint64_t key) noexcept nogil:
    cdef Node* node = &pool.nodes[parent]
    cdef uint32_t digit = digit_at(key, node.shift)
    node.children[digit] = child
    node.occupied |= 1ull << digit
    adopt(pool, parent, child)


cdef inline Shortcut* shortcut_to(Pool* pool, const Ladder* ladder, uint64_t key) noexcept nogil:
    return &pool.shortcuts[(key + <uintptr_t>ladder) * 0x9E3779B97F4A7C15ull >> (64 - SHORTCUT_BITS)]


cdef inline uint32_t level_for(Pool* pool, Ladder* ladder, uint64_t key) noexcept nogil:
    """The level with this key, made if there is none. The caller must put an order in it."""
    cdef Shortcut* shortcut = shortcut_to(pool, ladder, key)
    if (shortcut.ladder != ladder) | (shortcut.key != key):
        shortcut[0] = Shortcut(ladder, key, descend_to(pool, ladder, key))
    return shortcut.level


cdef inline uint32_t descend_to(Pool* pool, Ladder* ladder, uint64_t key) noexcept nogil:
    cdef uint32_t* place = &ladder.root
    cdef uint32_t parent = 0
    cdef uint32_t child = ladder.root
    cdef uint64_t other_key = 0
    cdef Node* node
    while not child & 1:
        node = &pool.nodes[child >> 1]
        other_key = node.key
        if (child == 0) | is_outside(node, key):  # one branch to mispredict, not two
            break
        parent = child >> 1
        place = &node.children[digit_at(key, node.shift)]
        child = place[0]
    if child & 1:
        other_key = pool.levels[child >> 1].key
        if other_key == key:
            return child >> 1

    cdef uint32_t number = pool.free_level
    cdef Level* level = &pool.levels[number]
    pool.free_level = level.parent
    level.key = key
    if child:
        parent = fork(pool, ladder, place, parent, key, other_key)
    if parent:
        attach(pool, parent, number * 2 + 1, key)
    else:
        ladder.root = number * 2 + 1
        level.parent = 0
    ladder.best = pick((ladder.best == 0) | (key < pool.levels[ladder.best].key), number, ladder.best)
    return number


cdef inline uint32_t fork(
    Pool* pool, const Ladder* ladder, uint32_t* place, uint32_t parent, uint64_t key, uint64_t other_key
) noexcept nogil:
    """Puts a node above the child at the place, on the first digit in which the two keys differ."""
    cdef uint32_t number = pool.free_node
    cdef Node* node = &pool.nodes[number]
    pool.free_node = node.parent
    node.key = key
    node.parent = parent
    cdef uint32_t past_grain = 63 - leading_zeros(key ^ other_key) + DIGIT_BITS - ladder.grain
    cdef int digit_end = past_grain // DIGIT_BITS * DIGIT_BITS + ladder.grain
    node.shift = max(digit_end - DIGIT_BITS, 0)  # the digit below the grain is a short one
    node.prefix = ~0ull << digit_end if digit_end < 64 else 0
    attach(pool, number, place[0], other_key)
    place[0] = number * 2
    return number


cdef inline uint32_t level_after(Pool* pool, uint32_t number) noexcept nogil:
    cdef uint64_t key = pool.levels[number].key
    cdef uint32_t parent = pool.levels[number].parent
    cdef uint64_t later
    cdef uint32_t child
    cdef Node* node
    while parent:
        node = &pool.nodes[parent]
        later = node.occupied & (~1ull << digit_at(key, node.shift))
        if later:
            child = node.children[trailing_zeros(later)]
            while not child & 1:
                node = &pool.nodes[child >> 1]
                child = node.children[trailing_zeros(node.occupied)]
            return child >> 1
        parent = node.parent
    return 0


cdef inline void remove_level(Pool* pool, Ladder* ladder, uint32_t number) noexcept nogil:
    cdef Level* level = &pool.levels[number]
    cdef uint32_t parent = level.parent
    shortcut_to(pool, ladder, level.key).ladder = NULL
    if ladder.best == number:
        ladder.best = level_after(pool, number)
    level.parent = pool.free_level
    pool.free_level = number
    if not parent:
        ladder.root = 0
        return
    cdef Node* node = &pool.nodes[parent]
    cdef uint32_t digit = digit_at(level.key, node.shift)
    node.children[digit] = 0
    node.occupied &= ~(1ull << digit)
    if not node.occupied & (node.occupied - 1):
        dissolve(pool, ladder, parent)


cdef inline void dissolve(Pool* pool, Ladder* ladder, uint32_t number) noexcept nogil:
    """A node's only child takes its place. A free node has no children."""
    cdef Node* node = &pool.nodes[number]
    cdef uint32_t digit = trailing_zeros(node.occupied)
    cdef uint32_t child = node.children[digit]
    node.children[digit] = 0
    node.occupied = 0
    if node.parent:
        attach(pool, node.parent, child, node.key)
    else:
        ladder.root = child
        adopt(pool, 0, child)
    node.parent = pool.free_node
    pool.free_node = number
