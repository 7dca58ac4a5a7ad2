"""Gives each thread and service of a plan its process, and a new one when that dies."""

import logging
import os
import socket
from collections.abc import Collection
from functools import partial

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.venue.children.main import Assignment
from vorvel_hft.venue.config.cores import keep_off_pinned_cores
from vorvel_hft.venue.config.plan import ThreadPlan
from vorvel_hft.venue.config.services import RING_WRITERS, services_of
from vorvel_hft.venue.ipc.listeners import Listeners
from vorvel_hft.venue.ipc.session_table import SeatingLine
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.venue.supervisor.child import Process
from vorvel_hft.venue.supervisor.children import Workers
from vorvel_hft.venue.supervisor.live_gateways import LiveGateways
from vorvel_hft.wire.internal import CloseSession

LEAVING_S = 30  # for a thread to write its last snapshot
_log = logging.getLogger(__name__)


class Launcher:
    def __init__(
        self, host: SharedMemory, workers: Workers, listeners: Listeners, gateways: LiveGateways, lock_fd: int
    ) -> None:
        self._host, self._workers, self._listeners, self._gateways = host, workers, listeners, gateways
        self._lock = {"lock": lock_fd}  # each process holds it, so it lasts as long as any of them

    def start_threads(self, besides: str = "") -> None:
        """Those that have no process."""
        running = {besides, *(worker.name for worker in self._workers.all)}
        unpinned = [os.getpid()]
        for thread in self._host.plan.threads:
            if thread.name not in running:
                try:
                    worker = self._watched(self._start_thread(thread))
                except OSError as error:
                    raise UserError(f'thread "{thread.name}" cannot be started: {error.strerror}') from None
                unpinned += [worker.pid] if thread.core is None and worker.pid else []
        keep_off_pinned_cores(self._host.plan.threads, unpinned)

    def start_services(self) -> None:
        for name in services_of(self._host.plan):
            self._workers.keep_service(name, partial(self._start_service, name))

    def clear_the_dead(self) -> None:
        """A shard that starts drops every session, so the gateways go with it. The other shards live on."""
        dead = {worker.name for worker in self._workers.all if worker.ended}
        threads = self._host.plan.threads
        leaving = set(dead)
        if any(thread.shards for thread in threads if thread.name in dead):
            leaving |= {thread.name for thread in threads if thread.gateways} | RING_WRITERS
        casualties = [worker for worker in self._workers.all if worker.ended]
        # A clean end is systemd stopping the units one by one, and the others' shards must end cleanly too.
        is_orderly = all("stopped" in worker.said for worker in casualties)
        self._workers.remove(leaving, LEAVING_S if is_orderly else 0)
        for worker in casualties:
            _log.log(
                logging.INFO if worker.is_clean else logging.ERROR, "%s; starting it again", worker.fate()
            )
            self.count_restart(worker)
        living = [shard for thread in threads if thread.name not in leaving for shard in thread.shards]
        for thread in threads:
            for gateway in thread.gateways if thread.name in leaving else ():
                self._close_sessions(gateway, living)
        self._workers.back_off(casualties)

    def count_restart(self, ended: Process) -> None:
        """One that systemd stopped did not die, and a planned stop must raise no alert."""
        if "stopped" not in ended.said:
            self._host.counters("process", ended.name)[slot_of("restarts")] += 1

    def _watched(self, process: Process) -> Process:
        counters = self._host.counters("process", process.name)
        process.heartbeat = partial(counters.item, slot_of("heartbeat"))
        return process

    def _start_thread(self, thread: ThreadPlan) -> Process:
        plan = msgspec.structs.replace(self._host.plan, **msgspec.structs.asdict(self._gateways.seating))
        descriptors = dict(self._lock)
        for gateway in thread.gateways:
            descriptors |= self._listeners.descriptors(f"gateway-{gateway}")
        own_end, workers_end = socket.socketpair()
        with workers_end:
            self._gateways.add_line(SeatingLine(thread.name, own_end), thread.gateways)
            assignment = msgspec.json.encode(Assignment(plan=plan, name=thread.name))
            return self._workers.start(
                thread.name, assignment, descriptors | {"seating": workers_end.fileno()}
            )

    def _start_service(self, name: str) -> Process:
        assignment = msgspec.json.encode(Assignment(plan=self._host.plan, name=name, is_service=True))
        own = {key.partition(".")[2]: fd for key, fd in self._listeners.descriptors(name).items()}
        return self._watched(self._workers.make(name, assignment, self._lock | own))

    def _close_sessions(self, gateway: int, shards: Collection[int]) -> None:
        """In the dead gateway's place and behind its last commands, so that cancel-on-disconnect applies."""
        host = self._host
        counters = host.gateway_counters(gateway)
        counters[slot_of("sessions")] = counters[slot_of("fix_sessions")] = 0
        sessions = [
            session.number for session in self._gateways.seating.sessions if session.gateway == gateway
        ]
        for shard in shards:
            ring, bell = host.ring(gateway, shard), host.doorbell(host.thread_of(shard))
            for session in sessions:
                while not ring.offer(CloseSession(session=session, token=0).encode(), host.now()):
                    bell.ring()
                    if not self._workers.keep_running(0.001):
                        return
            bell.ring()
