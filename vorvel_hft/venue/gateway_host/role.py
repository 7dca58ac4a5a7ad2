"""The role of a host that has gateways and no shard.

The gateways live as long as one link to the shards' host. When it ends, or one of them dies, they all go and
their members reconnect. The listeners, the driver and the copies of the logs stay.
"""

import logging
import os
import select
import shutil
import time
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import asdict, replace

from vorvel_hft.aeron.driver import embedded_driver
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.monitor.disk import show_disk
from vorvel_hft.monitor.exporter import serve_metrics
from vorvel_hft.monitor.health import Health, storage_fault
from vorvel_hft.operations.ports import Access
from vorvel_hft.transport._transport import COUNTERS
from vorvel_hft.venue.children.link.protocol import Receipt, renumbered
from vorvel_hft.venue.config.cores import check_cores
from vorvel_hft.venue.config.plan import Plan, ThreadPlan
from vorvel_hft.venue.config.planning import make_plan, plan_threads
from vorvel_hft.venue.config.services import LINK
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.clock import Clock
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.registry import Registry
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER, claim_run_folder
from vorvel_hft.venue.gateway_host.copies import Copies
from vorvel_hft.venue.gateway_host.link_client import LinkClient
from vorvel_hft.venue.gateway_host.link_thread import LinkThread
from vorvel_hft.venue.ipc.listeners import Listeners
from vorvel_hft.venue.ipc.messages import Admit
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.venue.supervisor.launcher import Launcher
from vorvel_hft.venue.supervisor.live_gateways import LiveGateways
from vorvel_hft.venue.supervisor.rejector import Rejector
from vorvel_hft.venue.supervisor.role import HostRole
from vorvel_hft.venue.supervisor.states import Condition, State
from vorvel_hft.venue.supervisor.supervisor import Supervisor

_CATCH_UP_POLL_S = 0.005
_PAUSE_S = 1  # after a copy was refused, in case the next is too
_NO_SHARDS = "this gateway cannot reach the shards now; try again, or try another"
_log = logging.getLogger(__name__)


