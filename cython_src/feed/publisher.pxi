# The feed's duty cycle: follow the journals as far as they are durable, and keep the heartbeat.
# It polls, since ringing a doorbell for it would cost a shard a system call.

cdef enum:
    CYCLE_BLOCKS_MAX = 64
    CYCLE_BYTES_MAX = FEED_CHUNK_BYTES // 2  # so that a subscriber that takes a chunk a cycle keeps up
    HURRY_BYTES = 1 << 20  # with this backlog it looks at the books once a cycle, and so catches up
    NAP_MIN_NS = 250 * MICROSECOND
    QUIET_PER_NAP = 64  # a nap is this part of the time since the last message


cdef class Publisher(Agent):
    cdef FeedBuilder builder
    cdef list logs
    cdef Cursor* journals
    cdef uint32_t turn
    cdef int64_t nap_max_ns
    cdef int64_t heartbeat_ns
    cdef int64_t next_heartbeat
    cdef int64_t last_message
    cdef int64_t started
    cdef int64_t block_time
    cdef int64_t* counters
    cdef bint unreadable
    cdef object shared
    cdef Arena arena

    def __init__(
        self, FeedBuilder builder not None, journals, Clock clock not None, int64_t[::1] counters, *,
        int64_t heartbeat_ns, int64_t nap_max_ns,
    ):
        if len(journals) != builder.shards:
            raise ValueError("each engine needs one journal")
        self.builder, self.clock, self.shared, self.counters = builder, clock, counters, &counters[0]
        self.heartbeat_ns, self.nap_max_ns, self.started = heartbeat_ns, nap_max_ns, clock.read()
        self.logs = [<Log?>log for log, _ in journals]
        self.arena = Arena()
        self.journals = <Cursor*>self.arena.take(builder.shards, sizeof(Cursor))
        for shard, (log, position) in enumerate(journals):
            self.journals[shard] = (<Log>log).cursor(position)

    @property
    def behind_bytes(self):
        return self.behind()

    def attend(self):
        self.builder.check()
        if self.unreadable:
            raise next(log.error for log in self.logs if log.error)

    cdef int do_work(self, int64_t now) noexcept nogil:
        if now < self.due or self.unreadable or self.builder.failed:
            return 0
        cdef uint64_t seq = self.builder.writer.seq
        cdef int done = self.follow_journals()
        if self.builder.writer.seq != seq:
            self.counters[<int>M_PUBLISHED_MESSAGES] += self.builder.writer.seq - seq
            self.last_message = now
        if now >= self.next_heartbeat:
            write_heartbeat(&self.builder.writer, now)
            self.next_heartbeat = now + self.heartbeat_ns
            done += 1
        self.counters[<int>M_BEHIND_BYTES] = self.behind()
        self.needs_python = self.unreadable or self.builder.failed
        self.due = now
        if not self.counters[<int>M_BEHIND_BYTES]:
            self.due += min(max((now - self.last_message) // QUIET_PER_NAP, NAP_MIN_NS), self.nap_max_ns)
        return done

    cdef inline int follow_journals(self) noexcept nogil:
        """The shards take turns, a block each."""
        cdef int64_t end = self.builder.writer.position + CYCLE_BYTES_MAX
        cdef bint hurry = self.behind() > HURRY_BYTES
        cdef uint32_t idle = 0
        cdef int done = 0
        while idle < self.builder.shards and done < CYCLE_BLOCKS_MAX and self.builder.writer.position < end:
            self.turn = (self.turn + 1) % self.builder.shards
            if self.take_block(self.turn, hurry):
                done, idle = done + 1, 0
            else:
                idle += 1
        self.builder.publish_changes(self.block_time)
        return done

    cdef inline bint take_block(self, uint32_t shard, bint hurry) noexcept nogil:
        cdef Cursor* journal = &self.journals[shard]
        cdef int64_t limit = released(journal)
        cdef const Block* block = peek_block(journal, limit)
        if not block:
            self.unreadable |= journal.position < limit
            return False
        cdef uint64_t seq = self.builder.writer.seq
        cdef int64_t received = (<const Envelope*>payload_of(block)).time
        self.block_time = max(block.time, received)
        self.builder.take_block(shard, payload_of(block), block.size)
        if not hurry:
            self.builder.publish_changes(self.block_time)
        pass_block(journal, block.size)
        if self.builder.writer.seq != seq and received >= self.started:
            observe(&self.counters[<int>M_DELAY], max(self.clock.read() - received, 0))
        return True

    cdef int64_t behind(self) noexcept nogil:
        cdef int64_t total = 0
        cdef uint32_t shard
        for shard in range(self.builder.shards):
            total += max(released(&self.journals[shard]) - self.journals[shard].position, 0)
        return total


cdef inline int64_t released(const Cursor* journal) noexcept nogil:
    return load_acquire(&journal.committed[<int>POSITION_RELEASED])
