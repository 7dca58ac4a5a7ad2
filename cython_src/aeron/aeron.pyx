# distutils: name = vorvel_hft.aeron._aeron
"""Aeron's C client and driver, and the agents that carry logs and rings over a channel."""

include "agent.pxi"
include "wire/inspect.pxi"

include "aeron/channel.pxi"
include "aeron/composite_agent.pxi"

include "aeron/library.pxi"
include "aeron/stream.pxi"
include "aeron/driver.pxi"
include "aeron/client.pxi"

include "aeron/endpoint.pxi"
include "aeron/mirror.pxi"
include "aeron/log_sender.pxi"
include "aeron/log_receiver.pxi"
include "aeron/bridge.pxi"
