"""Whatever a subscriber misses, the market that it ends up with is the engine's."""

from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal
from random import Random

import pytest

from tests.marketdata.checks import assert_books
from tests.model.generate import KINDS, scenario
from tests.support.feed_scripts import ROOT
from tests.support.stepped_feed import Follower, play
from vorvel_hft.market._engine import Engine
from vorvel_hft.marketdata import Market
from vorvel_hft.marketdata._subscriber import Subscription
from vorvel_hft.wire import codec, feed, internal, messages
from vorvel_hft.wire.messages import Segment

WORKED = sorted(
    path
    for folder in ("examples", "tests/scenarios")
    for path in (ROOT / folder).glob("*.jsonl")
    if "expected" not in path.name
)
TEMPLATES = messages.TEMPLATES | internal.TEMPLATES
PUBLIC_EVENTS = {kind.HEADER.template: kind for kind in (internal.Trade, internal.TradeBust)}
SMALLEST_RING = 1 << 13


def described(stepped):
    """As a member would be told, by a copy of the engine, so that asking changes nothing."""
    copy = Engine(**stepped.capacity)
    copy.restore([stepped.engine.snapshot()])
    frames = copy.execute(messages.InstrumentRequest().encode(), stepped.time)
    while copy.due <= stepped.time:
        frames += copy.execute(internal.Advance(budget=1000).encode(), stepped.time)
    answers = [codec.decode(frame, TEMPLATES) for frame in codec.frames(frames)]
    infos = {one.instrument: one for one in answers if isinstance(one, messages.InstrumentInfo)}
    return infos, {one.instrument: one for one in answers if isinstance(one, internal.Period)}


def uncancelled_trades(stepped):
    trades = defaultdict(dict)
    for event in filter(None, (codec.decode(frame, PUBLIC_EVENTS) for frame in stepped.events)):
        if isinstance(event, internal.Trade):
            trades[event.instrument][event.trade_id] = event
        else:
            del trades[event.instrument][event.trade_id]
    return trades


def assert_market(market, stepped):
    infos, periods = described(stepped)
    trades = uncancelled_trades(stepped)
    assert market.whole
    assert market.instruments.keys() == infos.keys()
    assert_books(market, stepped.engine)
    for id, info in infos.items():
        instrument = market.instruments[id]
        for shown in (instrument.definition, instrument.status):
            common = (shown.LAYOUT.fields.keys() & info.LAYOUT.fields.keys()) - {"time"}
            assert {name: getattr(shown, name) for name in common} == {
                name: getattr(info, name) for name in common
            }
        if instrument.status.limit1_low is not None:
            assert (instrument.status.limit1_low, instrument.status.limit1_high) == (info.low, info.high)
        assert (instrument.period is None) == (id not in periods)
        if instrument.period:
            assert (instrument.period.volume, instrument.period.gate) == (
                periods[id].volume,
                periods[id].gate,
            )
        assert_day(instrument, [t for t in trades[id].values() if t.time >= instrument.definition.day_start])
        assert (instrument.statistics.trades, instrument.statistics.volume) == (
            info.trade_count,
            info.traded_qty,
        )


def assert_day(instrument, trades):
    def terms(trade):
        return trade.trade_id, trade.time, trade.price, trade.qty

    day, prices = instrument.statistics, [trade.price for trade in trades] or [None]
    value = sum(trade.price * trade.qty for trade in trades)
    assert list(map(terms, instrument.trades)) == list(map(terms, trades))
    assert (day.first_price, day.high_price, day.low_price) == (prices[0], max(prices), min(prices))
    assert day.last_price == prices[-1]
    assert (
        instrument.value * (100 if instrument.definition.segment in (Segment.BONDS, Segment.RFQ) else 1)
        == value
    )
    if trades:
        assert (day.last_qty, day.last_time) == (trades[-1].qty, trades[-1].time)
        assert day.average_price == (value / day.volume).quantize(Decimal("0.0001"), ROUND_HALF_UP)


