"""Buys a lot from a specialist, which opens a Request for Execution.

python examples/broker.py CREDENTIALS SESSION ISIN
"""

import sys
import time

from vorvel_hft.client import (
    Client,
    ClientError,
    Fill,
    OrderReport,
    OrderStatus,
    Rejected,
    RejectReason,
    Side,
    Validity,
)

QUOTE_WAIT_S = 10
RETRY_S = 0.1


def buy(client: Client, isin: str) -> OrderReport:
    """An RFE instrument takes no order until its specialist quotes."""
    info = client.instrument(isin)
    deadline = time.monotonic() + QUOTE_WAIT_S
    while True:
        try:
            return client.order(info, Side.BUY, info.lot, info.high, validity=Validity.IOC)
        except Rejected as error:
            if error.reason != RejectReason.NO_SPECIALIST_QUOTE or time.monotonic() > deadline:
                raise
        time.sleep(RETRY_S)


def follow(client: Client, order: OrderReport) -> None:
    for report in client.reports():
        if not isinstance(report, Fill | OrderReport) or report.ref != order.ref:
            continue
        if isinstance(report, Fill):
            waited_ms = (report.time - order.time) / 1e6
            print(f"broker: bought {report.qty} at {report.price}, {waited_ms:.1f} ms after the order")
            if not report.open_qty:
                return
        elif report.status == OrderStatus.STAGED:
            print("broker: the order is staged until the specialist answers", flush=True)
        elif report.status == OrderStatus.CANCELLED:
            sys.exit(f"broker: the order was cancelled: {report.reason}")


if len(sys.argv) != 4:
    sys.exit(__doc__)
try:
    with Client.from_credentials(sys.argv[1], sys.argv[2]) as client:
        follow(client, buy(client, sys.argv[3]))
except (ClientError, OSError, ValueError) as error:
    sys.exit(str(error))
