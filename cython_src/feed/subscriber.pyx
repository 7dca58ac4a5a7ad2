# distutils: name = vorvel_hft.marketdata._subscriber
"""A subscriber's end of the feed's shared memory."""

include "machine.pxi"
include "wire/frames.pxi"
include "wire/port.pxi"

include "feed/reader.pxi"
include "feed/subscription.pxi"
