"""The duty cycles of a shard and a gateway, and the rings and logs that join them."""

include "machine.pxi"
include "arena.pxi"
include "counters.pxi"
include "wire/frames.pxi"
include "wire/port.pxi"
include "wire/inspect.pxi"

include "transport/clock.pxi"
include "transport/doorbell.pxi"
include "transport/ring.pxi"
include "transport/log.pxi"
include "transport/pipe.pxi"

include "agents/runner.pxi"
include "agents/shard.pxi"
include "agents/recovery.pxi"
include "agents/seats.pxi"
include "agents/inbound.pxi"
include "agents/outbound.pxi"
include "agents/replay.pxi"
include "agents/gateway.pxi"
include "agents/connection.pxi"

COUNTERS = COUNTER_SLOTS