class GatewayHostRole(HostRole):
    when_stopped = "the gateways have stopped"

    def __init__(self, supervisor: Supervisor, config: Config, lasting: ExitStack) -> None:
        """The stack takes what outlasts every link."""
        assert config.aeron
        self._supervisor, self._config = supervisor, config
        self._names = [gateway.name for gateway in config.gateways]
        self._folder = lasting.enter_context(lock_data_folder(Path(config.venue.data_dir)))
        self._copies = Copies(self._folder)
        self._folder.expect_fix_logs([one.name for one in config.gateways if one.fix], may_have_run=True)
        all_in_one = ThreadPlan(name="gateways", gateways=[*range(len(self._names))])
        self._threads = plan_threads(config) or [all_in_one]
        check_cores(self._threads)
        lasting.enter_context(claim_run_folder(Path(config.venue.run_dir)))
        self._rings_dir = os.path.join(config.venue.run_dir, RINGS_FOLDER)
        self._listeners = Listeners(config, lasting)
        own = {kind: np.zeros(COUNTERS, np.int64) for kind in ("venue", LINK, "driver")}
        self._counters = {kind: {"main": one} for kind, one in own.items()}
        self._counters |= {"gateway": {}, "process": {}}
        self._clock_offset_ns, self._restarts = Clock().offset_ns(), 0
        self._client: LinkClient | None = None
        lasting.enter_context(embedded_driver(config.aeron, self._rings_dir))
        link = LinkThread(
            config.aeron, self._rings_dir, self._names, self._copies.epoch, own[LINK], own["driver"]
        )
        self._link = lasting.enter_context(link)
        supervisor.loop.sources.append(lambda: [(link.changed, select.POLLIN, link.clear_changed)])
        lasting.enter_context(supervisor.loop.ticking(self._tick))
        health = Health(
            self._counters, self._now, config.metrics.stuck_ms, lambda: supervisor.state is State.OPEN
        )
        lasting.enter_context(serve_metrics(self._listeners.sockets["metrics.http"], self._counters, health))
        supervisor.notifier.ready()  # the shards' host may come up much later

    def conditions(self) -> Condition:
        if self._link.failure:
            raise self._link.failure
        if not (client := self._client):
            return Condition(0)
        if client.is_over or client.refusal or self._supervisor.children.ended_threads:
            return Condition.MUST_REJOIN
        is_ready = client.has_caught_up and client.requests.empty()
        return Condition.MAY_RUN | Condition.ADMITTING if is_ready else Condition.MAY_RUN

    def join(self, state: ExitStack) -> None:
        self._supervisor.notifier.status("waiting for the shards' host")
        self._counters["process"] = {}
        rejector = state.enter_context(closing(Rejector(self._listeners, self._config, _NO_SHARDS)))
        state.enter_context(self._supervisor.loop.watching(rejector.interests))
        self._supervisor.wait_for(self._take_offer)

    def plan(self) -> Launcher:
        supervisor, link, client = self._supervisor, self._link, self._client
        assert client
        plan, resources = self._make_plan(client), supervisor.resources
        os.mkdir(plan.run_dir, 0o700)
        resources.callback(shutil.rmtree, plan.run_dir)
        self._memory = memory = resources.enter_context(closing(SharedMemory.create(plan)))
        resources.callback(link.call, partial(link.wake_on, None))
        copies = resources.enter_context(self._copies.opened(client.handshake, memory))
        resources.callback(link.call, client.end)
        self._gateways = LiveGateways(supervisor.loop, supervisor.children, supervisor.keep_running)
        self._gateways.attach(memory)
        link.call(partial(link.wake_on, memory.bell(LINK)))
        link.call(partial(client.start, memory, copies, self._counters[LINK]["main"]))
        self.when_open = f'the gateways are open, for the host "{client.peer}"'
        parts = supervisor.children, self._folder, memory, self._listeners, self._gateways
        return Launcher(*parts, self._config.venue.run_dir, stand_in=LINK)

    def open(self, state: ExitStack) -> None:
        memory = self._memory
        self._clock_offset_ns = memory.plan.clock_offset_ns
        self._counters["gateway"] = {name: memory.counters("gateway", name) for name in self._names}
        self._counters["process"] = {one.name: memory.counters("process", one.name) for one in self._threads}
        for counters in self._counters["process"].values():
            counters[slot_of("restarts")] = self._restarts
        self._counters["venue"]["main"][slot_of("epoch")] = memory.plan.epoch

    def start_over(self) -> None:
        supervisor, children, client = self._supervisor, self._supervisor.children, self._client
        assert client
        self._client, dead = None, children.ended_threads
        children.remove([thread.name for thread in self._threads])
        supervisor.release()
        self._restarts += bool(dead)
        _log.warning("%s; members must log in again", dead[0].fate() if dead else client.cause_of_end())
        supervisor.pause(children.thread_delay_s(dead))
        if client.refusal:
            self._copies.discard()
            supervisor.pause(_PAUSE_S)

    def tend(self) -> float | None:
        """Passes the requests of the shards' host on to the gateways, once those have started."""
        client, state = self._client, self._supervisor.state
        while client and state in (State.WAITING, State.OPEN) and not client.requests.empty():
            request = client.requests.get()
            try:
                if request.table:
                    self._gateways.tell(renumbered(request.table, client.handshake.gateways, self._names))
                present = [] if request.table else self._gateways.presences()
            except InterruptedError:  # the gateways' sessions are unknown now, so the link must not go on
                self._link.call(client.end)
                break
            self._link.call(partial(client.answer, Receipt(serial=request.serial, present=present)))
        return _CATCH_UP_POLL_S if state is State.WAITING else None

    def _tick(self) -> None:
        failed = [one for one in self._counters["gateway"].values() if one[slot_of("fix_storage_failed")]]
        if failed and self._supervisor.state is State.OPEN:
            self._supervisor.children.tell_threads(Admit(f"the venue {storage_fault(failed[0])}"))
        show_disk(self._folder.path, self._counters["venue"]["main"])

    def _take_offer(self) -> LinkClient | None:
        self._client = self._link.call(self._link.take)
        return self._client

    def _make_plan(self, client: LinkClient) -> Plan:
        offer = client.handshake
        shape = Registry(
            epoch=offer.epoch,
            resume_epoch=offer.resume_epoch,
            shards=offer.shards,
            segment_bytes=offer.segment_bytes,
            capacity=offer.capacity,
            clock=Clock(),
        )
        # The link stands in for the shards: it is their thread that a gateway wakes.
        stand_in = ThreadPlan(name=LINK, shards=[*range(offer.shards)])
        return replace(
            make_plan(self._config, shape, Access(sessions=(), rates={}, session_members={})),
            run_dir=os.path.join(self._rings_dir, "link"),
            replay_window_bytes=offer.replay_window_bytes,
            clock_offset_ns=client.clock_offset_ns,
            threads=[*self._threads, stand_in],
            paired=offer.paired,
            aeron=None,
            **asdict(renumbered(offer.table, offer.gateways, self._names)),
        )

    def _now(self) -> int:
        return time.monotonic_ns() + self._clock_offset_ns
