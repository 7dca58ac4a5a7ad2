"""The CSV files of arts. 15 and 27 of Book 2 and of Equity Auction Book 2. One thread makes them."""

import asyncio
import io
import itertools
import logging
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from datetime import date
from fractions import Fraction

from vorvel_hft.errors import UserError
from vorvel_hft.marketdata import Instrument
from vorvel_hft.posttrade import publications
from vorvel_hft.posttrade.money import minor_units, shown
from vorvel_hft.posttrade.support import Support, liquidity_support
from vorvel_hft.reports.formats import write_csv
from vorvel_hft.reports.frame import Report, Row
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.surveillance.report_data import HistoryGone, ReportData, Selection
from vorvel_hft.web.directory import Directory
from vorvel_hft.web.limits import HttpError
from vorvel_hft.web.market_cache import MarketCache
from vorvel_hft.wire.codec import from_fixed

WAITING_MAX = 4
ROWS_MAX = 200_000

_SLICE_ROWS = 200  # taken from the market between two turns of the event loop
_AUCTIONS = """
SELECT date, outcome, price, qty FROM auctions JOIN instruments ON id = instrument
WHERE isin = :isin ORDER BY time
"""

_log = logging.getLogger(__name__)


class Downloads:
    """Without supervision there is no report data to open, and only what the feed holds can be had."""

    def __init__(
        self,
        open_report_data: Callable[[], ReportData] | None,
        on_damage: Callable[[Exception], None],
    ) -> None:
        self._open_report_data, self._on_damage = open_report_data, on_damage
        self._thread = ThreadPoolExecutor(1, "downloads")
        self._jobs: set[Future[bytes]] = set()
        self._gathering = 0

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def statistics(self, cache: MarketCache, directory: Directory, day: date) -> bytes:
        columns = ("name", *publications.DayStatistics._fields)

        def named(rows: Iterable[publications.DayStatistics]) -> Iterator[Row]:
            return ((directory.state.instruments[row.isin, row.segment].now.name, *row) for row in rows)

        if day != directory.day:
            chosen = Selection(first_day=day, last_day=day)
            return await self._from_report_data(
                columns, lambda data: named(publications.daily_statistics(data, chosen))
            )
        rows = await self._today(cache, directory)
        return await self._make(lambda: _csv(columns, named(rows)))

    async def trades(self, isin: str, day: date) -> bytes:
        chosen = Selection(isin=isin, first_day=day, last_day=day)
        columns = publications.PublicTrade._fields
        return await self._from_report_data(columns, lambda data: publications.public_trades(data, chosen))

    async def auctions(self, isin: str) -> bytes:
        """The feed soon forgets an auction, and its price stands for a week."""
        columns = ("date", "isin", "outcome", "price", "qty")
        return await self._from_report_data(columns, lambda data: _auctions(data, isin))

    async def support(self, isin: str) -> bytes:
        """Only two months that are over, or it would show a provider's trading as it happens."""
        chosen = Selection(isin=isin)
        return await self._from_report_data(
            Support._fields, lambda data: (row for row in liquidity_support(data, chosen) if row.final)
        )

    async def esg(self, directory: Directory) -> bytes:
        columns = publications.EsgInstrument._fields
        return await self._make(
            lambda: _csv(columns, publications.esg_instruments(directory.state, directory.day))
        )

    async def _today(self, cache: MarketCache, directory: Directory) -> list[publications.DayStatistics]:
        self._check_capacity()
        self._gathering += 1
        try:
            rows = []
            for id in range(1, len(directory.state.keys) + 1):
                if id % _SLICE_ROWS == 1:
                    await asyncio.sleep(0)
                    if cache.stale:
                        raise HttpError(503, "the market data is not current; try again shortly")
                live = cache.instrument(id)
                if live and live.statistics.day == directory.day and live.definition.open_time:
                    rows.append(_day_so_far(live, directory, cache.now()))
            return sorted(rows, key=lambda row: (row.isin, row.segment))
        finally:
            self._gathering -= 1

    async def _from_report_data(
        self, columns: tuple[str, ...], rows: Callable[[ReportData], Iterable[Row]]
    ) -> bytes:
        if not (open_report_data := self._open_report_data):
            reason = "this venue runs without supervision, so it publishes only today's statistics"
            raise HttpError(404, reason)

        def make() -> bytes:
            try:
                with closing(open_report_data()) as data:
                    return _csv(columns, rows(data))
            except HistoryGone as error:
                raise HttpError(410, f"the file would be incomplete: {error}") from None
            except (UserError, OSError, sqlite3.Error, DamagedLog) as error:
                if isinstance(error, DamagedLog):
                    self._on_damage(error)
                _log.error("the market page cannot read the books: %s", error)
                raise HttpError(503, "the venue's records cannot be read; try again later") from None

        return await self._make(make)

    async def _make(self, make: Callable[[], bytes]) -> bytes:
        self._check_capacity()
        self._jobs.add(job := self._thread.submit(make))
        return await asyncio.wrap_future(job)

    def _check_capacity(self) -> None:
        """A file that is being made counts until it is done, even if its reader has left."""
        self._jobs = {job for job in self._jobs if not job.done()}
        if len(self._jobs) + self._gathering >= WAITING_MAX:
            raise HttpError(503, f"{WAITING_MAX} downloads are being prepared; try again shortly")


def _day_so_far(live: Instrument, directory: Directory, now: int) -> publications.DayStatistics:
    day, terms = live.statistics, directory.state.instrument(live.id)
    is_final = now >= (live.definition.close_time or 0)
    return publications.DayStatistics(
        date=directory.day,
        isin=terms.isin,
        segment=terms.segment,
        currency=terms.currency,
        trades=day.trades,
        qty=day.volume,
        countervalue=shown(minor_units(Fraction(live.value), terms.currency), terms.currency),
        first=day.first_price,
        low=day.low_price,
        high=day.high_price,
        last=day.last_price,
        average=day.average_price,
        previous_reference_price=day.previous_reference_price,
        reference_price=live.status.reference_price if is_final else None,
        final=is_final,
    )


def _auctions(data: ReportData, isin: str) -> Iterator[Row]:
    for day, outcome, price, qty in data.query(_AUCTIONS, Selection(isin=isin)):
        yield date.fromisoformat(day), isin, outcome, None if price is None else from_fixed(price), qty


def _csv(columns: tuple[str, ...], rows: Iterable[Row]) -> bytes:
    """With a byte-order mark, without which a spreadsheet misreads accents."""
    file, rest = io.BytesIO(), iter(rows)
    file.write("\N{BYTE ORDER MARK}".encode())
    write_csv(Report("", "", columns, lambda *_: (), is_public=True), itertools.islice(rest, ROWS_MAX), file)
    if next(rest, None):
        raise HttpError(400, f"the file would have over {ROWS_MAX:,} rows; ask the venue's operator for it")
    return file.getvalue()
