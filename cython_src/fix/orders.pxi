# A session's table of orders, by ClOrdID. What is live stays; the rest is forgotten oldest first, as its
# place is needed. A name that the gateway makes up begins with a byte that no ClOrdID has.

cdef enum:
    STATUS_NEW = 48  # the characters of OrdStatus
    STATUS_PARTLY_FILLED = 49
    STATUS_FILLED = 50
    STATUS_DONE_FOR_DAY = 51
    STATUS_CANCELED = 52
    STATUS_REJECTED = 56
    STATUS_PENDING_NEW = 65
    STATUS_EXPIRED = 67


cdef inline uint32_t* bucket_of(const FixSession* fix, const char* name) noexcept nogil:
    cdef uint64_t key = fix.gateway.hash_key
    cdef uint64_t mixed = fold_multiply(load64(name) ^ key, load64(name + 8) ^ (key << 23 | key >> 41))
    return &fix.buckets[fold_multiply(mixed ^ load32(name + 16), key | 1) & fix.bucket_mask]


cdef Order* find_order(const FixSession* fix, const char* name) noexcept nogil:
    cdef uint32_t place = bucket_of(fix, name)[0]
    while place and memcmp(fix.orders[place - 1].name, name, REF_BYTES):
        place = fix.chain[place - 1]
    return &fix.orders[place - 1] if place else NULL


cdef void index_order(FixSession* fix, uint32_t place) noexcept nogil:
    cdef uint32_t* bucket = bucket_of(fix, fix.orders[place].name)
    fix.chain[place] = bucket[0]
    bucket[0] = place + 1
    fix.live[place] = fix.orders[place].live
    fix.live_count += fix.live[place]


cdef void unindex_order(FixSession* fix, Order* order) noexcept nogil:
    cdef uint32_t place = order - fix.orders
    cdef uint32_t* link = bucket_of(fix, order.name)
    while link[0] != place + 1:
        link = &fix.chain[link[0] - 1]
    link[0] = fix.chain[place]
    order.kind = KIND_FREE


cdef inline bint has_order_room(const FixSession* fix) noexcept nogil:
    """What is left over is for the ClOrdIDs of cancels, which are never refused."""
    return fix.live_count + 2 * COMMANDS_MAX < fix.saved.order_count


cdef inline void forget_name(FixSession* fix, const char* name) noexcept nogil:
    cdef Order* order = find_order(fix, name)
    if order:
        unindex_order(fix, order)
        save_order(fix, order)


cdef Order* add_order(FixSession* fix, const char* name, uint8_t kind, bint live) noexcept nogil:
    """No live one has that name. It may take the place of any that is not live. The caller saves it."""
    cdef SavedState* saved = &fix.saved
    forget_name(fix, name)
    cdef uint32_t place = saved.next_order
    cdef void* vacant = memchr(fix.live + place, 0, saved.order_count - place)
    place = <uint8_t*>(vacant if vacant else memchr(fix.live, 0, place)) - fix.live
    saved.next_order = place + 1
    saved.orders_used = max(saved.orders_used, place + 1)
    return renew_order(fix, &fix.orders[place], name, kind, live)


cdef inline Order* renew_order(
    FixSession* fix, Order* order, const char* name, uint8_t kind, bint live
) noexcept nogil:
    """The place is not live, and keeps only its spelling."""
    if order.kind != KIND_FREE:
        unindex_order(fix, order)
    memset(order, 0, sizeof(Order) - ID_BYTES_MAX)
    memcpy(order.name, name, REF_BYTES)
    order.kind, order.live, order.day, order.price = kind, live, today(fix), NONE
    index_order(fix, order - fix.orders)
    return order


cdef inline uint16_t today(const FixSession* fix) noexcept nogil:
    return fix.gateway.now // SECOND // DAY_S


cdef inline void save_order(FixSession* fix, const Order* order) noexcept nogil:
    save(fix, order, sizeof(Order) - ID_BYTES_MAX)


cdef void release_order(FixSession* fix, Order* order) noexcept nogil:
    """The caller saves it."""
    if order.live:
        order.live = fix.live[order - fix.orders] = False
        fix.live_count -= 1


