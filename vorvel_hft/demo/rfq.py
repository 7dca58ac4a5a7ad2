"""The demo's requests for quotes: a broker asks both providers, sees their prices, and takes the best."""

import asyncio
import itertools
import random
from dataclasses import dataclass, field
from decimal import Decimal

from vorvel_hft.client import AsyncClient, Fill, RfqAnswerReport, RfqReport, RfqSides, RfqStatus, Side
from vorvel_hft.demo.market import BOND, BOND_ON_RFQ, PROVIDERS
from vorvel_hft.demo.members import FairValues, ignoring_refusals

DECISION_S = 1.2
PAUSE_S = 3.0


@dataclass
class Negotiation:
    """The latest request, as its requester sees it."""

    request: RfqReport | None = None
    answers: dict[str, RfqAnswerReport] = field(default_factory=dict)  # by provider
    fill: Fill | None = None
    traded_count: int = 0

    def record(self, report: RfqReport | RfqAnswerReport | Fill) -> None:
        match report:
            case RfqReport(asked=False):
                self.request = report
                if report.status == RfqStatus.OPEN:
                    self.answers, self.fill = {}, None
            case RfqAnswerReport() if self.request and report.session == self.request.session:
                self.answers[report.provider] = report
            case Fill(aggressor=True):
                self.fill = report
                self.traded_count += 1


def price_of(answer: RfqAnswerReport) -> Decimal:
    """The demo asks for one side at a time."""
    return answer.bid or answer.ask or Decimal(0)


async def keep_asking(client: AsyncClient, negotiation: Negotiation) -> None:
    for sides, side, best in itertools.cycle(
        [(RfqSides.BUY, Side.BUY, min), (RfqSides.SELL, Side.SELL, max)]
    ):
        with ignoring_refusals():
            await client.rfq_request(
                BOND_ON_RFQ.isin, sides, random.randint(1, 9) * BOND_ON_RFQ.size, PROVIDERS
            )
            await asyncio.sleep(DECISION_S)
            if negotiation.answers:
                await client.rfq_accept(best(negotiation.answers.values(), key=price_of), side)
        await asyncio.sleep(PAUSE_S)


async def keep_answering(client: AsyncClient, values: FairValues, requests: asyncio.Queue[RfqReport]) -> None:
    """Gives a cautious price, and then improves it."""
    while request := await requests.get():
        side = Side.SELL if request.sides == RfqSides.BUY else Side.BUY
        for price in [values.price(BOND, side, random.randint(*steps)) for steps in ((8, 12), (2, 7))]:
            await asyncio.sleep(random.uniform(0.1, 0.4))
            with ignoring_refusals():
                bid, ask = (price, None) if side == Side.BUY else (None, price)
                await client.rfq_answer(request, bid=bid, ask=ask)
