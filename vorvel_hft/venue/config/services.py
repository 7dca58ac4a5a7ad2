"""Which services a venue has. A service is a process beside the trading threads."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from vorvel_hft.venue.config.plan import Plan

if TYPE_CHECKING:
    from vorvel_hft.venue.config.settings import Settings

LINK = "link"  # it writes to the shards' rings, so like a gateway it starts afresh when a shard does
# Whether a venue has each, in the order of starting. They stop in the opposite order.
SERVICES: dict[str, Callable[["Plan | Settings"], object]] = {
    "driver": lambda venue: venue.aeron and not venue.standby,
    LINK: lambda venue: venue.aeron and venue.aeron.gateway_hosts,
    "feed": lambda venue: venue.feed,
    "supervision": lambda venue: venue.supervision,
    "web": lambda venue: venue.web,
}
PAIR = "pair"  # starts before there is a plan, so it is no service, and runs the driver itself


def services_of(venue: "Plan | Settings") -> list[str]:
    return [name for name, is_wanted in SERVICES.items() if is_wanted(venue)]
