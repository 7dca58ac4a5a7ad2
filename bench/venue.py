"""A flow through a real venue with its journal on, as fast as one session's window allows."""

import argparse
import statistics

import numpy as np

from bench import options, outages
from bench._loops import PeerLoop, play
from bench.engine import peer_function
from bench.figures import Figures, per_second
from bench.flow import Flow, Trade, digest
from bench.market import check_refusals, commands_of, member, share_for
from bench.rig import running_venue
from bench.via_fix import play_over_fix
from vorvel_hft.errors import UserError
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.messages import RejectReason

_PEER_PASSES = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_flow(parser)
    options.add_via(parser, "aeron", "fix")
    parser.set_defaults(via=None)
    add = parser.add_argument
    add("--runs", type=options.count, default=3, help="on a new venue each, if none is killed (default: 3)")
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
    """The venue and the peer take turns. The peer works in memory, once the venue has stopped."""
    peer = PeerLoop(flow, peer_function)
    digests, venue_ns, peer_ns = set(), [], []
    for _ in range(runs):
        trades, elapsed_ns = _play(flow, via)
        digests.add(digest(trades))
        venue_ns.append(elapsed_ns)
        peer_ns += [peer.run()[0] for _ in range(_PEER_PASSES)]
    if len(digests) > 1:
        raise UserError("the runs did not all give the same trades")
    return {
        "trades": len(trades),
        "digest": digests.pop(),
        "messages_per_s": per_second(len(flow), statistics.median(venue_ns)),
        "peer_messages_per_s": per_second(len(flow), statistics.median(peer_ns)),
        "slowest_per_s": per_second(len(flow), max(venue_ns)),
    }


def _play(flow: Flow, via: str) -> tuple[list[Trade], int]:
    """One member sends the whole flow, which keeps its order."""
    due_ns = np.zeros(len(flow), np.int64)
    if via == "fix":
        trades, _, elapsed_ns = play_over_fix(flow, due_ns, RejectReason.UNKNOWN_ORDER)
        return trades, elapsed_ns
    commands = commands_of(flow)
    with running_venue(
        [member("BROKER", flow.live_orders_max())], [share_for(flow)], two_hosts=via == "aeron"
    ) as rig:
        link = rig.log_in("BROKER", via)
        link.load(commands, due_ns)
        start_ns = play([link])
        link.log_out()
    check_refusals(link.reports, RejectReason.UNKNOWN_ORDER)
    return link.reports.trades(to_fixed(flow.tick)), link.last_report_ns - start_ns
