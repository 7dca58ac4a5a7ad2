"""A tick table in ten-thousandths, and rounding to its grid."""

import functools
from bisect import bisect_right
from collections.abc import Iterable
from decimal import Decimal

from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.internal import StartDayTick


class Grid:
    """The prices that are a multiple of the tick of their own row."""

    def __init__(self, rows: Iterable[tuple[Decimal, Decimal]]) -> None:
        self.rows = tuple(
            StartDayTick(from_price=to_fixed(start), tick=to_fixed(tick)) for start, tick in rows
        )
        self._starts = [row.from_price for row in self.rows]

    def round_up(self, price: int) -> int:
        """The lowest price on the grid that is not below this one."""
        index = bisect_right(self._starts, price) - 1
        rounded = price + -price % self.rows[index].tick
        if index + 1 < len(self.rows) and rounded >= self._starts[index + 1]:
            return self.round_up(self._starts[index + 1])
        return rounded

    def round_down(self, price: int) -> int:
        """The highest price on the grid that is not above this one, or 0."""
        row = self.rows[bisect_right(self._starts, price) - 1]
        rounded = price - price % row.tick
        return rounded if rounded >= row.from_price else self.round_down(row.from_price - 1)


@functools.lru_cache(maxsize=1024)
def fixed_grid(tick: Decimal) -> Grid:
    return Grid([(Decimal(0), tick)])


@functools.lru_cache(maxsize=1024)
def table_grid(rows: tuple[tuple[Decimal, ...], ...], liquidity_band: int) -> Grid:
    """From one of the Guide's tables. One with a single column serves every liquidity band."""
    column = liquidity_band if len(rows[0]) > 2 else 1
    return Grid((row[0], row[column]) for row in rows)
