"""A flow through a real venue with its journal on, as fast as one session's window allows."""

import argparse
import statistics

import numpy as np

from bench import options, outages
from bench._loops import PeerLoop, play
from bench.engine import peer_function
from bench.figures import Figures, per_second
from bench.flow import Column, Flow, Trade, digest
from bench.live_venue import running_venue
from bench.market import check_refusals, commands_of, member, share_for
from bench.via_fix import play_over_fix
from vorvel_hft.errors import UserError
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.messages import RejectReason

_PEER_PASSES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_flow(parser)
    options.add_via(parser, "aeron", "fix")
    parser.set_defaults(via=None)
    add = parser.add_argument
    add("--runs", type=options.count, default=5, help="on a new venue each, if none is killed (default: 5)")
    add("--kills", type=options.count, default=0, metavar="N", help="SIGKILL a process at N random moments")
    add("--failover", action="store_true", help="run at replica, kill the primary midway, and promote")


def run(arguments: argparse.Namespace) -> Figures:
    flow = options.chosen_flow(arguments)
    if arguments.kills or arguments.failover:
        if arguments.via == "fix":
            raise UserError(
                "--kills and --failover need a client that resumes; choose another --via than fix"
            )
        return outages.measure(
            flow, arguments.via or "tcp", arguments.kills, arguments.failover, arguments.seed
        )
    return measure(flow, arguments.via or "shm", arguments.runs)


def measure(flow: Flow, via: str, runs: int) -> Figures:
    """One member sends the whole flow, which keeps its order. The peer works in memory, afterwards.

    The runs follow each other at once, since a virtual machine gives idle memory back to its host.
    """
    due_ns = np.zeros(len(flow), np.int64)
    if via == "fix":
        played = [play_over_fix(flow, due_ns, RejectReason.UNKNOWN_ORDER) for _ in range(runs)]
        results = [(trades, elapsed_ns) for trades, _, elapsed_ns in played]
    else:
        commands = commands_of(flow)
        results = [_play(flow, commands, due_ns, via) for _ in range(runs)]
    trades, times_ns = results[0][0], [elapsed_ns for _, elapsed_ns in results]
    if any(others != trades for others, _ in results):
        raise UserError("the runs did not all give the same trades")
    peer = PeerLoop(flow, peer_function)
    peer_ns = statistics.median(peer.run()[0] for _ in range(_PEER_PASSES))
    return {
        "trades": len(trades),
        "digest": digest(trades),
        "messages_per_s": per_second(len(flow), statistics.median(times_ns)),
        "peer_messages_per_s": per_second(len(flow), peer_ns),
        "slowest_per_s": per_second(len(flow), max(times_ns)),
    }


def _play(flow: Flow, commands: bytearray, due_ns: Column, via: str) -> tuple[list[Trade], int]:
    members = [member("BROKER", flow.live_orders_max())]
    with running_venue(members, [share_for(flow)], two_hosts=via == "aeron") as running:
        link = running.log_in("BROKER", via)
        link.load(commands, due_ns)
        start_ns = play([link])
        link.log_out()
        trades = link.reports.trades(to_fixed(flow.tick))
    check_refusals(link.reports, RejectReason.UNKNOWN_ORDER)
    return trades, link.last_report_ns - start_ns
