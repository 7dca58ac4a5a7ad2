# Subscriptions to market data and to statuses. The feed only marks a watch as due. When its session has room,
# the watch is compared with the instrument's image, so a slow subscriber's changes are conflated.

cdef enum:
    FEED_POLL_NS = MILLISECOND
    FEED_SLICE_BYTES = 1 << 14

cdef const char* ENTRY_TYPES = "012478ABQ"  # the MDEntryType of each side, and then of each figure


cdef Watch* add_watch(FixSession* fix, const char* id, uint32_t instrument) noexcept nogil:
    cdef GatewayState* gateway = fix.gateway
    cdef Watch* watch = fix.free_watch
    if not gateway.watch_count:  # the feed has not been read meanwhile
        gateway.feed.stage = FEED_STAGE_JOINING
    fix.free_watch = watch.next
    watch.fix, watch.instrument, watch.next = fix, instrument, gateway.watchers[instrument]
    watch.types = watch.depth = watch.by_order = watch.incremental = watch.once = 0
    watch.shown.condition = Condition(0, 0, 0, -2)
    memcpy(watch.id, id, REF_BYTES)
    copy_spelling(watch.spelling, spelled(fix, id))
    gateway.watchers[instrument] = watch
    fix.watch_count += 1
    gateway.watch_count += 1
    mark_due(watch, True)
    return watch


cdef void remove_watch(Watch* watch) noexcept nogil:
    """It may stay among those that are due, where it is passed over, or serves for its next use."""
    cdef FixSession* fix = watch.fix
    cdef Watch** link = &fix.gateway.watchers[watch.instrument]
    while link[0] != watch:
        link = &link[0].next
    link[0] = watch.next
    watch.fix, watch.next, fix.free_watch = NULL, fix.free_watch, watch
    fix.watch_count -= 1
    fix.gateway.watch_count -= 1


cdef void mark_due(Watch* watch, bint fresh) noexcept nogil:
    cdef FixSession* fix = watch.fix
    watch.fresh |= fresh
    if not watch.due:
        watch.due, watch.next_due = True, NULL
        if fix.first_due:
            fix.last_due.next_due = watch
        else:
            fix.first_due = watch
        fix.last_due = watch


cdef int visit_watches(FixSession* fix, const char* id, bint of_status, bint remove) noexcept nogil:
    """Counts a subscription's watches; with no id, all the session's."""
    cdef int number, count = 0
    cdef Watch* watch
    for number in range(WATCHES_MAX if fix.watch_count else 0):
        watch = &fix.watches[number]
        if not watch.fix:
            continue
        if not id or (not memcmp(watch.id, id, REF_BYTES) and (not watch.types) == of_status):
            count += 1
            if remove:
                remove_watch(watch)
    return count


cdef void refresh_watches(FixSession* fix) noexcept nogil:
    cdef int number
    fix.prints_start = fix.prints_end
    for number in range(WATCHES_MAX if fix.watch_count else 0):
        if fix.watches[number].fix:
            mark_due(&fix.watches[number], True)


cdef void refresh_all_watches(GatewayState* gateway) noexcept nogil:
    cdef int number
    for number in range(gateway.active_count):
        refresh_watches(gateway.active[number])


cdef int follow_feed(GatewayState* gateway) noexcept nogil:
    cdef char* frame = gateway.scratch
    cdef char* end = frame + read_feed(&gateway.feed, frame, FEED_SLICE_BYTES)
    cdef const FeedHead* head
    cdef Watch* watch
    while frame < end:
        head = <const FeedHead*>frame
        frame += frame_length(&head.frame)
        if head.frame.template == FEED_GAP:
            refresh_all_watches(gateway)
        watch = gateway.watchers[head.instrument] if head.instrument <= gateway.instruments_max else NULL
        while watch:
            if head.frame.template not in (FEED_TRADE, FEED_TRADE_CANCEL):
                mark_due(watch, False)
            elif not head.restated and not watch.fresh and head.seq > watch.seq:
                add_print(watch, <const FeedTradeCancel*>head)
            watch = watch.next
    return end != gateway.scratch or not feed_is_drained(&gateway.feed)


cdef void add_print(Watch* watch, const FeedTradeCancel* trade) noexcept nogil:
    """A trade begins as its cancellation does. A subscriber that is too far behind gets snapshots instead."""
    cdef FixSession* fix = watch.fix
    if not watch.incremental or not watch.types >> (2 + FIGURE_TRADE) & 1:
        return
    if fix.prints_end - fix.prints_start == PRINTS_MAX:
        refresh_watches(fix)
        return
    fix.prints[fix.prints_end % PRINTS_MAX] = Print(
        watch, trade.frame.template == FEED_TRADE_CANCEL, trade.trade_id, trade.price, trade.qty
    )
    fix.prints_end += 1


