"""The simulated members. They know the venue only through the public client."""

import asyncio
import contextlib
import random
from collections import deque
from decimal import Decimal

from vorvel_hft.client import (
    AsyncClient,
    NotSent,
    OrderReport,
    OutcomeUnknown,
    QuoteEntry,
    Rejected,
    RfeFlag,
    RfeNotice,
    Side,
    Validity,
)
from vorvel_hft.demo.latency import RoundTrips
from vorvel_hft.demo.market import BOND, CERTIFICATE, CONTINUOUS, ETP, SHARE, Listing

DRIFT_STEPS_MAX = 40  # well inside Limit 2, so that only a staged sweep trips the circuit breaker
REQUOTE_S = 0.15
ORDERS_PER_S = 40  # for each broker
RESTING_MAX = 10  # for each broker and instrument


def ignoring_refusals() -> contextlib.suppress:
    """Halts, RFE phases and filled orders cause rejects, and suspending the demo loses its connections."""
    return contextlib.suppress(Rejected, NotSent, OutcomeUnknown)


class FairValues:
    """What every member believes that each instrument is worth: a random walk, pulled to its start."""

    def __init__(self) -> None:
        self._steps = dict.fromkeys(CONTINUOUS, 0)

    def move(self, listing: Listing) -> None:
        pull = self._steps[listing] / DRIFT_STEPS_MAX
        self._steps[listing] += random.choices([-1, 0, 1], [1 + pull, 3, 1 - pull])[0]

    def price(self, listing: Listing, side: Side, steps_behind: int) -> Decimal:
        """A negative distance is an aggressive price."""
        steps = self._steps[listing] + (-steps_behind if side == Side.BUY else steps_behind)
        return listing.price + steps * listing.step

    def quote(self, listing: Listing, steps: int, sizes: int, slot: int = 0) -> QuoteEntry:
        return QuoteEntry(
            listing.isin,
            bid=self.price(listing, Side.BUY, steps),
            bid_qty=sizes * listing.size,
            ask=self.price(listing, Side.SELL, steps),
            ask_qty=sizes * listing.size,
            slot=slot,
            rfe=RfeFlag.ON if listing.rfe else RfeFlag.OFF,
        )


async def make_markets(client: AsyncClient, values: FairValues) -> None:
    """Keeps three quotes on the bond and three on the share."""
    while True:
        entries = []
        for listing in (BOND, SHARE):
            values.move(listing)
            entries += [values.quote(listing, 2 + 2 * slot, 10 + 5 * slot, slot) for slot in range(3)]
        with ignoring_refusals():
            await client.mass_quote(entries)
        await asyncio.sleep(REQUOTE_S)


class Specialist:
    """Keeps flagged quotes on the RFE instruments, and validates them after a moment's thought."""

    STEPS, SIZES = 3, 20

    def __init__(self, values: FairValues) -> None:
        self._values = values
        self.listings: dict[int, Listing] = {}  # by instrument id
        self.overlooks: Listing | None = None  # the next notice on this goes unanswered

    async def keep_quoting(self, client: AsyncClient) -> None:
        while True:
            for listing in (ETP, CERTIFICATE):
                self._values.move(listing)
            with ignoring_refusals():
                await client.mass_quote(self._quote(listing) for listing in (ETP, CERTIFICATE))
            await asyncio.sleep(REQUOTE_S)

    async def on_rfe(self, client: AsyncClient, notice: RfeNotice) -> None:
        listing = self.listings[notice.instrument]
        if listing is self.overlooks:
            self.overlooks = None
            return
        await asyncio.sleep(random.uniform(0.002, 0.08))  # long enough for a phase to be seen
        qty = self.SIZES * listing.size
        bid, ask = (self._values.price(listing, side, self.STEPS) for side in (Side.BUY, Side.SELL))
        with ignoring_refusals():
            await client.validate(notice, bid=bid, bid_qty=qty, ask=ask, ask_qty=qty)

    def _quote(self, listing: Listing) -> QuoteEntry:
        return self._values.quote(listing, self.STEPS, self.SIZES)


class Broker:
    """Sends its clients' orders: most rest for a while, and some take what is there."""

    def __init__(self, client: AsyncClient, values: FairValues, round_trips: RoundTrips) -> None:
        self._client = client
        self._values = values
        self._round_trips = round_trips
        self._resting: dict[Listing, deque[str]] = {listing: deque() for listing in CONTINUOUS}

    async def trade(self) -> None:
        while True:
            listing = random.choices(CONTINUOUS, [listing.activity for listing in CONTINUOUS])[0]
            with ignoring_refusals():
                await (self.take(listing) if random.random() < 0.25 else self.rest(listing))
            await asyncio.sleep(random.expovariate(ORDERS_PER_S))

    async def take(self, listing: Listing) -> None:
        """Reaches past any quote, so on an RFE instrument it opens a phase unless orders fill it first."""
        side = random.choice([Side.BUY, Side.SELL])
        price = self._values.price(listing, side, -5)
        await self._order(listing, side, random.randint(1, 12), price, Validity.IOC)

    async def rest(self, listing: Listing) -> None:
        side = random.choice([Side.BUY, Side.SELL])
        price = self._values.price(listing, side, random.randint(4 if listing.rfe else 1, 14))
        resting = self._resting[listing]
        resting.append((await self._order(listing, side, random.randint(1, 10), price, Validity.DAY)).ref)
        if len(resting) > RESTING_MAX:
            await self._client.cancel(listing.isin, resting.popleft())

    async def sweep(self, listing: Listing, side: Side) -> None:
        """A fat finger: it clears one side of the book, up to an order that lies beyond Limit 2."""
        far = self._values.price(listing, side, -int(listing.price * Decimal("0.07") / listing.step))
        opposite = Side.SELL if side == Side.BUY else Side.BUY
        stray = await self._order(listing, opposite, 1, far, Validity.DAY)
        try:
            await self._order(listing, side, 2000, far, Validity.IOC)
        finally:
            await self._client.cancel(listing.isin, stray.ref)

    async def _order(
        self, listing: Listing, side: Side, sizes: int, price: Decimal, validity: Validity
    ) -> OrderReport:
        with self._round_trips.timing():
            return await self._client.order(
                listing.isin, side, sizes * listing.size, price, validity=validity
            )
