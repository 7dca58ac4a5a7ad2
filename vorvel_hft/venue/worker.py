"""One process of a venue: a trading thread with its shards and gateways, under the supervisor's orders.

The first line of standard input is the assignment. Then `listen` and `drain` may follow, and its end is the
order to stop, so a worker never outlives its supervisor. It answers `recovered` and `drained` on stdout.
Orders about sessions come on a socket of their own.
"""

import asyncio
import contextlib
import gc
import os
import resource
import signal
import socket
import sys
from pathlib import Path

import msgspec
import uvloop

from vorvel_hft.agents._agents import DamagedLog, Shard
from vorvel_hft.agents.segments import Segments
from vorvel_hft.gateway._gateway import Gateway
from vorvel_hft.gateway.door import Account, Door, DoorSettings
from vorvel_hft.market._engine import Engine
from vorvel_hft.transport._transport import Doorbell, Log, Runner
from vorvel_hft.venue.chores import Chores
from vorvel_hft.venue.host import Host
from vorvel_hft.venue.orders import LINE_BYTES_MAX, Order, Receipt, Seating
from vorvel_hft.venue.plan import Plan, ThreadPlan
from vorvel_hft.wire.internal import Start


class Listeners(msgspec.Struct):
    tcp: int
    unix: int | None


class Assignment(msgspec.Struct):
    plan: Plan
    thread: int
    listeners: dict[int, Listeners]
    orders: int  # a socket


class Worker:
    def __init__(self, assignment: Assignment) -> None:
        self._plan = plan = assignment.plan
        self._thread = thread = plan.threads[assignment.thread]
        self._listeners = assignment.listeners
        self._orders = socket.socket(fileno=assignment.orders)
        self._host = Host(plan)
        cores = os.sched_getaffinity(0)
        self._chores = Chores(cores - {other.core for other in plan.threads} or cores)
        if thread.core is not None:
            os.sched_setaffinity(0, {thread.core})  # first, so that its memory is taken on that core's node

        followed = range(plan.shards) if thread.gateways else thread.shards
        self._events = {shard: self._log(shard, "events") for shard in followed}
        self._shards = [self._recovered_shard(shard) for shard in thread.shards]
        self._gateways = {number: self._gateway(number) for number in thread.gateways}
        agents = [*self._gateways.values(), *self._shards]
        self._runner = Runner(agents, self._host.clock, self._host.doorbell(thread), thread.idle)
        self._doors = {number: self._door(number, gateway) for number, gateway in self._gateways.items()}
        self._seat(Seating(sessions=plan.sessions, session_members=plan.session_members))

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        failure: asyncio.Future[None] = loop.create_future()
        self._chores.start()
        gc.freeze()  # a collection then has next to nothing to look at
        self._runner.start(loop, failure.set_exception)
        orders = asyncio.ensure_future(self._follow_orders())
        tasks = [failure, orders, asyncio.ensure_future(self._follow_seating())]
        try:
            for done in (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0]:
                done.result()
        finally:
            self._runner.stop()
        while sum(shard.work() for shard in self._shards):
            pass
        self._chores.stop()

    async def _follow_orders(self) -> None:
        orders = asyncio.StreamReader()
        loop = asyncio.get_running_loop()
        await loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(orders), sys.stdin)
        _say("recovered")
        async for order in orders:
            if order.strip() == b"listen":
                await self._listen()
            elif order.strip() == b"drain":
                await self._drain()
                _say("drained")
        await self._drain()

    async def _follow_seating(self) -> None:
        """It ends only by failing: the order to stop is the end of stdin."""
        reader, writer = await asyncio.open_unix_connection(sock=self._orders, limit=LINE_BYTES_MAX)
        with contextlib.suppress(ConnectionError, asyncio.IncompleteReadError):
            while not writer.is_closing():
                order = msgspec.json.decode(await reader.readuntil(), type=Order)
                if order.seating:
                    self._seat(order.seating)
                present = [] if order.seating else [p for d in self._doors.values() for p in d.presences()]
                if not writer.is_closing():
                    writer.write(msgspec.json.encode(Receipt(serial=order.serial, present=present)) + b"\n")
        await asyncio.Event().wait()

    def _seat(self, seating: Seating) -> None:
        for number, door in self._doors.items():
            door.gateway.set_members(seating.session_members)
            door.set_accounts(
                {
                    one.name: Account(one.number, one.member, one.password_hash, one.window, one.rate)
                    for one in seating.sessions
                    if one.gateway == number
                }
            )

    async def _listen(self) -> None:
        for number, door in self._doors.items():
            door.gateway.follow_logs()
            for fd in (self._listeners[number].tcp, self._listeners[number].unix):
                if fd is not None:
                    await door.listen(socket.socket(fileno=fd))

    async def _drain(self) -> None:
        await asyncio.gather(*(door.drain() for door in self._doors.values()))

    def _log(self, shard: int, kind: str) -> Log:
        segments = Segments(
            Path(self._plan.data_dir),
            shard,
            kind,
            self._plan.segment_bytes,
            writable=shard in self._thread.shards,
            on_move=self._chores.wake,
        )
        self._chores.logs.append(segments)
        return self._host.log(shard, kind, segments)

    def _doorbell(self, thread: ThreadPlan) -> Doorbell | None:
        return self._host.doorbell(thread) if thread != self._thread and thread.idle == "block" else None

    def _recovered_shard(self, number: int) -> Shard:
        plan, host = self._plan, self._host
        shard = Shard(
            Engine(**msgspec.structs.asdict(plan.capacity), shards=plan.shards),
            [host.ring(producer, number) for producer in host.producers()],
            self._log(number, "journal"),
            self._events[number],
            [bell for thread in plan.threads if thread.gateways and (bell := self._doorbell(thread))],
            host.clock,
            host.shard_counters(number),
        )
        shard.recover(Start(epoch=plan.epoch, shard=number, shards=plan.shards).encode())
        return shard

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

    def _door(self, number: int, gateway: Gateway) -> Door:
        plan, own = self._plan, self._plan.gateways[number]
        settings = DoorSettings(plan.epoch, plan.shards, own.login_timeout_ms, own.pending_logins_max)
        return Door(gateway, self._runner, self._host.clock, settings, self._chores.passwords)


def _say(word: str) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), f"{word}\n".encode())


def main() -> int:
    # A signal to the whole group must not stop a shard before its gateways: the supervisor keeps the order.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    # Connections and segments draw on one limit, and a shard that cannot open its next segment stops.
    _, descriptors_max = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (descriptors_max, descriptors_max))
    # Nothing follows the assignment until this worker has recovered, so no order is left in the buffer.
    line = sys.stdin.buffer.readline()
    if not line:
        return 0
    try:
        uvloop.run(Worker(msgspec.json.decode(line, type=Assignment)).run())
    except DamagedLog as error:
        problem = str(error)
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        problem = "there is not enough memory for the sizes under [capacity]"
    else:
        return 0
    print(f"vorvel: {problem}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main())
