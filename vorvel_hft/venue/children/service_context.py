"""What a service is given: a process beside the trading threads, which can die without stopping them."""

import asyncio
import contextlib
import importlib
import os
import socket
from collections.abc import Awaitable, Callable, Sequence

from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.monitor.descriptors import RESERVE
from vorvel_hft.storage.damage import DamageReporter
from vorvel_hft.transport._transport import Agent, Runner
from vorvel_hft.venue.children.control import Control, first_to_end
from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.ipc.messages import ChildCommand, Done
from vorvel_hft.venue.ipc.shared_memory import SharedMemory


class ServiceContext:
    def __init__(self, plan: Plan, name: str, control: Control) -> None:
        self.plan, self.name = plan, name
        self.memory = SharedMemory(plan)
        self.counters = self.memory.counters(name, "main")
        self.sockets = {
            key.partition(".")[2]: socket.socket(fileno=fd)
            for key, fd in control.descriptors.items()
            if key != "lock"
        }
        loop = asyncio.get_running_loop()
        self.failure: asyncio.Future[None] = loop.create_future()
        # A service that takes commands sets this, and until then they wait.
        self.handler: asyncio.Future[Callable[[ChildCommand], Awaitable[Done]]] = loop.create_future()
        self._control = control
        self._own_counters = self.memory.counters("process", name)
        RESERVE.counters, RESERVE.logs = self._own_counters, plan.shards
        self.report_damage = DamageReporter(self._own_counters)
        self._runners: list[Runner] = []

    def ready(self) -> None:
        """The venue's ready line waits for this, so it should not wait for a backlog."""
        self._control.ready()

    def run_agents(self, agents: Sequence[Agent], idle: str = "block", core: int | None = None) -> Runner:
        """On this thread, until the service ends. Call it once: the agents share the service's doorbell."""
        if core is not None:
            os.sched_setaffinity(0, {core})
        runner = Runner(agents, self.memory.clock, self.memory.bell(self.name), idle, self._own_counters)
        runner.start(asyncio.get_running_loop(), self.failure.set_exception)
        self._runners.append(runner)
        return runner

    def beat(self) -> None:
        for runner in self._runners:
            runner.beat()
        self._own_counters[slot_of("heartbeat")] = self.memory.now()

    def stop(self) -> None:
        for runner in self._runners:
            runner.stop()


async def run_service(plan: Plan, name: str, control: Control) -> None:
    """Runs `serve` of the module of that name in services/, until the control channel ends."""

    async def handle(command: ChildCommand) -> Done:
        return await (await context.handler)(command)

    context = ServiceContext(plan, name, control)
    control.keep_beating(context.beat)
    serving = asyncio.ensure_future(importlib.import_module(f"{__package__}.services.{name}").serve(context))
    try:
        await first_to_end(
            serving, context.failure, asyncio.ensure_future(control.obey(ChildCommand, handle))
        )
    finally:
        if serving.cancel():
            with contextlib.suppress(asyncio.CancelledError):
                await serving
        context.stop()
