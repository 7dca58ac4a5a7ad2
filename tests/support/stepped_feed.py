"""A feed with no venue: it is given the commands that a scenario's engine takes, in blocks of any size."""

import json
import struct
from contextlib import contextmanager
from unittest import mock

from vorvel_hft.market._engine import Engine
from vorvel_hft.marketdata import Market, memory
from vorvel_hft.marketdata._feed import FeedBuilder, memory_bytes
from vorvel_hft.marketdata._subscriber import Subscription
from vorvel_hft.marketdata.periods import describe_period
from vorvel_hft.scenario import replay, simulated_venue
from vorvel_hft.wire import codec, feed

_ENVELOPE = struct.Struct("<qHHI")


def record(frame, time, session=0, marks=0):
    padded = frame + bytes(-len(frame) % 8)
    return _ENVELOPE.pack(time, _ENVELOPE.size + len(padded), session, marks) + padded


def decoded(frames):
    return [codec.decode(frame, feed.TEMPLATES) for frame in codec.frames(frames)]


class SteppedFeed:
    """Use it as an Engine. Its feed, in `memory`, lags behind until `publish()`."""

    def __init__(self, *, ring_bytes=1 << 20, run=1, on_command=None, **capacity):
        self.capacity = capacity
        self.engine = Engine(**capacity)
        size = memory_bytes(capacity["instruments_max"], ring_bytes)
        self.memory, self.memory_fd = memory.create(size)
        self.builder = FeedBuilder(
            [Engine(**capacity)],
            self.memory,
            describe_period,
            run=run,
            instruments_max=capacity["instruments_max"],
            ring_bytes=ring_bytes,
        )
        self.time = 0
        self.events = []  # the engine's frames
        self._records = []
        self._on_command = on_command or SteppedFeed.publish

    def execute(self, frame, time, session=0, throttled=False):
        events = self.engine.execute(frame, time, session, throttled)
        self.events += codec.frames(events)
        self._records.append(record(frame, time, session, throttled))
        self.time = time
        self._on_command(self)
        return events

    def publish(self):
        records, self._records = self._records, []
        self.builder.apply(0, b"".join(records), self.time)

    def __getattr__(self, name):
        return getattr(self.engine, name)


class Follower:
    def __init__(self, shared, isins=(), trades_kept=10_000):
        self.market = Market(isins, trades_kept)
        self.subscription = Subscription(shared, isins)
        self.updates = []
        self._filtered = bool(isins)

    def read(self, capacity=1 << 16):
        self.updates += self.market.apply(self.subscription.read(capacity), filtered=self._filtered)

    def catch_up(self):
        self.read()
        while not self.subscription.drained:
            self.read()
        assert self.market.whole
        return self.market


@contextmanager
def feeding(**options):
    """Scenarios that are replayed meanwhile run on a SteppedFeed, which is added to the list."""
    feeds = []

    def make(**capacity):
        feeds.append(SteppedFeed(**options, **capacity))
        return feeds[-1]

    with mock.patch.object(simulated_venue, "Engine", make):
        yield feeds


def play(lines, budget=256, **options):
    """The SteppedFeed at the end of a scenario, whose lines may be dicts."""
    with feeding(**options) as feeds:
        events = list(
            replay([line if isinstance(line, str) else json.dumps(line) for line in lines], budget=budget)
        )
    feeds[0].publish()
    feeds[0].told = events
    return feeds[0]


def stream(lines, publish=SteppedFeed.publish):
    """Every byte that a subscriber gets who is there from the start, and the SteppedFeed."""
    readers, chunks = [], []

    def read(stepped):
        readers[:] = readers or [Subscription(stepped.memory)]
        while not readers[0].drained:
            chunks.append(readers[0].read())

    stepped = play(lines, on_command=lambda stepped: (read(stepped), publish(stepped)))
    read(stepped)
    return b"".join(chunks), stepped
