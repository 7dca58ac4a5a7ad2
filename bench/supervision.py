"""How fast supervision follows an event log into its database, and its memory, for two lengths of day."""

import argparse
import multiprocessing
import re
import struct
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
from msgspec.structs import asdict, replace

from bench import options
from bench.figures import Figures, per_second
from bench.flow import CANCEL, NEW, Flow
from bench.generate import market_flow
from bench.market import member, share_for
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine
from vorvel_hft.operations.admin_service import AdminService
from vorvel_hft.operations.ports import EngineSizes, Files, Session
from vorvel_hft.reference.calendar import SECOND_NS, to_ns
from vorvel_hft.reference.data import ReferenceData
from vorvel_hft.scenario.simulated_environment import MemoryStore, SimulatedEnvironment, SimulatedGateways
from vorvel_hft.scenario.simulated_shard import SimulatedShard
from vorvel_hft.storage.durable_log import block_of
from vorvel_hft.storage.segments import Segments
from vorvel_hft.surveillance.database import path_in
from vorvel_hft.surveillance.service import Service
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.transport._transport import COUNTERS, SEGMENT_HEADER_BYTES, checksum
from vorvel_hft.venue.folders.data_folder import LEDGER_FILE
from vorvel_hft.venue.folders.report_data import folder_logs
from vorvel_hft.wire import internal, messages
from vorvel_hft.wire.codec import HEADER_BYTES

SHARES = 100
BROKERS = 8
MAKER = BROKERS + 1
CLIENTS = 1000
ROUND_MESSAGES = 500  # of the flow, on each share
QUOTE_EVERY = 3
BLOCK_COMMANDS = 8
LONGER = 4
SEGMENT_BYTES = 8 << 20
OPEN, SESSION_NS = to_ns(datetime(2026, 3, 2, 9)), 30_000 * SECOND_NS

_SEQ = struct.Struct("<Q")
_NEXT_SEGMENT = b"\xff" * 4
_HEADROOM_BYTES = 2**16 + 32  # a writer ends its segment where the largest block would not fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    help = f"in the shorter day; the other is {LONGER} times as long (default: %(default)s)"
    parser.add_argument("--commands", type=options.count, default=2_000_000, metavar="N", help=help)


def run(arguments: argparse.Namespace) -> Figures:
    """The real engine writes each day's log, and the service's own duty cycle follows it in a new process."""
    figures = {}
    for name, commands in ("day", arguments.commands), ("longer_day", LONGER * arguments.commands):
        with tempfile.TemporaryDirectory(prefix="vorvel-bench-") as folder:
            trades = write_day(Path(folder), commands, SESSION_NS // (LONGER * arguments.commands))
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                figures[name] = process.submit(follow, Path(folder)).result()
        if figures[name]["trades"] != trades:
            raise UserError(
                f"the engine made {trades:,} trades, but {figures[name]['trades']:,} were recorded"
            )
    return figures


def follow(folder: Path) -> dict[str, int]:
    """The floor is the rate of only reading the log and taking its checksum."""
    logs, counters = folder_logs(folder, SEGMENT_BYTES, None), np.zeros(COUNTERS, np.int64)
    began = time.perf_counter_ns()
    service = Service(path_in(folder), logs, SupervisionSettings(), lambda: OPEN, counters, folder)
    events = sum(iter(service.work, 0))
    service.follower.commit(with_checkpoint=True)
    elapsed_ns = time.perf_counter_ns() - began
    (peak_kib,) = re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())
    began = time.perf_counter_ns()
    for segment in folder.glob("shard-0/events/*.log"):
        checksum(segment.read_bytes())
    return {
        "events": events,
        "events_per_s": per_second(events, elapsed_ns),
        "floor_per_s": per_second(events, time.perf_counter_ns() - began),
        "trades": service.follower.database.execute("SELECT count(*) FROM trades").fetchone()[0],
        "state_bytes": service.follower.memory_bytes,
        "peak_rss_bytes": int(peak_kib) * 1024,
    }


