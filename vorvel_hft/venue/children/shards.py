"""Opens a shard of a running venue."""

from collections.abc import Sequence, Set
from pathlib import Path

from vorvel_hft.shard.durable_shard import DurableShard, ShardPorts
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.transport._transport import Doorbell
from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.folders.registry import engine_maker
from vorvel_hft.venue.ipc.shared_memory import SharedMemory


def open_shard(
    plan: Plan,
    memory: SharedMemory,
    number: int,
    doorbells: Sequence[Doorbell | None],
    journal_doorbells: Sequence[Doorbell | None] = (),
    follow: bool = False,
    spare_cores: Set[int] | None = None,
) -> DurableShard:
    """Recovers it. It then follows its journal until it is told to lead."""
    thread = memory.thread_of(number)
    ports = ShardPorts(
        rings=[memory.ring(producer, number) for producer in memory.producers()],
        journal_page=memory.log(number, "journal").page,
        events_page=memory.log(number, "events").page,
        clock=memory.clock,
        counters=memory.shard_counters(number),
        doorbells=doorbells,
        journal_doorbells=journal_doorbells,
        own_doorbell=memory.doorbell(thread) if thread.idle == "block" else None,
        spare_cores=spare_cores,
        shards=plan.shards,
        replay_window_bytes=plan.replay_window_bytes,
        has_standby=plan.standby is not None,
    )
    folder = ShardFolder(Path(plan.data_dir), number, plan.segment_bytes)
    return DurableShard(folder, engine_maker(plan.capacity, plan.shards), ports, plan.durability, follow)
