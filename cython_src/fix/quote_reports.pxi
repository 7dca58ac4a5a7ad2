# The binary reports about quotes, RFE phases and requests for quotes, as FIX messages.

cdef enum:  # values of QuoteStatus
    QUOTE_ACCEPTED = 0
    QUOTE_CANCELED = 1
    QUOTE_CANCELED_ALL = 4
    QUOTE_REJECTED = 5
    QUOTE_REMOVED = 6
    QUOTE_EXPIRED = 7
    QUOTE_RESTATED = 8
    QUOTE_NOT_FOUND = 9
    QUOTE_PASSED = 11

cdef enum:  # values of QuoteRespType
    RESPONSE_HIT = 1
    RESPONSE_EXPIRED = 3
    RESPONSE_DONE = 5
    RESPONSE_PASS = 6


cdef void put_subject(Writer* out, FixSession* fix, const void* report) noexcept nogil:
    put_instrument(out, fix.gateway, (<const AnyReport*>report).instrument, NULL)
    put_time(out, TAG_TRANSACT_TIME, (<const AnyReport*>report).time)
    put_copy_mark(out, fix)


cdef void put_quote_id(Writer* out, const FixSession* fix, const char* id) noexcept nogil:
    """A binary session may leave it empty."""
    put_text(out, TAG_QUOTE_ID, spelled(fix, id) if id[0] else text_of("NONE"))


cdef void send_quote(FixSession* fix, const QuoteReport* report, const Command* answered) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    cdef int status = QUOTE_ACCEPTED if report.status == QUOTE_STATUS_ACCEPTED else QUOTE_RESTATED
    if answered and answered.response_level < 2:
        return
    if report.status == QUOTE_STATUS_REMOVED:
        status = QUOTE_EXPIRED if report.reason == CANCEL_REASON_EXPIRED else QUOTE_REMOVED
        status = QUOTE_CANCELED if report.reason == CANCEL_REASON_MEMBER else status
        put_words(&out, TAG_TEXT, name_of(&fix.gateway.cancel_reasons, report.reason))
    if answered:
        put_text(&out, TAG_QUOTE_REQ_ID, spelled(fix, answered.other_id))
    put_quote_id(&out, fix, <char*>answered.id if answered else <char*>report.ref)
    put_subject(&out, fix, report)
    put_decimal(&out, TAG_BID_PX, report.bid)
    put_decimal(&out, TAG_OFFER_PX, report.ask)
    put_number(&out, TAG_BID_SIZE, report.bid_qty)
    put_number(&out, TAG_OFFER_SIZE, report.ask_qty)
    put_id(&out, TAG_QUOTE_SLOT, report.slot)
    put_id(&out, TAG_RFE_FLAG, report.rfe)
    put_id(&out, TAG_QUOTE_STATUS, status)
    put_parties(&out, fix, &report.flags, no_text())
    send_message(&fix.layer, MSG_QUOTE_STATUS_REPORT, &out)


cdef void note_entry(FixSession* fix, Command* command, uint32_t instrument, uint8_t reason) noexcept nogil:
    """A shard takes its entries of a mass quote in their order."""
    cdef Group* entries = first_group(frame_of(command))
    cdef EntryNote* notes = notes_of(command)
    cdef int number
    for number in range(entries.count):
        entry = <MassQuoteEntry*>group_entry(entries, number)
        if not notes[number].answered and entry.instrument == instrument:
            notes[number].answered, notes[number].reject_reason = True, reason
            save(fix, &notes[number], 2)
            return


cdef inline Text noted_id(const char* noted, const char* spellings) noexcept nogil:
    cdef const LongNoteId* id = <const LongNoteId*>noted
    return Text(spellings + id.offset, id.size) if id.mark == LONG_NOTE_MARK else id_text(noted)


