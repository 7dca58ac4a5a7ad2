# Builds the feed from engines that replay the shards' journals. Their events mark the instruments that may
# have changed. After each block of commands those are read from the engines, and what differs is published.

cimport cython

from vorvel_hft.market import _engine

cdef enum:  # what may have changed of an instrument
    STALE_BOOK = 1
    STALE_PRICES = 2  # its status, its statistics or its period
    STALE_DEFINITION = 4
    STALE_ALL = 7

cdef struct Shown:
    Statistics statistics
    uint32_t period_checksum
    uint8_t stale


@cython.final
cdef class FeedBuilder:
    cdef FeedWriter writer
    cdef const ViewPort* view
    cdef EnginePort** ports
    cdef uint32_t shards
    cdef Shown* shown  # by instrument
    cdef uint32_t* stale
    cdef uint32_t stale_count
    cdef TradePool pool
    cdef char* events
    cdef char* frame
    cdef bint failed
    cdef object error
    cdef object describe_period
    cdef object held
    cdef Arena arena

    def __init__(
        self, engines, memory, describe_period, *, uint32_t run, uint32_t instruments_max, int64_t ring_bytes
    ):
        start_writing(&self.writer, memory, run, instruments_max, ring_bytes)
        self.held, self.describe_period = (tuple(engines), memoryview(memory)), describe_period
        self.arena = Arena()
        self.view = <const ViewPort*><uintptr_t>_engine.view_port()
        self.shards = len(engines)
        self.ports = <EnginePort**>self.arena.take(self.shards, sizeof(EnginePort*))
        self.shown = <Shown*>self.arena.take(instruments_max + 1, sizeof(Shown))
        self.stale = <uint32_t*>self.arena.take(instruments_max, sizeof(uint32_t))
        self.events = <char*>self.arena.take(1, PAYLOAD_BYTES_MAX)
        self.frame = <char*>self.arena.take(1, FEED_FRAME_BYTES_MAX)
        for shard, engine in enumerate(engines):
            self.ports[shard] = <EnginePort*><uintptr_t>engine.port
            self.ports[shard].sink = Sink(self.events, self.events + PAYLOAD_BYTES_MAX, drain, <void*>self)

    def __dealloc__(self):
        free(self.pool.trades)

    @property
    def seq(self):
        return self.writer.seq

    @property
    def day_start(self):
        cdef DayView day
        cdef int64_t today = 0, oldest = INT64_MAX
        cdef uint32_t id
        for id in range(1, self.writer.memory.instruments_max + 1):
            if self.view.day(self.port_of(id), id, &day):
                today = max(today, day.start)
                oldest = min(oldest, day.start) if day.trades else oldest
        return min(today, oldest)

    def recall(self, blocks, int64_t time):
        cdef bytes events
        self.mark_all()
        self.publish_changes(time)
        for _, _, events in blocks:
            self.take_events(events, len(events), True)
        self.publish_changes(time)
        self.check()

    def apply(self, uint32_t shard, bytes records, int64_t time):
        if shard >= self.shards:
            raise ValueError(f"there is no shard {shard}")
        cdef bytes padded = records + bytes(32)
        self.take_block(shard, padded, len(records))
        self.publish_changes(time)
        self.check()

    def beat(self, int64_t time):
        write_heartbeat(&self.writer, time)

    cdef void check(self) except *:
        if self.failed:
            raise self.error or MemoryError("there is no memory for the day's trades")

    cdef inline EnginePort* port_of(self, uint32_t id) noexcept nogil:
        return self.ports[id % self.shards]

    cdef void mark_all(self) noexcept nogil:
        cdef uint32_t id
        for id in range(1, self.writer.memory.instruments_max + 1):
            self.mark(id, STALE_ALL)

    cdef void take_block(self, uint32_t shard, const char* records, size_t size) noexcept nogil:
        cdef EnginePort* port = self.ports[shard]
        cdef const char* end = records + size
        cdef const Frame* frame
        port.apply(port, records, size)
        port.fired_count = 0
        drain(&port.sink)
        while records < end:  # these commands can change an instrument without an event
            frame = frame_in(<const Envelope*>records)
            if unlikely(frame.template == DEFINE_INSTRUMENT):
                self.mark((<const DefineInstrument*>frame).instrument, STALE_ALL)
            elif unlikely(frame.template == START_DAY):
                self.mark((<const StartDay*>frame).instrument, STALE_ALL)
            elif unlikely(frame.template == HOLD):
                self.mark_all()
            records += (<const Envelope*>records).size

    cdef void take_events(self, const char* events, size_t size, bint past) noexcept nogil:
        """Past events are those that a restored engine has behind it."""
        cdef const char* end = events + size
        cdef const Frame* frame
        while events < end:
            frame = <const Frame*>events
            events += frame_length(frame)
            if likely(frame.schema == PUBLIC_SCHEMA):
                self.mark((<const AnyReport*>frame).instrument, STALE_BOOK)
            elif frame.template == TRADE:
                self.on_trade(<const Trade*>frame)
            elif frame.template == TRADE_BUST:
                self.on_bust(<const TradeBust*>frame)
            elif frame.template == AUCTION:
                self.on_auction(<const Auction*>frame)
            elif frame.template == NOTICE:
                self.on_notice(<const Notice*>frame)
            elif frame.template == PHASE_CHANGE and not past:
                self.on_phase(<const PhaseChange*>frame)
            elif frame.template in (PRICE_CHANGE, INDICATIVE, PERIOD):  # they begin alike
                self.mark((<const PriceChange*>frame).instrument, STALE_ALL)

    cdef inline void mark(self, uint32_t id, uint8_t parts) noexcept nogil:
        if unlikely(not 0 < id <= self.writer.memory.instruments_max):
            return
        if not self.shown[id].stale:
            self.stale[self.stale_count] = id
            self.stale_count += 1
        self.shown[id].stale |= parts

    cdef inline Statistics* statistics_of(self, uint32_t id, DayView* day) noexcept nogil:
        """NULL for an instrument that no engine has."""
        if id > self.writer.memory.instruments_max or not self.view.day(self.port_of(id), id, day):
            return NULL
        follow_day(&self.pool, &self.shown[id].statistics, day.start)
        return &self.shown[id].statistics

    cdef void on_trade(self, const Trade* event) noexcept nogil:
        cdef DayView day
        cdef Statistics* statistics = self.statistics_of(event.instrument, &day)
        if not statistics:
            return
        if event.time >= day.start and not count_trade(&self.pool, statistics, event):
            self.failed = True
        cdef FeedTrade* trade = <FeedTrade*>start_feed_frame(
            self.frame, FEED_TRADE, sizeof(FeedTrade), event.instrument, event.time
        )
        trade.trade_id, trade.price, trade.qty = event.trade_id, event.price, event.qty
        trade.aggressor = FEED_AGGRESSOR_NONE
        if day.segment == SEGMENT_AUCTION:
            trade.kind = FEED_TRADE_KIND_AUCTION
        elif day.segment == SEGMENT_RFQ:
            trade.kind = FEED_TRADE_KIND_RFQ
        else:
            trade.kind, trade.aggressor = FEED_TRADE_KIND_CONTINUOUS, FEED_AGGRESSOR_BUY + event.aggressor
        write_event(&self.writer, <FeedHead*>trade, FEED_TRADE_TAPE)
        self.mark(event.instrument, STALE_BOOK | STALE_PRICES)

    cdef void on_bust(self, const TradeBust* event) noexcept nogil:
        cdef DayView day
        cdef Statistics* statistics = self.statistics_of(event.instrument, &day)
        if not statistics:
            return
        drop_trade(&self.pool, statistics, event.trade_id)
        cdef FeedTradeCancel* cancel = <FeedTradeCancel*>start_feed_frame(
            self.frame, FEED_TRADE_CANCEL, sizeof(FeedTradeCancel), event.instrument, event.time
        )
        cancel.trade_id, cancel.price, cancel.qty = event.trade_id, event.price, event.qty
        write_event(&self.writer, <FeedHead*>cancel, FEED_TRADE_TAPE)
        self.mark(event.instrument, STALE_PRICES)

    cdef void on_auction(self, const Auction* event) noexcept nogil:
        cdef FeedAuction* auction = <FeedAuction*>start_feed_frame(
            self.frame, FEED_AUCTION, sizeof(FeedAuction), event.instrument, event.time
        )
        auction.outcome, auction.price, auction.qty = event.outcome, event.price, event.qty
        write_event(&self.writer, <FeedHead*>auction, FEED_TRADE_TAPE)
        self.mark(event.instrument, STALE_PRICES)

    cdef void on_notice(self, const Notice* event) noexcept nogil:
        cdef DayView day
        if self.statistics_of(event.instrument, &day):  # a reader picks an instrument's Notices by its ISIN
            self.show_definition(event.instrument, event.time)
        cdef FeedNotice* notice = <FeedNotice*>start_feed_frame(
            self.frame, FEED_NOTICE, sizeof(FeedNotice), event.instrument, event.time
        )
        notice.notice_id = event.step
        memcpy(notice.kind, event.kind, sizeof(notice.kind))
        memcpy(notice.text, event.text, sizeof(notice.text))
        write_event(&self.writer, <FeedHead*>notice, FEED_NOTICE_TAPE)

    cdef void on_phase(self, const PhaseChange* event) noexcept nogil:
        """Publishes the phase at once, or one that begins and ends within a block would never show."""
        self.show_definition(event.instrument, event.time)
        cdef FeedStatus* status = self.status_of(event.instrument, event.time)
        status.phase, status.halted_until = event.phase, event.until
        write_state(&self.writer, <FeedHead*>status, sizeof(FeedStatus))
        self.mark(event.instrument, STALE_ALL)

    cdef void publish_changes(self, int64_t time) noexcept nogil:
        """The time is the block's, since a command's own time could reveal a staged order."""
        cdef uint32_t number, id
        cdef uint8_t parts
        cdef DayView day
        cdef Statistics* statistics
        for number in range(self.stale_count):
            id = self.stale[number]
            parts, self.shown[id].stale = self.shown[id].stale, 0
            statistics = self.statistics_of(id, &day)
            if not statistics:
                continue
            if parts & STALE_DEFINITION:
                self.show_definition(id, time)
            if parts & STALE_PRICES:
                write_state(&self.writer, <FeedHead*>self.status_of(id, time), sizeof(FeedStatus))
                start_feed_frame(self.frame, FEED_STATISTICS, sizeof(FeedStatistics), id, time)
                show_statistics(&self.pool, statistics, &day, <FeedStatistics*>self.frame)
                write_state(&self.writer, <FeedHead*>self.frame, sizeof(FeedStatistics))
                self.show_period(id, time)
            if parts & STALE_BOOK:
                self.show_book(id, time)
        self.stale_count = 0

    cdef inline void show_book(self, uint32_t id, int64_t time) noexcept nogil:
        cdef FeedBook* book = <FeedBook*>start_feed_frame(self.frame, FEED_BOOK, sizeof(FeedBook), id, time)
        write_state(&self.writer, <FeedHead*>book, self.view.book(self.port_of(id), id, book))

    cdef void show_definition(self, uint32_t id, int64_t time) noexcept nogil:
        cdef FeedDefinition* terms = <FeedDefinition*>start_feed_frame(
            self.frame, FEED_DEFINITION, sizeof(FeedDefinition), id, time
        )
        write_state(&self.writer, <FeedHead*>terms, self.view.definition(self.port_of(id), id, terms))

    cdef FeedStatus* status_of(self, uint32_t id, int64_t time) noexcept nogil:
        start_feed_frame(self.frame, FEED_STATUS, sizeof(FeedStatus), id, time)
        self.view.status(self.port_of(id), id, <FeedStatus*>self.frame)
        return <FeedStatus*>self.frame

    cdef void show_period(self, uint32_t id, int64_t time) noexcept nogil:
        """Takes the GIL, since a period's rules are in Python. A period changes about once a week."""
        cdef const Period* period = self.view.period(self.port_of(id), id)
        cdef uint32_t checksum = crc32c(<const char*>period, sizeof(Period)) or 1 if period else 0
        if checksum == self.shown[id].period_checksum:
            return
        self.shown[id].period_checksum = checksum
        with gil:
            try:
                described = self.describe_period((<const char*>period)[:sizeof(Period)])
                memcpy(self.frame, <const char*>described, min(len(described), sizeof(FeedPeriod)))
            except Exception as error:
                self.failed, self.error = True, error
                return
        start_feed_frame(self.frame, FEED_PERIOD, sizeof(FeedPeriod), id, time)
        write_state(&self.writer, <FeedHead*>self.frame, sizeof(FeedPeriod))


cdef void drain(Sink* sink) noexcept nogil:
    cdef char* events = sink.end - PAYLOAD_BYTES_MAX
    (<FeedBuilder>sink.owner).take_events(events, sink.cursor - events, False)
    sink.cursor = events
