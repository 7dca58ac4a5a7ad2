"""What a host serves while it may run no shard: its metrics and the operator's socket."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.admin.pair import PairStatus
from vorvel_hft.admin.server import Submit, serve_admin
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.monitor.disk import show_disk
from vorvel_hft.monitor.exporter import serve_metrics
from vorvel_hft.monitor.health import Health
from vorvel_hft.monitor.notify import Notifier
from vorvel_hft.transport._transport import COUNTERS
from vorvel_hft.venue.config import Config
from vorvel_hft.venue.config.services import PAIR
from vorvel_hft.venue.folders.data_folder import DataFolder
from vorvel_hft.venue.folders.endpoints import Endpoints
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER
from vorvel_hft.venue.ipc.listeners import bound_address, listen_privately, listen_tcp
from vorvel_hft.venue.ipc.pair_counters import PairCounters
from vorvel_hft.venue.paired.handle import PairHandle
from vorvel_hft.venue.supervisor.children import Workers
from vorvel_hft.venue.supervisor.supervisor import ADMIN_SOCKET


@contextmanager
def waiting_room(
    config: Config, folder: DataFolder, pair: PairHandle, workers: Workers, notifier: Notifier, submit: Submit
) -> Iterator[None]:
    venue = np.zeros(COUNTERS, np.int64)
    run_dir = os.path.join(config.venue.run_dir, RINGS_FOLDER)
    counters = PairCounters(run_dir).joined({"venue": {"main": venue}}, time.time_ns)
    admin_path = os.path.join(run_dir, ADMIN_SOCKET)

    def tick() -> None:
        notifier.feed_watchdog()
        show_disk(folder.path, venue)

    tick()
    publish_status(pair.status, venue)
    pair.on_news = lambda: publish_status(pair.status, venue)
    workers.on_tick = tick
    with ExitStack() as stack:
        metrics = stack.enter_context(listen_tcp(config.metrics.host, config.metrics.port, "metrics"))
        admin = stack.enter_context(listen_privately(admin_path))
        stack.callback(os.unlink, admin_path)
        health = Health(counters, time.time_ns, config.metrics.stuck_ms, lambda: False)
        stack.enter_context(serve_metrics(metrics, counters, health))
        stack.enter_context(serve_admin(admin, submit))
        endpoints = Endpoints(
            pid=os.getpid(),
            gateways=[],
            metrics=bound_address(metrics),
            workers={},
            run_dir=config.venue.run_dir,
            admin=admin_path,
            services={PAIR: pair.pid},
        )
        folder.publish(endpoints)
        stack.callback(folder.unpublish)
        notifier.status("waiting for the other host of the pair")
        notifier.ready()
        yield


def publish_status(status: PairStatus | None, counters: NDArray[np.int64]) -> None:
    if status is None:
        return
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
