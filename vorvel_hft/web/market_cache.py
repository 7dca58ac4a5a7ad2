"""The service's copy of the market. It follows the feed and the ledger only while somebody is looking."""

import asyncio
import logging
import operator
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vorvel_hft.errors import UserError
from vorvel_hft.marketdata import AsyncSubscriber
from vorvel_hft.marketdata.instrument import Instrument, Update
from vorvel_hft.marketdata.subscriber import STALE_S
from vorvel_hft.reference.calendar import SECOND_NS, day_of
from vorvel_hft.web.directory import Directory, DirectoryReader
from vorvel_hft.web.series import Series
from vorvel_hft.wire import codec, feed

TURN_S = 0.25
WARM_UP_S = 5
TRADES_KEPT = 40

_TRADE = feed.Trade.LAYOUT
_POINT_OF = operator.itemgetter(*map(list(_TRADE.fields).index, ("time", "trade_id", "price")))

_log = logging.getLogger(__name__)


class MarketCache:
    def __init__(
        self, feed_socket: Path, reader: DirectoryReader, now: Callable[[], int], linger_s: int
    ) -> None:
        self.now = now
        self.directory: Directory | None = None
        self.series = defaultdict[int, Series](Series)
        self.rendered: dict[int, dict[str, Any]] = {}  # by instrument: what was made of it since it changed
        self.changes = 0
        self._feed_socket = feed_socket
        self._reader = reader
        self._linger_s = linger_s
        self._subscriber: AsyncSubscriber | None = None
        self._wanted = asyncio.Event()
        self._warm = asyncio.Event()
        self._wanted_until = 0.0

    @property
    def stale(self) -> bool:
        """Also when this process is what has fallen behind, which the age of the last heartbeat shows."""
        subscriber = self._subscriber
        return not subscriber or subscriber.stale or self.now() - subscriber.market.time > STALE_S * SECOND_NS

    def instrument(self, id: int) -> Instrument | None:
        return self._subscriber.market.instruments.get(id) if self._subscriber else None

    def want(self) -> None:
        self._wanted_until = time.monotonic() + self._linger_s
        self._wanted.set()

    async def warm(self) -> None:
        """After a rest, this waits for the first snapshot, though not for a feed that is down."""
        self.want()
        await self._warm.wait()
        self.want()

    async def run(self, after_turn: Callable[[], None]) -> None:
        while True:
            await self._wanted.wait()
            async with AsyncSubscriber(self._feed_socket, trades_kept=TRADES_KEPT) as self._subscriber:
                await self._read_ledger()
                warm_by = time.monotonic() + WARM_UP_S
                # Those who wait for the first snapshot are still looking, however long it takes.
                while (began := time.monotonic()) < self._wanted_until or not self._warm.is_set():
                    await self._read_feed(self._subscriber, began + TURN_S)
                    await self._read_ledger()
                    if not self.stale or began > warm_by:
                        self._warm.set()
                    after_turn()
                    await asyncio.sleep(max(began + TURN_S - time.monotonic(), 0))
            self._subscriber = None
            self._wanted.clear()
            self._warm.clear()
            self._forget_trades()

    async def _read_feed(self, subscriber: AsyncSubscriber, deadline: float) -> None:
        while (left_s := deadline - time.monotonic()) > 0:
            if not (updates := await subscriber.poll(0 if subscriber.market.whole else left_s)):
                return
            self._take(updates)
            if updates[-1].kind is feed.SnapshotEnd:
                return

    def _take(self, updates: list[Update[Any]]) -> None:
        for update in updates:
            if id := update.instrument:
                self.changes += 1
                self.rendered.pop(id, None)
            if update.kind is feed.Trade:
                series = self.series[id]
                series.add(*_POINT_OF(_TRADE.struct.unpack_from(update.frame, codec.HEADER_BYTES)))
                if series.is_full:
                    instrument = self.instrument(id)
                    series.thin(instrument.definition.day_start if instrument else 0)
            elif update.kind is feed.TradeCancel:
                self.series[id].cancel(update.message.trade_id)
            elif update.kind is feed.Gap:  # it may have hidden a cancellation
                self._forget_trades()

    async def _read_ledger(self) -> None:
        if self._reader.is_behind(day := day_of(self.now())):
            try:
                self.directory = await asyncio.to_thread(self._reader.read, day)
            except (UserError, OSError) as error:
                _log.error("the market page cannot follow the reference data: %s", error)
            self.rendered.clear()
            self.changes += 1

    def _forget_trades(self) -> None:
        self.series.clear()
        self.rendered.clear()
        self.changes += 1
