# The whole of what the feed may ask an engine. Each function fills in what follows a frame's FeedHead.

include "../generated/feed.pxi"

cdef enum:
    FEED_DEPTH = 5  # Book 2, art. 15

cdef struct DayView:
    int64_t start
    int64_t trades
    int64_t previous_reference_price
    int64_t closing_reference_price  # NONE until the close
    uint16_t day
    uint8_t segment

cdef struct ViewPort:
    # Ask for the day first: it is False for an instrument that the engine lacks, which the others assume not.
    bint (*day)(EnginePort*, uint32_t instrument, DayView*) noexcept nogil
    size_t (*definition)(EnginePort*, uint32_t instrument, FeedDefinition*) noexcept nogil  # its size
    void (*status)(EnginePort*, uint32_t instrument, FeedStatus*) noexcept nogil
    size_t (*book)(EnginePort*, uint32_t instrument, FeedBook*) noexcept nogil  # its size
    const Period* (*period)(EnginePort*, uint32_t instrument) noexcept nogil  # NULL for none


cdef inline bint has_percent_price(uint8_t segment) noexcept nogil:
    """Book 2, art. 12."""
    return segment == SEGMENT_BONDS or segment == SEGMENT_RFQ
