"""The link on the shards' host: a lease for each gateway host, and the supervisor's orders to them."""

import asyncio
import os
from contextlib import closing, suppress
from functools import partial

import msgspec

from vorvel_hft.aeron._aeron import CompositeAgent
from vorvel_hft.aeron.connect import channel_to, connect
from vorvel_hft.gateway.login import Presence
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.venue.children.link.server import Lease
from vorvel_hft.venue.children.service_context import ServiceContext
from vorvel_hft.venue.ipc.listeners import listen_privately
from vorvel_hft.venue.ipc.session_table import LINE_BYTES_MAX, Receipt, SeatingRequest
from vorvel_hft.venue.supervisor.link_line import LINK_SOCKET, latest_seating

REVIEW_S = 0.1
FAREWELL_S = 0.05  # for the driver to send the last messages


async def serve_gateway_hosts(context: ServiceContext) -> None:
    plan, host, settings = context.plan, context.host, context.plan.aeron
    assert settings
    path = os.path.join(plan.run_dir, LINK_SOCKET)
    with suppress(FileNotFoundError):
        os.unlink(path)
    client = connect(settings, plan.run_dir, host.clock, context.counters)
    with closing(client), listen_privately(path) as listener:
        crew, seating = CompositeAgent(host.clock), latest_seating(plan.run_dir)
        timeout_ns, open_channel = settings.timeout_ms * 10**6, partial(channel_to, client, settings)
        leases = [
            Lease(peer, host, partial(open_channel, peer), crew, seating, timeout_ns, context.counters)
            for peer in settings.gateway_hosts
        ]
        context.run_agents([crew, client], settings.idle)
        obey = partial(_obey, leases)
        # uvloop does not keep this server, and the garbage collector would close it.
        with closing(await asyncio.start_unix_server(obey, sock=listener.dup(), limit=LINE_BYTES_MAX)):
            context.ready()
            await _review(leases, context)


async def _review(leases: list[Lease], context: ServiceContext) -> None:
    try:
        while True:
            for lease in leases:
                lease.review()
            context.counters[slot_of("connected")] = all(lease.is_in_use for lease in leases)
            context.counters[slot_of("lag_bytes")] = sum(lease.lag_bytes for lease in leases)
            await asyncio.sleep(REVIEW_S)
    finally:
        for lease in leases:
            lease.close()
        await asyncio.sleep(FAREWELL_S)


async def _obey(leases: list[Lease], reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with closing(writer), suppress(ConnectionError, asyncio.IncompleteReadError):
        order = msgspec.json.decode(await reader.readuntil(), type=SeatingRequest)
        answers: asyncio.Queue[list[Presence]] = asyncio.Queue()
        for lease in leases:
            lease.order(order.seating, answers.put_nowait)
        present = [presence for _ in leases for presence in await answers.get()]
        if not writer.is_closing():
            writer.write(msgspec.json.encode(Receipt(serial=order.serial, present=present)) + b"\n")
            await writer.drain()
