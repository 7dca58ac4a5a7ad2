# Takes each binary report from the pipe, ties it to its command, and hands it to its translation.


cdef const Frame* next_frame(FixSession* fix) noexcept nogil:
    """NULL unless it is whole, and with it any report that it announces."""
    cdef Buffer* reports = &fix.reports
    cdef const Frame* frame = <const Frame*>(reports.data + reports.start)
    cdef size_t size = reports.end - reports.start
    if not has_frame(frame, size):
        return NULL
    if frame.template == DROP_COPY:
        size -= frame_length(frame)
        if not has_frame(<const Frame*>(<const char*>frame + frame_length(frame)), size):
            return NULL
    return frame


cdef inline bint has_frame(const Frame* frame, size_t size) noexcept nogil:
    return size >= sizeof(Frame) and size >= frame_length(frame)


cdef inline int fill_reports(FixSession* fix) noexcept nogil:
    cdef Buffer* reports = &fix.reports
    if reports.end - reports.start >= 2 * FRAME_BYTES_MAX:
        return 0
    compact(reports)
    cdef int64_t size = pipe_read(&fix.pipe, reports.data + reports.end, REPORT_INPUT_BYTES - reports.end)
    reports.end += max(size, 0)
    return size > 0


cdef inline void pass_report(FixSession* fix, const AnyReport* report) noexcept nogil:
    """Its bytes stay until the pipe is next read."""
    consume(&fix.reports, frame_length(&report.frame))
    if report.report_seq and not fix.saved.drop_copy:
        fix.saved.last_reports[report.shard] = report.report_seq
        fix.changed = True


cdef bint take_report(FixSession* fix) noexcept nogil:
    cdef const Frame* frame = next_frame(fix)
    if not frame:
        return False
    if frame.template == LOGOUT:
        consume(&fix.reports, frame_length(frame))
        log_out(&fix.layer, <char*>fix.logout_text if fix.ending else <char*>(<const Logout*>frame).text)
        return True
    if frame.template in (DROP_COPY, DROP_COPY_POSITION):  # the first begins as the second does
        consume(&fix.reports, frame_length(frame))
        fix.saved.last_reports[(<const DropCopy*>frame).shard] = (<const DropCopy*>frame).position
        fix.changed = True
        if frame.template == DROP_COPY_POSITION:
            return True
        fix.copy = <const DropCopy*>frame
        frame = next_frame(fix)
        fix.original = fix.gateway.by_session[(<const AnyReport*>frame).session]
    if frame.template == HEARTBEAT:
        consume(&fix.reports, frame_length(frame))
    else:
        pass_report(fix, <const AnyReport*>frame)
        tell(fix, <const AnyReport*>frame)
    fix.copy = NULL
    fix.original = NULL
    return True


cdef bint answers(const AnyReport* report, const Command* command) noexcept nogil:
    """False if the session was used over the binary protocol meanwhile, and that took the command's seq."""
    cdef const Cancel* frame = <const Cancel*>frame_of(command)
    cdef const OrderReport* order = <const OrderReport*>report
    cdef uint16_t template = report.frame.template, sent = frame.frame.template
    if template == DONE:
        return (<const Done*>report).request == sent - NEW_ORDER + REQUEST_NEW_ORDER
    if template == REJECT and (<const Reject*>report).request != sent - NEW_ORDER + REQUEST_NEW_ORDER:
        return False
    if sent in (NEW_ORDER, MODIFY, CANCEL):  # a Reject begins as an OrderReport does
        return (
            template in (ORDER_REPORT, REJECT)
            and report.instrument == command.instrument
            and not memcmp(order.ref, frame.ref, REF_BYTES)
            and (template == REJECT or (order.status == ORDER_STATUS_ACCEPTED) == (sent == NEW_ORDER))
        )
    if sent in (QUOTE, CANCEL_QUOTE):
        return template in (QUOTE_REPORT, REJECT)
    return template == REJECT or (sent >= RFQ_REQUEST and template in (RFQ_REPORT, RFQ_ANSWER_REPORT))


cdef inline void note_part(Command* command, const AnyReport* answer) noexcept nogil:
    """One shard's answer."""
    command.waiting &= ~(1ull << answer.shard)
    if answer.frame.template == REJECT:
        command.reject_reason = (<const Reject*>answer).reason
    elif answer.frame.template == DONE and frame_of(command).template == MASS_CANCEL:
        command.count += (<const Done*>answer).count


