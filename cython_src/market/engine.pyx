# distutils: name = vorvel_hft.market._engine
"""The matching engine: a pure function from commands to events. It reads no clock, file or socket."""

include "machine.pxi"
include "arena.pxi"
include "counters.pxi"
include "wire/frames.pxi"
include "wire/port.pxi"

include "book/layout.pxi"
include "book/pool.pxi"
include "book/ladder.pxi"
include "book/queues.pxi"
include "book/bookmarks.pxi"
include "book/depth.pxi"
include "book/index.pxi"
include "book/prefetch.pxi"
include "book/invariants.pxi"

include "market/state/instrument.pxi"
include "market/state/members.pxi"
include "market/state/timer_heap.pxi"
include "market/state/market.pxi"
include "market/state/rule_tables.pxi"
include "market/state/deadlines.pxi"
include "market/state/memory.pxi"
include "market/core/reports.pxi"
include "market/core/rfq_reports.pxi"
include "market/core/snapshot_fields.pxi"
include "market/core/snapshot_writing.pxi"
include "market/core/write_barrier.pxi"
include "market/core/entries.pxi"
include "market/core/trade.pxi"
include "market/rules/checks.pxi"
include "market/rules/matching.pxi"
include "market/rules/deep_books.pxi"
include "market/rules/orders.pxi"
include "market/rules/quotes.pxi"
include "market/rules/rfe.pxi"
include "market/rules/release.pxi"
include "market/rules/auction.pxi"
include "market/rules/rfq.pxi"
include "market/control/day.pxi"
include "market/control/timers.pxi"
include "market/control/bulk_jobs.pxi"
include "market/control/sessions.pxi"
include "market/control/reference.pxi"
include "market/control/operator.pxi"
include "market/control/hold.pxi"
include "market/control/snapshot_taking.pxi"
include "market/control/snapshot_reading.pxi"
include "market/control/snapshot_instruments.pxi"
include "market/control/snapshot_linking.pxi"
include "market/dispatch/commands.pxi"
include "market/dispatch/fast_path.pxi"
include "market/dispatch/fast_quotes.pxi"
include "market/dispatch/layouts.pxi"
include "market/dispatch/prefetch.pxi"
include "market/dispatch/records.pxi"
include "market/invariants.pxi"
include "market/view.pxi"

PRICE_MAX = PRICE_LIMIT
OFF_GRID_PRICE = OFF_GRID
QTY_MAX = QTY_LIMIT
PERCENT_MAX = PERCENT_LIMIT
REFERENCE_QUOTES_MAX = REFERENCE_QUOTES
LIMITS = {
    "shards": SHARDS_MAX, "epoch": (1 << ID_EPOCH_BITS) - 1, "tick_tables": TICK_TABLES_MAX,
    "auction_shares": AUCTION_SHARES_MAX, "rfqs": RFQS_PER_MEMBER,
}

cdef enum:
    OUTPUT_BYTES = 65536


cdef class Collector:
    """A sink that keeps what it is given for Python."""

    cdef Sink sink
    cdef char buffer[OUTPUT_BYTES]
    cdef list chunks

    def __init__(self):
        self.sink = Sink(<char*>self.buffer, <char*>self.buffer + OUTPUT_BYTES, collect_output, <void*>self)
        self.chunks = []

    cdef bytes take(self, Sink* sink):
        """The sink is its own, or a copy that has been in use."""
        collect_output(sink)
        chunks, self.chunks = self.chunks, []
        return b"".join(chunks)


cdef void collect_output(Sink* sink) noexcept nogil:
    with gil:
        collector = <Collector>sink.owner
        collector.chunks.append((<char*>collector.buffer)[:sink.cursor - <char*>collector.buffer])
        sink.cursor = collector.buffer


