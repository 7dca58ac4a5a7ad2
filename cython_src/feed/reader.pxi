# Reads the feed's shared memory as one stream: a snapshot mixed in with the live messages, and after a Gap
# another. It writes nothing there, and checks every length that it finds there.

include "memory.pxi"

cdef enum:
    FEED_READ_BYTES_MIN = 2048  # an image fits in it, and any frame in half of it
    FEED_SLICE_ITEMS = 1024  # the images, or the frames of a tape, that one read may look at
    FEED_IMAGE_TRIES = 64
    ISIN_BYTES = 12

cdef enum FeedStage:
    FEED_STAGE_JOINING
    FEED_STAGE_IMAGES
    FEED_STAGE_TAPES
    FEED_STAGE_ENDING  # until the live messages have brought the states that were left out
    FEED_STAGE_LIVE

cdef enum:
    FEED_UNDECIDED
    FEED_WANTED
    FEED_UNWANTED

cdef struct FeedReader:
    FeedMemory memory
    FeedStage stage
    bint snapshots_only  # no live messages, and a new snapshot after each
    int64_t position
    uint64_t seq  # of the last live message, wanted or not
    uint64_t whole_seq  # where the snapshot is complete
    uint64_t snapshot_seq
    uint64_t restated
    int64_t gaps
    uint32_t last_image  # it goes round, so that a reader that is lapped again and again starves none
    uint32_t images_left
    int64_t tape_next[FEED_TAPES]
    int64_t tape_end[FEED_TAPES]
    const char* isins
    size_t isin_count
    uint8_t* verdicts  # by instrument; NULL for a reader of the whole market


cdef void attach_feed(FeedReader* reader, const uint8_t[::1] memory) except *:
    """The caller keeps the memory mapped. None detaches."""
    memset(reader, 0, sizeof(FeedReader))
    if memory is None:
        return
    if memory.shape[0] < FEED_HEADER_BYTES or load64(&memory[0]) != FEED_MAGIC:
        raise ValueError("it is not the memory of a feed")
    cdef FeedHeader header = (<const FeedHeader*>&memory[0])[0]
    if header.version != FEED_MEMORY_VERSION:
        raise ValueError(f"the feed's memory has version {header.version}, which needs a later release")
    if not is_feed_geometry(header.instruments_max, header.ring_bytes):
        raise ValueError("the feed's memory states impossible sizes")
    cdef FeedMemory laid_out = lay_out_feed(<char*>&memory[0], header.instruments_max, header.ring_bytes)
    if laid_out.size > <size_t>memory.shape[0]:
        raise ValueError("the feed's memory is shorter than it states")
    reader.memory = laid_out


cdef size_t read_feed(FeedReader* reader, char* out, size_t size_max) noexcept nogil:
    """Whole frames, or 0 for nothing new. Live messages and a snapshot share the space."""
    cdef size_t size = 0, live_max
    if not reader.memory.header:
        return 0
    if reader.stage == FEED_STAGE_JOINING:
        return start_snapshot(reader, out, False)
    if not reader.snapshots_only:
        live_max = size_max if reader.stage >= FEED_STAGE_ENDING else size_max // 2
        if not read_live(reader, out, live_max, &size):
            return start_snapshot(reader, out, True)
    if reader.stage == FEED_STAGE_IMAGES:
        size += restate_images(reader, out + size, size_max - size)
    if reader.stage == FEED_STAGE_TAPES:
        size += restate_tapes(reader, out + size, size_max - size)
    if reader.stage == FEED_STAGE_ENDING and size_max - size >= sizeof(FeedSnapshotEnd):
        size += end_snapshot(reader, out + size)
    return size


cdef inline bint feed_is_drained(const FeedReader* reader) noexcept nogil:
    """A read that gave nothing may only have passed over instruments that are absent or not wanted."""
    return not reader.memory.header or (
        reader.stage == FEED_STAGE_LIVE and reader.position == load_acquire(&reader.memory.header.position)
    )