class Lossy:
    """As over Aeron: either stream loses and repeats chunks, and neither waits for the other."""

    def __init__(self, shared, random):
        self.market = Market(trades_kept=10_000)
        self._random = random
        self._streams = {False: Subscription(shared), True: Subscription(shared, snapshots_only=True)}
        self._in_flight = {False: [], True: []}

    def read(self, loss):
        aside = self._random.random() < 0.5
        self._in_flight[aside].append(self._streams[aside].read(self._random.choice((2048, 8000))))
        while self._in_flight[aside] and self._random.random() < 0.7:
            chunk = self._in_flight[aside].pop(0)
            if self._random.random() >= loss:
                self.market.apply(chunk, aside=aside)
                if not aside and self._random.random() < loss:
                    self.market.apply(chunk)

    def catch_up(self):
        for _ in range(10_000):
            self.read(loss=0)
            if self.market.whole and self._streams[False].drained and not self._in_flight[False]:
                break
        return self.market


class Subscribers:
    """Subscribers of different habits, and blocks of random sizes."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.comparisons = 0
        self.prompt = self.sleepy = self.lossy = None
        self._asleep = False

    def __call__(self, stepped):
        random = self.random
        if random.random() < 0.4:
            return
        stepped.publish()
        if not self.prompt:
            self.prompt, self.sleepy, self.lossy = (
                Follower(stepped.memory),
                Follower(stepped.memory),
                Lossy(stepped.memory, random),
            )
        assert_books(self.prompt.catch_up(), stepped.engine)
        self._asleep ^= random.random() < 0.03
        if not self._asleep:
            self.sleepy.read(capacity=2048)
            if self.sleepy.market.whole and self.sleepy.subscription.drained:
                assert_books(self.sleepy.market, stepped.engine)
                self.comparisons += 1
        self.lossy.read(loss=0.1)
        if random.random() < 0.05:
            stepped.builder.beat(stepped.time)
            assert_books(self.lossy.catch_up(), stepped.engine)

    def check(self, stepped):
        stepped.builder.beat(stepped.time)
        for follower in (self.prompt, self.sleepy, self.lossy, Follower(stepped.memory)):
            assert_market(follower.catch_up(), stepped)


@pytest.mark.parametrize("kind", KINDS)
def test_a_book_rebuilt_with_random_gaps_equals_the_engines(kind):
    groups = [Subscribers(f"{kind} {seed}") for seed in range(3)]
    for seed, subscribers in enumerate(groups):
        lines = scenario(seed, kind, 60 if kind == "auction" else 400)  # whose commands span months
        subscribers.check(play(lines, budget=seed * 4 + 1, ring_bytes=SMALLEST_RING, on_command=subscribers))
    assert sum(subscribers.sleepy.market.gaps for subscribers in groups) > 0
    assert sum(subscribers.lossy.market.gaps for subscribers in groups) > 3
    assert sum(subscribers.comparisons for subscribers in groups) > 100


@pytest.mark.parametrize("path", WORKED, ids=lambda path: path.stem)
def test_so_does_the_market_of_each_worked_scenario(path):
    """They bring in requests for quotes, and what the operator does."""
    subscribers = Subscribers(path.name)
    stepped = play(path.read_text().splitlines(), ring_bytes=SMALLEST_RING, on_command=subscribers)
    subscribers.check(stepped)


def test_no_state_goes_back_within_a_readers_stream():
    """A consumer in C applies what it reads with no look at the numbers."""
    readers, random, seen = [], Random(1), {}

    def read(stepped):
        stepped.publish()
        if random.random() < 0.02:
            readers.append(Subscription(stepped.memory))
        for reader in random.sample(readers, len(readers) // 4):
            for frame in codec.frames(reader.read(2048)):
                if isinstance(message := codec.decode(frame, feed.TEMPLATES), feed.State):
                    key = (reader, message.instrument, type(message))
                    assert message.seq >= seen.get(key, 0)
                    seen[key] = message.seq

    play(scenario(1, "equities", 300), ring_bytes=SMALLEST_RING, on_command=read)
    assert len(seen) > 10