cdef void send_mass_quote(FixSession* fix, const Command* command) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    cdef const EntryNote* notes = notes_of(command)
    cdef int number, refused = 0, count = first_group(frame_of(command)).count
    cdef const char* spellings = <const char*>(notes + count)
    for number in range(count):
        refused += notes[number].reject_reason != 0
    if command.response_level < (1 if refused else 2):
        return
    put_quote_id(&out, fix, command.id)
    put_id(&out, TAG_QUOTE_STATUS, QUOTE_REJECTED if refused == count else QUOTE_ACCEPTED)
    if refused:
        put_id(&out, TAG_NO_QUOTE_SETS, refused)
    for number in range(count):
        if notes[number].reject_reason:
            put_text(&out, TAG_QUOTE_SET_ID, noted_id(notes[number].set_id, spellings))
            put_id(&out, TAG_NO_QUOTE_ENTRIES, 1)
            put_text(&out, TAG_QUOTE_ENTRY_ID, noted_id(notes[number].entry_id, spellings))
            put_id(&out, TAG_QUOTE_ENTRY_REJECT_REASON, quote_reject_reason(notes[number].reject_reason))
            put_words(&out, TAG_REJECT_TEXT, reject_name(fix, notes[number].reject_reason))
    send_message(&fix.layer, MSG_MASS_QUOTE_ACKNOWLEDGEMENT, &out)


cdef void send_quotes_cancelled(FixSession* fix, const Command* command) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    if command.response_level == 2:
        put_quote_id(&out, fix, command.id)
        put_id(&out, TAG_QUOTE_STATUS, QUOTE_CANCELED_ALL)
        send_message(&fix.layer, MSG_MASS_QUOTE_ACKNOWLEDGEMENT, &out)


cdef void put_phase(Writer* out, int tag, uint32_t instrument, uint32_t phase) noexcept nogil:
    open_field(out, tag)
    add_words(out, "RFE")
    add_number(out, instrument)
    add_char(out, c'-')
    add_number(out, phase)
    close_field(out)


cdef void finish_request(
    FixSession* fix, Writer* out, const void* report, char side, int64_t qty, int64_t deadline
) noexcept nogil:
    """An RFE notice has no quantity."""
    put_copy_mark(out, fix)
    put_id(out, TAG_NO_RELATED_SYM, 1)
    put_instrument(out, fix.gateway, (<const AnyReport*>report).instrument, NULL)
    put_id(out, TAG_QUOTE_REQUEST_TYPE, 2 if qty == NONE else 1)
    if side:
        put_char(out, TAG_SIDE, side)
    put_number(out, TAG_ORDER_QTY, qty)
    put_time(out, TAG_EXPIRE_TIME, deadline)
    put_time(out, TAG_TRANSACT_TIME, (<const AnyReport*>report).time)
    put_parties(out, fix, NULL, no_text())
    send_message(&fix.layer, MSG_QUOTE_REQUEST, out)


cdef void finish_response(
    FixSession* fix, Writer* out, const void* report, int type, const char* text
) noexcept nogil:
    put_id(out, TAG_QUOTE_RESP_TYPE, type)
    put_subject(out, fix, report)
    put_words(out, TAG_TEXT, text)
    put_parties(out, fix, NULL, no_text())
    send_message(&fix.layer, MSG_QUOTE_RESPONSE, out)


cdef void send_rfe_notice(FixSession* fix, const RfeNotice* notice) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    put_phase(&out, TAG_QUOTE_REQ_ID, notice.instrument, notice.phase_id)
    put_id(&out, TAG_RFE_PHASE_ID, notice.phase_id)
    finish_request(fix, &out, notice, 0, NONE, notice.deadline)


cdef void send_rfe_closed(FixSession* fix, const RfeClosed* report) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    cdef int type = RESPONSE_EXPIRED if report.outcome == RFE_OUTCOME_TIMEOUT else RESPONSE_DONE
    put_report_id(&out, fix, TAG_QUOTE_RESP_ID, <const AnyReport*>report)
    put_phase(&out, TAG_QUOTE_REQ_ID, report.instrument, report.phase_id)
    put_id(&out, TAG_RFE_PHASE_ID, report.phase_id)
    finish_response(fix, &out, report, type, name_of(&fix.gateway.rfe_outcomes, report.outcome))


