# The layouts and values that the fast path and the wide loads and stores rely on. Nothing calls these
# functions: the build fails if one of their assertions is false.

cdef extern from * nogil:
    """
    #define vv_static_assert(holds) _Static_assert(holds, #holds)
    #define vv_assert_at(base, offset, field, size) \\
        vv_static_assert((char*)&(field) - (char*)&(base) == (offset) && sizeof(field) == (size))
    #define vv_assert_name(s) \\
        vv_assert_at(s, 22, s.instrument, 4); vv_assert_at(s, 26, s.ref, 20)
    #define vv_assert_attributes(s) \\
        vv_assert_at(s.order_type, 1, s.validity, 1); \\
        vv_assert_at(s.order_type, 2, s.capacity, 1); \\
        vv_assert_at(s.order_type, 3, s.flags, 1); \\
        vv_assert_at(s.order_type, 4, s.client_code, 4); \\
        vv_assert_at(s.order_type, 8, s.decision_code, 4); \\
        vv_assert_at(s.order_type, 12, s.executor_code, 4)
    """
    void static_assert "vv_static_assert"(...)
    void assert_at "vv_assert_at"(...)  # base, offset, field, size
    void assert_name "vv_assert_name"(...)  # a command has its instrument and ref where name_in reads them
    void assert_attributes "vv_assert_attributes"(...)  # these fields are copied as one piece


cdef void assert_values() noexcept:
    """A mask of allowed bits admits 0 and one single bit, and no other value of a field."""
    static_assert(ORDER_TYPE_LIMIT | VALIDITY_DAY | CAPACITY_AGENCY | CANCEL_REASON_NONE | PHASE_CLOSED == 0)
    static_assert(VALIDITY_IOC | CAPACITY_OWN_ACCOUNT == 1)
    static_assert(SIDE_BUY == 0)
    static_assert(SIDE_SELL == 1)
    static_assert(LP_QUEUE == 1)  # the fast path uses queue 0
    static_assert(REQUEST_RFQ_CANCEL - REQUEST_NEW_ORDER == RFQ_CANCEL - NEW_ORDER)


cdef void assert_sizes() noexcept:
    """Before you change a size here, make the fast path handle the new field or decline when it is set."""
    static_assert(sizeof(AnyCommand) == 22)
    static_assert(ATTRIBUTES_BYTES == 16)
    static_assert(sizeof(NewOrder) == 89)
    static_assert(sizeof(Modify) == 63)
    static_assert(sizeof(Cancel) == 46)
    static_assert(sizeof(Quote) == 97)
    static_assert(sizeof(OrderReport) == 136)
    static_assert(sizeof(Order) == 2 * CACHE_LINE)


cdef void assert_commands(
    NewOrder new, Modify modify, Cancel cancel, RfqRequest request, RfqAccept accept, RfqCancel rfq_cancel
) noexcept:
    assert_attributes(new)
    assert_name(new)
    assert_name(modify)
    assert_name(cancel)
    assert_name(request)
    assert_name(accept)
    assert_name(rfq_cancel)


cdef void assert_order(Order order) noexcept:
    assert_attributes(order)
    assert_at(order.instrument, 4, order.ref, ORDER_NAME_BYTES - 4)
    assert_at(order.member, 2, order.session, 2)
    assert_at(order.member, 4, order.side, 1)
    assert_at(order.member, 5, order.queue, 1)
    assert_at(order.member, 6, order.state, 1)
    assert_at(order.member, 7, order.slot, 1)
    assert_at(order.cum_qty, 8, order.cum_value, 8)
    assert_at(order.next_of_member, 4, order.previous_of_member, 4)


cdef void assert_report(OrderReport report) noexcept:
    assert_attributes(report)
    assert_at(report, 14, report.session, 2)
    assert_at(report, 16, report.report_seq, 8)
    assert_at(report.instrument, 4, report.shard, 1)
    assert_at(report.instrument, 5, report.report_flags, 1)
    assert_at(report.instrument, 6, report.ref, REF_BYTES)
    assert_at(report.status, 1, report.reason, 1)
    assert_at(report.status, 2, report.side, 1)
    assert_at(report.status, 3, report.staged, 1)
    assert_at(report.cum_qty, 8, report.cum_value, 8)


cdef void assert_quote(Quote quote, CancelQuote cancel) noexcept:
    assert_at(quote, sizeof(AnyCommand), quote.instrument, 4)
    assert_at(quote, sizeof(AnyCommand) + 4, quote.slot, 1)
    assert_at(cancel, sizeof(AnyCommand) + 4, cancel.slot, 1)
