# Finds an order by instrument, member and ref.
# There are at least two buckets for every order that the pool can hold, so it never stops to rehash. The hash
# has a secret key, so that no member can choose refs that collide; nothing that is reported depends on it.

import os

cdef struct Index:
    uint32_t* buckets
    uint32_t mask
    uint64_t secret[4]


cdef void build_index(Index* index, Arena arena, uint32_t orders_max):
    cdef bytes secret = os.urandom(sizeof(index.secret))
    memcpy(index.secret, <char*>secret, sizeof(index.secret))
    index.mask = ~0ull >> leading_zeros(2 * orders_max)
    index.buckets = <uint32_t*>arena.take(index.mask + 1, sizeof(uint32_t))


cdef inline uint32_t hash_of(
    const Index* index, uint32_t instrument, uint16_t member, const char* ref
) noexcept nogil:
    cdef uint64_t head = fold_multiply(load64(ref) ^ index.secret[0], load64(ref + 8) ^ index.secret[1])
    cdef uint64_t tail = load32(ref + 16) | <uint64_t>instrument << 32
    return fold_multiply(head ^ index.secret[2] ^ member, tail ^ index.secret[3])


cdef inline uint32_t* bucket_of(const Index* index, uint32_t hash) noexcept nogil:
    return &index.buckets[hash & index.mask]


cdef inline bint is_same_ref(const char* one, const char* other) noexcept nogil:
    return memcmp(one, other, REF_BYTES) == 0


cdef inline Order* find(
    Pool* pool, const Index* index, uint32_t hash, uint32_t instrument, uint16_t member, const char* ref
) noexcept nogil:
    cdef uint32_t number = bucket_of(index, hash)[0]
    cdef Order* order
    while number:
        order = &pool.orders[number]
        if order.member == member and order.instrument == instrument and is_same_ref(order.ref, ref):
            return order
        number = order.next_in_bucket
    return NULL


cdef inline void add_to_index(Pool* pool, Index* index, Order* order) noexcept nogil:
    cdef uint32_t* bucket = bucket_of(index, order.hash)
    order.next_in_bucket = bucket[0]
    bucket[0] = order - pool.orders


cdef inline void remove_from_index(Pool* pool, Index* index, const Order* order) noexcept nogil:
    cdef uint32_t* link = bucket_of(index, order.hash)
    while &pool.orders[link[0]] != order:
        link = &pool.orders[link[0]].next_in_bucket
    link[0] = order.next_in_bucket
