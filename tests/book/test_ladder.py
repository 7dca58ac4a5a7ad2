"""The price levels against a sorted list, over every price that the engine takes."""

import dataclasses
import random
from datetime import timedelta

import pytest

from tests.support.bare_engine import TODAY, Market, start_day
from tests.support.shorthand import BOND, BROKER1, BROKER2, SECOND, buy, cancel
from vorvel_hft.market._engine import PRICE_MAX
from vorvel_hft.reference.calendar import midnight
from vorvel_hft.wire.codec import from_fixed
from vorvel_hft.wire.internal import StartDayTick
from vorvel_hft.wire.messages import Fill, NewOrder, OrderType, Side

POOL = 300

SPREADS = {
    "dense at the bottom": lambda draw: draw.randint(1, 100),
    "dense at the top": lambda draw: PRICE_MAX - draw.randrange(100),
    "sparse": lambda draw: draw.randint(1, PRICE_MAX),
    "every magnitude": lambda draw: draw.randint(1, min(2 ** draw.randrange(41), PRICE_MAX)),
    "around powers of two": lambda draw: 2 ** draw.randint(2, 39) + draw.randint(-2, 2),
}


def market_without_limits():
    market = Market(orders_max=POOL + 1)
    day = TODAY + timedelta(1)
    market.now = midnight(day) + 10 * 3600 * SECOND
    limits = {"floor": 1, "ceiling": PRICE_MAX, "limit2_pct": 2**63 - 1, "max_value": 2**63 - 1}
    ticks = (StartDayTick(from_price=0, tick=1),)
    market.control(dataclasses.replace(start_day(BOND, day), ticks=ticks, **limits))
    return market


@pytest.mark.parametrize("side", Side)
@pytest.mark.parametrize("spread", SPREADS)
def test_orders_rest_and_trade_in_the_order_of_a_sorted_list(spread, side):
    draw, market = random.Random(f"{spread} {side}"), market_without_limits()
    take_best = NewOrder(
        instrument=BOND, ref="taker", side=Side(1 - side), qty=1, order_type=OrderType.MARKET
    )
    resting = []

    def trade():
        fill = next(event for event in market.send(BROKER2, take_best) if isinstance(event, Fill))
        price, ref = resting.pop(0)
        assert (fill.price, fill.ref) == (from_fixed(price), ref)

    for number in range(900):
        action = draw.random()
        if len(resting) < POOL and (action < 0.7 or not resting):
            price = SPREADS[spread](draw)
            market.send(BROKER1, buy(str(number), 1, from_fixed(price), side=side))
            resting.append((price, str(number)))
            resting.sort(key=lambda order: order[0], reverse=side == Side.BUY)
        elif action < 0.9:
            market.send(BROKER1, cancel(resting.pop(draw.randrange(len(resting)))[1]))
        else:
            trade()
        market.engine.check()
        if number % 10 == 0:
            assert [(price, ref) for price, _, _, ref, _ in market.engine.book(BOND, side)] == resting
    while resting:
        trade()
    assert market.engine.book(BOND, side) == []
    market.engine.check()
