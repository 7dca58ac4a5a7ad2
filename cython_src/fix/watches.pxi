# Subscriptions to market data and to statuses. The feed only marks a watch as due. When its session has room,
# the watch is compared with the instrument's image, so a slow subscriber's changes are conflated.

cdef enum:
    FEED_POLL_NS = MILLISECOND
    FEED_SLICE_BYTES = 1 << 14

cdef const char* ENTRY_TYPES = "012478ABQ"  # the MDEntryType of each side, and then of each figure


cdef Watch* add_watch(Line* line, const char* id, uint32_t instrument) noexcept nogil:
    cdef Hub* hub = line.hub
    cdef Watch* watch = line.free_watch
    if not hub.watch_count:  # the feed has not been read meanwhile
        hub.feed.stage = FEED_STAGE_JOINING
    line.free_watch = watch.next
    watch.line, watch.instrument, watch.next = line, instrument, hub.watchers[instrument]
    watch.types = watch.depth = watch.by_order = watch.incremental = watch.once = 0
    watch.shown.condition = Condition(0, 0, 0, -2)
    memcpy(watch.id, id, REF_BYTES)
    copy_spelling(watch.spelling, spelled(line, id))
    hub.watchers[instrument] = watch
    line.watch_count += 1
    hub.watch_count += 1
    mark_due(watch, True)
    return watch


cdef void remove_watch(Watch* watch) noexcept nogil:
    """It may stay among those that are due, where it is passed over, or serves for its next use."""
    cdef Line* line = watch.line
    cdef Watch** link = &line.hub.watchers[watch.instrument]
    while link[0] != watch:
        link = &link[0].next
    link[0] = watch.next
    watch.line, watch.next, line.free_watch = NULL, line.free_watch, watch
    line.watch_count -= 1
    line.hub.watch_count -= 1


cdef void mark_due(Watch* watch, bint fresh) noexcept nogil:
    cdef Line* line = watch.line
    watch.fresh |= fresh
    if not watch.due:
        watch.due, watch.next_due = True, NULL
        if line.first_due:
            line.last_due.next_due = watch
        else:
            line.first_due = watch
        line.last_due = watch


cdef int visit_watches(Line* line, const char* id, bint of_status, bint remove) noexcept nogil:
    """Counts a subscription's watches; with no id, all the line's."""
    cdef int number, count = 0
    cdef Watch* watch
    for number in range(WATCHES_MAX if line.watch_count else 0):
        watch = &line.watches[number]
        if not watch.line:
            continue
        if not id or (not memcmp(watch.id, id, REF_BYTES) and (not watch.types) == of_status):
            count += 1
            if remove:
                remove_watch(watch)
    return count


cdef void refresh_watches(Line* line) noexcept nogil:
    cdef int number
    line.prints_start = line.prints_end
    for number in range(WATCHES_MAX if line.watch_count else 0):
        if line.watches[number].line:
            mark_due(&line.watches[number], True)


cdef void refresh_all_watches(Hub* hub) noexcept nogil:
    cdef int number
    for number in range(hub.active_count):
        refresh_watches(hub.active[number])


cdef int follow_feed(Hub* hub) noexcept nogil:
    cdef char* frame = hub.scratch
    cdef char* end = frame + read_feed(&hub.feed, frame, FEED_SLICE_BYTES)
    cdef const FeedHead* head
    cdef Watch* watch
    while frame < end:
        head = <const FeedHead*>frame
        frame += frame_length(&head.frame)
        if head.frame.template == FEED_GAP:
            refresh_all_watches(hub)
        watch = hub.watchers[head.instrument] if head.instrument <= hub.instruments_max else NULL
        while watch:
            if head.frame.template not in (FEED_TRADE, FEED_TRADE_CANCEL):
                mark_due(watch, False)
            elif not head.restated and not watch.fresh and head.seq > watch.seq:
                add_print(watch, <const FeedTradeCancel*>head)
            watch = watch.next
    return end != hub.scratch or not feed_is_drained(&hub.feed)


cdef void add_print(Watch* watch, const FeedTradeCancel* trade) noexcept nogil:
    """A trade begins as its cancellation does. A subscriber that is too far behind gets snapshots instead."""
    cdef Line* line = watch.line
    if not watch.incremental or not watch.types >> (2 + FIGURE_TRADE) & 1:
        return
    if line.prints_end - line.prints_start == PRINTS_MAX:
        refresh_watches(line)
        return
    line.prints[line.prints_end % PRINTS_MAX] = Print(
        watch, trade.frame.template == FEED_TRADE_CANCEL, trade.trade_id, trade.price, trade.qty
    )
    line.prints_end += 1


