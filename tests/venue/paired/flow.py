"""A flow of crossing orders, which shows any report that is lost, repeated or out of order."""

from decimal import Decimal

from vorvel_hft.client import Fill, NewOrder, ReportFlags, Side

PRICES = {1: Decimal(100), 2: Decimal(10)}


def send_crossing_orders(client, count):
    """They all trade, so one that was applied twice or not at all shows in the fills."""
    assert count % 4 == 0
    return [
        client.send(NewOrder(instrument=1 + n % 2, side=Side(n // 2 % 2), qty=1, price=PRICES[1 + n % 2]))
        for n in range(count)
    ]


def check_once_and_in_order(client, commands):
    client.flush()
    download = client.download()
    reports = list(client.reports(timeout_s=0))
    for shard in {report.shard for report in reports}:
        numbers = [report.report_seq for report in reports if report.shard == shard]
        assert numbers == list(range(1, len(numbers) + 1))
    answered = sorted(report.command_seq for report in reports if ReportFlags.ANSWER in report.report_flags)
    assert answered == [command.seq for command in commands]
    refs = sorted(command.ref for command in commands)
    assert sorted(report.ref for report in reports if isinstance(report, Fill)) == refs
    assert (download.orders, sorted(fill.ref for fill in download.fills)) == ([], refs)
    return reports