cdef size_t read_feed_image(FeedReader* reader, uint32_t instrument, char* out) noexcept nogil:
    """An instrument's states as they are now. 0 if it has none, or if the writer died among them."""
    cdef size_t size = 0
    if reader.memory.header and instrument <= reader.memory.instruments_max:
        copy_image(&reader.memory, instrument, out, &size)
    return size


cdef bint read_live(FeedReader* reader, char* out, size_t size_max, size_t* size) noexcept nogil:
    """False if the writer has lapped the reader."""
    cdef const int64_t* written = &reader.memory.header.position
    cdef int64_t position = reader.position, end = load_acquire(written)
    cdef uint64_t reach = reader.memory.ring_bytes - FEED_FRAME_BYTES_MAX, seq = reader.seq
    cdef size_t length, passed = 0
    cdef const char* frame
    cdef FeedHead* head
    while position != end and passed < FEED_SLICE_ITEMS:
        frame = ring_place(&reader.memory, position)
        length = frame_length(<const Frame*>frame)
        if not sizeof(FeedHead) <= length <= FEED_FRAME_BYTES_MAX:
            return False
        if length > size_max - size[0]:
            break
        head = <FeedHead*>memcpy(out + size[0], frame, length)
        position += length
        # A reader joins at a position, and then at a number that may be a little further.
        if head.seq + (head.frame.template == FEED_HEARTBEAT) > seq and is_wanted(reader, head.instrument):
            size[0] += length
        else:
            passed += 1
        seq = max(seq, head.seq)
    reads_done()
    if <uint64_t>load_acquire(written) - <uint64_t>reader.position > reach:
        return False
    reader.position, reader.seq = position, seq
    return True


cdef inline bint is_wanted(FeedReader* reader, uint32_t instrument) noexcept nogil:
    if not reader.verdicts or not instrument:
        return True
    if instrument > reader.memory.instruments_max:
        return False
    if reader.verdicts[instrument] == FEED_UNDECIDED:
        match_isin(reader, instrument)
    return reader.verdicts[instrument] == FEED_WANTED


cdef void match_isin(FeedReader* reader, uint32_t instrument) noexcept nogil:
    """An instrument's ISIN is the first thing to be written of it, and never changes."""
    cdef const FeedDefinition* definition = <const FeedDefinition*>image_state(&reader.memory, instrument, 0)
    cdef size_t number
    if load_acquire(image_count(&reader.memory, instrument)) < 2:
        return
    reader.verdicts[instrument] = FEED_UNWANTED
    for number in range(reader.isin_count):
        if not memcmp(definition.isin, reader.isins + number * ISIN_BYTES, ISIN_BYTES):
            reader.verdicts[instrument] = FEED_WANTED


cdef size_t start_snapshot(FeedReader* reader, char* out, bint lapped) noexcept nogil:
    cdef const FeedHeader* header = reader.memory.header
    cdef uint64_t last_seq = reader.seq
    cdef size_t size = 0
    cdef int tape
    reader.position = load_acquire(&header.position)
    reader.seq = reader.snapshot_seq = reader.whole_seq = load_acquire(&header.seq)
    for tape in range(FEED_TAPES):
        reader.tape_end[tape] = max(load_acquire(&header.taped[tape]), 0)
        reader.tape_next[tape] = max(reader.tape_end[tape] - reader.memory.tapes[tape].slots + 1, 0)
    reader.stage, reader.images_left, reader.restated = FEED_STAGE_IMAGES, reader.memory.instruments_max, 0
    if lapped:
        reader.gaps += 1
        size = put_marker(reader, out, FEED_GAP, sizeof(FeedGap), reader.seq)
        (<FeedGap*>out).lost = reader.seq - last_seq
    return size + put_marker(reader, out + size, FEED_SNAPSHOT_START, sizeof(FeedSnapshotStart), reader.seq)


