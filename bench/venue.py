"""A flow through a real venue with its journal on, as fast as one session's window allows."""

import argparse
import statistics

import numpy as np

from bench import options, outages
from bench._loops import PeerLoop, play
from bench.engine import _peer_function
from bench.figures import Figures, per_second
from bench.flow import Flow, Trade, digest
from bench.market import check_refusals, commands_of, member, share_for
from bench.rig import running_venue
from bench.via_fix import play_over_fix
from vorvel_hft.errors import UserError
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.messages import RejectReason


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_flow(parser)
    options.add_via(parser, "aeron", "fix")
    parser.set_defaults(via=None)
    add = parser.add_argument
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
    return measure(flow, arguments.via or "shm")


def measure(flow: Flow, via: str) -> Figures:
    """One member sends the whole flow, which keeps its order."""
    if via == "fix":
        trades, _, elapsed_ns = play_over_fix(flow, np.zeros(len(flow), np.int64), RejectReason.UNKNOWN_ORDER)
        return _figures(flow, trades, elapsed_ns)
    commands = commands_of(flow)
    with running_venue(
        [member("BROKER", flow.live_orders_max())], [share_for(flow)], two_hosts=via == "aeron"
    ) as rig:
        link = rig.log_in("BROKER", via)
        link.load(commands, np.zeros(len(flow), np.int64))
        start_ns = play([link])
        link.log_out()
    check_refusals(link.reports, RejectReason.UNKNOWN_ORDER)
    return _figures(flow, link.reports.trades(to_fixed(flow.tick)), link.last_report_ns - start_ns)


def _figures(flow: Flow, trades: list[Trade], elapsed_ns: int) -> Figures:
    return {
        "trades": len(trades),
        "digest": digest(trades),
        "messages_per_s": per_second(len(flow), elapsed_ns),
        "peer_messages_per_s": _peer_rate(flow),
    }


def _peer_rate(flow: Flow) -> int:
    """In memory and with no I/O, once the venue has stopped."""
    peer = PeerLoop(flow, _peer_function)
    return per_second(len(flow), statistics.median(peer.run()[0] for _ in range(3)))
