"""Exact prices: what the client takes as one, and the tick grid."""

from decimal import Decimal, InvalidOperation
from fractions import Fraction
from math import ceil, floor

from vorvel_hft.wire.codec import SCALE, from_fixed, to_fixed
from vorvel_hft.wire.messages import InstrumentInfo, Side

Price = Decimal | str | int


def to_decimal(price: Price) -> Decimal:
    if isinstance(price, bool) or not isinstance(price, Price):
        raise TypeError(f'a price is a Decimal, a str such as "99.5" or an int, not {price!r}')
    try:
        number = Decimal(price)
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite():
        raise ValueError(f'{price!r} is not a price; write it like "99.5"')
    return number


def to_optional_decimal(price: Price | None) -> Decimal | None:
    return None if price is None else to_decimal(price)


def round_to_tick(instrument: InstrumentInfo, side: Side, price: Price) -> Decimal:
    """The nearest price on today's grid that is no more aggressive: down for a buy, up for a sell.

    The grid is known only from `instrument.low` to `instrument.high`; the result is not held to those.
    """
    if not instrument.ticks:
        raise ValueError(f"{instrument.isin} has no tick grid today")
    rows = [(to_fixed(row.from_price), to_fixed(row.tick)) for row in instrument.ticks]
    rounded = floor if side == Side.BUY else ceil
    fixed = rounded(Fraction(to_decimal(price)) * SCALE)
    while True:  # rounding can carry the price into a row with another tick
        tick = next((tick for start, tick in reversed(rows) if start <= fixed), rows[0][1])
        if fixed % tick == 0:
            return from_fixed(fixed)
        fixed = rounded(Fraction(fixed, tick)) * tick