cdef class Engine:
    cdef Market* market
    cdef Arena arena
    cdef object counters
    cdef Envelope* record
    cdef Collector events
    cdef Collector snapshot_records
    cdef object write_snapshot
    cdef bint restored

    def __init__(
        self, *, uint32_t instruments_max, uint16_t members_max, uint16_t sessions_max, uint32_t orders_max,
        uint32_t listings_max, uint8_t shards=1, bint fast_path=True,
    ):
        if not (0 < orders_max < 1 << 28 and listings_max < HAS_LISTING and 0 < shards <= SHARDS_MAX):
            raise ValueError("an engine needs 1 to 2**28 - 1 orders, under 2**30 listings and 1 to 64 shards")
        cdef Arena arena = Arena()
        cdef Market* market = <Market*>arena.take(1, sizeof(Market))
        self.arena, self.market = arena, market
        market.shards = shards
        market.behaviour = BEHAVIOUR_V1
        market.fast_path_off = not fast_path
        market.instruments_max = instruments_max
        market.members_max = members_max
        market.sessions_max = sessions_max
        market.listings_max = listings_max
        build_market(market, arena, orders_max)
        market.port.apply = apply_records
        self.record = <Envelope*>arena.take(1, record_size(FRAME_BYTES_MAX))
        self.events, self.snapshot_records = Collector(), Collector()

    def execute(
        self, bytes frame, int64_t time, uint16_t session=0, bint throttled=False, bint set_aside=False
    ):
        cdef size_t size = len(frame)
        if not sizeof(Frame) <= size <= FRAME_BYTES_MAX or frame_length(<Frame*><char*>frame) != size:
            raise ValueError("not one whole frame")
        if session > self.market.sessions_max:
            raise ValueError(f"session {session} is beyond sessions_max")
        cdef EnginePort* port = &self.market.port
        cdef Sink driver_sink = port.sink
        cdef uint32_t marks = throttled * MARK_THROTTLED | set_aside * MARK_SET_ASIDE
        memcpy(start_record(self.record, time, session, marks, size), <char*>frame, size)
        port.sink = self.events.sink
        port.apply(port, <char*>self.record, self.record.size)
        events = self.events.take(&port.sink)
        port.sink = driver_sink
        port.fired_count = 0
        if self.write_snapshot is not None:
            if records := self.snapshot_records.take(&self.snapshot_records.sink):
                self.write_snapshot(records)
        return events

    def write_snapshots_to(self, write):
        self.write_snapshot = write
        self.market.port.snapshot_sink = NULL if write is None else &self.snapshot_records.sink
        if write is None:
            self.market.port.snapshot_stage = SNAPSHOT_NONE

    def snapshot(self):
        if is_saving(self.market):
            raise RuntimeError("another snapshot is being written; advance until it is complete")
        cdef Collector collector = Collector()
        cdef EnginePort before = self.market.port
        self.market.port.snapshot_sink = &collector.sink
        take_snapshot(self.market, 0)
        continue_snapshot(self.market, INT64_MAX)
        self.market.port = before
        return collector.take(&collector.sink)

    def restore(self, chunks):
        if self.restored or self.market.port.time != INT64_MIN:
            raise RuntimeError("only a fresh engine can be restored")
        self.restored = True
        restore_market(self.market, chunks)
        self.market.counters[<int>M_POOL_ENTRIES] = self.market.pool.used
        self.market.counters[<int>M_BEHAVIOUR_VERSION] = self.market.behaviour

    @property
    def snapshot_running(self):
        return is_saving(self.market)

    @property
    def behaviour(self):
        return self.market.behaviour

    @property
    def held(self):
        return self.market.port.held

    @property
    def time(self):
        return self.market.port.time

    @property
    def due(self):
        return self.market.port.due

    @property
    def memory_bytes(self):
        return self.arena.size

    @property
    def sessions_max(self):
        return self.market.sessions_max

    @property
    def pool_entries(self):
        return self.market.pool.used

    @property
    def general_count(self):
        return self.market.general_count

    @property
    def port(self):
        return <uintptr_t>&self.market.port

    def book(self, uint32_t instrument, uint8_t side):
        cdef Instrument* found = instrument_of(self.market, instrument)
        cdef Pool* pool = &self.market.pool
        cdef Order* entry = walk_from(pool, found.book[side].best) if found and side < 2 else NULL
        ranked = []
        while entry:
            ref = entry.ref[:REF_BYTES].rstrip(b"\0").decode("latin-1")
            slot = entry.slot if entry.state & IS_QUOTE else None
            rank = (key_of(side, entry.price), entry.priority)
            ranked.append((rank, (entry.price, entry.open_qty, entry.member, ref, slot)))
            entry = walk_on(pool, entry)
        return [row for _, row in sorted(ranked)]

    def check(self):
        check_market(self.market)

    def count_in(self, int64_t[::1] counters):
        if counters.shape[0] < COUNTER_SLOTS:
            raise ValueError(f"an engine needs {COUNTER_SLOTS} counters")
        self.counters = counters
        self.market.counters = &counters[0]
        counters[M_POOL_ENTRIES] = self.market.pool.used
        counters[M_BEHAVIOUR_VERSION] = self.market.behaviour
        counters[M_POOL_ENTRIES_MAX] = self.market.pool.capacity
