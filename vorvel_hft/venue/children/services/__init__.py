"""The processes beside the trading threads. Each module here joins one of them to a venue."""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, cast

from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.config.settings import Settings
from vorvel_hft.venue.ipc.listeners import Address

if TYPE_CHECKING:
    from vorvel_hft.venue.children.service_context import ServiceContext

# Whether a venue has each, in the order of starting. They stop in the opposite order.
SERVICES: dict[str, Callable[[Plan | Settings], object]] = {
    "driver": lambda venue: venue.aeron and not venue.standby,
    "link": lambda venue: venue.aeron and venue.aeron.gateway_hosts,
    "feed": lambda venue: venue.feed,
    "supervision": lambda venue: venue.supervision,
    "web": lambda venue: venue.web,
}
PAIR = "pair"  # starts before there is a plan, so it is no service, and runs the driver itself
RING_WRITERS = {"link"}  # like a gateway, each starts afresh when a shard does


class Service(Protocol):
    def sockets(self, plan: Plan) -> dict[str, Address]:
        """What the supervisor listens on for it. The addresses outlast the process."""

    async def serve(self, context: "ServiceContext") -> None:
        """Runs until it is cancelled."""


def services_of(venue: Plan | Settings) -> list[str]:
    return [name for name, is_wanted in SERVICES.items() if is_wanted(venue)]


def service_module(name: str) -> Service:
    return cast(Service, importlib.import_module(f"{__name__}.{name}"))
