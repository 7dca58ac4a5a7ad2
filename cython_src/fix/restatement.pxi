# What follows a logon whose reports cannot all be replayed: a Download, and a status for each live order.
# Its stage is in the session's SavedState, so a disconnect or a restart does not lose it.

cdef enum:
    RESTATING_NOTHING
    RESTATING_MARKS  # each live order is being marked as unconfirmed
    RESTATING_DOWNLOAD  # the shards confirm those that are open
    RESTATING_ENDS  # the rest are being ended
    RESTATING_NEWS  # a drop copy is only told
    RESTATING_EVERY_ORDER = 128  # beside the stage: the table of orders was lost
    ORDERS_PER_STEP = 64


cdef void send_news(FixSession* fix, const char* headline, const char* text) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    put_words(&out, TAG_HEADLINE, headline)
    put_id(&out, TAG_NO_LINES_OF_TEXT, 1)
    put_words(&out, TAG_TEXT, text)
    send_message(&fix.layer, MSG_NEWS, &out)


cdef inline uint8_t restating_stage(const FixSession* fix) noexcept nogil:
    return fix.saved.restating & ~RESTATING_EVERY_ORDER


cdef inline void set_restating(FixSession* fix, uint8_t stage) noexcept nogil:
    fix.saved.restating = stage | fix.saved.restating & RESTATING_EVERY_ORDER if stage else 0
    fix.restated, fix.changed = 0, True


cdef bint restate_some(FixSession* fix) noexcept nogil:
    cdef uint8_t stage = restating_stage(fix)
    cdef Order* order
    cdef int _
    if stage == RESTATING_NEWS:
        send_news(fix, "Reports were lost", "The copy goes on from the oldest report that is kept.")
        set_restating(fix, RESTATING_NOTHING)
    if stage not in (RESTATING_MARKS, RESTATING_ENDS) or fix.ending:
        return stage == RESTATING_NEWS
    for _ in range(ORDERS_PER_STEP):
        if fix.restated == fix.saved.orders_used:
            finish_pass(fix, stage)
            break
        order = &fix.orders[fix.restated]
        fix.restated += 1
        if order.live and order.kind == KIND_ORDER and stage == RESTATING_MARKS:
            order.unconfirmed = True
            save_order(fix, order)
        elif order.live and order.kind == KIND_ORDER and order.unconfirmed:
            end_order(fix, order, STATUS_DONE_FOR_DAY)
            save_order(fix, order)
            report_status(fix, order, NULL, no_text())
            break
    return True


cdef void finish_pass(FixSession* fix, uint8_t stage) noexcept nogil:
    cdef Command* command
    if stage == RESTATING_ENDS:
        send_news(fix, "Restatement complete", "An order with OrdStatus 3 is no longer in the market.")
        set_restating(fix, RESTATING_NOTHING)
        return
    send_news(fix, "Reports were lost", "The state of each order and quote follows, with today's fills.")
    command = draft_command(fix, 0)
    start_command(fix, command, DOWNLOAD, sizeof(Download))
    submit(fix, command)
    set_restating(fix, RESTATING_DOWNLOAD)


cdef void end_restatement(FixSession* fix, const Command* download) noexcept nogil:
    """One that was over the rate is tried again at the next logon. Damage fails only the fills."""
    cdef bint lacks_fills = download.reject_reason == REJECT_REASON_NOT_PERMITTED
    cdef bint is_refused = download.reject_reason and not lacks_fills
    set_restating(fix, RESTATING_MARKS if is_refused else RESTATING_ENDS)
    if lacks_fills:
        send_news(fix, "Fills are missing", "The venue's log of today is damaged; ask its operator for them.")
    if is_refused:
        log_out(&fix.layer, "The restatement was refused; log on again in a moment")
