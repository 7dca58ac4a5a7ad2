# distutils: name = vorvel_hft.shard._shard
"""The agent that runs one engine: its duty cycle, and its recovery."""

include "agent.pxi"
include "storage/shared.pxi"

include "shard/payloads.pxi"
include "shard/read_ahead.pxi"
include "shard/replay.pxi"
include "shard/snapshot_buffer.pxi"
include "shard/backlog.pxi"
include "shard/inbox.pxi"
include "shard/lateness.pxi"
include "shard/duty_cycle.pxi"
