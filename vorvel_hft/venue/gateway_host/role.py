"""Runs a host that has gateways and no shard.

The gateways live for one lease. When it ends, or one of them dies, they all go and their members reconnect;
the listeners, the driver and the copies of the logs stay.
"""

import logging
import os
import select
import shutil
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import asdict, replace

from vorvel_hft.aeron.driver import embedded_driver
from vorvel_hft.errors import UserError, file_and_cause
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.monitor.disk import show_disk
from vorvel_hft.monitor.exporter import serve_metrics
from vorvel_hft.monitor.health import Health
from vorvel_hft.monitor.notify import Notifier
from vorvel_hft.operations.ports import Access
from vorvel_hft.transport._transport import COUNTERS
from vorvel_hft.venue.children.link.handshake import renumbered
from vorvel_hft.venue.config.cores import check_cores
from vorvel_hft.venue.config.host_checks import LINK
from vorvel_hft.venue.config.plan import Plan, ThreadPlan, make_plan
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.clock import Clock
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.endpoints import Endpoints, gateway_endpoints
from vorvel_hft.venue.folders.registry import Registry
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER, claim_run_folder
from vorvel_hft.venue.gateway_host.copies import Copies
from vorvel_hft.venue.gateway_host.follower import Follower
from vorvel_hft.venue.gateway_host.link_client import Tenure
from vorvel_hft.venue.ipc.listeners import Listeners, TcpAddress, gateway_addresses
from vorvel_hft.venue.ipc.session_table import Receipt
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.venue.supervisor.child import Interest
from vorvel_hft.venue.supervisor.children import Workers
from vorvel_hft.venue.supervisor.launcher import Launcher
from vorvel_hft.venue.supervisor.live_gateways import LiveGateways
from vorvel_hft.venue.supervisor.rejector import Rejector
from vorvel_hft.venue.supervisor.stop_request import StopRequest
from vorvel_hft.venue.supervisor.supervisor import DRAIN_S, EXIT_S, FALSE_STARTS_MAX, ready_line, say

_CATCH_UP_POLL_S = 0.005
_PAUSE_S = 1  # after a copy was refused, in case the next is too
_NO_SHARDS = "this gateway cannot reach the shards now; try again, or try another"
_log = logging.getLogger(__name__)


def run_gateway_host(config: Config, stop_request: StopRequest, resources: ExitStack) -> int:
    try:
        return GatewayHost(config, stop_request, resources).serve()
    except OSError as error:
        raise UserError(file_and_cause(error)) from None