cdef void refuse_subscription(FixSession* fix, const char* id, char reason, const char* text) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    put_text(&out, TAG_MD_REQ_ID, spelled(fix, id))
    if reason:
        put_char(&out, TAG_MD_REQ_REJ_REASON, reason)
    put_words(&out, TAG_TEXT, text)
    send_message(&fix.layer, MSG_MARKET_DATA_REQUEST_REJECT, &out)


cdef void take_market_data_request(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = command_for(fix, message, TAG_MD_REQ_ID, 0)
    cdef char kind = as_char(value_of(message, TAG_SUBSCRIPTION_REQUEST_TYPE), 0)
    cdef int64_t count = as_count(value_of(message, TAG_NO_RELATED_SYM), 0)
    cdef bint by_order = as_char(value_of(message, TAG_AGGREGATED_BOOK), c'Y') == c'N'
    if not command:
        return
    if kind == c'2':
        if not visit_watches(fix, command.id, False, True):
            refuse_subscription(fix, command.id, 0, "There is no subscription with this MDReqID")
    elif not fix.gateway.has_feed:
        refuse_subscription(fix, command.id, 0, "This venue runs no market data feed")
    elif kind == c'0' and not fix.gateway.feed.memory.header:
        refuse_subscription(fix, command.id, 0, "The market data feed is starting; ask again")
    elif visit_watches(fix, command.id, False, False):
        refuse_subscription(fix, command.id, c'1', "A subscription has this MDReqID")
    elif not 0 <= as_count(value_of(message, TAG_MARKET_DEPTH), 0) <= DEPTH_MAX:
        refuse_subscription(fix, command.id, c'5', "MarketDepth is from 0 to 5")
    elif by_order and as_count(value_of(message, TAG_MD_UPDATE_TYPE), 0):
        refuse_subscription(fix, command.id, c'6', "Single orders come in full refreshes only")
    elif not 1 <= count <= ENTRIES_MAX or as_count(value_of(message, TAG_NO_MD_ENTRY_TYPES), 0) < 1:
        refuse_subscription(fix, command.id, 0, "Give an MDEntryType, and from 1 to 100 instruments")
    elif fix.watch_count + count > WATCHES_MAX:
        refuse_subscription(fix, command.id, c'2', "A session may watch 2048 instruments at most")
    else:
        subscribe(fix, message, command.id, kind == c'0', by_order)


cdef void subscribe(
    FixSession* fix, const Message* message, const char* id, bint once, bint by_order
) noexcept nogil:
    cdef Span entry = Span(NULL, NULL)
    cdef uint32_t instrument, types = 0
    cdef Watch* watch
    while next_entry(field_of(message, TAG_NO_MD_ENTRY_TYPES), &entry):
        types |= 1 << (<const char*>memchr(ENTRY_TYPES, entry.start.value.data[0], 2 + FIGURES) - ENTRY_TYPES)
    entry.end = NULL
    while next_entry(field_of(message, TAG_NO_RELATED_SYM), &entry):
        instrument = find_instrument(fix.gateway, symbol_in(entry), wants_rfq_listing(entry))
        if instrument == NO_INSTRUMENT:
            visit_watches(fix, id, False, True)
            refuse_subscription(fix, id, c'0', "unknown_instrument")
            return
        watch = add_watch(fix, id, instrument)
        watch.types, watch.once, watch.by_order = types, once, by_order
        watch.depth = as_count(value_of(message, TAG_MARKET_DEPTH), 0) or DEPTH_MAX
        watch.incremental = as_count(value_of(message, TAG_MD_UPDATE_TYPE), not by_order)


cdef void take_security_status_request(FixSession* fix, const Message* message) noexcept nogil:
    cdef Command* command = command_for(fix, message, TAG_SECURITY_STATUS_REQ_ID, 0)
    cdef char kind = as_char(value_of(message, TAG_SUBSCRIPTION_REQUEST_TYPE), 0)
    cdef const char* problem = NULL
    if not command:
        return
    name_instrument(fix, command, all_fields(message), wants_rfq_listing(all_fields(message)))
    if kind == c'2':
        if not visit_watches(fix, command.id, True, True):
            problem = "There is no subscription with this SecurityStatusReqID"
    elif kind == c'0' or command.instrument == NO_INSTRUMENT:
        ask_for_instruments(fix, command)
    elif not fix.gateway.has_feed:
        problem = "This venue runs no market data feed, so ask with SubscriptionRequestType 0"
    elif fix.watch_count == WATCHES_MAX:
        problem = "A session may watch 2048 instruments at most"
    else:
        add_watch(fix, command.id, command.instrument)
    if problem:
        reject_business(&fix.layer, message, BUSINESS_OTHER, spelled(fix, command.id), problem)
