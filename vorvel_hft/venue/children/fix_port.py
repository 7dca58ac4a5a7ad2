"""A gateway's FIX port in a running venue: its agent, its log and its listener."""

import asyncio
import logging
import socket
from functools import partial
from mmap import mmap
from pathlib import Path

from vorvel_hft.fix._fix import FixGateway, LogonReader, Tables
from vorvel_hft.fix.connection import FixAcceptor, FixProtocol
from vorvel_hft.fix.dictionary import load_dictionary
from vorvel_hft.fix.recovery import recover, retire_segments
from vorvel_hft.gateway.acceptor import Acceptor
from vorvel_hft.gateway.tls import server_context
from vorvel_hft.marketdata.memory import follow, inner_socket
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.background_task import BackgroundTask
from vorvel_hft.storage.durable_log import DurableLog
from vorvel_hft.transport._transport import Doorbell
from vorvel_hft.venue.children.background import BackgroundWork
from vorvel_hft.venue.config.listings import unpack_listings
from vorvel_hft.venue.config.plan import ThreadPlan
from vorvel_hft.venue.ipc.shared_memory import SharedMemory

_log = logging.getLogger(__name__)
_RETIREMENT_INTERVAL_S = 600


class FixPort:
    def __init__(
        self,
        memory: SharedMemory,
        thread: ThreadPlan,
        number: int,
        background: BackgroundWork,
        standby_bell: Doorbell | None = None,
    ) -> None:
        plan, gateway = memory.plan, memory.plan.gateways[number]
        assert gateway.fix
        self._memory, self._thread, self._name, self._background = memory, thread, gateway.name, background
        self._tls = server_context(gateway.fix.tls) if gateway.fix.tls else None
        tables = Tables(load_dictionary())
        self._logon_reader = LogonReader(tables, gateway.fix.comp_id)
        self.agent = FixGateway(
            tables,
            memory.clock,
            memory.gateway_counters(number),
            comp_id=gateway.fix.comp_id,
            shards=plan.shards,
            instruments_max=plan.capacity.instruments_max,
            ids_max=gateway.fix.ids_max,
            has_feed=plan.feed is not None,
            standby_bell=standby_bell,
        )
        self._listed = 0
        self._durable_log: DurableLog | None = None
        self._retiring = BackgroundTask("fix archive", self._retire)
        self._following_feed: asyncio.Task[None] | None = None

    def open_log(self) -> None:
        """On a standby, only once it has been promoted."""
        plan = self._memory.plan
        self._durable_log = DurableLog(
            Path(plan.data_dir),
            f"fix-{self._name}",
            plan.segment_bytes,
            self._memory.fix_page(self._name),
            [self._memory.doorbell(self._thread)],
            plan.durability.level,
            sync_interval_s=plan.durability.sync_interval_ms / 1000,
        )
        recover(self.agent, self._durable_log.log)
        self._durable_log.start(self._background.cores)
        self._retiring.start(self._background.cores)

    def set_listings(self, listings: str) -> None:
        for id, isin, segment in unpack_listings(listings, self._listed):
            self.agent.add_instrument(id, isin, segment)
            self._listed = id

    async def listen(self, acceptor: Acceptor, listener: socket.socket) -> None:
        plan = self._memory.plan
        if plan.feed:
            self._following_feed = asyncio.ensure_future(
                follow(inner_socket(plan.run_dir), partial(self._set_feed, acceptor))
            )
        fix_acceptor = FixAcceptor(acceptor, self.agent, self._logon_reader, self._background.passwords)
        await acceptor.listen(listener, partial(FixProtocol, fix_acceptor), self._tls)

    def close(self) -> None:
        if self._following_feed:
            self._following_feed.cancel()
        self._retiring.stop()
        if self._durable_log:
            self._durable_log.close()

    def _retire(self) -> float:
        assert self._durable_log
        plan = self._memory.plan
        try:
            retire_segments(
                self.agent, self._durable_log, plan.durability, self._memory.now(), plan.standby is not None
            )
        except (OSError, DamagedLog) as error:
            _log.error("gateway %s: old files of the FIX log were not archived: %s", self._name, error)
        return _RETIREMENT_INTERVAL_S

    def _set_feed(self, acceptor: Acceptor, memory: mmap | None) -> None:
        self.agent.set_feed(memory)
        acceptor.runner.run_now()
