# What follows a logon whose reports cannot all be replayed: a Download, and a status for each live order.
# Its stage is in the session's Standing, so a disconnect or a restart does not lose it.

cdef enum:
    RESTATING_NOTHING
    RESTATING_MARKS  # each live order is being marked as unconfirmed
    RESTATING_DOWNLOAD  # the shards confirm those that are open
    RESTATING_ENDS  # the rest are being ended
    RESTATING_NEWS  # a drop copy is only told
    ORDERS_PER_STEP = 64


cdef void send_news(Line* line, const char* headline, const char* text) noexcept nogil:
    cdef Writer out = begin_message(&line.session)
    put_words(&out, TAG_HEADLINE, headline)
    put_id(&out, TAG_NO_LINES_OF_TEXT, 1)
    put_words(&out, TAG_TEXT, text)
    send_message(&line.session, MSG_NEWS, &out)


cdef inline void set_restating(Line* line, uint8_t stage) noexcept nogil:
    line.standing.restating, line.restated, line.changed = stage, 0, True


cdef bint restate_some(Line* line) noexcept nogil:
    cdef uint8_t stage = line.standing.restating
    cdef Order* order
    cdef int _
    if stage == RESTATING_NEWS:
        send_news(line, "Reports were lost", "The copy goes on from the oldest report that is kept.")
        set_restating(line, RESTATING_NOTHING)
    if stage not in (RESTATING_MARKS, RESTATING_ENDS) or line.ending:
        return stage == RESTATING_NEWS
    for _ in range(ORDERS_PER_STEP):
        if line.restated == line.standing.orders_used:
            finish_pass(line, stage)
            break
        order = &line.orders[line.restated]
        line.restated += 1
        if order.live and order.kind == KIND_ORDER and stage == RESTATING_MARKS:
            order.unconfirmed = True
            save_order(line, order)
        elif order.live and order.kind == KIND_ORDER and order.unconfirmed:
            end_order(line, order, STATUS_DONE_FOR_DAY)
            save_order(line, order)
            report_status(line, order, NULL, no_text())
            break
    return True


cdef void finish_pass(Line* line, uint8_t stage) noexcept nogil:
    cdef Command* command
    if stage == RESTATING_ENDS:
        send_news(line, "Restatement complete", "An order with OrdStatus 3 is no longer in the market.")
        set_restating(line, RESTATING_NOTHING)
        return
    send_news(line, "Reports were lost", "The state of each order and quote follows, with today's fills.")
    command = draft_command(line, 0)
    start_command(line, command, DOWNLOAD, sizeof(Download))
    submit(line, command)
    set_restating(line, RESTATING_DOWNLOAD)


cdef void end_restatement(Line* line, const Command* download) noexcept nogil:
    """One that was refused, as over the rate, is tried again at the next logon."""
    set_restating(line, RESTATING_MARKS if download.refusal else RESTATING_ENDS)
    if download.refusal:
        log_out(&line.session, "The restatement was refused; log on again in a moment")
