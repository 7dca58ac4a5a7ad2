# The records of a book, and the pool that they come from. Number 0 is no record, and a write
# to it does no harm, which spares a branch.
# Each level holds an order and each node two children. There is a level and a narrow node for every order,
# so only the orders can run out; wide nodes, which make a tree shallow, are used while they last.

cdef enum:
    DIGIT_BITS = 6
    FANOUT = 64
    ORDERS_PER_WIDE_NODE = 64
    SHORTCUT_BITS = 11
    ORDER_NAME_BYTES = 24  # an order's instrument and ref, which lie as in the commands
    NODE_UNIT_BYTES = 4  # a node's number is its offset in these
    ATTRIBUTES_BYTES = 16  # order_type to executor_code, which lie as in NewOrder and OrderReport

cdef struct Order:
    # What finding, queueing and matching read: one cache line.
    int64_t price
    int64_t open_qty
    uint32_t next  # in its queue
    uint32_t previous  # for the first of a queue, the last
    uint32_t level  # 0 while in no ladder
    uint32_t next_in_bucket
    uint32_t instrument
    char ref[REF_BYTES]
    uint16_t member
    uint16_t session
    uint8_t side
    uint8_t queue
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
    uint32_t link  # the next order of the release under way; for the first of a queue 1, see bookmarks.pxi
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
    uint32_t first[2]  # the oldest order of each queue
    uint32_t parent  # on the free list, the next free level
    uint32_t count

cdef struct Node:
    # The keys below it are the same from the end of its digit up.
    int64_t depth  # the quantity below it, in a ladder that keeps cumulative depth
    uint32_t parent  # on the free list, the next free node
    uint8_t shift  # where its digit starts in a key
    uint8_t end  # and where it ends
    uint8_t digit_max  # 1 in a narrow node
    uint8_t may_hold_queue_1  # kept with the depth, and cleared only by a search
    uint32_t children[FANOUT]  # a narrow node has room for two

cdef struct WideHead:
    # Comes before a wide node. A narrow one has no empty place, and so needs neither.
    uint64_t sample  # a key that is below it, or has been
    uint64_t occupied  # a bit for each child

cdef struct Shortcut:
    # A level that was used lately, so that the next order for it need not go down the tree.
    uint64_t key
    uint32_t ladder  # the low half of its address
    uint32_t level

cdef struct Pool:
    Order* orders
    Level* levels
    char* nodes
    uint32_t free_order
    uint32_t free_level
    uint32_t free_wide_node
    uint32_t free_narrow_node
    uint32_t used
    uint32_t capacity
    Shortcut shortcuts[2048]  # two to the SHORTCUT_BITS

cdef size_t WIDE_NODE_BYTES = sizeof(WideHead) + sizeof(Node)
cdef size_t NARROW_NODE_BYTES = sizeof(Node) - (FANOUT - 2) * sizeof(uint32_t)


cdef inline size_t wide_nodes_of(const Pool* pool) noexcept:
    return pool.capacity // ORDERS_PER_WIDE_NODE + 1


cdef void lay_out_pool(Pool* pool, Layout layout, uint32_t capacity):
    pool.capacity = capacity
    layout.add(&pool.orders, capacity + 1, sizeof(Order))
    layout.add(&pool.levels, capacity + 1, sizeof(Level))
    layout.add(&pool.nodes, 1, (wide_nodes_of(pool) + 1) * WIDE_NODE_BYTES + capacity * NARROW_NODE_BYTES)


cdef void build_pool(Pool* pool):
    cdef uint32_t number
    pool.free_order = pool.free_level = 1
    for number in range(1, pool.capacity):
        pool.orders[number].next = pool.levels[number].parent = number + 1
    pool.nodes += sizeof(WideHead)
    pool.free_wide_node = WIDE_NODE_BYTES // NODE_UNIT_BYTES
    pool.free_narrow_node = (wide_nodes_of(pool) * WIDE_NODE_BYTES + sizeof(Node)) // NODE_UNIT_BYTES
    chain_nodes(pool, pool.free_wide_node, wide_nodes_of(pool), WIDE_NODE_BYTES)
    chain_nodes(pool, pool.free_narrow_node, pool.capacity, NARROW_NODE_BYTES)
    pool.levels[0].key = ~0ull  # worse than every key
    node_at(pool, 0).shift = node_at(pool, 0).end = 64  # above every digit


cdef void chain_nodes(Pool* pool, uint32_t number, size_t count, size_t node_bytes):
    for _ in range(count - 1):
        node_at(pool, number).parent = number + node_bytes // NODE_UNIT_BYTES
        number += node_bytes // NODE_UNIT_BYTES


cdef inline Node* node_at(Pool* pool, uint32_t number) noexcept nogil:
    return <Node*>(pool.nodes + <size_t>number * NODE_UNIT_BYTES)


cdef inline bint is_wide(const Node* node) noexcept nogil:
    return node.digit_max > 1


cdef inline WideHead* head_of(const Node* node) noexcept nogil:
    return <WideHead*>node - 1


cdef inline uint64_t occupied_in(const Node* node) noexcept nogil:
    return head_of(node).occupied if is_wide(node) else 0b11


cdef inline Order* order_at(Pool* pool, uint32_t number) noexcept nogil:
    return &pool.orders[number] if number else NULL


cdef inline uint32_t number_of(Pool* pool, const Order* order) noexcept nogil:
    return order - pool.orders if order else 0


cdef inline uint32_t take_level(Pool* pool) noexcept nogil:
    cdef uint32_t number = pool.free_level
    pool.free_level = pool.levels[number].parent
    return number


cdef inline void free_level(Pool* pool, uint32_t number) noexcept nogil:
    pool.levels[number].parent = pool.free_level
    pool.free_level = number


cdef inline Order* take_order(Pool* pool) noexcept nogil:
    cdef Order* order = &pool.orders[pool.free_order]
    pool.free_order = order.next
    pool.used += 1
    return order


cdef inline void free_order(Pool* pool, Order* order, uint32_t number) noexcept nogil:
    """Until it is taken again, a freed order reads as having nothing open."""
    order.open_qty = 0
    order.next = pool.free_order
    pool.free_order = number
    pool.used -= 1
