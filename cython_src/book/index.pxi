# Finds an order by instrument, member and ref.
# Linear hashing: the table grows one bucket at a time inside its array, so it stays as compact in the
# cache as the book is small, and never stops to rehash. The hash has a secret key, so that no member can
# choose refs that collide; nothing that the engine reports depends on it.

import os

cdef enum:
    BUCKETS_PER_ORDER = 4  # while the array lasts

cdef struct Index:
    uint32_t* buckets
    uint32_t mask
    uint32_t split  # the buckets below it have been split, and use one more bit
    uint32_t buckets_max
    uint64_t secret[4]


cdef void build_index(Index* index, Arena arena, uint32_t orders_max):
    cdef bytes secret = os.urandom(sizeof(index.secret))
    memcpy(index.secret, <char*>secret, sizeof(index.secret))
    index.mask = 63
    index.buckets_max = max(orders_max, 64)
    index.buckets = <uint32_t*>arena.take(index.buckets_max, sizeof(uint32_t))


cdef inline uint32_t hash_of(
    const Index* index, uint32_t instrument, uint16_t member, const char* ref
) noexcept nogil:
    cdef uint64_t head = fold_multiply(load64(ref) ^ index.secret[0], load64(ref + 8) ^ index.secret[1])
    cdef uint64_t tail = load32(ref + 16) | <uint64_t>instrument << 32
    return fold_multiply(head ^ index.secret[2] ^ member, tail ^ index.secret[3])


cdef inline uint32_t* bucket_of(const Index* index, uint32_t hash) noexcept nogil:
    cdef uint32_t wide = hash & (index.mask * 2 + 1)
    return &index.buckets[wide if wide <= index.mask + index.split else hash & index.mask]


cdef inline Order* find(
    Pool* pool, const Index* index, uint32_t hash, uint32_t instrument, uint16_t member, const char* ref
) noexcept nogil:
    cdef uint32_t number = bucket_of(index, hash)[0]
    cdef Order* order
    while number:
        order = &pool.orders[number]
        if memcmp(order.ref, ref, REF_BYTES) == 0 and order.instrument == instrument and order.member == member:
            return order
        number = order.next_in_bucket
    return NULL


cdef inline void add_to_index(Pool* pool, Index* index, Order* order) noexcept nogil:
    cdef uint32_t* bucket = bucket_of(index, order.hash)
    cdef uint64_t wanted = min(<uint64_t>pool.used * BUCKETS_PER_ORDER, index.buckets_max)
    cdef int _
    order.next_in_bucket = bucket[0]
    bucket[0] = order - pool.orders
    for _ in range(BUCKETS_PER_ORDER):
        if likely(index.mask + 1 + index.split >= wanted):
            break
        split_bucket(pool, index)


cdef inline void remove_from_index(Pool* pool, Index* index, const Order* order) noexcept nogil:
    cdef uint32_t* link = bucket_of(index, order.hash)
    while &pool.orders[link[0]] != order:
        link = &pool.orders[link[0]].next_in_bucket
    link[0] = order.next_in_bucket


cdef void split_bucket(Pool* pool, Index* index) noexcept nogil:
    cdef uint32_t number = index.buckets[index.split]
    cdef uint32_t following
    cdef uint32_t* bucket
    index.buckets[index.split] = 0
    index.split += 1
    if index.split > index.mask:
        index.mask = index.mask * 2 + 1
        index.split = 0
    while number:
        following = pool.orders[number].next_in_bucket
        bucket = bucket_of(index, pool.orders[number].hash)
        pool.orders[number].next_in_bucket = bucket[0]
        bucket[0] = number
        number = following
