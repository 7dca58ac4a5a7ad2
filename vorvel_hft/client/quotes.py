"""The client's methods for liquidity providers' quotes, RFE validations included."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Unpack, cast

from vorvel_hft.client.core import Core
from vorvel_hft.client.prices import Price, to_optional_decimal
from vorvel_hft.client.values import Instrument, Origin, QuoteEntry
from vorvel_hft.wire.messages import (
    CancelQuote,
    MassQuote,
    MassQuoteEntry,
    Quote,
    QuoteReport,
    QuoteStatus,
    Reject,
    RfeFlag,
    RfeNotice,
)


class Quotes(Core):
    async def quote(
        self,
        instrument: Instrument,
        *,
        bid: Price | None = None,
        bid_qty: int | None = None,
        ask: Price | None = None,
        ask_qty: int | None = None,
        slot: int = 0,
        rfe: RfeFlag = RfeFlag.OFF,
        ref: str = "",
        **origin: Unpack[Origin],
    ) -> QuoteReport:
        """Replaces the member's quote in a slot. A side that is left out is removed."""
        command = Quote(
            bid=to_optional_decimal(bid),
            bid_qty=bid_qty,
            ask=to_optional_decimal(ask),
            ask_qty=ask_qty,
            instrument=await self._directory.book_id(instrument),
            slot=slot,
            rfe=rfe,
            ref=ref or next(self._refs),
            **origin,
        )
        return cast(QuoteReport, await self._answer(command))

    async def validate(
        self,
        notice: RfeNotice,
        *,
        bid: Price,
        bid_qty: int,
        ask: Price | None = None,
        ask_qty: int | None = None,
        ref: str = "",
        **origin: Unpack[Origin],
    ) -> QuoteReport:
        """Answers the notice's phase, and no other, with the quote that is to trade.

        If no phase is open any more, it is accepted as a flagged quote. RfeClosed gives the outcome.
        """
        command = Quote(
            instrument=notice.instrument,
            rfe=RfeFlag.VALIDATE,
            phase_id=notice.phase_id,
            bid=to_optional_decimal(bid),
            bid_qty=bid_qty,
            ask=to_optional_decimal(ask),
            ask_qty=ask_qty,
            ref=ref or next(self._refs),
            **origin,
        )
        return cast(QuoteReport, await self._answer(command))

    async def cancel_quote(self, instrument: Instrument, *, slot: int = 0) -> QuoteReport:
        """Removes the member's quote from a slot."""
        command = CancelQuote(instrument=await self._directory.book_id(instrument), slot=slot)
        return cast(QuoteReport, await self._answer(command))

    async def mass_quote(
        self, entries: Iterable[QuoteEntry], *, ref: str = "", **origin: Unpack[Origin]
    ) -> list[QuoteReport | Reject]:
        """Sends 1 to 100 quotes. Returns what became of each, in the order given."""
        quotes = [
            MassQuoteEntry(
                bid=to_optional_decimal(entry.bid),
                bid_qty=entry.bid_qty,
                ask=to_optional_decimal(entry.ask),
                ask_qty=entry.ask_qty,
                instrument=await self._directory.book_id(entry.instrument),
                slot=entry.slot,
                rfe=entry.rfe,
                phase_id=entry.phase_id,
            )
            for entry in entries
        ]
        command = MassQuote(ref=ref or next(self._refs), entries=tuple(quotes), **origin)
        results: defaultdict[int, deque[QuoteReport | Reject]] = defaultdict(deque)
        for part in (await self._exchange(command)).parts:
            accepted = isinstance(part, QuoteReport) and part.status == QuoteStatus.ACCEPTED
            if accepted or isinstance(part, Reject):
                results[part.instrument].append(cast(QuoteReport | Reject, part))
        # Shards interleave, but each answers its own entries in order.
        return [results[quote.instrument].popleft() for quote in quotes]
