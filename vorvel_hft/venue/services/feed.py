"""The service that publishes the market data."""

import asyncio
from contextlib import ExitStack
from functools import partial
from mmap import mmap
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from vorvel_hft.agents.shard_folder import ShardFolder
from vorvel_hft.market._engine import Engine
from vorvel_hft.marketdata import memory, recovery
from vorvel_hft.marketdata._feed import AeronOutlet, Publisher, Relay, memory_bytes
from vorvel_hft.marketdata.server import Server
from vorvel_hft.marketdata.settings import FeedSettings
from vorvel_hft.transport._transport import RELEASED, Agent
from vorvel_hft.venue.listeners import Address, TcpAddress, UnixAddress, listen_privately
from vorvel_hft.venue.plan import Plan

if TYPE_CHECKING:
    from vorvel_hft.venue.post import Post

HEARTBEAT_NS = 10**9
NAP_MAX_NS = 15 * 10**6

_CATCH_UP_CYCLES = 64  # between the turns of the event loop, which keeps the process's own heartbeat


def sockets(plan: Plan) -> dict[str, Address]:
    assert plan.feed
    addresses: dict[str, Address] = {"tcp": TcpAddress(plan.feed.host, plan.feed.port, "feed")}
    if plan.feed.socket:
        addresses["unix"] = UnixAddress(plan.feed.socket, plan.feed.socket_mode, "feed.socket")
    return addresses


async def serve(post: "Post") -> None:
    """Subscribers wait in the sockets' queues until it has caught up, so none is shown the past as live."""
    plan, settings = post.plan, post.plan.feed
    assert settings
    with ExitStack() as stack:
        path = memory.inner_socket(plan.run_dir)
        path.unlink(missing_ok=True)  # the last run's
        inner = stack.enter_context(listen_privately(str(path)))
        post.ready()
        shared, shared_fd = memory.create(memory_bytes(plan.capacity.instruments_max, settings.ring_bytes))
        publisher = await asyncio.to_thread(_restored, post, settings, shared)
        await _catch_up(publisher)
        server = Server(shared, shared_fd, settings, post.host.clock, post.counters)
        agents = [publisher, *_aeron(post, settings, shared, server.relay, stack), server.relay]
        server.wake = post.run_agents(agents, settings.idle, settings.core).run_now
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(server.serve_venue(inner))
            tasks.create_task(server.serve_tcp(post.sockets["tcp"]))
            if "unix" in post.sockets:
                tasks.create_task(server.serve_memory(post.sockets["unix"]))


def _restored(post: "Post", settings: FeedSettings, shared: mmap) -> Publisher:
    plan, host, shards = post.plan, post.host, range(post.plan.shards)
    logs = [host.log(shard, "journal") for shard in shards]
    shadow, positions = recovery.restore(
        [ShardFolder(Path(plan.data_dir), shard, plan.segment_bytes) for shard in shards],
        [int(log.page[RELEASED]) for log in logs],
        partial(Engine, **msgspec.structs.asdict(plan.capacity), shards=plan.shards),
        shared,
        instruments_max=plan.capacity.instruments_max,
        ring_bytes=settings.ring_bytes,
        now=host.now(),
    )
    journals = list(zip(logs, positions, strict=True))
    nap_max_ns = NAP_MAX_NS if settings.idle == "block" else 0
    return Publisher(
        shadow, journals, host.clock, post.counters, heartbeat_ns=HEARTBEAT_NS, nap_max_ns=nap_max_ns
    )


async def _catch_up(publisher: Publisher) -> None:
    while all(publisher.work() and publisher.behind_bytes for _ in range(_CATCH_UP_CYCLES)):
        await asyncio.sleep(0)


def _aeron(post: "Post", settings: FeedSettings, shared: mmap, relay: Relay, stack: ExitStack) -> list[Agent]:
    if not settings.aeron_channel:
        return []
    from vorvel_hft.aeron.connect import connect

    assert post.plan.aeron
    client = connect(post.plan.aeron, post.plan.run_dir, post.host.clock)
    stack.callback(client.close)
    stack.callback(post.stop)  # no agent may run on a closed client
    for snapshots_only in (False, True):
        channel = client.open(send=(settings.aeron_channel, settings.aeron_stream + snapshots_only))
        relay.add(AeronOutlet(shared, channel, snapshots_only=snapshots_only))
    return [client]
