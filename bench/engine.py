"""One engine on one thread, encoded commands in and encoded events out, against a C++ book."""

import argparse
import ctypes
import itertools
import statistics

from bench import options
from bench._loops import EngineLoop, PeerLoop, Reports
from bench.figures import Figures, per_second
from bench.flow import Flow, Trade, digest
from bench.market import CLOCK_START_NS, check_refusals, commands_of, member, open_engine, share_for
from bench.specialists import specialists_engine, specialists_traffic
from vorvel_hft.errors import UserError
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.messages import RejectReason

MEMBERS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_flow(parser)
    parser.add_argument(
        "--scatter-ids", action="store_true", help="give the orders random ids, drawn from the seed"
    )
    parser.add_argument("--runs", type=options.count, default=5, metavar="N", help="default: %(default)s")
    parser.add_argument(
        "--specialists",
        type=options.count,
        nargs="?",
        const=5000,
        metavar="N",
        help="also time as many quote updates and RFE phases, on N certificates (default: %(const)s)",
    )


def run(arguments: argparse.Namespace) -> Figures:
    flow = options.chosen_flow(arguments)
    if arguments.scatter_ids:
        flow = flow.scattered(arguments.seed)
    figures = dict(measure(flow, arguments.runs))
    if arguments.specialists:
        figures |= measure_specialists(len(flow), arguments.specialists, arguments.seed, arguments.runs)
    return figures


def measure_specialists(messages: int, instruments: int, seed: int, runs: int) -> Figures:
    traffic, phases = specialists_traffic(messages, instruments, seed)
    loop, reports = traffic.loop(CLOCK_START_NS), Reports()
    _, event_bytes = loop.run(specialists_engine(instruments), reports)
    check_refusals(reports)
    if len(reports.notices) < phases or len(reports.trades(1)) != phases:
        raise UserError(f"not each of the {phases:,} RFE phases opened and ended in a trade")
    times, timed_bytes = zip(*(loop.run(specialists_engine(instruments)) for _ in range(runs)), strict=True)
    if set(timed_bytes) != {event_bytes}:
        raise UserError("a timed pass did not give what the checked pass gave")
    return {
        "specialist_phases": phases,
        "specialist_messages_per_s": per_second(len(traffic), statistics.median(times)),
    }


def measure(flow: Flow, runs: int) -> Figures:
    """A first, untimed pass of each keeps its trades. A timed pass only counts what comes out."""
    live_orders = flow.live_orders_max()
    members = [member(f"BROKER{number}", live_orders) for number in range(MEMBERS)]
    instruments = [share_for(flow)]
    ours = EngineLoop(commands_of(flow), flow.id % MEMBERS + 1, CLOCK_START_NS)
    peer = PeerLoop(flow, peer_function)

    reports = Reports()
    _, event_bytes = ours.run(open_engine(members, instruments), reports)
    check_refusals(reports, RejectReason.UNKNOWN_ORDER)
    trades = reports.trades(to_fixed(flow.tick))
    peer_trades: list[Trade] = []
    peer.run(peer_trades)
    check_same_trades(trades, peer_trades)

    times, peer_times = [], []
    for _ in range(runs):
        elapsed_ns, timed_bytes = ours.run(open_engine(members, instruments))
        peer_elapsed_ns, timed_trades = peer.run()
        if (timed_bytes, timed_trades) != (event_bytes, len(trades)):
            raise UserError("a timed pass did not give what the checked pass gave")
        times.append(elapsed_ns)
        peer_times.append(peer_elapsed_ns)
    return {
        "trades": len(trades),
        "digest": digest(trades),
        "messages_per_s": per_second(len(flow), statistics.median(times)),
        "peer_messages_per_s": per_second(len(flow), statistics.median(peer_times)),
    }


def check_same_trades(trades: list[Trade], peer_trades: list[Trade]) -> None:
    for number, (ours, theirs) in enumerate(itertools.zip_longest(trades, peer_trades), 1):
        if ours != theirs:
            fields = "row, price, qty, resting id, incoming id"
            raise UserError(f"trade {number} ({fields}) is {ours} in the engine, but {theirs} in the peer")


def peer_function(name: str) -> int:
    """The address of a function of the peer's C API."""
    try:
        from orderly_chaos._library import library
    except ImportError:
        raise UserError("the peer, orderly-chaos, is not installed; run `make setup`") from None
    return ctypes.cast(getattr(library(), name), ctypes.c_void_p).value or 0
