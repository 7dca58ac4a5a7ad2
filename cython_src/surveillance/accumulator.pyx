# distutils: name = vorvel_hft.surveillance._accumulator
"""The work that surveillance does for every event. What is rare goes to a listener in Python."""

cimport cython

include "agent.pxi"

include "surveillance/table.pxi"
include "surveillance/stream.pxi"
include "surveillance/records.pxi"
include "surveillance/presence.pxi"
include "surveillance/ratios.pxi"
include "surveillance/conduct.pxi"
include "surveillance/events.pxi"

RECORD_SIZES = (sizeof(Listed), sizeof(Account), sizeof(LiveOrder), sizeof(Client), sizeof(OrderAction))


@cython.final
cdef class Accumulator:
    cdef Table instruments, accounts, orders, clients, actions
    cdef Window windows[2]
    cdef uint16_t members[NUMBERS]  # by session
    cdef object listener
    cdef list trades, changed
    cdef dict dates

    def __init__(self, listener, rapid_window, split_window):
        self.listener = listener
        self.instruments, self.accounts = Table(sizeof(Listed)), Table(sizeof(Account))
        self.orders, self.clients = Table(sizeof(LiveOrder)), Table(sizeof(Client))
        self.actions = Table(sizeof(OrderAction))
        self.windows[<int>RAPID] = Window(rapid_window[0], rapid_window[1])
        self.windows[<int>SPLIT] = Window(split_window[0], split_window[1])
        self.trades, self.changed, self.dates = [], [], {}

    def follow(self, list streams, int64_t events_max):
        cdef Stream stream, earliest
        cdef int64_t count = 0
        while count < events_max:
            earliest = None
            for stream in streams:
                if stream.peek() and (earliest is None or stream.head_time < earliest.head_time):
                    earliest = stream
            if earliest is None:
                break
            count += take_block(self, earliest)
        return count

    def take_trades(self):
        trades, self.trades = self.trades, []
        return trades

    def take_changed(self):
        changed, self.changed = self.changed, []
        for id in changed:
            self.listed(id).changed = False
        return changed

    def add_session(self, uint16_t session, uint16_t member):
        self.members[session] = member

    def admit(self, uint32_t id, int shard):
        cdef Listed* listed = <Listed*>self.instruments.find(id)
        if not listed:
            listed = <Listed*>self.instruments.add(id)
        listed.shard = shard

    def wake_at(self, uint32_t id, int64_t time):
        self.listed(id).wake = time
        note_change(self, self.listed(id))

    def open_accounts(self, uint32_t id, members):
        for member in members:
            account_of(self, self.listed(id), member)

    def start_day(self, uint32_t id, int64_t time, int32_t day, int64_t dynamic_price):
        cdef Listed* listed = self.listed(id)
        cdef Account* account = <Account*>self.accounts.at(listed.first_account)
        listed.now = listed.clock_time = time
        listed.day, listed.dynamic_price = day, dynamic_price
        listed.clock = listed.calm_until = 0
        while account:
            memset(&account.day, 0, sizeof(Figures))
            account = <Account*>self.accounts.at(account.next)

    def set_thresholds(self, uint32_t id, int64_t time, Thresholds thresholds, dict agreements, excused):
        self.open_accounts(id, agreements)
        cdef Listed* listed = self.listed(id)
        cdef Account* account = <Account*>self.accounts.at(listed.first_account)
        listed.now = max(listed.now, time)
        listed.thresholds = thresholds
        while account:
            settle(listed, account)
            account.agreement = agreements.get(account.member, NO_AGREEMENT)
            account.excused = account.member in excused
            account.day.agreement = account.agreement or account.day.agreement
            account.present = meets_obligations(&listed.thresholds, account)
            account = <Account*>self.accounts.at(account.next)

    def set_clock(self, uint32_t id, int64_t time, bint running):
        cdef Listed* listed = self.listed(id)
        listed.clock += (time - listed.clock_time) * listed.running
        listed.clock_time, listed.running = time, running
        listed.now = max(listed.now, time)

    def undo_fill(self, uint32_t id, uint16_t member, int64_t qty):
        cdef Listed* listed = self.listed(id)
        cdef Account* account = account_of(self, listed, member)
        account.day.undone_fills += 1
        add_capped(&account.day.undone_volume, qty)
        check_ratios(self, listed, account)

    def dynamic_price(self, uint32_t id):
        return self.listed(id).dynamic_price

    def set_dynamic_price(self, uint32_t id, int64_t price):
        set_dynamic_price(self, self.listed(id), price)

    def expect_calm(self, uint32_t id, int64_t low, int64_t high, int64_t until):
        cdef Listed* listed = self.listed(id)
        listed.calm_low, listed.calm_high, listed.calm_until = low, high, until

    def entries(self, uint32_t id, uint8_t side):
        cdef LiveOrder* order = <LiveOrder*>self.orders.at(self.listed(id).first_order)
        found = []
        while order:
            if order.side == side and order.price != NONE:
                found.append((order.price, order.open_qty, bool(order.staged)))
            order = <LiveOrder*>self.orders.at(order.next)
        return found

    def figures(self, uint32_t id, bint has_opened):
        cdef Listed* listed = self.listed(id)
        cdef Account* account = <Account*>self.accounts.at(listed.first_account)
        rows = []
        while account:
            settle(listed, account)
            if has_figures(account, has_opened):
                rows.append(account_row(account))
            account = <Account*>self.accounts.at(account.next)
        return listed.now, trading_clock(listed), rows

    def mark(self, uint32_t id):
        cdef Listed* listed = self.listed(id)
        cdef Account* account = <Account*>self.accounts.at(listed.first_account)
        copies = [self.instruments.copy(listed)]
        while account:
            copies.append(self.accounts.copy(account))
            account = <Account*>self.accounts.at(account.next)
        return copies

    def go_back(self, list copies):
        self.instruments.put_back(copies[0])
        for copy in copies[1:]:
            self.accounts.put_back(copy)

    def save(self):
        return [(<Table>table).save() for table in self.tables()]

    def restore(self, saved):
        for table, data in zip(self.tables(), saved, strict=True):
            (<Table>table).restore(data)

    @property
    def memory_bytes(self):
        return sum([(<Table>table).memory.size + (<Table>table).index.nbytes for table in self.tables()])

    cdef tuple tables(self):
        return self.instruments, self.accounts, self.orders, self.clients, self.actions

    cdef Listed* listed(self, uint32_t id) except NULL:
        cdef Listed* listed = <Listed*>self.instruments.find(id)
        if not listed:
            raise KeyError(id)
        return listed
