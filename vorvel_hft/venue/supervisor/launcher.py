"""Gives each thread and service of a plan its child, and clears up after one that has died."""

import logging
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial

from msgspec.structs import asdict, replace

from vorvel_hft.errors import UserError
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.venue.config.cores import keep_off_pinned_cores
from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.config.services import LINK, services_of
from vorvel_hft.venue.folders.data_folder import DataFolder
from vorvel_hft.venue.folders.endpoints import Endpoints, gateway_endpoints
from vorvel_hft.venue.ipc.listeners import Listeners
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.venue.supervisor.child import Child, ChildState, Kind
from vorvel_hft.venue.supervisor.children import Children
from vorvel_hft.venue.supervisor.live_gateways import LiveGateways
from vorvel_hft.wire.internal import CloseSession

LEAVING_S = 30  # for a thread to write its last snapshot
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Launcher:
    children: Children
    folder: DataFolder
    memory: SharedMemory
    listeners: Listeners
    gateways: LiveGateways
    run_dir: str
    admin_path: str = ""
    stand_in: str = ""  # a thread of the plan that the supervisor itself runs
    began_as_standby: bool = False

    def start_threads(self) -> None:
        """Those that have no child."""
        threads, unpinned = self.memory.plan.threads, [os.getpid()]
        for thread in threads:
            if thread.name not in (self.stand_in, *self.children.by_name):
                sockets = self.listeners.descriptors(*(f"gateway-{number}" for number in thread.gateways))
                try:
                    child = self.children.start(self._child(thread.name, Kind.THREAD, sockets))
                except OSError as error:
                    raise UserError(f'thread "{thread.name}" cannot be started: {error.strerror}') from None
                unpinned += [child.pid] if thread.core is None and child.pid else []
        keep_off_pinned_cores(threads, unpinned)

    def start_services(self) -> None:
        for name in services_of(self.memory.plan):
            sockets = self.listeners.descriptors(name)
            self.children.start_service(name, partial(self._child, name, Kind.SERVICE, sockets))

    def remove_the_dead(self, keep_running: Callable[[float], bool]) -> list[Child]:
        """A shard that starts drops every session, so the gateways go with it. The other shards live on."""
        dead, threads = self.children.ended_threads, self.memory.plan.threads
        leaving = {child.name for child in dead}
        if any(thread.shards for thread in threads if thread.name in leaving):
            leaving |= {LINK, *(thread.name for thread in threads if thread.gateways)}
        # A clean end is systemd stopping the units one by one, and the others' shards must end cleanly too.
        is_orderly = all(child.state is ChildState.STOPPED for child in dead)
        self.children.remove(leaving, LEAVING_S if is_orderly else 0)
        for child in dead:
            _log.log(logging.INFO if child.is_clean else logging.ERROR, "%s; starting it again", child.fate())
            self.count_restart(child)
        living = [shard for thread in threads if thread.name not in leaving for shard in thread.shards]
        for thread in threads:
            for gateway in thread.gateways if thread.name in leaving else ():
                self._close_sessions(gateway, living, keep_running)
        return dead

    def count_restart(self, ended: Child) -> None:
        """One that systemd stopped did not die, and a planned stop must raise no alert."""
        if ended.state is not ChildState.STOPPED:
            self.memory.counters("process", ended.name)[slot_of("restarts")] += 1

    def endpoints(self) -> Endpoints:
        addresses, children = self.listeners.addresses(), self.children.by_name.values()
        return Endpoints(
            pid=os.getpid(),
            gateways=gateway_endpoints([one.name for one in self.memory.plan.local_gateways], addresses),
            metrics=addresses["metrics.http"],
            workers={child.name: child.pid for child in children if child.kind is Kind.THREAD},
            run_dir=self.run_dir,
            admin=self.admin_path,
            services={child.name: child.pid for child in children if child.kind is not Kind.THREAD},
            addresses={name: at for name, at in addresses.items() if not name.startswith("gateway-")},
        )

    def _child(self, name: str, kind: Kind, sockets: Mapping[str, int]) -> Child:
        """Every child holds the data folder's lock, so that it lasts as long as any of them."""
        heartbeat = partial(self.memory.counters("process", name).item, slot_of("heartbeat"))
        return Child(name, kind, self._current_plan, {"lock": self.folder.lock_fd, **sockets}, heartbeat)

    def _current_plan(self) -> Plan:
        return replace(self.memory.plan, **asdict(self.gateways.table))

    def _close_sessions(
        self, gateway: int, shards: Collection[int], keep_running: Callable[[float], bool]
    ) -> None:
        """In the dead gateway's place and behind its last commands, so that cancel-on-disconnect applies."""
        memory = self.memory
        memory.gateway_counters(gateway)[[slot_of("sessions"), slot_of("fix_sessions")]] = 0
        sessions = self.gateways.sessions_on(gateway)
        for shard in shards:
            ring, bell = memory.ring(gateway, shard), memory.doorbell(memory.thread_of(shard))
            for session in sessions:
                while not ring.offer(CloseSession(session=session, token=0).encode(), memory.now()):
                    bell.ring()
                    if not keep_running(0.001):
                        return
            bell.ring()
