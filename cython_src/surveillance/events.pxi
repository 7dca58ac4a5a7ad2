# Takes each event to what it bears on, and keeps the live orders and quotes.

cdef packed struct InstrumentEvent:
    AnyEvent event
    uint32_t instrument


cdef inline int64_t take_block(Accumulator accumulator, Stream stream) except -1:
    stream.take()
    cdef char* next = stream.last
    cdef char* end = next + len(stream.last)
    cdef int64_t count = 0
    cdef Frame* frame
    while next < end:
        frame = <Frame*>next
        if unlikely(not is_whole(frame, end)):
            raise damage(stream.scan.log, stream.last_position, "the block does not hold whole events")
        next += frame_length(frame)
        count += 1
        if frame.template > PUBLIC_TEMPLATE_MAX:
            take_event(accumulator, stream, frame)
        elif not (<AnyReport*>frame).report_flags & (REPORT_FLAGS_COPY | REPORT_FLAGS_DOWNLOAD):
            take_report(accumulator, stream, frame)
    return count


cdef inline Listed* reach(Accumulator accumulator, Stream stream, uint32_t id, int64_t time) except NULL:
    """Brings an instrument up to the time of its event."""
    cdef Listed* listed = <Listed*>accumulator.instruments.find(id)
    if unlikely(not listed or time >= listed.wake or listed.shard != stream.shard):
        accumulator.listener.wake(stream.shard, id, time)
        listed = accumulator.listed(id)
    listed.now = max(listed.now, time)
    note_change(accumulator, listed)
    return listed


cdef inline int take_report(Accumulator accumulator, Stream stream, const Frame* frame) except -1:
    cdef const AnyReport* report = <const AnyReport*>frame
    if frame.template == INSTRUMENT_INFO:  # asked for each midnight, which ends every day
        if not report.session:
            reach(accumulator, stream, report.instrument, report.time)
        return 0
    if frame.template in (RFQ_REPORT, RFQ_ANSWER_REPORT):
        return pass_on(accumulator, stream, frame)
    if frame.template == REJECT:
        if not is_refused_order(accumulator, stream, <const Reject*>frame):
            return 0
    elif frame.template not in (ORDER_REPORT, QUOTE_REPORT, FILL, RFE_CLOSED):
        return 0
    cdef Listed* listed = reach(accumulator, stream, report.instrument, report.time)
    cdef Account* account = account_of(accumulator, listed, accumulator.members[report.session])
    account.role = stream.roles[account.member]
    if frame.template == ORDER_REPORT:
        take_order(accumulator, listed, account, <const OrderReport*>frame)
    elif frame.template == QUOTE_REPORT:
        take_quote(accumulator, listed, account, <const QuoteReport*>frame)
    elif frame.template == FILL:
        take_fill(accumulator, listed, account, <const Fill*>frame)
    elif frame.template == REJECT:
        account.day.refused += 1
    else:
        count_phase(listed, account, (<const RfeClosed*>frame).outcome)
    return 0


cdef inline bint is_refused_order(Accumulator accumulator, Stream stream, const Reject* reject) noexcept:
    """Of a member, on an instrument of this shard."""
    cdef Listed* listed = <Listed*>accumulator.instruments.find(reject.instrument)
    if not listed or listed.shard != stream.shard:
        return False
    return reject.request <= REQUEST_MASS_QUOTE and accumulator.members[reject.session]


cdef inline int take_event(Accumulator accumulator, Stream stream, const Frame* frame) except -1:
    cdef const InstrumentEvent* event = <const InstrumentEvent*>frame
    if frame.template == TRADE:
        listed = reach(accumulator, stream, event.instrument, event.event.time)
        take_trade(accumulator, listed, <const Trade*>frame)
    elif frame.template == ACTION:
        accumulator.listener.act(stream.shard, (<const Action*>frame).serial, event.event.time)
    elif frame.template in (PHASE_CHANGE, PRICE_CHANGE, AUCTION, PERIOD, TRADE_BUST):
        reach(accumulator, stream, event.instrument, event.event.time)
        pass_on(accumulator, stream, frame)
    return 0


