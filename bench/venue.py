"""A flow through a real venue with its journal on, as fast as one session's window allows."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench import options, outages
from bench._loops import PeerLoop, play
from bench.engine import peer_function
from bench.figures import Figures, per_second
from bench.flow import Column, Flow, Trade, digest
from bench.live_venue import BUFFER_IN_DATA_FOLDER, WHOLE, Tables, running_venue
from bench.log_figures import await_sync, bare_write_ns
from bench.market import check_refusals, commands_of, member, share_for
from bench.via_fix import play_over_fix
from vorvel_hft.errors import UserError
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.messages import RejectReason

_PEER_PASSES = 5


class _Run(NamedTuple):
    trades: list[Trade]
    elapsed_ns: int
    synced_ns: int = 0  # from the first command until the disk had both logs
    log_bytes: int = 0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_flow(parser)
    options.add_via(parser, "aeron", "fix")
    parser.set_defaults(via=None)
    add = parser.add_argument
    add("--runs", type=options.count, default=5, help="on a new venue each, if none is killed (default: 5)")
    add("--kills", type=options.count, default=0, metavar="N", help="SIGKILL a process at N random moments")
    add("--failover", action="store_true", help="run at replica, kill the primary midway, and promote")
    add("--whole", action="store_true", help="with the feed, supervision, the web page and a FIX port")
    add(
        "--log-buffer",
        choices=("shared_memory", "data_folder"),
        default="shared_memory",
        help="where the logs' rings lie (default: %(default)s)",
    )
    add("--repeat", type=options.count, default=1, metavar="N", help="send the flow N times over")
    add(
        "--until-synced", action="store_true", help="also time it until the logs are synced, and a bare write"
    )


def run(arguments: argparse.Namespace) -> Figures:
    flow = options.chosen_flow(arguments)
    flow = flow.repeated(arguments.repeat) if arguments.repeat > 1 else flow
    more = dict(WHOLE if arguments.whole else {})
    more |= BUFFER_IN_DATA_FOLDER if arguments.log_buffer == "data_folder" else {}
    is_disturbed = arguments.kills or arguments.failover
    if (more or arguments.until_synced) and (is_disturbed or arguments.via == "aeron"):
        raise UserError("--whole, --log-buffer and --until-synced need one undisturbed host; leave them out")
    if arguments.until_synced and arguments.via == "fix":
        raise UserError("--until-synced does not count a FIX log; choose another --via")
    if is_disturbed:
        if arguments.via == "fix":
            raise UserError(
                "--kills and --failover need a client that resumes; choose another --via than fix"
            )
        return outages.measure(
            flow, arguments.via or "tcp", arguments.kills, arguments.failover, arguments.seed
        )
    return measure(flow, arguments.via or "shm", arguments.runs, more, arguments.until_synced)


def measure(
    flow: Flow, via: str, runs: int, more: Tables | None = None, until_synced: bool = False
) -> Figures:
    """One member sends the whole flow, which keeps its order. The peer works in memory, afterwards.

    The runs follow each other at once, since a virtual machine gives idle memory back to its host.
    """
    due_ns = np.zeros(len(flow), np.int64)
    if via == "fix":
        played = [play_over_fix(flow, due_ns, RejectReason.UNKNOWN_ORDER, more=more) for _ in range(runs)]
        results = [_Run(trades, elapsed_ns) for trades, _, elapsed_ns in played]
    else:
        commands = commands_of(flow)
        results = [_play(flow, commands, due_ns, via, more, until_synced) for _ in range(runs)]
    trades, times_ns = results[0].trades, [one.elapsed_ns for one in results]
    if any(one.trades != trades for one in results):
        raise UserError("the runs did not all give the same trades")
    peer = PeerLoop(flow, peer_function)
    peer_ns = statistics.median(peer.run()[0] for _ in range(_PEER_PASSES))
    figures: dict[str, int | str] = {
        "trades": len(trades),
        "digest": digest(trades),
        "messages_per_s": per_second(len(flow), statistics.median(times_ns)),
        "peer_messages_per_s": per_second(len(flow), peer_ns),
        "slowest_per_s": per_second(len(flow), max(times_ns)),
    }
    return figures | (_sync_figures(len(flow), results) if until_synced else {})


def _sync_figures(messages: int, results: list[_Run]) -> dict[str, int | str]:
    with tempfile.TemporaryDirectory(prefix="vorvel-bench-") as folder:
        bare_ns = statistics.median(bare_write_ns(Path(folder, "bare"), one.log_bytes) for one in results)
    return {
        "log_bytes": results[0].log_bytes,
        "synced_per_s": per_second(messages, statistics.median(one.synced_ns for one in results)),
        "bare_write_per_s": per_second(messages, bare_ns),
    }


def _play(
    flow: Flow, commands: bytearray, due_ns: Column, via: str, more: Tables | None, until_synced: bool
) -> _Run:
    members = [member("BROKER", flow.live_orders_max())]
    with running_venue(members, [share_for(flow)], more=more, two_hosts=via == "aeron") as running:
        link = running.log_in("BROKER", via)
        link.load(commands, due_ns)
        start_ns = play([link])
        host = running.host() if until_synced else None
        log_bytes = await_sync([host.log(0, "journal"), host.log(0, "events")]) if host else 0
        synced_ns = time.monotonic_ns() - start_ns
        link.log_out()
        trades = link.reports.trades(to_fixed(flow.tick))
    check_refusals(link.reports, RejectReason.UNKNOWN_ORDER)
    return _Run(trades, link.last_report_ns - start_ns, synced_ns, log_bytes)