cdef void release_alias(FixSession* fix, const char* name) noexcept nogil:
    cdef Order* alias = find_order(fix, name)
    if alias != NULL and alias.kind == KIND_ALIAS and alias.live:
        release_order(fix, alias)
        save_order(fix, alias)


cdef void end_order(FixSession* fix, Order* order, char status) noexcept nogil:
    """The caller saves it."""
    order.status = status
    order.staged = False
    if order.live:
        release_alias(fix, order.link)
        release_order(fix, order)


cdef inline bint has_ended(const Order* order) noexcept nogil:
    return order.status not in (STATUS_NEW, STATUS_PARTLY_FILLED, STATUS_PENDING_NEW)


cdef Order* order_of_chain(const FixSession* fix, const char* name) noexcept nogil:
    """The order that any of its ClOrdIDs names, or NULL."""
    cdef Order* named = find_order(fix, name)
    if not named or named.kind == KIND_ORDER:
        return named
    cdef Order* order = find_order(fix, named.link)
    if order and order.kind == KIND_ORDER and order.first_command == named.first_command:
        return order
    return NULL


cdef inline void make_name(char* name, uint8_t kind, uint64_t number) noexcept nogil:
    memset(name, 0, REF_BYTES)
    name[0] = kind
    memcpy(name + 1, &number, sizeof(number))


cdef Order* own_order(const FixSession* fix, const char* ref, uint64_t id) noexcept nogil:
    cdef Order* order = find_order(fix, ref)
    return order if order and order.kind == KIND_ORDER and order.id == id else NULL


cdef Order* reported_order(
    FixSession* fix, const char* ref, uint64_t id, uint32_t instrument, uint8_t side
) noexcept nogil:
    """The order that a report is about. The caller saves it."""
    cdef char name[REF_BYTES]
    cdef Order* order = own_order(fix, ref, id)
    if likely(order != NULL):
        return order
    make_name(name, KIND_SEEN, id)
    order = find_order(fix, name)
    if not order:
        order = add_order(fix, name, KIND_SEEN, False)
        order.id, order.instrument, order.side, order.status = id, instrument, side, STATUS_DONE_FOR_DAY
    if not order.first_command:  # or else a drop copy has given it a later ClOrdID
        memcpy(order.link, ref, REF_BYTES)
    return order


cdef inline void name_side(char* name, uint32_t instrument, uint8_t slot, uint8_t side) noexcept nogil:
    make_name(name, KIND_SIDE, <uint64_t>instrument << 16 | slot << 8 | side)


cdef void note_filled_side(FixSession* fix, const Fill* fill) noexcept nogil:
    """So that if the trade is cancelled, the report can say what is left of that side."""
    cdef char name[REF_BYTES]
    name_side(name, fill.instrument, fill.slot, fill.side)
    cdef Order* side = find_order(fix, name)
    if not side or side.id != fill.order_id:
        side = side if side else add_order(fix, name, KIND_SIDE, False)
        side.id = fill.order_id
        save_order(fix, side)


cdef void follow_side(
    FixSession* fix, const QuoteReport* report, uint8_t side, uint64_t id, int64_t qty
) noexcept nogil:
    cdef char name[REF_BYTES]
    name_side(name, report.instrument, report.slot, side)
    cdef Order* order = find_order(fix, name)
    if order:
        make_name(name, KIND_SEEN, order.id)
        order = find_order(fix, name)
    if not order or has_ended(order):
        return
    if order.id == id and report.status != QUOTE_STATUS_REMOVED:
        order.open_qty = qty
    else:
        order.status = STATUS_CANCELED
    save_order(fix, order)


cdef void note_request(FixSession* fix, const RfqReport* report) noexcept nogil:
    """The binary protocol's answers have no size, since each is for the whole quantity."""
    cdef char name[REF_BYTES]
    make_name(name, KIND_REQUEST, report.rfq_id)
    cdef Order* request = add_order(fix, name, KIND_REQUEST, False)
    request.open_qty = report.qty
    save_order(fix, request)


cdef int64_t requested_qty(const FixSession* fix, uint64_t rfq_id) noexcept nogil:
    """NONE if it is not known."""
    cdef char name[REF_BYTES]
    make_name(name, KIND_REQUEST, rfq_id)
    cdef Order* request = find_order(fix, name)
    return request.open_qty if request else NONE
