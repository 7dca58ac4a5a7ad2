"""What the Python client pays for each message, and the logs for each byte."""

from decimal import Decimal

import pytest

from vorvel_hft.transport._transport import checksum
from vorvel_hft.wire import codec, messages


def test_encode_an_order(benchmark):
    order = messages.NewOrder(seq=1, instrument=1, ref="a", side=messages.Side.BUY, qty=10, price=Decimal(99))
    benchmark(order.encode)


def test_decode_a_fill(benchmark):
    fill = messages.Fill(ref="a", side=messages.Side.BUY, price=Decimal(99), qty=10, cum_value=Decimal(990))
    assert benchmark(codec.decode, fill.encode(), messages.TEMPLATES) == fill


@pytest.mark.parametrize("size", [128, 65_536])
def test_checksum_a_block(benchmark, size):
    benchmark(checksum, bytes(size))
