"""A complete specialist for RFE instruments: it quotes, reprices, validates and requotes.

python examples/specialist.py CREDENTIALS SESSION ISIN [ISIN ...] [--shared-memory] [--seconds N]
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
    Report,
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


class Quoter:
    """The quote and the position in one instrument."""

    def __init__(self, client: AsyncClient, info: InstrumentInfo) -> None:
        self.client = client
        self.info = info
        self.fair_value = info.dynamic_price
        # Signed quantities by trade id, since a fill can be both in the download and in the stream.
        self.trades: dict[int, int] = {}
        self.position = 0
        self.requote = asyncio.Event()

    def prices(self) -> tuple[Decimal, Decimal]:
        """The bid and the ask, on the tick grid and within Limit 1."""
        # Your pricing model goes here. This one is a random walk of up to two basis points a step.
        self.fair_value *= 1 + Decimal(random.randint(-2, 2)) / 10_000
        self.fair_value = min(max(self.fair_value, self.info.low), self.info.high)
        bid = round_to_tick(self.info, Side.BUY, self.fair_value * (1 - HALF_SPREAD))
        ask = round_to_tick(self.info, Side.SELL, self.fair_value * (1 + HALF_SPREAD))
        return max(bid, self.info.low), min(ask, self.info.high)

    async def validate(self, notice: RfeNotice) -> None:
        """An order is about to trade with the quote: answer before the deadline, with a fresh price."""
        if self.client.now_ns() >= notice.deadline:
            return  # a notice that was replayed after a reconnection can be out of date
        bid, ask = self.prices()
        qty = LOTS * self.info.lot
        try:
            await self.client.validate(
                notice, bid=bid, bid_qty=qty, ask=ask, ask_qty=qty, flags=OrderFlags.ALGO
            )
        except (Rejected, NotSent, OutcomeUnknown) as error:
            self.say(f"phase {notice.phase_id}: {error}")

    async def quote(self) -> None:
        bid, ask = self.prices()
        qty = LOTS * self.info.lot
        try:
            await self.client.quote(
                self.info, bid=bid, bid_qty=qty, ask=ask, ask_qty=qty, rfe=RfeFlag.ON, flags=OrderFlags.ALGO
            )
        except Rejected as error:
            if error.reason in (RejectReason.PRICE_LIMIT, RejectReason.INVALID_TICK):
                self.info = await self.client.instrument(self.info)  # a new day has new limits and ticks
            if error.reason != RejectReason.RFE_NOT_VALIDATED:  # validate is dealing with that phase
                self.say(str(error))
            if error.reason in (RejectReason.NOT_PERMITTED, RejectReason.INVALID_QUOTE):
                raise  # this member is not the specialist, or this is no RFE instrument
        except (NotSent, OutcomeUnknown) as error:
            self.say(str(error))  # the client is reconnecting, and the next quote replaces this one anyway
        else:
            self.say(f"quoted {bid} / {ask}")

    async def keep_quoting(self) -> None:
        """Without a bid the instrument takes no orders, so a fill or a removal cannot wait for the timer."""
        while True:
            self.requote.clear()
            await self.quote()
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

    def follow(self, report: Report) -> None:
        match report:
            case Fill():
                self.count(report)
                self.say(f"{report.side} {report.qty} at {report.price}; position {self.position}")
                self.requote.set()
            case TradeCancelled():
                self.count(report)
                self.say(f"trade {report.trade_id} cancelled; position {self.position}")
            case QuoteReport(status=QuoteStatus.REMOVED):
                self.say(f"quote removed: {report.reason}")
                self.requote.set()
            case RfeClosed():
                self.say(f"phase {report.phase_id}: {report.outcome}")

    def say(self, text: str) -> None:
        print(f"{self.info.isin} {text}", flush=True)


class Specialist:
    """A session has one connection, so one program routes the reports of all its instruments."""

    def __init__(self) -> None:
        self.quoters: dict[int, Quoter] = {}  # by the id that a report has as its `instrument`
        self.started = asyncio.Event()

    async def on_rfe(self, _: AsyncClient, notice: RfeNotice) -> None:
        await self.started.wait()  # an earlier run's quote can bring a notice before this one is ready
        if quoter := self.quoters.get(notice.instrument):
            await quoter.validate(notice)

    async def run(self, client: AsyncClient, isins: list[str]) -> None:
        for isin in isins:
            info = await client.instrument(isin)
            self.quoters[info.instrument] = Quoter(client, info)
        today = await client.download()
        for reports in (today.fills, today.cancelled_trades):
            for earlier in reports:
                if quoter := self.quoters.get(earlier.instrument):
                    quoter.count(earlier)
        self.started.set()
        async with asyncio.TaskGroup() as tasks:
            for quoter in self.quoters.values():
                tasks.create_task(quoter.keep_quoting())
            async for report in client.reports():
                if quoter := self.quoters.get(report.instrument):
                    quoter.follow(report)


async def main(arguments: argparse.Namespace) -> None:
    specialist = Specialist()
    async with AsyncClient.from_credentials(
        arguments.credentials,
        arguments.session,
        shared_memory=arguments.shared_memory,
        on_rfe=specialist.on_rfe,
        cancel_on_disconnect=True,  # nobody could validate a quote that outlived this program
    ) as client:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(arguments.seconds):
                await specialist.run(client, arguments.isins)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Quote RFE instruments as their specialist.")
    parser.add_argument("credentials", help="the credentials.toml that `vorvel init` wrote")
    parser.add_argument("session")
    parser.add_argument("isins", nargs="+", metavar="isin")
    parser.add_argument("--shared-memory", action="store_true", help="connect as a co-located member")
    parser.add_argument("--seconds", type=float, help="stop after this long, instead of at Ctrl-C")
    try:
        asyncio.run(main(parser.parse_args()))
    except* KeyboardInterrupt:
        pass
    except* (ClientError, OSError, ValueError) as errors:
        print(errors.exceptions[0], file=sys.stderr)
        raise SystemExit(1) from None
