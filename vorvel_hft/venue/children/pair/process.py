"""The process that speaks to the other host and carries the journals."""

import asyncio
import contextlib
import os
import time
from pathlib import Path
from random import SystemRandom

from vorvel_hft.aeron._aeron import Channel, Client, CompositeAgent
from vorvel_hft.aeron.connect import channel_to, connect
from vorvel_hft.aeron.driver import DriverWatch, embedded_driver
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.replication.pair import Pair
from vorvel_hft.replication.pair_channel import PairChannel
from vorvel_hft.replication.ports import HostPorts
from vorvel_hft.transport._transport import Clock, Doorbell, Runner
from vorvel_hft.venue.children.control import Control, first_to_end
from vorvel_hft.venue.children.pair.folder import PairFolder
from vorvel_hft.venue.children.pair.journals import HostJournals
from vorvel_hft.venue.config.plan import PairPlan
from vorvel_hft.venue.config.services import PAIR
from vorvel_hft.venue.folders.data_folder import DataFolder
from vorvel_hft.venue.ipc.messages import Done
from vorvel_hft.venue.ipc.pair_counters import PairCounters
from vorvel_hft.venue.ipc.pair_messages import (
    AskPair,
    LedgerGrew,
    PairCommand,
    PairUpdate,
    Planned,
    Recovered,
)
from vorvel_hft.venue.ipc.shared_memory import make_bell, open_bell

FAREWELL_S = 0.5  # for the other host to hear that this one is stopping


class PairProcess:
    def __init__(
        self, plan: PairPlan, client: Client, clock: Clock, bell: Doorbell, control: Control
    ) -> None:
        self._clock, self._control = clock, control
        self._counters = PairCounters(plan.run_dir)
        self._driver = DriverWatch(client, self._counters.driver)
        self._agents = CompositeAgent(clock)
        self._journals: HostJournals | None = None
        self._told: PairUpdate | None = None
        self._folder = PairFolder(DataFolder(Path(plan.data_dir), control.descriptors["lock"]), plan.layout)
        peer = plan.standby.peer
        self._channels: dict[str, Channel] = {
            log: channel_to(client, plan.aeron, peer, f"pair {log}") for log in plan.layout.logs
        }
        channel = channel_to(client, plan.aeron, peer, "pair")
        self._channel = PairChannel(channel, clock, plan.aeron.timeout_ms * 1_000_000, self._after_work)
        ports = HostPorts(
            folder=self._folder,
            channel=self._channel,
            now_ns=lambda: time.clock_gettime_ns(time.CLOCK_BOOTTIME),
            random=SystemRandom(),
            shape=plan.shape,
            at_replica=plan.level == "replica",
            lease_ns=plan.standby.lease_ms * 1_000_000,
        )
        self._pair = self._channel.pair = Pair(ports, plan.standby.first_role == "primary")
        self._runner = Runner(
            [self._agents, self._channel, client], clock, bell, plan.standby.idle, self._counters.process
        )

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        failure: asyncio.Future[None] = loop.create_future()
        self._runner.start(loop, failure.set_exception)
        self._control.ready()
        self._tell()
        self._control.keep_beating(self._beat)
        try:
            await first_to_end(failure, asyncio.ensure_future(self._follow_commands()))
        finally:
            self._control.stop_beating()
            self._runner.stop()
            if self._journals:
                self._journals.close()

    def _beat(self) -> None:
        self._runner.beat()
        self._driver.look()
        status, slots = self._pair.status(), [slot_of("connected"), slot_of("lag_bytes")]
        self._counters.link[slots] = status.connected, status.lag_bytes or 0

    async def _follow_commands(self) -> None:
        await self._control.obey(PairCommand, self._obey)
        self._pair.leave()
        deadline = time.monotonic() + FAREWELL_S
        while self._channel.unconfirmed_bytes and time.monotonic() < deadline:
            await asyncio.sleep(0.005)

    async def _obey(self, command: PairCommand) -> Done:
        pair, refusal = self._pair, None
        match command:
            case Planned(plan):
                self._journals = HostJournals(
                    plan, self._folder.copies, self._channels, self._agents, self._clock
                )
                pair.attach(self._journals.mirrors)
            case Recovered(behaviour):
                pair.recovered(behaviour)
            case LedgerGrew(size):
                pair.ledger_grew(size)
            case AskPair(request):
                try:
                    pair.ask(request)
                except Refusal as error:
                    refusal = str(error)
        pair.tend()
        self._tell()
        self._runner.run_now()
        return Done(refusal=refusal)

    def _after_work(self) -> None:
        if self._journals:
            self._journals.mirrors.tend()
        self._tell()

    def _tell(self) -> None:
        if (update := PairUpdate(self._pair.role_state(), self._pair.status())) != self._told:
            self._told = update
            self._control.send(update)


async def run_pair(plan: PairPlan, control: Control) -> None:
    clock = Clock()
    link_counters = PairCounters(plan.run_dir).link
    make_bell(Path(plan.run_dir), PAIR)
    bell, _ = open_bell(Path(plan.run_dir), PAIR)
    with (
        embedded_driver(plan.aeron, plan.run_dir, bell) as driver,
        contextlib.closing(connect(plan.aeron, plan.run_dir, clock, link_counters)) as client,
    ):
        if driver:
            client.rely_on(driver)
        if plan.standby.core is not None:  # after the driver's thread has been started
            os.sched_setaffinity(0, {plan.standby.core})
        await PairProcess(plan, client, clock, bell, control).run()
