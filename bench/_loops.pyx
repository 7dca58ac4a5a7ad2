"""Everything that the benchmarks time is driven from here, so that no figure includes the interpreter."""

import numpy as np

from vorvel_hft.transport._transport cimport Clock

include "machine.pxi"
include "wire/frames.pxi"
include "wire/port.pxi"
include "transport/clock.pxi"
include "transport/pipe.pxi"

include "compiled/commands.pxi"
include "compiled/reports.pxi"
include "compiled/engine_loop.pxi"
include "compiled/peer_loop.pxi"
include "compiled/link.pxi"
include "compiled/spin.pxi"

cdef Clock monotonic = Clock()
