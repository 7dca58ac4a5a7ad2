"""The client's methods for all that a member has open at once: the mass cancel and the download."""

from typing import TypeVar

from vorvel_hft.client.core import Core
from vorvel_hft.client.values import DownloadResult, Instrument
from vorvel_hft.wire.messages import (
    CancelScope,
    Done,
    Download,
    Fill,
    MassCancel,
    OrderReport,
    OrderStatus,
    QuoteReport,
    QuoteStatus,
    Report,
    RfqAnswerReport,
    RfqAnswerStatus,
    RfqReport,
    RfqStatus,
    TradeCancelled,
)

Holding = OrderReport | QuoteReport | RfqReport | RfqAnswerReport
Part = TypeVar("Part", bound=Report)

TAKEN_AWAY: dict[type[Holding], int] = {
    OrderReport: OrderStatus.CANCELLED,
    QuoteReport: QuoteStatus.REMOVED,
    RfqReport: RfqStatus.CANCELLED,
    RfqAnswerReport: RfqAnswerStatus.WITHDRAWN,
}


class Holdings(Core):
    async def mass_cancel(
        self,
        instrument: Instrument | None = None,
        *,
        scope: CancelScope = CancelScope.ALL,
        session_only: bool = False,
    ) -> list[Holding]:
        """Cancels the member's orders and quotes on one instrument or on all. Returns what was taken away.

        A request for quotes counts as an order, and an answer as a quote. An ISIN covers all its segments.
        """
        parts = []
        for target in [0] if instrument is None else await self._directory.all_ids(instrument):
            command = MassCancel(instrument=target, scope=scope, session_only=session_only)
            parts += (await self._exchange(command)).parts
        return [part for part in parts if isinstance(part, Holding) and part.status == TAKEN_AWAY[type(part)]]

    async def download(self) -> DownloadResult:
        """What all the member's sessions have open, and their fills and cancelled trades of the day."""
        exchange = await self._exchange(Download())
        parts = exchange.parts
        return DownloadResult(
            orders=_of_kind(OrderReport, parts),
            quotes=_of_kind(QuoteReport, parts),
            rfqs=_of_kind(RfqReport, parts),
            rfq_answers=_of_kind(RfqAnswerReport, parts),
            fills=sorted(_of_kind(Fill, parts), key=lambda fill: fill.time),
            cancelled_trades=sorted(_of_kind(TradeCancelled, parts), key=lambda report: report.time),
            fills_since=max(done.day_start for done in _of_kind(Done, exchange.answers)),
        )


def _of_kind(kind: type[Part], parts: list[Report]) -> list[Part]:
    return [part for part in parts if isinstance(part, kind)]
