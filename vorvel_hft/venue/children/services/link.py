"""The service that serves the gateway hosts, and passes the supervisor's commands on to them."""

import asyncio
from contextlib import closing
from functools import partial

from vorvel_hft.aeron._aeron import CompositeAgent
from vorvel_hft.aeron.connect import channel_to, connect
from vorvel_hft.gateway.login import Presence
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.venue.children.link.server import LinkServer
from vorvel_hft.venue.children.service_context import ServiceContext
from vorvel_hft.venue.ipc.messages import ChildCommand, Done, SetSessions

REVIEW_S = 0.1
FAREWELL_S = 0.05  # for the driver to send the last messages


async def serve(context: ServiceContext) -> None:
    memory, counters, settings = context.memory, context.counters, context.plan.aeron
    assert settings
    with closing(connect(settings, context.plan.run_dir, memory.clock, counters)) as client:
        agents, timeout_ns = CompositeAgent(memory.clock), settings.timeout_ms * 10**6
        servers = [
            LinkServer(
                peer, memory, partial(channel_to, client, settings, peer), agents, timeout_ns, counters
            )
            for peer in settings.gateway_hosts
        ]
        context.run_agents([agents, client], settings.idle)
        context.handler.set_result(partial(_pass_on, servers))
        context.ready()
        try:
            while True:
                for server in servers:
                    server.review()
                counters[slot_of("connected")] = all(server.is_in_use for server in servers)
                counters[slot_of("lag_bytes")] = sum(server.lag_bytes for server in servers)
                await asyncio.sleep(REVIEW_S)
        finally:
            for server in servers:
                server.close()
            await asyncio.sleep(FAREWELL_S)


async def _pass_on(servers: list[LinkServer], command: ChildCommand) -> Done:
    answers: asyncio.Queue[list[Presence]] = asyncio.Queue()
    for server in servers:
        server.request(command.table if isinstance(command, SetSessions) else None, answers.put_nowait)
    return Done([presence for _ in servers for presence in await answers.get()])
