# The FIX gateway's duty cycle, its checkpoints, and its recovery from the log.

import mmap
import os

from vorvel_hft.wire import messages

cdef enum:
    SESSION_NUMBERS = 1 << 16
    IDS_MAX = 1 << 23


cdef object untouched_memory(size_t size):
    return mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)


cdef inline char* start_of(uint8_t[::1] memory):
    return <char*>&memory[0]


cdef class SessionState:
    """Its memory is large, and is touched only if the session logs on."""

    cdef Line* line
    cdef Arena arena
    cdef readonly object memory
    cdef object connection

    def __init__(self, FixGateway gateway, uint16_t session, uint32_t order_count):
        self.arena = Arena()
        self.line = line = <Line*>self.arena.take(1, sizeof(Line))
        line.hub = gateway.hub
        line.standing.version, line.standing.session = LOG_VERSION, session
        line.standing.next_in = line.standing.next_out = line.session.next_in = line.session.next_out = 1
        self.make_room(order_count)

    @property
    def is_in_use(self):
        return self.connection is not None

    @property
    def resumption(self):
        cdef Standing* standing = &self.line.standing
        return (
            standing.epoch, [standing.last_reports[shard] for shard in range(standing.shards)],
            standing.first_command, standing.next_command, bool(standing.drop_copy),
        )

    cdef void make_room(self, uint32_t order_count) except *:
        """Before the table is indexed. It never shrinks, since an order keeps its place."""
        cdef Line* line = self.line
        cdef size_t buckets = 1 << (<object>order_count).bit_length()
        cdef size_t kept_size = round_up(sizeof(Kept) + order_count * sizeof(Order), CACHE_LINE)
        memory = untouched_memory(kept_size + (buckets + order_count) * sizeof(uint32_t) + order_count)
        if self.memory is not None:
            memcpy(start_of(memory), line.kept, sizeof(Kept) + line.standing.order_count * sizeof(Order))
        self.memory = memory
        line.kept = <Kept*>start_of(memory)
        line.orders = <Order*>(line.kept + 1)
        line.buckets = <uint32_t*>(<char*>line.kept + kept_size)
        line.chain = line.buckets + buckets
        line.live = <uint8_t*>(line.chain + order_count)
        line.bucket_mask, line.standing.order_count = buckets - 1, order_count

    cdef void restore(self, const char* at, const char* end) except *:
        cdef Line* line = self.line
        cdef const Standing* standing = <const Standing*>at
        cdef const Record* record
        if standing.order_count > line.standing.order_count:
            self.make_room(standing.order_count)
        cdef uint32_t order_count = line.standing.order_count
        memcpy(&line.standing, standing, standing_size(standing.shards))
        line.standing.order_count = order_count
        at += standing_size(standing.shards)
        while at < end:
            record = <const Record*>at
            if end - at < <int>sizeof(Record) or end - at < <int>sizeof(Record) + record.size:
                raise ValueError("a record runs past the end of its block")
            at += sizeof(Record) + record.size
            if record.kind != RECORD_PATCH:
                continue
            if <size_t>record.detail + record.size > sizeof(Kept) + order_count * sizeof(Order):
                raise ValueError("a record lies outside its session's memory")
            memcpy(<char*>line.kept + record.detail, record + 1, record.size)

    cdef void index(self) except *:
        cdef Line* line = self.line
        cdef Standing* standing = &line.standing
        cdef int64_t position = standing.commands_start
        cdef uint32_t place
        cdef uint64_t seq
        line.session.next_in, line.session.next_out = standing.next_in, standing.next_out
        for place in range(standing.orders_used):
            if line.orders[place].kind != KIND_FREE:
                index_order(line, place)
        for seq in range(standing.first_command, standing.next_command):
            line.command_offsets[seq % COMMANDS_MAX] = position
            position += command_at(line, position).size
        if position != standing.commands_end:
            raise ValueError(f"the unanswered commands of session {standing.session} are not whole")

    cdef void equip(self, Message* message) except *:
        """At its first logon since the start."""
        cdef Line* line = self.line
        cdef Session* session = &line.session
        cdef int number
        equip_session(session, self.arena, message)
        session.host = line
        session.deliver, session.keep, session.recall = deliver_to_venue, keep_in_log, recall_from_log
        session.next_in, session.next_out = line.standing.next_in, line.standing.next_out
        session.oldest_kept = oldest_indexed(session.next_out)
        line.reports.data = <char*>self.arena.take(1, REPORT_INPUT_BYTES)
        line.prints = <Print*>self.arena.take(PRINTS_MAX, sizeof(Print))
        line.watches = line.free_watch = <Watch*>self.arena.take(WATCHES_MAX, sizeof(Watch))
        for number in range(WATCHES_MAX - 1):
            line.watches[number].next = &line.watches[number + 1]


