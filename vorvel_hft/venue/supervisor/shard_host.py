"""What a host with shards holds, alone or in a pair: its folders, its plan and its admin service."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from msgspec.structs import replace

from vorvel_hft.admin.server import Submit, serve_admin
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.monitor.disk import show_disk
from vorvel_hft.monitor.exporter import serve_metrics
from vorvel_hft.monitor.health import Counters, Health, storage_fault
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.surveillance.member_counters import MemberCounters
from vorvel_hft.venue.config.admin_inputs import files_of
from vorvel_hft.venue.config.cores import check_cores
from vorvel_hft.venue.config.planning import make_plan
from vorvel_hft.venue.config.reconcile import reconcile
from vorvel_hft.venue.config.services import services_of
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.run_folder import ADMIN_SOCKET, RINGS_FOLDER, claim_run_folder
from vorvel_hft.venue.ipc.listeners import Listeners, listen_privately
from vorvel_hft.venue.ipc.messages import ATTACH_SOCKET, Admit
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.venue.supervisor.attachments import Attachments
from vorvel_hft.venue.supervisor.executor import Executor
from vorvel_hft.venue.supervisor.launcher import Launcher
from vorvel_hft.venue.supervisor.live_gateways import LiveGateways
from vorvel_hft.venue.supervisor.states import State
from vorvel_hft.venue.supervisor.supervisor import Supervisor, say


class ShardHost:
    def __init__(self, supervisor: Supervisor, config: Config, managed: bool) -> None:
        """Takes the folders. A managed host spawns no thread or service: systemd starts them."""
        self._supervisor, self._config, resources = supervisor, config, supervisor.resources
        self.folder = resources.enter_context(lock_data_folder(Path(config.venue.data_dir)))
        resources.enter_context(claim_run_folder(Path(config.venue.run_dir)))
        self.rings_dir = os.path.join(config.venue.run_dir, RINGS_FOLDER)
        self.admin_path = os.path.join(self.rings_dir, ADMIN_SOCKET)
        if managed:  # already, since the units may have to wait with this host for the other
            with self._in_run_folder():
                listener = resources.enter_context(listen_privately(f"{self.rings_dir}/{ATTACH_SOCKET}"))
            attachments = supervisor.children.attachments = Attachments(listener, supervisor.children.by_name)
            resources.enter_context(closing(attachments))
            supervisor.servers.enter_context(supervisor.loop.watching(attachments.interests))

    def plan(self, following: bool = False) -> Launcher:
        """Takes all that can be refused, and only then records the configuration in the data folder.

        A standby follows its primary's ledger, so its own reference files play no part.
        """
        supervisor, config, folder = self._supervisor, self._config, self.folder
        self.registry = reconcile(folder.registry_for_a_start(), config, time.time_ns())
        self.gateways = LiveGateways(
            supervisor.loop, supervisor.children, lambda: self.executor.keep_waiting()
        )
        self.executor: Executor = Executor(config, self.registry, folder.ledger, self.gateways, supervisor)
        try:
            access = (
                self.executor.admin.follow() if following else self.executor.admin.prepare(files_of(config))
            )
        except Refusal as refusal:
            raise UserError(f"{config.path}: {refusal}") from None
        plan = replace(make_plan(config, self.registry, access), following=following)
        check_cores(plan.threads)
        self.listeners = Listeners(config, supervisor.resources)
        if attachments := supervisor.children.attachments:
            attachments.expect([thread.name for thread in plan.threads], services_of(plan))
        with self._in_run_folder():
            self.memory = memory = SharedMemory.create(plan)
            self._admin = supervisor.resources.enter_context(listen_privately(self.admin_path))
        folder.write_registry(self.registry)
        folder.store_settings(config.posttrade)
        folder.expect_fix_logs([one.name for one in config.gateways if one.fix], self.registry.opened)
        self.executor.attach(memory)
        self.gateways.attach(memory)
        self.counters: Counters = {**memory.all_counters(), "member": MemberCounters(Path(plan.run_dir))}
        self.counters["venue"]["main"][[slot_of("epoch"), slot_of("primary")]] = plan.epoch, 1
        parts = supervisor.children, folder, memory, self.listeners, self.gateways
        return Launcher(*parts, config.venue.run_dir, self.admin_path, began_as_standby=following)

    def serve(self, submit: Submit, is_admitting: Callable[[], bool] = lambda: True) -> None:
        """Starts answering scrapes and the operator."""
        supervisor, servers, counters = self._supervisor, self._supervisor.servers, self.counters

        def is_ready() -> bool:
            return supervisor.state is State.OPEN and is_admitting()

        def tick() -> None:
            # A session spans the shards, so none can go on once one of them answers no more.
            failed = [one for one in counters["shard"].values() if one[slot_of("storage_failed")]]
            if failed and supervisor.state is State.OPEN:
                supervisor.children.tell_threads(Admit(f"the venue {storage_fault(failed[0])}"))
            health.watch()
            show_disk(self.folder.path, counters["venue"]["main"])

        health = Health(counters, self.memory.now, self._config.metrics.stuck_ms, is_ready)
        servers.enter_context(supervisor.loop.ticking(tick))
        servers.enter_context(serve_metrics(self.listeners.sockets["metrics.http"], counters, health))
        servers.enter_context(serve_admin(self._admin, submit))
        if supervisor.children.attachments:
            supervisor.notifier.ready()  # the units of the shards wait for this

    def complete_ledger(self, behaviour: int) -> None:
        """Gives the shards what the ledger has and they lack, and moves them to the behaviour version.

        Raises InterruptedError if it is cut short.
        """
        self.executor.admin.start(self.memory.plan.halted, behaviour)
        if not self._supervisor.keep_running():
            raise InterruptedError
        if not self.registry.opened:
            self.registry = replace(self.registry, opened=True)
            self.folder.write_registry(self.registry)

    def open(self, state: ExitStack) -> None:
        # From here on only the journals say whether the market is held, since the operator may release it.
        self.memory.plan = replace(self.memory.plan, halted=False)
        while self.executor.admin.overruled:
            row = self.executor.admin.overruled.pop(0)
            say(f"note: the files changed the {row.field} of {row.name}; {row.note}", sys.stderr)
        state.enter_context(self.executor.working())

    @contextmanager
    def _in_run_folder(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            problem = f"cannot make the shared memory in {self._config.venue.run_dir}"
            raise Fault("venue.run_dir", f"{problem}: {error.strerror or error}") from None
