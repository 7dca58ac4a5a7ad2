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

    cdef FixSession* fix
    cdef Arena arena
    cdef readonly object memory
    cdef object connection

    def __init__(self, FixGateway agent, uint16_t session_id, uint32_t order_count):
        self.arena = Arena()
        self.fix = fix = <FixSession*>self.arena.take(1, sizeof(FixSession))
        fix.gateway, fix.layer.host = agent.state, fix
        fix.saved.version, fix.saved.session = LOG_VERSION, session_id
        fix.saved.next_in = fix.saved.next_out = fix.layer.next_in = fix.layer.next_out = 1
        self.make_room(order_count)

    @property
    def is_in_use(self):
        return self.connection is not None

    @property
    def resumption(self):
        cdef SavedState* saved = &self.fix.saved
        return (
            saved.epoch, [saved.last_reports[shard] for shard in range(saved.shards)],
            saved.first_command, saved.next_command, bool(saved.drop_copy), saved.next_in,
        )

    def forget_positions(self, uint32_t epoch, int64_t now):
        cdef SavedState* saved = &self.fix.saved
        saved.epoch, self.fix.changed = epoch, True
        saved.own_ids = max(saved.own_ids, <uint64_t>(now // MICROSECOND))  # past any that the lost log used

    def skip_number(self, bint restate, int64_t now):
        cdef FixSession* fix = self.fix
        if not begin_step(fix):
            return False
        store_in_log(&fix.layer, NULL)
        fix.layer.next_out += 1
        if restate and fix.saved.restating in (RESTATING_NOTHING, RESTATING_ENDS):
            set_restating(fix, RESTATING_NEWS if fix.saved.drop_copy else RESTATING_MARKS)
        return self.save(now)

    def save(self, int64_t now):
        cdef FixSession* fix = self.fix
        fix.gateway.now, fix.changed = now, True
        if begin_step(fix):
            end_block(fix)
        return not fix.changed

    cdef void make_room(self, uint32_t order_count) except *:
        """Before the table is indexed. It never shrinks, since an order keeps its place."""
        cdef FixSession* fix = self.fix
        cdef size_t buckets = 1 << (<object>order_count).bit_length()
        cdef size_t durable_size = round_up(durable_bytes(order_count), CACHE_LINE)
        memory = untouched_memory(durable_size + (buckets + order_count) * sizeof(uint32_t) + order_count)
        if self.memory is not None:
            memcpy(start_of(memory), fix.durable, durable_bytes(fix.saved.order_count))
        self.memory = memory
        fix.durable = <DurableMemory*>start_of(memory)
        fix.orders = <Order*>(fix.durable + 1)
        fix.buckets = <uint32_t*>(<char*>fix.durable + durable_size)
        fix.chain = fix.buckets + buckets
        fix.live = <uint8_t*>(fix.chain + order_count)
        fix.bucket_mask, fix.saved.order_count = buckets - 1, order_count

    cdef void restore(self, const char* at, const char* end) except *:
        cdef FixSession* fix = self.fix
        cdef const SavedState* saved = <const SavedState*>at
        cdef const Record* record
        if saved.order_count > fix.saved.order_count:
            self.make_room(saved.order_count)
        cdef uint32_t order_count = fix.saved.order_count
        memcpy(&fix.saved, saved, saved_size(saved.shards))
        fix.saved.order_count = order_count
        at += saved_size(saved.shards)
        while at < end:
            record = <const Record*>at
            if end - at < <int>sizeof(Record) or end - at < <int>sizeof(Record) + record.size:
                raise ValueError("a record runs past the end of its block")
            at += sizeof(Record) + record.size
            if record.kind != RECORD_PATCH:
                continue
            if <size_t>record.detail + record.size > durable_bytes(order_count):
                raise ValueError("a record lies outside its session's memory")
            memcpy(<char*>fix.durable + record.detail, record + 1, record.size)

    cdef void index(self) except *:
        cdef FixSession* fix = self.fix
        cdef SavedState* saved = &fix.saved
        cdef int64_t position = saved.commands_start
        cdef uint32_t place
        cdef uint64_t seq
        fix.layer.next_in, fix.layer.next_out = saved.next_in, saved.next_out
        for place in range(saved.orders_used):
            if fix.orders[place].kind != KIND_FREE:
                index_order(fix, place)
        for seq in range(saved.first_command, saved.next_command):
            fix.command_offsets[seq % COMMANDS_MAX] = position
            position += command_at(fix, position).size
        if position != saved.commands_end:
            raise ValueError(f"the unanswered commands of session {saved.session} are not whole")

    cdef void allocate(self, Message* message) except *:
        """At its first logon since the start."""
        cdef FixSession* fix = self.fix
        cdef SessionLayer* layer = &fix.layer
        cdef int number
        init_layer(layer, self.arena, message)
        layer.deliver, layer.store, layer.recall = deliver_to_venue, store_in_log, recall_from_log
        layer.next_in, layer.next_out = fix.saved.next_in, fix.saved.next_out
        layer.oldest_stored = oldest_indexed(layer.next_out)
        fix.reports.data = <char*>self.arena.take(1, REPORT_INPUT_BYTES)
        fix.recalled.data = <char*>self.arena.take(1, RECALLED_BYTES)
        fix.prints = <Print*>self.arena.take(PRINTS_MAX, sizeof(Print))
        fix.watches = fix.free_watch = <Watch*>self.arena.take(WATCHES_MAX, sizeof(Watch))
        for number in range(WATCHES_MAX - 1):
            fix.watches[number].next = &fix.watches[number + 1]


cdef const SavedState* saved_state_in(bytes payload) except NULL:
    cdef const SavedState* saved = <const SavedState*><const char*>payload
    if len(payload) >= 2 and saved.version > LOG_VERSION:
        raise ValueError(f"a block of version {saved.version} needs a later release than this one")
    if (
        len(payload) < saved_size(0)
        or saved.shards > SHARDS_MAX
        or len(payload) < saved_size(saved.shards)
        or not saved.next_order <= saved.orders_used <= saved.order_count <= IDS_MAX
        or saved.next_command - saved.first_command > COMMANDS_MAX
    ):
        raise ValueError("it is no block of a FIX log")
    return saved


def recovery_start(bytes last_payload not None):
    return saved_state_in(last_payload).recover_from


cdef void copy_names(EnumNames* table, kind) except *:
    for value in kind:
        name = value.name.lower().encode()[:ENUM_NAME_BYTES - 1]
        memcpy(name_of(table, value), <char*>name, len(name))


cdef class FixGateway(Agent):
    cdef GatewayState* state
    cdef Arena arena
    cdef Log log
    cdef ResendRead resend_read
    cdef Tables tables
    cdef Message* message
    cdef bytes comp_id
    cdef dict by_id  # by session number
    cdef object shared
    cdef object feed_memory
    cdef uint32_t order_count
    cdef FixSession** sessions
    cdef int session_count
    cdef int64_t checkpoint_start  # of the one under way, or 0
    cdef readonly int64_t first_needed  # by a recovery from what has been committed
    cdef readonly object error  # why the log takes nothing more
    cdef public object on_failure
    cdef public object on_unlogged_logout
    cdef int64_t next_checkpoint
    cdef int checkpoint_session
    cdef size_t checkpoint_offset

    def __init__(
        self, Tables tables not None, Clock clock not None, int64_t[::1] counters, *,
        str comp_id, uint32_t shards, uint32_t instruments_max, uint32_t ids_max, bint has_feed,
        BackgroundReader reader not None, stored_log, Doorbell standby_bell=None,
    ):
        self.resend_read = ResendRead(reader, stored_log)
        self.arena, self.by_id, self.shared = Arena(), {}, (counters, standby_bell)
        self.tables, self.clock, self.due = tables, clock, NO_TIME
        self.comp_id, self.order_count = comp_id.encode()[:COMP_ID_BYTES], ids_max
        self.message = new_message(self.arena, tables)
        self.sessions = <FixSession**>self.arena.take(SESSION_NUMBERS, sizeof(FixSession*))
        self.state = gateway = <GatewayState*>self.arena.take(1, sizeof(GatewayState))
        gateway.by_session = <FixSession**>self.arena.take(SESSION_NUMBERS, sizeof(FixSession*))
        gateway.active = <FixSession**>self.arena.take(SESSION_NUMBERS, sizeof(FixSession*))
        gateway.counters, gateway.hash_key = &counters[0], int.from_bytes(os.urandom(8))
        gateway.shards, gateway.instruments_max, gateway.has_feed = shards, instruments_max, has_feed
        gateway.standby_bell = bell_of(standby_bell)
        gateway.listings = <Listing*>self.arena.take(instruments_max + 1, sizeof(Listing))
        gateway.listing_mask = (2 << (<object>instruments_max).bit_length()) - 1
        gateway.listing_places = <uint32_t*>self.arena.take(gateway.listing_mask + 1, sizeof(uint32_t))
        gateway.watchers = <Watch**>self.arena.take(instruments_max + 1, sizeof(Watch*))
        gateway.scratch = <char*>self.arena.take(1, BODY_BYTES_MAX)
        copy_names(&gateway.reject_reasons, messages.RejectReason)
        copy_names(&gateway.cancel_reasons, messages.CancelReason)
        copy_names(&gateway.phases, messages.Phase)
        copy_names(&gateway.segments, messages.Segment)
        copy_names(&gateway.rfe_outcomes, messages.RfeOutcome)
        copy_names(&gateway.rfq_statuses, messages.RfqStatus)
        copy_names(&gateway.answer_statuses, messages.RfqAnswerStatus)

    def restore(self, bytes payload not None):
        cdef const char* start = payload
        (<SessionState>self.state_of(saved_state_in(payload).session)).restore(start, start + len(payload))

    def take_log(self, Log log not None, int64_t recovered_from):
        self.log = log
        self.state.writer = log.cursor(log.committed)
        for state in self.by_id.values():
            (<SessionState>state).index()
        self.state.recover_from = self.first_needed = recovered_from
        self.next_checkpoint = recovered_from + self.state.writer.segment_bytes

    def state_of(self, uint16_t session_id):
        if session_id not in self.by_id:
            self.by_id[session_id] = SessionState(self, session_id, self.order_count)
            self.sessions[self.session_count] = (<SessionState>self.by_id[session_id]).fix
            self.state.by_session[session_id] = self.sessions[self.session_count]
            self.session_count += 1
        return self.by_id[session_id]

    @property
    def session_ids(self):
        return list(self.by_id)

    def add_instrument(self, uint32_t id, str isin, uint8_t segment):
        padded = isin.encode().ljust(ISIN_BYTES)
        add_listing(self.state, id, <char*>padded, segment)

    def set_feed(self, memory):
        attach_feed(&self.state.feed, memory)
        self.feed_memory = memory
        refresh_all_watches(self.state)

    def attend(self):
        cdef SessionState state
        if self.state.failed and self.error is None:
            self.error = self.log.error
            if number := self.state.writer.committed[<int>POSITION_FAILED]:
                path = self.log.segments.path(self.state.writer.position // self.state.writer.segment_bytes)
                self.error = OSError(number, f"a sync failed: {os.strerror(number)}", str(path))
            if self.on_failure is None:
                raise self.error
            self.on_failure(self.error)
        for state in list(self.by_id.values()):
            if state.fix.needs_python and state.connection is not None:
                state.fix.needs_python = False
                (<FixConnection>state.connection).attend()

    cdef int do_work(self, int64_t now) noexcept nogil:
        cdef GatewayState* gateway = self.state
        cdef int number, done = 0
        cdef FixSession* fix
        if not gateway.writer.committed:  # a standby has no log of its own yet
            return 0
        gateway.now, self.due = now, NO_TIME
        self.socket_readers = gateway.active_count if gateway.active_count > POLLED_SOCKETS_MAX else 0
        if unlikely(gateway.writer.committed[<int>POSITION_FAILED]) and not gateway.failed:
            gateway.failed = gateway.needs_python = True
        if gateway.watch_count:
            done += follow_feed(gateway)
            self.due = now + FEED_POLL_NS
        if unlikely(self.resend_read.fix != NULL) and self.resend_read.is_answered():
            take_batch(self.resend_read)
            done += 1
        for number in range(gateway.active_count):
            fix = gateway.active[number]
            done += 0 if self.socket_readers else read_socket(fix)
            done += serve_session(fix)
            self.due = min(self.due, next_due_time(fix))
            if unlikely(fix.layer.resend_next) and fix.layer.awaits_recall and not self.resend_read.fix:
                ask_for_batch(self.resend_read, fix)
                done += 1
        if unlikely(gateway.writer.position >= self.next_checkpoint) and not gateway.failed:
            done += self.continue_checkpoint() if self.session_count else 0
        if unlikely(gateway.needs_python):
            gateway.needs_python, self.needs_python = False, True
            return 1
        return done

    cdef int continue_checkpoint(self) noexcept nogil:
        """The next begins once the log has grown by a segment, and by three times what this one wrote."""
        cdef GatewayState* gateway = self.state
        cdef FixSession* fix = self.sessions[self.checkpoint_session]
        cdef int64_t growth
        self.checkpoint_start = self.checkpoint_start or gateway.writer.position
        if not begin_step(fix):
            return 0
        self.checkpoint_offset = save_slice(fix, self.checkpoint_offset)
        self.checkpoint_session += not self.checkpoint_offset
        if self.checkpoint_session == self.session_count:
            gateway.recover_from = self.checkpoint_start
            growth = max(gateway.writer.segment_bytes, 3 * self.state_bytes())
            self.next_checkpoint = gateway.writer.position + growth
            self.checkpoint_start = self.checkpoint_session = 0
        end_block(fix)
        store_release(&self.first_needed, gateway.recover_from)
        return 1

    cdef int64_t state_bytes(self) noexcept nogil:
        cdef int64_t size = 0
        cdef int number
        for number in range(self.session_count):
            size += PAGES * sizeof(int64_t) + self.sessions[number].saved.orders_used * sizeof(Order)
        return size
