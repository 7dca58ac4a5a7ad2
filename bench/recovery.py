"""A shard's recovery from its journal, and from a snapshot, against the engine alone on the same flow.

The rate is that of the replay, which maps both logs, checks their checksums on a second core, and compares
every event. The times are of the whole recovery of an engine that has been made, so they include cutting and
syncing the logs. The files are in the page cache, as after a kill.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from bench import options
from bench._loops import EngineLoop
from bench.engine import MEMBERS
from bench.figures import Figures, per_second
from bench.flow import Flow
from bench.market import CLOCK_START_NS, capacity_for, commands_of, member, open_engine, share_for
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine
from vorvel_hft.shard.durable_shard import DurableShard, ShardPorts
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.transport._transport import COUNTERS, POSITIONS, Clock, Ring, ring_bytes
from vorvel_hft.venue.config.settings import VenueSettings
from vorvel_hft.venue.folders.registry import engine_maker
from vorvel_hft.wire.codec import frames
from vorvel_hft.wire.internal import Start

_RING_BYTES = 1 << 20
_NO_SNAPSHOTS = DurabilitySettings(snapshot_bytes=2**40)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_flow(parser)
    parser.add_argument("--runs", type=options.count, default=5, metavar="N", help="default: %(default)s")


def run(arguments: argparse.Namespace) -> Figures:
    with tempfile.TemporaryDirectory(prefix="vorvel-bench-") as name:
        folder = ShardFolder(Path(name), 0, VenueSettings().segment_bytes)
        return measure(options.chosen_flow(arguments), arguments.runs, folder)


def measure(flow: Flow, runs: int, folder: ShardFolder) -> Figures:
    members = [member(f"BROKER{number}", flow.live_orders_max()) for number in range(MEMBERS)]
    instruments = [share_for(flow)]
    commands, sessions = commands_of(flow), flow.id % MEMBERS + 1
    alone = EngineLoop(commands, sessions, CLOCK_START_NS)
    live = _journal(folder, open_engine(members, instruments), commands, sessions.tolist())
    state, journal_bytes = live.engine.snapshot(), live.journal.committed

    def recover(engine: Engine) -> tuple[int, int]:
        began = time.perf_counter_ns()
        shard = _open(folder, engine, [])
        elapsed_ns = time.perf_counter_ns() - began
        if engine.snapshot() != state:
            raise UserError("a recovery gave another state than the shard had")
        return elapsed_ns, shard.agent.replay_ns

    engine_times, journal_times = [], []
    for _ in range(runs):
        engine_times.append(alone.run(open_engine(members, instruments))[0])
        journal_times.append(recover(open_engine(members, instruments)))
    live.close()
    new_engine = engine_maker(capacity_for(members, instruments), 1)
    snapshot_times = [recover(new_engine())[0] for _ in range(runs)]
    engine_ns = statistics.median(engine_times)
    journal_ns, replay_ns = map(statistics.median, zip(*journal_times, strict=True))
    return {
        "engine_messages_per_s": per_second(len(flow), engine_ns),
        "recovery_messages_per_s": per_second(len(flow), replay_ns),
        "recovery_pct_of_engine": round(100 * engine_ns / replay_ns),
        "journal_bytes": journal_bytes,
        "from_journal_ns": round(journal_ns),
        "snapshot_bytes": folder.snapshots()[-1].size,
        "from_snapshot_ns": round(statistics.median(snapshot_times)),
    }


def _open(folder: ShardFolder, engine: Engine, rings: list[Ring]) -> DurableShard:
    clock = Clock()
    clock.hold(CLOCK_START_NS)
    wiring = ShardPorts(
        rings=rings,
        journal_page=np.zeros(POSITIONS, np.int64),
        events_page=np.zeros(POSITIONS, np.int64),
        clock=clock,
        counters=np.zeros(COUNTERS, np.int64),
    )
    return DurableShard(folder, lambda: engine, wiring, _NO_SNAPSHOTS)


def _journal(folder: ShardFolder, engine: Engine, commands: bytearray, sessions: list[int]) -> DurableShard:
    """A real shard takes the flow in full batches, as the engine alone does."""
    ring = Ring(bytearray(ring_bytes(_RING_BYTES)))
    shard = _open(folder, engine, [ring])
    shard.lead(Start(epoch=1, shard=0, shards=1))
    for frame, session in zip(frames(commands), sessions, strict=True):
        while not ring.offer(frame, CLOCK_START_NS, session):
            shard.agent.work()
    while shard.agent.work():
        pass
    shard.sync_now()
    return shard
