"""A trading thread with its shards and gateways, under the supervisor's orders."""

import asyncio
import contextlib
import dataclasses
import gc
import os
import socket
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from vorvel_hft.gateway._gateway import Gateway
from vorvel_hft.gateway.acceptor import Acceptor, AcceptorSettings, Account
from vorvel_hft.gateway.tls import server_context
from vorvel_hft.shard.durable_shard import DurableShard
from vorvel_hft.storage.segments import Segments
from vorvel_hft.transport._transport import Doorbell, Log, Runner
from vorvel_hft.venue.children.background import BackgroundWork
from vorvel_hft.venue.children.main import Assignment, Line, lock_memory
from vorvel_hft.venue.children.shards import open_shard
from vorvel_hft.venue.config.plan import ThreadPlan
from vorvel_hft.venue.config.services import PAIR
from vorvel_hft.venue.ipc.session_table import LINE_BYTES_MAX, Receipt, Seating, SeatingRequest
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.wire.internal import Start

if TYPE_CHECKING:
    from vorvel_hft.venue.children.fix_port import FixPort

_CLOSURES = {  # by the order: what members are told
    b"admit": None,
    b"turn-away": "the primary has lost its standby",
    b"cannot-write": "the venue cannot write to its disk",
}


class Worker:
    def __init__(self, assignment: Assignment, line: Line) -> None:
        self._plan = plan = assignment.plan
        self._thread = thread = next(thread for thread in plan.threads if thread.name == assignment.name)
        self._line = line
        self._seating_line = socket.socket(fileno=line.descriptors["seating"])
        self._is_listening = False
        self._is_following = plan.following
        self._tls = {n: server_context(tls) for n in thread.gateways if (tls := plan.gateways[n].tls)}
        self._host = SharedMemory(plan)
        cores = os.sched_getaffinity(0)
        self._chores = BackgroundWork(cores - {other.core for other in plan.threads} or cores)
        if thread.core is not None:
            os.sched_setaffinity(0, {thread.core})  # first, so that its memory is taken on that core's node

        self._shards = [self._recovered_shard(shard) for shard in thread.shards]
        self._events = {shard.folder.number: shard.events for shard in self._shards}
        for number in range(plan.shards) if thread.gateways else ():
            if number not in self._events:
                self._events[number] = self._log(number, "events")
        self._gateways = {number: self._gateway(number) for number in thread.gateways}
        self._fix_ports = {n: self._fix_port(n) for n in thread.gateways if plan.gateways[n].fix}
        agents = [
            *(port.agent for port in self._fix_ports.values()),
            *self._gateways.values(),
            *(shard.agent for shard in self._shards),
        ]
        counters = self._host.counters("process", thread.name)
        self._runner = Runner(agents, self._host.clock, self._host.doorbell(thread), thread.idle, counters)
        self._doors = {number: self._door(number, gateway) for number, gateway in self._gateways.items()}
        self._seat(Seating.of(plan))

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        failure: asyncio.Future[None] = loop.create_future()
        if self._plan.lock_memory:
            lock_memory()
        self._chores.start()
        for shard in self._shards:
            shard.start(self._chores.cores)
        gc.freeze()  # a collection then has next to nothing to look at
        self._runner.start(loop, failure.set_exception)
        orders = asyncio.ensure_future(self._follow_orders())
        tasks = [failure, orders, asyncio.ensure_future(self._follow_seating())]
        try:
            for done in (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0]:
                done.result()
        finally:
            self._runner.stop()
        with contextlib.ExitStack() as stopping:  # each, even if another has failed
            stopping.callback(self._chores.stop)
            for shard in self._shards:
                stopping.callback(shard.close)
            for port in self._fix_ports.values():
                stopping.callback(port.close)

    async def _follow_orders(self) -> None:
        self._line.keep_beating(self._runner.beat)
        self._line.ready()
        async for order in self._line.orders():
            if order == b"listen" and not self._is_listening:
                self._is_listening = True
                await self._listen()
            elif order.startswith(b"lead ") and self._is_following:
                self._lead(*map(int, order.split()[1:]))
                self._line.say("leading")
            elif order in _CLOSURES:
                for door in self._doors.values():
                    door.turn_away(_CLOSURES[order])
            elif order == b"drain":
                await self._drain()
                self._line.say("drained")
        await self._drain()

    async def _follow_seating(self) -> None:
        """It ends only by failing: the order to stop is the end of the line."""
        reader, writer = await asyncio.open_unix_connection(sock=self._seating_line, limit=LINE_BYTES_MAX)
        with contextlib.suppress(ConnectionError, asyncio.IncompleteReadError):
            while not writer.is_closing():
                request = msgspec.json.decode(await reader.readuntil(), type=SeatingRequest)
                if request.seating:
                    self._seat(request.seating)
                present = [] if request.seating else [p for d in self._doors.values() for p in d.presences()]
                if not writer.is_closing():
                    writer.write(msgspec.json.encode(Receipt(serial=request.serial, present=present)) + b"\n")
        await asyncio.Event().wait()

    def _seat(self, seating: Seating) -> None:
        for port in self._fix_ports.values():
            port.set_listings(seating.listings)
        for number, door in self._doors.items():
            door.gateway.set_members(seating.session_members)
            door.gateway.set_traders(seating.traders)
            door.set_accounts(
                {
                    one.name: Account(
                        one.number,
                        one.member,
                        one.password_hash,
                        one.window,
                        one.rate,
                        one.allow,
                        one.drop_copy,
                    )
                    for one in seating.sessions
                    if one.gateway == number
                }
            )

    def _lead(self, epoch: int, resume_epoch: int) -> None:
        """A standby has been promoted."""
        self._is_following = False
        self._plan = msgspec.structs.replace(self._plan, epoch=epoch, resume_epoch=resume_epoch)
        for shard in self._shards:
            shard.lead(Start(epoch=epoch, shard=shard.folder.number, shards=self._plan.shards))
        for port in self._fix_ports.values():
            port.open_log()
        for door in self._doors.values():
            door.settings = dataclasses.replace(door.settings, epoch=epoch, resume_epoch=resume_epoch)
        self._runner.run_now()

    async def _listen(self) -> None:
        for number, door in self._doors.items():
            door.gateway.follow_logs()
            for kind in ("tcp", "unix"):
                if (fd := self._line.descriptors.get(f"gateway-{number}.{kind}")) is not None:
                    await door.listen(socket.socket(fileno=fd), tls=self._tls.get(number))
            if port := self._fix_ports.get(number):
                await port.listen(door, socket.socket(fileno=self._line.descriptors[f"gateway-{number}.fix"]))

    async def _drain(self) -> None:
        await asyncio.gather(*(door.drain() for door in self._doors.values()))

    def _log(self, shard: int, kind: str) -> Log:
        segments = Segments(
            Path(self._plan.data_dir),
            shard,
            kind,
            self._plan.segment_bytes,
            on_move=self._chores.wake,
        )
        self._chores.logs.append(segments)
        return self._host.log(shard, kind, segments)

    def _doorbell(self, thread: ThreadPlan) -> Doorbell | None:
        return self._host.doorbell(thread) if thread != self._thread and thread.idle == "block" else None

    def _recovered_shard(self, number: int) -> DurableShard:
        plan = self._plan
        doorbells = [bell for thread in plan.threads if thread.gateways and (bell := self._doorbell(thread))]
        doorbells += [self._host.bell("link")] if plan.aeron and plan.aeron.gateway_hosts else []
        shard = open_shard(
            plan, self._host, number, doorbells, self._journal_doorbells(), plan.following, self._chores.cores
        )
        if not plan.following:
            shard.lead(Start(epoch=plan.epoch, shard=number, shards=plan.shards), plan.halted)
        return shard

    def _journal_doorbells(self) -> list[Doorbell]:
        return [self._host.bell(PAIR)] if self._plan.standby else []

    def _fix_port(self, number: int) -> "FixPort":
        from vorvel_hft.venue.children.fix_port import (
            FixPort,  # a tenth of the start of a worker that has none
        )

        port = FixPort(self._host, self._thread, number, self._chores, *self._journal_doorbells())
        if not self._plan.following:
            port.open_log()
        return port

    def _gateway(self, number: int) -> Gateway:
        plan, host = self._plan, self._host
        return Gateway(
            [host.ring(number, shard) for shard in range(plan.shards)],
            [self._events[shard] for shard in range(plan.shards)],
            [self._doorbell(host.thread_of(shard)) for shard in range(plan.shards)],
            host.clock,
            host.gateway_counters(number),
            instruments_max=plan.capacity.instruments_max,
            replay_window_bytes=plan.replay_window_bytes,
        )

    def _door(self, number: int, gateway: Gateway) -> Acceptor:
        plan, own = self._plan, self._plan.gateways[number]
        settings = AcceptorSettings(
            plan.epoch,
            plan.shards,
            own.login_timeout_ms,
            own.pending_logins_max,
            resume_epoch=plan.resume_epoch,
            paired=plan.paired,
            failed_logins_max=own.failed_logins_max,
            failed_logins_period_ms=own.failed_logins_period_ms,
        )
        return Acceptor(gateway, self._runner, self._host.clock, settings, self._chores.passwords)
