"""What the feed says, and what it never does."""

import json
from decimal import Decimal

import pytest

from tests.model.generate import scenario
from tests.support.feed_scripts import ISIN, MEMBERS, at, crossing, example, listed, order
from tests.support.stepped_feed import Follower, decoded, play, stream
from vorvel_hft.reference.band import band_around
from vorvel_hft.reference.ticks import Grid
from vorvel_hft.wire import codec, feed, internal
from vorvel_hft.wire.messages import Phase, Segment


def told(stepped, event):
    return sum(one["event"] == event for one in stepped.told)


def test_staged_orders_leave_no_trace_in_any_byte():
    quote = {"member": "SPECIALIST", "bid": "49.9", "bid_qty": 500, "ask": "50.1", "ask_qty": 500}
    before = [*listed(rfe=True, specialists=["SPECIALIST"]), at(0, "quote", **quote, rfe="on")]
    before += [order(1, "resting", "buy", 10, "49.95")]
    staged = [
        order(2.0, "opens", "buy", 100, "50.1"),
        order(2.1, "would rest", "sell", 7, "50.05", "BANKER"),
        at(2.2, "modify", member="BANKER", id="would rest", price="50"),
        at(2.3, "cancel", member="BANKER", id="would rest"),
        at(2.4, "cancel", member="BROKER", id="opens"),
    ]
    during = [at(2.35, "modify", member="BROKER", id="resting", qty=5)]
    after = [order(3, "later", "sell", 5, "49.95", "BANKER")]
    with_phase, stepped = stream(before + staged[:4] + during + staged[4:] + after)
    assert told(stepped, "rfe_opened") == told(stepped, "rfe_closed") == told(stepped, "trade") == 1
    assert with_phase == stream(before + during + after)[0]


def test_requests_for_quotes_leave_no_trace_but_their_trade():
    lines = example("rfq")
    setting = [line for line in lines if '"at"' not in line] + [at(0, "book", segment="rfq")]
    silence = stream(setting)[0]
    assert stream(lines[:-1])[0] == silence
    whole = stream(lines)[0]
    assert whole.startswith(silence)
    trade, status, day = decoded(whole[len(silence) :])
    assert (trade.kind, trade.aggressor, trade.qty) == (feed.TradeKind.RFQ, feed.Aggressor.NONE, 5_000_000)
    assert status.dynamic_price == day.last_price == Decimal("100.105")
    assert Follower(play(lines).memory).catch_up().find(ISIN).value == 5_005_250


@pytest.mark.parametrize("kind", ["rfe", "equities"])
def test_no_state_repeats_the_one_before_and_no_number_is_skipped(kind):
    frames, stepped = stream(scenario(4, kind, 300))
    live = [one for one in decoded(frames) if isinstance(one, feed.State | feed.Event)]
    assert [one.seq for one in live] == list(range(1, stepped.builder.seq + 1))
    bodies = {}
    for state in (one for one in live if isinstance(one, feed.State)):
        state.seq = state.time = 0
        assert bodies.get((state.instrument, type(state))) != state
        bodies[state.instrument, type(state)] = state


def test_no_message_has_room_for_a_member_or_an_order():
    names = {name for kind in feed.TEMPLATES.values() for name in kind.LAYOUT.fields}
    assert not {name for name in names if {"member", "session", "order", "ref", "rfq"} & {*name.split("_")}}
    assert b"BROKER" not in bytes(play(listed() + crossing(1, 10, "50")).memory)


def test_both_bands_are_rounded_inward_to_the_tick_grid():
    checked, defined = set(), {}
    for message in decoded(stream(scenario(2, "equities", 300))[0] + stream(scenario(2, "bonds", 200))[0]):
        if isinstance(message, feed.Definition):
            defined[message.instrument] = message
        elif isinstance(message, feed.Status) and message.limit2_low is not None:
            terms = defined[message.instrument]
            grid = Grid((row.from_price, row.tick) for row in terms.ticks)
            band = band_around(codec.to_fixed(message.dynamic_price), codec.to_fixed(terms.limit2_pct), grid)
            assert (message.limit2_low, message.limit2_high) == tuple(map(codec.from_fixed, band[2:]))
            checked.add(band)
    assert len(checked) > 20


def test_a_halt_shows_with_its_end_even_if_its_block_also_ends_it():
    lines = listed(macro_class="EEE") + crossing(1, 1, "50") + crossing(2, 1, "54.5")
    lines.append({"at": "2026-03-02T11:00:00", "op": "book", "isin": ISIN})
    frames, stepped = stream(lines, publish=lambda _: None)
    statuses = [message for message in decoded(frames) if isinstance(message, feed.Status)]
    halt = next(status for status in statuses if status.phase == Phase.HALTED)
    change = next(
        e for e in (codec.decode(f, internal.TEMPLATES) for f in stepped.events) if getattr(e, "until", None)
    )
    assert (halt.time, halt.halted_until) == (change.time, change.until)
    assert (statuses[-1].phase, statuses[-1].halted_until) == (Phase.CONTINUOUS, None)


