# distutils: name = vorvel_hft.gateway._gateway
"""The duty cycle of a gateway, and the compiled half of a member's connection."""

include "agent.pxi"
include "wire/inspect.pxi"
include "transport/pipe.pxi"
include "transport/buffer.pxi"

include "gateway/sessions.pxi"
include "gateway/inbound.pxi"
include "gateway/outbound.pxi"
include "gateway/history.pxi"
include "gateway/drop_copy.pxi"
include "gateway/download.pxi"
include "gateway/replay.pxi"
include "gateway/gateway.pxi"
include "gateway/connection.pxi"
