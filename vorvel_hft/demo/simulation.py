"""Connects the members to a running venue, sets them trading, and stages a timeout and a halt in turn."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from vorvel_hft.client import AsyncClient, Phase, RfqReport, RfqStatus, Side
from vorvel_hft.demo import latency, market, rfq
from vorvel_hft.demo.auction import Auction
from vorvel_hft.demo.members import Broker, FairValues, Specialist, ignoring_refusals, make_markets
from vorvel_hft.demo.tape import Tape
from vorvel_hft.venue.launch import RunningVenue

SCRAPE_S = 1.0
TCP, SHARED_MEMORY = "TCP", "shared memory"


class Simulation:
    def __init__(self, venue: RunningVenue, clients: dict[str, AsyncClient], tape: Tape) -> None:
        self.venue = venue
        self.clients = clients
        self.tape = tape
        self.venue_latency: latency.Percentiles | None = None
        self.round_trips = {transport: latency.RoundTrips() for transport in (SHARED_MEMORY, TCP)}
        self._asked = {provider: asyncio.Queue[RfqReport]() for provider in market.PROVIDERS}
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def page_address(self) -> str:
        return f"http://{self.venue.endpoints.addresses['web.http']}/"

    def now_ns(self) -> int:
        return self.clients[market.MAKER].now_ns()

    def raise_failure(self) -> None:
        """Every activity runs until it is stopped, so one that is done has failed."""
        for task in self._tasks:
            if task.done():
                task.result()

    def start(self, values: FairValues, specialist: Specialist) -> None:
        brokers = [
            Broker(self.clients[name], values, self.round_trips[transport_of(name)])
            for name in market.BROKERS
        ]
        activities: list[Coroutine[Any, Any, None]] = [
            *(self._follow(client) for client in self.clients.values()),
            make_markets(self.clients[market.MAKER], values),
            specialist.keep_quoting(self.clients[market.SPECIALIST]),
            *(broker.trade() for broker in brokers),
            _stage_incidents(specialist, brokers[0]),
            rfq.keep_asking(self.clients[market.BROKERS[1]], self.tape.negotiation),
            *(rfq.keep_answering(self.clients[name], values, asked) for name, asked in self._asked.items()),
            self._keep_scraping(),
        ]
        self._tasks = [asyncio.create_task(activity) for activity in activities]

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def scrape(self) -> None:
        scraped = await asyncio.to_thread(latency.scrape, self.venue.endpoints.metrics)
        self.venue_latency = scraped or self.venue_latency

    async def _keep_scraping(self) -> None:
        while True:
            await asyncio.sleep(SCRAPE_S if self.venue_latency else 0.2)
            await self.scrape()

    async def _follow(self, client: AsyncClient) -> None:
        async for report in client.reports():
            self.tape.record(report)
            if isinstance(report, RfqReport) and report.asked and report.status == RfqStatus.OPEN:
                self._asked[client.member].put_nowait(report)


def transport_of(member: str) -> str:
    return SHARED_MEMORY if member in market.COLOCATED else TCP


@asynccontextmanager
async def simulate(venue: RunningVenue, password: str, auction: Auction) -> AsyncIterator[Simulation]:
    values = FairValues()
    specialist = Specialist(values)
    async with AsyncExitStack() as stack:
        clients = {}
        for name in market.MEMBERS:
            address = str(venue.socket) if name in market.COLOCATED else venue.address
            on_rfe = specialist.on_rfe if name == market.SPECIALIST else None
            connecting = AsyncClient.connect(address, name, password, on_rfe=on_rfe)
            clients[name] = await stack.enter_async_context(connecting)
            instruments = await clients[name].instruments()  # so that no timed order waits for the list
        known = {(listing.isin, listing.terms["segment"]): listing for listing in market.LISTINGS}
        specialist.listings = {info.instrument: known[info.isin, str(info.segment)] for info in instruments}
        tape = Tape(specialist.listings, auction)
        if not any(info.phase == Phase.AUCTION for info in instruments):  # a slow start has missed the fills
            for name in market.BROKERS:
                for fill in (await clients[name].download()).fills:
                    tape.record(fill)
        simulation = Simulation(venue, clients, tape)
        stack.push_async_callback(simulation.stop)
        simulation.start(values, specialist)
        yield simulation
        await simulation.scrape()


async def _stage_incidents(specialist: Specialist, broker: Broker) -> None:
    """The first round is over within two seconds, and each later one starts eight seconds on."""
    rounds = [(market.CERTIFICATE, market.ETP, Side.BUY), (market.ETP, market.CERTIFICATE, Side.SELL)]
    for overlooked, validated, side in itertools.cycle(rounds):
        await asyncio.sleep(0.3)
        specialist.overlooks = overlooked
        while specialist.overlooks:
            for listing in (overlooked, validated):
                with ignoring_refusals():
                    await broker.take(listing)
            await asyncio.sleep(0.1)
        await asyncio.sleep(0.9)
        with ignoring_refusals():
            await broker.sweep(market.SHARE, side)
        await asyncio.sleep(6.7)
