"""A trading thread with its shards and gateways, under the supervisor's commands."""

import asyncio
import contextlib
import ctypes
import dataclasses
import gc
import os
import socket
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.gateway._gateway import Gateway
from vorvel_hft.gateway.acceptor import Acceptor, AcceptorSettings, Account
from vorvel_hft.gateway.connection import MemberConnection
from vorvel_hft.gateway.tls import server_context
from vorvel_hft.monitor.descriptors import RESERVE
from vorvel_hft.shard.durable_shard import DurableShard
from vorvel_hft.storage._storage import BackgroundReader
from vorvel_hft.storage.damage import DamageReporter
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.transport._transport import Doorbell, Runner
from vorvel_hft.venue.children.background import BackgroundWork
from vorvel_hft.venue.children.control import Control, first_to_end
from vorvel_hft.venue.children.shards import open_shard
from vorvel_hft.venue.config.plan import Plan, ThreadPlan
from vorvel_hft.venue.config.services import PAIR
from vorvel_hft.venue.ipc.messages import (
    Admit,
    ChildCommand,
    Done,
    Drain,
    Lead,
    Listen,
    ListSessions,
    SessionTable,
    SetSessions,
)
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.wire.internal import Start

if TYPE_CHECKING:
    from vorvel_hft.venue.children.fix_port import FixPort

_MCL_CURRENT = 1