cdef void put_request_id(
    Writer* out, const FixSession* fix, bint to_provider, uint64_t id, const char* ref
) noexcept nogil:
    if to_provider:
        put_id(out, TAG_QUOTE_REQ_ID, id)
    else:
        put_text(out, TAG_QUOTE_REQ_ID, spelled(fix, ref))


cdef void send_rfq(FixSession* fix, const RfqReport* report, const Command* answered) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    cdef int type = RESPONSE_PASS if report.status != RFQ_STATUS_OVER else RESPONSE_DONE
    put_request_id(&out, fix, report.asked, report.rfq_id, report.ref)
    if report.status == RFQ_STATUS_OPEN:
        note_request(fix, report)
    if report.status != RFQ_STATUS_OPEN:
        type = RESPONSE_HIT if report.status == RFQ_STATUS_TRADED else type
        type = RESPONSE_EXPIRED if report.status == RFQ_STATUS_EXPIRED else type
        if answered:
            put_text(&out, TAG_QUOTE_RESP_ID, spelled(fix, answered.id))
        else:
            put_report_id(&out, fix, TAG_QUOTE_RESP_ID, <const AnyReport*>report)
        finish_response(fix, &out, report, type, name_of(&fix.gateway.rfq_statuses, report.status))
    elif report.asked:
        finish_request(fix, &out, report, (<const char*>"12")[report.sides], report.qty, report.deadline)
    else:
        put_id(&out, TAG_QUOTE_ID, report.rfq_id)
        put_subject(&out, fix, report)
        put_number(&out, TAG_ORDER_QTY, report.qty)
        put_time(&out, TAG_VALID_UNTIL_TIME, report.deadline)
        put_id(&out, TAG_QUOTE_STATUS, QUOTE_RESTATED if report.report_flags & REPORT_FLAGS_DOWNLOAD else 0)
        put_parties(&out, fix, NULL, no_text())
        send_message(&fix.layer, MSG_QUOTE_STATUS_REPORT, &out)


cdef void send_answer(FixSession* fix, const RfqAnswerReport* report, const Command* answered) noexcept nogil:
    cdef Writer out = begin_message(&fix.layer)
    cdef bint to_provider = not memcmp(report.provider, fix.member, NAME_BYTES)
    cdef bint is_offer = not to_provider and report.status == RFQ_ANSWER_STATUS_LIVE
    cdef int status = QUOTE_ACCEPTED if report.status == RFQ_ANSWER_STATUS_LIVE else QUOTE_CANCELED
    if answered and answered.response_level < 2:
        return
    put_request_id(&out, fix, to_provider, report.rfq_id, report.ref)
    if to_provider:
        put_quote_id(&out, fix, <char*>answered.id if answered else <char*>report.ref)
    else:
        put_id(&out, TAG_QUOTE_ID, report.answer_id)
    put_subject(&out, fix, report)
    put_decimal(&out, TAG_BID_PX, report.bid)
    put_decimal(&out, TAG_OFFER_PX, report.ask)
    put_number(&out, TAG_BID_SIZE, NONE if report.bid == NONE else requested_qty(fix, report.rfq_id))
    put_number(&out, TAG_OFFER_SIZE, NONE if report.ask == NONE else requested_qty(fix, report.rfq_id))
    put_time(&out, TAG_VALID_UNTIL_TIME, report.deadline)
    if is_offer:
        put_id(&out, TAG_QUOTE_TYPE, 1)
    else:
        status = QUOTE_PASSED if report.status == RFQ_ANSWER_STATUS_DECLINED else status
        status = QUOTE_EXPIRED if report.status == RFQ_ANSWER_STATUS_EXPIRED else status
        put_id(&out, TAG_QUOTE_STATUS, status)
        put_words(&out, TAG_TEXT, name_of(&fix.gateway.answer_statuses, report.status))
    put_parties(&out, fix, NULL, no_text() if to_provider else padded_text(report.provider, NAME_BYTES))
    send_message(&fix.layer, MSG_QUOTE if is_offer else MSG_QUOTE_STATUS_REPORT, &out)