def test_a_held_market_shows_as_halted_with_no_end():
    stepped = play(listed() + crossing(1, 1, "50"))
    for held, phase in ((True, Phase.HALTED), (False, Phase.CONTINUOUS)):
        stepped.execute(internal.Hold(held=held).encode(), stepped.time)
        while stepped.due <= stepped.time:
            stepped.execute(internal.Advance(budget=8).encode(), stepped.time)
        status = Follower(stepped.memory).catch_up().find(ISIN).status
        assert (status.phase, status.halted_until) == (phase, None)


def test_the_countervalue_passes_64_bits_exactly():
    lines = listed(price="1000000", max_qty=10**12, max_value=10**12, tick="0.0001")
    for second in range(1, 30):
        lines += crossing(second, 999_999, "1000000.0001")
    share = Follower(play(lines).memory).catch_up().find(ISIN)
    assert share.statistics.value_high > 0
    assert share.value == 29 * 999_999 * Decimal("1000000.0001")
    assert share.statistics.average_price == Decimal("1000000.0001")


@pytest.mark.parametrize(
    ("cancelled", "prices"),
    [
        ([1], "50.2 50.2 49.8 50.1"),
        ([2], "50 50.1 49.8 50.1"),
        ([3, 4], "50 50.2 50 50.2"),
        ([1, 2, 3, 4], ""),
    ],
)
def test_a_cancelled_trade_leaves_the_first_highest_lowest_and_last_price(cancelled, prices):
    lines = listed()
    for second, price in enumerate(["50", "50.2", "49.8", "50.1"], 1):
        lines += crossing(second, 10, price)
    lines += [{"at": "2026-03-02T10:01:00", "op": "cancel_trade", "trade_id": id} for id in cancelled]
    share = Follower(play(lines).memory).catch_up().find(ISIN)
    day = share.statistics
    expected = [Decimal(price) for price in prices.split()] or [None] * 4
    assert [day.first_price, day.high_price, day.low_price, day.last_price] == expected
    assert [trade.trade_id for trade in share.trades] == sorted({1, 2, 3, 4} - {*cancelled})
    assert (day.trades, share.value) == (len(share.trades), sum(10 * trade.price for trade in share.trades))


def test_the_close_sets_a_reference_price_and_the_next_day_starts_afresh():
    def day_at(moment):
        lines = [*listed(), *crossing(1, 10, "50.2"), {"at": moment, "op": "book", "isin": ISIN}]
        share = Follower(play(lines).memory).catch_up().find(ISIN)
        day = share.statistics
        return (
            day.day.day,
            day.trades,
            len(share.trades),
            day.previous_reference_price,
            day.closing_reference_price,
        )

    assert day_at("2026-03-02T18:00:00") == (2, 1, 1, 50, Decimal("50.2"))
    assert day_at("2026-03-03T10:00:00") == (3, 0, 0, Decimal("50.2"), None)


def test_an_auction_shows_its_indicative_price_its_result_and_its_periods_progress():
    terms = {"isin": ISIN, "segment": "auction", "reference_price": "10", "shares_outstanding": 1_000_000}
    friday = {"at": "2026-03-06T10:00:00", "tif": "auction"}
    lines = [*MEMBERS, {"op": "instrument"} | terms, order(0, "b", "buy", 300, "10") | friday]
    lines += [order(0, "s", "sell", 200, "10", "BANKER") | friday]
    status = Follower(play(lines).memory).catch_up().find(ISIN).status
    assert (status.phase, status.indicative_price, status.indicative_qty) == (Phase.COLLECTION, 10, 200)
    assert (status.imbalance, status.limit2_low) == (100, status.limit1_low)

    lines.append({"at": "2026-03-06T12:01:00", "op": "book", "isin": ISIN})
    share = Follower(play(lines).memory).catch_up().find(ISIN, Segment.AUCTION)
    assert (share.auction.outcome, share.auction.price, share.auction.qty) == (feed.Outcome.EXECUTED, 10, 200)
    assert [(trade.kind, trade.aggressor) for trade in share.trades] == [(feed.TradeKind.AUCTION, 0)]
    period = share.period
    assert (period.volume, period.reference_threshold, period.minimum_threshold) == (200, 10_000, 1000)
    assert (str(period.boundary_day), str(period.term_day)) == ("2026-05-06", "2027-03-06")


def test_a_notice_comes_back_as_the_text_that_it_was():
    text = 'È "così" \\ \n \x1b[2J 😀'
    stepped = play(listed() + crossing(1, 1, "50"))
    escaped = json.dumps(text)[1:-1].replace('\\"', '"')
    stepped.execute(internal.Notice(step=2**40, kind="test", text=escaped).encode(), stepped.time)
    assert Follower(stepped.memory).catch_up().notices[-1].text == text
