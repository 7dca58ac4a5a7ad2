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
    host: SharedMemory,
    number: int,
    doorbells: Sequence[Doorbell | None],
    journal_doorbells: Sequence[Doorbell | None] = (),
    follow: bool = False,
    spare_cores: Set[int] | None = None,
) -> DurableShard:
    """Recovers it. It then follows its journal until it is told to lead."""
    thread = host.thread_of(number)
    wiring = ShardPorts(
        rings=[host.ring(producer, number) for producer in host.producers()],
        journal_page=host.log(number, "journal").page,
        events_page=host.log(number, "events").page,
        clock=host.clock,
        counters=host.shard_counters(number),
        doorbells=doorbells,
        journal_doorbells=journal_doorbells,
        own_doorbell=host.doorbell(thread) if thread.idle == "block" else None,
        spare_cores=spare_cores,
        shards=plan.shards,
        replay_window_bytes=plan.replay_window_bytes,
        has_standby=plan.standby is not None,
    )
    folder = ShardFolder(Path(plan.data_dir), number, plan.segment_bytes)
    return DurableShard(folder, engine_maker(plan.capacity, plan.shards), wiring, plan.durability, follow)
