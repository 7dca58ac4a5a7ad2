# distutils: name = vorvel_hft.agents._agents
"""The duty cycle of a shard, and its recovery."""

include "agent.pxi"

include "agents/shard.pxi"
include "agents/recovery.pxi"
