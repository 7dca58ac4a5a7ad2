# The life of an order or a quote's side: from the pool, into a ladder, and back.


cdef inline Order* take_entry_of(Market* market, Member* member) noexcept nogil:
    cdef Order* entry = take_order(&market.pool)
    member.entries += 1
    number_entry(market, entry)
    return entry


cdef inline void number_entry(Market* market, Order* entry) noexcept nogil:
    """Gives the entry a new id and priority, and clears its fills."""
    cdef uint64_t priority = alone(market.priority + 2), id = market.order_id + 1
    market.priority = priority
    market.order_id = id
    entry.priority = priority
    entry.id = id
    entry.cum_qty = 0
    entry.cum_value = 0


cdef inline Order* new_entry(
    Market* market, Instrument* instrument, Member* member, uint8_t side, int64_t price, int64_t qty
) noexcept nogil:
    # Read before anything is written, so that the compiler can merge the small stores.
    cdef uint16_t number = member.number, session = market.cause_session
    cdef uint8_t queue = member.is_lp
    cdef uint32_t instrument_id = instrument.id
    cdef Order* entry = take_entry_of(market, member)
    entry.price = price
    entry.open_qty = qty
    entry.level = 0
    entry.instrument = instrument_id
    entry.member = number
    entry.session = session
    entry.side = side
    entry.queue = queue
    entry.state = 0
    entry.slot = 0
    return entry


cdef inline void set_origin(
    Order* entry, const char* ref, uint8_t flags, uint32_t client, uint32_t decision_maker, uint32_t executor
) noexcept nogil:
    memcpy(entry.ref, ref, REF_BYTES)
    entry.flags = flags
    entry.client_code = client
    entry.decision_code = decision_maker
    entry.executor_code = executor


cdef inline void register(
    Market* market, Instrument* instrument, Member* member, Order* order, uint32_t hash
) noexcept nogil:
    """Makes an order findable by its ref, and among its member's orders."""
    cdef uint32_t number = order - market.pool.orders
    add_to_index(&market.index, order, number, hash)
    join_member(market, instrument, member, order, number)


cdef inline void join_member(
    Market* market, Instrument* instrument, Member* member, Order* order, uint32_t number
) noexcept nogil:
    cdef uint32_t* head = first_order_of(market, member, instrument.place)
    cdef uint32_t first = head[0]
    store64(&order.next_of_member, first)  # and none before it
    market.pool.orders[first].previous_of_member = number
    head[0] = number


cdef inline void leave_member(
    Market* market, Instrument* instrument, Member* member, const Order* order
) noexcept nogil:
    cdef Order* orders = market.pool.orders
    cdef uint32_t* first = first_order_of(market, member, instrument.place)
    cdef uint32_t previous = order.previous_of_member, following = order.next_of_member
    first[0] = pick(previous, first[0], following)
    orders[previous].next_of_member = following
    orders[following].previous_of_member = previous


cdef inline void free_entry(Market* market, Member* member, Order* entry) noexcept nogil:
    free_order(&market.pool, entry, entry - market.pool.orders)
    member.entries -= 1


cdef inline bint keeps_priority(const Order* entry, int64_t price, int64_t qty) noexcept nogil:
    """Book 2, art. 3."""
    return price == entry.price and qty <= entry.open_qty


cdef inline void renew(Market* market, Order* order, int64_t price, int64_t qty) noexcept nogil:
    """Gives a new price, quantity and priority to an order that is out of the book."""
    order.price = price
    order.open_qty = qty
    order.priority = next_priority(market)


cdef void start_expiry_timer(
    Market* market, Instrument* instrument, Member* member, Order* order, int64_t time
) noexcept nogil:
    """The timer is a second entry of the pool, priced at the time."""
    cdef Order* timer = take_order(&market.pool)
    member.entries += 1
    timer.price = time
    timer.queue = 0
    timer.priority = order.priority
    pair_with_timer(&market.pool, order, timer)
    enqueue(&market.pool, &instrument.expiries, timer, time)
    reschedule(market, instrument)


cdef inline void pair_with_timer(Pool* pool, Order* order, Order* timer) noexcept nogil:
    timer.expiry = order - pool.orders
    order.expiry = timer - pool.orders


cdef void stop_expiry_timer(
    Market* market, Instrument* instrument, Member* member, Order* order
) noexcept nogil:
    cdef Order* timer = &market.pool.orders[order.expiry]
    dequeue(&market.pool, &instrument.expiries, timer)
    free_entry(market, member, timer)
    reschedule(market, instrument)


cdef inline void rest(Market* market, Instrument* instrument, Order* entry) noexcept nogil:
    enqueue(&market.pool, &instrument.book[entry.side], entry, key_of(entry.side, entry.price))
    if unlikely(instrument.has_depth):
        count_enqueued(&market.pool, entry)
        spend_depth_credit(market, instrument)


cdef inline bint is_in_book(const Order* entry) noexcept nogil:
    return entry.level and not entry.state & (IS_STAGED | IS_REQUEST)


