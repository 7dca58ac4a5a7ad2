"""What a subscriber can send to the feed, and a feed to a subscriber. The first byte picks which."""

import contextlib
import functools
import struct

from tests.support.feed_scripts import ISIN, example
from tests.support.stepped_feed import play, stream
from vorvel_hft.marketdata import Market, server
from vorvel_hft.marketdata._subscriber import Subscription
from vorvel_hft.wire import codec, feed

EXTENSIONS = ["vorvel_hft.marketdata._subscriber"]

_REQUEST, _STREAM, _MEMORY = range(3)
_EDIT = struct.Struct("<HB")  # which of the bytes in use, and its new value
_READS_MAX = 64


@functools.cache
def sound_memory():
    """With the places of the bytes that are not 0, and of the header's, which are those worth damaging."""
    memory = bytes(play(example("operator"), ring_bytes=1 << 13).memory)
    return memory, [
        *range(32),
        *range(128, 168),
        *(at for at, byte in enumerate(memory) if byte and at > 168),
    ]


def seeds():
    isins = [feed.SubscribeInstrument(isin=isin) for isin in (ISIN, "", "X")]
    return [
        *(
            bytes([_REQUEST]) + feed.Subscribe(instruments=tuple(isins[:count])).encode()
            for count in range(4)
        ),
        *(bytes([_STREAM]) + stream(example(name))[0] for name in ("operator", "auction")),
        *(bytes([_MEMORY]) + _EDIT.pack(place, 255) * 2 for place in (0, 32, 40, 56, 64, 100, 400)),
    ]


def run(data, folder):
    if data:
        (take_request, take_stream, take_memory)[data[0] % 3](data[1:])


def take_request(data):
    with contextlib.suppress(server.Rejection):
        if (isins := server.parse_request(data)) is not None:
            subscription, market = Subscription(sound_memory()[0], isins), Market()
            while not subscription.drained:
                market.apply(subscription.read(), filtered=True)
            assert market.whole
            assert bool(market.instruments) == (not isins or ISIN in isins)


def take_stream(data):
    with contextlib.suppress(codec.CodecError, ConnectionRefusedError):
        market = Market(trades_kept=1)
        for update in market.apply(data):
            repr(update)
        for one in market.instruments.values():
            repr((one.trades, one.value, one.period, market.find(one.isin), market.notices))


def take_memory(data):
    """Half of the damage is done before the reader joins, and half after."""
    sound, places = sound_memory()
    memory, edits = bytearray(sound), list(_EDIT.iter_unpack(data[: len(data) - len(data) % _EDIT.size]))

    def damage(edits):
        for place, value in edits:
            memory[places[place % len(places)]] = value

    damage(edits[::2])
    try:
        subscriptions = [Subscription(memory), Subscription(memory, [ISIN])]
    except ValueError:
        return
    for turn in range(_READS_MAX):
        for subscription in subscriptions:
            assert len(subscription.read(2048)) <= 2048
            assert len(subscription.image(turn)) <= 2048
        damage(edits[1::2] if turn == 0 else ())
