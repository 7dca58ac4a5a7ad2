# Drives the peer, orderly-chaos, through its C API, with the fewest calls that give a flow its trades.

cdef enum:
    PEER_OK = 0
    PEER_SELL = 0
    PEER_BUY = 1

cdef struct PeerOrder:
    uint64_t id
    uint64_t price
    uint32_t qty
    int32_t side

cdef struct PeerTrade:
    uint64_t incoming_id
    uint64_t resting_id
    uint64_t price
    uint32_t qty
    uint32_t resting_open_qty
    int32_t incoming_side

ctypedef void (*OnTrade)(const PeerTrade*, void* owner) noexcept

cdef struct PeerApi:
    void* (*new_book)() noexcept
    void (*free_book)(void* book) noexcept
    int32_t (*set_trade_callback)(void* book, OnTrade, void* owner) noexcept
    int32_t (*limit)(void* book, int32_t side, uint64_t id, uint32_t qty, uint64_t price, uint32_t*) noexcept
    int32_t (*cancel)(void* book, uint64_t id) noexcept
    int32_t (*reduce)(void* book, uint64_t id, uint32_t by) noexcept
    int32_t (*get)(void* book, uint64_t id, PeerOrder*) noexcept

PEER_FUNCTIONS = ("new", "free", "set_trade_callback", "limit", "cancel", "reduce", "get")  # as in PeerApi

cdef enum PeerAction:
    PEER_LIMIT
    PEER_IOC
    PEER_CANCEL
    PEER_REPRICE
    PEER_RESIZE

cdef struct PeerMessage:
    uint32_t id
    uint32_t price
    uint32_t qty
    uint8_t action
    uint8_t side


cdef class PeerLoop:
    cdef PeerApi api
    cdef bytearray messages
    cdef int64_t count
    cdef int64_t row
    cdef int64_t trade_count
    cdef list trades

    def __init__(self, flow, address_of):
        """A modify is told its order's side and whether its price changes, to spare the peer a look-up."""
        cdef Py_ssize_t place
        for place, name in enumerate(PEER_FUNCTIONS):
            (<uintptr_t*>&self.api)[place] = address_of(f"oc_book_{name}")
        cdef const int64_t[:] kind = flow.type, side = flow.side, ioc = flow.ioc
        cdef const int64_t[:] id = flow.id, qty = flow.qty, price = flow.price
        self.count = len(flow)
        self.messages = bytearray(self.count * sizeof(PeerMessage))
        cdef PeerMessage* messages = <PeerMessage*><char*>self.messages
        cdef PeerMessage* before
        cdef Py_ssize_t row
        last_rows = {}
        for row in range(self.count):
            messages[row] = PeerMessage(id[row], price[row], qty[row], PEER_CANCEL, PEER_BUY)
            if kind[row] == FLOW_NEW:
                messages[row].action = PEER_IOC if ioc[row] else PEER_LIMIT
                messages[row].side = PEER_BUY if side[row] == SIDE_BUY else PEER_SELL
                last_rows[id[row]] = row
            elif kind[row] == FLOW_MODIFY:
                before = &messages[<Py_ssize_t>last_rows.get(id[row], row)]
                messages[row].action = PEER_RESIZE if before.price == price[row] else PEER_REPRICE
                messages[row].side = before.side
                last_rows[id[row]] = row

    def run(self, list trades=None):
        cdef const PeerMessage* messages = <PeerMessage*><char*>self.messages
        cdef void* book = self.api.new_book()
        cdef int64_t row
        if not book:
            raise MemoryError
        self.trades, self.trade_count = trades, 0
        self.api.set_trade_callback(book, on_peer_trade, <void*>self)
        cdef int64_t began = monotonic.read()
        for row in range(self.count):
            self.row = row
            send_to_peer(&self.api, book, &messages[row])
        cdef int64_t elapsed = monotonic.read() - began
        self.api.free_book(book)
        return elapsed, self.trade_count


cdef inline void send_to_peer(const PeerApi* api, void* book, const PeerMessage* message) noexcept:
    cdef uint32_t filled = 0
    cdef PeerOrder order
    if message.action == PEER_CANCEL:
        api.cancel(book, message.id)
        return
    if message.action == PEER_RESIZE:
        if api.get(book, message.id, &order) != PEER_OK or message.qty == order.qty:
            return
        if message.qty < order.qty:
            api.reduce(book, message.id, order.qty - message.qty)
            return
    if message.action >= PEER_REPRICE and api.cancel(book, message.id) != PEER_OK:
        return
    api.limit(book, message.side, message.id, message.qty, message.price, &filled)
    if message.action == PEER_IOC and filled < message.qty:
        api.cancel(book, message.id)


cdef void on_peer_trade(const PeerTrade* trade, void* owner) noexcept:
    (<PeerLoop>owner).trade_count += 1
    if (<PeerLoop>owner).trades is not None:
        (<PeerLoop>owner).trades.append(
            ((<PeerLoop>owner).row, trade.price, trade.qty, trade.resting_id, trade.incoming_id)
        )
