# What a drop copy learns from the table of the session that it copies, beyond what the shard's report has.

cdef enum:
    CHAIN_STEPS_MAX = 1024


cdef const char* amending_id(const FixSession* original, const OrderReport* report) noexcept nogil:
    """The ClOrdID of the cancel or replace that caused the report, or NULL. Either session may be ahead."""
    cdef const Command* command
    cdef const Cancel* frame
    cdef int _
    if original.saved.first_command <= report.command_seq < original.saved.next_command:
        command = command_at(original, original.command_offsets[report.command_seq % COMMANDS_MAX])
        frame = <const Cancel*>frame_of(command)
        if frame.frame.template in (MODIFY, CANCEL) and not memcmp(frame.ref, report.ref, REF_BYTES):
            return command.id
        return NULL
    cdef const Order* entry = own_order(original, report.ref, report.order_id)
    entry = find_order(original, entry.link) if entry else NULL
    for _ in range(CHAIN_STEPS_MAX):
        if not entry or entry.kind != KIND_ALIAS or memcmp(entry.link, report.ref, REF_BYTES):
            break
        if entry.id == report.command_seq:
            return entry.name
        entry = &original.orders[entry.previous - 1] if entry.previous else NULL
    return NULL


cdef void follow_chain(Writer* out, FixSession* fix, Order* order, const OrderReport* report) noexcept nogil:
    cdef const char* id = amending_id(fix.original, report)
    if id != NULL and memcmp(id, order.link, REF_BYTES):
        put_text(out, TAG_ORIG_CL_ORD_ID, spelled(fix, order.link))
        memcpy(order.link, id, REF_BYTES)
        order.first_command = report.command_seq


cdef void recall_order(const FixSession* original, Command* command, const Reject* report) noexcept nogil:
    """Gives the command its side and its frame, if the table still has them."""
    cdef const Order* order = find_order(original, report.ref)
    cdef NewOrder* frame = <NewOrder*>frame_of(command)
    if order and order.kind == KIND_ORDER and order.first_command == report.command_seq:
        start_frame(&frame.frame, NEW_ORDER, sizeof(NewOrder))
        frame.side, frame.price, frame.qty = order.side, order.price, order.open_qty
        memcpy(&frame.order_type, &order.details, sizeof(OrderDetails))
        command.side = side_as_text(order.side)


cdef Order* copied_order(const FixSession* fix, const AnyReport* report, const char* ref) noexcept nogil:
    """The order whose cancel or replace was refused, as far as the copy has come, or NULL."""
    cdef char name[REF_BYTES]
    cdef const Order* order = find_order(fix.original, ref)
    if not order or order.kind != KIND_ORDER or order.first_command > report.command_seq:
        return NULL
    make_name(name, KIND_SEEN, order.id)
    return find_order(fix, name)