cdef const Standing* standing_in(bytes payload) except NULL:
    cdef const Standing* standing = <const Standing*><const char*>payload
    if len(payload) >= 2 and standing.version > LOG_VERSION:
        raise ValueError(f"a block of version {standing.version} needs a later release than this one")
    if (
        len(payload) < standing_size(0)
        or standing.shards > SHARDS_MAX
        or len(payload) < standing_size(standing.shards)
        or not standing.next_order <= standing.orders_used <= standing.order_count <= IDS_MAX
        or standing.next_command - standing.first_command > COMMANDS_MAX
    ):
        raise ValueError("it is no block of a FIX log")
    return standing


def recovery_start(bytes last_payload not None):
    return standing_in(last_payload).recover_from


cdef void copy_words(Words* words, kind) except *:
    for value in kind:
        name = value.name.lower().encode()[:WORD_BYTES - 1]
        memcpy(word(words, value), <char*>name, len(name))


cdef class FixGateway(Agent):
    cdef Hub* hub
    cdef Arena arena
    cdef Log log
    cdef Tables tables
    cdef Message* message
    cdef bytes comp_id
    cdef dict states  # by session number
    cdef object shared
    cdef object feed_memory
    cdef uint32_t order_count
    cdef Line** lines
    cdef int line_count
    cdef int64_t checkpoint_start  # of the one under way, or 0
    cdef readonly int64_t first_needed  # by a recovery from what has been committed
    cdef int64_t next_checkpoint
    cdef int checkpoint_line
    cdef size_t checkpoint_offset

    def __init__(
        self, Tables tables not None, Clock clock not None, int64_t[::1] counters, *,
        str comp_id, uint32_t shards, uint32_t instruments_max, uint32_t ids_max, bint has_feed,
        Doorbell standby_bell=None,
    ):
        self.arena, self.states, self.shared = Arena(), {}, (counters, standby_bell)
        self.tables, self.clock, self.due = tables, clock, NO_TIME
        self.comp_id, self.order_count = comp_id.encode()[:COMP_ID_BYTES], ids_max
        self.message = new_message(self.arena, tables)
        self.lines = <Line**>self.arena.take(SESSION_NUMBERS, sizeof(Line*))
        self.hub = hub = <Hub*>self.arena.take(1, sizeof(Hub))
        hub.by_session = <Line**>self.arena.take(SESSION_NUMBERS, sizeof(Line*))
        hub.active = <Line**>self.arena.take(SESSION_NUMBERS, sizeof(Line*))
        hub.counters, hub.hash_key = &counters[0], int.from_bytes(os.urandom(8))
        hub.shards, hub.instruments_max, hub.has_feed = shards, instruments_max, has_feed
        hub.standby_bell = bell_of(standby_bell)
        hub.listings = <Listing*>self.arena.take(instruments_max + 1, sizeof(Listing))
        hub.listing_mask = (2 << (<object>instruments_max).bit_length()) - 1
        hub.listing_places = <uint32_t*>self.arena.take(hub.listing_mask + 1, sizeof(uint32_t))
        hub.watchers = <Watch**>self.arena.take(instruments_max + 1, sizeof(Watch*))
        hub.scratch = <char*>self.arena.take(1, BODY_BYTES_MAX)
        copy_words(&hub.reject_reasons, messages.RejectReason)
        copy_words(&hub.cancel_reasons, messages.CancelReason)
        copy_words(&hub.phases, messages.Phase)
        copy_words(&hub.segments, messages.Segment)
        copy_words(&hub.rfe_outcomes, messages.RfeOutcome)
        copy_words(&hub.rfq_statuses, messages.RfqStatus)
        copy_words(&hub.answer_statuses, messages.RfqAnswerStatus)

    def restore(self, bytes payload not None):
        cdef const char* start = payload
        (<SessionState>self.state_of(standing_in(payload).session)).restore(start, start + len(payload))

    def take_log(self, Log log not None, int64_t recovered_from):
        self.log = log
        self.hub.writer, self.hub.reader = log.cursor(log.committed), log.cursor(0)
        for state in self.states.values():
            (<SessionState>state).index()
        self.hub.recover_from = self.first_needed = recovered_from
        self.next_checkpoint = recovered_from + self.hub.writer.segment_bytes

    def state_of(self, uint16_t session):
        if session not in self.states:
            self.states[session] = SessionState(self, session, self.order_count)
            self.lines[self.line_count] = (<SessionState>self.states[session]).line
            self.hub.by_session[session] = self.lines[self.line_count]
            self.line_count += 1
        return self.states[session]

    def add_instrument(self, uint32_t id, str isin, uint8_t segment):
        padded = isin.encode().ljust(ISIN_BYTES)
        add_listing(self.hub, id, <char*>padded, segment)

    def set_feed(self, memory):
        attach_feed(&self.hub.feed, memory)
        self.feed_memory = memory
        refresh_all_watches(self.hub)

    def attend(self):
        cdef SessionState state
        if self.hub.failed:
            raise self.log.error
        if number := self.hub.writer.committed[<int>POSITION_FAILED]:
            path = self.log.segments.path(self.hub.writer.position // self.hub.writer.segment_bytes)
            raise OSError(number, f"a sync failed: {os.strerror(number)}", str(path))
        for state in list(self.states.values()):
            if state.line.needs_python and state.connection is not None:
                state.line.needs_python = False
                (<FixConnection>state.connection).attend()

    cdef int do_work(self, int64_t now) noexcept nogil:
        cdef Hub* hub = self.hub
        cdef int number, done = 0
        if not hub.writer.committed:  # a standby has no log of its own yet
            return 0
        hub.now, self.due, self.socket_readers = now, NO_TIME, hub.active_count
        if hub.watch_count:
            done += follow_feed(hub)
            self.due = now + FEED_POLL_NS
        for number in range(hub.active_count):
            done += take_turn(hub.active[number])
            self.due = min(self.due, next_turn(hub.active[number]))
        if unlikely(hub.writer.position >= self.next_checkpoint) and self.line_count and not hub.failed:
            done += self.continue_checkpoint()
        if unlikely(hub.needs_python or hub.writer.committed[<int>POSITION_FAILED]):
            hub.needs_python, self.needs_python = False, True
            return 1
        return done

    cdef int continue_checkpoint(self) noexcept nogil:
        """The next begins once the log has grown by a segment, and by three times what this one wrote."""
        cdef Hub* hub = self.hub
        cdef Line* line = self.lines[self.checkpoint_line]
        self.checkpoint_start = self.checkpoint_start or hub.writer.position
        if not begin_step(line):
            return 0
        self.checkpoint_offset = save_slice(line, self.checkpoint_offset)
        self.checkpoint_line += not self.checkpoint_offset
        if self.checkpoint_line == self.line_count:
            hub.recover_from = self.checkpoint_start
            self.next_checkpoint = hub.writer.position + max(hub.writer.segment_bytes, 3 * self.state_bytes())
            self.checkpoint_start = self.checkpoint_line = 0
        end_block(line)
        store_release(&self.first_needed, hub.recover_from)
        return 1

    cdef int64_t state_bytes(self) noexcept nogil:
        cdef int64_t size = 0
        cdef int number
        for number in range(self.line_count):
            size += PAGES * sizeof(int64_t) + self.lines[number].standing.orders_used * sizeof(Order)
        return size
