# distutils: name = vorvel_hft.market._engine
"""The matching engine: a pure function from commands to events. It reads no clock, file or socket."""

include "machine.pxi"
include "arena.pxi"
include "counters.pxi"
include "wire/frames.pxi"
include "wire/port.pxi"

include "book/pool.pxi"
include "book/ladder.pxi"
include "book/lanes.pxi"
include "book/tally.pxi"
include "book/index.pxi"
include "book/check.pxi"

include "market/state.pxi"
include "market/rules.pxi"
include "market/day.pxi"
include "market/reports.pxi"
include "market/checks.pxi"
include "market/entries.pxi"
include "market/matching.pxi"
include "market/orders.pxi"
include "market/quotes.pxi"
include "market/rfe.pxi"
include "market/release.pxi"
include "market/auction.pxi"
include "market/rfq.pxi"
include "market/rfq_reports.pxi"
include "market/agenda.pxi"
include "market/timers.pxi"
include "market/sweeps.pxi"
include "market/sessions.pxi"
include "market/reference.pxi"
include "market/controls.pxi"
include "market/commands.pxi"
include "market/records.pxi"
include "market/check.pxi"
include "market/view.pxi"

PRICE_MAX = PRICE_LIMIT
OFF_GRID_PRICE = OFF_GRID
QTY_MAX = QTY_LIMIT
PERCENT_MAX = PERCENT_LIMIT
REFERENCE_QUOTES_MAX = REFERENCE_QUOTES

cdef enum:
    OUTPUT_BYTES = 65536


cdef class Engine:
    cdef Market* market
    cdef Arena arena
    cdef object counters
    cdef Envelope* record
    cdef char* output
    cdef list chunks

    def __init__(
        self, *, uint32_t instruments_max, uint16_t members_max, uint16_t sessions_max, uint32_t orders_max,
        uint32_t listings_max, uint8_t shards=1,
    ):
        if not (0 < orders_max < 1 << 30 and 0 < shards <= SHARDS_MAX):
            raise ValueError("an engine needs 1 to 2**30 - 1 orders and 1 to 64 shards")
        cdef Arena arena = Arena()
        cdef Market* market = <Market*>arena.take(1, sizeof(Market))
        cdef size_t number, places = instruments_max // shards + 2
        self.arena, self.market = arena, market
        market.shards = shards
        market.instruments_max = instruments_max
        market.members_max = members_max
        market.sessions_max = sessions_max
        market.listings_max = listings_max
        build_pool(&market.pool, arena, orders_max)
        build_index(&market.index, arena, orders_max)
        build_agenda(&market.urgent, arena, places)
        build_agenda(&market.routine, arena, places)
        market.instruments = <Instrument*>arena.take(places, sizeof(Instrument))
        market.places = <uint32_t*>arena.take(<size_t>instruments_max + 1, sizeof(uint32_t))
        market.members = <Member*>arena.take(members_max + 1, sizeof(Member))
        market.sessions = <Session*>arena.take(sessions_max + 1, sizeof(Session))
        market.listings = <Listing*>arena.take(<size_t>listings_max + 1, sizeof(Listing))
        market.tick_tables = <TickTable*>arena.take(TICK_TABLES_MAX, sizeof(TickTable))
        market.sweeps = <Sweep*>arena.take(SWEEPS_MAX, sizeof(Sweep))
        market.releasing = <uint32_t*>arena.take(orders_max, sizeof(uint32_t))
        market.auctions = <AuctionState*>arena.take(min(places, AUCTION_SHARES_MAX), sizeof(AuctionState))
        market.rfqs = <Rfq*>arena.take(members_max * RFQS_PER_MEMBER, sizeof(Rfq))
        for number in range(members_max * RFQS_PER_MEMBER):
            market.rfqs[number].next_free = number + 1
        market.counters = <int64_t*>arena.take(COUNTER_SLOTS, sizeof(int64_t))
        cdef Standing* standings = <Standing*>arena.take((members_max + 1) * places, sizeof(Standing))
        for number in range(<size_t>members_max + 1):
            market.members[number].standings = standings + number * places
        market.port.apply = apply_records
        market.port.due = NO_TIME
        market.port.time = INT64_MIN
        market.port.fired = <FiredTimer*>arena.take(FIRED_TIMERS_MAX, sizeof(FiredTimer))
        self.record = <Envelope*>arena.take(1, record_size(FRAME_BYTES_MAX))
        self.output = <char*>arena.take(1, OUTPUT_BYTES)

    def execute(self, bytes frame, int64_t time, uint16_t session=0, bint throttled=False):
        cdef size_t size = len(frame)
        if not sizeof(Frame) <= size <= FRAME_BYTES_MAX or frame_length(<Frame*><char*>frame) != size:
            raise ValueError("not one whole frame")
        if session > self.market.sessions_max:
            raise ValueError(f"session {session} is beyond sessions_max")
        cdef EnginePort* port = &self.market.port
        cdef Sink driver_sink = port.sink
        memcpy(start_record(self.record, time, session, throttled * MARK_THROTTLED, size), <char*>frame, size)
        self.chunks = []
        port.sink = Sink(self.output, self.output + OUTPUT_BYTES, collect_output, <void*>self)
        port.apply(port, <char*>self.record, self.record.size)
        collect_output(&port.sink)
        port.sink = driver_sink
        port.fired_count = 0
        return b"".join(self.chunks)

    @property
    def due(self):
        return self.market.port.due

    @property
    def memory_bytes(self):
        return self.arena.size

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
        counters[M_POOL_ENTRIES_MAX] = self.market.pool.capacity


cdef void collect_output(Sink* sink) noexcept nogil:
    with gil:
        engine = <Engine>sink.owner
        engine.chunks.append(engine.output[:sink.cursor - engine.output])
        sink.cursor = engine.output
