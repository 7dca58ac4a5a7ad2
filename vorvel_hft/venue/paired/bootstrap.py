"""What a host of a pair serves while it may run no shard: its metrics and the operator's socket."""

import os
import time
from contextlib import ExitStack
from functools import partial

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.admin.pair import PairStatus
from vorvel_hft.admin.server import Submit, serve_admin
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.monitor.disk import show_disk
from vorvel_hft.monitor.exporter import serve_metrics
from vorvel_hft.monitor.health import Health
from vorvel_hft.transport._transport import COUNTERS
from vorvel_hft.venue.config.services import PAIR
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.endpoints import Endpoints
from vorvel_hft.venue.ipc.listeners import bound_address, listen_privately, listen_tcp
from vorvel_hft.venue.paired.pair_child import PairChild
from vorvel_hft.venue.supervisor.shard_host import ShardHost
from vorvel_hft.venue.supervisor.supervisor import Supervisor


def serve_bootstrap(
    stack: ExitStack, supervisor: Supervisor, config: Config, host: ShardHost, pair: PairChild, submit: Submit
) -> None:
    """Until the stack is closed."""
    venue = np.zeros(COUNTERS, np.int64)
    counters = pair.counters.joined({"venue": {"main": venue}}, time.time_ns)
    stack.enter_context(supervisor.loop.ticking(partial(show_disk, host.folder.path, venue)))
    pair.on_update = lambda: show_status(pair.status, venue)
    pair.on_update()
    metrics = stack.enter_context(listen_tcp(config.metrics.host, config.metrics.port, "metrics"))
    admin = stack.enter_context(listen_privately(host.admin_path))
    stack.callback(os.unlink, host.admin_path)
    health = Health(counters, time.time_ns, config.metrics.stuck_ms, lambda: False)
    stack.enter_context(serve_metrics(metrics, counters, health))
    stack.enter_context(serve_admin(admin, submit))
    stack.callback(pair.await_answers)
    endpoints = Endpoints(
        pid=os.getpid(),
        gateways=[],
        metrics=bound_address(metrics),
        workers={},
        run_dir=config.venue.run_dir,
        admin=host.admin_path,
        services={PAIR: pair.child.pid},
    )
    host.folder.publish(endpoints)
    stack.callback(host.folder.unpublish)
    supervisor.notifier.status("waiting for the other host of the pair")
    supervisor.notifier.ready()


def show_status(status: PairStatus | None, counters: NDArray[np.int64]) -> None:
    assert status
    values = {
        "epoch": status.epoch,
        "primary": status.role == "primary",
        "degraded": status.degraded,
        "standby_following": status.following,
        "standby_lag_bytes": status.lag_bytes or 0,
        "standby_checks": status.checks,
        "standby_mismatches": status.mismatch is not None,
    }
    for name, value in values.items():
        counters[slot_of(name)] = value
