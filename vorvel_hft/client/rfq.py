"""The client's methods for requests for quotes: the requester's, and then the provider's."""

from collections.abc import Iterable
from typing import Unpack, cast

from vorvel_hft.client.core import Core
from vorvel_hft.client.prices import Price, to_optional_decimal
from vorvel_hft.client.values import Instrument, Origin
from vorvel_hft.wire.messages import (
    Capacity,
    RfqAccept,
    RfqAnswer,
    RfqAnswerReport,
    RfqCancel,
    RfqReport,
    RfqRequest,
    RfqRequestProvider,
    RfqSides,
    RfqWithdraw,
    Segment,
    Side,
)


class RequestsForQuotes(Core):
    async def rfq_request(
        self,
        instrument: Instrument,
        sides: RfqSides,
        qty: int,
        providers: Iterable[str],
        *,
        ref: str = "",
        capacity: Capacity = Capacity.AGENCY,
        **origin: Unpack[Origin],
    ) -> RfqReport:
        """Asks 1 to 8 liquidity providers, by member code, for a price. Answers follow in `reports`."""
        if isinstance(providers, str):
            raise TypeError(f"providers is a list of member codes, such as [{providers!r}]")
        command = RfqRequest(
            providers=tuple(RfqRequestProvider(member=code) for code in providers),
            instrument=await self._directory.id_on(instrument, Segment.RFQ),
            ref=ref or next(self._refs),
            sides=sides,
            qty=qty,
            capacity=capacity,
            **origin,
        )
        return cast(RfqReport, await self._answer(command))

    async def rfq_accept(self, answer: RfqAnswerReport, side: Side) -> RfqReport:
        """Buys at this answer's ask or sells at its bid, and at no other price. The fill is in `reports`.

        If the answer has since been replaced or has ended, it is rejected as UNKNOWN_ANSWER.
        """
        command = RfqAccept(
            instrument=answer.instrument, ref=answer.ref, answer_id=answer.answer_id, side=side
        )
        return cast(RfqReport, await self._answer(command))

    async def rfq_cancel(self, instrument: Instrument, ref: str) -> RfqReport:
        """Ends an open request of any of the member's sessions, with no trade."""
        command = RfqCancel(instrument=await self._directory.id_on(instrument, Segment.RFQ), ref=ref)
        return cast(RfqReport, await self._answer(command))

    async def rfq_answer(
        self,
        request: RfqReport | RfqAnswerReport,
        *,
        bid: Price | None = None,
        ask: Price | None = None,
        ref: str = "",
        **origin: Unpack[Origin],
    ) -> RfqAnswerReport:
        """Gives or improves a firm price: an ask to a buyer, a bid to a seller, or both if both are asked."""
        command = RfqAnswer(
            bid=to_optional_decimal(bid),
            ask=to_optional_decimal(ask),
            instrument=request.instrument,
            rfq_id=request.rfq_id,
            ref=ref or next(self._refs),
            **origin,
        )
        return cast(RfqAnswerReport, await self._answer(command))

    async def rfq_withdraw(self, request: RfqReport | RfqAnswerReport) -> RfqAnswerReport:
        """Takes back the member's live answer to a request. It may then answer again, at any price."""
        command = RfqWithdraw(instrument=request.instrument, rfq_id=request.rfq_id)
        return cast(RfqAnswerReport, await self._answer(command))

    async def rfq_decline(self, request: RfqReport | RfqAnswerReport) -> RfqAnswerReport:
        """Leaves a request for good, taking back any live answer."""
        command = RfqWithdraw(instrument=request.instrument, rfq_id=request.rfq_id, decline=True)
        return cast(RfqAnswerReport, await self._answer(command))
