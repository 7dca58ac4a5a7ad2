"""Each command takes effect once and each report arrives once, through real drops and a real restart."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from tests.support.reports import next_report
from tests.support.small_venue import BOND, PASSWORD, SHARE
from tests.support.waiting import wait_until
from vorvel_hft.client import (
    AsyncClient,
    Client,
    Disconnected,
    Done,
    Fill,
    LogoutReason,
    MassCancel,
    NewOrder,
    OrderReport,
    OutcomeUnknown,
    QuoteEntry,
    Reject,
    ReportFlags,
    ReportsLost,
    Side,
)

PRICES = {1: Decimal(100), 2: Decimal(10)}  # of the bond and the share, which are on different shards


def orders(count, side=Side.BUY):
    for number in range(count):
        instrument = 1 + number % 2
        yield NewOrder(instrument=instrument, side=side, qty=1, price=PRICES[instrument])


class Flow:
    """Orders that all trade in the end, so that one applied twice or not at all shows in the fills."""

    def __init__(self, client, proxy, shards):
        self.client, self.proxy, self.shards = client, proxy, shards
        self.commands, self.reports = [], []

    async def send(self, pairs):
        for command in [*orders(pairs), MassCancel(instrument=3), *orders(pairs, Side.SELL)]:
            self.commands.append(await self.client.send(command))

    async def send_through_drops(self):
        for swallowed in ["swallow_commands", "swallow_reports", None, None]:
            await self.send(100)
            if swallowed:
                await self.client.flush()
                setattr(self.proxy, swallowed, True)
            await self.send(20)
            self.proxy.cut()
        await self.send(1)  # only a new connection can answer this, so the last cut is over
        await self.client.flush()

    async def check(self):
        download = await self.client.download()  # its answer also follows the last fills
        self.reports += [report async for report in self.client.reports(timeout_s=0)]
        for shard in range(self.shards):
            numbers = [report.report_seq for report in self.reports if report.shard == shard]
            assert numbers == list(range(1, len(numbers) + 1))
        assert not any(isinstance(report, Reject) for report in self.reports)
        answers = sorted(r.command_seq for r in self.reports if ReportFlags.ANSWER in r.report_flags)
        due = [c.seq for c in self.commands for _ in range(self.shards if isinstance(c, MassCancel) else 1)]
        assert answers == due
        refs = sorted(command.ref for command in self.commands if isinstance(command, NewOrder))
        assert sorted(report.ref for report in self.reports if isinstance(report, Fill)) == refs
        assert (download.orders, sorted(fill.ref for fill in download.fills)) == ([], refs)
        assert self.proxy.connections >= 6


@pytest.mark.parametrize("shards", [1, 2])
def test_flows_on_both_transports_survive_drops_and_a_restart(start_venue, start_proxy, shards):
    venue = start_venue(shards=shards, idle="block")
    tcp, shm = start_proxy(venue, "tcp"), start_proxy(venue, "shm")

    async def main():
        async with (
            AsyncClient.connect(tcp.address, "BROKER1", PASSWORD, timeout_s=60) as remote,
            AsyncClient.connect(shm.address, "BROKER2", PASSWORD, timeout_s=60) as local,
        ):
            flows = Flow(remote, tcp, shards), Flow(local, shm, shards)
            await asyncio.gather(*(flow.send_through_drops() for flow in flows))

            # Over TCP, the venue stops with commands applied whose reports are lost.
            tcp.swallow_reports, tcp.swallowed_bytes = True, 0
            await asyncio.gather(*(flow.send(40) for flow in flows))
            wait_until(lambda: tcp.swallowed_bytes)
            assert venue.stop() == 0
            sending = asyncio.gather(*(flow.send(200) for flow in flows))
            tcp.venue = shm.venue = await asyncio.to_thread(start_venue, shards=shards, idle="block")
            await sending
            await asyncio.gather(remote.flush(), local.flush())
            await asyncio.gather(*(flow.check() for flow in flows))

    asyncio.run(main())


def test_a_download_that_is_cut_anywhere_is_whole(shared_venue, start_proxy, connect):
    proxy = start_proxy(shared_venue)
    client = connect("BROKER2", proxy.address, cancel_on_disconnect=False)
    for command in [*orders(30), *orders(20, Side.SELL)]:
        client.send(command)

    def contents():
        download = client.download()
        return sorted(order.ref for order in download.orders), sorted(fill.ref for fill in download.fills)

    whole = contents()
    assert len(whole[0]) == 10
    assert len(whole[1]) >= 40
    for cut_after_bytes in (100, 1500, 3000, 5500):
        proxy.cut_after_bytes = cut_after_bytes
        assert contents() == whole
    assert proxy.connections == 5
    client.mass_cancel()


def test_a_fill_during_an_outage_arrives_after_it(shared_venue, start_proxy, connect, transport):
    proxy = start_proxy(shared_venue, transport)
    client = connect("BROKER1", proxy.address, cancel_on_disconnect=False)
    order = client.order(SHARE, Side.BUY, 5, 10)
    proxy.open = False
    proxy.cut()
    wait_until(lambda: not client.connected)
    connect("BROKER2").order(SHARE, Side.SELL, 5, 10)
    proxy.open = True
    assert next_report(client, Fill).ref == order.ref


def test_past_the_replay_window_the_loss_is_raised_and_a_download_mends_it(start_venue, start_proxy):
    venue = start_venue(idle="block", venue={"replay_window_bytes": 2**16})
    proxy = start_proxy(venue)
    with Client.connect(proxy.address, "BROKER1", PASSWORD) as client, ThreadPoolExecutor() as pool:
        client.instruments()
        proxy.swallow_reports, proxy.open = True, False
        ordering = pool.submit(client.order, BOND, Side.BUY, 1, 99)
        wait_until(lambda: proxy.swallowed_bytes)
        proxy.cut()
        with Client.connect(venue.address, "MAKER1", PASSWORD) as other:
            for _ in range(100):  # the window is rounded up to whole segments of the log
                other.mass_quote([QuoteEntry(SHARE, bid=9, bid_qty=1)] * 100)
        proxy.open = True
        assert isinstance(ordering.exception(), OutcomeUnknown)
        with pytest.raises(ReportsLost, match="1 reports were missed"):
            next(client.reports())
        assert [order.ref for order in client.download().orders] == [ordering.exception().command.ref]
        client.mass_cancel()
        assert [type(report) for report in client.reports(timeout_s=0)] == [OrderReport, Done]


def test_a_venue_with_another_history_ends_the_session(shared_venue, start_venue, start_proxy, connect):
    proxy = start_proxy(shared_venue)
    client = connect("BROKER1", proxy.address)
    client.order(BOND, Side.BUY, 1, 99)
    proxy.venue = start_venue(shards=2, idle="block")
    proxy.cut()
    with pytest.raises(Disconnected) as caught:
        list(client.reports(timeout_s=20))
    assert caught.value.reason in (LogoutReason.WRONG_EPOCH, LogoutReason.OUT_OF_SEQUENCE)