class Worker:
    def __init__(self, plan: Plan, thread: ThreadPlan, control: Control) -> None:
        self._plan, self._thread, self._control = plan, thread, control
        self._is_listening = False
        self._tls = {n: server_context(tls) for n in thread.gateways if (tls := plan.gateways[n].tls)}
        self._memory = SharedMemory(plan)
        cores = os.sched_getaffinity(0)
        counters = self._memory.counters("process", thread.name)
        reader = BackgroundReader(DamageReporter(counters), self._memory.doorbell(thread))
        self._background = BackgroundWork(cores - {other.core for other in plan.threads} or cores, reader)
        if thread.core is not None:
            os.sched_setaffinity(0, {thread.core})  # first, so that its memory is taken on that core's node

        self._shards = [self._recovered_shard(shard) for shard in thread.shards]
        self._events = {shard.folder.number: shard.events for shard in self._shards}
        for number in range(plan.shards) if thread.gateways else ():
            if number not in self._events:
                self._events[number] = self._memory.log(number, "events")
        self._gateways = {number: self._gateway(number) for number in thread.gateways}
        self._fix_ports = {n: self._fix_port(n) for n in thread.gateways if plan.gateways[n].fix}
        agents = [
            *(port.agent for port in self._fix_ports.values()),
            *self._gateways.values(),
            *(shard.agent for shard in self._shards),
        ]
        RESERVE.counters, RESERVE.logs = (
            counters,
            len(self._events) + len(self._shards) + len(self._fix_ports),
        )
        self._runner = Runner(
            agents, self._memory.clock, self._memory.doorbell(thread), thread.idle, counters
        )
        self._acceptors = {
            number: self._acceptor(number, gateway) for number, gateway in self._gateways.items()
        }
        self._set_sessions(SessionTable.of(plan))

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        failure: asyncio.Future[None] = loop.create_future()
        if self._gateways:
            RESERVE.check_start()
        if self._plan.lock_memory:
            _lock_memory()
        self._background.start()
        for shard in self._shards:
            shard.start(self._background.cores)
        gc.freeze()  # a collection then has next to nothing to look at
        self._runner.start(loop, failure.set_exception)
        self._control.keep_beating(self._runner.beat)
        try:
            await first_to_end(failure, asyncio.ensure_future(self._follow_commands()))
        finally:
            self._runner.stop()
        with contextlib.ExitStack() as stopping:  # each, even if another has failed
            stopping.callback(self._background.stop)
            for shard in self._shards:
                stopping.callback(shard.close)
            for port in self._fix_ports.values():
                stopping.callback(port.close)

    async def _follow_commands(self) -> None:
        self._control.ready()
        await self._control.obey(ChildCommand, self._obey)
        await self._drain()

    async def _obey(self, command: ChildCommand) -> Done | None:
        match command:
            case Listen() if not self._is_listening:
                self._is_listening = True
                await self._listen()
            case Lead(epoch, resume_epoch) if self._plan.following:
                self._lead(epoch, resume_epoch)
            case Admit(refusal):
                for acceptor in self._acceptors.values():
                    acceptor.turn_away(refusal)
            case SetSessions(table):
                self._set_sessions(table)
            case ListSessions():
                return Done(
                    [presence for acceptor in self._acceptors.values() for presence in acceptor.presences()]
                )
            case Drain():
                await self._drain()
        return None

    def _set_sessions(self, table: SessionTable) -> None:
        for port in self._fix_ports.values():
            port.set_listings(table.listings)
        for number, acceptor in self._acceptors.items():
            acceptor.gateway.set_members(table.session_members)
            acceptor.gateway.set_traders(table.traders)
            acceptor.set_accounts(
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
                    for one in table.sessions
                    if one.gateway == number
                }
            )

    def _lead(self, epoch: int, resume_epoch: int) -> None:
        """A standby has been promoted."""
        self._plan = msgspec.structs.replace(
            self._plan, following=False, epoch=epoch, resume_epoch=resume_epoch
        )
        for shard in self._shards:
            shard.lead(Start(epoch=epoch, shard=shard.folder.number, shards=self._plan.shards))
        for number, port in self._fix_ports.items():
            port.open_log([account.session for account in self._acceptors[number].accounts.values()])
        for acceptor in self._acceptors.values():
            acceptor.settings = dataclasses.replace(acceptor.settings, epoch=epoch, resume_epoch=resume_epoch)
        self._runner.run_now()

    async def _listen(self) -> None:
        for number, acceptor in self._acceptors.items():
            acceptor.gateway.follow_logs()
            for kind in ("tcp", "unix"):
                if (fd := self._control.descriptors.get(f"gateway-{number}.{kind}")) is not None:
                    protocol = partial(MemberConnection, acceptor, kind == "unix")
                    await acceptor.listen(socket.socket(fileno=fd), protocol, self._tls.get(number))
            if port := self._fix_ports.get(number):
                await port.listen(
                    acceptor, socket.socket(fileno=self._control.descriptors[f"gateway-{number}.fix"])
                )

    async def _drain(self) -> None:
        await asyncio.gather(*(acceptor.drain() for acceptor in self._acceptors.values()))

    def _doorbell(self, thread: ThreadPlan) -> Doorbell | None:
        return self._memory.doorbell(thread) if thread != self._thread and thread.idle == "block" else None

    def _recovered_shard(self, number: int) -> DurableShard:
        plan = self._plan
        doorbells = [bell for thread in plan.threads if thread.gateways and (bell := self._doorbell(thread))]
        doorbells += [self._memory.bell("link")] if plan.aeron and plan.aeron.gateway_hosts else []
        shard = open_shard(
            plan,
            self._memory,
            number,
            doorbells,
            self._journal_doorbells(),
            plan.following,
            self._background.cores,
        )
        if not plan.following:
            shard.lead(Start(epoch=plan.epoch, shard=number, shards=plan.shards), plan.halted)
        return shard

    def _journal_doorbells(self) -> list[Doorbell]:
        return [self._memory.bell(PAIR)] if self._plan.standby else []

    def _fix_port(self, number: int) -> "FixPort":
        from vorvel_hft.venue.children.fix_port import (
            FixPort,  # a tenth of the start of a worker that has none
        )

        port = FixPort(self._memory, self._thread, number, self._background, *self._journal_doorbells())
        if not self._plan.following:
            port.open_log([one.number for one in self._plan.sessions if one.gateway == number])
        return port

    def _gateway(self, number: int) -> Gateway:
        plan, memory = self._plan, self._memory
        return Gateway(
            [memory.ring(number, shard) for shard in range(plan.shards)],
            [self._events[shard] for shard in range(plan.shards)],
            [self._doorbell(memory.thread_of(shard)) for shard in range(plan.shards)],
            memory.clock,
            memory.gateway_counters(number),
            reader=self._background.reader,
            stored_logs=[
                ShardFolder(Path(plan.data_dir), shard, plan.segment_bytes).log("events", log.page)
                for shard, log in sorted(self._events.items())
            ],
            instruments_max=plan.capacity.instruments_max,
            replay_window_bytes=plan.replay_window_bytes,
        )

    def _acceptor(self, number: int, gateway: Gateway) -> Acceptor:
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
        return Acceptor(gateway, self._runner, self._memory.clock, settings, self._background.passwords)


def _lock_memory() -> None:
    """What is mapped now, which is the books and the rings. Later segments of logs are not locked."""
    if ctypes.CDLL(None, use_errno=True).mlockall(_MCL_CURRENT):
        cause = os.strerror(ctypes.get_errno())
        raise UserError(f"venue.lock_memory: {cause}; raise the limit with LimitMEMLOCK= or ulimit -l")