cdef int pass_on(Accumulator accumulator, Stream stream, const Frame* frame) except -1:
    accumulator.listener.take(stream.shard, (<const char*>frame)[:frame_length(frame)])
    return 0


cdef inline LiveOrder* add_order(
    Accumulator accumulator, Listed* listed, const Account* account, uint64_t id, uint8_t side
) except NULL:
    cdef LiveOrder* order = <LiveOrder*>accumulator.orders.add(id)
    order.account = account.head.number
    order.side = side
    order.next = listed.first_order
    if order.next:
        (<LiveOrder*>accumulator.orders.at(order.next)).previous = order.head.number
    listed.first_order = order.head.number
    return order


cdef inline void drop_order(
    Accumulator accumulator, Listed* listed, Account* account, LiveOrder* order
) noexcept:
    if order.is_quote:
        account.sides[order.slot][order.side] = 0
    elif order.is_own_resting:
        settle(listed, account)
        account.resting[order.side] -= 1
    if order.previous:
        (<LiveOrder*>accumulator.orders.at(order.previous)).next = order.next
    else:
        listed.first_order = order.next
    if order.next:
        (<LiveOrder*>accumulator.orders.at(order.next)).previous = order.previous
    accumulator.orders.remove(order)


cdef inline int take_order(
    Accumulator accumulator, Listed* listed, Account* account, const OrderReport* report
) except -1:
    cdef LiveOrder* order = <LiveOrder*>accumulator.orders.find(report.order_id)
    cdef bint is_immediate = report.validity in (VALIDITY_IOC, VALIDITY_FOK)
    cdef bint is_asked = report.status in (ORDER_STATUS_ACCEPTED, ORDER_STATUS_MODIFIED)
    if not order:
        order = add_order(accumulator, listed, account, report.order_id, report.side)
        order.open_qty = report.open_qty
        order.capacity, order.flags = report.capacity, report.flags
        memcpy(order.codes, &report.client_code, sizeof(order.codes))
        if report.capacity == CAPACITY_OWN_ACCOUNT and not is_immediate and report.price != NONE:
            settle(listed, account)
            order.is_own_resting = True
            account.resting[order.side] += 1
    if report.status == ORDER_STATUS_MODIFIED:
        count_order(account, order.open_qty)
    order.price, order.open_qty, order.staged = report.price, report.open_qty, report.staged
    if report.status == ORDER_STATUS_CANCELLED:
        drop_order(accumulator, listed, account, order)
        is_asked = report.reason == CANCEL_REASON_MEMBER
        if is_immediate and report.reason in (
            CANCEL_REASON_UNFILLED, CANCEL_REASON_CIRCUIT_BREAKER, CANCEL_REASON_OUTSIDE_QUOTE
        ):
            count_order(account, report.open_qty)
        if unlikely(report.reason == CANCEL_REASON_CIRCUIT_BREAKER):
            pass_on_breach(accumulator, &report.frame)
    if is_asked:
        count_order(account, report.open_qty)
        watch_conduct(accumulator, listed, account, report)
    return check_ratios(accumulator, listed, account)


