"""Finds the id of an instrument. One ISIN can name two: a bond's order book, and the same bond on RFQ."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable

from vorvel_hft.client.errors import NotSent, OutcomeUnknown, Rejected, UnknownInstrument
from vorvel_hft.client.values import Instrument
from vorvel_hft.wire.messages import InstrumentInfo, RejectReason, Segment

LOOKUP_RETRY_S = 0.25


class Directory:
    """It fetches the list again whenever it finds nothing, since instruments are admitted at any time."""

    def __init__(self, fetch: Callable[[], Awaitable[object]], timeout_s: float) -> None:
        self._fetch = fetch  # which ends in a call of `replace`
        self._timeout_s = timeout_s
        self._lookup = asyncio.Lock()
        self._listed: dict[str, dict[Segment, int]] = {}  # ids, by ISIN

    def replace(self, instruments: Iterable[InstrumentInfo]) -> None:
        self._listed = {}
        for info in instruments:
            self._listed.setdefault(info.isin, {})[info.segment] = info.instrument

    async def book_id(self, instrument: Instrument) -> int:
        """For orders and quotes."""
        ids = await self._find(instrument, lambda segment: segment != Segment.RFQ, " and an order book")
        return _only(instrument, ids)

    async def id_on(self, instrument: Instrument, segment: Segment) -> int:
        return (await self._find(instrument, lambda other: other == segment, f" on the {segment} segment"))[0]

    async def all_ids(self, instrument: Instrument) -> list[int]:
        return await self._find(instrument, lambda _: True, "")

    async def main_id(self, instrument: Instrument) -> int:
        """The order book's, if there is one."""
        ids = await self.all_ids(instrument)
        return ids[0] if len(ids) == 1 else await self.book_id(instrument)

    async def _find(self, instrument: Instrument, suits: Callable[[Segment], bool], where: str) -> list[int]:
        if not isinstance(instrument, str):
            number = instrument.instrument if isinstance(instrument, InstrumentInfo) else instrument
            if number == 0:  # on the wire it would mean every instrument
                raise UnknownInstrument("no instrument has the id 0")
            return [number]
        if ids := self._known(instrument, suits):
            return ids
        async with self._lookup:
            if not self._known(instrument, suits):
                await self._load()
        if ids := self._known(instrument, suits):
            return ids
        where = where if instrument in self._listed else ""
        raise UnknownInstrument(f"the venue lists no instrument with the ISIN {instrument!r}{where}")

    def _known(self, isin: str, suits: Callable[[Segment], bool]) -> list[int]:
        return [number for segment, number in self._listed.get(isin, {}).items() if suits(segment)]

    async def _load(self) -> None:
        """The caller never asked for this query, so its failures are reported as the caller's own."""
        deadline = time.monotonic() + self._timeout_s
        while True:
            try:
                await self._fetch()
                return
            except (Rejected, OutcomeUnknown) as error:
                throttled = isinstance(error, Rejected) and error.reason == RejectReason.THROTTLED
                if not throttled or time.monotonic() >= deadline:
                    raise NotSent(f"the ISIN could not be looked up: {error}") from error
            await asyncio.sleep(LOOKUP_RETRY_S)


def _only(instrument: Instrument, ids: list[int]) -> int:
    if len(ids) > 1:
        raise UnknownInstrument(f"{instrument} has {len(ids)} order books; pass one of its InstrumentInfo")
    return ids[0]
