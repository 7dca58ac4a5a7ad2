# Identifiers that do not fit a ref. Each goes by a digest, which is a ref, and its spelling is kept in the
# table of orders. The digest is in the shards' journals, so it can never be worked out in another way.

cdef enum:
    DIGEST_MARK = 126  # a tilde

cdef const char* DIGEST_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_"


cdef inline bint is_digest(const char* ref) noexcept nogil:
    return ref[0] == DIGEST_MARK and ref[REF_BYTES - 1] != 0


cdef void make_digest(char* ref, const char* spelling) noexcept nogil:
    """114 bits. Refs are a member's own, so none could gain by finding two identifiers with one digest."""
    cdef uint64_t halves[2]
    cdef int at
    halves[0], halves[1] = 0x243F6A8885A308D3ULL, 0x13198A2E03707344ULL
    for at in range(ID_BYTES_MAX // 8):
        halves[0] = fold_multiply(halves[0] ^ load64(spelling + 8 * at), 0x9E3779B97F4A7C15ULL)
        halves[1] = fold_multiply(halves[1] ^ load64(spelling + 8 * at), 0xD6E8FEB86659FD93ULL)
    ref[0] = DIGEST_MARK
    for at in range(REF_BYTES - 1):
        ref[at + 1] = DIGEST_DIGITS[halves[at & 1] >> 6 * (at >> 1) & 63]


cdef inline void name_spelling(char* name, const char* ref) noexcept nogil:
    memcpy(name, ref, REF_BYTES)
    name[0] = KIND_SPELLING


cdef inline void copy_spelling(char* padded, Text id) noexcept nogil:
    memset(padded, 0, ID_BYTES_MAX)
    memcpy(padded, id.data, id.size)


cdef inline void take_id(FixSession* fix, char* ref, Text id, bint is_new) noexcept nogil:
    """One that is not new refers to an earlier message. One that looks like a digest is its own."""
    copy_id(ref, id)
    if unlikely(id.size > REF_BYTES or is_digest(ref)):
        keep_spelling(fix, ref, id, is_new)


cdef void keep_spelling(FixSession* fix, char* ref, Text id, bint is_new) noexcept nogil:
    cdef char spelling[ID_BYTES_MAX]
    cdef char name[REF_BYTES]
    cdef Order* entry
    copy_spelling(spelling, id)
    if id.size > REF_BYTES:
        make_digest(ref, spelling)
    if is_new or not find_spelling(fix, ref):
        name_spelling(name, ref)
        entry = add_order(fix, name, KIND_SPELLING, False)
        memcpy(entry.spelling, spelling, ID_BYTES_MAX)
        save(fix, entry, sizeof(Order))


cdef inline Order* add_cl_ord_id(FixSession* fix, const char* ref, uint8_t kind) noexcept nogil:
    """Just after take_id. A long one takes over the place of its spelling, which so lives as long."""
    cdef char name[REF_BYTES]
    if likely(not is_digest(ref)):
        return add_order(fix, ref, kind, True)
    forget_name(fix, ref)
    name_spelling(name, ref)
    return renew_order(fix, find_order(fix, name), ref, kind, True)


cdef const Order* find_spelling(const FixSession* fix, const char* ref) noexcept nogil:
    cdef char name[REF_BYTES]
    cdef const Order* entry = find_order(fix, ref)
    name_spelling(name, ref)
    return entry if entry else find_order(fix, name)


cdef inline Text spelled(const FixSession* fix, const char* ref) noexcept nogil:
    """As the member wrote it. A digest whose spelling is not known stands for itself."""
    cdef const Order* entry = NULL
    if unlikely(is_digest(ref)):
        entry = find_spelling(fix.original if fix.original else fix, ref)
    return padded_text(entry.spelling, ID_BYTES_MAX) if entry else id_text(ref)
