"""Runs a venue: takes its resources, starts the workers, turns the days, and stops it all in order."""

import os
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TextIO

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.monitor.exporter import serve_metrics
from vorvel_hft.operations.desk import Desk
from vorvel_hft.operations.ports import Access, Refusal
from vorvel_hft.reference.calendar import SECOND_NS
from vorvel_hft.venue.config import Config, load_config
from vorvel_hft.venue.control import LiveWorld, files_of, room_of
from vorvel_hft.venue.cores import check_cores, keep_off_pinned_cores
from vorvel_hft.venue.data_folder import lock_data_folder
from vorvel_hft.venue.endpoints import Endpoints, GatewayEndpoint
from vorvel_hft.venue.host import Host
from vorvel_hft.venue.listeners import Listeners, bound_address
from vorvel_hft.venue.plan import make_plan
from vorvel_hft.venue.registry import reconcile
from vorvel_hft.venue.run_folder import claim_run_folder
from vorvel_hft.venue.stop_request import StopRequest, watch_for_stop
from vorvel_hft.venue.toml_file import Fault, faults_of
from vorvel_hft.venue.workers import Workers

DRAIN_S = 5
EXIT_S = 30  # a worker syncs its logs as it exits
_SLEEP_MAX_S = 60  # the kernel may be late by a thousandth of a sleep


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


class _PlannedGateways:
    """Gateways that keep the sessions and rates with which they started."""

    def check(self, access: Access) -> None:
        raise Refusal("members and sessions change only at a start")

    def update(self, access: Access) -> None:
        """They have the Plan."""


class Supervisor:
    def __init__(self, config: Config, stop_request: StopRequest, resources: ExitStack) -> None:
        """Takes all that can be refused, and only then records the configuration in the data folder."""
        self.workers = Workers(stop_request)
        self._config = config
        self._folder = resources.enter_context(lock_data_folder(Path(config.venue.data_dir)))
        self._registry = reconcile(self._folder.read_registry(), config, time.time_ns())
        world = LiveWorld(config, self._registry, self.workers.keep_running)
        self._desk = Desk(room_of(self._registry), self._folder.ledger, world, _PlannedGateways())
        try:
            access = self._desk.prepare(files_of(config))
        except Refusal as refusal:
            raise UserError(f"{config.path}: {refusal}") from None
        self._plan = make_plan(config, self._registry, access)
        check_cores(self._plan.threads)
        resources.enter_context(claim_run_folder(Path(config.venue.run_dir)))
        self._listeners = Listeners(config, resources)
        try:
            self._host = Host.create(self._plan)
        except OSError as error:
            problem = f"cannot make the shared memory in {config.venue.run_dir}: {error.strerror or error}"
            raise Fault("venue.run_dir", problem) from None
        self._folder.write_registry(self._registry)
        world.attach(self._host)

    def serve(self) -> None:
        """Returns, or raises InterruptedError, once a stop is asked for or a worker has ended."""
        self._start_workers()
        self.workers.await_recovery()
        self._desk.start()
        counters = {
            "shard": {str(shard): self._host.shard_counters(shard) for shard in range(self._plan.shards)},
            "gateway": {g.name: self._host.gateway_counters(i) for i, g in enumerate(self._plan.gateways)},
        }
        with serve_metrics(self._listeners.metrics, counters):
            self._open()
            while self.workers.keep_running(min(self._seconds_to_wake(), _SLEEP_MAX_S)):
                if self._seconds_to_wake() <= 0:
                    self._desk.tend()

    def _start_workers(self) -> None:
        unpinned = [os.getpid()]
        for index, thread in enumerate(self._plan.threads):
            listeners = {gateway: self._listeners.descriptors(gateway) for gateway in thread.gateways}
            descriptors = [fd for pair in listeners.values() for fd in pair.values() if fd is not None]
            first_line = msgspec.json.encode({"plan": self._plan, "thread": index, "listeners": listeners})
            try:
                worker = self.workers.start(thread.name, first_line, [self._folder.lock_fd, *descriptors])
            except OSError as error:
                raise UserError(f'thread "{thread.name}" cannot be started: {error.strerror}') from None
            if thread.core is None:
                unpinned.append(worker.pid)
        keep_off_pinned_cores(self._plan.threads, unpinned)

    def _seconds_to_wake(self) -> float:
        return (self._desk.next_wake - self._host.now()) / SECOND_NS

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
