# distutils: name = vorvel_hft.storage._agents
"""The duty cycle of a shard, its recovery, and what keeps a log on the disk."""

include "agent.pxi"

include "transport/pages.pxi"

include "agents/scan.pxi"
include "agents/scout.pxi"
include "agents/mark.pxi"
include "agents/keeper.pxi"
include "agents/sealing.pxi"
include "agents/recovery.pxi"
include "agents/snapshot_buffer.pxi"
include "agents/backlog.pxi"
include "agents/inbox.pxi"
include "agents/lateness.pxi"
include "agents/shard.pxi"

FIRST, FAILED, LED = POSITION_FIRST, POSITION_FAILED, POSITION_LED
THROTTLED, SET_ASIDE = MARK_THROTTLED, MARK_SET_ASIDE
