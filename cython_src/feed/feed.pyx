# distutils: name = vorvel_hft.marketdata._feed
"""The agents that make the public feed and send it on."""

include "agent.pxi"

include "feed/reader.pxi"
include "feed/subscription.pxi"
include "feed/writer.pxi"
include "feed/statistics.pxi"
include "feed/builder.pxi"
include "feed/publisher.pxi"
include "feed/relay.pxi"
