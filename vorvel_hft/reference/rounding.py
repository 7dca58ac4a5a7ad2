"""From an exact figure to one that can be shown or paid."""

from decimal import Decimal
from fractions import Fraction


def half_up(number: Fraction, places: int) -> Decimal:
    """A half goes away from zero. No context plays a part, so no digit is lost however many there are."""
    numerator, denominator = abs(number).as_integer_ratio()
    units = (2 * numerator * 10**places + denominator) // (2 * denominator)
    return Decimal(f"{-units if number < 0 else units}e-{places}")
