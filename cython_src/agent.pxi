# What an extension includes in order to have agents of its own.

from vorvel_hft.transport._transport cimport (
    Agent, Bell, Block, Clock, Cursor, Doorbell, Log, LogBuffer, Ring, RingEnd, Runner,
)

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
