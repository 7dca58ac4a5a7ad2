# The fields that a snapshot keeps as they are. One list serves both ways: `saving` says which.

include "generated/snapshot.pxi"

cdef extern from * nogil:
    """
    #define vv_carry(saving, record, state) do { if (saving) record = state; else state = record; } while (0)
    """
    void carry "vv_carry"(bint saving, ...)  # a field of a record, and one of the state


cdef inline void carry_text(bint saving, char* record, char* state, size_t size) noexcept nogil:
    memcpy(record if saving else state, state if saving else record, size)


cdef void carry_market(bint saving, SnapshotStart* record, Market* market) noexcept nogil:
    carry(saving, record.time, market.port.time)
    carry(saving, record.held, market.port.held)
    carry(saving, record.epoch, market.epoch)
    carry(saving, record.shard, market.shard)
    carry(saving, record.shards, market.shards)
    carry(saving, record.priority, market.priority)
    carry(saving, record.order_id, market.order_id)
    carry(saving, record.trade_id, market.trade_id)
    carry(saving, record.rfq_serial, market.rfq_serial)
    carry(saving, record.last_step, market.last_step)
    carry(saving, record.rfq_places, market.rfq_places)
    carry(saving, record.day_start, market.day_start)
    carry(saving, record.behaviour, market.behaviour)


cdef void carry_member(bint saving, SavedMember* record, Member* member) noexcept nogil:
    carry_text(saving, record.code, member.code, NAME_BYTES)
    carry(saving, record.is_lp, member.is_lp)
    carry(saving, record.gold, member.gold)
    carry(saving, record.blocked, member.blocked)
    carry(saving, record.preferred_lp, member.preferred_lp)
    carry(saving, record.entries_max, member.entries_max)


cdef void carry_session(bint saving, SavedSession* record, Session* session) noexcept nogil:
    carry(saving, record.member, session.member)
    carry(saving, record.last_command, session.last_command)
    carry(saving, record.last_report, session.last_report)
    carry(saving, record.blocked, session.blocked)
    carry(saving, record.cancel_on_disconnect, session.cancel_on_disconnect)


cdef void carry_job(bint saving, SavedSweep* record, BulkJob* job) noexcept nogil:
    carry(saving, record.kind, job.kind)
    carry(saving, record.time, job.time)
    carry(saving, record.seq, job.seq)
    carry(saving, record.place, job.place)
    carry(saving, record.first_place, job.first_place)
    carry(saving, record.last_place, job.last_place)
    carry(saving, record.count, job.count)
    carry(saving, record.member, job.member)
    carry(saving, record.session, job.session)
    carry(saving, record.client_code, job.client_code)
    carry(saving, record.scope, job.scope)
    carry(saving, record.session_only, job.session_only)


cdef void carry_instrument(bint saving, SavedInstrument* record, Instrument* instrument) noexcept nogil:
    carry(saving, record.instrument, instrument.id)
    carry_text(saving, record.isin, instrument.isin, sizeof(record.isin))
    carry_text(saving, record.macro_class, instrument.macro_class, sizeof(record.macro_class))
    carry(saving, record.segment, instrument.segment)
    carry(saving, record.phase, instrument.phase)
    carry(saving, record.lot, instrument.lot)
    carry(saving, record.min_qty, instrument.min_qty)
    carry(saving, record.max_qty, instrument.max_qty)
    carry(saving, record.max_value, instrument.max_value)
    carry(saving, record.halt_ns, instrument.halt_ns)
    carry(saving, record.rfq_request_ns, instrument.rfq_request_ns)
    carry(saving, record.rfq_answer_ns, instrument.rfq_answer_ns)
    carry(saving, record.reference_quotes_max, instrument.reference_quotes_max)
    carry(saving, record.reference_quotes_min, instrument.reference_quotes_min)
    carry(saving, record.reference_price, instrument.reference_price)
    carry(saving, record.reference_before_close, instrument.reference_before_close)
    carry(saving, record.static_price, instrument.static_price)
    carry(saving, record.dynamic_price, instrument.dynamic_price)
    carry(saving, record.intraday_reference_price, instrument.intraday_reference_price)
    carry(saving, record.limit1_pct, instrument.limit1_pct)
    carry(saving, record.limit2_pct, instrument.limit2_pct)
    carry(saving, record.floor, instrument.floor)
    carry(saving, record.ceiling, instrument.ceiling)
    carry(saving, record.low, instrument.low)
    carry(saving, record.high, instrument.high)
    carry(saving, record.trade_count, instrument.trade_count)
    carry(saving, record.traded_qty, instrument.traded_qty)
    carry(saving, record.quote_count, instrument.quote_count)
    carry(saving, record.sweeping, instrument.in_job)
    carry_schedule(saving, record, &instrument.schedule)
    carry_rfe(saving, record, &instrument.rfe)


