# A ladder is a set of levels in the order of their keys, the lowest being the best.
# It is a radix tree whose nodes exist only where keys part, so its size follows the occupied levels
# however far apart they are, and a bitmap in each node lookaheads straight to the next one.

cdef packed struct Ladder:
    uint32_t root  # a child
    uint32_t best  # a level
    uint8_t grain  # a digit starts at this bit
    uint8_t has_shortcuts  # or has had

# A child is a node's number, which is even, or a level's number times two plus one, or 0.


cdef inline bint is_node(uint32_t child) noexcept nogil:
    return (child != 0) & (~child & 1)


cdef inline int highest_bit(uint64_t word) noexcept nogil:
    return 63 ^ leading_zeros(word)


cdef void expect_spacing(Ladder* ladder, uint64_t spacing) noexcept nogil:
    """Lines the digits up with keys that are this far apart, which fills the nodes and evens the depth.

    Any other key still fits. A ladder that is in use stays as it is.
    """
    if not ladder.root:
        ladder.grain = highest_bit(spacing)


cdef inline Shortcut* shortcut_to(Pool* pool, const Ladder* ladder, uint64_t key) noexcept nogil:
    return &pool.shortcuts[<uint32_t>(key + <uintptr_t>ladder) * 0x9E3779B1u >> (32 - SHORTCUT_BITS)]


cdef inline void forget_shortcut(Pool* pool, const Ladder* ladder, uint64_t key) noexcept nogil:
    if ladder.has_shortcuts:
        shortcut_to(pool, ladder, key).key = ~0ull


cdef inline uint64_t digit_in(const Node* node, uint64_t key) noexcept nogil:
    return key >> node.shift & node.digit_max


cdef inline void adopt(Pool* pool, uint32_t parent, uint32_t child) noexcept nogil:
    """Sets a child's parent with no branch: the write for the other kind of child goes to record 0."""
    cdef Level* level = &pool.levels[pick(child & 1, child >> 1, 0)]
    cdef Node* node = node_at(pool, pick(child & 1, 0, child))
    level.parent = node.parent = parent


cdef inline void replace_child(
    Pool* pool, Ladder* ladder, uint32_t parent, uint64_t key, uint32_t child
) noexcept nogil:
    cdef Node* node = node_at(pool, parent)
    if parent:
        node.children[digit_in(node, key)] = child
    else:
        ladder.root = child


cdef struct Position:
    # Where a key is, or belongs: at an empty place, or beside a child from whose keys it parts.
    uint32_t parent
    uint32_t child
    uint64_t neighbour  # stands for the child's keys; the key itself if that is the child's


cdef inline Position find_position(Pool* pool, const Ladder* ladder, uint64_t key) noexcept nogil:
    """Descends by the nodes' digits alone, then climbs to the highest bit in which the key differs."""
    cdef Position position = Position(0, ladder.root, 0)
    cdef Node* node = node_at(pool, 0)
    while is_node(position.child):
        position.parent = position.child
        node = node_at(pool, position.child)
        position.child = node.children[digit_in(node, key)]
    position.neighbour = pool.levels[position.child >> 1].key if position.child else head_of(node).sample
    while highest_bit(key ^ position.neighbour | 1) >= node.end:
        position.child, position.parent = position.parent, node.parent
        node = node_at(pool, position.parent)
    return position


cdef inline uint32_t add_level(Pool* pool, Ladder* ladder, Position position, uint64_t key) noexcept nogil:
    """The caller must put an order in it."""
    cdef Level* levels = pool.levels
    cdef uint32_t number = take_level(pool)
    cdef Level* level = &levels[number]
    if position.child:
        position.parent = fork(pool, ladder, position, key)
    cdef Node* node = node_at(pool, position.parent)
    replace_child(pool, ladder, position.parent, key, number * 2 + 1)
    if is_wide(node):
        head_of(node).occupied |= 1ull << digit_in(node, key)
    level.key = key
    level.parent = position.parent
    ladder.best = pick(key < levels[ladder.best].key, number, ladder.best)
    return number


cdef inline uint32_t fork(Pool* pool, Ladder* ladder, Position position, uint64_t key) noexcept nogil:
    """Puts a node above the position's child, on the digit in which it first differs from the key.

    A digit ends where the nodes above and below begin. It is a single bit if no wide node is left.
    """
    cdef int bit = highest_bit(key ^ position.neighbour)
    cdef int end = bit + DIGIT_BITS - (bit + 64 * DIGIT_BITS - ladder.grain) % DIGIT_BITS
    cdef int start = max(end - DIGIT_BITS, 0 if position.child & 1 else node_at(pool, position.child).end)
    end = min(end, node_at(pool, position.parent).shift)
    cdef uint32_t* free = &pool.free_wide_node
    if unlikely(not free[0] or end - start == 1):
        free, start, end = &pool.free_narrow_node, bit, bit + 1
    cdef uint32_t number = free[0]
    cdef Node* node = node_at(pool, number)
    free[0] = node.parent
    node.parent = position.parent
    node.shift = start
    node.end = end
    node.digit_max = (1 << (end - start)) - 1
    node.children[digit_in(node, position.neighbour)] = position.child
    if is_wide(node):
        head_of(node)[0] = WideHead(key, 1ull << digit_in(node, position.neighbour))
    adopt(pool, number, position.child)
    replace_child(pool, ladder, position.parent, key, number)
    return number


cdef inline uint32_t level_after(Pool* pool, uint32_t number) noexcept nogil:
    cdef uint64_t key = pool.levels[number].key
    cdef uint32_t parent = pool.levels[number].parent
    cdef uint64_t later
    cdef uint32_t child
    cdef Node* node
    while parent:
        node = node_at(pool, parent)
        later = occupied_in(node) & (~1ull << digit_in(node, key))
        if later:
            child = node.children[trailing_zeros(later)]
            while not child & 1:
                node = node_at(pool, child)
                child = node.children[trailing_zeros(occupied_in(node))]
            return child >> 1
        parent = node.parent
    return 0


cdef void remove_level(Pool* pool, Ladder* ladder, Level* level, uint32_t number) noexcept nogil:
    cdef uint32_t parent = level.parent
    cdef Node* node = node_at(pool, parent)
    cdef uint64_t key = level.key
    forget_shortcut(pool, ladder, key)
    if ladder.best == number:
        ladder.best = level_after(pool, number)
    free_level(pool, number)
    if not parent:
        ladder.root = 0
        return
    cdef uint64_t digit = digit_in(node, key)
    cdef uint64_t others = occupied_in(node) & ~(1ull << digit)
    node.children[digit] = 0
    if others & (others - 1):
        head_of(node).occupied = others
    else:
        dissolve(pool, ladder, parent, trailing_zeros(others), key)


cdef inline void dissolve(
    Pool* pool, Ladder* ladder, uint32_t number, int digit, uint64_t key
) noexcept nogil:
    """A node's only child, at that digit, takes its place. A free node has no children."""
    cdef Node* node = node_at(pool, number)
    cdef uint32_t child = node.children[digit], parent = node.parent
    cdef uint32_t* free = &pool.free_wide_node if is_wide(node) else &pool.free_narrow_node
    replace_child(pool, ladder, parent, key, child)
    adopt(pool, parent, child)
    node.children[digit] = 0
    node.parent = free[0]
    free[0] = number
