# Takes each binary report from the pipe, ties it to its command, and hands it to its translation.


cdef const Frame* next_frame(Line* line) noexcept nogil:
    """NULL unless it is whole, and with it any report that it announces."""
    cdef Buffer* reports = &line.reports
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


cdef inline int fill_reports(Line* line) noexcept nogil:
    cdef Buffer* reports = &line.reports
    if reports.end - reports.start >= 2 * FRAME_BYTES_MAX:
        return 0
    compact(reports)
    cdef int64_t size = pipe_read(&line.pipe, reports.data + reports.end, REPORT_INPUT_BYTES - reports.end)
    reports.end += max(size, 0)
    return size > 0


cdef inline void pass_report(Line* line, const AnyReport* report) noexcept nogil:
    """Its bytes stay until the pipe is next read."""
    consume(&line.reports, frame_length(&report.frame))
    if report.report_seq and not line.standing.drop_copy:
        line.standing.last_reports[report.shard] = report.report_seq
        line.changed = True


cdef bint take_report(Line* line) noexcept nogil:
    cdef const Frame* frame = next_frame(line)
    if not frame:
        return False
    if frame.template == LOGOUT:
        consume(&line.reports, frame_length(frame))
        log_out(&line.session, <char*>line.farewell if line.ending else <char*>(<const Logout*>frame).text)
        return True
    if frame.template in (DROP_COPY, DROP_COPY_POSITION):  # the first begins as the second does
        consume(&line.reports, frame_length(frame))
        line.standing.last_reports[(<const DropCopy*>frame).shard] = (<const DropCopy*>frame).position
        line.changed = True
        if frame.template == DROP_COPY_POSITION:
            return True
        line.copy = <const DropCopy*>frame
        frame = next_frame(line)
        line.original = line.hub.by_session[(<const AnyReport*>frame).session]
    if frame.template == HEARTBEAT:
        consume(&line.reports, frame_length(frame))
    else:
        pass_report(line, <const AnyReport*>frame)
        tell(line, <const AnyReport*>frame)
    line.copy = NULL
    line.original = NULL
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
        command.refusal = (<const Reject*>answer).reason
    elif answer.frame.template == DONE and frame_of(command).template == MASS_CANCEL:
        command.count += (<const Done*>answer).count


cdef void tell(Line* line, const AnyReport* report) noexcept nogil:
    cdef Command* command = waiting_command(line, report)
    cdef bint is_answer = command != NULL and report.report_flags & REPORT_FLAGS_ANSWER != 0
    if is_answer and unlikely(not answers(report, command)):
        supersede(line, command)
        command, is_answer = NULL, False
    if command and command.type == MSG_SECURITY_LIST_REQUEST:
        if is_answer or report.frame.template == INSTRUMENT_INFO:
            tell_instruments(line, command, report)
            return
    if is_answer:
        note_part(command, report)
    if report.frame.template not in (DONE, REJECT):
        tell_event(line, report, command, command if is_answer else NULL)
    elif is_answer:
        if not command.waiting:
            tell_outcome(line, command, report)
    elif report.frame.template == REJECT and line.copy:
        copy_refusal(line, <const Reject*>report)
    elif report.frame.template == REJECT and command and command.type == MSG_MASS_QUOTE:
        note_entry(line, command, report.instrument, (<const Reject*>report).reason)
    if is_answer:
        settle(line, command)


cdef void supersede(Line* line, Command* command) noexcept nogil:
    command.waiting, command.refusal = 0, REJECT_REASON_NOT_PERMITTED
    tell_outcome(line, command, NULL)
    settle(line, command)


cdef void tell_event(
    Line* line, const AnyReport* report, Command* cause, const Command* answered
) noexcept nogil:
    cdef uint16_t template = report.frame.template
    if unlikely(report.report_flags & REPORT_FLAGS_DOWNLOAD):
        if not cause or cause.type:  # a binary session asked for it
            return
        if template == ORDER_REPORT:
            restate_order(line, <const OrderReport*>report)
            return
    if template == ORDER_REPORT:
        tell_order(line, <const OrderReport*>report, answered)
    elif template == FILL:
        tell_fill(line, <const Fill*>report)
    elif template == QUOTE_REPORT:
        take_quote_report(line, <const QuoteReport*>report, cause, answered)
    elif template == RFE_NOTICE:
        tell_rfe_notice(line, <const RfeNotice*>report)
    elif template == RFE_CLOSED:
        tell_rfe_closed(line, <const RfeClosed*>report)
    elif template == RFQ_REPORT:
        tell_rfq(line, <const RfqReport*>report, answered)
    elif template == RFQ_ANSWER_REPORT:
        tell_answer(line, <const RfqAnswerReport*>report, answered)
    elif template == TRADE_CANCELLED:
        tell_trade_cancel(line, <const TradeCancelled*>report)
    elif template == INSTRUMENT_INFO and cause and cause.type == MSG_SECURITY_STATUS_REQUEST:
        tell_status(line, cause, <const InstrumentInfo*>report)


cdef void take_quote_report(
    Line* line, const QuoteReport* report, Command* cause, const Command* answered
) noexcept nogil:
    follow_side(line, report, SIDE_BUY, report.bid_order_id, report.bid_qty)
    follow_side(line, report, SIDE_SELL, report.ask_order_id, report.ask_qty)
    if cause and cause.type == MSG_MASS_QUOTE and report.status == QUOTE_STATUS_ACCEPTED:
        note_entry(line, cause, report.instrument, 0)
    else:
        tell_quote(line, report, answered)


cdef void tell_outcome(Line* line, const Command* command, const AnyReport* last) noexcept nogil:
    """Once every shard has answered with a Done or a Reject."""
    if not command.type:
        end_restatement(line, command)
    elif command.type == MSG_ORDER_MASS_CANCEL_REQUEST:
        tell_mass_cancel(line, command)
    elif command.type == MSG_SECURITY_LIST_REQUEST:
        send_fragment(line, command, 0, 0)
    elif command.type == MSG_SECURITY_STATUS_REQUEST:
        if command.refusal:
            tell_status(line, command, NULL)
    elif command.refusal and last:
        tell_refusal(line, command, command.refusal, NULL, last)
    elif command.refusal:
        refuse(line, command, REJECT_REASON_NONE, "It was overtaken by a login over the binary protocol")
    elif command.type == MSG_MASS_QUOTE:
        tell_mass_quote(line, command)
    else:
        tell_quotes_cancelled(line, command)
