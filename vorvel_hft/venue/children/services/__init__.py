"""The processes beside the trading threads. Each module here joins one of them to a venue."""

import importlib
from typing import TYPE_CHECKING, Protocol, cast

from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.ipc.listeners import Address

if TYPE_CHECKING:
    from vorvel_hft.venue.children.service_context import ServiceContext


class Service(Protocol):
    def sockets(self, plan: Plan) -> dict[str, Address]:
        """What the supervisor listens on for it. The addresses outlast the process."""

    async def serve(self, context: "ServiceContext") -> None:
        """Runs until it is cancelled."""


def service_module(name: str) -> Service:
    return cast(Service, importlib.import_module(f"{__name__}.{name}"))
