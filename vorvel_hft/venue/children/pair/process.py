"""The process that speaks to the other host and carries the journals. Its line's end is the order to stop."""

import asyncio
import contextlib
import ctypes
import os
import signal
import socket
import sys
import time
from pathlib import Path
from random import SystemRandom

import msgspec
import uvloop

from vorvel_hft.aeron._aeron import Channel, Client, CompositeAgent
from vorvel_hft.aeron.connect import channel_to, connect
from vorvel_hft.aeron.driver import DriverWatch, embedded_driver
from vorvel_hft.errors import UserError, file_and_cause
from vorvel_hft.monitor import logs
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.replication.pair import Pair
from vorvel_hft.replication.pair_channel import PairChannel
from vorvel_hft.replication.ports import HostPorts
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.transport._transport import Clock, Doorbell, Runner
from vorvel_hft.venue.children.pair.folder import PairFolder
from vorvel_hft.venue.children.pair.journals import HostJournals
from vorvel_hft.venue.config.services import PAIR
from vorvel_hft.venue.folders.data_folder import DataFolder
from vorvel_hft.venue.ipc.pair_counters import PairCounters
from vorvel_hft.venue.ipc.pair_messages import Charter, Failure, News, Order, as_line
from vorvel_hft.venue.ipc.shared_memory import make_bell, open_bell

FAREWELL_S = 0.5  # for the other host to hear that this one is stopping
_BEAT_S = 0.5
_LINE_BYTES_MAX = 1 << 26
_PR_SET_PDEATHSIG = 1


class PairProcess:
    def __init__(
        self, charter: Charter, client: Client, clock: Clock, bell: Doorbell, line: asyncio.StreamWriter
    ) -> None:
        self._clock, self._line = clock, line
        self._counters = PairCounters(charter.run_dir)
        self._driver = DriverWatch(client, self._counters.driver)
        self._crew = CompositeAgent(clock)
        self._journals: HostJournals | None = None
        self._told: News | None = None
        self._serial = 0
        self._folder = PairFolder(DataFolder(Path(charter.data_dir), charter.lock_fd), charter.layout)
        peer = charter.standby.peer
        self._channels: dict[str, Channel] = {
            log: channel_to(client, charter.aeron, peer, f"pair {log}") for log in charter.layout.logs
        }
        channel = channel_to(client, charter.aeron, peer, "pair")
        self._lane = PairChannel(channel, clock, charter.aeron.timeout_ms * 1_000_000, self._after_work)
        ports = HostPorts(
            folder=self._folder,
            channel=self._lane,
            now_ns=lambda: time.clock_gettime_ns(time.CLOCK_BOOTTIME),
            random=SystemRandom(),
            shape=charter.shape,
            at_replica=charter.level == "replica",
            lease_ns=charter.standby.lease_ms * 1_000_000,
        )
        self._pair = self._lane.pair = Pair(ports, charter.standby.first_role == "primary")
        self._runner = Runner(
            [self._crew, self._lane, client], clock, bell, charter.standby.idle, self._counters.process
        )

    async def run(self, orders: asyncio.StreamReader) -> None:
        loop = asyncio.get_running_loop()
        failure: asyncio.Future[None] = loop.create_future()
        self._runner.start(loop, failure.set_exception)
        self._tell()
        self._beat()
        ends = [failure, asyncio.ensure_future(self._follow(orders))]
        try:
            for done in (await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED))[0]:
                done.result()
        finally:
            self._next_beat.cancel()
            self._runner.stop()
            if self._journals:
                self._journals.close()

    def _beat(self) -> None:
        self._runner.beat()
        self._driver.look()
        status, slots = self._pair.status(), [slot_of("connected"), slot_of("lag_bytes")]
        self._counters.link[slots] = status.connected, status.lag_bytes or 0
        self._next_beat = asyncio.get_running_loop().call_later(_BEAT_S, self._beat)

    async def _follow(self, orders: asyncio.StreamReader) -> None:
        with contextlib.suppress(ConnectionError):
            async for line in orders:
                self._obey(msgspec.json.decode(line, type=Order))
        self._pair.leave()
        deadline = time.monotonic() + FAREWELL_S
        while self._lane.unconfirmed_bytes and time.monotonic() < deadline:
            await asyncio.sleep(0.005)

    def _obey(self, order: Order) -> None:
        pair, refusal = self._pair, None
        if order.plan:
            self._journals = HostJournals(
                order.plan, self._folder.copies, self._channels, self._crew, self._clock
            )
            pair.attach(self._journals.mirrors)
        if order.recovered:
            pair.recovered()
        if order.ledger_bytes is not None:
            pair.ledger_grew(order.ledger_bytes)
        if order.request:
            try:
                pair.ask(order.request)
            except Refusal as error:
                refusal = str(error)
        pair.tend()
        self._serial = order.serial
        self._tell(refusal)
        self._runner.run_now()

    def _after_work(self) -> None:
        if self._journals:
            self._journals.mirrors.tend()
        self._tell()

    def _tell(self, refusal: str | None = None) -> None:
        news = News(
            serial=self._serial,
            role_state=self._pair.role_state(),
            status=self._pair.status(),
            refusal=refusal,
        )
        if news != self._told and not self._line.is_closing():
            self._told = news
            self._line.write(as_line(news))


async def _serve(connection: socket.socket) -> None:
    orders, line = await asyncio.open_unix_connection(sock=connection, limit=_LINE_BYTES_MAX)
    if not (first := await orders.readline()):
        return
    charter, clock = msgspec.json.decode(first, type=Charter), Clock()
    link_counters = PairCounters(charter.run_dir).link
    make_bell(Path(charter.run_dir), PAIR)
    bell, _ = open_bell(Path(charter.run_dir), PAIR)
    with (
        logs.to_standard_error(charter.logs, PAIR),
        embedded_driver(charter.aeron, charter.run_dir, bell) as driver,
        contextlib.closing(connect(charter.aeron, charter.run_dir, clock, link_counters)) as client,
    ):
        if driver:
            client.rely_on(driver)
        if charter.standby.core is not None:  # after the driver's thread has been started
            os.sched_setaffinity(0, {charter.standby.core})
        await PairProcess(charter, client, clock, bell, line).run(orders)


def main() -> int:
    # It must outlast the shards, whose last words it carries: the supervisor keeps the order.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    try:
        uvloop.run(_serve(socket.socket(fileno=os.dup(0))))
    except (DamagedLog, UserError) as error:
        problem = str(error)
    except OSError as error:
        problem = file_and_cause(error)
    else:
        return 0
    with contextlib.suppress(OSError):
        os.write(0, as_line(Failure(failure=problem.encode(errors="backslashreplace").decode())))
    return 1


if __name__ == "__main__":
    sys.exit(main())
