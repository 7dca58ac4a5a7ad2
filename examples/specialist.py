"""A complete specialist for one RFE instrument: it quotes, reprices, validates and requotes.

python examples/specialist.py CREDENTIALS SESSION ISIN [--shared-memory] [--seconds N]
"""

import argparse
import asyncio
import contextlib
import random
import sys
from decimal import Decimal

from vorvel_hft.client import (
    AsyncClient,
    ClientError,
    Fill,
    InstrumentInfo,
    NotSent,
    OrderFlags,
    OutcomeUnknown,
    QuoteReport,
    QuoteStatus,
    Rejected,
    RejectReason,
    RfeClosed,
    RfeFlag,
    RfeNotice,
    Side,
    TradeCancelled,
    round_to_tick,
)

HALF_SPREAD = Decimal("0.001")  # of the fair value
LOTS = 100
REPRICE_S = 1.0


class Specialist:
    info: InstrumentInfo
    fair_value: Decimal

    def __init__(self, isin: str) -> None:
        self.isin = isin
        # Signed quantities by trade id, since a fill can be both in the download and in the stream.
        self.trades: dict[int, int] = {}
        self.position = 0
        self.started = asyncio.Event()
        self.requote = asyncio.Event()

    def prices(self) -> tuple[Decimal, Decimal]:
        """The bid and the ask, on the tick grid and within Limit 1."""
        # Your pricing model goes here. This one is a random walk of up to two basis points a step.
        self.fair_value *= 1 + Decimal(random.randint(-2, 2)) / 10_000
        self.fair_value = min(max(self.fair_value, self.info.low), self.info.high)
        bid = round_to_tick(self.info, Side.BUY, self.fair_value * (1 - HALF_SPREAD))
        ask = round_to_tick(self.info, Side.SELL, self.fair_value * (1 + HALF_SPREAD))
        return max(bid, self.info.low), min(ask, self.info.high)

    async def on_rfe(self, client: AsyncClient, notice: RfeNotice) -> None:
        """An order is about to trade with the quote: answer before the deadline, with a fresh price."""
        await self.started.wait()  # an earlier run's quote can bring a notice before this one is ready
        if notice.instrument != self.info.instrument or client.now_ns() >= notice.deadline:
            return  # a notice that was replayed after a reconnection can be out of date
        bid, ask = self.prices()
        qty = LOTS * self.info.lot
        try:
            await client.validate(notice, bid=bid, bid_qty=qty, ask=ask, ask_qty=qty, flags=OrderFlags.ALGO)
        except (Rejected, NotSent, OutcomeUnknown) as error:
            say(f"phase {notice.phase_id}: {error}")

    async def quote(self, client: AsyncClient) -> None:
        bid, ask = self.prices()
        qty = LOTS * self.info.lot
        try:
            await client.quote(
                self.info, bid=bid, bid_qty=qty, ask=ask, ask_qty=qty, rfe=RfeFlag.ON, flags=OrderFlags.ALGO
            )
        except Rejected as error:
            if error.reason in (RejectReason.NOT_PERMITTED, RejectReason.INVALID_QUOTE):
                raise  # this member is not the specialist, or this is no RFE instrument
            if error.reason in (RejectReason.PRICE_LIMIT, RejectReason.INVALID_TICK):
                self.info = await client.instrument(self.info)  # a new day has new limits and ticks
            if error.reason != RejectReason.RFE_NOT_VALIDATED:  # on_rfe is dealing with that phase
                say(str(error))
        except (NotSent, OutcomeUnknown) as error:
            say(str(error))  # the client is reconnecting, and the next quote replaces this one anyway
        else:
            say(f"quoted {bid} / {ask}")

    async def keep_quoting(self, client: AsyncClient) -> None:
        """Without a bid the instrument takes no orders, so a fill or a removal cannot wait for the timer."""
        while True:
            self.requote.clear()
            await self.quote(client)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(REPRICE_S):
                    await self.requote.wait()

    def count(self, report: Fill | TradeCancelled) -> None:
        """The position is that of the trades seen so far, less those that the operator has cancelled."""
        if isinstance(report, TradeCancelled):
            self.position -= self.trades.get(report.trade_id, 0)
            self.trades[report.trade_id] = 0
        elif report.trade_id not in self.trades:
            self.trades[report.trade_id] = report.qty if report.side == Side.BUY else -report.qty
            self.position += self.trades[report.trade_id]

    async def follow_reports(self, client: AsyncClient) -> None:
        async for report in client.reports():
            if report.instrument != self.info.instrument:
                continue
            match report:
                case Fill():
                    self.count(report)
                    say(f"{report.side} {report.qty} at {report.price}; position {self.position}")
                    self.requote.set()
                case TradeCancelled():
                    self.count(report)
                    say(f"trade {report.trade_id} cancelled; position {self.position}")
                case QuoteReport(status=QuoteStatus.REMOVED):
                    say(f"quote removed: {report.reason}")
                    self.requote.set()
                case RfeClosed():
                    say(f"phase {report.phase_id}: {report.outcome}")

    async def run(self, client: AsyncClient) -> None:
        self.info = await client.instrument(self.isin)
        self.fair_value = self.info.dynamic_price
        today = await client.download()
        for reports in (today.fills, today.cancelled_trades):
            for report in reports:
                if report.instrument == self.info.instrument:
                    self.count(report)
        self.started.set()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.keep_quoting(client))
            tasks.create_task(self.follow_reports(client))


def say(text: str) -> None:
    print(text, flush=True)


async def main(arguments: argparse.Namespace) -> None:
    specialist = Specialist(arguments.isin)
    async with AsyncClient.from_credentials(
        arguments.credentials,
        arguments.session,
        shared_memory=arguments.shared_memory,
        on_rfe=specialist.on_rfe,
        cancel_on_disconnect=True,  # nobody could validate a quote that outlived this program
    ) as client:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(arguments.seconds):
                await specialist.run(client)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Quote one RFE instrument as its specialist.")
    parser.add_argument("credentials", help="the credentials.toml that `vorvel init` wrote")
    parser.add_argument("session")
    parser.add_argument("isin")
    parser.add_argument("--shared-memory", action="store_true", help="connect as a co-located member")
    parser.add_argument("--seconds", type=float, help="stop after this long, instead of at Ctrl-C")
    try:
        asyncio.run(main(parser.parse_args()))
    except* KeyboardInterrupt:
        pass
    except* (ClientError, OSError, ValueError) as errors:
        print(errors.exceptions[0], file=sys.stderr)
        raise SystemExit(1) from None
