# The feed's shared memory: one writer, and any number of readers that it knows nothing of.
# A header, two tapes of the latest events, an image of each instrument, and a ring of all messages.
# A reader copies first, and then checks that the writer has not been there meanwhile.

include "view_port.pxi"

cdef extern from * nogil:
    """
    #define vv_reads_done() __atomic_thread_fence(__ATOMIC_ACQUIRE)
    #define vv_writes_done() __atomic_thread_fence(__ATOMIC_RELEASE)
    """
    void reads_done "vv_reads_done"()
    void writes_done "vv_writes_done"()
    const uint64_t FEED_MAGIC "UINT64_C(0x444545464C565256)"  # VRVLFEED

cdef enum:
    FEED_MEMORY_VERSION = 1
    FEED_HEADER_BYTES = 4096
    FEED_FRAME_BYTES_MAX = 1024
    FEED_RING_BYTES_MIN = 1 << 13
    FEED_STATES = 5  # the templates from FEED_DEFINITION on
    FEED_IMAGE_BYTES = 1792
    FEED_TAPES = 2
    FEED_TRADE_TAPE = 0  # with the cancels and the auctions
    FEED_NOTICE_TAPE = 1

cdef struct FeedHeader:
    uint64_t magic
    uint32_t version
    uint32_t run
    int64_t instruments_max
    int64_t ring_bytes
    char apart[96]
    int64_t position  # the bytes ever written to the ring; the writer may be one frame further
    int64_t seq  # of the last message; its image or tape is written before it, and position after it
    int64_t time  # of the last heartbeat
    int64_t taped[FEED_TAPES]  # the frames ever written to each; the writer may be one further

cdef struct FeedTape:
    char* frames
    int64_t slots
    int64_t slot_bytes

cdef struct FeedMemory:
    FeedHeader* header
    FeedTape tapes[FEED_TAPES]
    char* images
    char* ring  # a frame that starts near its end runs on into spare bytes
    int64_t instruments_max
    int64_t ring_bytes
    size_t size

# An image is a count, odd while it is being written, and then a place for each state's latest frame.
cdef uint16_t[FEED_STATES + 1] FEED_STATE_OFFSETS = [8, 640, 896, 1408, 1600, FEED_IMAGE_BYTES]


cdef FeedMemory lay_out_feed(char* start, int64_t instruments_max, int64_t ring_bytes) noexcept nogil:
    cdef FeedMemory memory
    cdef size_t size = FEED_HEADER_BYTES
    cdef int number
    memory.header = <FeedHeader*>start
    memory.tapes[<int>FEED_TRADE_TAPE] = FeedTape(NULL, 16384 + 1, 128)
    memory.tapes[<int>FEED_NOTICE_TAPE] = FeedTape(NULL, 1024 + 1, 640)
    for number in range(FEED_TAPES):
        memory.tapes[number].frames = <char*>(<uintptr_t>start + size)
        size += memory.tapes[number].slots * memory.tapes[number].slot_bytes
    memory.images = <char*>(<uintptr_t>start + size)
    size += (instruments_max + 1) * FEED_IMAGE_BYTES
    memory.ring = <char*>(<uintptr_t>start + size)
    memory.size = size + ring_bytes + FEED_FRAME_BYTES_MAX
    memory.instruments_max, memory.ring_bytes = instruments_max, ring_bytes
    return memory


cdef inline bint is_feed_geometry(int64_t instruments_max, int64_t ring_bytes) noexcept nogil:
    return (
        0 < instruments_max < 1 << 24
        and FEED_RING_BYTES_MIN <= ring_bytes <= 1 << 30
        and not ring_bytes & (ring_bytes - 1)
    )


cdef inline int64_t* image_count(const FeedMemory* memory, uint32_t instrument) noexcept nogil:
    return <int64_t*>(memory.images + <size_t>instrument * FEED_IMAGE_BYTES)


cdef inline FeedHead* image_state(const FeedMemory* memory, uint32_t instrument, int state) noexcept nogil:
    """Its length is 0 until there is one."""
    return <FeedHead*>(<char*>image_count(memory, instrument) + FEED_STATE_OFFSETS[state])


cdef inline char* tape_slot(const FeedTape* tape, int64_t number) noexcept nogil:
    return tape.frames + <uint64_t>number % tape.slots * tape.slot_bytes


cdef inline char* ring_place(const FeedMemory* memory, int64_t position) noexcept nogil:
    return memory.ring + (position & (memory.ring_bytes - 1))


cdef inline void* start_feed_frame(
    void* start, uint16_t template, size_t size, uint32_t instrument, int64_t time
) noexcept nogil:
    """The size is that of the message's struct. Its run and its number are still to be set."""
    cdef FeedHead* head = <FeedHead*>start
    start_frame(&head.frame, template, size)
    head.frame.schema, head.frame.version = FEED_SCHEMA, FEED_VERSION
    head.time, head.instrument, head.restated = time, instrument, False
    return head