def write_day(folder: Path, commands: int, interval_ns: int) -> int:
    """Gives the number of trades."""
    flow = market_flow(ROUND_MESSAGES, seed=1)
    shard, ledger = _open_market(flow)
    (folder / LEDGER_FILE).write_bytes(ledger.read())
    segments = Segments(folder, 0, "events", SEGMENT_BYTES, writable=True)
    position, stored = SEGMENT_HEADER_BYTES, bytearray()
    for written, events in _day(shard, list(_round(flow)), commands, interval_ns):
        if SEGMENT_HEADER_BYTES + len(stored) + _HEADROOM_BYTES > SEGMENT_BYTES:
            segments.write(position, bytes(stored + _NEXT_SEGMENT))
            position, stored = position + SEGMENT_BYTES, bytearray()
        stored += block_of(written, events)
    segments.write(position, bytes(stored))
    shard.move_to(OPEN + SESSION_NS)
    return sum(info.trade_count for info in shard.ask() if isinstance(info, messages.InstrumentInfo))


def _open_market(flow: Flow) -> tuple[SimulatedShard, MemoryStore]:
    members = [member(f"BROKER{number}", SHARES * ROUND_MESSAGES) for number in range(BROKERS)]
    members.append(member("MAKER", 2 * SHARES, liquidity_provider=True))
    shares = (replace(share_for(flow, id), market_makers=("MAKER",)) for id in range(1, SHARES + 1))
    files = Files(
        reference=ReferenceData(members=tuple(members), instruments=tuple(shares)),
        sessions=tuple(Session(name=one.member, member=one.member, password_hash="") for one in members),
    )
    sizes = EngineSizes(
        instruments_max=SHARES,
        members_max=MAKER,
        sessions_max=MAKER,
        orders_max=sum(one.orders_max for one in members),
        listings_max=SHARES,
    )
    shard, ledger = SimulatedShard(Engine(**asdict(sizes)), OPEN), MemoryStore()
    shard.send(internal.Start(epoch=1, shard=0, shards=1))
    admin = AdminService(sizes, ledger, SimulatedEnvironment([shard], files), SimulatedGateways())
    admin.prepare(files)
    admin.start()
    return shard, ledger


def _round(flow: Flow) -> Iterator[tuple[int, bytearray]]:
    """The flow on every share, around a market maker's quotes. It ends with empty books, so it can repeat."""
    columns = (flow.type, flow.side, flow.ioc, flow.id, flow.qty, flow.price)
    for row, (kind, side, ioc, id, qty, ticks) in enumerate(
        zip(*(one.tolist() for one in columns), strict=True)
    ):
        price, spread = ticks * flow.tick, flow.tick * (20 + row % 7)
        for share in range(1, SHARES + 1):
            command: messages.Command = messages.Modify(
                instrument=share, ref=str(id), price=price, qty=qty, qty_kind=messages.QtyKind.OPEN
            )
            if kind == NEW:
                validity = messages.Validity.IOC if ioc else messages.Validity.DAY
                command = messages.NewOrder(
                    instrument=share, ref=str(id), side=side, qty=qty, price=price, validity=validity,
                    client_code=1 + id % CLIENTS,
                )  # fmt: skip
            elif kind == CANCEL:
                command = messages.Cancel(instrument=share, ref=str(id))
            yield 1 + id % BROKERS, bytearray(command.encode())
            if row % QUOTE_EVERY == 0:
                yield MAKER, bytearray(_quote(share, flow.reference_price, spread).encode())
    for session in range(1, MAKER + 1):
        yield session, bytearray(messages.MassCancel().encode())


def _quote(share: int, middle: Decimal, spread: Decimal) -> messages.Quote:
    return messages.Quote(
        instrument=share, bid=middle - spread, bid_qty=500, ask=middle + spread, ask_qty=500
    )


def _day(
    shard: SimulatedShard, round: list[tuple[int, bytearray]], commands: int, interval_ns: int
) -> Iterator[tuple[int, bytes]]:
    yield from shard.log
    engine, advance = shard.engine, internal.Advance(budget=128).encode()
    events: list[bytes] = []
    for number in range(commands):
        now, (session, frame) = OPEN + number * interval_ns, round[number % len(round)]
        while engine.due <= now:
            if due := engine.execute(advance, now):
                yield now, b"".join([*events, due])
                events = []
        _SEQ.pack_into(frame, HEADER_BYTES, number + 1)
        events.append(engine.execute(bytes(frame), now, session))
        if len(events) == BLOCK_COMMANDS or number + 1 == commands:
            yield from [(now, b"".join(events))] * any(events)
            events = []