cdef size_t restate_images(FeedReader* reader, char* out, size_t size_max) noexcept nogil:
    """A state that is ahead of the live messages is left for them to bring, so that none goes back."""
    cdef size_t size = 0, image_size, length, start
    cdef uint32_t instrument
    cdef const FeedHead* head
    cdef int _
    for _ in range(FEED_SLICE_ITEMS):
        if not reader.images_left:
            reader.stage = FEED_STAGE_TAPES
            break
        if size_max - size < FEED_IMAGE_BYTES:
            break
        instrument, image_size = reader.last_image % reader.memory.instruments_max + 1, 0
        if is_wanted(reader, instrument):
            if not copy_image(&reader.memory, instrument, out + size, &image_size):
                break
        reader.last_image = instrument
        reader.images_left -= 1
        start = size
        while image_size:
            head = <const FeedHead*>(out + start)
            length = frame_length(&head.frame)
            reader.whole_seq = max(reader.whole_seq, head.seq)
            if head.seq <= reader.seq or reader.snapshots_only:
                memmove(out + size, head, length)
                size += length
                reader.restated += 1
            start, image_size = start + length, image_size - length
    return size


cdef bint copy_image(const FeedMemory* memory, uint32_t instrument, char* out, size_t* size) noexcept nogil:
    """False, with nothing copied, if the writer was there each time."""
    cdef const int64_t* count = image_count(memory, instrument)
    cdef int64_t before
    cdef int state, _
    for _ in range(FEED_IMAGE_TRIES):
        before, size[0] = load_acquire(count), 0
        for state in range(FEED_STATES if before else 0):
            size[0] += restate(
                <const char*>image_state(memory, instrument, state),
                FEED_STATE_OFFSETS[state + 1] - FEED_STATE_OFFSETS[state], out + size[0],
            )
        reads_done()
        if not before & 1 and load_acquire(count) == before:
            return True
        cpu_relax()
    size[0] = 0
    return False


cdef size_t restate_tapes(FeedReader* reader, char* out, size_t size_max) noexcept nogil:
    """What the writer has overwritten meanwhile is no longer among the latest."""
    cdef size_t size = 0, length
    cdef int number = 0, _
    cdef int64_t taped
    cdef const FeedTape* tape
    cdef const FeedHead* head
    for _ in range(FEED_SLICE_ITEMS):
        while number < FEED_TAPES and reader.tape_next[number] == reader.tape_end[number]:
            number += 1
        if number == FEED_TAPES:
            reader.stage = FEED_STAGE_ENDING
            break
        tape, head = &reader.memory.tapes[number], <const FeedHead*>(out + size)
        if size_max - size < <size_t>tape.slot_bytes:
            break
        length = restate(tape_slot(tape, reader.tape_next[number]), tape.slot_bytes, out + size)
        reads_done()
        taped = load_acquire(&reader.memory.header.taped[number])
        if length and <uint64_t>taped - reader.tape_next[number] < <uint64_t>tape.slots:
            if head.seq <= reader.snapshot_seq and is_wanted(reader, head.instrument):
                size += length
                reader.restated += 1
        reader.tape_next[number] += 1
    return size


cdef inline size_t restate(const char* frame, size_t size_max, char* out) noexcept nogil:
    cdef size_t length = frame_length(<const Frame*>frame)
    if not sizeof(FeedHead) <= length <= size_max:
        return 0
    memcpy(out, frame, length)
    set_frame_length(<Frame*>out, length)
    (<FeedHead*>out).restated = True
    return length


cdef size_t end_snapshot(FeedReader* reader, char* out) noexcept nogil:
    if reader.seq < reader.whole_seq and not reader.snapshots_only:
        return 0
    reader.stage = FEED_STAGE_JOINING if reader.snapshots_only else FEED_STAGE_LIVE
    (<FeedSnapshotEnd*>out).count = reader.restated
    cdef uint64_t seq = max(reader.whole_seq, reader.seq)
    return put_marker(reader, out, FEED_SNAPSHOT_END, sizeof(FeedSnapshotEnd), seq)


cdef size_t put_marker(
    const FeedReader* reader, char* out, uint16_t template, size_t size, uint64_t seq
) noexcept nogil:
    cdef const FeedHeader* header = reader.memory.header
    cdef FeedHead* head = <FeedHead*>start_feed_frame(out, template, size, 0, load_acquire(&header.time))
    head.run, head.seq = header.run, seq
    return size
