# Encodes a flow's messages as commands, ahead of any timing.

from libc.stdio cimport snprintf

cdef enum:  # as in a flow's type column
    FLOW_NEW
    FLOW_CANCEL
    FLOW_MODIFY


def encode_flow(flow, int64_t tick, const int64_t[:] instruments):
    cdef const int64_t[:] kind = flow.type, side = flow.side, ioc = flow.ioc
    cdef const int64_t[:] id = flow.id, qty = flow.qty, price = flow.price
    cdef bytearray frames = bytearray(len(flow) * sizeof(NewOrder))  # the longest of the three
    cdef char* cursor = frames
    cdef Cancel* command  # all three begin as a Cancel does
    cdef Py_ssize_t row
    for row in range(len(flow)):
        command = <Cancel*>cursor
        command.seq = row + 1
        command.instrument = instruments[row]
        snprintf(command.ref, REF_BYTES, "%u", <unsigned>id[row])
        if kind[row] == FLOW_NEW:
            finish_new_order(<NewOrder*>command, side[row], ioc[row], qty[row], price[row] * tick)
        elif kind[row] == FLOW_MODIFY:
            finish_modify(<Modify*>command, qty[row], price[row] * tick)
        else:
            start_frame(&command.frame, CANCEL, sizeof(Cancel))
        cursor += frame_length(&command.frame)
    del frames[cursor - <char*>frames:]
    return frames


def encode_auction_orders(const int64_t[:] sides, const int64_t[:] quantities, const int64_t[:] prices):
    frames = bytearray(sides.shape[0] * sizeof(NewOrder))
    cdef NewOrder* orders = <NewOrder*><char*>frames
    cdef Py_ssize_t row
    for row in range(sides.shape[0]):
        orders[row].seq = row + 1
        orders[row].instrument = 1
        snprintf(orders[row].ref, REF_BYTES, "%u", <unsigned>row)
        finish_new_order(&orders[row], sides[row], False, quantities[row], prices[row])
        orders[row].validity = VALIDITY_AUCTION
    return frames


cdef void finish_new_order(NewOrder* order, uint8_t side, bint ioc, int64_t qty, int64_t price) noexcept:
    start_frame(&order.frame, NEW_ORDER, sizeof(NewOrder))
    order.side = side
    order.qty = qty
    order.price = price
    order.order_type = ORDER_TYPE_LIMIT
    order.validity = VALIDITY_IOC if ioc else VALIDITY_DAY
    order.capacity = CAPACITY_AGENCY
    order.expire_date = NO_DATE
    order.expire_time = NONE


cdef void finish_modify(Modify* modify, int64_t qty, int64_t price) noexcept:
    start_frame(&modify.frame, MODIFY, sizeof(Modify))
    modify.price = price
    modify.qty = qty
    modify.qty_kind = QTY_KIND_OPEN


cdef int64_t[::1] frame_offsets(bytearray frames, Py_ssize_t count):
    """Where each frame starts, and then where the last one ends."""
    cdef int64_t[::1] offsets = np.zeros(count + 1, np.int64)
    cdef Py_ssize_t number
    for number in range(count):
        if len(frames) - offsets[number] < <Py_ssize_t>sizeof(AnyCommand):
            raise ValueError(f"there are fewer than {count} commands")
        offsets[number + 1] = offsets[number] + frame_length(<Frame*>(<char*>frames + offsets[number]))
    if offsets[count] != len(frames):
        raise ValueError(f"these are not {count} whole commands")
    return offsets
