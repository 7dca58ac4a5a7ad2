# Snapshots and increments, from the feed's image of an instrument. None of them is ever resent.

cdef enum:  # values of MDUpdateAction
    ACTION_NEW = 48
    ACTION_CHANGE = 49
    ACTION_DELETE = 50

cdef struct Entries:
    # Those of a message, which are counted before they are sent.
    Writer out
    int count


cdef inline bint is_present(const Figure* figure) noexcept nogil:
    return figure.price != NONE or figure.qty != NONE


cdef uint64_t read_view(GatewayState* gateway, const Watch* watch, View* view) noexcept nogil:
    """Gives the feed's number of the image."""
    cdef char image[FEED_READ_BYTES_MIN]
    cdef char* frame = &image[0]
    cdef char* end = frame + read_feed_image(&gateway.feed, watch.instrument, frame)
    cdef uint64_t seq = 0
    cdef int number
    memset(view, 0, sizeof(View))
    view.condition.phase = -1
    for number in range(FIGURES):
        view.figures[number] = Figure(NONE, NONE, NONE)
    while frame < end:
        seq = max(seq, (<FeedHead*>frame).seq)
        if (<Frame*>frame).template == FEED_BOOK:
            read_book(watch, first_group(<Frame*>frame), view)
        elif (<Frame*>frame).template == FEED_STATUS:
            read_status(<FeedStatus*>frame, view)
        elif (<Frame*>frame).template == FEED_STATISTICS:
            read_statistics(<FeedStatistics*>frame, view)
        frame += frame_length(<Frame*>frame)
    for number in range(FIGURES):
        if not watch.types >> (2 + number) & 1:
            view.figures[number] = Figure(NONE, NONE, NONE)
    return seq


cdef void read_book(const Watch* watch, const Group* group, View* view) noexcept nogil:
    cdef const FeedBookBid* entry  # an order begins as a level does
    cdef int side, place
    if watch.by_order:
        group = next_group(next_group(group))
    for side in range(2):
        view.depths[side] = min(group.count, watch.depth) if watch.types >> side & 1 else 0
        for place in range(view.depths[side]):
            entry = <const FeedBookBid*>group_entry(group, place)
            view.sides[side][place] = Figure(entry.price, entry.qty, NONE if watch.by_order else entry.orders)
        group = next_group(group)


cdef void read_status(const FeedStatus* status, View* view) noexcept nogil:
    view.condition = Condition(status.limit1_low, status.limit1_high, status.static_price, status.phase)
    if status.indicative_price != NONE:
        view.figures[<int>FIGURE_INDICATIVE] = Figure(status.indicative_price, status.indicative_qty, NONE)
        view.figures[<int>FIGURE_IMBALANCE].qty = status.imbalance


cdef void read_statistics(const FeedStatistics* day, View* view) noexcept nogil:
    view.figures[<int>FIGURE_TRADE] = Figure(day.last_price, day.last_qty, NONE)
    view.figures[<int>FIGURE_OPEN].price = day.first_price
    view.figures[<int>FIGURE_HIGH].price = day.high_price
    view.figures[<int>FIGURE_LOW].price = day.low_price
    view.figures[<int>FIGURE_VOLUME].qty = day.volume


cdef void put_figure(Entries* entries, const Figure* figure) noexcept nogil:
    put_decimal(&entries.out, TAG_MD_ENTRY_PX, figure.price)
    put_number(&entries.out, TAG_MD_ENTRY_SIZE, figure.qty)
    put_number(&entries.out, TAG_NUMBER_OF_ORDERS, figure.orders)
    entries.count += 1


cdef void put_update(
    Entries* entries, const Watch* watch, char action, int type, const Figure* figure, uint64_t id
) noexcept nogil:
    put_char(&entries.out, TAG_MD_UPDATE_ACTION, action)
    put_char(&entries.out, TAG_MD_ENTRY_TYPE, ENTRY_TYPES[type])
    if id:
        put_id(&entries.out, TAG_MD_ENTRY_ID, id)
    put_instrument(&entries.out, watch.fix.gateway, watch.instrument, NULL)
    put_figure(entries, figure)


cdef void send_entries(const Watch* watch, uint16_t type, const Entries* entries) noexcept nogil:
    cdef FixSession* fix = watch.fix
    cdef Writer out = begin_message(&fix.layer)
    put_text(&out, TAG_MD_REQ_ID, watch_id(watch))
    if type == MSG_MARKET_DATA_SNAPSHOT_FULL_REFRESH:
        put_instrument(&out, fix.gateway, watch.instrument, NULL)
    put_id(&out, TAG_NO_MD_ENTRIES, entries.count)
    add_bytes(&out, fix.gateway.scratch, entries.out.at - fix.gateway.scratch)
    send_once(&fix.layer, type, &out)


