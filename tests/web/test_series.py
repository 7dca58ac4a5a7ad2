"""The chart's series."""

import random

from vorvel_hft.web.series import POINTS_MAX, Series


def test_thinning_keeps_the_ends_and_the_extremes_in_bounded_room():
    chance, series = random.Random(1), Series()
    trades = [(1000 + 7 * id, id, chance.randrange(10**6)) for id in range(20_000)]
    for trade in trades:
        series.add(*trade)
        if series.is_full:
            series.thin(since=0)
    points = series.points(since=0)
    assert POINTS_MAX // 4 < len(points) < POINTS_MAX
    by_price = sorted(trades, key=lambda trade: trade[2])
    assert {trades[0], trades[-1], by_price[0], by_price[-1]} <= set(points) <= set(trades)


def test_trades_show_once_in_order_unless_cancelled_or_of_an_earlier_day():
    series = Series()
    series.cancel(3)
    for id in 4, 2, 3, 1, 4:
        series.add(100 * id, id, 5)
    assert [point.trade_id for point in series.points(since=200)] == [2, 4]
