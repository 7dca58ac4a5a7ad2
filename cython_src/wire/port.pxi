# The whole of what passes between an engine and whoever drives it: records in, frames out.

cdef struct Envelope:
    # Comes before each command's frame, in the rings and in the journal.
    int64_t time
    uint16_t size  # of the envelope, the frame and the padding to 8 bytes
    uint16_t session  # 0 for the venue's own commands
    uint32_t marks

cdef struct Sink:
    # Events are written at the cursor. make_room leaves at least EVENT_BYTES_MAX, and cannot fail.
    char* cursor
    char* end
    void (*make_room)(Sink*) noexcept nogil
    void* owner

cdef struct FiredTimer:
    int64_t due
    int kind

cdef enum:
    SHARDS_MAX = 64
    BEHAVIOUR_NEWEST = BEHAVIOUR_V2
    MARK_THROTTLED = 1
    MARK_SET_ASIDE = 2  # the command is refused without being run
    SLICE_BUDGET = 128  # orders or timers to an Advance: some ten microseconds
    EVENT_BYTES_MAX = 1024
    FIRED_TIMERS_MAX = 4096

cdef enum SnapshotStage:
    SNAPSHOT_NONE
    SNAPSHOT_RUNNING
    SNAPSHOT_COMPLETE

cdef struct EnginePort:
    Sink sink
    # Sessions must be within the engine's capacity, and 32 bytes after the records must be readable.
    void (*apply)(EnginePort*, const char* records, size_t size) noexcept nogil
    int64_t due  # when an Advance next has work
    int64_t time  # of the last command
    uint32_t fired_count  # for the driver to measure lateness by, and to reset
    FiredTimer* fired
    Sink* snapshot_sink  # for a snapshot's records; while it is NULL none is taken
    uint64_t snapshot_id  # from the last TakeSnapshot
    SnapshotStage snapshot_stage  # the driver may reset a complete one
    bint held  # by a Hold


cdef inline Frame* frame_in(const Envelope* envelope) noexcept nogil:
    return <Frame*>(envelope + 1)


cdef inline size_t record_size(size_t frame_size) noexcept nogil:
    return round_up(sizeof(Envelope) + frame_size, 8)


cdef inline Frame* start_record(
    Envelope* envelope, int64_t time, uint16_t session, uint32_t marks, size_t frame_size
) noexcept nogil:
    cdef size_t size = record_size(frame_size)
    memset(<char*>envelope + size - 8, 0, 8)  # no stale bytes reach the journal through the padding
    envelope.time = time
    envelope.size = size
    envelope.session = session
    envelope.marks = marks
    return frame_in(envelope)


cdef inline uint32_t shard_of(uint32_t instrument, uint32_t instruments_max, uint32_t shards) noexcept nogil:
    return instrument % shards if instrument <= instruments_max else 0
