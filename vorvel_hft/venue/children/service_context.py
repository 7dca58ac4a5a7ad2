"""What a service is given: a process beside the trading threads, which can die without stopping them."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Sequence

from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.transport._transport import Agent, Runner
from vorvel_hft.venue.children.main import Assignment, Line
from vorvel_hft.venue.children.services import service_module
from vorvel_hft.venue.ipc.shared_memory import SharedMemory


class ServiceContext:
    def __init__(self, assignment: Assignment, line: Line) -> None:
        self.name = name = assignment.name
        self.plan = assignment.plan
        self.host = SharedMemory(self.plan)
        self.counters = self.host.counters(name, "main")
        self.sockets = {
            key: socket.socket(fileno=fd) for key, fd in line.descriptors.items() if key != "lock"
        }
        self.failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._line = line
        self._own_counters = self.host.counters("process", name)
        self._runners: list[Runner] = []

    def ready(self) -> None:
        """The venue's ready line waits for this, so it should not wait for a backlog."""
        self._line.ready()

    def run_agents(self, agents: Sequence[Agent], idle: str = "block", core: int | None = None) -> Runner:
        """On this thread, until the service ends. Call it once: the agents share the service's doorbell."""
        if core is not None:
            os.sched_setaffinity(0, {core})
        runner = Runner(agents, self.host.clock, self.host.bell(self.name), idle, self._own_counters)
        runner.start(asyncio.get_running_loop(), self.failure.set_exception)
        self._runners.append(runner)
        return runner

    def beat(self) -> None:
        for runner in self._runners:
            runner.beat()
        self._own_counters[slot_of("heartbeat")] = self.host.now()

    def stop(self) -> None:
        for runner in self._runners:
            runner.stop()


async def run_service(assignment: Assignment, line: Line) -> None:
    async def await_dismissal() -> None:
        async for _ in line.orders():
            pass

    context = ServiceContext(assignment, line)
    line.keep_beating(context.beat)
    serving = asyncio.ensure_future(service_module(assignment.name).serve(context))
    ends = [serving, context.failure, asyncio.ensure_future(await_dismissal())]
    try:
        for done in (await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED))[0]:
            done.result()
    finally:
        if serving.cancel():
            with contextlib.suppress(asyncio.CancelledError):
                await serving
        context.stop()
