# The indicators of Book 2, art. 4, by end client: orders in rapid succession, and a large order split up.
# An instrument keeps the deeds within each window in a queue, and each client's count of them.


cdef inline int watch_conduct(
    Tally tally, Listed* listed, const Account* account, const OrderReport* report
) except -1:
    if account.role & IS_PROVIDER and (account.agreement or not listed.terms.watches_providers):
        return 0
    note_deed(tally, listed, account, report, RAPID, 0)
    if report.status == ORDER_STATUS_ACCEPTED:
        note_deed(tally, listed, account, report, SPLIT, 1 + report.side)
    return 0


cdef inline int note_deed(
    Tally tally, Listed* listed, const Account* account, const OrderReport* report, int kind, uint64_t lane
) except -1:
    cdef Queue* queue = &listed.deeds[kind]
    forget_deeds(tally, queue, listed.now - tally.windows[kind].length_ns)
    cdef uint64_t key = (<uint64_t>account.head.number << 2 | lane) << 32 | report.client_code
    cdef Client* client = <Client*>tally.clients.find(key)
    if not client:
        client = <Client*>tally.clients.add(key)
    elif client.raised:  # so a flood takes no memory
        return 0
    cdef Deed* deed = <Deed*>tally.deeds.take()
    deed.time = listed.now
    deed.order_id = report.order_id
    deed.price = listed.dynamic_price if report.price == NONE else report.price
    deed.qty = report.open_qty
    deed.status = report.status
    deed.client = client.head.number
    if queue.first:
        (<Deed*>tally.deeds.at(queue.last)).next = deed.head.number
    else:
        queue.first = deed.head.number
    queue.last = deed.head.number
    client.count += 1
    client.value += <int128_t>deed.price * deed.qty
    if unlikely(client.count >= tally.windows[kind].count):
        if kind == RAPID or client.value >= listed.terms.split_value:
            client.raised = True
            tally.listener.misconduct(
                listed.head.key, listed.now, account.member, report.client_code,
                report.side if kind == SPLIT else None, deeds_of(tally, queue, client),
            )
    return 0


cdef inline void forget_deeds(Tally tally, Queue* queue, int64_t before) noexcept:
    cdef Deed* deed = <Deed*>tally.deeds.at(queue.first)
    cdef Client* client
    while deed and deed.time < before:
        client = <Client*>tally.clients.at(deed.client)
        client.count -= 1
        client.value -= <int128_t>deed.price * deed.qty
        if not client.count:
            tally.clients.remove(client)
        queue.first = deed.next
        tally.deeds.remove(deed)
        deed = <Deed*>tally.deeds.at(queue.first)


cdef list deeds_of(Tally tally, const Queue* queue, const Client* client):
    cdef Deed* deed = <Deed*>tally.deeds.at(queue.first)
    found = []
    while deed:
        if deed.client == client.head.number:
            found.append((deed.time, deed.status, deed.order_id, deed.price, deed.qty))
        deed = <Deed*>tally.deeds.at(deed.next)
    return found
