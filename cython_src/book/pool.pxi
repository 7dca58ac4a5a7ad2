# The records of a book, and the pool that they come from. Number 0 is no record, and a write
# to it does no harm, which spares a branch.
# Each level holds an order and each node two children, so only the orders can run out.

cdef enum:
    DIGIT_BITS = 6
    FANOUT = 64
    SHORTCUT_BITS = 12
    TERMS_BYTES = 16  # order_type to executor_code, which lie as in NewOrder and OrderReport

cdef struct Order:
    # What finding, queueing and matching read: one cache line.
    int64_t price
    int64_t open_qty
    uint32_t next  # in its lane
    uint32_t previous
    uint32_t level  # 0 while in no ladder
    uint32_t next_in_bucket
    char ref[REF_BYTES]
    uint32_t instrument
    uint16_t member
    uint16_t session
    uint8_t side
    uint8_t lane
    uint8_t state
    uint8_t slot
    # What reports and the regulator need: a second line.
    uint64_t priority  # the lower is the older
    uint64_t id
    int64_t cum_qty
    int64_t cum_value
    uint32_t next_of_member
    uint32_t previous_of_member
    uint32_t expiry  # its last day, or the number of the entry that times it
    uint32_t hash
    uint8_t order_type
    uint8_t validity
    uint8_t capacity
    uint8_t flags
    uint32_t client_code
    uint32_t decision_code
    uint32_t executor_code

cdef struct Level:
    uint64_t key
    int64_t qty
    uint32_t first[2]  # the oldest order of each lane
    uint32_t last[2]
    uint32_t parent  # on the free list, the next free level
    uint32_t count

cdef struct Node:
    uint64_t key  # any key below it: they agree above its digit
    uint64_t prefix  # a mask of the bits above its digit
    uint64_t occupied  # a bit for each child
    uint32_t parent  # on the free list, the next free node
    uint8_t shift  # where its digit starts in a key
    uint32_t children[FANOUT]

cdef struct Shortcut:
    # A level that was used lately, so that the next order for it need not go down the tree.
    const void* ladder  # NULL for none
    uint64_t key
    uint32_t level

cdef struct Pool:
    Order* orders
    Level* levels
    Node* nodes
    int64_t* tallies  # by node, kept only in some ladders
    Shortcut* shortcuts
    uint32_t free_order
    uint32_t free_level
    uint32_t free_node
    uint32_t used
    uint32_t capacity


cdef void build_pool(Pool* pool, Arena arena, uint32_t capacity):
    cdef uint32_t number
    pool.orders = <Order*>arena.take(capacity + 1, sizeof(Order))
    pool.levels = <Level*>arena.take(capacity + 1, sizeof(Level))
    pool.nodes = <Node*>arena.take(capacity + 1, sizeof(Node))
    pool.tallies = <int64_t*>arena.take(capacity + 1, sizeof(int64_t))
    pool.shortcuts = <Shortcut*>arena.take(1 << SHORTCUT_BITS, sizeof(Shortcut))
    pool.capacity = capacity
    pool.free_order = pool.free_level = pool.free_node = 1
    for number in range(1, capacity):
        pool.orders[number].next = pool.levels[number].parent = pool.nodes[number].parent = number + 1


cdef inline Order* order_at(Pool* pool, uint32_t number) noexcept nogil:
    return &pool.orders[number] if number else NULL


cdef inline uint32_t number_of(Pool* pool, const Order* order) noexcept nogil:
    return order - pool.orders if order else 0


cdef inline Order* take_order(Pool* pool) noexcept nogil:
    cdef Order* order = &pool.orders[pool.free_order]
    pool.free_order = order.next
    pool.used += 1
    return order


cdef inline void free_order(Pool* pool, Order* order) noexcept nogil:
    """Until it is taken again, a freed order reads as having nothing open."""
    order.open_qty = 0
    order.next = pool.free_order
    pool.free_order = order - pool.orders
    pool.used -= 1