class GatewayHost:
    def __init__(self, config: Config, stop_request: StopRequest, resources: ExitStack) -> None:
        assert config.aeron
        self._config, self._workers, self._notifier = config, Workers(stop_request), Notifier()
        self._names = [gateway.name for gateway in config.gateways]
        self._folder = resources.enter_context(lock_data_folder(Path(config.venue.data_dir)))
        self._copies = Copies(self._folder)
        self._threads = _threads(config)
        check_cores(self._threads)
        resources.enter_context(claim_run_folder(Path(config.venue.run_dir)))
        self._run_dir = os.path.join(config.venue.run_dir, RINGS_FOLDER)
        metrics = TcpAddress(config.metrics.host, config.metrics.port, "metrics")
        self._listeners = Listeners(gateway_addresses(config.gateways) | {"metrics.http": metrics}, resources)
        self._counters = {kind: {"main": np.zeros(COUNTERS, np.int64)} for kind in ("venue", LINK, "driver")}
        self._counters |= {"gateway": {}, "process": {}}
        self._clock_offset_ns = Clock().offset_ns()
        self._is_open = self._has_opened = False
        self._restarts = 0
        resources.enter_context(embedded_driver(config.aeron, self._run_dir))
        link, driver = self._counters[LINK]["main"], self._counters["driver"]["main"]
        self._link = Follower(config.aeron, self._run_dir, self._names, self._copies.epoch, link, driver)
        resources.enter_context(self._link)
        self._tick()
        health = Health(self._counters, self._now, config.metrics.stuck_ms, lambda: self._is_open)
        resources.enter_context(
            serve_metrics(self._listeners.sockets["metrics.http"], self._counters, health)
        )
        self._workers.on_tick = self._tick

    def serve(self) -> int:
        """Returns 0 after a clean stop, and 1 if the gateways cannot run."""
        self._notifier.ready()  # the shards' host may come up much later
        false_starts = 0
        while tenure := self._await_offer():
            with ExitStack() as stack:
                self._is_open = False
                with suppress(InterruptedError):
                    self._work(tenure, stack)
                dead = [worker for worker in self._workers.all if worker.ended]
                false_starts = 0 if self._is_open else false_starts + bool(dead)
                self._is_open = False
                gives_up = false_starts >= FALSE_STARTS_MAX or any("failed" in one.said for one in dead)
                if gives_up or self._workers.stop_was_asked:
                    self._notifier.stopping()
                    failed = self._workers.stop(DRAIN_S, EXIT_S)
                    if failed:
                        say(f"vorvel: the gateways have stopped: {failed[0].fate()}", sys.stderr)
                    return 1 if failed else 0
            self._restarts += bool(dead)
            _log.warning("%s; members must log in again", dead[0].fate() if dead else _cause(tenure))
            self._workers.back_off(dead)
            if tenure.refusal:
                self._copies.discard()
                self._workers.keep_running(_PAUSE_S)
        return 0

    def _await_offer(self) -> Tenure | None:
        self._notifier.status("waiting for the shards' host")
        self._counters["process"] = {}
        with closing(Rejector(self._listeners, self._config.gateways, _NO_SHARDS)) as porter:
            while not (tenure := self._link.call(self._link.take)):
                if not self._wait(None, porter.interests()):
                    return None
        return tenure

    def _work(self, tenure: Tenure, stack: ExitStack) -> None:
        """Raises InterruptedError once the lease is over, a gateway has died or a stop is asked for."""

        def holds() -> bool:
            return self._wait(0) and not tenure.is_over and not tenure.refusal

        def wait_for(condition: Callable[[], object], timeout_s: float | None = None) -> None:
            while holds():
                if condition():
                    return
                self._wait(timeout_s)
            raise InterruptedError

        plan, link, workers = self._plan(tenure), self._link, self._workers
        os.mkdir(plan.run_dir, 0o700)
        stack.callback(shutil.rmtree, plan.run_dir)
        host = stack.enter_context(closing(SharedMemory.create(plan)))
        stack.callback(link.call, partial(link.wake_on, None))
        stack.callback(link.call, tenure.end)
        gateways = stack.enter_context(closing(LiveGateways(holds)))
        gateways.attach(host)
        stack.callback(workers.remove, [thread.name for thread in plan.threads])
        Launcher(host, workers, self._listeners, gateways, self._folder.lock_fd).start_threads(besides=LINK)
        copies = self._copies.prepare(tenure.terms)
        link.call(partial(link.wake_on, host.bell(LINK)))
        link.call(partial(tenure.start, host, copies, self._counters[LINK]["main"]))
        wait_for(lambda: all("recovered" in worker.said for worker in workers.all), _CATCH_UP_POLL_S)

        def obey() -> None:
            while not tenure.orders.empty():
                order = tenure.orders.get()
                if order.seating:
                    gateways.tell(renumbered(order.seating, tenure.terms.gateways, self._names))
                receipt = Receipt(serial=order.serial, present=[] if order.seating else gateways.presences())
                link.call(partial(tenure.answer, receipt))

        def is_ready() -> bool:
            obey()
            return tenure.has_caught_up

        wait_for(is_ready, _CATCH_UP_POLL_S)
        workers.listen()
        self._open(host, tenure)
        wait_for(obey)

    def _wait(self, timeout_s: float | None, others: Sequence[Interest] = ()) -> bool:
        news = [(self._link.news, select.POLLIN, self._link.clear_news)] if timeout_s != 0 else []
        running = self._workers.keep_running(timeout_s, [*news, *others])
        if self._link.failure:
            raise self._link.failure
        return running

    def _plan(self, tenure: Tenure) -> Plan:
        terms = tenure.terms
        shape = Registry(
            epoch=terms.epoch,
            resume_epoch=terms.resume_epoch,
            shards=terms.shards,
            segment_bytes=terms.segment_bytes,
            capacity=terms.capacity,
            clock=Clock(),
        )
        # The link stands in for the shards: it is their thread that a gateway wakes.
        stand_in = ThreadPlan(name=LINK, gateways=[], shards=[*range(terms.shards)], core=None, idle="block")
        return replace(
            make_plan(self._config, shape, Access(sessions=(), rates={}, session_members={})),
            run_dir=os.path.join(self._run_dir, "lease"),
            replay_window_bytes=terms.replay_window_bytes,
            clock_offset_ns=tenure.clock_offset_ns,
            threads=[*self._threads, stand_in],
            paired=terms.paired,
            aeron=None,
            **asdict(renumbered(terms.seating, terms.gateways, self._names)),
        )

    def _open(self, host: SharedMemory, tenure: Tenure) -> None:
        self._clock_offset_ns = host.plan.clock_offset_ns
        self._counters["gateway"] = {name: host.counters("gateway", name) for name in self._names}
        self._counters["process"] = {one.name: host.counters("process", one.name) for one in self._threads}
        for counters in self._counters["process"].values():
            counters[slot_of("restarts")] = self._restarts
        self._counters["venue"]["main"][slot_of("epoch")] = host.plan.epoch
        addresses = self._listeners.addresses()
        endpoints = Endpoints(
            pid=os.getpid(),
            gateways=gateway_endpoints(self._names, addresses),
            metrics=addresses["metrics.http"],
            workers={worker.name: worker.pid for worker in self._workers.all},
            run_dir=self._config.venue.run_dir,
        )
        self._folder.publish(endpoints)
        self._is_open = True
        self._notifier.status("open")
        _log.info('the gateways are open, for the host "%s"', tenure.peer, extra={"epoch": host.plan.epoch})
        if not self._has_opened:
            self._has_opened = True
            say(ready_line(endpoints), sys.stdout)

    def _now(self) -> int:
        return time.monotonic_ns() + self._clock_offset_ns

    def _tick(self) -> None:
        self._notifier.feed_watchdog()
        show_disk(self._folder.path, self._counters["venue"]["main"])


def _threads(config: Config) -> list[ThreadPlan]:
    names = [gateway.name for gateway in config.gateways]
    return [
        ThreadPlan(name=t.name, gateways=[*map(names.index, t.gateways)], shards=[], core=t.core, idle=t.idle)
        for t in config.threads
    ] or [ThreadPlan(name="gateways", gateways=[*range(len(names))], shards=[], core=None, idle="block")]


def _cause(tenure: Tenure) -> str:
    if tenure.refusal:
        return f'the host "{tenure.peer}" cannot go on from this copy of its events ({tenure.refusal})'
    return f'the link to the host "{tenure.peer}" is lost'
