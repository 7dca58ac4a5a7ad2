# The indicators of Book 2, art. 4, by end client: orders in rapid succession, and a large order split up.
# An instrument keeps the actions within each window in a queue, and each client's count of them.


cdef inline int watch_conduct(
    Accumulator accumulator, Listed* listed, const Account* account, const OrderReport* report
) except -1:
    if account.role & IS_PROVIDER and (account.agreement or not listed.thresholds.watches_providers):
        return 0
    note_action(accumulator, listed, account, report, RAPID, 0)
    if report.status == ORDER_STATUS_ACCEPTED:
        note_action(accumulator, listed, account, report, SPLIT, 1 + report.side)
    return 0


cdef inline int note_action(
    Accumulator accumulator, Listed* listed, const Account* account, const OrderReport* report, int kind,
    uint64_t series,
) except -1:
    cdef Queue* queue = &listed.actions[kind]
    forget_actions(accumulator, queue, listed.now - accumulator.windows[kind].length_ns)
    cdef uint64_t key = (<uint64_t>account.head.number << 2 | series) << 32 | report.client_code
    cdef Client* client = <Client*>accumulator.clients.find(key)
    if not client:
        client = <Client*>accumulator.clients.add(key)
    elif client.raised:  # so a flood takes no memory
        return 0
    cdef OrderAction* action = <OrderAction*>accumulator.actions.take()
    action.time = listed.now
    action.order_id = report.order_id
    action.price = listed.dynamic_price if report.price == NONE else report.price
    action.qty = report.open_qty
    action.status = report.status
    action.client = client.head.number
    if queue.first:
        (<OrderAction*>accumulator.actions.at(queue.last)).next = action.head.number
    else:
        queue.first = action.head.number
    queue.last = action.head.number
    client.count += 1
    client.value += <int128_t>action.price * action.qty
    if unlikely(client.count >= accumulator.windows[kind].count):
        if kind == RAPID or client.value >= listed.thresholds.split_value:
            client.raised = True
            accumulator.listener.misconduct(
                listed.head.key, listed.now, account.member, report.client_code,
                report.side if kind == SPLIT else None, actions_of(accumulator, queue, client),
            )
    return 0


cdef inline void forget_actions(Accumulator accumulator, Queue* queue, int64_t before) noexcept:
    cdef OrderAction* action = <OrderAction*>accumulator.actions.at(queue.first)
    cdef Client* client
    while action and action.time < before:
        client = <Client*>accumulator.clients.at(action.client)
        client.count -= 1
        client.value -= <int128_t>action.price * action.qty
        if not client.count:
            accumulator.clients.remove(client)
        queue.first = action.next
        accumulator.actions.remove(action)
        action = <OrderAction*>accumulator.actions.at(queue.first)


cdef list actions_of(Accumulator accumulator, const Queue* queue, const Client* client):
    cdef OrderAction* action = <OrderAction*>accumulator.actions.at(queue.first)
    found = []
    while action:
        if action.client == client.head.number:
            found.append((action.time, action.status, action.order_id, action.price, action.qty))
        action = <OrderAction*>accumulator.actions.at(action.next)
    return found
