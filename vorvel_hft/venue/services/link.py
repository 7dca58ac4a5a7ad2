"""The service that joins the gateways of other hosts to this one's shards."""

from typing import TYPE_CHECKING

from vorvel_hft.venue.listeners import Address
from vorvel_hft.venue.plan import Plan

if TYPE_CHECKING:
    from vorvel_hft.venue.service_context import ServiceContext


def sockets(plan: Plan) -> dict[str, Address]:
    return {}


async def serve(context: "ServiceContext") -> None:
    from vorvel_hft.venue.remote.link import serve_gateway_hosts

    await serve_gateway_hosts(context)