cdef void refuse_subscription(Line* line, const char* id, char reason, const char* text) noexcept nogil:
    cdef Writer out = begin_message(&line.session)
    put_text(&out, TAG_MD_REQ_ID, spelled(line, id))
    if reason:
        put_char(&out, TAG_MD_REQ_REJ_REASON, reason)
    put_words(&out, TAG_TEXT, text)
    send_message(&line.session, MSG_MARKET_DATA_REQUEST_REJECT, &out)


cdef void take_market_data_request(Line* line, const Message* message) noexcept nogil:
    cdef Command* command = command_for(line, message, TAG_MD_REQ_ID, 0)
    cdef char kind = as_char(value_of(message, TAG_SUBSCRIPTION_REQUEST_TYPE), 0)
    cdef int64_t count = as_count(value_of(message, TAG_NO_RELATED_SYM), 0)
    cdef bint by_order = as_char(value_of(message, TAG_AGGREGATED_BOOK), c'Y') == c'N'
    if not command:
        return
    if kind == c'2':
        if not visit_watches(line, command.id, False, True):
            refuse_subscription(line, command.id, 0, "There is no subscription with this MDReqID")
    elif not line.hub.has_feed:
        refuse_subscription(line, command.id, 0, "This venue runs no market data feed")
    elif kind == c'0' and not line.hub.feed.memory.header:
        refuse_subscription(line, command.id, 0, "The market data feed is starting; ask again")
    elif visit_watches(line, command.id, False, False):
        refuse_subscription(line, command.id, c'1', "A subscription has this MDReqID")
    elif not 0 <= as_count(value_of(message, TAG_MARKET_DEPTH), 0) <= DEPTH_MAX:
        refuse_subscription(line, command.id, c'5', "MarketDepth is from 0 to 5")
    elif by_order and as_count(value_of(message, TAG_MD_UPDATE_TYPE), 0):
        refuse_subscription(line, command.id, c'6', "Single orders come in full refreshes only")
    elif not 1 <= count <= ENTRIES_MAX or as_count(value_of(message, TAG_NO_MD_ENTRY_TYPES), 0) < 1:
        refuse_subscription(line, command.id, 0, "Give an MDEntryType, and from 1 to 100 instruments")
    elif line.watch_count + count > WATCHES_MAX:
        refuse_subscription(line, command.id, c'2', "A session may watch 2048 instruments at most")
    else:
        subscribe(line, message, command.id, kind == c'0', by_order)


cdef void subscribe(
    Line* line, const Message* message, const char* id, bint once, bint by_order
) noexcept nogil:
    cdef Span entry = Span(NULL, NULL)
    cdef uint32_t instrument, types = 0
    cdef Watch* watch
    while next_entry(field_of(message, TAG_NO_MD_ENTRY_TYPES), &entry):
        types |= 1 << (<const char*>memchr(ENTRY_TYPES, entry.start.value.data[0], 2 + FIGURES) - ENTRY_TYPES)
    entry.end = NULL
    while next_entry(field_of(message, TAG_NO_RELATED_SYM), &entry):
        instrument = find_instrument(line.hub, symbol_in(entry), wants_rfq_listing(entry))
        if instrument == NO_INSTRUMENT:
            visit_watches(line, id, False, True)
            refuse_subscription(line, id, c'0', "unknown_instrument")
            return
        watch = add_watch(line, id, instrument)
        watch.types, watch.once, watch.by_order = types, once, by_order
        watch.depth = as_count(value_of(message, TAG_MARKET_DEPTH), 0) or DEPTH_MAX
        watch.incremental = as_count(value_of(message, TAG_MD_UPDATE_TYPE), not by_order)


cdef void take_security_status_request(Line* line, const Message* message) noexcept nogil:
    cdef Command* command = command_for(line, message, TAG_SECURITY_STATUS_REQ_ID, 0)
    cdef char kind = as_char(value_of(message, TAG_SUBSCRIPTION_REQUEST_TYPE), 0)
    cdef const char* problem = NULL
    if not command:
        return
    name_instrument(line, command, all_fields(message), wants_rfq_listing(all_fields(message)))
    if kind == c'2':
        if not visit_watches(line, command.id, True, True):
            problem = "There is no subscription with this SecurityStatusReqID"
    elif kind == c'0' or command.instrument == NO_INSTRUMENT:
        ask_for_instruments(line, command)
    elif not line.hub.has_feed:
        problem = "This venue runs no market data feed, so ask with SubscriptionRequestType 0"
    elif line.watch_count == WATCHES_MAX:
        problem = "A session may watch 2048 instruments at most"
    else:
        add_watch(line, command.id, command.instrument)
    if problem:
        reject_business(&line.session, message, BUSINESS_OTHER, spelled(line, command.id), problem)
