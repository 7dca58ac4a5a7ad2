"""The service that publishes the market data."""

import asyncio
import os
from contextlib import ExitStack
from functools import partial
from mmap import mmap
from pathlib import Path

import msgspec

from vorvel_hft.market._engine import Engine
from vorvel_hft.marketdata import memory, recovery
from vorvel_hft.marketdata._feed import AeronOutlet, Publisher, Relay, memory_bytes
from vorvel_hft.marketdata.server import Server
from vorvel_hft.marketdata.settings import FeedSettings
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.transport._transport import RELEASED, Agent
from vorvel_hft.venue.children.service_context import ServiceContext
from vorvel_hft.venue.ipc.listeners import listen_privately

HEARTBEAT_NS = 10**9
NAP_MAX_NS = 15 * 10**6
RETRY_S = 10

_CATCH_UP_CYCLES = 64  # between the turns of the event loop, which keeps the process's own heartbeat


async def serve(context: ServiceContext) -> None:
    """Subscribers wait in the sockets' queues until it has caught up, so none is shown the past as live."""
    plan, settings = context.plan, context.plan.feed
    assert settings
    with ExitStack() as stack:
        path = memory.inner_socket(plan.run_dir)
        path.unlink(missing_ok=True)  # the last run's
        inner = stack.enter_context(listen_privately(str(path)))
        context.ready()
        shared, shared_fd, publisher = await _caught_up(context, settings)
        server = Server(shared, shared_fd, settings, context.memory.clock, context.counters)
        agents = [publisher, *_aeron(context, settings, shared, server.relay, stack), server.relay]
        server.wake = context.run_agents(agents, settings.idle, settings.core).run_now
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(server.serve_venue(inner))
            tasks.create_task(server.serve_tcp(context.sockets["tcp"]))
            if "unix" in context.sockets:
                tasks.create_task(server.serve_memory(context.sockets["unix"]))


async def _caught_up(context: ServiceContext, settings: FeedSettings) -> tuple[mmap, int, Publisher]:
    """A damaged log would give wrong books or statistics, so it waits for the file to be replaced."""
    size = memory_bytes(context.plan.capacity.instruments_max, settings.ring_bytes)
    while True:
        shared, shared_fd = memory.create(size)
        try:
            publisher = await asyncio.to_thread(_restored, context, settings, shared)
            await _catch_up(publisher)
            return shared, shared_fd, publisher
        except DamagedLog as error:
            os.close(shared_fd)
            context.report_damage(error)
        await asyncio.sleep(RETRY_S)


def _restored(context: ServiceContext, settings: FeedSettings, shared: mmap) -> Publisher:
    plan, shards = context.plan, range(context.plan.shards)
    logs = [context.memory.log(shard, "journal") for shard in shards]
    builder, positions = recovery.restore(
        [ShardFolder(Path(plan.data_dir), shard, plan.segment_bytes) for shard in shards],
        [int(log.page[RELEASED]) for log in logs],
        partial(Engine, **msgspec.structs.asdict(plan.capacity), shards=plan.shards),
        shared,
        instruments_max=plan.capacity.instruments_max,
        ring_bytes=settings.ring_bytes,
        now=context.memory.now(),
    )
    journals = list(zip(logs, positions, strict=True))
    nap_max_ns = NAP_MAX_NS if settings.idle == "block" else 0
    return Publisher(
        builder,
        journals,
        context.memory.clock,
        context.counters,
        heartbeat_ns=HEARTBEAT_NS,
        nap_max_ns=nap_max_ns,
    )


async def _catch_up(publisher: Publisher) -> None:
    while all(publisher.work() and publisher.behind_bytes for _ in range(_CATCH_UP_CYCLES)):
        await asyncio.sleep(0)


def _aeron(
    context: ServiceContext, settings: FeedSettings, shared: mmap, relay: Relay, stack: ExitStack
) -> list[Agent]:
    if not settings.aeron_channel:
        return []
    from vorvel_hft.aeron.connect import connect

    assert context.plan.aeron
    client = connect(context.plan.aeron, context.plan.run_dir, context.memory.clock)
    stack.callback(client.close)
    stack.callback(context.stop)  # no agent may run on a closed client
    for snapshots_only in (False, True):
        channel = client.open(send=(settings.aeron_channel, settings.aeron_stream + snapshots_only))
        relay.add(AeronOutlet(shared, channel, snapshots_only=snapshots_only))
    return [client]
