"""Runs a venue: takes its resources, starts the workers and the desk, and stops it all in order."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TextIO

import msgspec

from vorvel_hft.admin.protocol import AnyRequest, Reply
from vorvel_hft.admin.server import serve_admin
from vorvel_hft.errors import UserError
from vorvel_hft.monitor import logs
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.monitor.disk import show_disk
from vorvel_hft.monitor.exporter import serve_metrics
from vorvel_hft.monitor.health import Counters, Health
from vorvel_hft.monitor.notify import Notifier
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.reference.files.toml_file import Fault, faults_of
from vorvel_hft.replication.role_file import refuse_outside_a_pair
from vorvel_hft.surveillance.member_counters import MemberCounters
from vorvel_hft.venue.children.services import service_module
from vorvel_hft.venue.config import Config, load_config
from vorvel_hft.venue.config.cores import check_cores
from vorvel_hft.venue.config.host_checks import check_library
from vorvel_hft.venue.config.plan import Plan, make_plan
from vorvel_hft.venue.config.reconcile import reconcile
from vorvel_hft.venue.config.services import services_of
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.endpoints import Endpoints, gateway_endpoints
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER, claim_run_folder
from vorvel_hft.venue.ipc.attach import ATTACH_SOCKET
from vorvel_hft.venue.ipc.listeners import Address, Listeners, TcpAddress, gateway_addresses, listen_privately
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.venue.supervisor.child import Process
from vorvel_hft.venue.supervisor.children import Workers
from vorvel_hft.venue.supervisor.executor import Executor
from vorvel_hft.venue.supervisor.launcher import Launcher
from vorvel_hft.venue.supervisor.live_gateways import LiveGateways
from vorvel_hft.venue.supervisor.live_world import files_of
from vorvel_hft.venue.supervisor.stop_request import StopRequest, watch_for_stop

ADMIN_SOCKET = "admin.sock"
DRAIN_S = 5
EXIT_S = 30  # a worker syncs its logs as it exits
ACTION_S = 5  # for the operator's action in hand to end, before the next start is left to complete it
FALSE_STARTS_MAX = 5  # in a row, before the venue gives up
_log = logging.getLogger(__name__)


def run(config_path: Path | str, *, managed: bool = False, halted: bool = False) -> int:
    """Returns 0 after a clean stop, and 1 if a worker failed. A refusal to start is a UserError.

    A managed venue starts no process: it waits for those that systemd starts.
    """
    with watch_for_stop() as stop_request:
        config = msgspec.structs.replace(load_config(config_path), halted=halted)
        with logs.to_standard_error(config.logs, "supervisor"):
            with faults_of(config.path), ExitStack() as resources:
                check_library(config)
                if config.is_gateway_host:
                    from vorvel_hft.venue.gateway_host.role import run_gateway_host

                    return run_gateway_host(config, stop_request, resources)
            if config.standby:
                from vorvel_hft.venue.paired.role import run_paired

                return run_paired(config, stop_request, managed)
            return supervise(config, lambda resources: Supervisor(config, stop_request, resources, managed))


def supervise(config: Config, make: Callable[[ExitStack], "Supervisor"]) -> int:
    with ExitStack() as resources:
        with faults_of(config.path):
            supervisor = make(resources)
        try:
            supervisor.serve()
        finally:
            failed = supervisor.workers.stop(DRAIN_S, EXIT_S)
    if failed:
        say(f"vorvel: the venue has stopped: {failed[0].fate()}", sys.stderr)
    return 1 if failed else 0


class Supervisor:
    def __init__(
        self, config: Config, stop_request: StopRequest, resources: ExitStack, managed: bool
    ) -> None:
        """Takes all that can be refused, and only then records the configuration in the data folder."""
        self.workers = Workers(stop_request)
        self._config, self._stop_request = config, stop_request
        self._folder = resources.enter_context(lock_data_folder(Path(config.venue.data_dir)))
        resources.enter_context(claim_run_folder(Path(config.venue.run_dir)))
        self._notifier = Notifier()
        self._is_managed = managed
        self._is_open = self._has_opened = False
        self._false_starts = 0
        if managed:  # before the joining, since the units may have to wait with it for the other host
            with _faults_of_run_folder(config):
                attach_path = os.path.join(config.venue.run_dir, RINGS_FOLDER, ATTACH_SOCKET)
                attachments = self.workers.take_attachments(
                    resources.enter_context(listen_privately(attach_path))
                )
            resources.enter_context(closing(attachments))
        self._join(resources)
        self._registry = reconcile(self._folder.registry_for_a_start(), config, time.time_ns())
        self._gateways = LiveGateways(lambda: self._clerk.keep_waiting())
        self._clerk: Executor = Executor(
            config, self._registry, self._folder.ledger, self._gateways, self.workers
        )
        self._plan = self._make_plan()
        check_cores(self._plan.threads)
        self._listeners = Listeners(_addresses(config, self._plan), resources)
        self._began_as_standby = self._plan.following
        if managed:
            attachments.expect([thread.name for thread in self._plan.threads], services_of(self._plan))
        with _faults_of_run_folder(config):
            self._host = SharedMemory.create(self._plan)
            self._admin_path = os.path.join(self._plan.run_dir, ADMIN_SOCKET)
            self._admin = resources.enter_context(listen_privately(self._admin_path))
        self._folder.write_registry(self._registry)
        self._folder.keep_settings(config.posttrade)
        self._clerk.attach(self._host)
        self._gateways.attach(self._host)
        resources.callback(self._gateways.close)
        self._crew = Launcher(self._host, self.workers, self._listeners, self._gateways, self._folder.lock_fd)
        self._counters = self._all_counters()
        self._health = Health(self._counters, self._host.now, config.metrics.stuck_ms, self._is_ready)
        self._counters["venue"]["main"][[slot_of("epoch"), slot_of("primary")]] = self._plan.epoch, 1
        self.workers.on_tick, self.workers.on_revival = self._tick, self._note_revival
        self._tick()

    def serve(self) -> None:
        """Returns once a stop is asked for, or when starting a dead worker again would not help."""
        with (
            serve_metrics(self._listeners.sockets["metrics.http"], self._counters, self._health),
            serve_admin(self._admin, self._submit),
        ):
            if self._is_managed:
                self._notifier.ready()  # the units of the shards wait for this
            while True:
                with suppress(InterruptedError):
                    self._false_starts += 1
                    self._bring_up()
                    self._false_starts = 0
                    self._clerk.work(ACTION_S)
                self._is_open = False
                gave_up = self._false_starts >= FALSE_STARTS_MAX and not self._is_managed
                if (
                    gave_up
                    or self.workers.stop_was_asked
                    or any("failed" in w.said for w in self.workers.all)
                ):
                    break
                self._crew.clear_the_dead()
            if not self._stop_request.starts_over:
                self._notifier.stopping()

    def _bring_up(self) -> None:
        """Raises InterruptedError if a worker ends meanwhile, or a stop is asked for."""
        self._notifier.status("recovering")
        self._crew.start_threads()
        self.workers.await_recovery()
        self._await_turn()
        self._clerk.admin.start(self._host.plan.halted)
        if not self.workers.keep_running():
            raise InterruptedError
        if not self._registry.opened:
            self._registry = msgspec.structs.replace(self._registry, opened=True)
            self._folder.write_registry(self._registry)
        self.workers.listen()
        self._is_open = True
        # From here on only the journals say whether the market is held, since the operator may release it.
        self._host.plan = msgspec.structs.replace(self._host.plan, halted=False)
        self._on_open()
        self._crew.start_services()
        refusing = None if self._has_opened else self.workers.await_services()
        if refusing and not self._began_as_standby:  # no service may undo a promotion
            raise UserError(f'the service "{refusing.name}" cannot start')
        endpoints = self._publish()  # whoever reads the ready line may look for the file at once
        self._notifier.status("open")
        _log.info("the venue is open", extra={"epoch": self._plan.epoch})
        if not self._has_opened:
            self._has_opened = True
            for row in self._clerk.admin.overruled:
                say(f"note: the files changed the {row.field} of {row.name}; {row.note}", sys.stderr)
            say(ready_line(endpoints), sys.stdout)
            if not self._is_managed:
                self._notifier.ready()

    # A host of a pair does the next eight in its own way.

    def _all_counters(self) -> Counters:
        return {**self._host.all_counters(), "member": MemberCounters(Path(self._plan.run_dir))}

    def _join(self, resources: ExitStack) -> None:
        refuse_outside_a_pair(self._folder.path)

    def _make_plan(self) -> Plan:
        try:
            access = self._clerk.admin.prepare(files_of(self._config))
        except Refusal as refusal:
            raise UserError(f"{self._config.path}: {refusal}") from None
        return make_plan(self._config, self._registry, access)

    def _await_turn(self) -> None:
        """The shards have recovered, and the desk is next."""

    def _on_open(self) -> None:
        """The workers have been told to listen."""

    def _is_ready(self) -> bool:
        return self._is_open

    def _submit(self, request: AnyRequest) -> Future[Reply]:
        return self._clerk.submit(request)

    def _services(self) -> dict[str, int]:
        return {service.name: service.pid for service in self.workers.services}

    def _publish(self) -> Endpoints:
        addresses = self._listeners.addresses()
        endpoints = Endpoints(
            pid=os.getpid(),
            gateways=gateway_endpoints([one.name for one in self._plan.local_gateways], addresses),
            metrics=addresses["metrics.http"],
            workers={worker.name: worker.pid for worker in self.workers.all},
            run_dir=self._config.venue.run_dir,
            admin=self._admin_path,
            services=self._services(),
            addresses={name: at for name, at in addresses.items() if not name.startswith("gateway-")},
        )
        with suppress(UserError) if self._has_opened else nullcontext():  # a full disk has its own alert
            self._folder.publish(endpoints)
        return endpoints

    def _note_revival(self, ended: Process) -> None:
        self._crew.count_restart(ended)
        if self._has_opened:
            self._publish()

    def _tick(self) -> None:
        self._notifier.feed_watchdog()
        # A session spans the shards, so none can go on once one of them answers no more.
        if self._is_open and any(one[slot_of("storage_failed")] for one in self._counters["shard"].values()):
            for worker in self.workers.all:
                worker.tell(b"cannot-write")
        self._health.watch()
        show_disk(self._plan.data_dir, self._counters["venue"]["main"])


@contextmanager
def _faults_of_run_folder(config: Config) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"cannot make the shared memory in {config.venue.run_dir}: {error.strerror or error}"
        raise Fault("venue.run_dir", problem) from None


def _addresses(config: Config, plan: Plan) -> dict[str, Address]:
    addresses = gateway_addresses(plan.local_gateways)
    addresses["metrics.http"] = TcpAddress(config.metrics.host, config.metrics.port, "metrics")
    for name in services_of(plan):
        addresses |= {f"{name}.{key}": at for key, at in service_module(name).sockets(plan).items()}
    return addresses


def ready_line(endpoints: Endpoints) -> str:
    parts = [
        f"gateway {gateway.name} on {' and '.join(filter(None, [gateway.address, gateway.socket]))}"
        + (f", FIX on {gateway.fix}" if gateway.fix else "")
        for gateway in endpoints.gateways
    ]
    parts += [f"feed on {at}" for name, at in endpoints.addresses.items() if name == "feed.tcp"]
    parts += [
        f"market page on http://{at}/" for name, at in endpoints.addresses.items() if name == "web.http"
    ]
    return "ready: " + "; ".join([*parts, f"metrics on http://{endpoints.metrics}/metrics"])


def say(line: str, stream: TextIO | None) -> None:
    """A reader that has gone, or a full log disk, is no reason to stop trading or to skip the cleaning up."""
    if stream:
        with suppress(OSError):
            os.write(stream.fileno(), os.fsencode(line + "\n"))