cdef inline int take_quote(
    Accumulator accumulator, Listed* listed, Account* account, const QuoteReport* report
) except -1:
    cdef bint is_accepted = report.status == QUOTE_STATUS_ACCEPTED
    cdef LiveOrder* order
    cdef uint64_t id
    cdef uint8_t side
    if unlikely(report.slot >= QUOTE_SLOTS):
        return 0
    if not report.slot:
        account.flagged = report.rfe != RFE_FLAG_OFF
    for side in range(2):
        order = <LiveOrder*>accumulator.orders.at(account.sides[report.slot][side])
        if order:
            if is_accepted or report.reason == CANCEL_REASON_MEMBER:
                count_order(account, order.open_qty)
            drop_order(accumulator, listed, account, order)
        order = NULL
        id = report.ask_order_id if side else report.bid_order_id
        if is_accepted and id:
            order = add_order(accumulator, listed, account, id, side)
            order.price = report.ask if side else report.bid
            order.open_qty = report.ask_qty if side else report.bid_qty
            order.is_quote, order.slot = True, report.slot
            order.capacity, order.flags = CAPACITY_OWN_ACCOUNT, report.flags
            memcpy(order.codes, &report.client_code, sizeof(order.codes))
            account.sides[report.slot][side] = order.head.number
            count_order(account, order.open_qty)
        if not report.slot:
            show_side(listed, account, side, order.price if order else 0, order.open_qty if order else 0)
    if unlikely(report.reason == CANCEL_REASON_CIRCUIT_BREAKER):
        pass_on_breach(accumulator, &report.frame)
    return check_ratios(accumulator, listed, account)


cdef int pass_on_breach(Accumulator accumulator, const Frame* frame) except -1:
    accumulator.listener.breached((<const char*>frame)[:frame_length(frame)])
    return 0


cdef inline void take_fill(
    Accumulator accumulator, Listed* listed, Account* account, const Fill* report
) noexcept:
    cdef TradeSide* side = &listed.trade_sides[report.side & 1]
    cdef LiveOrder* order = <LiveOrder*>accumulator.orders.find(report.order_id)
    count_fill(account, report.qty)
    memcpy(side.ref, report.ref, REF_BYTES)
    side.session, side.is_quote, side.is_known = report.session, report.is_quote, order != NULL
    if not order:  # a request for quotes, or an answer
        return
    side.capacity, side.flags = order.capacity, order.flags
    memcpy(side.codes, order.codes, sizeof(side.codes))
    order.open_qty = report.open_qty
    if order.is_quote and not order.slot:
        show_side(listed, account, order.side, order.price, order.open_qty)
    if not order.open_qty:
        drop_order(accumulator, listed, account, order)


cdef int take_trade(Accumulator accumulator, Listed* listed, const Trade* trade) except -1:
    """Its values are in the order of the table trade_records."""
    cdef const TradeSide* buy = &listed.trade_sides[<int>SIDE_BUY]
    cdef const TradeSide* sell = &listed.trade_sides[<int>SIDE_SELL]
    date = accumulator.dates.get(listed.day)
    if date is None:
        date = accumulator.dates[listed.day] = str(numpy.datetime64(listed.day, "D"))
    accumulator.trades.extend(
        (trade.trade_id, trade.time, date, trade.instrument, trade.price, trade.qty, trade.aggressor)
    )
    add_side(accumulator.trades, buy, trade.buyer, trade.buy_order_id)
    add_side(accumulator.trades, sell, trade.seller, trade.sell_order_id)
    if unlikely(trade.buyer == trade.seller) and is_own_account(buy) and is_own_account(sell):
        accumulator.listener.traded_with_itself((<const char*>trade)[:frame_length(&trade.frame)])
    return set_dynamic_price(accumulator, listed, trade.price)


cdef inline bint is_own_account(const TradeSide* side) noexcept:
    return side.is_known and side.capacity == CAPACITY_OWN_ACCOUNT


cdef int add_side(list values, const TradeSide* side, uint16_t member, uint64_t order_id) except -1:
    cdef int length = 0
    while length < REF_BYTES and side.ref[length]:
        length += 1
    values.extend((member, side.session, order_id, side.ref[:length].decode("latin-1"), side.is_quote))
    if side.is_known:
        values.extend((side.capacity, side.flags, side.codes[0], side.codes[1], side.codes[2]))
    else:
        values.extend((None, None, None, None, None))
    return 0


cdef inline int set_dynamic_price(Accumulator accumulator, Listed* listed, int64_t price) except -1:
    listed.dynamic_price = price
    if unlikely(listed.now <= listed.calm_until) and not listed.calm_low <= price <= listed.calm_high:
        listed.calm_until = 0
        accumulator.listener.moved_after_halt(listed.head.key, listed.now, price)
    return 0
