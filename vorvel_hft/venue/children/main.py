"""The start and the end of every child: a trading thread, a service or the pair's process."""

import ctypes
import gc
import os
import signal
import socket
import sys
from collections.abc import Coroutine

import uvloop

from vorvel_hft.errors import UserError, file_and_cause
from vorvel_hft.monitor import logs
from vorvel_hft.monitor.descriptors import raise_limit
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.venue.children.control import Control, NotWanted, attach
from vorvel_hft.venue.config.plan import PairPlan
from vorvel_hft.venue.ipc.channel import ControlChannel
from vorvel_hft.venue.ipc.messages import Assignment, Failed, Stopped

NOT_WANTED_STATUS = 78  # EX_CONFIG, after which the units do not start it again
_LAST_MESSAGE_S = 5
_PR_SET_PDEATHSIG = 1


def _job(assignment: Assignment, control: Control) -> Coroutine[None, None, None]:
    """Each kind of child imports only its own code."""
    name, plan = assignment.name, assignment.plan
    if isinstance(plan, PairPlan):
        from vorvel_hft.venue.children.pair.process import run_pair

        return run_pair(plan, control)
    if thread := next((thread for thread in plan.threads if thread.name == name), None):
        from vorvel_hft.venue.children.worker import Worker

        return Worker(plan, thread, control).run()
    from vorvel_hft.venue.children.service_context import run_service

    return run_service(plan, name, control)


def _run(assignment: Assignment, channel: ControlChannel) -> Stopped | Failed:
    try:
        with logs.to_standard_error(assignment.plan.logs, assignment.name):
            uvloop.run(_job(assignment, Control(channel, assignment.descriptors)))
    except (DamagedLog, UserError) as error:
        problem = str(error)
    except OSError as error:
        problem = file_and_cause(error)
    except MemoryError:
        problem = "there is not enough memory for the sizes under [capacity]"
    else:
        return Stopped()
    if not isinstance(assignment.plan, PairPlan):  # whose problem the supervisor reports as its own
        print(f"vorvel: {problem}", file=sys.stderr, flush=True)
    return Failed(problem.encode(errors="backslashreplace").decode())


def serve(channel: ControlChannel) -> int:
    raise_limit()
    assignment = channel.await_message(Assignment)
    outcome = _run(assignment, channel) if assignment else Stopped()
    channel.socket.settimeout(_LAST_MESSAGE_S)
    channel.send(outcome)
    return int(isinstance(outcome, Failed))


def work(rings_folder: str, name: str) -> int:
    """As a process that systemd started."""
    try:
        channel = attach(rings_folder, name)
    except NotWanted as error:
        print(f"vorvel: {error}", file=sys.stderr)
        return NOT_WANTED_STATUS
    # SIGTERM only ends the commands, so a process that is still loading stops as cleanly as any other.
    signal.signal(signal.SIGTERM, lambda *_: channel.socket.shutdown(socket.SHUT_RD))
    signal.siginterrupt(signal.SIGTERM, False)
    os.dup(channel.socket.fileno())  # open until the process has gone, which is how the supervisor knows
    return serve(channel)


def main() -> int:
    """As a process that the supervisor spawned. Its channel stays open on descriptor 0 until it has gone."""
    # A signal to the whole group must not stop a shard before its gateways: the supervisor keeps the order.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    # If the supervisor is killed, so is this process, even when it is stuck or deep in a replay.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    status = serve(ControlChannel(socket.socket(fileno=os.dup(0))))
    gc.freeze()  # the supervisor waits for the exit, which need not collect what the kernel will free
    return status


if __name__ == "__main__":
    sys.exit(main())
