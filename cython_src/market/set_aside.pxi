# Answers a member's command that the operator has set aside, without running it or touching an instrument.


cdef void refuse_unrun(Market* market, const Frame* frame) noexcept nogil:
    """The answer has the form of any other refusal of that command."""
    cdef const Cancel* head = <const Cancel*>frame
    cdef uint8_t reason = REJECT_REASON_NOT_PERMITTED, flags = REPORT_FLAGS_ANSWER
    cdef const Quote* quote = <const Quote*>frame  # a CancelQuote begins alike
    cdef const MassQuote* mass = <const MassQuote*>frame
    cdef Group* entries = first_group(frame)
    cdef const MassQuoteEntry* entry
    cdef int number
    if frame.template in (NEW_ORDER, MODIFY, CANCEL):
        refuse_if(market, reason, REQUEST_NEW_ORDER + frame.template - NEW_ORDER, head.instrument, head.ref)
    elif frame.template == QUOTE:
        report_reject(market, quote.instrument, REQUEST_QUOTE, quote.ref, quote.slot, reason, flags)
    elif frame.template == CANCEL_QUOTE:
        report_reject(market, quote.instrument, REQUEST_CANCEL_QUOTE, NO_REF, quote.slot, reason, flags)
    elif frame.template == MASS_QUOTE:
        for number in range(entries.count):
            entry = <const MassQuoteEntry*>group_entry(entries, number)
            report_reject(market, entry.instrument, REQUEST_MASS_QUOTE, mass.ref, entry.slot, reason, 0)
        report_done(market, REQUEST_MASS_QUOTE, entries.count)
    elif frame.template == MASS_CANCEL:
        refuse_if(market, reason, REQUEST_MASS_CANCEL, head.instrument, NO_REF)
    elif frame.template == DOWNLOAD:
        refuse_if(market, reason, REQUEST_DOWNLOAD, 0, NO_REF)
    elif frame.template == INSTRUMENT_REQUEST:
        refuse_if(market, reason, REQUEST_INSTRUMENT_REQUEST, head.instrument, NO_REF)
    else:
        refuse_rfq_command(market, frame, reason)
