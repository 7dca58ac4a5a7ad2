"""The service that joins the gateways of other hosts to this one's shards."""

from typing import TYPE_CHECKING

from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.ipc.listeners import Address

if TYPE_CHECKING:
    from vorvel_hft.venue.children.service_context import ServiceContext


def sockets(plan: Plan) -> dict[str, Address]:
    return {}


async def serve(context: "ServiceContext") -> None:
    from vorvel_hft.venue.children.link.service import serve_gateway_hosts

    await serve_gateway_hosts(context)