cdef void send_snapshot(const Watch* watch, const View* view) noexcept nogil:
    cdef Entries entries = Entries(Writer(watch.fix.gateway.scratch), 0)
    cdef int side, place
    for side in range(2):
        for place in range(view.depths[side]):
            put_char(&entries.out, TAG_MD_ENTRY_TYPE, ENTRY_TYPES[side])
            put_figure(&entries, &view.sides[side][place])
            put_id(&entries.out, TAG_MD_ENTRY_POSITION_NO, place + 1)
    for place in range(FIGURES):
        if is_present(&view.figures[place]):
            put_char(&entries.out, TAG_MD_ENTRY_TYPE, ENTRY_TYPES[2 + place])
            put_figure(&entries, &view.figures[place])
    send_entries(watch, MSG_MARKET_DATA_SNAPSHOT_FULL_REFRESH, &entries)


cdef const Figure* level_at(const View* view, int side, int64_t price) noexcept nogil:
    cdef int place
    for place in range(view.depths[side]):
        if view.sides[side][place].price == price:
            return &view.sides[side][place]
    return NULL


cdef void send_changes(const Watch* watch, const View* view) noexcept nogil:
    cdef Entries entries = Entries(Writer(watch.fix.gateway.scratch), 0)
    cdef const View* shown = &watch.shown
    cdef const Figure* old
    cdef const Figure* new_
    cdef Figure gone
    cdef int side, place
    for side in range(2):
        for place in range(shown.depths[side]):
            gone = Figure(shown.sides[side][place].price, NONE, NONE)
            if not level_at(view, side, gone.price):
                put_update(&entries, watch, ACTION_DELETE, side, &gone, 0)
        for place in range(view.depths[side]):
            new_ = &view.sides[side][place]
            old = level_at(shown, side, new_.price)
            if not old or memcmp(old, new_, sizeof(Figure)):
                put_update(&entries, watch, ACTION_CHANGE if old else ACTION_NEW, side, new_, 0)
    for place in range(FIGURE_TRADE + 1, FIGURES):
        old = &shown.figures[place]
        new_ = &view.figures[place]
        if not is_present(new_) and is_present(old):
            put_update(&entries, watch, ACTION_DELETE, 2 + place, new_, 0)
        elif memcmp(old, new_, sizeof(Figure)):
            put_update(&entries, watch, ACTION_CHANGE if is_present(old) else ACTION_NEW, 2 + place, new_, 0)
    if entries.count:
        send_entries(watch, MSG_MARKET_DATA_INCREMENTAL_REFRESH, &entries)


cdef void send_print(const Print* trade) noexcept nogil:
    cdef Watch* watch = trade.watch
    cdef Figure figure = Figure(trade.price, trade.qty, NONE)
    cdef char action = ACTION_DELETE if trade.cancelled else ACTION_NEW
    cdef Entries entries
    if watch.fix and not watch.fresh:
        entries = Entries(Writer(watch.fix.gateway.scratch), 0)
        put_update(&entries, watch, action, 2 + FIGURE_TRADE, &figure, trade.id)
        send_entries(watch, MSG_MARKET_DATA_INCREMENTAL_REFRESH, &entries)


cdef void serve_watch(FixSession* fix, Watch* watch) noexcept nogil:
    cdef View view
    cdef Writer out
    cdef uint64_t seq = read_view(fix.gateway, watch, &view)
    if not seq and fix.gateway.feed.memory.header and not watch.fresh:  # its writer is there, and will say so
        return
    if watch.types and watch.incremental and not watch.fresh:
        send_changes(watch, &view)
    elif watch.types and (watch.fresh or memcmp(&view, &watch.shown, sizeof(View) - sizeof(Condition))):
        send_snapshot(watch, &view)
    if not watch.once and memcmp(&view.condition, &watch.shown.condition, sizeof(Condition)):
        out = status_message(
            fix, no_text() if watch.types else watch_id(watch), watch.instrument, NULL, &view.condition,
            watch.types != 0 or not watch.fresh,
        )
        send_once(&fix.layer, MSG_SECURITY_STATUS, &out)
    watch.seq = seq if watch.fresh else watch.seq
    watch.shown, watch.fresh = view, False
    if watch.once:
        remove_watch(watch)


cdef bint publish_one(FixSession* fix) noexcept nogil:
    cdef Watch* watch = fix.first_due
    if fix.prints_start < fix.prints_end:
        send_print(&fix.prints[fix.prints_start % PRINTS_MAX])
        fix.prints_start += 1
    elif watch:
        fix.first_due, watch.due = watch.next_due, False
        if watch.fix:
            serve_watch(fix, watch)
    else:
        return False
    return True
