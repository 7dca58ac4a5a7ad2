"""The demo's picture of the market, held to what the venue itself says."""

import asyncio

from tests.support.waiting import metric
from vorvel_hft.client import RfeOutcome, Side
from vorvel_hft.demo import market
from vorvel_hft.demo.auction import collect_orders
from vorvel_hft.demo.simulation import simulate
from vorvel_hft.venue.launch import launch


def test_the_books_and_the_counts_are_the_venues(folder):
    async def main(venue):
        async with simulate(venue, "secret", auction) as simulation, asyncio.timeout(30):
            tape = simulation.tape
            while not (tape.halt_count and tape.auction.purchases and tape.negotiation.traded_count):
                await asyncio.sleep(0.01)
            await simulation.stop()
            while True:  # until no phase is open and nothing is on its way
                downloads = [await client.download() for client in simulation.clients.values()]
                reports = [r for client in simulation.clients.values() async for r in client.reports(0)]
                for report in reports:
                    tape.record(report)
                if not reports and not any(book.notice for book in tape.books.values()):
                    return tape, downloads

    auction = collect_orders(folder, "secret")
    with launch(market.write_config(folder, "secret")) as venue:
        tape, downloads = asyncio.run(main(venue))
        assert tape.trade_count == metric(venue, "vorvel_shard_trades_total")
        assert tape.halt_count == metric(venue, "vorvel_shard_halts_total")
        for outcome in RfeOutcome:
            assert tape.outcomes[outcome] == metric(
                venue, "vorvel_shard_rfe_phases_total", outcome=str(outcome)
            )
    expected = [(o.instrument, o.side, o.price, o.open_qty) for d in downloads for o in d.orders]
    for quote in (quote for download in downloads for quote in download.quotes):
        sides = [(Side.BUY, quote.bid, quote.bid_qty), (Side.SELL, quote.ask, quote.ask_qty)]
        expected += [(quote.instrument, *side) for side in sides if side[1]]
    shown = [(number, *entry[:3]) for number, book in tape.books.items() for entry in book.entries.values()]
    assert sorted(shown) == sorted(expected)
