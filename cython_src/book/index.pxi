# Finds an order by instrument, member and ref.
# There is a bucket for every order that the pool can hold. While there are few orders only the first buckets
# are used, which stay in the cache; moving those few to the whole table is the only rehash there ever is.
# The hash has a secret key, so that no member can choose refs that collide; nothing reported depends on it.

import os

cdef enum:
    FEW_ORDERS = 4096
    FIRST_BUCKETS = 32768

cdef struct Index:
    uint32_t* buckets
    uint32_t mask
    uint32_t whole_mask
    uint64_t secret[3]


cdef void lay_out_index(Index* index, Layout layout, uint32_t orders_max):
    cdef bytes secret = os.urandom(sizeof(index.secret))
    memcpy(index.secret, <char*>secret, sizeof(index.secret))
    index.whole_mask = ~0ull >> leading_zeros(orders_max)
    index.mask = index.whole_mask & (FIRST_BUCKETS - 1)
    layout.add(&index.buckets, index.whole_mask + 1, sizeof(uint32_t))


cdef inline void fit_index(Pool* pool, Index* index) noexcept nogil:
    """Widens the index once there are many orders, which invalidates hashes computed earlier."""
    if unlikely(index.mask != index.whole_mask and pool.used > FEW_ORDERS):
        widen_index(pool, index)


cdef void widen_index(Pool* pool, Index* index) noexcept nogil:
    """An order stays in its bucket, or moves to one beyond the first."""
    cdef uint32_t bucket, number, following
    cdef Order* order
    index.mask = index.whole_mask
    for bucket in range(FIRST_BUCKETS):
        number, index.buckets[bucket] = index.buckets[bucket], 0
        while number:
            order = &pool.orders[number]
            following = order.next_in_bucket
            add_to_index(index, order, number, hash_of_order(index, order))
            number = following


cdef inline uint64_t hash_key_of(const Index* index, uint16_t member) noexcept nogil:
    return index.secret[2] ^ member


cdef inline uint32_t hash_of(const Index* index, uint64_t member_key, const void* name) noexcept nogil:
    """The number of a bucket. An order's name is its instrument and the ref that follows."""
    cdef const char* words = <const char*>name
    cdef uint64_t head = fold_multiply(load64(words) ^ index.secret[0], load64(words + 8) ^ index.secret[1])
    return fold_multiply(head ^ load64(words + 16), member_key) & index.mask


cdef inline uint32_t hash_of_order(const Index* index, const Order* order) noexcept nogil:
    return hash_of(index, hash_key_of(index, order.member), &order.instrument)


cdef inline uint32_t* bucket_holding(const Index* index, const Order* order) noexcept nogil:
    return &index.buckets[hash_of_order(index, order)]


cdef inline bint is_named(const Order* order, uint16_t member, const void* name) noexcept nogil:
    cdef const char* own = <const char*>&order.instrument
    cdef const char* words = <const char*>name
    return (
        likely(load64(own) == load64(words)) and likely(load64(own + 8) == load64(words + 8))
        and likely(load64(own + 16) == load64(words + 16)) and likely(order.member == member)
    )


cdef inline uint32_t* link_to(
    Pool* pool, const Index* index, uint32_t hash, uint16_t member, const void* name
) noexcept nogil:
    """The link that holds the named order's number. It holds 0 if there is no such order."""
    cdef uint32_t* link = &index.buckets[hash]
    while link[0] and not is_named(&pool.orders[link[0]], member, name):
        link = &pool.orders[link[0]].next_in_bucket
    return link


cdef inline Order* find(
    Pool* pool, const Index* index, uint32_t hash, uint16_t member, const void* name
) noexcept nogil:
    return order_at(pool, link_to(pool, index, hash, member, name)[0])


cdef inline void add_to_index(Index* index, Order* order, uint32_t number, uint32_t hash) noexcept nogil:
    cdef uint32_t* bucket = &index.buckets[hash]
    order.next_in_bucket = bucket[0]
    bucket[0] = number


cdef inline void remove_from_index(Pool* pool, Index* index, const Order* order) noexcept nogil:
    cdef uint32_t* link = bucket_holding(index, order)
    while &pool.orders[link[0]] != order:
        link = &pool.orders[link[0]].next_in_bucket
    link[0] = order.next_in_bucket
