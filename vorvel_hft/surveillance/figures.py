"""How exact figures are shown."""

from decimal import Decimal

from vorvel_hft.reference.calendar import SECOND_NS
from vorvel_hft.wire.codec import SCALE, from_fixed


def seconds(length_ns: int) -> Decimal:
    return Decimal(length_ns) / SECOND_NS


def percent(part: int, whole: int) -> Decimal | None:
    """Cut to 4 decimals, so that what falls short of a threshold never shows as reaching it."""
    return from_fixed(100 * SCALE * part // whole) if whole else None


def quotient(dividend: int, divisor: int) -> Decimal:
    """Rounded half up to 4 decimals."""
    return from_fixed((2 * SCALE * dividend + divisor) // (2 * divisor))