cdef void tell(FixSession* fix, const AnyReport* report) noexcept nogil:
    cdef Command* command = waiting_command(fix, report)
    cdef bint is_answer = command != NULL and report.report_flags & REPORT_FLAGS_ANSWER != 0
    if is_answer and unlikely(not answers(report, command)):
        supersede(fix, command)
        command, is_answer = NULL, False
    if command and command.type == MSG_SECURITY_LIST_REQUEST:
        if is_answer or report.frame.template == INSTRUMENT_INFO:
            send_instruments(fix, command, report)
            return
    if is_answer:
        note_part(command, report)
    if report.frame.template not in (DONE, REJECT):
        send_event(fix, report, command, command if is_answer else NULL)
    elif is_answer:
        if not command.waiting:
            send_outcome(fix, command, report)
    elif report.frame.template == REJECT and fix.copy:
        copy_reject(fix, <const Reject*>report)
    elif report.frame.template == REJECT and command and command.type == MSG_MASS_QUOTE:
        note_entry(fix, command, report.instrument, (<const Reject*>report).reason)
    if is_answer:
        settle(fix, command)


cdef void supersede(FixSession* fix, Command* command) noexcept nogil:
    command.waiting, command.reject_reason = 0, REJECT_REASON_NOT_PERMITTED
    send_outcome(fix, command, NULL)
    settle(fix, command)


cdef void send_event(
    FixSession* fix, const AnyReport* report, Command* cause, const Command* answered
) noexcept nogil:
    cdef uint16_t template = report.frame.template
    if unlikely(report.report_flags & REPORT_FLAGS_DOWNLOAD):
        if not cause or cause.type:  # a binary session asked for it
            return
        if template == ORDER_REPORT:
            restate_order(fix, <const OrderReport*>report)
            return
    if template == ORDER_REPORT:
        send_order(fix, <const OrderReport*>report, answered)
    elif template == FILL:
        send_fill(fix, <const Fill*>report)
    elif template == QUOTE_REPORT:
        take_quote_report(fix, <const QuoteReport*>report, cause, answered)
    elif template == RFE_NOTICE:
        send_rfe_notice(fix, <const RfeNotice*>report)
    elif template == RFE_CLOSED:
        send_rfe_closed(fix, <const RfeClosed*>report)
    elif template == RFQ_REPORT:
        send_rfq(fix, <const RfqReport*>report, answered)
    elif template == RFQ_ANSWER_REPORT:
        send_answer(fix, <const RfqAnswerReport*>report, answered)
    elif template == TRADE_CANCELLED:
        send_trade_cancel(fix, <const TradeCancelled*>report)
    elif template == INSTRUMENT_INFO and cause and cause.type == MSG_SECURITY_STATUS_REQUEST:
        send_status(fix, cause, <const InstrumentInfo*>report)


cdef void take_quote_report(
    FixSession* fix, const QuoteReport* report, Command* cause, const Command* answered
) noexcept nogil:
    follow_side(fix, report, SIDE_BUY, report.bid_order_id, report.bid_qty)
    follow_side(fix, report, SIDE_SELL, report.ask_order_id, report.ask_qty)
    if cause and cause.type == MSG_MASS_QUOTE and report.status == QUOTE_STATUS_ACCEPTED:
        note_entry(fix, cause, report.instrument, 0)
    else:
        send_quote(fix, report, answered)


cdef void send_outcome(FixSession* fix, const Command* command, const AnyReport* last) noexcept nogil:
    """Once every shard has answered with a Done or a Reject."""
    if not command.type:
        end_restatement(fix, command)
    elif command.type == MSG_ORDER_MASS_CANCEL_REQUEST:
        send_mass_cancel(fix, command)
    elif command.type == MSG_SECURITY_LIST_REQUEST:
        send_fragment(fix, command, 0, 0)
    elif command.type == MSG_SECURITY_STATUS_REQUEST:
        if command.reject_reason:
            send_status(fix, command, NULL)
    elif command.reject_reason and last:
        send_reject(fix, command, command.reject_reason, NULL, last)
    elif command.reject_reason:
        refuse(fix, command, REJECT_REASON_NONE, "It was overtaken by a login over the binary protocol")
    elif command.type == MSG_MASS_QUOTE:
        send_mass_quote(fix, command)
    else:
        send_quotes_cancelled(fix, command)
