"""The prices that Limit 1 allows around a static price."""

from typing import NamedTuple

from vorvel_hft.reference.fields import PERCENT_MAX, PRICE_MAX
from vorvel_hft.reference.ticks import Grid
from vorvel_hft.wire.codec import SCALE, to_fixed

HUNDRED_PCT = 100 * SCALE
NO_LIMIT_PCT = to_fixed(PERCENT_MAX)

_CEILING_MAX = to_fixed(PRICE_MAX)


class Band(NamedTuple):
    """In ten-thousandths. The floor and the ceiling are exact; low and high are on the tick grid."""

    floor: int
    ceiling: int
    low: int
    high: int


def band_around(price: int, limit_pct: int, grid: Grid) -> Band:
    if limit_pct >= NO_LIMIT_PCT:
        floor, ceiling = 1, _CEILING_MAX
    else:
        reach = price * limit_pct // HUNDRED_PCT  # rounded down, so both bounds go inward
        floor, ceiling = max(price - reach, 1), min(price + reach, _CEILING_MAX)
    return Band(floor, ceiling, grid.round_up(floor), grid.round_down(ceiling))
