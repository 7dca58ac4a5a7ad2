# Records of one size, found by key or by number. A record keeps its number for life, but its address only
# until the table's next add() or take(). Number 0 is none. The table doubles when it is full.

import secrets

import numpy

cdef struct Head:
    uint64_t key  # 0 if it is free, or has no key
    uint32_t chain  # the next in its bucket, or the next free one
    uint32_t number

cdef enum:
    FIRST_CAPACITY = 256


@cython.final
cdef class Table:
    cdef char* records
    cdef uint32_t* buckets
    cdef size_t record_size
    cdef uint32_t capacity
    cdef uint32_t used
    cdef uint64_t secret  # so that no member can choose short codes that collide
    cdef object memory, index

    def __init__(self, size_t record_size):
        self.record_size = record_size
        self.secret = secrets.randbits(64)
        self.restore(bytes(record_size))

    cdef inline void* at(self, uint32_t number) noexcept:
        return self.records + number * self.record_size if number else NULL

    cdef inline uint32_t* bucket(self, uint64_t key) noexcept:
        return &self.buckets[fold_multiply(key ^ self.secret, 0x9E3779B97F4A7C15ULL) & (self.capacity - 1)]

    cdef inline void* find(self, uint64_t key) noexcept:
        cdef Head* head = <Head*>self.at(self.bucket(key)[0])
        while head and head.key != key:
            head = <Head*>self.at(head.chain)
        return head

    cdef inline void* take(self) except NULL:
        """A zeroed record with no key. The chain of record 0 starts the list of free ones."""
        cdef uint32_t number = (<Head*>self.records).chain
        if number:
            (<Head*>self.records).chain = (<Head*>self.at(number)).chain
        else:
            if unlikely(self.used == self.capacity):
                self.restore(self.save())
            number = self.used
            self.used += 1
        cdef Head* head = <Head*>self.at(number)
        memset(head, 0, self.record_size)
        head.number = number
        return head

    cdef inline void* add(self, uint64_t key) except NULL:
        cdef Head* head = <Head*>self.take()
        head.key = key
        self.link(head)
        return head

    cdef inline void link(self, Head* head) noexcept:
        cdef uint32_t* first = self.bucket(head.key)
        head.chain = first[0]
        first[0] = head.number

    cdef inline void remove(self, void* record) noexcept:
        cdef Head* head = <Head*>record
        cdef uint32_t* place
        if head.key:
            place = self.bucket(head.key)
            while place[0] != head.number:
                place = &(<Head*>self.at(place[0])).chain
            place[0] = head.chain
        head.key = 0
        head.chain = (<Head*>self.records).chain
        (<Head*>self.records).chain = head.number

    cdef bytes copy(self, const void* record):
        return (<const char*>record)[:self.record_size]

    cdef int put_back(self, bytes copy) except -1:
        """The table must have had no record added or removed since the copy."""
        cdef const char* record = copy
        memcpy(self.at((<const Head*>record).number), record, self.record_size)
        return 0

    cdef bytes save(self):
        return self.records[:self.used * self.record_size]

    cdef int restore(self, bytes data) except -1:
        cdef uint32_t number
        self.used = len(data) // self.record_size
        self.capacity = max(FIRST_CAPACITY, 1 << int(self.used).bit_length())
        self.memory = numpy.empty(self.capacity * self.record_size + CACHE_LINE, numpy.uint8)
        self.index = numpy.zeros(self.capacity, numpy.uint32)
        self.records = <char*>round_up(self.memory.ctypes.data, CACHE_LINE)
        self.buckets = <uint32_t*><uintptr_t>self.index.ctypes.data
        memcpy(self.records, <const char*>data, len(data))
        for number in range(1, self.used):
            if (<Head*>self.at(number)).key:
                self.link(<Head*>self.at(number))
        return 0