cdef void carry_schedule(bint saving, SavedInstrument* record, Schedule* schedule) noexcept nogil:
    carry(saving, record.scheduled_phase, schedule.phase)
    carry(saving, record.day, schedule.day)
    carry(saving, record.next_day, schedule.next_day)
    carry(saving, record.expired_before, schedule.expired_before)
    carry(saving, record.gtd_days, schedule.gtd_days)
    carry(saving, record.day_start, schedule.day_start)
    carry(saving, record.pre_open_time, schedule.steps[<int>STEP_PRE_TRADING])
    carry(saving, record.open_time, schedule.steps[<int>STEP_OPEN])
    carry(saving, record.freeze_time, schedule.steps[<int>STEP_FREEZE])
    carry(saving, record.close_time, schedule.steps[<int>STEP_CLOSE])
    carry(saving, record.next_step, schedule.next_step)
    carry(saving, record.next_update, schedule.next_update)
    carry(saving, record.intraday_reference_time, schedule.intraday_reference_time)
    carry(saving, record.halted_until, schedule.halted_until)
    carry(saving, record.clearing_time, schedule.clearing_time)
    carry(saving, record.period_time, schedule.period_time)


cdef void carry_rfe(bint saving, SavedInstrument* record, RfeState* rfe) noexcept nogil:
    carry(saving, record.corridor_low, rfe.corridor_low)
    carry(saving, record.corridor_high, rfe.corridor_high)
    carry(saving, record.flagged, rfe.flagged)
    carry(saving, record.in_phase, rfe.in_phase)
    carry(saving, record.phase_id, rfe.phase_id)
    carry(saving, record.opened, rfe.opened)
    carry(saving, record.timeout_ns, rfe.timeout_ns)
    carry(saving, record.rank, rfe.rank)
    carry(saving, record.session, rfe.session)


cdef void carry_auction(bint saving, SavedAuction* record, AuctionState* auction) noexcept nogil:
    carry(saving, record.price, auction.indicative.price)
    carry(saving, record.qty, auction.indicative.qty)
    carry(saving, record.imbalance, auction.indicative.imbalance)
    carry(saving, record.untraded_price, auction.untraded.price)
    carry(saving, record.untraded_qty, auction.untraded.qty)


cdef void carry_listing(bint saving, SavedListing* record, Listing* listing) noexcept nogil:
    carry(saving, record.member, listing.member)
    carry(saving, record.listed, listing.listed)
    carry(saving, record.specialist, listing.specialist)


cdef void carry_rfq(bint saving, SavedRfq* record, Rfq* rfq) noexcept nogil:
    carry(saving, record.id, rfq.id)
    carry(saving, record.deadline, rfq.deadline)
    carry(saving, record.sides, rfq.sides)


cdef void carry_answer(bint saving, SavedRfqAnswer* record, Answer* answer) noexcept nogil:
    carry(saving, record.member, answer.member)
    carry(saving, record.id, answer.id)
    carry(saving, record.bid, answer.prices[<int>SIDE_BUY])
    carry(saving, record.ask, answer.prices[<int>SIDE_SELL])
    carry(saving, record.deadline, answer.deadline)
    carry_text(saving, record.ref, answer.ref, REF_BYTES)
    carry(saving, record.client_code, answer.client_code)
    carry(saving, record.session, answer.session)


cdef inline void carry_entry(bint saving, SavedEntry* record, Order* order) noexcept nogil:
    """A field that an entry's kind does not use holds what the pool left there, and stays out."""
    carry(saving, record.instrument, order.instrument)
    carry(saving, record.member, order.member)
    carry(saving, record.session, order.session)
    carry(saving, record.id, order.id)
    carry(saving, record.priority, order.priority)
    carry_text(saving, record.ref, order.ref, REF_BYTES)
    carry(saving, record.side, order.side)
    carry(saving, record.slot, order.slot)
    carry(saving, record.flags, order.flags)
    carry(saving, record.price, order.price)
    carry(saving, record.open_qty, order.open_qty)
    carry(saving, record.cum_qty, order.cum_qty)
    carry(saving, record.cum_value, order.cum_value)
    carry(saving, record.client_code, order.client_code)
    carry(saving, record.decision_code, order.decision_code)
    carry(saving, record.executor_code, order.executor_code)
    if record.kind == ENTRY_KIND_QUOTE:
        return
    carry(saving, record.validity, order.validity)
    carry(saving, record.capacity, order.capacity)
    if record.validity != VALIDITY_GTT:
        carry(saving, record.expiry, order.expiry)
    if record.kind != ENTRY_KIND_REQUEST:
        carry(saving, record.order_type, order.order_type)