cdef inline void shrink(Market* market, Instrument* instrument, Order* entry, int64_t qty) noexcept nogil:
    """An order changes only here or after take_out, so these two hold the snapshot's write barrier."""
    if is_saving(market):
        save_order(market, entry)
    if unlikely(instrument.has_depth) and is_in_book(entry):
        count_loss(&market.pool, entry, qty, False)
    reduce(&market.pool, entry, qty)


cdef inline void take_out(Market* market, Instrument* instrument, Order* entry) noexcept nogil:
    """Takes an entry out of the book or out of staging, if it is in either."""
    if is_saving(market):
        save_order(market, entry)
    if unlikely(instrument.has_depth) and is_in_book(entry):
        count_loss(&market.pool, entry, entry.open_qty, True)
    if entry.level:
        dequeue(&market.pool, ladder_of(instrument, entry), entry)
    if unlikely(entry.state & IS_STAGED):
        entry.state &= ~IS_STAGED
        entry.queue = 0
        instrument.rfe.staged_count -= 1


cdef inline void retire(Market* market, Instrument* instrument, Order* entry) noexcept nogil:
    cdef Member* member = &market.members[entry.member]
    take_out(market, instrument, entry)
    if entry.state & IS_QUOTE:
        listing_of(market, instrument, entry.member).sides[entry.slot][entry.side] = 0
        if instrument.rfe.corridor_high == INT64_MAX:  # a bid-only quote's corridor goes with its bid
            instrument.rfe.corridor_high = 0
    else:
        remove_from_index(&market.pool, &market.index, entry)
        leave_member(market, instrument, member, entry)
        if unlikely(entry.validity == VALIDITY_GTT):
            stop_expiry_timer(market, instrument, member, entry)
    free_entry(market, member, entry)


cdef void cancel(Market* market, Instrument* instrument, Order* order, uint8_t reason) noexcept nogil:
    notify_owner(market, order, ORDER_STATUS_CANCELLED, reason)
    retire(market, instrument, order)


cdef inline uint16_t owner_of_quote(Market* market, const uint32_t* sides) noexcept nogil:
    return market.pool.orders[sides[0] or sides[1]].session


cdef void remove_quote(
    Market* market, Instrument* instrument, uint32_t* sides, uint8_t reason, uint16_t session, uint8_t flags
) noexcept nogil:
    cdef uint16_t owner = owner_of_quote(market, sides)
    cdef int side
    report_quote(market, instrument, sides, QUOTE_STATUS_REMOVED, reason, session, flags, owner)
    for side in range(2):
        if sides[side]:
            retire(market, instrument, &market.pool.orders[sides[side]])


cdef void cancel_quote(
    Market* market, Instrument* instrument, uint32_t* sides, uint8_t reason
) noexcept nogil:
    if has_quote(sides):
        remove_quote(market, instrument, sides, reason, owner_of_quote(market, sides), 0)


cdef void cancel_all_quotes(Market* market, Instrument* instrument, uint8_t reason) noexcept nogil:
    cdef uint32_t listing = instrument.first_listing
    cdef int slot
    while listing:
        for slot in range(SLOTS):
            cancel_quote(market, instrument, market.listings[listing].sides[slot], reason)
        listing = market.listings[listing].next


cdef inline bint can_rest(const Order* order) noexcept nogil:
    return order.order_type != ORDER_TYPE_MARKET and order.validity not in (VALIDITY_IOC, VALIDITY_FOK)


cdef void spend_depth_credit(Market* market, Instrument* instrument) noexcept nogil:
    """A book drops its depth after as many inserts as the steps that built it. An auction keeps it."""
    if not instrument.rules.auction:
        instrument.depth_credit -= 1
        if not instrument.depth_credit:
            set_has_depth(market, instrument, False)


cdef void set_has_depth(Market* market, Instrument* instrument, bint has_depth) noexcept nogil:
    cdef int side
    for side in range(2):
        if has_depth:
            build_depth(&market.pool, instrument.book[side].root)
        else:
            drop_depth(&market.pool, &instrument.book[side])
    instrument.has_depth = has_depth
    invalidate_fast_path(instrument)


cdef inline void prefetch_for_retiring(Market* market, const Order* order) noexcept nogil:
    """For bulk work along a cold queue: takes each of the next four orders one link further."""
    cdef Order* orders = market.pool.orders
    cdef const Order* first = &orders[order.next]
    cdef const Order* second = &orders[first.next]
    cdef const Order* third = &orders[second.next]
    prefetch(&orders[orders[bucket_holding(&market.index, first)[0]].next_in_bucket])
    prefetch(&orders[bucket_holding(&market.index, second)[0]])
    prefetch(bucket_holding(&market.index, third))
    prefetch_member_links(&market.pool, third)
    prefetch_order(&market.pool, third.next)
    prefetch_from_tail(market, order)


cdef inline void prefetch_from_tail(Market* market, const Order* order) noexcept nogil:
    """Walking a cold queue waits for memory at each order, so it is also prefetched from its far end."""
    cdef Pool* pool = &market.pool
    cdef uint32_t* tail = &market.tails[order.side]
    cdef const Order* fetched = &pool.orders[tail[0]]
    if fetched.level != order.level:
        fetched = &pool.orders[pool.levels[order.level].first[order.queue]]
    elif fetched.priority <= order.priority:
        return
    tail[0] = fetched.previous
    prefetch_order(pool, tail[0])
