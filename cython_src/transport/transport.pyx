# distutils: name = vorvel_hft.transport._transport
"""The objects that agents are handed, and the runner of their duty cycles."""

include "machine.pxi"
include "arena.pxi"
include "counters.pxi"
include "wire/frames.pxi"
include "wire/port.pxi"

include "transport/clock.pxi"
include "transport/doorbell.pxi"
include "transport/ring.pxi"
include "transport/checksum.pxi"
include "transport/positions.pxi"
include "transport/log.pxi"

include "transport/shared.pxi"
include "transport/page_faults.pxi"
include "transport/log_buffer.pxi"
include "transport/log_files.pxi"
include "transport/runner.pxi"

COUNTERS = COUNTER_SLOTS
COMMITTED, SYNCED, REPLICATED = POSITION_COMMITTED, POSITION_SYNCED, POSITION_REPLICATED
RELEASED, REQUIRED, POSITIONS = POSITION_RELEASED, POSITION_REQUIRED, POSITION_WORDS
