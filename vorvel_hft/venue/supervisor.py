"""Runs a venue: takes its resources, starts the workers and the desk, and stops it all in order."""

import os
import socket
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TextIO

import msgspec

from vorvel_hft.admin.server import serve_admin
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.exporter import serve_metrics
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.venue.clerk import Clerk
from vorvel_hft.venue.config import Config, load_config
from vorvel_hft.venue.control import files_of
from vorvel_hft.venue.cores import check_cores, keep_off_pinned_cores
from vorvel_hft.venue.data_folder import lock_data_folder
from vorvel_hft.venue.endpoints import Endpoints, GatewayEndpoint
from vorvel_hft.venue.host import Host
from vorvel_hft.venue.listeners import Listeners, bound_address, listen_privately
from vorvel_hft.venue.orders import OrderLine
from vorvel_hft.venue.plan import make_plan
from vorvel_hft.venue.registry import reconcile
from vorvel_hft.venue.run_folder import claim_run_folder
from vorvel_hft.venue.seating import LiveGateways
from vorvel_hft.venue.stop_request import StopRequest, watch_for_stop
from vorvel_hft.venue.toml_file import Fault, faults_of
from vorvel_hft.venue.workers import Workers

ADMIN_SOCKET = "admin.sock"
DRAIN_S = 5
EXIT_S = 30  # a worker syncs its logs as it exits
ACTION_S = 5  # for the operator's action in hand to end, before the next start is left to complete it


def run(config_path: Path | str) -> int:
    """Returns 0 after a clean stop, and 1 if a worker failed. A refusal to start is a UserError."""
    with watch_for_stop() as stop_request, ExitStack() as resources:
        config = load_config(config_path)
        with faults_of(config.path):
            supervisor = Supervisor(config, stop_request, resources)
        try:
            with suppress(InterruptedError):
                supervisor.serve()
        finally:
            failed = supervisor.workers.stop(DRAIN_S, EXIT_S)
    if failed:
        _say(f"vorvel: the venue has stopped: {failed[0].fate()}", sys.stderr)
    return 1 if failed else 0


class Supervisor:
    def __init__(self, config: Config, stop_request: StopRequest, resources: ExitStack) -> None:
        """Takes all that can be refused, and only then records the configuration in the data folder."""
        self.workers = Workers(stop_request)
        self._config = config
        self._folder = resources.enter_context(lock_data_folder(Path(config.venue.data_dir)))
        self._registry = reconcile(self._folder.read_registry(), config, time.time_ns())
        self._resources = resources
        self._gateways = LiveGateways(lambda: self._clerk.keep_waiting())
        self._clerk: Clerk = Clerk(config, self._registry, self._folder.ledger, self._gateways, self.workers)
        try:
            access = self._clerk.desk.prepare(files_of(config))
        except Refusal as refusal:
            raise UserError(f"{config.path}: {refusal}") from None
        self._plan = make_plan(config, self._registry, access)
        check_cores(self._plan.threads)
        resources.enter_context(claim_run_folder(Path(config.venue.run_dir)))
        self._listeners = Listeners(config, resources)
        try:
            self._host = Host.create(self._plan)
            self._admin_path = os.path.join(self._plan.run_dir, ADMIN_SOCKET)
            self._admin = resources.enter_context(listen_privately(self._admin_path))
        except OSError as error:
            problem = f"cannot make the shared memory in {config.venue.run_dir}: {error.strerror or error}"
            raise Fault("venue.run_dir", problem) from None
        self._folder.write_registry(self._registry)
        self._clerk.attach(self._host)
        self._gateways.attach(self._host)

    def serve(self) -> None:
        """Returns, or raises InterruptedError, once a stop is asked for or a worker has ended."""
        self._start_workers()
        self.workers.await_recovery()
        self._clerk.desk.start()
        for row in self._clerk.desk.overruled:
            _say(f"note: the files changed the {row.field} of {row.name}; {row.note}", sys.stderr)
        counters = {
            "shard": {str(shard): self._host.shard_counters(shard) for shard in range(self._plan.shards)},
            "gateway": {g.name: self._host.gateway_counters(i) for i, g in enumerate(self._plan.gateways)},
        }
        with (
            serve_metrics(self._listeners.metrics, counters),
            serve_admin(self._admin, self._clerk.submit),
        ):
            self._open()
            self._clerk.work(ACTION_S)

    def _start_workers(self) -> None:
        unpinned = [os.getpid()]
        for index, thread in enumerate(self._plan.threads):
            listeners = {gateway: self._listeners.descriptors(gateway) for gateway in thread.gateways}
            descriptors = [fd for pair in listeners.values() for fd in pair.values() if fd is not None]
            assignment = {"plan": self._plan, "thread": index, "listeners": listeners}
            try:
                own_end, workers_end = map(self._resources.enter_context, socket.socketpair())
                with workers_end:
                    first_line = msgspec.json.encode(assignment | {"orders": workers_end.fileno()})
                    descriptors += [self._folder.lock_fd, workers_end.fileno()]
                    worker = self.workers.start(thread.name, first_line, descriptors)
            except OSError as error:
                raise UserError(f'thread "{thread.name}" cannot be started: {error.strerror}') from None
            if thread.gateways:
                self._gateways.add_line(OrderLine(thread.name, own_end), thread.gateways)
            if thread.core is None:
                unpinned.append(worker.pid)
        keep_off_pinned_cores(self._plan.threads, unpinned)

    def _open(self) -> None:
        if not self.workers.keep_running():
            raise InterruptedError
        if not self._registry.opened:
            self._folder.write_registry(msgspec.structs.replace(self._registry, opened=True))
        self.workers.listen()
        endpoints = Endpoints(
            pid=os.getpid(),
            gateways=[
                GatewayEndpoint(name=gateway.name, address=bound_address(listener), socket=gateway.socket)
                for gateway, listener in zip(self._plan.gateways, self._listeners.tcp, strict=True)
            ],
            metrics=bound_address(self._listeners.metrics),
            workers={worker.name: worker.pid for worker in self.workers.all},
            run_dir=self._config.venue.run_dir,
            admin=self._admin_path,
        )
        # Whoever reads the line may look for the file at once.
        self._folder.publish(endpoints)
        _say(_ready_line(endpoints), sys.stdout)


def _ready_line(endpoints: Endpoints) -> str:
    gateways = [
        f"gateway {gateway.name} on {' and '.join(filter(None, [gateway.address, gateway.socket]))}"
        for gateway in endpoints.gateways
    ]
    return f"ready: {'; '.join(gateways)}; metrics on http://{endpoints.metrics}/metrics"


def _say(line: str, stream: TextIO | None) -> None:
    """A reader that has gone, or a full log disk, is no reason to stop trading or to skip the cleaning up."""
    if stream:
        with suppress(OSError):
            os.write(stream.fileno(), os.fsencode(line + "\n"))
