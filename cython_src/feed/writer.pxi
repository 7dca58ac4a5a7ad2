# Writes the feed's shared memory. It never waits for a reader.

cdef struct FeedWriter:
    FeedMemory memory
    int64_t position
    uint64_t seq
    uint32_t run


cdef void start_writing(
    FeedWriter* writer, uint8_t[::1] memory, uint32_t run, int64_t instruments_max, int64_t ring_bytes
) except *:
    if <size_t>memory.shape[0] != memory_bytes(instruments_max, ring_bytes):
        raise ValueError("the memory has another size than memory_bytes() gives")
    writer.memory = lay_out_feed(<char*>&memory[0], instruments_max, ring_bytes)
    writer.run = run
    cdef FeedHeader* header = writer.memory.header
    header.magic, header.version, header.run = FEED_MAGIC, FEED_MEMORY_VERSION, run
    header.instruments_max, header.ring_bytes = instruments_max, ring_bytes


def memory_bytes(int64_t instruments_max, int64_t ring_bytes):
    if not is_feed_geometry(instruments_max, ring_bytes):
        raise ValueError("a feed needs an instrument, and a ring of a power of two from 8 KiB to 1 GiB")
    return lay_out_feed(NULL, instruments_max, ring_bytes).size


cdef inline void write_state(FeedWriter* writer, FeedHead* head, size_t size) noexcept nogil:
    """An unchanged state is not sent, since its timing could reveal an order that is not public."""
    cdef FeedHead* last = image_state(&writer.memory, head.instrument, head.frame.template - FEED_DEFINITION)
    if frame_length(&last.frame) == size and not memcmp(last + 1, head + 1, size - sizeof(FeedHead)):
        return
    cdef int64_t* count = image_count(&writer.memory, head.instrument)
    set_frame_length(&head.frame, size)
    writer.seq += 1
    head.run, head.seq = writer.run, writer.seq
    store_release(count, count[0] + 1)
    writes_done()
    memcpy(last, head, size)
    store_release(count, count[0] + 1)
    write_to_ring(writer, head, size)


cdef inline void write_event(FeedWriter* writer, FeedHead* head, int tape) noexcept nogil:
    cdef size_t size = frame_length(&head.frame)
    cdef int64_t* count = &writer.memory.header.taped[tape]
    writer.seq += 1
    head.run, head.seq = writer.run, writer.seq
    memcpy(tape_slot(&writer.memory.tapes[tape], count[0]), head, size)
    store_release(count, count[0] + 1)
    write_to_ring(writer, head, size)


cdef void write_heartbeat(FeedWriter* writer, int64_t now) noexcept nogil:
    cdef FeedHeartbeat heartbeat
    start_feed_frame(&heartbeat, FEED_HEARTBEAT, sizeof(heartbeat), 0, now)
    heartbeat.run, heartbeat.seq = writer.run, writer.seq
    store_release(&writer.memory.header.time, now)
    write_to_ring(writer, <FeedHead*>&heartbeat, sizeof(heartbeat))


cdef inline void write_to_ring(FeedWriter* writer, const FeedHead* head, size_t size) noexcept nogil:
    memcpy(ring_place(&writer.memory, writer.position), head, size)
    writer.position += size
    store_release(&writer.memory.header.seq, writer.seq)
    store_release(&writer.memory.header.position, writer.position)
    writes_done()
